import contextlib
import tempfile
from pathlib import Path

import pytest

from tests.launcher.installation import Installation


@contextlib.contextmanager
def installation_in_awkward_place():
    """The home's parent is closed to other users, and its path has spaces and is too long for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(Path(folder).resolve() / ("Trésor public " * 9).strip() / "the $home")
        try:
            yield installation
        finally:
            installation.close()


@pytest.fixture
def unused():
    """An installation whose home does not exist yet."""
    with installation_in_awkward_place() as installation:
        yield installation


@pytest.fixture(scope="module")
def shared():
    """One installation for a file's tests, since making a database takes seconds."""
    with installation_in_awkward_place() as installation:
        yield installation
