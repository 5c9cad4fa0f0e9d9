"""What statements call each kind of liability, and how they describe it."""

from collections.abc import Iterable

from django_stubs_ext import StrOrPromise

from clregister.register.kinds import KINDS


def name_of(kind: str) -> StrOrPromise:
    return KINDS[kind].class_name


def nature_of(kind: str) -> StrOrPromise:
    return KINDS[kind].nature


def kinds_in(*groups: Iterable[str]) -> list[str]:
    """In the register's order."""
    present = {kind for group in groups for kind in group}
    return [kind for kind in KINDS if kind in present]
