"""Loss tables: their rules, their years, and the distributions that they give."""

import hashlib
import json
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.fields import FieldOptions
from clregister.common.money import plain
from clregister.common.schema import Schema, Values
from clregister.common.types import Label
from simulations.engine.basics import floats
from simulations.engine.fund.fitting import Fit, fits_of, trend_of, yearly_totals
from simulations.engine.fund.losses import Losses
from simulations.studies.disasters.models import LossTable

MOST_YEARS = 1000
RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)


def year_field(label: Label, help_text: Label = "", **options: Unpack[FieldOptions]) -> fields.Integer:
    return fields.Integer(label, help_text, least=1, most=9999, **options)


class LossTableSchema(Schema):
    id = serializers.IntegerField(read_only=True)
    version = serializers.IntegerField(read_only=True)
    kind = serializers.CharField(read_only=True, help_text="`history` or `model`.")
    row_count = serializers.IntegerField(read_only=True)
    name = fields.Text(_("Name"), required=True)
    currency = fields.Currency(_("Currency"), required=True)
    unit = fields.Integer(_("Unit"), _("1,000,000 if the losses are in millions."), default=1, least=1, most=10**12)
    first_year = year_field(_("First year observed"), _("Years without an event count as zero."))
    last_year = year_field(_("Last year observed"))
    periods = fields.Integer(_("Periods simulated"), _("With those that had no loss."), least=1, most=10**9)
    yearly_losses = fields.ByYear(
        _("Loss of each year"),
        _("From the first year on. These replace what the table holds."),
        item=fields.Money(""),
        write_only=True,
    )


def holding(rows: list[list[Any]]) -> Values:
    return {"rows": rows, "row_count": len(rows), "rows_sha256": hashlib.sha256(json.dumps(rows).encode()).hexdigest()}


def _weights(rows: list[list[Any]], periods: int | None) -> dict[int, float]:
    """Each period's probability. Files round their weights, so equal ones give way to a known number of periods."""
    given = {row[0]: row[2] for row in rows}
    if periods and len(set(given.values())) == 1:
        return dict.fromkeys(given, 1 / periods)
    return {period: float(weight or 0) for period, weight in given.items()}


def _stands_for(weight: str, periods: int) -> bool:
    """Whether 1 in so many periods could have been written as this weight, to its digits or within 1%."""
    half_a_digit = 0.5 * 10.0 ** -len(weight.partition(".")[2])
    return abs(float(weight) - 1 / periods) <= max(half_a_digit, 0.01 / periods)


def _faults_of_model(rows: list[list[Any]], periods: int | None) -> Iterator[Fault]:
    weights, stated = _weights(rows, periods), {row[2] for row in rows}
    if periods and max(weights) > periods:
        yield Fault("periods", _("The table has period %(period)d, which is more.") % {"period": max(weights)})
    elif periods and len(stated) == 1 and rows[0][2] and not _stands_for(rows[0][2], periods):
        message = _("Each period has the weight %(weight)s, which is not 1 in %(periods)d.")
        yield Fault("periods", message % {"weight": rows[0][2], "periods": periods})
    elif not any(weights.values()):
        yield Fault("periods", str(_("The periods have no weights. Give the number simulated as “periods”.")))
    elif blank := [row[0] for row in rows if row[2] is None and not weights[row[0]]]:
        yield Fault("period_weight", _("Period %(period)d has no weight, though others do.") % {"period": blank[0]})
    elif sum(weights.values()) > 1.001:
        message = _("The weights add up to %(sum).4f. If they are rounded, give the number simulated as “periods”.")
        yield Fault("periods", message % {"sum": sum(weights.values())})


def _faults_of_history(rows: list[list[Any]], first: int | None, last: int | None) -> Iterator[Fault]:
    years = [row[0] for row in rows]
    if first is None or first > min(years):
        yield Fault("first_year", _("This must be %(year)d or earlier, to cover every loss.") % {"year": min(years)})
    elif last is None or last < max(years):
        yield Fault("last_year", _("This must be %(year)d or later, to cover every loss.") % {"year": max(years)})
    elif last - first >= MOST_YEARS:
        message = _("The history runs from %(first)d to %(last)d, but may span at most %(most)d years.")
        yield Fault("first_year", message % {"first": first, "last": last, "most": MOST_YEARS})


def faults_of(kind: str, rows: list[list[Any]], values: Values) -> list[Fault]:
    if kind == LossTable.Kind.MODEL:
        return list(_faults_of_model(rows, values["periods"]))
    return list(_faults_of_history(rows, values["first_year"], values["last_year"]))


