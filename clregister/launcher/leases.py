"""A command's share in an embedded server: the first to come starts it, and the last to go stops it."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Self

from clregister.launcher import _waits
from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.postgres import Postgres
from clregister.launcher.processes import log_tail, python_environment, python_module, stop
from clregister.launcher.signals import pause
from clregister.launcher.valkey import Valkey

# Recovery after a crash can take minutes on a slow disk.
LONGEST_START_SECONDS = 300


class Lease:
    """While entered, holds a shared lock that tells the server's keeper that it is wanted."""

    def __init__(self, server: Postgres | Valkey, short_home: Path) -> None:
        self.server = server
        self.short_home = short_home
        self._keeper: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    def __enter__(self) -> Self:
        self.users = self.server.home.lock(f"{self.server.name}-users")
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            if not _waits.until(lambda: self.users.take(shared=True), LONGEST_START_SECONDS, pause):
                raise LaunchError(
                    f"Another command has been stopping {self.server.title} for "
                    f"{_waits.in_words(LONGEST_START_SECONDS)}. End the process that holds {self.users.path}, "
                    "and try again."
                )
            self.ensure_running()
            on_failure.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self.users, self.server.home.lock(f"{self.server.name}-keeper") as keeper:
            if not self.users.take():
                return
            try:
                self._end_keeper(keeper)
            finally:
                stop(self.server.child)
            if self._keeper:
                _waits.reap(self._keeper)

    def _end_keeper(self, lock: Lock) -> None:
        """Ask the keeper to stop its server and end, and kill it if it takes longer than that should."""
        _signal_holder(lock, signal.SIGTERM)
        _signal_holder(lock, signal.SIGCONT)  # a suspended process acts on no request
        if _waits.until(lock.take, self.server.child.grace + _waits.MOMENT):
            return
        say(f"The process that looks after {self.server.title} does not stop, so it is being killed.")
        _signal_holder(lock, signal.SIGKILL)
        if not _waits.until(lock.take, _waits.MOMENT):
            raise LaunchError(
                f"The process that looks after {self.server.title} does not stop, even when killed. "
                f"It holds {lock.path}."
            )

    def is_kept(self) -> bool:
        """Whether the server has a keeper. A keeper ends when its server does."""
        with self.server.home.lock(f"{self.server.name}-keeper") as keeper:
            return not keeper.take()

    def ensure_running(self) -> None:
        """Start the server unless another command has, and wait until it answers."""
        deadline = time.monotonic() + LONGEST_START_SECONDS
        started = False
        while time.monotonic() < deadline:
            if started and self._keeper and self._keeper.poll() is not None:
                raise LaunchError(f"{self.server.title} could not start.\n{self.last_words()}")
            started = started or self._start_keeper()
            if self.server.answers(self.short_home):
                return
            pause(0.03)
        raise LaunchError(f"{self.server.title} does not answer.\n{self.last_words()}")

    def last_words(self) -> str:
        return log_tail(self.server.child.log, self._log_start)

    def _start_keeper(self) -> bool:
        """Start a keeper if the server has none, and say whether one was started."""
        server = self.server
        with server.home.lock(f"{server.name}-keeper") as lock:
            if not lock.take():
                return False
            lock.record(None)
            stop(server.child)  # whatever a killed keeper left behind
            if self._keeper:
                _waits.reap(self._keeper)
            server.child.rotate_log()
            arguments = (server.name, str(server.home.path), str(lock.fd))
            with server.child.log.open("ab") as log:
                self._log_start = log.tell()
                self._keeper = subprocess.Popen(
                    python_module("clregister.launcher.keeper", *arguments),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[lock.fd],
                    cwd=server.home.run,
                    env=python_environment(),
                    start_new_session=True,
                )
            lock.record(self._keeper.pid)
        return True


def _signal_holder(lock: Lock, number: int) -> None:
    if not lock.take() and (pid := lock.holder()):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)
