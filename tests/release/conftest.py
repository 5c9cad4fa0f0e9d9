import pytest

from tests.release.restored import Restored, restoring


@pytest.fixture(scope="module")
def restored_once(django_db_setup, django_db_blocker, tmp_path_factory):
    """The release's backup, restored once for a file's tests."""
    with django_db_blocker.unblock(), restoring(tmp_path_factory.mktemp("home")):
        yield


@pytest.fixture
def restored(restored_once, db):
    """Its users and ids. Whatever a test changes is taken back after it."""
    return Restored()
