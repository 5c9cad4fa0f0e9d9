"""Drives clregister from outside, as a person at a terminal does."""

import contextlib
import http.client
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).resolve().parents[2]
REGISTER = (
    "reference,beneficiary,currency,principal,start_date,maturity_date,rating\n"
    "G1,Power Company,USD,1000000,2024-01-01,2030-01-01,6\n"
)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def if_still_there():
    """A process that has been listed may end at any instant, as a database's backend does once its client has gone."""
    return contextlib.suppress(psutil.NoSuchProcess)


@contextlib.contextmanager
def suspended(process):
    try:
        with if_still_there():
            process.suspend()
        yield
    finally:
        with if_still_there():
            process.resume()


def crash(find):
    """kill -9 what `find` lists, as if at one instant: all are suspended first, with any that they start meanwhile."""
    victims = []
    try:
        while found := [process for process in find() if process not in victims]:
            victims += found
            for process in found:
                with if_still_there():
                    process.suspend()
    finally:
        for process in victims:
            with if_still_there():
                process.kill()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Installation:
    def __init__(self, home, program=(sys.executable, CHECKOUT / "manage.py")):
        self.home = home
        self.program = program
        self.started = []
        inherited = ("DATABASE_URL", "REDIS_URL", "CLREGISTER_", "DJANGO_", "PG", "NUMBA_", "PYTHONPATH")
        self.environment = {name: text for name, text in os.environ.items() if not name.startswith(inherited)}
        self.environment["CLREGISTER_HOME"] = str(home)

    def start(self, *arguments, program=None, **variables):
        command = Command([*(program or self.program), *arguments], {**self.environment, **variables})
        self.started.append(command)
        return command

    def run(self, *arguments, **variables):
        return self.start(*arguments, **variables).finish()

    def result_of(self, *arguments, **variables):
        command = self.run(*arguments, **variables)
        assert command.returncode == 0, command.errors
        return command.output

    def up(self, port=None, **variables):
        port = port or free_port()
        command = self.start("up", "--port", str(port), **variables)
        command.port = port
        command.wait_for("Ctrl-C")
        return command

    def processes(self):
        """Everything that the launcher starts works in a folder of the home."""
        found = psutil.process_iter(["cwd"])
        return [each for each in found if each.info["cwd"] and Path(each.info["cwd"]).is_relative_to(self.home)]

    def process(self, name):
        return psutil.Process(int((self.home / "run" / f"{name}.lock").read_text()))

    def assert_all_has_stopped(self):
        """A keeper that another command started may take an instant longer to end than its server."""
        for process in self.processes():
            with if_still_there():
                assert not (words := process.cmdline()) or "clregister.launcher.keeper" in words
        wait_until(lambda: not self.processes())

    def close(self):
        """Whatever does not stop when asked fails the test, and is killed."""
        try:
            for command in self.started:
                command.terminate()
                command.finish()
            wait_until(lambda: not self.processes())
        finally:
            for command in self.started:
                command.kill()
            crash(self.processes)


class Command(subprocess.Popen):
    def __init__(self, arguments, environment):
        self.folder = tempfile.TemporaryDirectory()
        self.files = [Path(self.folder.name, name) for name in ("output", "errors")]
        with self.files[0].open("w") as output, self.files[1].open("w") as errors:
            streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": errors}
            super().__init__(arguments, env=environment, cwd=self.folder.name, **streams)

    def read(self):
        if self.files[0].exists():
            self.output, self.errors = (file.read_text() for file in self.files)
        return self.output + self.errors

    def wait_for(self, text):
        wait_until(lambda: self.poll() is not None or text in self.read())
        assert text in self.read()

    def finish(self):
        self.stdin.close()
        self.wait(timeout=180)
        self.read()
        self.folder.cleanup()
        return self

    def get(self, path, **headers):
        """The status and text of a page of `up`'s web server; no status if it does not answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        with contextlib.closing(connection), contextlib.suppress(ConnectionError):
            connection.request("GET", path, headers=headers)
            response = connection.getresponse()
            if response.status == 302:
                return self.get(response.headers["Location"], **headers)
            return response.status, response.read().decode()
        return None, ""

    def stylesheets(self):
        """The status of each stylesheet that the first page links to."""
        status, page = self.get("/")
        assert status == 200
        return {path: self.get(path)[0] for path in re.findall(r'href="([^"]+\.css)[^"]*"', page)}
