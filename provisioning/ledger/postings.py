"""The journal entries for provisions, calls and recoveries."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from clregister.reference.policy import CASH
from clregister.register.kinds import KINDS
from provisioning.ledger.journal import Entry, Role
from provisioning.ledger.models import Period
from provisioning.ledger.movements import movement_of
from provisioning.standards.ipsas19 import LINES

ROLES = (
    Role("cash", "1100", _("Cash")),
    Role("on_lent_loans", "1400", _("Loans on-lent")),
    Role("loss_allowance", "1490", _("Loss allowance on on-lending")),
    Role("provisions", "2510", _("Provisions")),
    Role("financial_guarantees", "2520", _("Financial guarantee contracts")),
    Role("recoveries", "4310", _("Recoveries of calls")),
    Role("provision_expense", "5110", _("Charge for provisions and guarantees")),
    Role("impairment", "5120", _("Impairment of on-lending")),
    Role("calls_expense", "5130", _("Calls not provided for")),
    Role("finance_cost", "5210", _("Unwinding of discount and change of rate")),
    Role("exchange_differences", "5220", _("Exchange differences")),
)
_SUMMED = ("paid", "recovered", "accounted_opening", *(f"accounted_{name}" for name in LINES))


def _of_class(row: dict[str, Any], period: Period) -> Iterator[tuple[Any, str, str, Any]]:
    account, is_asset = row["account"], KINDS[row["kind"]].is_asset
    amounts = {name.removeprefix("accounted_"): row[f"all_{name}"] for name in _SUMMED}
    # A borrower's default on an on-lent loan costs the government that loan, and no cash.
    expense, paid_from = ("impairment", "on_lent_loans") if is_asset else ("provision_expense", "cash")
    if row["account_before"] != account:
        yield _("Transferred to another standard"), row["account_before"], account, amounts["opening"]
    yield _("Additions"), expense, account, amounts["additions"]
    yield _("Reversed unused"), expense, account, amounts["reversed_unused"]
    yield _("Unwinding and change of rate"), "finance_cost", account, amounts["unwinding"]
    yield _("Exchange differences"), "exchange_differences", account, amounts["exchange_differences"]
    yield _("Used"), paid_from, account, amounts["used"]
    if not (is_asset and period.accounting_basis == CASH):
        beyond = amounts["paid"] + amounts["used"]
        yield _("Calls not provided for"), expense if is_asset else "calls_expense", paid_from, beyond
    yield _("Recoveries"), "cash", "recoveries", amounts["recovered"]


def entries(period: Period, since: date) -> Iterator[Entry]:
    """One entry for each line of the movement table of each kind of liability."""
    classes = movement_of(period).shifts.values("kind", "account_before", "account")
    sums = classes.annotate(**{f"all_{name}": Sum(name) for name in _SUMMED})
    for row in sums.order_by("kind", "account_before", "account"):
        for what, debit, credit, amount in _of_class(row, period):
            yield Entry(f"{KINDS[row['kind']].label}: {str(what).lower()}", debit, credit, amount)
