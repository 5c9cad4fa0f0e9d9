"""The calls paid and the recoveries that fall to a period."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from django.db.models import Max, Q

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market, MissingData
from clregister.register.models import ENDINGS, PAYMENTS, Event, EventType
from provisioning.ledger._without_cash import losing_on_lending, settled_by, without_cash
from provisioning.ledger.models import Period


@dataclass
class Payments:
    """For one liability, in the period's currency, with `own` what was settled in the liability's.

    `without_cash` is debt that was assumed, or on-lending that was written off or left unpaid at its end.
    """

    paid: Decimal = ZERO
    own: Decimal = ZERO
    recovered: Decimal = ZERO
    full_calls: int = 0
    without_cash: Decimal = ZERO


class PeriodRates:
    """The rate of a day, or if there is none by then, of the period's end.

    A missing rate is an error, unless the period is closed already, when it could only bar its pages.
    """

    def __init__(self, period: Period) -> None:
        self.period, self._market = period, cache(Market)

    def __call__(self, currency: str, base: str, day: date) -> Decimal:
        try:
            return self._market(day).quote(currency, base).rate
        except MissingData:
            if day < self.period.end_date:
                return self(currency, base, self.period.end_date)
            if self.period.closed:
                return ZERO
            raise


def _closes(previous: Period | None, period: Period) -> list[Period]:
    """Every period that had closed once both of these had, in the order of closing. An open one comes last.

    Those that were withdrawn are among them, since they bore on the closes that were made meanwhile.
    """
    closed = Period.objects.exclude(status=Period.State.OPEN).select_related("run").order_by("closed_at", "end_date")
    if not period.closed:
        return [*closed, period]
    return list(closed.filter(closed_at__lte=max(p.closed_at for p in (previous, period) if p and p.closed_at)))


def _stood(earlier: Period, closing: Period) -> bool:
    """Whether a period had not been withdrawn by the time of a later close."""
    return earlier.withdrawn_at is None or (closing.closed_at is not None and closing.closed_at < earlier.withdrawn_at)


def _first_day(closes: list[Period]) -> date:
    return next(period for period in closes if _stood(period, closes[-1])).start_date


def books_begin(period: Period) -> date:
    """The first day of the first period to be closed and not withdrawn, which may be this one."""
    return _first_day(_closes(None, period))


def _takers(closes: list[Period], events: list[Event]) -> dict[int, Period]:
    """By the id of the event, the close that has posted it, after all of these.

    Each close takes those that its valuation knew of and that no period has. A restatement may also take them from
    the period after it, which is the only other one whose entries it corrects. A withdrawal gives up those it took.
    """
    if not events:
        return {}
    # Writers of the register queue, so ids follow the order of recording.
    known = AuditEntry.objects.filter(table=Event._meta.db_table).aggregate(
        **{f"by_{p.pk}": Max("record_id", filter=Q(at__lte=p.run.sealed_at), default=0) for p in closes}
    )
    takers: dict[int, Period] = {}
    for number, period in enumerate(closes):
        takers = {key: taker for key, taker in takers.items() if _stood(taker, period)}
        later = (p.end_date for p in closes[:number] if p.end_date > period.end_date and _stood(p, period))
        following = min(later, default=None)
        for event in events:
            sealed = event.date <= period.end_date and event.pk <= known[f"by_{period.pk}"]
            if sealed and (event.pk not in takers or takers[event.pk].end_date == following):
                takers[event.pk] = period
    return takers


def _events(previous: Period | None, period: Period) -> list[Event]:
    """Those from before the books began are history, whenever they are recorded."""
    closes = _closes(previous, period)
    wanted = Q(type__in=(*PAYMENTS, EventType.RECOVERY, EventType.DEBT_ASSUMED))
    if period.holds_assets:
        wanted |= losing_on_lending()
    paid = Event.objects.filter(wanted).exclude(liability=None)
    events = list(paid.filter(date__range=(_first_day(closes), period.end_date)).select_related("liability"))
    # A restatement also holds what the periods that it replaces took, unless it is being compared with them.
    own = {other for other in closes[: closes.index(period) + 1] if other.end_date == period.end_date}
    if previous and previous.pk == period.restates_id:
        own = {period}
    takers = _takers(closes, events)
    return [event for event in events if takers.get(event.pk) in own]


def unrated(previous: Period | None, period: Period) -> list[tuple[str, date]]:
    """The currencies and dates of its payments for which no exchange rate is recorded."""
    missing = []
    for currency, day in sorted({(event.currency, event.date) for event in _events(previous, period)}):
        try:
            Market(day).quote(currency, period.currency)
        except MissingData:
            missing.append((currency, day))
    return missing


def endings_in(previous: Period | None, period: Period) -> list[Event]:
    """The events that end a liability, and that fall to this period."""
    return [event for event in _events(previous, period) if event.type in ENDINGS]


def payments_between(previous: Period | None, period: Period) -> dict[int, Payments]:
    """By the id of the liability. An event that is recorded late falls to the first period valued after that."""
    rate = PeriodRates(period)
    found: dict[int, Payments] = defaultdict(Payments)
    for event in _events(previous, period):
        assert event.liability is not None
        key, sign = event.liability.pk, -1 if event.reverses_id else 1
        if event.type in (*PAYMENTS, EventType.RECOVERY):
            amount = sign * to_money(event.amount * rate(event.currency, period.currency, event.date))
            if event.type == EventType.RECOVERY:
                found[key].recovered += amount
                continue
            found[key].paid += amount
            own = event.amount * rate(event.currency, event.liability.currency, event.date)
        elif not (own := settled_by(event)):
            continue
        found[key].own += sign * own
        found[key].full_calls += sign * (event.type in ENDINGS)
    for key, amount in without_cash(previous, period, books_begin(period), rate).items():
        found[key].without_cash = amount
    return dict(found)
