"""Child processes that can always be found and stopped, even by a launcher that did not start them.

Each child leads its own process group and inherits a lock, as does all that it forks. While the lock
is held some of them are alive, so the process id recorded in it is safe to signal.
"""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from clregister.launcher import _waits
from clregister.launcher.home import Home
from clregister.launcher.messages import LaunchError

SOURCE_ROOT = Path(__file__).resolve().parents[2]
LARGEST_LOG_BYTES = 10_000_000
PR_SET_PDEATHSIG = 1


def in_checkout() -> bool:
    return (SOURCE_ROOT / "manage.py").is_file() and (SOURCE_ROOT / "requirements.lock").is_file()


def version() -> str:
    if in_checkout():
        return str(tomllib.loads((SOURCE_ROOT / "pyproject.toml").read_text())["project"]["version"])
    return metadata.version("clregister")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_module(module: str, *arguments: str) -> list[str]:
    """The command that runs a module in this Python, without importing from the current folder."""
    return [sys.executable, "-P", "-m", module, *arguments]


def python_environment() -> dict[str, str]:
    """The environment in which a child Python imports this same clregister."""
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    if in_checkout():
        paths = [str(SOURCE_ROOT), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        environment["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    return environment


class Child:
    """One named process of a home. `grace` is the seconds it gets to stop before it is killed.

    One that has a `quit_signal` is sent that when its grace runs out, and is killed only if that fails too.
    """

    def __init__(
        self, home: Home, name: str, stop_signal: int = signal.SIGTERM, grace: float = 8, quit_signal: int | None = None
    ) -> None:
        self.home = home
        self.name = name
        self.stop_signal = stop_signal
        self.grace = grace
        self._quit_signal = quit_signal
        self.log = home.logs / f"{name}.log"
        self.process: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    def start(self, command: Sequence[str | Path], **options: Any) -> subprocess.Popen[bytes]:
        """Start the command with Popen's options, in place of whatever is left of an earlier one."""
        stop(self)
        self.rotate_log()
        with self.home.lock(self.name) as lock, self.log.open("ab") as log:
            if not _waits.until(lock.take, _waits.MOMENT):  # another command may be looking at it for an instant
                raise LaunchError(f"The {self.name} process cannot start, because another holds {lock.path}.")
            lock.record(None)
            self._log_start = log.tell()
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
            options["pass_fds"] = [lock.fd, *options.get("pass_fds", ())]
            self.process = subprocess.Popen(
                command, start_new_session=True, preexec_fn=_end_with_parent(self.stop_signal), **options
            )
            lock.record(self.process.pid)
        return self.process

    def has_ended(self) -> bool:
        """Whether the process that `start` made has ended."""
        return self.process is None or self.process.poll() is not None

    def is_gone(self) -> bool:
        """Whether every process of this name has ended, whoever started it."""
        with self.home.lock(self.name) as lock:
            return self.has_ended() and lock.take(shared=True)

    def send(self, number: int, *, whole_group: bool = False) -> None:
        with self.home.lock(self.name) as lock, contextlib.suppress(ProcessLookupError, PermissionError):
            if not self.is_gone() and (pid := lock.holder()):
                (os.killpg if whole_group else os.kill)(pid, number)

    def kill(self) -> None:
        self.send(signal.SIGKILL, whole_group=True)

    def _insist(self, overdue: float) -> None:
        """Ask the process to quit, or kill it, according to how many seconds it is past its grace period."""
        if self._quit_signal:
            if 0 < overdue <= _waits.MOMENT:
                self.send(self._quit_signal)
            overdue -= _waits.MOMENT
        if overdue > 0:
            self.kill()
        if overdue > _waits.MOMENT and not _waits.until(self.is_gone, 1):
            raise LaunchError(f"The {self.name} process does not stop, even when killed.")

    def last_words(self) -> str:
        return log_tail(self.log, self._log_start)

    def rotate_log(self) -> None:
        """Set a long log aside. It is copied and emptied, since the process may have it open."""
        with contextlib.suppress(OSError):  # a full disk is no reason to stop
            if self.log.stat().st_size > LARGEST_LOG_BYTES:
                shutil.copy(self.log, self.log.with_suffix(".log.1"))
                os.truncate(self.log, 0)
                self._log_start = 0


def stop(*children: Child) -> None:
    """Ask the children to stop, all at once, kill those that take too long, and wait until all are gone."""
    asked = time.monotonic()
    for child in children:
        child.send(child.stop_signal)
        child.send(signal.SIGCONT, whole_group=True)  # a suspended process acts on no request
    while remaining := [child for child in children if not child.is_gone()]:
        for child in remaining:
            child._insist(time.monotonic() - asked - child.grace)
        time.sleep(0.02)


def log_tail(log: Path, start: int) -> str:
    """The last lines that a log has gained since byte `start`, set out for an error message."""
    with log.open("rb") as file:
        file.seek(max(start, log.stat().st_size - 4000))
        lines = file.read().decode(errors="replace").splitlines()[-12:]
    return "\n".join([*(f"  {line}" for line in lines), f"The whole log is {log}"])


def _end_with_parent(number: int) -> Callable[[], None] | None:
    """On Linux, have the kernel signal a child whose parent is killed. Elsewhere the next start stops it."""
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def ask_kernel() -> None:
        prctl(PR_SET_PDEATHSIG, int(number))
        if os.getppid() != parent:
            os._exit(1)

    return ask_kernel
