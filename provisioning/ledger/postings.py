"""The journal entries for provisions, calls, recoveries and concessions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from clregister.reference.policy import CASH
from clregister.register.kinds import KINDS
from provisioning.ledger._asset_entries import concession_entries, receivable_entries
from provisioning.ledger.asset_movements import ReceivableMovement, concession_steps
from provisioning.ledger.journal import SURPLUS, Entry, Role
from provisioning.ledger.models import Period
from provisioning.ledger.movements import movement_of
from provisioning.standards.ipsas19 import LINES

ROLES = (
    Role("cash", "1100", _("Cash")),
    Role("call_receivables", "1300", _("Receivables from calls")),
    Role("receivable_allowance", "1390", _("Allowance on receivables from calls")),
    Role("on_lent_loans", "1400", _("Loans on-lent")),
    Role("concessions", "1480", _("Concessions on on-lending, not yet unwound")),
    Role("loss_allowance", "1490", _("Loss allowance on on-lending")),
    Role("provisions", "2510", _("Provisions")),
    Role("financial_guarantees", "2520", _("Financial guarantee contracts")),
    Role("assumed_debt", "2600", _("Debt assumed under guarantees")),
    Role(SURPLUS, "3100", _("Accumulated surplus")),
    Role("recoveries", "4310", _("Recoveries of calls")),
    Role("receivable_interest", "4320", _("Interest on receivables from calls")),
    Role("concession_unwinding", "4330", _("Unwinding of concessions")),
    Role("provision_expense", "5110", _("Charge for provisions and guarantees")),
    Role("impairment", "5120", _("Impairment of on-lending")),
    Role("calls_expense", "5130", _("Calls not provided for")),
    Role("receivable_impairment", "5140", _("Impairment of receivables from calls")),
    Role("concession_expense", "5150", _("Concessions on on-lending")),
    Role("finance_cost", "5210", _("Unwinding of discount and change of rate")),
    Role("exchange_differences", "5220", _("Exchange differences")),
)
_SUMMED = ("paid", "without_cash", "recovered", "accounted_opening", *(f"accounted_{name}" for name in LINES))


def _of_class(kind: str, accounts: Sequence[str], amounts: Mapping[str, Decimal], period: Period) -> Iterator[Entry]:
    (before, account), is_asset = accounts, KINDS[kind].is_asset
    # A borrower's default on an on-lent loan costs the government that loan, and no cash.
    expense, paid_from = ("impairment", "on_lent_loans") if is_asset else ("provision_expense", "cash")
    if before != account:
        yield Entry(_("Transferred to another standard"), before, account, amounts["opening"])
    yield Entry(_("Additions"), expense, account, amounts["additions"])
    yield Entry(_("Reversed unused"), expense, account, amounts["reversed_unused"])
    yield Entry(_("Unwinding and change of rate"), "finance_cost", account, amounts["unwinding"])
    yield Entry(_("Exchange differences"), "exchange_differences", account, amounts["exchange_differences"])
    # Cash uses the provision first, and what is settled without cash the rest.
    used = -amounts["used"]
    for_cash = min(used, max(amounts["paid"], ZERO)) if amounts["without_cash"] else used
    yield Entry(_("Used"), account, paid_from, for_cash)
    unprovided = expense if is_asset else "calls_expense"
    if not (is_asset and period.accounting_basis == CASH):
        yield Entry(_("Calls not provided for"), unprovided, paid_from, amounts["paid"] - for_cash)
    if amounts["without_cash"]:
        what, credit = (_("Written off"), paid_from) if is_asset else (_("Debt assumed"), "assumed_debt")
        yield Entry(what, account, credit, used - for_cash)
        beyond = amounts["without_cash"] - (used - for_cash)
        yield Entry(_("%s, not provided for") % what, unprovided, credit, beyond)
    yield Entry(_("Recoveries"), "cash", "recoveries", amounts["recovered"])


def entries(period: Period, since: date) -> Iterator[Entry]:
    """One entry for each line of the movement table of each kind of liability, and those of the assets."""
    movement, names = movement_of(period), ("kind", "account_before", "account")
    receivables = ReceivableMovement(period, movement.previous)
    sums = movement.shifts.values(*names).annotate(**{f"all_{name}": Sum(name) for name in _SUMMED})
    classes = {
        tuple(row[name] for name in names): {name.removeprefix("accounted_"): row[f"all_{name}"] for name in _SUMMED}
        for row in sums.order_by(*names)
    }
    # A recovery is revenue only as far as no receivable stands for it.
    taken = dict(receivables.recovered)
    for (kind, *accounts), amounts in classes.items():
        amounts["recovered"] -= taken.pop(kind, ZERO)
        for entry in _of_class(kind, accounts, amounts, period):
            yield replace(entry, description=f"{KINDS[kind].label}: {str(entry.description).lower()}")
    for kind, amount in taken.items():
        yield Entry(f"{KINDS[kind].label}: {_('recoveries')}", "cash", "recoveries", -amount)
    yield from receivable_entries(receivables.steps)
    yield from concession_entries(concession_steps(period, movement.previous), period.currency)
