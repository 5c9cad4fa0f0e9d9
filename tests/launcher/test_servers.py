"""The embedded servers, without Django."""

import contextlib
import os
import shutil
import stat
import sys

import psutil
import psycopg
import pytest

from clregister.launcher.home import Home
from clregister.launcher.leases import Lease
from clregister.launcher.messages import LaunchError
from clregister.launcher.postgres import Postgres
from clregister.launcher.processes import stop
from clregister.launcher.scratch import scratch_folder
from clregister.launcher.valkey import Valkey
from tests.launcher.installation import CHECKOUT, crash, if_still_there, suspended, wait_until

HOLD_THE_SERVERS = """
import contextlib, sys
from clregister.launcher.environment import configured
from clregister.launcher.home import Home, chosen_path

with configured(Home(chosen_path())) as leases, contextlib.ExitStack() as stack:
    for lease in leases:
        stack.enter_context(lease)
    print("holding", flush=True)
    sys.stdin.read()
"""


def start_holder(installation):
    return installation.start(program=[sys.executable, "-c", HOLD_THE_SERVERS], PYTHONPATH=str(CHECKOUT))


@pytest.fixture
def database(shared):
    home = Home(shared.home)
    home.prepare()
    with home.short_path() as short_home:
        yield Lease(Postgres(home), short_home)


def connect(lease, **options):
    return psycopg.connect(lease.server.url(lease.short_home), autocommit=True, **options)


def test_commands_that_start_together_share_one_server_until_the_last_has_gone(shared):
    first, *others = holders = [start_holder(shared) for _ in range(3)]
    for holder in holders:
        holder.wait_for("holding")
    servers = [shared.process("postgres"), shared.process("valkey")]
    for holder in (first, others[0]):
        assert holder.finish().returncode == 0
        assert set(servers) <= set(shared.processes())
    assert others[1].finish().returncode == 0
    shared.assert_all_has_stopped()


def test_servers_are_private_and_durable(shared, database):
    with database, Lease(Valkey(database.server.home), database.short_home), connect(database) as connection:
        assert connection.execute("SHOW fsync").fetchone() == ("on",)
        assert connection.execute("SELECT 'TRÉSOR' ILIKE 'trésor'").fetchone() == (True,)
        assert shared.process("postgres").uids().real != 0
        for process in shared.processes():
            with if_still_there():
                assert process.net_connections("inet") == []
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            connect(database, password="wrong")
    for path in (shared.home.parents[1], shared.home, *(shared.home / "secrets").iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


def test_servers_stop_by_themselves_when_their_only_user_is_killed(shared):
    holder = start_holder(shared)
    holder.wait_for("holding")
    assert shared.processes()
    holder.kill()
    wait_until(lambda: not shared.processes())


def test_committed_data_survives_a_crash_even_if_the_process_id_is_reused(shared, database):
    with database:
        with connect(database) as connection:
            connection.execute("CREATE TABLE kept AS SELECT 42 AS answer")
        crash(shared.processes)
    pid_file = shared.home / "postgres/data/postmaster.pid"
    pid_file.write_text(f"{os.getpid()}\n" + pid_file.read_text().partition("\n")[2])
    with database, connect(database) as connection:
        assert connection.execute("SELECT answer FROM kept").fetchall() == [(42,)]


def test_the_last_user_stops_a_suspended_server_cleanly(shared, database, capsys):
    with contextlib.ExitStack() as resume, database:
        for name in ("postgres-keeper", "postgres"):
            resume.enter_context(suspended(shared.process(name)))
    assert (shared.processes(), capsys.readouterr().err) == ([], "")
    assert "database system is shut down" in database.last_words()


def test_a_backend_that_does_not_stop_is_killed_and_nothing_is_lost(shared, database):
    with database, connect(database) as connection:
        connection.execute("CREATE TABLE outlived AS SELECT 5 AS answer")
        backend = psutil.Process(connection.info.backend_pid)
        with suspended(backend):
            wait_until(lambda: backend.status() == psutil.STATUS_STOPPED)
            database.server.child.grace = 0.2
            stop(database.server.child)
            assert backend not in shared.processes()
    database.server.child.grace = 60
    with database, connect(database) as connection:
        assert connection.execute("SELECT answer FROM outlived").fetchall() == [(5,)]


def test_a_copy_of_a_stopped_home_is_an_installation_of_its_own(shared, database, tmp_path):
    with database, connect(database) as connection:
        connection.execute("CREATE TABLE copied AS SELECT 7 AS answer")
    copy = Home(shutil.copytree(shared.home, tmp_path / "copy"))
    with database, copy.short_path() as short_home, Lease(Postgres(copy), short_home) as other:
        with connect(other) as connection:
            assert connection.execute("DELETE FROM copied RETURNING answer").fetchall() == [(7,)]
        with connect(database) as connection:
            assert connection.execute("SELECT answer FROM copied").fetchall() == [(7,)]


def test_a_server_that_cannot_start_says_why(shared, database):
    with database:
        version = shared.home / "postgres/data/PG_VERSION"
    version.write_text("12\n")
    try:
        with pytest.raises(LaunchError, match="made by PostgreSQL 12"), database:
            pass
    finally:
        version.write_text("18\n")
    assert shared.processes() == []


def test_a_lost_password_is_named(shared, database):
    with database:
        password = shared.home / "secrets/database-password"
    kept = password.rename(password.with_suffix(".kept"))
    try:
        with pytest.raises(LaunchError, match="refuses the password in"), database:
            pass
    finally:
        kept.replace(password)


def test_a_killed_commands_scratch_folder_is_cleared_and_a_live_ones_is_not():
    with scratch_folder() as live:
        (live / "file").touch()
        abandoned = live.with_name(live.name + "-abandoned")
        abandoned.mkdir()
        (abandoned / "link").symlink_to(live)
        with scratch_folder():
            wait_until(lambda: not abandoned.exists())
            assert (live / "file").exists()
    assert not live.exists()
