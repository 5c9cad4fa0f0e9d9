"""Django's management commands, run with the servers available and the database up to date."""

import contextlib
import os
import signal
import warnings

import django
import redis
from django.core.management import execute_from_command_line, get_commands
from django.db import DatabaseError, OperationalError, connection, connections

from clregister.launcher import database
from clregister.launcher.backups.dump import back_up_to_folder
from clregister.launcher.environment import configured, configured_without_servers
from clregister.launcher.home import Home, chosen_path
from clregister.launcher.messages import LaunchError, first_line, say
from clregister.launcher.signals import on_stop_signals

NEED_NO_SERVERS = {"check", "compilemessages", "findstatic", "help", "makemessages", "makemigrations"}
NEED_NO_MIGRATING = {"backup", "restore", "migrate", "showmigrations", "sqlmigrate", "dbshell"}


def run(name: str, arguments: list[str]) -> None:
    """Run a management command. As Django does, it reports failure by raising SystemExit."""
    on_stop_signals(signal.default_int_handler)
    command_line = ["clregister", name, *arguments]
    checks_database = any(argument.startswith("--database") for argument in arguments)
    only_reads_a_file = name == "restore" and "--check" in arguments
    if {"-h", "--help"} & set(arguments) or only_reads_a_file or (name in NEED_NO_SERVERS and not checks_database):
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
            _check_database()
            if name == "first_start":  # which `up` runs ahead of its services
                _check_broker()
            if name == "migrate":
                stack.enter_context(database.migration_lock())
                if not {"--plan", "--check"} & set(arguments) and database.is_behind():
                    _back_up_before_upgrade()
            elif name not in NEED_NO_MIGRATING:
                _migrate()
        try:
            execute_from_command_line(command_line)
        except OperationalError as error:
            raise LaunchError(f"The database failed: {first_line(error)}") from error


def prepare_service() -> None:
    """Check the servers and migrate, ahead of a long-running service."""
    django.setup()
    _check_database()
    _check_broker()
    _migrate()
    connections.close_all()


def _check_database() -> None:
    if not connection.settings_dict["NAME"]:
        raise LaunchError("DATABASE_URL names no database: it should end in /DATABASE.")
    try:
        connection.ensure_connection()
    except DatabaseError as error:
        raise LaunchError(f"Cannot use the database at DATABASE_URL: {first_line(error)}") from error


def _check_broker() -> None:
    """A broker that is away will come back, and jobs wait for it. One that turns us down is a mistake."""
    try:
        with redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=3) as broker:
            broker.ping()
    except (redis.RedisError, ValueError, TypeError) as error:
        away = isinstance(error, redis.ConnectionError | redis.TimeoutError)
        if not away or isinstance(error, redis.AuthenticationError):
            raise LaunchError(f"Cannot use the broker at REDIS_URL: {first_line(error)}") from error
        say(f"The broker at REDIS_URL cannot be reached, so jobs will wait for it: {first_line(error)}")


def _migrate() -> None:
    """Apply pending migrations, if there are any."""
    try:
        # Looked at before the lock is asked for, so that a backup under way holds no command up.
        if database.is_behind():
            with database.migration_lock():
                if database.is_behind():
                    _back_up_before_upgrade()
                    say("Bringing the database up to date...")
                    database.bring_up_to_date()
    except DatabaseError as error:
        raise LaunchError(f"The database could not be brought up to date: {first_line(error)}") from error


def _back_up_before_upgrade() -> None:
    if database.in_use():
        say("Backing up before the upgrade...")
        try:
            say(f"The backup is {back_up_to_folder('before-upgrade')}")
        except LaunchError as error:
            raise LaunchError(f"{error} Without a backup, the database is not upgraded.") from error
