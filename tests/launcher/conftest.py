import contextlib
import os
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.launcher.installation import Installation


@contextlib.contextmanager
def installation_in_awkward_place():
    """The home's parent is closed to other users, and its path has spaces and is too long for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(Path(folder).resolve() / ("Trésor public " * 9).strip() / "the $home")
        try:
            yield installation
        finally:
            installation.close()


@pytest.fixture
def unused():
    """An installation whose home does not exist yet."""
    with installation_in_awkward_place() as installation:
        yield installation


@pytest.fixture(scope="module")
def shared():
    """One installation for a file's tests, since making a database takes seconds."""
    with installation_in_awkward_place() as installation:
        yield installation


@pytest.fixture
def own_servers(django_db_setup):
    """The test run's servers stand in for a ministry's, with a role that is no superuser."""
    url = os.environ["DATABASE_URL"]
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE ministry LOGIN PASSWORD 'for-this-test'")
        connection.execute("CREATE DATABASE ministry OWNER ministry")
        yield {
            "DATABASE_URL": f"postgres://ministry:for-this-test@/ministry?{url.partition('?')[2]}",
            "REDIS_URL": os.environ["REDIS_URL"] + "?db=9",
        }
        connection.execute("DROP DATABASE ministry WITH (FORCE)")
        connection.execute("DROP ROLE ministry")
