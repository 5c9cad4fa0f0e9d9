"""Fees billed, waived and received between two dates, in one currency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from clregister.common.money import ZERO
from clregister.register.models import Event, EventType
from provisioning.fees.models import FeeEntry
from provisioning.planning.rates import DayRates

_COLUMN = {FeeEntry.Type.FEE: "billed", FeeEntry.Type.PENALTY: "penalties", FeeEntry.Type.WAIVER: "waived"}


@dataclass
class FeeTotals:
    billed: Decimal = ZERO
    penalties: Decimal = ZERO
    waived: Decimal = ZERO
    received: Decimal = ZERO

    def add(self, column: str, amount: Decimal) -> None:
        setattr(self, column, getattr(self, column) + amount)


def receipts(until: date) -> QuerySet[Event]:
    return Event.objects.in_force().filter(type=EventType.FEE, date__lte=until).order_by()


def fee_movements(after: date | None, until: date, currency: str) -> Iterator[tuple[int | None, date, str, Decimal]]:
    """Each one's liability, day, column and amount at that day's rate. A reversal is negative, on its own day.

    The earliest come first, so that a missing rate is asked for on the day that covers the rest.
    """
    rates, since = DayRates(currency), after or date.min
    common = ("liability_id", "date", "amount", "currency")
    entries = FeeEntry.objects.filter(date__gt=since, date__lte=until).order_by("date")
    for pk, day, amount, own, kind, reverses in entries.values_list(*common, "type", "reverses_id"):
        yield pk, day, _COLUMN[kind], rates(-amount if reverses else amount, own, day)
    for pk, day, amount, own in receipts(until).filter(date__gt=since).order_by("date").values_list(*common):
        yield pk, day, "received", rates(amount, own, day)


def fees_between(after: date | None, until: date, currency: str) -> dict[int | None, FeeTotals]:
    """By liability, for the days in (after, until]. None holds receipts that name only a beneficiary."""
    totals: dict[int | None, FeeTotals] = defaultdict(FeeTotals)
    for pk, _day, column, amount in fee_movements(after, until, currency):
        totals[pk].add(column, amount)
    return dict(totals)


def total_of(totals: Mapping[int | None, FeeTotals]) -> FeeTotals:
    parts: Iterable[FeeTotals] = totals.values()
    return FeeTotals(**{name: sum((getattr(part, name) for part in parts), ZERO) for name in vars(FeeTotals())})
