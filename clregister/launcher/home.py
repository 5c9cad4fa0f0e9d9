"""The folder that holds all of an installation's state."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError
from clregister.launcher.scratch import scratch_folder, suits_sockets


def chosen_path() -> Path:
    """CLREGISTER_HOME, or the usual place for this user's data."""
    if given := os.environ.get("CLREGISTER_HOME"):
        return Path(given).expanduser().resolve()
    if os.geteuid() == 0:
        return Path("/var/lib/clregister")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "clregister").resolve()


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def run(self) -> Path:
        return self.path / "run"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def cache(self) -> Path:
        return self.path / "cache"

    def prepare(self) -> None:
        """Make what is missing. A folder that already exists keeps its permissions."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in (self.run, self.logs, self.cache, self.path / "secrets"):
                folder.mkdir(mode=0o700, exist_ok=True)
                # Otherwise one command under sudo would leave files that the owner cannot open.
                if (owner := folder.stat().st_uid) != os.geteuid():
                    raise LaunchError(
                        f"{self.path} belongs to another user (id {owner}). "
                        "Run the command as that user, or set CLREGISTER_HOME to another folder."
                    )
        except OSError as error:
            reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise LaunchError(
                f"Cannot keep data in {error.filename}: {reason}. "
                "Set CLREGISTER_HOME to a folder that you can write to."
            ) from error

    def lock(self, name: str) -> Lock:
        return Lock(self.run / f"{name}.lock")

    def secret_file(self, name: str) -> Path:
        return self.path / "secrets" / name

    def secret(self, name: str) -> str:
        """A random secret, made on first use. Commands that race to make it all get the same one."""
        path = self.secret_file(name)
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                draft.write(secrets.token_hex(32))
                draft.flush()
                os.fsync(draft.fileno())
                with contextlib.suppress(FileExistsError):
                    os.link(draft.name, path)
        if secret := path.read_text().strip():
            return secret
        raise LaunchError(f"{path} is empty. Put it back from a copy of the folder.")

    @contextlib.contextmanager
    def short_path(self) -> Iterator[Path]:
        """A path to this folder by which its sockets can be reached: its own, or a temporary link."""
        if suits_sockets(self.path):
            yield self.path
            return
        with scratch_folder() as folder:
            (folder / "home").symlink_to(self.path)
            yield folder / "home"
