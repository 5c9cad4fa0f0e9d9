"""Whether each kind declares all that the product needs to know of it."""

from collections.abc import Iterable, Iterator
from inspect import get_annotations

from django.core.exceptions import ImproperlyConfigured

from clregister.register.kinds.base import GfsmLine, Kind
from clregister.register.kinds.loan import LoanTerms


def _faults(kind: Kind) -> Iterator[str]:
    declared = (name for base in reversed(type(kind).__mro__) for name in get_annotations(base))
    if missing := [name for name in dict.fromkeys(declared) if not hasattr(kind, name)]:
        yield f"must declare {', '.join(missing)}"
        return
    paths = {path for group in ("terms", "risk") for path, _field in getattr(kind, group).leaves(f"{group}.")}
    if unknown := sorted({*kind.amount_fields, *kind.model_fields} - paths):
        yield f"names fields that it does not have: {', '.join(unknown)}"
    if kind.has_balance != issubclass(kind.terms, LoanTerms):
        yield "must have a balance exactly if its terms are a loan's"
    if kind.has_balance != (kind.is_guaranteed_debt or kind.is_asset):
        yield "must have a balance exactly if it is guaranteed debt or an asset, since statements follow that balance"
    if kind.is_asset != (kind.gfsm_line == GfsmLine.ASSET):
        yield "must be an asset exactly if its GFSM line says so"
    if kind.gfsm_line == GfsmLine.IMPLICIT:
        yield "must name the GFSM line of an explicit liability: being implicit is each liability's own basis"


def check_kinds(kinds: Iterable[Kind]) -> None:
    faults = [f"The kind {type(kind).__name__} {fault}." for kind in kinds for fault in _faults(kind)]
    if faults:
        raise ImproperlyConfigured(" ".join(faults))
