"""Fixtures for every test that goes through Django."""

import pytest
from django.db import connection
from hypothesis import HealthCheck, settings

from tests.support import Caller

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

pytest_plugins = ["tests.workers"]


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_triggers():
    """The triggers refuse TRUNCATE, with which Django empties the database after a test that commits."""
    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def unguarded(self, statements):
        flush(self, ["SET LOCAL session_replication_role = replica", *statements])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", unguarded)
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
