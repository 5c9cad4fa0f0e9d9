"""The calls paid and the recoveries that fall to a period."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Max, Q

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market, MissingData
from clregister.register.models import RECEIVABLE, Event, EventType
from provisioning.ledger.models import Period


@dataclass
class Payments:
    """For one liability, in the period's currency, with `own` what was paid in the liability's."""

    paid: Decimal = ZERO
    own: Decimal = ZERO
    recovered: Decimal = ZERO
    full_calls: int = 0


def _sealed_in(period: Period) -> Q:
    """The events that its valuation knew of. Writers of the register queue, so ids follow the order of recording."""
    recorded = AuditEntry.objects.filter(table=Event._meta.db_table, at__lte=period.run.sealed_at)
    return Q(date__lte=period.end_date, pk__lte=recorded.aggregate(last=Max("record_id", default=0))["last"])


def _counted_by(period: Period) -> Q:
    """A restatement is valued after the periods that follow it, so it may have taken up what they never saw."""
    counted = _sealed_in(period)
    for restated in Period.objects.closed().filter(end_date__lt=period.end_date).exclude(restates=None):
        counted |= _sealed_in(restated)
    return counted


def payments_between(previous: Period | None, period: Period) -> dict[int, Payments]:
    """By the id of the liability. An event that is recorded late falls to the first period valued after that.

    Each is converted at the rate of its date, or else of the period's end. A missing rate is an error, unless the
    period is closed already, when it could only bar its pages.
    """
    events: Any = Event.objects.filter(type__in=(*RECEIVABLE, EventType.RECOVERY)).exclude(liability=None)
    events = events.filter(_counted_by(period)).select_related("liability")
    events = events.exclude(_counted_by(previous)) if previous else events.filter(date__gte=period.start_date)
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
    for event in events:
        sign, payments = -1 if event.reverses_id else 1, found[event.liability_id]
        amount = sign * to_money(event.amount * rate(event.currency, period.currency, event.date))
        if event.type == EventType.RECOVERY:
            payments.recovered += amount
            continue
        payments.paid += amount
        payments.own += sign * event.amount * rate(event.currency, event.liability.currency, event.date)
        payments.full_calls += sign * (event.type == EventType.FULL_CALL)
    return dict(found)
