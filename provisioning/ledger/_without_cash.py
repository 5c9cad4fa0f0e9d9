"""Debt that the government assumed, and on-lending that it wrote off or left unpaid at its end.

What an ending loses can change when an earlier repayment comes to light. So each period works out all that has been
settled this way so far, and posts the difference from what the periods before it posted.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from operator import or_

from django.db.models import Max, Q, QuerySet, Sum

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO, to_money
from clregister.register.endings import left_by
from clregister.register.kinds import codes_of
from clregister.register.models import ENDINGS, Event, EventType
from clregister.register.receivables import against_calls
from provisioning.ledger.models import Period, Shift


def known_to(period: Period) -> QuerySet[Event]:
    """The events up to its end that were in force when its valuation was made."""
    recorded = AuditEntry.objects.filter(table=Event._meta.db_table, at__lte=period.run.sealed_at)
    last = recorded.aggregate(last=Max("record_id", default=0))["last"]
    standing = Q(reversal=None) | Q(reversal__gt=last)
    return Event.objects.filter(standing, pk__lte=last, reverses=None, date__lte=period.end_date)


def losing_on_lending() -> Q:
    return Q(type__in=(*ENDINGS, EventType.WRITE_OFF), liability__kind__in=codes_of(lambda kind: kind.is_asset))


def settled_by(event: Event) -> Decimal:
    """What one such event settled without cash, in the liability's currency."""
    if event.type == EventType.DEBT_ASSUMED:
        return event.amount or ZERO
    return (event.amount or ZERO) - against_calls(event) if event.type == EventType.WRITE_OFF else left_by(event)


def without_cash(
    previous: Period | None, period: Period, begin: date, rate: Callable[[str, str, date], Decimal]
) -> dict[int, Decimal]:
    """By liability, in the period's currency. `begin` is the first day of the books."""
    if not period.holds_assets:
        return {}
    chain = [*Period.objects.closed().filter(end_date__lt=previous.end_date).reverse(), previous] if previous else []
    lost = losing_on_lending()
    if without := [earlier for earlier in chain if not earlier.holds_assets]:
        # Books that held no assets have already taken those loans off, in their own way.
        lost &= ~Q(pk__in=known_to(without[-1]).values("pk"))
    events = known_to(period).filter(lost | Q(type=EventType.DEBT_ASSUMED), date__gte=begin)
    found: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for event in events.select_related("liability"):
        if event.liability and (amount := settled_by(event)):
            found[event.liability.pk] += to_money(amount * rate(event.liability.currency, period.currency, event.date))
    steps = [Q(explanation__previous=a, explanation__period=b) for a, b in pairwise([None, *chain])]
    posted = Shift.objects.filter(reduce(or_, steps, Q(pk=None))).exclude(without_cash=0)
    if without:
        # Nor is a loss that was posted before such a period taken back.
        since = Q(explanation__period__end_date__gt=without[-1].end_date)
        posted = posted.filter(since | ~Q(kind__in=codes_of(lambda kind: kind.is_asset)))
    for key, amount in posted.values_list("liability_id").annotate(amount=Sum("without_cash")).order_by():
        found[key] -= amount
    return {key: amount for key, amount in found.items() if amount}
