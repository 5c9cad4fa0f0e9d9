"""Fixtures for every test that goes through Django."""

import gc

import pytest
from django.db import connection
from django.db.models.signals import post_migrate
from hypothesis import HealthCheck, settings

from tests.schema_cache import django_db_modify_db_settings  # noqa: F401
from tests.support import Caller

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

pytest_plugins = ["tests.launcher.time_limits", "tests.workers"]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Whole files, with the slow ones first, so that the cores finish together."""
    items.sort(key=lambda item: (item.path.parent.name not in ("browser", "launcher", "site"), item.path))


def pytest_collection_finish():
    """What has been imported lasts as long as the process, so the garbage collector need not scan it again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_triggers():
    """Django empties the database with TRUNCATE, which the triggers refuse, and which is slow."""

    def delete_all(self, style, tables, **options):
        deletes = (f"DELETE FROM {self.quote_name(table)}" for table in tables)
        return ["; ".join(("SET LOCAL session_replication_role = replica", *deletes))]

    # Nothing uses Django's own permissions, which it would make again after each test that commits.
    post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(connection.ops), "sql_flush", delete_all)
        yield


def _role(name):
    @pytest.fixture(name=name)
    def fixture(db):
        return Caller(name, name, ministry="Energy" if name == "agency" else "")

    return fixture


admin, analyst, approver, committee, auditor, agency = map(
    _role, ("admin", "analyst", "approver", "committee", "auditor", "agency")
)


@pytest.fixture
def four_eyes(admin):
    admin.patch("settings/", {"four_eyes": True})
