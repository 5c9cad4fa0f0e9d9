"""Backups, restores and upgrades, inside a test's transaction, which takes even the dropped tables back."""

import json
import stat
import zipfile
from io import StringIO
from pathlib import Path

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection

from clregister.accounts.models import AuditEntry
from clregister.launcher import commands, database
from clregister.launcher.backups import archive, dump
from clregister.launcher.backups.restore import restore
from clregister.launcher.home import Home
from clregister.launcher.messages import LaunchError
from clregister.register.models import Liability
from tests.support import UKGI, Caller, loan

# Made from the first schema: two loans, a document, a run and a closed period. It must never be made again.
FIRST_SCHEMA = Path(__file__).parent / "backups" / "first-schema.clbackup"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("CLREGISTER_HOME", str(tmp_path / "home"))
    (home := Home(tmp_path / "home")).prepare()
    yield home
    ContentType.objects.clear_cache()


def command(*arguments):
    connection.check_constraints()  # as the commits of a real installation would have
    said = StringIO()
    call_command(*arguments, stdout=said, stderr=said)
    return said.getvalue()


@pytest.fixture
def backup(analyst, tmp_path):
    analyst.add(UKGI)
    command("backup", tmp_path / "backup")
    return tmp_path / "backup"


def references():
    return sorted(Liability.objects.values_list("reference", flat=True))


def altered(source, target, member, change):
    """A copy with one member changed, and a checksum that is right."""
    with zipfile.ZipFile(source) as old, archive.created(target) as new:
        for name in old.namelist()[1:]:
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return target


def test_a_backup_is_private_and_takes_no_other_file_unasked(backup, tmp_path):
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert "is whole" in command("restore", backup, "--check")
    first = backup.read_bytes()
    with pytest.raises(CommandError, match="exists"):
        command("backup", backup)
    with pytest.raises(CommandError, match="not an ordinary file"):
        command("backup", tmp_path, "--replace")
    with pytest.raises(LaunchError, match="No such file or directory"):
        command("backup", tmp_path / "nowhere" / "backup")
    assert backup.read_bytes() == first
    command("backup", backup, "--replace")
    assert backup.read_bytes() != first


def test_a_backup_that_fails_leaves_the_earlier_file_and_no_draft(backup, monkeypatch):
    def disk_full(*arguments):
        raise OSError(28, "No space left on device")

    first = backup.read_bytes()
    (backup.parent / f"{archive.DRAFT}of-a-killed-backup").write_bytes(b"half")
    monkeypatch.setattr(dump, "_dump_table", disk_full)
    with pytest.raises(LaunchError, match="No space left"):
        command("backup", backup, "--replace")
    assert backup.read_bytes() == first
    assert sorted(file.name for file in backup.parent.iterdir()) == ["backup", "home"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: b"", "is empty"),
        (lambda whole: b"reference,principal\n" * 9, "not a clregister backup"),
        (lambda whole: whole[: len(whole) // 2], "cut short"),
        (lambda whole: whole[:-1], "cut short"),
        (lambda whole: whole + b"\n", "cut short or damaged"),
        *(
            (lambda whole, at=at: whole[:at] + bytes([whole[at] ^ 1]) + whole[at:][1:], "do not match its checksum")
            for at in (10, 5000, -200, -1)
        ),
    ],
)
def test_a_spoilt_file_is_refused_before_the_database_is_touched(home, tmp_path, spoil, cause):
    (tmp_path / "spoilt").write_bytes(spoil(FIRST_SCHEMA.read_bytes()))
    with pytest.raises(LaunchError, match=cause):
        restore(tmp_path / "spoilt", home, replace=True, finish=print)


def test_a_newer_backup_is_refused(home, tmp_path, monkeypatch):
    def later(text):
        manifest = json.loads(text)
        return json.dumps(manifest | {"version": "9.0", "migrations": [*manifest["migrations"], ["runs", "0999_x"]]})

    newer = altered(FIRST_SCHEMA, tmp_path / "newer", archive.MANIFEST, later)
    with pytest.raises(LaunchError, match=r"newer clregister \(9.0\).*runs.0999_x"):
        restore(newer, home, replace=True, finish=print)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "FORMAT", 2)
        altered(FIRST_SCHEMA, newer, None, None)
    with pytest.raises(LaunchError, match="newer clregister, in format 2"):
        restore(newer, home, replace=True, finish=print)


