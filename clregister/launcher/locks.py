"""File locks. The kernel frees one when its last holder ends, so none is ever stale, even after kill -9."""

import fcntl
import os
from pathlib import Path
from typing import Self


class Lock:
    """A lock on a file or folder. A child process that is given `fd` holds the lock too."""

    def __init__(self, path: Path, *, create: bool = True) -> None:
        self.path = path
        # Read-only, so that a less privileged child cannot rewrite the process id that we signal.
        self.fd = os.open(path, os.O_RDONLY | (os.O_CREAT if create else 0), 0o600)

    def take(self, *, shared: bool = False) -> bool:
        """Take the lock if it can be had at once, and say whether it was."""
        try:
            fcntl.flock(self.fd, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def record(self, pid: int | None) -> None:
        """Note which process holds the lock."""
        self.path.write_text(str(pid or ""))

    def holder(self) -> int | None:
        """The recorded process id. It means something only while the lock is held."""
        text = self.path.read_text()
        return int(text) if text.isdecimal() else None

    def close(self) -> None:
        os.close(self.fd)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
