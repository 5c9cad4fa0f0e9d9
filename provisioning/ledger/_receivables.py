"""The receivables that a period holds: which calls are on its books, and each one's balance and allowance."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from clregister.common.money import ZERO, to_money
from clregister.register import dated
from clregister.register.models import Event, EventType, Liability, Party
from clregister.register.receivables import Receivable, debtor_of, receivables_on
from provisioning.ledger._without_cash import known_to
from provisioning.ledger.models import BookedReceivable, Confirmation, Period
from provisioning.ledger.payments import PeriodRates, books_begin

_IN_FULL = Decimal(100)


def _known_to(period: Period, as_of: date) -> list[Receivable]:
    return receivables_on(as_of, events=known_to(period))


def _is_seen(call: Event, begin: date) -> bool:
    """Whether the journal posts its payment."""
    return call.liability_id is not None and call.date >= begin


def unseen_receivables(day: date, party: Party | None = None) -> list[Receivable]:
    """Those that only a confirmation puts on the books. Until a period has closed, any call may be one."""
    first = Period.objects.filter(status=Period.State.CLOSED).order_by("closed_at", "end_date").first()
    return [one for one in receivables_on(day, party) if not (first and _is_seen(one.call, first.start_date))]


class _Books:
    def __init__(self, period: Period, previous: Period | None) -> None:
        self.period, self.begin, self.rates = period, books_begin(period), PeriodRates(period)
        # A payment keeps the rate at which it was first posted, even if a better one is recorded later.
        kept = previous.receivables.values_list("payment_rates", flat=True) if previous else ()
        self._posted_at = {int(key): Decimal(rate) for rates in kept for key, rate in rates.items()}
        self._lgds: dict[tuple[int, date], Decimal] = {}

    @cached_property
    def _confirmed(self) -> dict[int, Decimal]:
        """By call, the allowance of the latest confirmation that covers it."""
        rows = Confirmation.objects.filter(effective_date__lte=self.period.end_date).order_by("effective_date", "pk")
        return {call: row.allowance_percent for row in rows for call in row.calls}

    def is_confirmed(self, call: Event) -> bool:
        return not _is_seen(call, self.begin) and call.pk in self._confirmed

    def holds(self, call: Event) -> bool:
        return _is_seen(call, self.begin) or call.pk in self._confirmed

    def _lgd(self, liability: Liability, day: date) -> Decimal:
        if (liability.pk, day) not in self._lgds:
            self._lgds[liability.pk, day] = dated.values_on(liability, day)["risk"].get("lgd_percent", _IN_FULL)
        return self._lgds[liability.pk, day]

    def _converted(self, amount: Decimal, event: Event) -> Decimal:
        if event.pk not in self._posted_at:
            self._posted_at[event.pk] = self.rates(event.currency, self.period.currency, event.date)
        return to_money(amount * self._posted_at[event.pk])

    def row(self, one: Receivable, *, brought_forward: bool = False) -> BookedReceivable:
        call, liability, confirmed = one.call, one.call.liability, self.is_confirmed(one.call)
        percent = self._lgd(liability, one.as_of) if liability and not confirmed else self._confirmed[call.pk]
        rate, written_off = self.rates(call.currency, self.period.currency, one.as_of), ZERO
        recoveries: dict[str, Decimal] = defaultdict(lambda: ZERO)
        for part in one.settlements:
            amount, named = self._converted(part.amount, part.event), part.event.liability
            if part.event.type == EventType.RECOVERY:
                recoveries[named.kind if named else ""] += amount
            else:
                written_off += amount
        balance, paid = to_money(one.owed * rate), self._converted(one.paid, call)
        events = [call, *(part.event for part in one.settlements)] if call.currency != self.period.currency else []
        return BookedReceivable(
            period=self.period,
            call_id=call.pk,
            brought_forward=brought_forward,
            confirmed=confirmed,
            liability=liability,
            reference=liability.reference if liability else call.reference,
            kind=liability.kind if liability else "",
            beneficiary=debtor_of(call).name,
            paid_on=call.date,
            currency=call.currency,
            own_balance=one.owed,
            own_interest=one.interest,
            rate=rate,
            balance=balance,
            allowance=to_money(balance * percent / 100),
            allowance_percent=percent,
            paid=paid,
            payment_rates={event.pk: str(self._posted_at[event.pk]) for event in events},
            written_off=written_off,
            recoveries={kind: str(amount) for kind, amount in recoveries.items()},
        )


def _rows(period: Period, previous: Period | None) -> Iterator[BookedReceivable]:
    books = _Books(period, previous)
    closing = [one for one in _known_to(period, period.end_date) if books.holds(one.call)]
    yield from map(books.row, closing)
    if previous and not previous.holds_assets:
        earlier = (one for one in _known_to(previous, previous.end_date) if _is_seen(one.call, books.begin))
        yield from (books.row(one, brought_forward=True) for one in earlier)
    held = set(previous.receivables.values_list("call_id", flat=True)) if previous else set()
    if coming := {one.call.pk for one in closing if books.is_confirmed(one.call)} - held:
        since = previous.end_date if previous else period.start_date - timedelta(days=1)
        yield from (books.row(one, brought_forward=True) for one in _known_to(period, since) if one.call.pk in coming)


def book_receivables(period: Period, previous: Period | None) -> None:
    """Store an open period's receivables, in place of any that it has."""
    period.receivables.all().delete()
    if period.holds_assets:
        BookedReceivable.objects.bulk_create(_rows(period, previous), batch_size=2000)


def unconfirmed(period: Period) -> list[Receivable]:
    """What is owed at its end, but is not on its books for want of a confirmation."""
    held, begin = set(period.receivables.values_list("call_id", flat=True)), books_begin(period)
    owed = (one for one in receivables_on(period.end_date) if one.owed and one.call.pk not in held)
    return [one for one in owed if not _is_seen(one.call, begin)]
