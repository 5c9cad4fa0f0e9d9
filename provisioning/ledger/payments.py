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
    """Every period that had closed once both of these had, in the order of closing. An open one comes last."""
    closed = Period.objects.filter(status=Period.State.CLOSED).select_related("run").order_by("closed_at", "end_date")
    if not period.closed:
        return [*closed, period]
    return list(closed.filter(closed_at__lte=max(p.closed_at for p in (previous, period) if p and p.closed_at)))


def books_begin(period: Period) -> date:
    """The first day of the first period to be closed, which may be this one."""
    return _closes(None, period)[0].start_date


def _taken_by(closes: list[Period], events: list[Event], day: date) -> set[int]:
    """The ids of the events that stand on the period of this date after these closes.

    Each close takes those that its valuation knew of and that no period has. A restatement may also take them from
    the period after it, which is the only other one whose entries it corrects.
    """
    if not (closes and events):
        return set()
    # Writers of the register queue, so ids follow the order of recording.
    known = AuditEntry.objects.filter(table=Event._meta.db_table).aggregate(
        **{f"by_{p.pk}": Max("record_id", filter=Q(at__lte=p.run.sealed_at), default=0) for p in closes}
    )
    owners: dict[int, date] = {}
    for number, period in enumerate(closes):
        following = min((p.end_date for p in closes[:number] if p.end_date > period.end_date), default=None)
        for event in events:
            sealed = event.date <= period.end_date and event.pk <= known[f"by_{period.pk}"]
            if sealed and owners.get(event.pk) in (None, following):
                owners[event.pk] = period.end_date
    return {key for key, owner in owners.items() if owner == day}


def _events(previous: Period | None, period: Period) -> list[Event]:
    """Those from before the books began are history, whenever they are recorded."""
    closes = _closes(previous, period)
    wanted = Q(type__in=(*PAYMENTS, EventType.RECOVERY, EventType.DEBT_ASSUMED))
    if period.holds_assets:
        wanted |= losing_on_lending()
    paid = Event.objects.filter(wanted).exclude(liability=None)
    events = list(paid.filter(date__range=(closes[0].start_date, period.end_date)).select_related("liability"))
    taken = _taken_by(closes, events, period.end_date)
    if previous and previous.pk == period.restates_id:
        taken -= _taken_by(closes[: closes.index(period)], events, period.end_date)
    return [event for event in events if event.pk in taken]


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
