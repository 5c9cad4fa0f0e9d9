"""The check of Python names finds what would break a caller, and accepts a name that forwards."""

import importlib
import shutil
import sys

import pytest

from tests.release import python_names

LOANS = """
import math
from dataclasses import dataclass
from typing import NamedTuple

VERSION = "2"

def value(loan, rate=0, *, day=None): ...

def _helper(): ...

class Refusal(ValueError): ...

class Flow(NamedTuple):
    date: str
    amount: int = 0

@dataclass
class Loan:
    principal: int
    years: int = 1

def project(loan=Loan(5)): ...

class _Base:
    def inherited(self): ...

class Book(_Base):
    def __init__(self):
        self.rows = []

    @property
    def total(self): ...

    def add(self, loan): ...
"""
HOOK = """
import importlib, importlib.util, sys

class Forwarder:
    def find_spec(self, name, path, target=None):
        return importlib.util.spec_from_loader(name, self) if name == "sample.loans" else None

    def create_module(self, spec):
        return importlib.import_module("sample.credit")

    def exec_module(self, module): ...

sys.meta_path.append(Forwarder())
"""


@pytest.fixture
def breaks_of(tmp_path, monkeypatch):
    """What a later version of a small package, given as its files, breaks."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))

    def install(**files):
        for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
            del sys.modules[name]
        shutil.rmtree(folder := tmp_path / "sample", ignore_errors=True)
        folder.mkdir()
        for name, text in ({"__init__": ""} | files).items():
            (folder / f"{name}.py").write_text(text)
        importlib.invalidate_caches()

    def breaks_of(**files):
        install(**files)
        return list(python_names.breaks(described))

    install(loans=LOANS)
    described = python_names.describe(tmp_path, ["sample"])
    yield breaks_of
    install()


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("VERSION", "EDITION", "VERSION is gone"),
        ("def value", "def worth", "value is gone"),
        ("(loan, rate=0,", "(loan,", "value has lost the parameter rate"),
        ("(loan, rate=0,", "(loan, days=1, rate=0,", "value has moved the parameter rate"),
        ("rate=0, *,", "*, rate=0,", "value has made rate keyword-only"),
        ("rate=0", "rate=1", "value has changed the default of rate from 0 to 1"),
        ("day=None", "day", "value has changed the default of day from None to none at all"),
        ("day=None", "day=None, curve", "value requires the new parameter curve"),
        ("Loan(5)", "Loan(6)", "project has changed the default of loan from (principal=5) to (principal=6)"),
        ("(ValueError)", "(Exception)", "Refusal no longer derives from builtins:ValueError"),
        ("    amount: int", "    kind: str = ''\n    amount: int", "Flow has moved the parameter amount"),
        ("    years: int", "    rate: int = 0\n    years: int", "Loan has moved the parameter years"),
        ("__init__(self)", "__init__(self, rows)", "Book requires the new parameter rows"),
        ("self.rows", "self.lines", "Book.rows is gone"),
        ("    @property\n", "", "Book.total was an attribute, and is a function"),
        ("add(self, loan)", "add(self)", "Book.add has lost the parameter loan"),
        ("def inherited", "def other", "Book.inherited is gone"),
    ],
)
def test_a_break_is_found(breaks_of, old, new, found):
    assert breaks_of(loans=LOANS.replace(old, new)) == [f"sample.loans.{found}"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"2"', '"3"'),
        ("import math", ""),
        ("_helper", "_other"),
        ("rate=0, *, day=None", "rate=0, days=1, *, curve=None, day=None"),
        ("    years: int = 1", "    years: int = 1\n    rate: int = 0"),
        ("_Base", "Base"),
    ],
)
def test_an_addition_a_new_value_or_a_private_change_passes(breaks_of, old, new):
    assert old in LOANS
    assert breaks_of(loans=LOANS.replace(old, new)) == []


@pytest.mark.parametrize(
    "forwarding",
    [
        {"loans": "from sample.credit import *"},
        {"loans": "from sample import credit\ndef __getattr__(name): return getattr(credit, name)"},
        {"loans": "import sys\nfrom sample import credit\nsys.modules[__name__] = credit"},
        {"__init__": HOOK},
    ],
    ids=["imports", "__getattr__", "a forwarding module", "an import hook"],
)
def test_a_name_that_forwards_is_present_and_is_still_compared(breaks_of, forwarding):
    assert breaks_of(credit=LOANS, **forwarding) == []
    assert breaks_of(credit=LOANS.replace("self.rows", "self.lines"), **forwarding) == [
        "sample.loans.Book.rows is gone"
    ]


def test_a_renamed_class_passes_under_an_alias(breaks_of):
    assert breaks_of(loans=LOANS.replace("class Book", "class Portfolio") + "Book = Portfolio") == []


def test_a_module_that_moves_without_forwarding_is_found(breaks_of):
    assert breaks_of(credit=LOANS) == ["sample.loans cannot be imported: No module named 'sample.loans'"]
