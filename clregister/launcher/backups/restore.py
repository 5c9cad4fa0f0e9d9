"""Restoring a backup: the old version's tables, its rows, and then the upgrade, all in one transaction."""

import json
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypedDict

import psycopg
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from psycopg import sql

from clregister.launcher import database
from clregister.launcher.backups import archive, dump
from clregister.launcher.backups.folder import Folder
from clregister.launcher.database import query
from clregister.launcher.home import Home
from clregister.launcher.messages import LaunchError, first_line, say


class _StoredTable(TypedDict):
    columns: list[str]
    rows: int


class Manifest(TypedDict):
    """What a backup says of itself. Each migration is a pair of its app and its name."""

    version: str
    made_at: str
    migrations: list[list[str]]
    tables: dict[str, _StoredTable]
    sequences: dict[str, int]


UNCHANGED = "Nothing was changed."
# A service that has just been stopped takes a moment to leave the database.
LONGEST_WAIT_SECONDS = 2


def manifest_of(path: Path, file: zipfile.ZipFile) -> Manifest:
    """What the backup holds, if this version can restore it."""
    manifest: Manifest = json.loads(file.read(archive.MANIFEST))
    known = MigrationLoader(None).disk_migrations
    replaced = {tuple(key) for migration in known.values() for key in migration.replaces}
    if unknown := sorted(set(map(tuple, manifest["migrations"])) - known.keys() - replaced):
        raise LaunchError(
            f"{path} was made by a newer clregister ({manifest['version']}): this one has no migration "
            f"{'.'.join(unknown[0])}. Upgrade, and then restore it."
        )
    return manifest


def restore(path: Path, home: Home, *, replace: bool, finish: Callable[[Manifest], None]) -> tuple[Manifest, str]:
    """Gives the backup's manifest and secret key. `finish` is called last in the transaction."""
    with archive.opened(path) as file, home.lock("up") as running:
        manifest, key = manifest_of(path, file), file.read(archive.KEY)
        if not running.take():
            raise LaunchError(f"clregister is running on {home.path}. Stop it, and then restore. {UNCHANGED}")
        _check_alone()
        try:
            # The key is on the disk before the commit, and takes its name after it.
            with archive.private_draft(home.secret_file(archive.KEY)) as draft:
                draft.write(key)
                draft.flush()
                with database.migration_lock(), transaction.atomic():
                    dump.prepare_session()
                    _make_room(replace)
                    say(f"Restoring the backup of {manifest['made_at']}...")
                    _build_tables(manifest)
                    _load(file, manifest)
                    if database.is_behind():
                        say("Bringing it up to date...")
                        database.bring_up_to_date()
                    finish(manifest)
        except (DatabaseError, psycopg.Error) as error:
            raise LaunchError(f"The backup could not be restored: {first_line(error)}. {UNCHANGED}") from error
    return manifest, key.decode()


def _check_alone() -> None:
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while query(
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND usename = session_user "
        "AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
    ):
        if time.monotonic() > deadline:
            raise LaunchError(
                f"Other processes are using the database. Stop every service and command, and then restore. {UNCHANGED}"
            )
        time.sleep(0.1)


def _on_all(statement: str, tables: Iterable[str]) -> None:
    names = sql.SQL(", ").join(map(sql.Identifier, tables))
    connection.connection.execute(sql.SQL(statement).format(names))


def _make_room(replace: bool) -> None:
    """Empty the database, if it holds nothing of anyone's or once what it holds is safe."""
    tables = database.tables()
    if not tables:
        return
    if database.AUDIT_TRAIL not in tables:
        raise LaunchError(f"The database holds tables that are not clregister's. Use an empty one. {UNCHANGED}")
    # From here on nothing can be written that the backup below would miss.
    _on_all("LOCK {}", tables)
    if database.in_use():
        if not replace:
            raise LaunchError(
                "This installation already holds data. Restore into a new CLREGISTER_HOME or an empty database, "
                f"or add --replace, which first backs up what is here. {UNCHANGED}"
            )
        # These are never thinned out: one may be the only copy of what it holds, or the very file being restored.
        kept = Folder.chosen().new_file("before-restore")
        dump.back_up(kept)
        say(f"What was here is backed up in {kept}")
    # Dropping fires no trigger. Without CASCADE, someone's view on these tables stops it and is not lost.
    _on_all("DROP TABLE {}", tables)
    for (function,) in query(
        "SELECT oid::regprocedure::text FROM pg_proc WHERE starts_with(proname, 'pgtrigger_') "
        "AND pronamespace = to_regnamespace(quote_ident(current_schema()))"
    ):
        query(f"DROP FUNCTION {function}")


def _build_tables(manifest: Manifest) -> None:
    """Apply only the migrations that had been applied when the backup was made."""
    had = set(map(tuple, manifest["migrations"]))
    executor = MigrationExecutor(connection, database.settle_migration)
    plan = [
        (migration, backwards)
        for migration, backwards in executor.migration_plan(executor.loader.graph.leaf_nodes())
        if (migration.app_label, migration.name) in had or (migration.replaces and had >= set(migration.replaces))
    ]
    executor.migrate(None, plan=plan)


def _load(file: zipfile.ZipFile, manifest: Manifest) -> None:
    """Put the rows back as they were. Our triggers are off meanwhile; keys and constraints are still checked."""
    tables, stored = database.tables(), manifest["tables"]
    for table, columns in tables.items():
        if table not in stored or set(stored[table]["columns"]) != set(columns):
            raise LaunchError(f"The backup's table {table} is not as its migrations make it. {UNCHANGED}")
        _on_all("ALTER TABLE {} DISABLE TRIGGER USER", [table])
    for table in sorted(stored.keys() - tables.keys()):
        say(f"The table {table} is not clregister's, so it is left out. Its rows are still in the backup.")
    _on_all("TRUNCATE {}", tables)  # of what the migrations put there
    for table in tables:
        _load_table(file, table, **stored[table])
    connection.check_constraints()
    for table in tables:
        _on_all("ALTER TABLE {} ENABLE TRIGGER USER", [table])
    for sequence, last in manifest["sequences"].items():
        query("SELECT setval(to_regclass(quote_ident(%s)), %s)", sequence, last)
    _on_all("ANALYZE {}", tables)


def _load_table(file: zipfile.ZipFile, table: str, columns: list[str], rows: int) -> None:
    with file.open(archive.rows_of(table)) as member, connection.connection.cursor() as cursor:
        with cursor.copy(dump.copy_statement(table, columns, "FROM STDIN")) as copy:
            while block := member.read(archive.BLOCK):
                copy.write(block)
        if cursor.rowcount != rows:
            raise LaunchError(f"The backup has {cursor.rowcount} of the {rows} rows of {table}. {UNCHANGED}")
