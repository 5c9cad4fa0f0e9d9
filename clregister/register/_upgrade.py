"""What an upgrade must work out with today's code, once every table is as that code expects."""

from collections.abc import Sequence

from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor

from clregister.register.models import KeptPosition
from clregister.register.writer import refresh_stored_loans

# The migrations that came with other rules for a loan's derived columns.
_NEW_RULES = {("register", "0003_arrears")}


def after_upgrade(plan: Sequence[tuple[Migration, bool]] = (), **_details: object) -> None:
    applied = {(migration.app_label, migration.name) for migration, backwards in plan if not backwards}
    if not applied:
        return
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        KeptPosition.objects.all().delete()
        if applied & _NEW_RULES:
            refresh_stored_loans()