def test_data_is_replaced_only_when_asked_and_only_by_a_restore_that_succeeds_whole(backup, analyst, home, tmp_path):
    analyst.add(loan("LATER"))
    key = home.secret("secret-key")
    with pytest.raises(LaunchError, match="already holds data"):
        command("restore", backup)
    broken = altered(FIRST_SCHEMA, tmp_path / "broken", "tables/runs_runliability.tsv", lambda rows: b"")
    with pytest.raises(LaunchError, match="0 of the 2 rows of runs_runliability"):
        command("restore", broken, "--replace")
    assert (references(), home.secret("secret-key"), database.is_behind()) == (["LATER", "UKGI"], key, False)
    assert [file.name for file in (home.path / "secrets").iterdir()] == ["secret-key"]
    (kept,) = (home.path / "backups").glob("before-restore-*")
    with archive.opened(kept) as file:
        assert b"LATER" in file.read("tables/register_liability.tsv")


def test_the_first_schemas_backup_replaces_a_register_and_opens_whole(analyst, home):
    analyst.add(loan("REPLACED"))
    said = command("restore", FIRST_SCHEMA, "--replace")
    assert home.secret("secret-key") == "a-test-fixture-whose-key-is-no-secret"
    assert "CLREGISTER_SECRET_KEY is not the key" in said
    assert (references(), database.is_behind()) == (["G1", "UKGI"], False)
    with zipfile.ZipFile(FIRST_SCHEMA) as file:
        stored = file.read("tables/accounts_auditentry.tsv").splitlines()
    assert AuditEntry.objects.filter(pk__lte=max(int(row.split()[0]) for row in stored)).count() == len(stored)

    reader = Caller("reader", "analyst")
    (period,) = reader.rows("periods/")
    assert (period["status"], period["total"]) == ("closed", "400001000.00")
    figures = {row["reference"]: row for row in reader.rows(f"runs/{period['run']}/liabilities/")}
    assert figures["UKGI"]["expected_loss"] == "10666500.00"
    assert reader.api.get("/api/v1/notes/1/document/").getvalue() == bytes(range(256))
    assert "Société d’Électricité" in reader.page("/register/")
    reader.page(f"/valuations/{period['run']}/")
    reader.get(f"periods/{period['id']}/movements/")
    assert reader.add(loan("NEW")) == 3


def test_an_upgrade_backs_up_first_and_is_all_or_nothing(db, home, monkeypatch):
    def fail_after_one(action, *details):
        if action == "apply_success":
            raise DatabaseError("the disk failed")

    assert AuditEntry.objects.exists()  # of the starting scorecards, which are nobody's data
    with monkeypatch.context() as patch:
        patch.setattr(database, "is_behind", lambda: False)
        restore(FIRST_SCHEMA, home, replace=False, finish=lambda manifest: None)
    old = database.tables()

    with monkeypatch.context() as patch:
        patch.setenv("CLREGISTER_BACKUP_FOLDER", str(FIRST_SCHEMA / "inside a file"))
        with pytest.raises(LaunchError, match="Without a backup, the database is not upgraded"):
            commands._migrate()
    monkeypatch.setattr(database, "settle_migration", fail_after_one)
    with pytest.raises(LaunchError, match="the disk failed"):
        commands._migrate()
    assert (database.tables(), database.query("SELECT count(*) FROM django_migrations")) == (old, [(24,)])
    (made,) = (home.path / "backups").glob("before-upgrade-*")
    with archive.opened(made) as again, archive.opened(FIRST_SCHEMA) as first:
        for name in set(first.namelist()) - {archive.MANIFEST, archive.KEY}:
            assert sorted(again.read(name).splitlines()) == sorted(first.read(name).splitlines()), name


def test_a_database_in_other_hands_is_left_alone(db, home, monkeypatch):
    monkeypatch.setattr("clregister.launcher.backups.restore.LONGEST_WAIT_SECONDS", 0)
    with database.migration_lock(shared=True), pytest.raises(LaunchError, match="Other processes"):
        command("restore", FIRST_SCHEMA, "--replace")
    monkeypatch.undo()
    database.query("SELECT pg_stat_clear_snapshot()")  # a transaction sees the sessions as they first were
    database.query("CREATE SCHEMA payroll; SET LOCAL search_path = payroll; CREATE TABLE salaries (amount int)")
    with pytest.raises(LaunchError, match="tables that are not clregister's"):
        restore(FIRST_SCHEMA, home, replace=True, finish=print)
    assert list(database.tables()) == ["salaries"]
