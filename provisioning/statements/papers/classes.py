"""What statements call each kind of liability, and how they describe it."""

from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext_lazy as _

from clregister.register.kinds import KINDS

_CLASSES = {
    "loan_guarantee": (_("Loan guarantees"), _("The government pays a lender if the borrower does not.")),
    "on_lending": (_("On-lending"), _("The government has lent money on, and bears the loss if it is not repaid.")),
    "revenue_guarantee": (
        _("Revenue guarantees"),
        _("The government makes up a project's revenue in a year when it falls below an agreed floor."),
    ),
    "payment_guarantee": (
        _("Payment guarantees"),
        _("The government pays a supplier if the public buyer does not, or if the contract is ended early."),
    ),
    "exchange_rate_guarantee": (
        _("Exchange-rate guarantees"),
        _("The government pays the extra cost of foreign currency above an agreed rate."),
    ),
    "indemnity": (_("Indemnities"), _("The government meets claims that are made against another party.")),
    "legal_claim": (_("Legal claims"), _("The government pays if a case against it is lost or settled.")),
    "scheme": (
        _("Guarantee schemes"),
        _("The government covers losses on many small loans or deposits, on standard terms."),
    ),
    "disaster": (_("Disasters"), _("The government bears part of the cost of relief and rebuilding.")),
    "other": (_("Other obligations"), _("The government pays for some other event, such as a body that fails.")),
}


def name_of(kind: str) -> Any:
    return _CLASSES[kind][0] if kind in _CLASSES else KINDS[kind].label


def nature_of(kind: str) -> Any:
    return _CLASSES[kind][1] if kind in _CLASSES else KINDS[kind].description


def kinds_in(*groups: Iterable[str]) -> list[str]:
    """In the register's order."""
    present = {kind for group in groups for kind in group}
    return [kind for kind in KINDS if kind in present]
