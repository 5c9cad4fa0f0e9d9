"""Imports of exchange rates, curves and grades."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import ClassVar

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS
from clregister.common.errors import Invalid
from clregister.common.schema import Schema, Values
from clregister.common.spelling import SpellingError, parse_currency
from clregister.imports.loaders._codes import units_in, without_units
from clregister.imports.loaders._layouts import CurveShaper, RateShaper
from clregister.imports.loaders.base import RecordsLoader
from clregister.imports.reader import Column, Row
from clregister.reference import services
from clregister.risk.services import ratings

_ROUND = re.compile("10*")


class QuotationSchema(Schema):
    quotation = fields.Choice(
        _("Quotation"),
        _("in_base: units of the base for one of the currency. per_base: units of the currency for one of the base."),
        choices=[("in_base", _("In base")), ("per_base", _("Per base"))],
        default="in_base",
    )
    unit = fields.Text(
        _("Units quoted"),
        _("100 if the rate is for 100 of the currency. 1 if blank."),
        synonyms=["units", "nominal", "quantity", "per", "unité", "unités", "unidad", "unidades", "einheit", "номинал"],
    )


def _units_of(text: str) -> int:
    """A column of units may also hold words, such as "JPY" or "per 100"."""
    digits = re.search(r"\d(?:[\d., ]*\d)?", text)
    units = re.fullmatch(r"(10*|10{0,2}(?:[, ]000)+)(?:[.,]00?)?", digits[0] if digits else "1")
    if not units:
        raise Invalid.at("unit", _("%(text)s is not a unit such as 1, 100 or 1000.") % {"text": fields.quoted(text)})
    return int(re.sub(r"\D", "", units[1]))


def _for_one_unit(rate: Decimal, units: int, scale: Decimal, per_base: bool) -> Decimal:
    """`units` is what the file says of the rate, and `scale` what the mapping says of its currency."""
    if units != 1 and scale not in (1, units):
        message = _("The file gives this rate for %(units)d units, but the mapping's “currencies” says %(scale)s.")
        raise Invalid.at("unit", message % {"units": units, "scale": scale})
    if not per_base:
        return rate / (units if scale == 1 else scale)
    if units != 1 and scale == 1:
        message = _("With per_base, %(units)d units could be of either currency. Give the rate for one unit.")
        raise Invalid.at("unit", message % {"units": units})
    return rate * scale


class RateLoader(RecordsLoader):
    """A row for each rate, or a row for each date with a column for each currency."""

    kind = "exchange_rates"
    label = _("Exchange rates")
    destination = "rates"
    required = ("date",)
    gaps = ("rate",)
    shaper = RateShaper()
    records = services.exchange_rates

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return {**super().specs(), **dict(QuotationSchema.leaves())}

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        code = without_units(heading) if units_in(heading) > 1 else heading.strip()
        try:
            return Column(parse_currency(code), "number", gaps=True) if re.fullmatch("[A-Za-z]{3}", code) else None
        except SpellingError:
            return None

    def entries(self, rows: Sequence[Row]) -> list[tuple[Row, Values]]:
        currencies = [name for name in self.report.table.matched if name not in self.specs()]
        wide = bool(currencies) and "rate" not in self.report.table.matched
        assumed = self._conventions(currencies, rows) if wide else {}
        if assumed is None:
            return []
        entries, start = [], self.records.start()
        headed = {name: units_in(heading) for name, heading in self.report.table.matched.items()}
        self._warn_of_units()
        for row in rows:
            with self.report.row(row.number, row.failed, row.origin):
                given = {name: value for name, value in row.values.items() if value is not None}
                values: Values = start | assumed | given
                per_base = QuotationSchema.clean({"quotation": values.get("quotation")})["quotation"] == "per_base"
                quotes = [(values.get("currency"), values.get("rate"))]
                if wide:
                    quotes = [(code, values[code]) for code in currencies if code in values and code != values["base"]]
                for currency, rate in quotes:
                    pair = (values["base"], currency) if per_base else (currency, values["base"])
                    units = headed.get(str(currency) if wide else "rate", 1)
                    if "unit" in values and (units == 1 or not wide):
                        units = _units_of(values["unit"])
                    if rate is not None:
                        rate = _for_one_unit(rate, units, row.scale, per_base)
                    entries.append(
                        (
                            row,
                            {"date": values.get("date"), "currency": pair[0], "base": pair[1], "rate": rate},
                        )
                    )
        return entries

    def _warn_of_units(self) -> None:
        """A column of ones and hundreds is a column of units, whatever its heading's language."""
        table = self.report.table
        for heading, texts in table.samples.items() if "unit" not in table.matched else ():
            if heading not in table.matched.values() and set(texts) - {"1"} and all(map(_ROUND.fullmatch, texts)):
                message = _("%(heading)s looks like the units that each rate is for. If so, choose it as “unit”.")
                self.report.warn(None, "unit", message % {"heading": fields.quoted(heading)})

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
            with self.report.row(row.number, row.failed, row.origin):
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
            (replace(row, origin=""), values | {self.rates_field: _filled(curves[key])})
            for key, (row, values) in firsts.items()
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
    gaps = (rates_field,)
    shaper = CurveShaper(rates_field, "currency")


class IndexCurveLoader(CurveLoader):
    kind = "index_curves"
    label = _("Floating-rate indexes")
    destination = "indexes"
    required = ("date", "index", "rate_percent")
    records = services.index_curves
    rates_field = "rate_percent"
    gaps = (rates_field,)
    shaper = CurveShaper(rates_field, "index")


class RatingLoader(RecordsLoader):
    kind = "ratings"
    label = _("Grades")
    destination = "ratings"
    required = ("beneficiary", "grade", "effective_date")
    records = ratings
