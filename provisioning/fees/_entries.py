"""A period's journal entries for fees.

Each close works out what every fee account should hold, at the period's start and at its end. Whatever the opening
figures differ from the journal is posted as "of earlier periods", so nothing is posted twice.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, Sum
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO
from clregister.register.kinds import codes_of
from clregister.register.models import Event, EventType
from provisioning.fees._positions import FeeBook, FeePosition, total, unearned_upfront
from provisioning.fees._upfront import upfront_fees
from provisioning.fees.account import accounts
from provisioning.fees.totals import FeeTotals, fees_between, total_of
from provisioning.ledger.journal import SURPLUS, Entry
from provisioning.ledger.models import JournalEntry, Period
from provisioning.planning.rates import DayRates

# The names of the two sources, which are stored with their entries.
FEES, IN_GUARANTEES = "fees", "upfront_fees"
_REVENUE, _RECEIVABLE, _ACCRUED = "fee_revenue", "fees_receivable", "fees_accrued"
_ADVANCE, _DEFERRED, _EXCHANGE = "fees_in_advance", "deferred_fees", "exchange_differences"


def posted(role: str, until: date, source: str | None = None) -> Decimal:
    """An account's debit balance in the journal, or the part of it that one source has posted."""
    sides = {side: Sum("amount", filter=Q(**{f"{side}_role": role}), default=ZERO) for side in ("debit", "credit")}
    sums = JournalEntry.objects.filter(Q(source=source) if source else Q(), date__lte=until).aggregate(**sides)
    return Decimal(sums["debit"] - sums["credit"])


def _recorded_late(period: Period, since: date) -> Decimal:
    """Receipts of closed periods, less reversals of them, that came to light after their fees were last posted."""
    closes, then = Period.objects.filter(status=Period.State.CLOSED), OuterRef("closed_at")
    # A restatement posts no fees while a later period is in force.
    later = Period.objects.filter(
        Q(withdrawn_at=None) | Q(withdrawn_at__gt=then), end_date__gt=since, closed_at__lt=then
    )
    before = closes.filter(~Exists(later), end_date=since).order_by("closed_at").last()
    if before is None:
        return ZERO
    recorded = AuditEntry.objects.filter(table=Event._meta.db_table, at__gt=before.closed_at).values("record_id")
    books = closes.order_by("end_date")[0].start_date, since
    late = Event.objects.filter(type=EventType.FEE, date__range=books, pk__in=recorded)
    rates, columns = DayRates(period.currency), ("reverses_id", "amount", "currency", "date")
    return sum((rates(*receipt) * (-1 if undone else 1) for undone, *receipt in late.values_list(*columns)), ZERO)


def _on_the_cash_basis(since: date, received: Decimal, late: Decimal) -> Iterator[Entry]:
    for description, role in (
        (_("Fees receivable taken off the books"), _RECEIVABLE),
        (_("Accrued fees taken off the books"), _ACCRUED),
        (_("Fees received in advance taken off the books"), _ADVANCE),
        (_("Deferred fees taken off the books"), _DEFERRED),
    ):
        yield Entry(description, _REVENUE, role, posted(role, since, FEES))
    yield Entry(_("Fees received in earlier periods"), "cash", _REVENUE, late)
    yield Entry(_("Fees received"), "cash", _REVENUE, received)


