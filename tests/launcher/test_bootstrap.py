"""manage.py on a Python that has nothing installed. The lock is empty here, so nothing is downloaded."""

import os
import shutil
import sys
from pathlib import Path

import pytest
import uv

from tests.launcher.installation import CHECKOUT, Installation

INSTALLING = "Installing what clregister needs"


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    shutil.copytree(CHECKOUT / "clregister/launcher", folder / "clregister/launcher")
    for name in ("manage.py", "pyproject.toml", "clregister/__init__.py", "clregister/_renamed.py"):
        shutil.copy(CHECKOUT / name, folder / name)
    for name in ("requirements.lock", "requirements-dev.lock"):
        (folder / name).write_text("")
    return folder


@pytest.fixture
def bare(checkout):
    installation = Installation(checkout / "home", [os.path.realpath(sys.executable), checkout / "manage.py"])
    path = f"{Path(uv.find_uv_bin()).parent}{os.pathsep}{os.defpath}"
    installation.environment.update(PATH=path, UV_OFFLINE="1", PIP_NO_INDEX="1")
    return installation


def test_help_installs_nothing(checkout, bare):
    assert "up [--demo]" in bare.result_of("--help")
    assert not (checkout / ".venv").exists()


def test_it_installs_once_and_again_only_when_the_lock_changes(checkout, bare):
    together = [command.finish() for command in [bare.start("up", "--help") for _ in range(2)]]
    assert sum(INSTALLING in command.errors for command in together) == 1
    assert all(command.output.startswith("usage: clregister up") for command in together)
    assert bare.run("up", "--help").errors == ""
    (checkout / "requirements.lock").write_text("# changed\n")
    assert INSTALLING in bare.run("up", "--help").errors


def test_an_environment_whose_python_has_gone_is_made_again(checkout, bare):
    bare.result_of("up", "--help")
    python = checkout / ".venv/bin/python"
    python.unlink()
    python.symlink_to(checkout / "removed")
    assert bare.result_of("up", "--help").startswith("usage:")


def test_a_failed_installation_is_never_taken_for_a_finished_one(checkout, bare):
    (checkout / "requirements.lock").write_text("not a requirement\n")
    for _ in range(2):
        command = bare.run("up", "--help")
        assert (command.returncode, command.output) == (1, "")
        assert "could not be installed" in command.errors
