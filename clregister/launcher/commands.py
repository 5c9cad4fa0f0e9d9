"""Django's management commands, run with the servers available and the database up to date."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Iterator

import django
import redis
from django.core.management import call_command, execute_from_command_line, get_commands
from django.db import DatabaseError, OperationalError, connection, connections
from django.db.migrations.executor import MigrationExecutor

from clregister.launcher.environment import configured, configured_without_servers
from clregister.launcher.home import Home, chosen_path
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.signals import on_stop_signals

NEED_NO_SERVERS = {"check", "compilemessages", "findstatic", "help", "makemessages", "makemigrations"}
NEED_NO_MIGRATING = {"migrate", "showmigrations", "sqlmigrate", "dbshell"}
MIGRATION_LOCK = int.from_bytes(b"clregist")


def run(name: str, arguments: list[str]) -> None:
    """Run a management command. As Django does, it reports failure by raising SystemExit."""
    on_stop_signals(signal.default_int_handler)
    command_line = ["clregister", name, *arguments]
    checks_database = any(argument.startswith("--database") for argument in arguments)
    if {"-h", "--help"} & set(arguments) or (name in NEED_NO_SERVERS and not checks_database):
        with configured_without_servers():
            warnings.filterwarnings("ignore", "Got an error checking a consistent migration history")
            execute_from_command_line(command_line)
        return
    with configured(Home(chosen_path())) as leases, contextlib.ExitStack() as stack:
        django.setup()
        if name in get_commands():  # otherwise Django says that it is unknown
            for lease in leases:
                stack.enter_context(lease)
            stack.callback(connections.close_all)
            _check_servers()
            if name == "migrate":
                stack.enter_context(_migration_lock())
            elif name not in NEED_NO_MIGRATING:
                _migrate()
        try:
            execute_from_command_line(command_line)
        except OperationalError as error:
            raise LaunchError(f"The database failed: {_first_line(error)}") from error


def prepare_service() -> None:
    """Check the servers and migrate, ahead of a long-running service."""
    django.setup()
    _check_servers()
    _migrate()
    connections.close_all()


def _check_servers() -> None:
    if not connection.settings_dict["NAME"]:
        raise LaunchError("DATABASE_URL names no database: it should end in /DATABASE.")
    try:
        connection.ensure_connection()
    except DatabaseError as error:
        raise LaunchError(f"Cannot use the database at DATABASE_URL: {_first_line(error)}") from error
    try:
        with redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=10) as broker:
            broker.ping()
    except (redis.RedisError, ValueError, TypeError) as error:
        raise LaunchError(f"Cannot use the broker at REDIS_URL: {_first_line(error)}") from error


def _migrate() -> None:
    """Apply pending migrations, if there are any."""
    try:
        with _migration_lock(), contextlib.redirect_stdout(sys.stderr):
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                say("Bringing the database up to date...")
                call_command("migrate", interactive=False, verbosity=0)
    except DatabaseError as error:
        raise LaunchError(f"The database could not be brought up to date: {_first_line(error)}") from error


@contextlib.contextmanager
def _migration_lock() -> Iterator[None]:
    """The lock is in the database, so that it also holds between machines and containers."""
    with contextlib.closing(connection.copy()) as holder, holder.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        yield


def _first_line(error: Exception) -> str:
    return " ".join(str(error).partition("\n")[0].split())
