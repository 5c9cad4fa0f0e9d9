"""A pytest plugin that gives each test run its own throw-away PostgreSQL and Valkey.

The variables are set before Django's settings load. PostgreSQL starts only when a test first needs it.
"""

import contextlib
import os

import pytest

from clregister.launcher.environment import configured
from clregister.launcher.home import Home
from clregister.launcher.scratch import scratch_folder

START_DATABASE = pytest.StashKey()
INSTALLATION_VARIABLES = ("DATABASE_URL", "REDIS_URL", "CLREGISTER_", "CELERY_")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config):
    for name in list(os.environ):
        if name.startswith(INSTALLATION_VARIABLES) and name != "CLREGISTER_REQUIRE_BROWSER":
            del os.environ[name]
    stack = contextlib.ExitStack()
    early_config.add_cleanup(stack.close)
    home = Home(stack.enter_context(scratch_folder()))
    database, broker = stack.enter_context(configured(home))
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    # The home is new each time, and compiling the kernels again would take longer than most tests.
    os.environ["NUMBA_CACHE_DIR"] = str(early_config.rootpath / ".pytest_cache" / "numba")
    stack.enter_context(broker)
    early_config.stash[START_DATABASE] = lambda: stack.enter_context(database)


@pytest.hookimpl(tryfirst=True)
def pytest_fixture_setup(fixturedef, request):
    if fixturedef.argname == "django_db_setup" and START_DATABASE in request.config.stash:
        request.config.stash[START_DATABASE]()
        del request.config.stash[START_DATABASE]
