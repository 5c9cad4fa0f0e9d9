"""Temporary folders with short, plain paths. They never hold anything that must be kept."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError

PREFIX = "clregister-scratch-"
# A socket's address holds 103 bytes on macOS, and ours add up to 30 to their folder's path.
LONGEST_SOCKET_FOLDER = 70


def suits_sockets(folder: Path) -> bool:
    """Whether sockets under the folder have addresses that fit, and that no URL parser can misread."""
    return len(str(folder)) <= LONGEST_SOCKET_FOLDER and bool(re.fullmatch(r"[\w./-]+", str(folder), re.A))


@contextlib.contextmanager
def scratch_folder(*, for_programs: bool = False) -> Iterator[Path]:
    """A new private folder, removed afterwards; or by a later call, if this process is killed."""
    parent = _parent(for_programs)
    _remove_abandoned(parent)
    folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    # The lock also keeps systemd's cleaner of old temporary files away.
    with Lock(folder, create=False) as lock:
        lock.take(shared=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _parent(for_programs: bool) -> Path:
    # TMPDIR comes last because it is often long, or closed to other users.
    for name in ("/tmp", "/var/tmp", os.environ.get("TMPDIR") or "/tmp"):
        if not (os.access(name, os.W_OK) and suits_sockets(Path(name, PREFIX + "12345678", "home"))):
            continue
        if not (for_programs and os.statvfs(name).f_flag & getattr(os, "ST_NOEXEC", 0)):
            return Path(name)
    need = "that may hold programs" if for_programs else "with a short, plain path"
    raise LaunchError(f"There is no writable temporary folder {need}. Set TMPDIR to one.")


def _remove_abandoned(parent: Path) -> None:
    for folder in parent.glob(PREFIX + "*"):
        with contextlib.suppress(OSError):
            # An empty folder may be one that its maker is just about to lock.
            if folder.lstat().st_uid == os.geteuid() and any(folder.iterdir()):
                with Lock(folder, create=False) as lock:
                    if lock.take():
                        shutil.rmtree(folder)