class _Accrued:
    """A period's entries on the accrual basis."""

    def __init__(self, period: Period, since: date) -> None:
        self.since, self.end, self.rates = since, period.end_date, DayRates(period.currency)
        self.is_first = not Period.objects.closed().filter(end_date__lte=since).exists()
        # Only a closed period shows that its last day has exchange rates.
        self.rate_day = self.end if self.is_first else since
        book, before, after = FeeBook(self.end), accounts(since), accounts(self.end)
        self.opening, self.closing = book.positions(since, before), book.positions(self.end, after)
        # The period's receipts that settle a bill, and earlier ones that have come to settle one.
        self.applied = sum(row.applied_receipts(self.rates) for row in after) - sum(
            (row.applied_receipts(self.rates) for row in before), ZERO
        )

    def _opening(self, name: str) -> Decimal:
        return total(self.opening, name, self.rates, self.since if name == "receivable" else self.rate_day)

    def _closing(self, name: str) -> Decimal:
        return total(self.closing, name, self.rates, self.end)

    def _change(self, name: str) -> Decimal:
        """The change in a balance, at the closing exchange rates."""
        return self._closing(name) - total(self.opening, name, self.rates, self.end)

    def _exchange(self, name: str) -> Decimal:
        return self._closing(name) - self._opening(name) - self._change(name)

    def owed(self, totals: FeeTotals, late: Decimal) -> Iterator[Entry]:
        """Bills and receipts pass through fees receivable. What it must not hold is moved out at the end."""
        held = {role: posted(role, self.since, FEES) for role in (_RECEIVABLE, _ACCRUED, _ADVANCE)}
        opening = self._opening("receivable") - self._opening("received_in_advance")
        closing = self._closing("receivable") - self._closing("received_in_advance")
        accrued, exchange = self._change("_unbilled"), self._exchange("accrued")
        settled = accrued - self._change("accrued")
        moved = totals.billed + totals.penalties - totals.waived - self.applied + settled
        missed = opening - held[_RECEIVABLE] - held[_ADVANCE] + late
        yield Entry(_("Fees received in earlier periods"), "cash", _RECEIVABLE, late)
        yield Entry(_("Fees of earlier periods"), _RECEIVABLE, _REVENUE, missed)
        yield Entry(_("Fees accrued in earlier periods"), _ACCRUED, _REVENUE, self._opening("accrued") - held[_ACCRUED])
        yield Entry(_("Fees billed"), _RECEIVABLE, _REVENUE, totals.billed)
        yield Entry(_("Change in fees accrued and not billed"), _ACCRUED, _REVENUE, accrued)
        yield Entry(_("Penalties on late fees"), _RECEIVABLE, "fee_penalties", totals.penalties)
        yield Entry(_("Fees waived"), "fees_waived", _RECEIVABLE, totals.waived)
        yield Entry(_("Fees received"), "cash", _RECEIVABLE, totals.received)
        yield Entry(_("Fees received with no bill"), _RECEIVABLE, _REVENUE, totals.received - self.applied)
        yield Entry(_("Receipts set against accrued fees"), _RECEIVABLE, _ACCRUED, settled)
        yield Entry(_("Exchange differences on fees"), _RECEIVABLE, _EXCHANGE, closing - opening - moved)
        yield Entry(_("Exchange differences on accrued fees"), _ACCRUED, _EXCHANGE, exchange)
        in_advance = self._closing("received_in_advance") + held[_ADVANCE]
        yield Entry(_("Change in fees received in advance"), _RECEIVABLE, _ADVANCE, in_advance)

    def _paid_before_the_books(self, position: FeePosition) -> Decimal:
        paid = max(position.unearned_upfront - position._upfront_unpaid, ZERO)
        return self.rates(paid, position.currency, self.rate_day)

    def deferred(self) -> Iterator[Entry]:
        """Revenue takes each bill whole, so the part for the days still to come is moved out of it."""
        names = "billed_in_advance", "unearned_upfront"
        # The books never held this cash as revenue, so their first year's revenue must not give it back.
        brought = sum(map(self._paid_before_the_books, self.opening), ZERO) if self.is_first else ZERO
        missed = sum(map(self._opening, names)) + posted(_DEFERRED, self.since, FEES) - brought
        yield Entry(_("Unearned up-front fees brought forward"), SURPLUS, _DEFERRED, brought)
        yield Entry(_("Unearned fees of earlier periods"), _REVENUE, _DEFERRED, missed)
        yield Entry(_("Change in fees billed in advance"), _REVENUE, _DEFERRED, self._change("billed_in_advance"))
        yield Entry(_("Change in unearned up-front fees"), _REVENUE, _DEFERRED, self._change("unearned_upfront"))
        yield Entry(
            _("Exchange differences on deferred fees"), _EXCHANGE, _DEFERRED, sum(map(self._exchange, names), ZERO)
        )


def fee_entries(period: Period, since: date) -> Iterator[Entry]:
    totals, late = total_of(fees_between(since, period.end_date, period.currency)), _recorded_late(period, since)
    if period.accounting_basis != "accrual":
        yield from _on_the_cash_basis(since, totals.received, late)
        return
    accrued = _Accrued(period, since)
    yield from accrued.owed(totals, late)
    yield from accrued.deferred()


def _in_guarantees(period: Period | None, closing_day: date) -> tuple[Decimal, Decimal]:
    """The unearned fees that a period's guarantees are carried at, and their gain by the rates of a later day."""
    if period is None or period.accounting_basis != "accrual":
        return ZERO, ZERO
    lines = period.lines.filter(standard="ipsas_41", unearned_fee__gt=0)
    booked = dict(
        lines.exclude(kind__in=codes_of(lambda kind: kind.is_asset)).values_list("liability_id", "unearned_fee")
    )
    if not booked:
        return ZERO, ZERO
    day, rates, carried, gain = period.end_date, DayRates(period.currency), ZERO, ZERO
    found = {account.liability: account for account in accounts(day)}
    for pk, fee in upfront_fees().items():
        if pk in booked:
            unearned, currency = unearned_upfront(fee, found.get(pk), day), fee.liability.currency
            carried += min(rates(unearned, currency, day), booked[pk])
            gain += rates(unearned, currency, closing_day) - rates(unearned, currency, day)
    return carried, gain


def guarantee_entries(period: Period, since: date) -> Iterator[Entry]:
    """Under IPSAS 41 a guarantee's own liability holds its unearned fee, and the ledger has charged that as an expense.

    Moving the fee out of deferred revenue leaves as an expense only the loss above it.
    """
    carried = _in_guarantees(period, period.end_date)[0]
    exchange = _in_guarantees(Period.objects.closed().filter(end_date=since).first(), period.end_date)[1]
    change = carried - posted(_DEFERRED, since, IN_GUARANTEES) - exchange
    yield Entry(_("Change in up-front fees carried in the guarantees"), _DEFERRED, "provision_expense", change)
    yield Entry(_("Exchange differences on up-front fees in the guarantees"), _DEFERRED, _EXCHANGE, exchange)
