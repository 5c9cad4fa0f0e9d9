"""A period's journal entries for fees and for a funded reserve account."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from provisioning.fees.account import accounts
from provisioning.fees.reserve import funded_balance, reserve_days, rule_on
from provisioning.fees.totals import fees_between, total_of
from provisioning.ledger import journal
from provisioning.ledger.journal import Entry, Role
from provisioning.ledger.models import Period
from provisioning.planning.rates import DayRates


def _position(day: date, currency: str) -> tuple[Decimal, Decimal]:
    """Fees receivable at the day's rates, and all receipts so far that settle a bill, at their own days' rates."""
    rates, found = DayRates(currency), accounts(day)
    receivable = sum((rates(account.owed, account.currency, day) for account in found), ZERO)
    return receivable, sum((account.applied_receipts(rates) for account in found), ZERO)


def _carried(period: Period, since: date) -> bool:
    """Whether the books held fees receivable when the period began."""
    return bool(Period.objects.closed().filter(end_date=since, accounting_basis="accrual").exists())


def fee_entries(period: Period, since: date) -> Iterator[Entry]:
    totals = total_of(fees_between(since, period.end_date, period.currency))
    accrual, carried = period.accounting_basis == "accrual", _carried(period, since)
    opening, applied_before = _position(since, period.currency) if accrual or carried else (ZERO, ZERO)
    if not accrual:
        yield Entry(_("Fees receivable taken off the books"), "fee_revenue", "fees_receivable", opening)
        yield Entry(_("Fees received"), "cash", "fee_revenue", totals.received)
        return
    closing, applied = _position(period.end_date, period.currency)
    applied -= applied_before
    moved = totals.billed + totals.penalties - totals.waived - applied
    for description, debit, credit, amount in (
        (_("Fees receivable brought onto the books"), "fees_receivable", "fee_revenue", ZERO if carried else opening),
        (_("Fees billed"), "fees_receivable", "fee_revenue", totals.billed),
        (_("Penalties on late fees"), "fees_receivable", "fee_penalties", totals.penalties),
        (_("Fees waived"), "fees_waived", "fees_receivable", totals.waived),
        (_("Fees received"), "cash", "fees_receivable", totals.received),
        (_("Fees received with no bill"), "fees_receivable", "fee_revenue", totals.received - applied),
        (_("Exchange differences on fees"), "fees_receivable", "exchange_differences", closing - opening - moved),
    ):
        yield Entry(description, debit, credit, amount)


def reserve_entries(period: Period, since: date) -> Iterator[Entry]:
    """Fees and calls pass through the treasury's cash, so the account's share of them is one transfer."""
    earning = [day for day in reserve_days(period.end_date, period.currency) if day.interest and day.date > since]
    interest = sum((day.interest for day in earning if (rule := rule_on(day.date)) and rule.funded), ZERO)
    change = funded_balance(period.end_date, period.currency) - funded_balance(since, period.currency)
    yield Entry(_("Interest on the reserve account"), "reserve_cash", "reserve_interest", interest)
    yield Entry(_("Net transfer with the reserve account"), "reserve_cash", "cash", change - interest)


def register() -> None:
    journal.add_accounts(
        Role("reserve_cash", "1150", _("Contingency reserve account")),
        Role("fees_receivable", "1350", _("Guarantee fees receivable")),
        Role("fee_revenue", "4210", _("Guarantee fee revenue")),
        Role("fee_penalties", "4220", _("Penalties on late fees")),
        Role("reserve_interest", "4230", _("Interest on the reserve account")),
        Role("fees_waived", "5290", _("Guarantee fees waived")),
    )
    journal.add_source("fees", fee_entries)
    journal.add_source("reserve", reserve_entries)
