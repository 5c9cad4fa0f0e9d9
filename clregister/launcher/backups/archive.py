"""The backup file: a zip whose comment, the file's last bytes, is the SHA-256 of all that comes before it."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError

FORMAT = 1
# The first member holds the format. Its name, 30 bytes in, tells a backup that was cut short from another file.
MARK = "clregister-backup"
MARK_OFFSET = 30
MANIFEST = "manifest.json"
KEY = "secret-key"
SEAL = b"SHA-256 "
DIGITS = 64
DRAFT = ".clregister-draft-"
BLOCK = 2**20


def rows_of(table: str) -> str:
    return f"tables/{table}.tsv"


@contextlib.contextmanager
def private_draft(path: Path) -> Iterator[IO[bytes]]:
    """A file that only its owner can read, and that gets its name once it is whole and on the disk."""
    _remove_abandoned(path.parent)
    descriptor, name = tempfile.mkstemp(prefix=DRAFT, dir=path.parent)
    try:
        with os.fdopen(descriptor, "w+b") as file, Lock(Path(name), create=False) as lock:
            lock.take(shared=True)
            yield file
            file.flush()
            os.fsync(descriptor)
            Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    # Some network shares cannot sync a folder.
    with contextlib.suppress(OSError), Lock(path.parent, create=False) as folder:
        os.fsync(folder.fd)


def _remove_abandoned(folder: Path) -> None:
    for draft in folder.glob(DRAFT + "*"):
        with contextlib.suppress(OSError):
            # An empty draft may be one that its maker is just about to lock.
            if draft.is_file() and draft.lstat().st_uid == os.geteuid() and draft.stat().st_size:
                with Lock(draft, create=False) as lock:
                    if lock.take():
                        draft.unlink()


@contextlib.contextmanager
def created(path: Path) -> Iterator[zipfile.ZipFile]:
    with private_draft(path) as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            archive.comment = SEAL + b"0" * DIGITS
            archive.writestr(MARK, str(FORMAT))
            yield archive
        digest = _digest(file)
        file.seek(-DIGITS, os.SEEK_END)
        file.write(digest)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """The backup, once all of it has been read and found whole."""
    if not path.is_file():
        raise LaunchError(f"There is no file {path}.")
    with path.open("rb") as file:
        _check(path, file)
        with zipfile.ZipFile(file) as archive:
            if (found := archive.read(MARK).decode()) != str(FORMAT):
                raise LaunchError(
                    f"{path} was made by a newer clregister, in format {found}. Upgrade, and then restore it."
                )
            yield archive


def _check(path: Path, file: IO[bytes]) -> None:
    start = file.read(MARK_OFFSET + len(MARK))
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - len(SEAL) - DIGITS))
    end = file.read()
    if not size:
        raise LaunchError(f"{path} is empty.")
    if not end.startswith(SEAL):
        if start[MARK_OFFSET:] != MARK.encode():
            raise LaunchError(f"{path} is not a clregister backup.")
        raise LaunchError(f"{path} is cut short or damaged: its {size:,} bytes do not end with its checksum.")
    if end.removeprefix(SEAL) != _digest(file):
        raise LaunchError(f"{path} is damaged: its contents do not match its checksum.")


def _digest(file: IO[bytes]) -> bytes:
    left, digest = file.seek(0, os.SEEK_END) - DIGITS, hashlib.sha256()
    file.seek(0)
    while left > 0 and (block := file.read(min(left, BLOCK))):
        digest.update(block)
        left -= len(block)
    return digest.hexdigest().encode()
