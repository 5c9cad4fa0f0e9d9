"""A checkout's own virtual environment, made from the lock files with the standard library alone."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from clregister.launcher import _waits
from clregister.launcher.locks import Lock
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.processes import SOURCE_ROOT

VENV = SOURCE_ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
LOCK = SOURCE_ROOT / "requirements.lock"
DEV_LOCK = SOURCE_ROOT / "requirements-dev.lock"
STAMP = VENV / "installed-lock"
ONLY_LOCKED = ("--quiet", "--require-hashes", "--only-binary=:all:")


def enter_environment(arguments: list[str]) -> None:
    """Return if this Python can run the command. Otherwise run it again in .venv, installing as needed."""
    if arguments in ([], ["-h"], ["--help"], ["help"], ["--version"], ["version"]):
        return
    dev = arguments[0] == "test"
    in_ours = Path(sys.prefix).resolve() == VENV.resolve()
    if not in_ours and sys.prefix != sys.base_prefix and _has_dependencies(dev):
        return
    try:
        install(dev=dev)
    except LaunchError as error:
        sys.exit(f"clregister: {error}")
    except OSError as error:
        sys.exit(f"clregister: Cannot set up {VENV}: {error}")
    except KeyboardInterrupt:
        sys.exit("clregister: interrupted.")
    if not in_ours:
        os.execv(PYTHON, [str(PYTHON), str(SOURCE_ROOT / "manage.py"), *arguments])


def install(*, dev: bool) -> None:
    """Bring .venv into step with the lock file. The development lock includes the other."""
    with Lock(LOCK, create=False) as guard:
        if not _waits.until(guard.take, _waits.INSTALLATION):  # two first commands at once install once
            raise LaunchError(
                f"Another command has been installing into {VENV} for {_waits.in_words(_waits.INSTALLATION)}. "
                "End it, and try again."
            )
        installed = STAMP.read_text() if STAMP.exists() and PYTHON.exists() else None
        if installed == _digest(LOCK, DEV_LOCK) or (not dev and installed == _digest(LOCK)):
            return
        say(f"Installing what clregister needs into {VENV}...")
        if not PYTHON.exists():  # also when the Python that it links to has been removed
            venv.create(VENV, clear=True, symlinks=True)
        STAMP.unlink(missing_ok=True)
        _install_lock(DEV_LOCK if dev else LOCK)
        if sys.dont_write_bytecode:
            _succeeds([str(PYTHON), "-m", "compileall", "-qq", "clregister", "simulations", "provisioning"])
        STAMP.write_text(_digest(LOCK, DEV_LOCK) if dev else _digest(LOCK))


def _has_dependencies(dev: bool) -> bool:
    project = tomllib.loads((SOURCE_ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + (project["optional-dependencies"]["dev"] if dev else [])
    names = (re.split(r"[^\w.-]", requirement)[0] for requirement in requirements)
    return all(any(metadata.distributions(name=name)) for name in names)


def _digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _install_lock(lock: Path) -> None:
    """uv is several times faster, but only pip reads pip's configuration, such as a ministry's mirror."""
    uv = _uv()
    options = [f"--python={PYTHON}", *ONLY_LOCKED]
    if sys.dont_write_bytecode:  # otherwise every start would compile every library again
        options.append("--compile-bytecode")
    # Relative, because uv splits the name of a requirements file at spaces.
    if uv and _succeeds([uv, "pip", "install", *options, "-r", lock.name]):
        return
    say("Trying with pip...")
    if not _succeeds([*_pip(), "install", *ONLY_LOCKED, "-r", lock.name]):
        raise LaunchError("The packages could not be installed; the reason is above. It is safe to try again.")


def _uv() -> str | None:
    if found := shutil.which("uv", path=VENV / "bin") or shutil.which("uv"):
        return found
    pinned = re.search(r"^uv==.*\n(?: +--hash.*\n)+", DEV_LOCK.read_text(), re.MULTILINE)
    if pinned is None:
        return None
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as requirements:
        requirements.write(pinned.group())
        requirements.flush()
        _succeeds([*_pip(), "install", *ONLY_LOCKED, "-r", requirements.name])
    return shutil.which("uv", path=VENV / "bin")


def _pip() -> list[str]:
    """A pip that installs into .venv. Debian's Python may come with pip, with ensurepip, or with neither."""
    own = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if (VENV / "bin" / "pip3").exists():
        return own
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "--disable-pip-version-check", f"--python={PYTHON}"]
    if _succeeds([str(PYTHON), "-m", "ensurepip"], quiet=True):
        return own
    raise LaunchError(
        "This Python has neither pip nor ensurepip, so it cannot install packages. "
        "Install one of them (on Debian and Ubuntu: apt install python3-venv), or put uv on PATH."
    )


def _succeeds(command: list[str], *, quiet: bool = False) -> bool:
    # Standard input and output belong to the command that is waiting for the installation.
    output = subprocess.DEVNULL if quiet else sys.stderr
    try:
        ended = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=SOURCE_ROOT,
            timeout=_waits.INSTALLATION,
        )
    except subprocess.TimeoutExpired:
        raise LaunchError(
            f"The installation did not finish within {_waits.in_words(_waits.INSTALLATION)}, so it was stopped. "
            "It is safe to try again."
        ) from None
    return ended.returncode == 0
