"""The database as a whole: what it holds, whether anyone has used it, and bringing it up to date."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from django.core.management import call_command
from django.core.management.commands import migrate
from django.db import OperationalError, connection, transaction
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor
from psycopg.errors import LockNotAvailable

from clregister.launcher import _waits
from clregister.launcher.messages import LaunchError

MIGRATION_LOCK = int.from_bytes(b"clregist")
AUDIT_TRAIL = "accounts_auditentry"
# Who signs the records that migrating adds, such as the starting scorecards.
INSTALLER = "clregister"


def query(statement: str, *parameters: Any) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else []


def tables() -> dict[str, list[str]]:
    """Each table's stored columns, as the database has them, whichever version made it."""
    return dict(
        query(
            """
            SELECT relname, array_agg(attname::text ORDER BY attnum)
            FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
            WHERE relnamespace = to_regnamespace(quote_ident(current_schema())) AND relkind = 'r'
                AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
                AND pg_class.oid NOT IN (SELECT objid FROM pg_depend WHERE deptype = 'e')
            GROUP BY relname ORDER BY relname
            """
        )
    )


def in_use() -> bool:
    """Whether anyone has recorded anything. The audit trail knows, since it holds every change."""
    return AUDIT_TRAIL in tables() and bool(query(f"SELECT 1 FROM {AUDIT_TRAIL} WHERE actor <> %s LIMIT 1", INSTALLER))


def is_behind() -> bool:
    """Whether this version has migrations that are not yet applied to the database."""
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def settle_migration(action: str, *details: Migration | bool | None) -> None:
    """Check a migration's deferred foreign keys, since the next could alter no table with checks outstanding."""
    if action == "apply_success":
        connection.check_constraints()


class _Migrate(migrate.Command):
    def migration_progress_callback(self, action: str, migration: Migration | None = None, fake: bool = False) -> None:
        settle_migration(action)


def bring_up_to_date() -> None:
    """Apply every pending migration in one transaction, so that a failure leaves the old version's database."""
    with transaction.atomic(), contextlib.redirect_stdout(sys.stderr):
        query("SELECT set_config('lock_timeout', %s, true)", _waits.in_milliseconds(_waits.TABLE))
        call_command(_Migrate(), interactive=False, verbosity=0)


@contextlib.contextmanager
def migration_lock(*, shared: bool = False) -> Iterator[None]:
    """Held to change the tables, or shared to keep them as they are. It also holds between machines."""
    with contextlib.closing(connection.copy()) as holder, holder.cursor() as cursor:
        cursor.execute("SELECT set_config('lock_timeout', %s, false)", [_waits.in_milliseconds(_waits.MAINTENANCE)])
        try:
            cursor.execute(f"SELECT pg_advisory_lock{'_shared' if shared else ''}(%s)", [MIGRATION_LOCK])
        except OperationalError as error:
            if not isinstance(error.__cause__, LockNotAvailable):
                raise
            raise LaunchError(
                f"Another backup, restore or upgrade has not finished within {_waits.in_words(_waits.MAINTENANCE)}. "
                "Let it finish or end it, and try again."
            ) from error
        yield
