"""`up` and the commands beside it, as real processes. Starts are slow, so each test follows one story."""

import re
import signal

import pytest

from tests.launcher.installation import free_port, suspended, wait_until

PAUSED_SHELL = """
import sys
from django.db import connection
print("connected", flush=True)
sys.stdin.read()
connection.cursor().execute("SELECT 1")
"""


@pytest.mark.slow
def test_commands_that_come_first_together_migrate_once_and_leave_nothing_running(unused):
    commands = [unused.start("adduser", name, "--role", "analyst") for name in ("amina", "brian")]
    assert [command.finish().returncode for command in commands] == [0, 0]
    assert sum("up to date" in command.errors for command in commands) == 1
    assert not (unused.home / "backups").exists()
    unused.assert_all_has_stopped()


def test_up_serves_restarts_what_dies_and_stops_on_ctrl_c(shared):
    up = shared.up()
    assert f"http://127.0.0.1:{up.port}/" in up.output
    assert "admin" in up.output

    second = shared.run("up", "--port", str(free_port()))
    assert second.returncode == 1
    assert f"already running on {shared.home} (process {up.pid})" in second.errors

    token = shared.result_of("token", "admin")
    assert re.fullmatch(r"\S+\n", token)
    signed = {"Authorization": f"Bearer {token.strip()}"}
    assert up.get("/api/v1/settings/", **signed)[0] == 200

    for name in ("web", "postgres"):
        killed = shared.process(name)
        killed.kill()
        wait_until(lambda killed=killed: not killed.is_running())
        wait_until(lambda: up.get("/healthz")[0] == 200)
    up.wait_for("The web process ended unexpectedly")
    up.wait_for("PostgreSQL ended unexpectedly")

    up.send_signal(signal.SIGINT)
    assert up.finish().returncode == 0
    shared.assert_all_has_stopped()


@pytest.mark.slow
@pytest.mark.promise
def test_up_starts_again_after_kill_9_and_a_command_may_outlive_it(shared):
    killed = shared.up()
    left_behind = [shared.process(name) for name in ("web", "worker", "scheduler")]
    with suspended(left_behind[0]):  # the web server cannot stop by itself now, and it holds the port
        killed.kill()
        up = shared.up(killed.port)
    assert up.get("/healthz")[0] == 200
    assert not set(left_behind) & set(shared.processes())

    shell = shared.start("shell", "--command", PAUSED_SHELL)
    shell.wait_for("connected")
    up.terminate()
    assert up.finish().returncode == 0
    assert shell.finish().returncode == 0, shell.errors
    shared.assert_all_has_stopped()


@pytest.mark.slow
def test_given_servers_are_used_and_passwords_are_shown_even_if_a_service_fails(unused, own_servers):
    turned_down = unused.run("worker", **{**own_servers, "REDIS_URL": own_servers["REDIS_URL"] + "999"})
    assert turned_down.returncode == 1
    assert "Cannot use the broker at REDIS_URL" in turned_down.errors

    port = str(free_port())
    failed = unused.run("up", "--port", port, GUNICORN_CMD_ARGS="--no-such-option", **own_servers)
    assert failed.returncode == 1
    assert "The web process could not start" in failed.errors
    assert "--no-such-option" in failed.errors
    assert "admin" in failed.output
    assert "ready" not in failed.output
    assert unused.processes() == []
    assert not (unused.home / "postgres").exists()

    assert unused.run("health", "--port", port).returncode == 1
    web = unused.start("web", "--port", port, **own_servers)
    wait_until(lambda: web.poll() is not None or unused.run("health", "--port", port).returncode == 0)
    web.terminate()
    assert web.finish().returncode == 0, web.errors
