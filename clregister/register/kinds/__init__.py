"""The kinds of liability. Each is a schema here, and a cost model where it is valued."""

from collections.abc import Callable

from clregister.register.kinds._checks import check_kinds
from clregister.register.kinds.base import Kind
from clregister.register.kinds.implicit import Disaster, Other
from clregister.register.kinds.indemnity import Indemnity
from clregister.register.kinds.legal_claim import LegalClaim
from clregister.register.kinds.loan import LoanGuarantee, OnLending
from clregister.register.kinds.partnership import ExchangeRateGuarantee, PaymentGuarantee, RevenueGuarantee
from clregister.register.kinds.scheme import Scheme

_ALL: list[Kind] = [
    kind()
    for kind in (
        LoanGuarantee,
        OnLending,
        RevenueGuarantee,
        PaymentGuarantee,
        ExchangeRateGuarantee,
        Indemnity,
        LegalClaim,
        Scheme,
        Disaster,
        Other,
    )
]
check_kinds(_ALL)
KINDS: dict[str, Kind] = {kind.code: kind for kind in _ALL}
KIND_CHOICES = [(code, kind.label) for code, kind in KINDS.items()]
LOAN_KINDS = [code for code, kind in KINDS.items() if kind.has_balance]


def codes_of(has: Callable[[Kind], bool]) -> list[str]:
    """The codes of the kinds of which something is true."""
    return [code for code, kind in KINDS.items() if has(kind)]
