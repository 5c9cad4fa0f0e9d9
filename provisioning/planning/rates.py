"""Amounts of many dates in one currency."""

from bisect import bisect_right
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.db.models import Min

from clregister.common.money import to_money
from clregister.reference.market import Market, MissingData
from clregister.reference.models import ExchangeRate


class DayRates:
    """Converts at the latest rate on or before each amount's own day. Days with the same rates share one query.

    An amount from before a currency's first rate takes that rate, so that old events do not bar every report.
    """

    def __init__(self, currency: str) -> None:
        self.currency = currency
        self._rates: dict[tuple[int, str], Decimal] = {}

    @cached_property
    def _changes(self) -> list[date]:
        return list(ExchangeRate.objects.order_by("date").values_list("date", flat=True).distinct())

    def _rate(self, currency: str, day: date) -> Decimal:
        try:
            return Market(day).quote(currency, self.currency).rate
        except MissingData:
            firsts = ExchangeRate.objects.order_by().values("currency", "base").annotate(first=Min("date"))
            for later in sorted({row["first"] for row in firsts if row["first"] > day}):
                with suppress(MissingData):
                    return Market(later).quote(currency, self.currency).rate
            raise

    def __call__(self, amount: Decimal, currency: str, day: date) -> Decimal:
        if currency == self.currency or not amount:
            return amount
        key = bisect_right(self._changes, day), currency
        if key not in self._rates:
            self._rates[key] = self._rate(currency, day)
        return to_money(amount * self._rates[key])
