"""Where the backups that clregister makes by itself go, how often, and how many stay."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from clregister.launcher.home import chosen_path
from clregister.launcher.messages import LaunchError

SUFFIX = ".clbackup"


@dataclass(frozen=True)
class Folder:
    path: Path
    # Between scheduled backups, or 0 for none.
    hours: int
    keep: int

    @classmethod
    def chosen(cls) -> Self:
        given = os.environ.get("CLREGISTER_BACKUP_FOLDER")
        path = Path(given).expanduser() if given else chosen_path() / "backups"
        if not path.is_absolute():  # each service would read it from another folder
            raise LaunchError(f"CLREGISTER_BACKUP_FOLDER is {given!r}. Give its whole path, from /.")
        return cls(path, _count("CLREGISTER_BACKUP_HOURS", 24, least=0), _count("CLREGISTER_BACKUP_KEEP", 14, least=1))

    def new_file(self, occasion: str) -> Path:
        """A name that sorts by time, in UTC."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise LaunchError(
                f"Cannot keep backups in {self.path}: {error.strerror}. "
                "Set CLREGISTER_BACKUP_FOLDER to a folder that you can write to."
            ) from error
        return self.path / f"{occasion}-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}{SUFFIX}"

    def thin_out(self, occasion: str, newest: Path) -> None:
        """Remove the oldest of this occasion's backups. `newest` stays, even if the clock has gone back."""
        pattern = f"{occasion}-{'[0-9]' * 8}-{'[0-9]' * 6}-{'[0-9]' * 6}{SUFFIX}"
        for file in sorted(set(self.path.glob(pattern)) - {newest}, reverse=True)[self.keep - 1 :]:
            file.unlink(missing_ok=True)


def _count(variable: str, usual: int, *, least: int) -> int:
    text = os.environ.get(variable) or str(usual)
    if not (text.isdecimal() and len(text) <= 5 and int(text) >= least):
        raise LaunchError(f"{variable} is {text!r}, which is not a whole number from {least} to 99999.")
    return int(text)
