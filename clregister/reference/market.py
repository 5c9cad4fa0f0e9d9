"""The rates and curves that hold on a date."""

from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from clregister.common.dates import year_of
from clregister.common.errors import Conflict
from clregister.reference.models import DiscountCurve, ExchangeRate, IndexCurve, NationalFigure


class MissingData(Conflict):
    """A rate or curve that the work needs is not recorded."""


class Quote(NamedTuple):
    """A rate and its date. One crossed `via` a third currency is as old as its older leg."""

    rate: Decimal
    date: date
    via: str = ""


class Market:
    """The latest data on or before `as_of`. `index_rise` is points added to floating rates that are not yet set."""

    def __init__(self, as_of: date, index_rise: Decimal = Decimal(0)) -> None:
        self.as_of, self.index_rise = as_of, index_rise

    @cached_property
    def _quotes(self) -> dict[str, dict[str, Quote]]:
        rows = ExchangeRate.objects.filter(date__lte=self.as_of)
        latest = list(rows.order_by("currency", "base", "-date").distinct("currency", "base"))
        quotes: dict[str, dict[str, Quote]] = defaultdict(dict)
        for row in latest:
            quotes[row.currency][row.base] = Quote(row.rate, row.date)
        for row in latest:
            direct = quotes[row.base].get(row.currency)
            if direct is None or direct.date < row.date:
                quotes[row.base][row.currency] = Quote(1 / row.rate, row.date)
        return quotes

    def quote(self, currency: str, base: str) -> Quote:
        """Units of `base` for one of `currency`: the most recent of the direct, inverse and crossed rates."""
        if currency == base:
            return Quote(Decimal(1), self.as_of)
        legs = self._quotes[currency]
        routes = [legs[base]] if base in legs else []
        for via, first in sorted(legs.items()):
            if second := self._quotes[via].get(base):
                routes.append(Quote(first.rate * second.rate, min(first.date, second.date), via))
        if not routes:
            raise MissingData(
                _("There is no exchange rate from %(currency)s to %(base)s on or before %(date)s.")
                % {"currency": currency, "base": base, "date": self.as_of}
            )
        return max(routes, key=lambda route: route.date)

    def rates_to(self, base: str) -> dict[str, Decimal]:
        """The rate of every other currency that has one."""
        rates = {}
        for currency in sorted(self._quotes.keys() - {base}):
            with suppress(MissingData):
                rates[currency] = self.quote(currency, base).rate
        return rates

    @cached_property
    def curves(self) -> dict[str, DiscountCurve]:
        rows = DiscountCurve.objects.filter(date__lte=self.as_of).order_by("currency", "-date")
        return {curve.currency: curve for curve in rows.distinct("currency")}

    @cached_property
    def _indexes(self) -> dict[str, list[IndexCurve]]:
        """Each index's curves, oldest first."""
        curves = defaultdict(list)
        for curve in IndexCurve.objects.filter(date__lte=self.as_of).order_by("date"):
            curves[curve.index].append(curve)
        return dict(curves)

    def index_percent(self, index: str, reset: date) -> Decimal:
        """A floating index for the interest period that starts on `reset`, from the curve that held on that day."""
        curves = self._indexes.get(index)
        if curves is None:
            raise MissingData(
                _("There is no curve for the index %(index)s on or before %(date)s.")
                % {"index": index, "date": self.as_of}
            )
        curve = curves[max(bisect_right(curves, reset, key=lambda curve: curve.date) - 1, 0)]
        # A period that starts on an anniversary of the curve runs in the year after it.
        year = year_of(curve.date, date.fromordinal(reset.toordinal() + 1))
        rate: Decimal = curve.rate_percent[min(max(year, 1), len(curve.rate_percent)) - 1]
        return rate + self.index_rise if reset >= self.as_of else rate

    def index_or_nil(self, index: str, reset: date) -> Decimal:
        """For questions about principal alone, which an index moves only in an annuity."""
        return self.index_percent(index, reset) if index in self._indexes else Decimal(0)

    def national(self, currency: str) -> dict[str, NationalFigure]:
        rows = NationalFigure.objects.filter(date__lte=self.as_of, currency=currency).order_by("series", "-date")
        return {figure.series: figure for figure in rows.distinct("series")}
