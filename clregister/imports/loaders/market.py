"""Imports of exchange rates, curves and grades."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import ClassVar

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS
from clregister.common.errors import Invalid
from clregister.common.schema import Schema, Values
from clregister.common.spelling import SpellingError, parse_currency
from clregister.imports.loaders.base import RecordsLoader
from clregister.imports.reader import Column, Row
from clregister.reference import services
from clregister.risk.services import ratings


class QuotationSchema(Schema):
    quotation = fields.Choice(
        _("Quotation"),
        _("in_base: units of the base for one of the currency. per_base: units of the currency for one of the base."),
        choices=[("in_base", _("In base")), ("per_base", _("Per base"))],
        default="in_base",
    )


class RateLoader(RecordsLoader):
    """A row for each rate, or a row for each date with a column for each currency."""

    kind = "exchange_rates"
    label = _("Exchange rates")
    destination = "rates"
    required = ("date",)
    records = services.exchange_rates

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return {**super().specs(), **dict(QuotationSchema.leaves())}

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        try:
            return Column(parse_currency(heading), "number") if re.fullmatch("[A-Za-z]{3}", heading.strip()) else None
        except SpellingError:
            return None

    def entries(self, rows: Sequence[Row]) -> list[tuple[Row, Values]]:
        currencies = [name for name in self.report.table.matched if name not in self.specs()]
        wide = bool(currencies) and "rate" not in self.report.table.matched
        assumed = self._conventions(currencies, rows) if wide else {}
        if assumed is None:
            return []
        entries, start = [], self.records.start()
        for row in rows:
            with self.report.row(row.number, row.failed):
                given = {name: value for name, value in row.values.items() if value is not None}
                values: Values = start | assumed | given
                per_base = QuotationSchema.clean({"quotation": values.get("quotation")})["quotation"] == "per_base"
                quotes = [(values.get("currency"), values.get("rate"))]
                if wide:
                    quotes = [(code, values[code]) for code in currencies if code in values and code != values["base"]]
                for currency, rate in quotes:
                    pair = (values["base"], currency) if per_base else (currency, values["base"])
                    if rate is not None and row.scale != 1:
                        # The rate is for, or in, a round number of units such as 100 yen.
                        rate = rate * row.scale if per_base else rate / row.scale
                    entries.append(
                        (
                            row,
                            {"date": values.get("date"), "currency": pair[0], "base": pair[1], "rate": rate},
                        )
                    )
        return entries

    def _conventions(self, currencies: list[str], rows: Sequence[Row]) -> Values | None:
        """A column for each currency does not say which way round it is quoted, so the mapping must."""
        if all(row.values.get("quotation") for row in rows):
            return {}
        if currencies[:3] == ["USD", "JPY", "BGN"] and "EUR" not in currencies:
            self.report.warn(None, None, str(_("Read as the European Central Bank's file: units for one euro.")))
            return {"base": "EUR", "quotation": "per_base"}
        message = _(
            "With a column for each currency, say which way the rates go. Set the constant “quotation” to in_base "
            "(units of the base for one of the currency) or per_base, and “base” if it is not the reporting currency."
        )
        self.report.error(None, "quotation", str(message))
        return None


class CurveLoader(RecordsLoader):
    """A row for each curve with its rates in one cell, or a row for each point with its `year`."""

    rates_field: ClassVar[str]

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        year = fields.Integer(
            _("Year"),
            _("With a row for each point. Years that are left out are interpolated."),
            least=1,
            most=MAX_YEARS,
            synonyms=["years", "tenor", "term"],
        )
        return {**super().specs(), "year": year}

    def entries(self, rows: Sequence[Row]) -> list[tuple[Row, Values]]:
        entries = []
        firsts: dict[Hashable, tuple[Row, Values]] = {}
        curves: dict[Hashable, dict[int, Decimal]] = defaultdict(dict)
        for row in rows:
            values: Values = dict(row.values)
            year, rates = values.pop("year", None), values.get(self.rates_field)
            if year is None or not rates:
                entries.append((row, values))
                continue
            with self.report.row(row.number, row.failed):
                if len(rates) > 1 or not 1 <= year <= MAX_YEARS:
                    raise Invalid.at(
                        "year",
                        _("A point has one rate, and a year from 1 to %(most)d.") % {"most": MAX_YEARS},
                    )
                key = tuple(str(values.get(name)).upper() for name in self.records.unique)
                self.once((key, year), row.number, "year")
                firsts.setdefault(key, (row, values))
                curves[key][year] = rates[0]
        return entries + [
            (row, values | {self.rates_field: _filled(curves[key])}) for key, (row, values) in firsts.items()
        ]


def _filled(points: Mapping[int, Decimal]) -> list[Decimal]:
    """A rate for every year up to the last: flat before the first point, and straight between points."""
    rates = []
    for year in range(1, max(points) + 1):
        after = min(known for known in points if known >= year)
        before = max((known for known in points if known <= year), default=after)
        slope = (points[after] - points[before]) / (after - before) if after > before else 0
        rates.append(points[before] + slope * (year - before))
    return rates


class DiscountCurveLoader(CurveLoader):
    kind = "discount_curves"
    label = _("Discount curves")
    destination = "curves"
    required = ("date", "currency", "spot_percent")
    records = services.discount_curves
    rates_field = "spot_percent"


class IndexCurveLoader(CurveLoader):
    kind = "index_curves"
    label = _("Floating-rate indexes")
    destination = "indexes"
    required = ("date", "index", "rate_percent")
    records = services.index_curves
    rates_field = "rate_percent"


class RatingLoader(RecordsLoader):
    kind = "ratings"
    label = _("Grades")
    destination = "ratings"
    required = ("beneficiary", "grade", "effective_date")
    records = ratings
