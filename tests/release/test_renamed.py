"""A renamed module, function or class is still found under its old name, and the project uses only the new one."""

import ast
import subprocess
import sys
from datetime import date
from importlib import import_module
from pkgutil import iter_modules, resolve_name

import pytest

from clregister._renamed import MODULES, NAMES
from tests.launcher.installation import CHECKOUT

MEMBERS = [(module, old, new) for module, names in NAMES.items() for old, new in names.items()]
# mypy finds a use of a class's old member, since the source does not declare it.
OLD = {*MODULES, *(f"{module}.{old}" for module, old, _new in MEMBERS)}


@pytest.mark.parametrize(("old", "new"), MODULES.items())
def test_an_old_module_and_its_submodules_are_the_new_ones(old, new):
    module = import_module(new)
    for suffix in ("", *(f".{each.name}" for each in iter_modules(getattr(module, "__path__", ())))):
        assert import_module(old + suffix) is import_module(new + suffix)
        assert import_module(old + suffix).__spec__.name == new + suffix


@pytest.mark.parametrize(("module", "old", "new"), [each for each in MEMBERS if each[1] != "Book.gauge"])
def test_an_old_name_is_the_new_object(module, old, new):
    renamed = ".".join([*old.split(".")[:-1], new])
    assert resolve_name(f"{module}:{old}") is resolve_name(f"{module}:{renamed}")


def test_an_instances_old_attribute_is_read_and_written():
    book = resolve_name("provisioning.committee.limits.exposure:Book")(date(2024, 12, 31))
    assert book.gauge is book.calculator
    book.gauge = other = object()
    assert book.calculator is other


def test_a_submodule_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"clregister\.credit\.statements\.nothing"):
        import_module("clregister.credit.statements.nothing")


def test_every_form_of_import_works_in_a_new_process():
    program = """
import clregister.credit.statements
import django
django.setup()
import clregister.credit.statements.api
import provisioning.ledger.attribution.carry as carry
from clregister.common.database import *
from clregister.credit import signals
from clregister.credit.statements import loader
from provisioning.committee.monitoring.tasks import action_add
print(clregister.credit.statements.api.__name__, carry.__name__, sign.__name__, signals.__name__, loader.__name__)
print(action_add.__module__)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=CHECKOUT, capture_output=True, text=True)
    assert done.stdout.split() == [
        "clregister.credit.company_accounts.api",
        "provisioning.ledger.attribution.roll_forward",
        "set_audit_actor",
        "clregister.credit.alerts",
        "clregister.credit.company_accounts.loader",
        "provisioning.committee.monitoring.follow_up",
    ], done.stderr


def old_names_in(source):
    """Those that it imports, reaches through an imported module, or gives as a dotted path in a string."""
    nodes, imported, used = list(ast.walk(ast.parse(source))), {}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {each.asname or each.name: prefix + each.name for each in node.names}
            used |= {prefix + each.name for each in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported:
            used.add(f"{imported[node.value.id]}.{node.attr}")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            used.add(node.value)
    return {old for old in OLD for name in used if f"{name}.".startswith(f"{old}.")}


@pytest.mark.parametrize(
    ("source", "old"),
    [
        ("import clregister.credit.statements.api", "clregister.credit.statements"),
        ("from clregister.credit import signals", "clregister.credit.signals"),
        ("from clregister.common.database import lock, sign", "clregister.common.database.sign"),
        ("from clregister.common import database as db\ndb.sign()", "clregister.common.database.sign"),
        ("patch('clregister.credit.signals.WIDER_BP')", "clregister.credit.signals"),
    ],
)
def test_a_use_of_an_old_name_is_found(source, old):
    assert old_names_in(source) == {old}


def test_the_project_uses_no_old_name():
    folders = ("clregister", "simulations", "provisioning", "tests", "docs")
    files = {path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")}
    # The scripts that recorded the release ran against its code.
    files -= {CHECKOUT / "clregister/_renamed.py", *CHECKOUT.glob("tests/release/make_*.py")}
    files -= {CHECKOUT / "tests/release/test_renamed.py"}
    assert {str(path): found for path in files if (found := old_names_in(path.read_text()))} == {}
