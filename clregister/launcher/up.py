"""`up`: everything on one machine, supervised until Ctrl-C or SIGTERM."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from typing import Any

from clregister.launcher import _waits, services
from clregister.launcher.environment import configured
from clregister.launcher.home import Home
from clregister.launcher.leases import Lease
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.processes import Child, python_environment, python_module, stop
from clregister.launcher.signals import StopRequested, pause, stop_at_next_pause

LONGEST_WEB_START_SECONDS = 120
RESTARTS_A_MINUTE = 3


def up(home: Home, port: int, *, demo: bool) -> None:
    stop_at_next_pause()
    with configured(home) as leases, home.lock("up") as lock:
        if not lock.take():
            raise LaunchError(
                f"clregister is already running on {home.path} (process {lock.holder()}). "
                "Stop it first, or set CLREGISTER_HOME to another folder."
            )
        lock.record(os.getpid())
        with contextlib.suppress(StopRequested):
            Supervisor(home, leases, port).run(demo=demo)
    say("Stopped.")


class Supervisor:
    def __init__(self, home: Home, leases: list[Lease], port: int) -> None:
        self.home = home
        self.leases = leases
        self.port = port
        self.setup = Child(home, "first-start")
        self.commands = {
            Child(home, "web"): services.web_command(services.LOOPBACK, port),
            Child(home, "worker"): services.worker_command(),
            Child(home, "scheduler"): services.scheduler_command(home),
        }
        self.restarts: dict[str, list[float]] = defaultdict(list)

    def run(self, *, demo: bool) -> None:
        stop(self.setup, *self.commands)  # whatever a killed launcher left behind
        _check_port_is_free(self.port)
        say(f"Starting clregister with its data in {self.home.path}")
        with contextlib.ExitStack() as stack:
            for lease in self.leases:
                stack.enter_context(lease)
            stack.callback(stop, *self.commands)
            self._start_and_announce(demo)
            say(f"Logs are in {self.home.logs}. Press Ctrl-C to stop.")
            while True:
                pause(0.2)
                self._restart_what_ended()
                for child in self.commands:
                    child.rotate_log()

    def _start_and_announce(self, demo: bool) -> None:
        # Like any other command, this one checks the servers and migrates first.
        command = python_module("clregister.launcher", "first_start", *(["--demo"] if demo else []))
        process = self.setup.start(command, stdout=subprocess.PIPE, stderr=None, **self._options(python_environment()))
        assert process.stdout is not None
        address = ""
        try:
            _wait_for(process)
            if process.returncode:
                raise LaunchError("The register could not be prepared, so nothing was started.")
            for child, service in self.commands.items():
                child.start(service, **self._options(services.environment()))
            self._wait_for_web()
            address = f"clregister is ready at http://{services.LOOPBACK}:{self.port}/\n"
        finally:
            # Generated passwords are kept nowhere, so they are shown whatever has gone wrong since.
            stop(self.setup)
            sys.stdout.write(address + _output_of(process))
            sys.stdout.flush()

    def _options(self, environment: dict[str, str]) -> dict[str, Any]:
        # The services share our leases: if we are killed, the servers stay until they have finished.
        leases = [lease.users.fd for lease in self.leases]
        return {"cwd": self.home.run, "env": environment, "pass_fds": leases}

    def _wait_for_web(self) -> None:
        deadline = time.monotonic() + LONGEST_WEB_START_SECONDS
        while not services.web_answers(self.port):
            for child in self.commands:
                if child.has_ended():
                    raise LaunchError(f"The {child.name} process could not start.\n{child.last_words()}")
            if time.monotonic() > deadline:
                raise LaunchError(f"The web server does not answer. See {self.home.logs / 'web.log'}")
            pause(0.1)

    def _restart_what_ended(self) -> None:
        for lease in self.leases:
            if not lease.is_kept():
                self._count_restart(lease.server.title, lease.last_words())
                lease.ensure_running()
        for child, command in self.commands.items():
            if child.has_ended():
                self._count_restart(f"The {child.name} process", child.last_words())
                child.kill()  # its own children may live on, and hold the port
                child.start(command, **self._options(services.environment()))

    def _count_restart(self, title: str, last_words: str) -> None:
        now = time.monotonic()
        self.restarts[title] = [*(moment for moment in self.restarts[title] if now - moment < 60), now]
        if len(self.restarts[title]) > RESTARTS_A_MINUTE:
            raise LaunchError(f"{title} keeps ending, so everything was stopped.\n{last_words}")
        say(f"{title} ended unexpectedly. Starting it again.")


def _wait_for(process: subprocess.Popen[bytes]) -> None:
    """Wait for a process while reading its output, which a later `communicate` gives in full."""

    def has_ended() -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=0.1)
        return process.poll() is not None

    if not _waits.until(has_ended, _waits.MAINTENANCE, pause):
        raise LaunchError(
            f"The register was not prepared within {_waits.in_words(_waits.MAINTENANCE)}, so nothing was started. "
            "Run `clregister first_start`, which may take as long as it needs, and then start again."
        )


def _output_of(process: subprocess.Popen[bytes]) -> str:
    """What a process wrote before it ended, even if something that it started still has the pipe open."""
    try:
        output = process.communicate(timeout=_waits.MOMENT)[0]
    except subprocess.TimeoutExpired as unfinished:
        output = unfinished.output or b""
    return output.decode(errors="replace")


def _check_port_is_free(port: int) -> None:
    try:
        socket.create_server((services.LOOPBACK, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise LaunchError(f"Cannot listen on port {port}: {reason}. Choose another with --port.") from error
