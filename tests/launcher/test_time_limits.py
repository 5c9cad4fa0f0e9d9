"""A test that hangs is failed, in one process and in several."""

import os
import subprocess
import sys

import pytest

from tests.launcher.installation import CHECKOUT

HANGS = """
import signal, time
import pytest

@pytest.fixture
def hangs_afterwards():
    yield
    time.sleep(600)

@pytest.mark.timeout(1)
def test_hangs():
    time.sleep(600)

@pytest.mark.timeout(1)
def test_fails(hangs_afterwards):
    assert False

@pytest.mark.slow
def test_slow(request):
    assert request.node.get_closest_marker("timeout").args == (400,)

@pytest.mark.timeout(1)
def test_deaf():
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    time.sleep(600)
"""


def test_every_test_has_a_limit(request):
    assert float(request.config.getini("timeout")) > 0
    assert request.config.pluginmanager.has_plugin("tests.launcher.time_limits")


@pytest.mark.parametrize("processes", [0, 1])
def test_a_hang_in_a_test_or_after_it_ends(tmp_path, processes):
    (tmp_path / "pytest.ini").write_text("[pytest]\ntimeout = 100\nmarkers = slow\n")
    (tmp_path / "test_hangs.py").write_text(HANGS)
    plugins = ("-ppytest_timeout", "-pxdist.plugin", "-ptests.launcher.time_limits")
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", *plugins, f"--numprocesses={processes}", "--max-worker-restart=0", "-v"],
        cwd=tmp_path,
        env={"PATH": os.defpath, "PYTHONPATH": str(CHECKOUT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    lines = ended.stdout.splitlines()
    for name, outcome in (("test_hangs", "FAILED"), ("test_fails", "ERROR"), ("test_slow", "PASSED")):
        assert any(f"::{name}" in line and outcome in line for line in lines), ended.stdout
    assert (ended.returncode, "in test_deaf" in ended.stderr) == (1, True)
