"""Keeps a dump of the newly migrated test database, since migrating takes longer than most files of tests."""

import hashlib
import os
import subprocess
from urllib.parse import urlsplit

import pytest

# Whatever decides what a new database holds.
SOURCES = ("**/migrations/*.py", "credit/scorecards/starting.py", "credit/company_accounts/ratios.py")


def _client(program, database, *arguments):
    address = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{database}").geturl()
    return subprocess.run([program, f"--dbname={address}", *arguments], check=True, capture_output=True).stdout


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings, request):
    from django.db import connection

    root, digest = request.config.rootpath, hashlib.sha256()
    for package in ("clregister", "simulations", "provisioning"):
        for path in sorted(path for pattern in SOURCES for path in (root / package).glob(pattern)):
            digest.update(path.name.encode() + path.read_bytes())
    digest.update((root / "requirements.lock").read_bytes())
    dump, creation = root / ".pytest_cache" / f"schema-{digest.hexdigest()[:16]}.sql", connection.creation
    create_empty, create_migrated = creation._create_test_db, creation.create_test_db

    def from_dump(*arguments):
        name = create_empty(*arguments)
        if dump.exists():
            _client("psql", name, "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--single-transaction", f"--file={dump}")
        return name

    def and_dump(**options):
        name = create_migrated(**options)
        if not dump.exists():
            dump.parent.mkdir(exist_ok=True)
            (draft := dump.with_suffix(f".{os.getpid()}")).write_bytes(_client("pg_dump", name, "--no-owner"))
            draft.rename(dump)
        return name

    creation._create_test_db, creation.create_test_db = from_dump, and_dump
