"""A market model's parameters from yearly observations."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import combinations
from statistics import NormalDist, median_low
from typing import NamedTuple

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.errors import Conflict
from clregister.common.fields import quoted
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.economy import matrix
from clregister.economy.in_force import model_on
from clregister.economy.models import Observation
from clregister.economy.schemas import EstimateSchema, Parameters, Variable, not_valid
from clregister.reference.models import ExchangeRate
from clregister.register.models import fold

FEWEST_YEARS = 5


class Fit(NamedTuple):
    """Each year's shock, and the parameters as fractions."""

    shocks: dict[int, float]
    volatility: float | None = None
    reversion: float = 0.0


def _observed(row: Values, span: tuple[date, date]) -> list[tuple[date, float]]:
    series = Observation.objects.filter(folded=fold(row["name"]), date__range=span).values_list("date", "value")
    found = [(day, float(value)) for day, value in series]
    if found or row["kind"] != "exchange_rate":
        return found
    rates, own = ExchangeRate.objects.filter(date__range=span), Installation.current().reporting_currency
    inverse = {rate.date: 1 / float(rate.rate) for rate in rates.filter(currency=own, base=row["name"])}
    return list((inverse | {r.date: float(r.rate) for r in rates.filter(currency=row["name"], base=own)}).items())


def _yearly(observed: Iterable[tuple[date, float]]) -> dict[int, float]:
    """Each calendar year's last value. A year that stops in an earlier month than most is not whole."""
    last = {day.year: (day.month, value) for day, value in sorted(observed)}
    usual = median_low(month for month, _value in last.values()) if last else 0
    return {year: value for year, (month, value) in last.items() if month >= usual}


def _require(name: str, levels: dict[int, float], most: float, message: str) -> None:
    for year, value in levels.items():
        if not 0 < value < most:
            raise Conflict(message % {"name": quoted(name), "year": year, "value": f"{value:g}"})


def _fit(row: Values, levels: dict[int, float]) -> Fit | None:
    """The fitted parameters, or None if there are too few years or the series does not vary."""
    years = [year for year in levels if row["kind"] == "sector" or year - 1 in levels]
    if len(years) < FEWEST_YEARS:
        return None
    reversion, fitted = 0.0, 1
    if row["kind"] == "sector":
        message = _("%(name)s is %(value)s in %(year)d. A default rate must be above 0 and below 100 percent.")
        _require(row["name"], levels, 100, message)
        shocks = np.array([-NormalDist().inv_cdf(levels[year] / 100) for year in years])
    elif row["kind"] == "interest_rate":
        before, after = (np.array([levels[year - lag] / 100 for year in years]) for lag in (1, 0))
        slope = np.cov(before, after)[0, 1] / before.var(ddof=1) if np.ptp(before) else 1.0
        reversion, fitted = float(np.clip(1 - slope, 0, 1)), 2
        shocks = after - (1 - reversion) * before
    else:
        _require(row["name"], levels, np.inf, _("%(name)s is %(value)s in %(year)d. Give levels, which are above 0."))
        shocks = np.log([levels[year] / levels[year - 1] for year in years])
    spread = float(shocks.std(ddof=fitted))
    if spread < 1e-9:
        return None
    return Fit(dict(zip(years, shocks, strict=True)), None if row["kind"] == "sector" else spread, reversion)


def _correlation(first: Fit | None, second: Fit | None) -> float | None:
    years = sorted(first.shocks.keys() & second.shocks.keys()) if first and second else []
    if not first or not second or len(years) < FEWEST_YEARS:
        return None
    shocks = np.array([[fit.shocks[year] for year in years] for fit in (first, second)])
    return round(float(np.corrcoef(shocks)[0, 1]), 2) if np.ptp(shocks, axis=1).min() > 1e-9 else None


def _variable(row: Values, fit: Fit | None, cycle: Fit | None, old: Values | None, notes: list[str]) -> Values:
    facts = {"name": quoted(row["name"]), "count": FEWEST_YEARS}
    if fit is None:
        if old is None:
            raise Conflict(_("%(name)s needs a series that varies, over more than %(count)d years in a row.") % facts)
        notes.append(_("%(name)s has too short or too flat a series, so it keeps its figures.") % facts)
        return old
    if (fit.volatility or 0) > 1:
        raise Conflict(_("%(name)s moves by over 100%% a year. Check that its units stay the same.") % facts)
    tied = _correlation(fit, cycle)
    span = {"first": min(fit.shocks), "last": max(fit.shocks), "count": len(fit.shocks)}
    notes.append(_("%(name)s: %(count)d years, from %(first)d to %(last)d.") % (facts | span))
    if tied is None:
        tied = old["cycle_correlation"] if old else 0
        message = _("%(name)s shares too few years with a series “Credit cycle”, so that correlation is left at %(r)s.")
        notes.append(message % (facts | {"r": tied}))
    figures = {
        "volatility_percent": fit.volatility and round(fit.volatility * 100, 2),
        "reversion_percent": round(fit.reversion * 100, 1),
        "cycle_correlation": tied,
    }
    return Variable.clean(row | figures | {"harm": old and old["harm"]})


def estimate(data: Input) -> Values:
    """`variables` and `correlations` as a market model takes them, `notes`, and `problem` if they cannot all hold."""
    values = EstimateSchema.clean(data)
    span, rows = (values["since"] or date.min, values["until"] or timezone.localdate()), values["variables"]
    before, notes = model_on(span[1]), list[str]()
    old = {(fold(row["name"]), row["kind"]): row for row in before.variables}
    cycle, *fits = (
        _fit(row, _yearly(_observed(row, span))) for row in ({"name": matrix.CYCLE, "kind": "sector"}, *rows)
    )
    variables = [
        _variable(row, fit, cycle, old.get((fold(row["name"]), row["kind"])), notes)
        for row, fit in zip(rows, fits, strict=True)
    ]
    stated = {frozenset((fold(p["first"]), fold(p["second"]))): p["correlation"] for p in before.correlations}
    pairs = []
    for (first, one), (second, other) in combinations(zip((row["name"] for row in rows), fits, strict=True), 2):
        found = _correlation(one, other)
        figure = stated.get(frozenset((fold(first), fold(second)))) if found is None else Decimal(str(found))
        if figure is not None:
            pairs.append({"first": first, "second": second, "correlation": figure})
    given = matrix.matrix_of(variables, pairs)
    problem = None if matrix.is_valid(given) else not_valid(matrix.names_of(variables), given)
    return Parameters.dump({"variables": variables, "correlations": pairs}) | {"notes": notes, "problem": problem}
