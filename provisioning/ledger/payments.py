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
from clregister.register.endings import left_by
from clregister.register.kinds import KINDS, codes_of
from clregister.register.models import ENDINGS, PAYMENTS, Event, EventType
from clregister.register.receivables import against_calls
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
        wanted |= Q(type__in=(*ENDINGS, EventType.WRITE_OFF), liability__kind__in=codes_of(lambda kind: kind.is_asset))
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


def _without_cash(event: Event, period: Period) -> Decimal:
    """In the liability's currency."""
    if event.type == EventType.DEBT_ASSUMED:
        return event.amount or ZERO
    if event.type == EventType.WRITE_OFF:
        return (event.amount or ZERO) - against_calls(event)
    is_lost = period.holds_assets and event.type in ENDINGS and event.liability and KINDS[event.liability.kind].is_asset
    return left_by(event) if is_lost else ZERO


def payments_between(previous: Period | None, period: Period) -> dict[int, Payments]:
    """By the id of the liability. An event that is recorded late falls to the first period valued after that."""
    rate = PeriodRates(period)
    found: dict[int, Payments] = defaultdict(Payments)
    for event in _events(previous, period):
        assert event.liability is not None
        own, lost = event.liability.currency, _without_cash(event, period)
        in_cash = event.type in (*PAYMENTS, EventType.RECOVERY)
        if not (in_cash or lost):
            continue
        sign, payments = -1 if event.reverses_id else 1, found[event.liability.pk]
        if lost:
            payments.without_cash += sign * to_money(lost * rate(own, period.currency, event.date))
            payments.own += sign * lost
        payments.full_calls += sign * (event.type in ENDINGS)
        if not in_cash:
            continue
        amount = sign * to_money(event.amount * rate(event.currency, period.currency, event.date))
        if event.type == EventType.RECOVERY:
            payments.recovered += amount
        else:
            payments.paid += amount
            payments.own += sign * event.amount * rate(event.currency, own, event.date)
    return dict(found)
