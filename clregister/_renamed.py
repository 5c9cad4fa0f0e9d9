"""Keeps the public names of earlier releases working after a rename. Nothing in the project uses them.

An old name gives the very object that its new name does. The old names are added as modules are imported, so neither
the source nor mypy knows them.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType

# Each old module, and its new name. A package takes its submodules with it.
MODULES = {
    "clregister.credit.signals": "clregister.credit.alerts",
    "clregister.credit.statements": "clregister.credit.company_accounts",
    "clregister.imports.similar": "clregister.register.similar",
    "provisioning.committee.monitoring.tasks": "provisioning.committee.monitoring.follow_up",
    "provisioning.ledger.attribution.carry": "provisioning.ledger.attribution.roll_forward",
}
# By module, each old function, class or member of a class, and its new name in the same place.
NAMES = {
    "clregister.common.database": {"sign": "set_audit_actor"},
    "clregister.register.loans.standing": {"standing": "compute_loan_standing"},
    "provisioning.committee.limits.exposure": {"Gauge": "ExposureCalculator", "Book.gauge": "calculator"},
    "provisioning.committee.limits.headroom": {"standing": "compute_headroom", "Limits.standing": "headroom"},
}


def _forwarding_property(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, value: setattr(self, name, value))


class _AddsOldNames(SourceFileLoader):
    """Loads a module under its present name, and then adds the names that it and its members had."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for old, new in NAMES.get(self.name, {}).items():
            class_name, _, name = old.rpartition(".")
            owner = getattr(module, class_name) if class_name else module
            # An attribute that only instances have cannot be read from the class.
            is_of_instances = class_name and not hasattr(owner, new)
            setattr(owner, name, _forwarding_property(new) if is_of_instances else getattr(owner, new))
        for old, new in MODULES.items():
            if new == self.name:
                package, _, name = old.rpartition(".")
                setattr(import_module(package), name, module)


class _LoadsNewModule(Loader):
    def __init__(self, new_name: str) -> None:
        self.new_name = new_name

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever `sys.modules` holds once the loader has run.
        sys.modules[module.__name__] = import_module(self.new_name)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        for old, new in MODULES.items():
            if name == old or name.startswith(f"{old}."):
                new_name = new + name.removeprefix(old)
                return ModuleSpec(name, _LoadsNewModule(new_name)) if find_spec(new_name) else None
        if name not in NAMES and name not in MODULES.values():
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _AddsOldNames(name, spec.origin)
        return spec


def forward_old_names() -> None:
    # It must come before Python's own finder, which would load an old package's submodule a second time.
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
