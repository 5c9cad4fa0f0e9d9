"""A period's journal entries for fees and for a funded reserve account."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Min, Q, Sum
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO
from clregister.register.models import Event, EventType
from provisioning.fees.account import accounts
from provisioning.fees.models import FeeEntry
from provisioning.fees.reserve import funded_balance, reserve_days, rule_on
from provisioning.fees.totals import fees_between, total_of
from provisioning.ledger import journal
from provisioning.ledger.journal import Entry, Role
from provisioning.ledger.models import JournalEntry, Period
from provisioning.planning.rates import DayRates


def _position(day: date, currency: str) -> tuple[Decimal, Decimal]:
    """Fees receivable at the day's rates, and all receipts so far that settle a bill, at their own days' rates."""
    if not FeeEntry.objects.filter(date__lte=day).exists():
        return ZERO, ZERO
    rates, found = DayRates(currency), accounts(day)
    receivable = sum((rates(account.owed, account.currency, day) for account in found), ZERO)
    return receivable, sum((account.applied_receipts(rates) for account in found), ZERO)


def _posted(role: str, until: date) -> Decimal:
    """An account's debit balance in the journal."""
    sides = {side: Sum("amount", filter=Q(**{f"{side}_role": role}), default=ZERO) for side in ("debit", "credit")}
    sums = JournalEntry.objects.filter(date__lte=until).aggregate(**sides)
    return Decimal(sums["debit"] - sums["credit"])


def _recorded_late(period: Period, since: date) -> Decimal:
    """Receipts of closed periods, less reversals of them, that came to light after the last of those closed."""
    closes = Period.objects.exclude(closed_at=None)
    own = closes.filter(end_date=period.end_date).exclude(pk=period.pk).aggregate(at=Min("closed_at"))["at"]
    before = closes.filter(end_date=since, closed_at__lte=own or timezone.now()).order_by("closed_at").last()
    if before is None:
        return ZERO
    recorded = AuditEntry.objects.filter(table=Event._meta.db_table, at__gt=before.closed_at).values("record_id")
    books = closes.order_by("end_date")[0].start_date, since
    late = Event.objects.filter(type=EventType.FEE, date__range=books, pk__in=recorded)
    rates, columns = DayRates(period.currency), ("reverses_id", "amount", "currency", "date")
    return sum((rates(*receipt) * (-1 if undone else 1) for undone, *receipt in late.values_list(*columns)), ZERO)


def _fee_entries(period: Period, since: date) -> Iterator[Entry]:
    totals, late = total_of(fees_between(since, period.end_date, period.currency)), _recorded_late(period, since)
    carried = _posted("fees_receivable", since)
    if period.accounting_basis != "accrual":
        yield Entry(_("Fees receivable taken off the books"), "fee_revenue", "fees_receivable", carried)
        yield Entry(_("Fees received in earlier periods"), "cash", "fee_revenue", late)
        yield Entry(_("Fees received"), "cash", "fee_revenue", totals.received)
        return
    (opening, before), (closing, so_far) = (_position(day, period.currency) for day in (since, period.end_date))
    applied = so_far - before
    moved = totals.billed + totals.penalties - totals.waived - applied
    yield Entry(_("Fees received in earlier periods"), "cash", "fees_receivable", late)
    yield Entry(_("Fees of earlier periods"), "fees_receivable", "fee_revenue", opening - carried + late)
    yield Entry(_("Fees billed"), "fees_receivable", "fee_revenue", totals.billed)
    yield Entry(_("Penalties on late fees"), "fees_receivable", "fee_penalties", totals.penalties)
    yield Entry(_("Fees waived"), "fees_waived", "fees_receivable", totals.waived)
    yield Entry(_("Fees received"), "cash", "fees_receivable", totals.received)
    yield Entry(_("Fees received with no bill"), "fees_receivable", "fee_revenue", totals.received - applied)
    yield Entry(_("Exchange differences on fees"), "fees_receivable", "exchange_differences", closing - opening - moved)


def _reserve_entries(period: Period, since: date) -> Iterator[Entry]:
    """Fees and calls pass through the treasury's cash, so the account's share of them is one transfer."""
    earning = [day for day in reserve_days(period.end_date, period.currency) if day.interest and day.date > since]
    interest = sum((day.interest for day in earning if (rule := rule_on(day.date)) and rule.funded), ZERO)
    change = funded_balance(period.end_date, period.currency) - _posted("reserve_cash", since)
    yield Entry(_("Interest on the reserve account"), "reserve_cash", "reserve_interest", interest)
    yield Entry(_("Net transfer with the reserve account"), "reserve_cash", "cash", change - interest)


def _add_source(name: str, source: journal.Source) -> None:
    def entries(period: Period, since: date) -> Iterable[Entry]:
        if not Period.objects.closed().filter(end_date__gt=period.end_date).exists():
            return source(period, since)
        # Later periods take up whatever has come to light, so restating this one must not post it again.
        standing = JournalEntry.objects.filter(date=period.end_date, source=name, reverses=None, reversal=None)
        return [Entry(*row) for row in standing.values_list("description", "debit_role", "credit_role", "amount")]

    journal.add_source(name, entries)


def register() -> None:
    journal.add_accounts(
        Role("reserve_cash", "1150", _("Contingency reserve account")),
        Role("fees_receivable", "1350", _("Guarantee fees receivable")),
        Role("fee_revenue", "4210", _("Guarantee fee revenue")),
        Role("fee_penalties", "4220", _("Penalties on late fees")),
        Role("reserve_interest", "4230", _("Interest on the reserve account")),
        Role("fees_waived", "5290", _("Guarantee fees waived")),
    )
    _add_source("fees", _fee_entries)
    _add_source("reserve", _reserve_entries)
