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
from clregister.register.models import PAYMENTS, Event, EventType
from provisioning.ledger.models import Period


@dataclass
class Payments:
    """For one liability, in the period's currency, with `own` what was paid in the liability's."""

    paid: Decimal = ZERO
    own: Decimal = ZERO
    recovered: Decimal = ZERO
    full_calls: int = 0


def _closes(previous: Period | None, period: Period) -> list[Period]:
    """Every period that had closed once both of these had, in the order of closing. An open one comes last."""
    closed = Period.objects.filter(status=Period.State.CLOSED).select_related("run").order_by("closed_at", "end_date")
    if not period.closed:
        return [*closed, period]
    return list(closed.filter(closed_at__lte=max(p.closed_at for p in (previous, period) if p and p.closed_at)))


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
    paid = Event.objects.filter(type__in=(*PAYMENTS, EventType.RECOVERY)).exclude(liability=None)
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


def payments_between(previous: Period | None, period: Period) -> dict[int, Payments]:
    """By the id of the liability. An event that is recorded late falls to the first period valued after that.

    Each is converted at the rate of its date, or else of the period's end. A missing rate is an error, unless the
    period is closed already, when it could only bar its pages.
    """
    market = cache(Market)

    def rate(currency: str, base: str, day: date) -> Decimal:
        try:
            return market(day).quote(currency, base).rate
        except MissingData:
            if day < period.end_date:
                return rate(currency, base, period.end_date)
            if period.closed:
                return ZERO
            raise

    found: dict[int, Payments] = defaultdict(Payments)
    for event in _events(previous, period):
        assert event.liability is not None
        sign, payments = -1 if event.reverses_id else 1, found[event.liability.pk]
        amount = sign * to_money(event.amount * rate(event.currency, period.currency, event.date))
        if event.type == EventType.RECOVERY:
            payments.recovered += amount
            continue
        payments.paid += amount
        payments.own += sign * event.amount * rate(event.currency, event.liability.currency, event.date)
        payments.full_calls += sign * (event.type == EventType.FULL_CALL)
    return dict(found)
