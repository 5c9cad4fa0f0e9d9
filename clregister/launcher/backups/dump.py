"""Making a backup, from one snapshot, while others go on working."""

import json
import zipfile
from datetime import UTC, datetime
from io import BufferedWriter
from pathlib import Path
from typing import Any

import psycopg
from django.conf import settings
from django.db import DatabaseError, connection
from psycopg import sql

from clregister.common.database import snapshot
from clregister.launcher import _waits, database
from clregister.launcher.backups import archive
from clregister.launcher.backups.folder import Folder
from clregister.launcher.database import query
from clregister.launcher.messages import LaunchError, first_line
from clregister.launcher.processes import version

# Whatever the server's own settings, values are written exactly, no row is hidden, and no work times out.
_SESSION = {
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "row_security": "off",
    "statement_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
}


def prepare_session() -> None:
    for name, value in (_SESSION | {"lock_timeout": _waits.in_milliseconds(_waits.TABLE)}).items():
        query("SELECT set_config(%s, %s, true)", name, value)


def copy_statement(table: str, columns: list[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def back_up(path: Path) -> None:
    """Write the file, or leave what was there. The caller holds the migration lock."""
    try:
        with archive.created(path) as file, snapshot():
            prepare_session()
            file.writestr(archive.MANIFEST, json.dumps(_dump(file), indent=1))
            file.writestr(archive.KEY, settings.SECRET_KEY)
    except OSError as error:
        raise LaunchError(f"Cannot write {path}: {error.strerror}.") from error
    except (DatabaseError, psycopg.Error) as error:
        raise LaunchError(f"The database could not be backed up: {first_line(error)}") from error


def back_up_to_folder(occasion: str) -> Path:
    """Back up to the folder of backups, and only then remove those that are no longer to be kept."""
    folder = Folder.chosen()
    path = folder.new_file(occasion)
    back_up(path)
    folder.thin_out(occasion, path)
    return path


def _dump(file: zipfile.ZipFile) -> dict[str, Any]:
    tables = database.tables()
    if database.AUDIT_TRAIL not in tables:
        raise LaunchError("There is no register here to back up. Check CLREGISTER_HOME and DATABASE_URL.")
    return {
        "version": version(),
        "made_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "migrations": query("SELECT app, name FROM django_migrations ORDER BY id"),
        "tables": {
            table: {"columns": columns, "rows": _dump_table(file, table, columns)} for table, columns in tables.items()
        },
        # Sequences stand outside the snapshot. Read last, they are past every id in it.
        "sequences": dict(
            query(
                "SELECT sequencename, last_value FROM pg_sequences "
                "WHERE schemaname = current_schema() AND last_value IS NOT NULL"
            )
        ),
    }


def _dump_table(file: zipfile.ZipFile, table: str, columns: list[str]) -> int:
    member: Any = file.open(archive.rows_of(table), "w", force_zip64=True)
    with BufferedWriter(member, archive.BLOCK) as rows, connection.connection.cursor() as cursor:
        with cursor.copy(copy_statement(table, columns, "TO STDOUT")) as copy:
            for row in copy:
                rows.write(row)
        return int(cursor.rowcount)
