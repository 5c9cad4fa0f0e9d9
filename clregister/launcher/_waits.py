"""How long the launcher waits, in seconds. The limits are generous: they end a hang, and hurry nothing."""

import subprocess
import time
from collections.abc import Callable

# For what takes an instant, such as the end of a process that has been killed.
MOMENT = 10.0
# For a program that only has to start and end.
PROBE = 60.0
NEW_DATABASE = 300.0
INSTALLATION = 60 * 60.0
# For a table that another session has locked.
TABLE = 10 * 60.0
# For a backup, a restore or an upgrade, which grow with the register.
MAINTENANCE = 6 * 60 * 60.0


def until(condition: Callable[[], bool], seconds: float, sleep: Callable[[float], None] = time.sleep) -> bool:
    """Wait for a condition, and say whether it was met in time."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        sleep(0.02)
    return True


def reap(process: subprocess.Popen[bytes]) -> None:
    """Collect a process that has nothing left to do, and kill it if it lingers."""
    if not until(lambda: process.poll() is not None, MOMENT):
        process.kill()
        until(lambda: process.poll() is not None, MOMENT)


def in_words(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:g} seconds"


def in_milliseconds(seconds: float) -> str:
    """As PostgreSQL's `lock_timeout` takes it."""
    return str(round(1000 * seconds))