def _prepare(values: Values, table: LossTable) -> Values:
    values, is_model = dict(values), table.kind == LossTable.Kind.MODEL
    for name in ("first_year", "last_year", "yearly_losses") if is_model else ("periods",):
        if values[name] is not None:
            raise Invalid.at(name, str(_("This does not apply to this kind of table.")))
    if typed := values.pop("yearly_losses"):
        if values["first_year"] is None:
            raise Invalid.at("first_year", str(_("This is required.")))
        rows = [[year, None, "", "", plain(loss)] for year, loss in enumerate(typed, values["first_year"])]
        values |= holding(rows) | {"last_year": values["last_year"] or rows[-1][0]}
    elif not table.rows:
        raise Invalid.at("yearly_losses", str(_("Give each year's loss, or import a file.")))
    if faults := faults_of(table.kind, values.get("rows", table.rows), values):
        raise Invalid(faults)
    return values


def _start() -> Values:
    return {"currency": Installation.current().reporting_currency}


loss_tables = Records("loss-table", LossTable, LossTableSchema, ["name"], prepare=_prepare, start=_start)


class Reading:
    """A table, or one peril of it from some year on. Amounts are in the table's own unit."""

    def __init__(self, table: LossTable, peril: str = "", from_year: int | None = None) -> None:
        self.table, self.peril, self.is_history = table, peril, table.kind == LossTable.Kind.HISTORY
        if not self.is_history and (peril or from_year):
            raise Invalid.at("peril" if peril else "from_year", str(_("Only a history has perils and years.")))
        self.rows = [row for row in table.rows if not peril or row[2].casefold() == peril.casefold()]
        if not self.rows:
            message = _("The table has no peril %(peril)s. It has: %(known)s.")
            known = ", ".join(self.perils[:30]) or _("none")
            raise Invalid.at("peril", message % {"peril": fields.quoted(peril), "known": known})
        self.first, self.last = max(table.first_year or 0, from_year or 0), table.last_year or 0
        if self.first > self.last:
            raise Invalid.at("from_year", _("The history ends in %(year)d.") % {"year": self.last})
        if from_year:
            self.rows = [row for row in self.rows if row[0] >= from_year]

    @cached_property
    def perils(self) -> list[str]:
        names = {row[2].casefold(): row[2] for row in self.table.rows if row[2]} if self.is_history else {}
        return sorted(names.values())

    @cached_property
    def totals(self) -> list[Decimal | int]:
        """A history's loss in each year."""
        return yearly_totals(((row[0], Decimal(row[4])) for row in self.rows), self.first, self.last)

    @cached_property
    def fits(self) -> list[Fit]:
        return fits_of(floats(self.totals)) if self.is_history else []

    @cached_property
    def observed(self) -> Losses:
        if self.is_history:
            return Losses.from_years(self.totals, np.full(len(self.totals), 1 / len(self.totals)))
        weights = _weights(self.rows, self.table.periods)
        whole = max(sum(weights.values()), 1.0) * self.table.samples
        return Losses.from_years([row[3] for row in self.rows], [weights[row[0]] / whole for row in self.rows])

    def losses(self, fit: str) -> tuple[str, Losses]:
        """The distribution that is asked for, and its code."""
        if not self.observed.mean:
            raise Invalid.at("table", str(_("These years have no loss at all.")))
        if fit == "observed" or (fit == "best" and not self.fits):
            return "observed", self.observed.thinned()
        for found in self.fits:
            if fit in ("best", found.law):
                return found.law, found.losses
        raise Invalid.at("fit", str(_("Only a history with two different yearly losses or more can be fitted.")))

    def cautions(self) -> Iterator[str]:
        if not self.is_history:
            return
        if len(self.totals) < 30:
            yield _("A history of %(count)d years says little about rare losses.") % {"count": len(self.totals)}
        if trend := trend_of(floats(self.totals)):
            rising = _("Losses rise over the years, so all of them together understate a year to come.")
            falling = _("Losses fall over the years, so all of them together overstate a year to come.")
            yield f"{rising if trend > 0 else falling} {_('Consider starting from a later year.')}"

    def summary(self) -> Values:
        def curve(losses: Losses) -> list[Values]:
            return [{"years": years, "loss": losses.loss_at(years)} for years in RETURN_PERIODS]

        totals = self.totals if self.is_history else []
        return {
            "currency": self.table.currency,
            "unit": self.table.unit,
            "rows": len(self.rows),
            "mean": self.observed.mean,
            "deviation": float(floats(totals).std(ddof=1)) if len(totals) > 1 else self.observed.deviation,
            "chance_of_no_loss": max(1 - float(self.observed.chance_above(0.0)), 0.0),
            "perils": self.perils,
            "years": [{"year": year, "loss": total} for year, total in enumerate(totals, self.first)],
            "observed": curve(self.observed),
            "fits": [vars(fit) | {"return_periods": curve(fit.losses)} for fit in self.fits],
            "warnings": list(self.cautions()),
        }


class PartSchema(Schema):
    peril = fields.Text(_("Only this peril"))
    from_year = year_field(_("Only from the year"))
