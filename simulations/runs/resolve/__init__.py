"""Turning each kind of record into the numbers of a cost model."""

from collections.abc import Callable

from django.core.exceptions import ImproperlyConfigured

from clregister.register.kinds import KINDS
from simulations.runs.resolve import claims, contracts, credit, listed
from simulations.runs.resolve.case import Case, Resolved

# By kind. A resolver gives None for a liability that has ended.
RESOLVERS: dict[str, Callable[[Case], Resolved | None]] = {
    "loan_guarantee": credit.loan,
    "on_lending": credit.loan,
    "revenue_guarantee": contracts.revenue_guarantee,
    "payment_guarantee": credit.payment_guarantee,
    "exchange_rate_guarantee": contracts.exchange_rate_guarantee,
    "indemnity": claims.indemnity,
    "legal_claim": listed.legal_claim,
    "scheme": listed.scheme,
    "disaster": claims.disaster,
    "other": claims.other,
}


def check_resolvers() -> None:
    if missing := [code for code in KINDS if code not in RESOLVERS]:
        raise ImproperlyConfigured(f"Every kind needs a function in RESOLVERS. These have none: {', '.join(missing)}.")


check_resolvers()
