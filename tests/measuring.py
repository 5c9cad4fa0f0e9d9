"""A pytest plugin that reports the coverage of lines when MEASURE_COVERAGE is set and the tests run on workers.

It uses SlipCover, which costs next to nothing, where a tracer made the tests half as slow again. It must load before
anything of the product does.
"""

import json
import os
import sys
from pathlib import Path

import pytest
import slipcover
from slipcover.slipcover import print_coverage

ROOT = Path(__file__).parent.parent
SOURCES = [str(ROOT / package) for package in ("clregister", "simulations", "provisioning")]
_measured = []


def _start():
    # numba cannot compile a function that holds probes.
    compiled = [str(file) for file in ROOT.glob("simulations/**/*.py") if "numba" in file.read_text()]
    left_out = ["*/migrations/*", *compiled]
    probes = slipcover.Slipcover(source=SOURCES, omit=left_out)
    slipcover.ImportManager(probes, slipcover.FileMatcher(sources=SOURCES, omit=left_out)).__enter__()
    return probes


# The processes that a worker starts are not measured.
_probes = _start() if "PYTEST_XDIST_WORKER" in os.environ and os.environ.pop("MEASURE_COVERAGE", "") else None


def pytest_sessionfinish(session):
    if _probes:
        session.config.workeroutput["coverage"] = json.dumps(_probes.get_coverage())


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    if found := getattr(node, "workeroutput", {}).get("coverage"):
        _measured.append(json.loads(found))


def pytest_terminal_summary():
    if _measured:
        total, *others = _measured
        for other in others:
            slipcover.merge_coverage(total, other)
        print_coverage(total, outfile=sys.stdout, missing_width=60, skip_covered=True)
