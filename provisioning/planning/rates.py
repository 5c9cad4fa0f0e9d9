"""Amounts of many dates in one currency."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import cached_property

from clregister.common.money import to_money
from clregister.reference.market import Market
from clregister.reference.models import ExchangeRate


class DayRates:
    """Converts at the latest rate on or before each amount's own day. Days with the same rates share one query.

    An amount from before its currency's first rate is an error that names the currency and the day.
    """

    def __init__(self, currency: str) -> None:
        self.currency = currency
        self._rates: dict[tuple[int, str], Decimal] = {}

    @cached_property
    def _changes(self) -> list[date]:
        return list(ExchangeRate.objects.order_by("date").values_list("date", flat=True).distinct())

    def __call__(self, amount: Decimal, currency: str, day: date) -> Decimal:
        if currency == self.currency or not amount:
            return amount
        key = bisect_right(self._changes, day), currency
        if key not in self._rates:
            self._rates[key] = Market(day).quote(currency, self.currency).rate
        return to_money(amount * self._rates[key])
