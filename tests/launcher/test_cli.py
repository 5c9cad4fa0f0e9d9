"""The command line: what it says, and what it leaves alone."""

import socket

import pytest

from tests.launcher.installation import CHECKOUT, free_port


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "provision --as-of DATE"),
        (["--version"], "clregister 0."),
        (["up", "--help"], "--demo"),
        (["provision", "--help"], "--as-of"),
        (["check"], "no issues"),
        (["restore", "--check", CHECKOUT / "tests/launcher/backups/first-schema.clbackup"], "is whole"),
    ],
)
def test_questions_about_the_program_need_no_home(unused, arguments, expected):
    command = unused.run(*arguments)
    assert (command.returncode, command.errors) == (0, "")
    assert expected in command.output
    assert not unused.home.exists()


@pytest.mark.parametrize(
    ("arguments", "variables", "expected"),
    [
        (["provison"], {}, "Did you mean provision?"),
        (["up", "--port", "70000"], {}, "from 1 to 65535"),
        (["worker"], {}, "needs DATABASE_URL and REDIS_URL"),
        (["up"], {"DATABASE_URL": "mysql://me:hunter2@localhost/db"}, "DATABASE_URL should look like"),
        (["up"], {"DATABASE_URL": "postgres://me:hunter2/x@localhost/db"}, "percent-encoded"),
        (["up"], {"REDIS_URL": "localhost:6379"}, "REDIS_URL should look like"),
        (["up"], {"CLREGISTER_TIME_ZONE": "Africa/Narobi"}, "not a time zone"),
        (["up"], {"CLREGISTER_BACKUP_KEEP": "0"}, "not a whole number from 1"),
        (["up"], {"CLREGISTER_BACKUP_FOLDER": "backups"}, "Give its whole path"),
        (["up"], {"CLREGISTER_LOG_FORMAT": "xml"}, "json or plain"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_made(unused, arguments, variables, expected):
    command = unused.run(*arguments, **variables)
    assert command.returncode != 0
    assert expected in command.errors
    assert "Traceback" not in command.errors
    assert "hunter2" not in command.errors
    assert command.output == ""
    assert not unused.home.exists()


def test_a_home_that_is_a_file_is_refused(unused):
    unused.home.parent.mkdir()
    unused.home.write_text("minutes")
    command = unused.run("up")
    assert command.returncode == 1
    assert "it is not a folder" in command.errors
    assert unused.home.read_text() == "minutes"


def test_a_busy_port_is_refused_before_any_password_is_made(unused):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = unused.run("up", "--port", str(listener.getsockname()[1]))
    assert command.returncode == 1
    assert "Choose another with --port" in command.errors
    assert not (unused.home / "postgres").exists()


def test_an_unreachable_database_gets_a_plain_message(unused):
    url = f"postgres://me:hunter2@/register?host={unused.home.parents[1]}"
    command = unused.run("up", "--port", str(free_port()), DATABASE_URL=url)
    assert command.returncode == 1
    assert "Cannot use the database at DATABASE_URL" in command.errors
    assert "Traceback" not in command.errors
    assert "hunter2" not in command.errors
    assert unused.processes() == []
