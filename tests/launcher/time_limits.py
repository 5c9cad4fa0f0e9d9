"""A pytest plugin that closes the gaps in pytest-timeout, so that no test can hang a run."""

import faulthandler
import os

import pytest

LONG_MARKS = ("slow", "benchmark")
# How many times the usual limit they get.
LONGER = 4
_SETTINGS = pytest.StashKey()
_TERMINAL = pytest.StashKey()


def pytest_configure(config):
    config.stash[_TERMINAL] = terminal = os.dup(2)  # taken now, since a test's standard error is captured
    config.add_cleanup(lambda: os.close(terminal))


def pytest_itemcollected(item):
    if any(map(item.get_closest_marker, LONG_MARKS)) and not item.get_closest_marker("timeout"):
        given = item.config.getoption("timeout")
        item.add_marker(pytest.mark.timeout(LONGER * float(item.config.getini("timeout") if given is None else given)))


@pytest.hookimpl(tryfirst=True)
def pytest_timeout_set_timer(item, settings):
    """The limit's alarm rings once, and compiled code does not hear it. So at twice the limit the process ends."""
    item.stash[_SETTINGS] = settings
    faulthandler.dump_traceback_later(2 * settings.timeout, exit=True, file=item.config.stash[_TERMINAL])


@pytest.hookimpl(tryfirst=True)
def pytest_timeout_cancel_timer():
    faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    """A failure cancels the limit, and it is after a failure that fixtures are most likely to hang."""
    if _SETTINGS in item.stash:
        item.config.hook.pytest_timeout_cancel_timer(item=item)
        item.config.hook.pytest_timeout_set_timer(item=item, settings=item.stash[_SETTINGS])
