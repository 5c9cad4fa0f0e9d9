"""What the launcher tells the person at the terminal. Standard output is kept for results."""

import contextlib
import sys


class LaunchError(Exception):
    """A failure whose message says what went wrong, to be shown without a traceback."""


def say(message: str) -> None:
    """Write a line of progress to standard error."""
    # A terminal that has gone away must not interrupt a shutdown.
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def first_line(error: Exception) -> str:
    if "55P03" in (getattr(each, "sqlstate", None) for each in (error, error.__cause__)):  # lock_not_available
        return "another session has kept a table locked for too long"
    return " ".join(str(error).partition("\n")[0].split())
