"""Every wait of the launcher ends, with a message that names what it waited for."""

import contextlib
import select
import signal
import subprocess
import sys

import psutil
import pytest
from django.db import connection

from clregister.launcher import _waits, bootstrap, commands, database, leases, postgres, up
from clregister.launcher.backups import dump
from clregister.launcher.home import Home
from clregister.launcher.leases import Lease
from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError
from clregister.launcher.processes import Child, stop
from clregister.launcher.scratch import scratch_folder
from clregister.launcher.valkey import Valkey
from tests.launcher.installation import crash

DEAF = [
    sys.executable,
    "-c",
    "import signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); print('deaf', flush=True); time.sleep(600)",
]


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(_waits, "MOMENT", 1)
    for name in ("PROBE", "NEW_DATABASE", "INSTALLATION", "TABLE", "MAINTENANCE"):
        monkeypatch.setattr(_waits, name, 0.2)


@pytest.fixture
def home():
    with scratch_folder() as folder:
        (home := Home(folder)).prepare()
        yield home


@pytest.fixture
def deaf():
    """Starts a process that ignores SIGTERM."""
    with contextlib.ExitStack() as stack:

        def start(**options):
            process = stack.enter_context(subprocess.Popen(DEAF, stdout=subprocess.PIPE, **options))
            stack.callback(process.kill)
            process.stdout.peek()
            return process

        yield start


@pytest.fixture
def lease(home):
    """A lease that has been entered, on a server whose keeper the test supplies."""
    lease = Lease(Valkey(home), home.path)
    lease.users, lease.server.child.grace = home.lock("valkey-users"), 0
    return lease


def test_a_keeper_that_does_not_stop_is_killed(home, lease, deaf, capsys):
    with home.lock("valkey-keeper") as lock:
        lock.take()
        keeper = deaf(pass_fds=[lock.fd])
        lock.record(keeper.pid)
    lease.__exit__()
    assert keeper.wait(60) == -signal.SIGKILL
    assert "looks after Valkey does not stop" in capsys.readouterr().err


def test_a_keepers_lock_that_is_never_freed_is_named_and_the_server_still_stops(home, lease):
    server = lease.server.child.start(DEAF)
    with home.lock("valkey-keeper") as lock:
        lock.take()
        with pytest.raises(LaunchError, match=r"even when killed. It holds .*valkey-keeper.lock"):
            lease.__exit__()
    assert server.poll() is not None


def test_a_keeper_that_lingers_after_its_work_is_killed(lease, deaf):
    lease._keeper = keeper = deaf()
    lease.__exit__()
    assert keeper.wait(60) == -signal.SIGKILL


def test_a_newcomer_gives_up_on_a_command_that_never_finishes_stopping(home, monkeypatch):
    monkeypatch.setattr(leases, "LONGEST_START_SECONDS", 0.2)
    with home.lock("valkey-users") as lock:
        lock.take()
        with pytest.raises(LaunchError, match=r"stopping Valkey for 0.2 seconds"), Lease(Valkey(home), home.path):
            pass


def test_a_child_that_ignores_the_request_is_killed(home):
    child = Child(home, "web", grace=0.1)
    with child.start(DEAF, stdout=subprocess.PIPE) as process:
        process.stdout.peek()
        stop(child)
    assert process.returncode == -signal.SIGKILL


@pytest.mark.parametrize(("shared", "words"), [(False, "even when killed"), (True, r"another holds .*web.lock")])
def test_a_child_whose_lock_is_never_freed_does_not_start(home, shared, words):
    with home.lock("web") as lock:
        lock.take(shared=shared)
        with pytest.raises(LaunchError, match=words):
            Child(home, "web", grace=0).start(DEAF)


def test_programs_that_never_end_are_given_up(home, deaf):
    with pytest.raises(LaunchError, match="database was not made within"):
        postgres.Postgres(home)._finish(deaf())
    with pytest.raises(LaunchError, match="did not end within"):
        postgres._succeeds(DEAF, {})
    with pytest.raises(LaunchError, match="installation did not finish within"):
        bootstrap._succeeds(DEAF, quiet=True)


def test_up_gives_up_on_a_first_start_that_never_ends_and_keeps_its_output():
    with subprocess.Popen(DEAF, stdout=subprocess.PIPE) as process:
        try:
            select.select([process.stdout], [], [], 60)
            with pytest.raises(LaunchError, match="register was not prepared within"):
                up._wait_for(process)
            assert up._output_of(process) == "deaf\n"
        finally:
            process.kill()


def test_an_installation_that_never_finishes_holds_no_other_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(bootstrap, "LOCK", tmp_path / "requirements.lock")
    with Lock(bootstrap.LOCK) as lock:
        lock.take()
        with pytest.raises(LaunchError, match="Another command has been installing"):
            bootstrap.install(dev=False)


def test_an_upgrade_gives_up_on_a_backup_that_never_ends(db):
    with (
        database.migration_lock(shared=True),
        pytest.raises(LaunchError, match="Another backup, restore or upgrade"),
        database.migration_lock(),
    ):
        pass


@pytest.fixture
def locked_table(db):
    with contextlib.closing(connection.copy()) as other, other.cursor() as cursor:
        cursor.execute("BEGIN; LOCK django_migrations")
        yield


def test_a_backup_gives_up_on_a_locked_table(locked_table, tmp_path):
    with pytest.raises(LaunchError, match="not be backed up: another session has kept a table locked"):
        dump.back_up(tmp_path / "backup")
    assert list(tmp_path.iterdir()) == []


def test_an_upgrade_gives_up_on_a_locked_table(locked_table, monkeypatch):
    monkeypatch.setattr(database, "is_behind", lambda: True)
    monkeypatch.setattr(database, "in_use", lambda: False)
    monkeypatch.setattr(_waits, "MAINTENANCE", 60)
    with pytest.raises(LaunchError, match="up to date: another session has kept a table locked"):
        commands._migrate()


def test_a_staged_crash_passes_over_a_process_that_has_just_ended(deaf):
    first, ended, last = started = [deaf() for _ in range(3)]
    listed = [psutil.Process(process.pid) for process in started]
    ended.kill()
    ended.wait(60)
    crash(lambda: listed)
    assert [first.wait(60), last.wait(60)] == [-signal.SIGKILL] * 2


def test_a_staged_crash_that_fails_leaves_nothing_suspended(deaf):
    process = deaf()
    with pytest.raises(StopIteration):
        crash(iter([[psutil.Process(process.pid)]]).__next__)
    assert process.wait(60) == -signal.SIGKILL
