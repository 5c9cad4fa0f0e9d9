"""The charts of a run's simulation."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, TypedDict, Unpack

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.charts import Layout
from clregister.common.templatetags.figures import brief, level, money, percent, whole
from clregister.common.types import Json, JsonObject, Label
from clregister.economy.schemas import KINDS
from simulations.runs import analysis
from simulations.runs._findings import Contribution, PaymentYear, TailLevel
from simulations.runs.display import places_for
from simulations.runs.models import Run
from simulations.runs.values import SensitivityResults, SimulatedFigure, TailFactor

_BARS = 12


def _across(
    name: Label, labels: Sequence[str], values: list[float], colour: str | list[str], **more: Json
) -> JsonObject:
    bars = charts.bars(name, labels, values, colour, orientation="h", **more)
    return bars | {"x": values, "y": bars["x"], "hovertemplate": "%{y}: %{x:,.2f}"}


def _sideways(unit: Label, rows: int, **more: Unpack[Layout]) -> Layout:
    return {
        "xaxis": {"title": {"text": charts.label(unit)}, "tickformat": ",~f", "zeroline": True, "showgrid": True},
        "yaxis": {"type": "category", "autorange": "reversed", "automargin": True, "showgrid": False},
        "height": 130 + 34 * rows,
        **more,
    }


def contributions(run: Run, groups: Sequence[Contribution], label: Label) -> charts.Chart:
    assert run.totals
    var, top, places = Decimal(run.totals["var"]), groups[:_BARS], places_for(run.totals["var"])
    scale, names = charts.Scale(run.currency, [row["var"] for row in top]), [row["name"] for row in top]

    def summed(name: Literal["expected_loss", "var", SimulatedFigure], heading: Label) -> dict[str, tables.Amount]:
        known = [amount for row in groups if (amount := row[name]) is not None]
        return {name: tables.Amount(heading, places, sum(known) if known else None)}

    title = _("%(name)s carries %(share)s of value at risk")
    return charts.Chart(
        title % {"name": names[0], "share": percent(top[0]["var"] / var, 0)} if var else _("Value at risk is nil"),
        _(
            "Value at risk is allocated by what each one costs in the worst scenarios, so the parts add up to the "
            "whole."
        ),
        [
            _across(_("Contribution to value at risk"), names, scale(row["var"] for row in top), charts.ACCENT),
            _across(_("Expected loss"), names, scale(row["expected_loss"] for row in top), charts.PALE),
        ],
        _sideways(scale.label, len(top), showlegend=True),
        tables.table(
            [{**row, "share": row["var"] / var if var else None} for row in groups],
            name=tables.Text(label, footer=_("Total")),
            count=tables.Figure(_("Liabilities")),
            **summed("expected_loss", _("Expected loss")),
            **summed("simulated_mean", _("Simulated mean")),
            **summed("var", _("Contribution to value at risk")),
            share=tables.Chance(_("Share"), 1),
            **summed("shortfall_contribution", _("Contribution to expected shortfall")),
            **summed("stand_alone_shortfall", _("Stand-alone expected shortfall")),
        ),
    )


def _move(factor: TailFactor) -> str:
    if factor["move"] is None:
        return ""
    size = ("+" if factor["move"] > 0 else "") + money(factor["move"] * 100, 1)
    return _("%s points") % size if factor["kind"] == "interest_rate" else f"{size}%"


def factors(found: Sequence[TailFactor]) -> charts.Chart:
    kinds: dict[str, Label] = {**KINDS, "cycle": _("All sectors"), "risk_factor": _("Risk factor")}
    rows = [row | {"name": row["name"] or _("No sector")} for row in found]
    rows.sort(key=lambda row: -abs(row["deviations"]))
    top = rows[:_BARS]
    names = [_("%s (sector)") % row["name"] if row["kind"] == "sector" else row["name"] for row in top]
    colours = [charts.ACCENT if row["move"] is None else charts.RISE for row in top]
    moves: JsonObject = {"text": [_move(row) for row in top], "textposition": "auto"}
    return charts.Chart(
        _("In the worst scenarios, %(name)s is furthest from normal") % {"name": names[0]},
        _("The average beyond value at risk. A market's label is its distance from its forecast in year 3."),
        [_across("", names, [row["deviations"] for row in top], colours, **moves)],
        _sideways(_("Standard deviations"), len(top), showlegend=False),
        tables.table(
            rows,
            name=tables.Text(_("Factor")),
            kind=tables.Text(_("Kind"), kinds.get),
            deviations=tables.Amount(_("Standard deviations"), 2),
            move=tables.Chance(_("From its forecast in year 3"), 1),
        ),
    )


def _at(year: PaymentYear, confidence: float) -> TailLevel:
    return next(found for found in year["levels"] if found["confidence"] == confidence)


def fan(run: Run, years: Sequence[PaymentYear], cumulative: bool, scenarios: int) -> charts.Chart:
    numbers, bands = [year["year"] for year in years], {0.99: 0.14, 0.95: 0.2, 0.9: 0.26, 0.75: 0.32}
    outer = [_at(year, 0.99)["var"] for year in years]
    scale, places, peak = charts.Scale(run.currency, outer), places_for(max(outer)), outer.index(max(outer))
    traces = [
        charts.band(_("Within %s") % level(c), numbers, [0] * len(years), scale(_at(y, c)["var"] for y in years), shade)
        for c, shade in bands.items()
    ]
    traces.append(
        charts.line(_("Mean"), numbers, scale(year["mean"] for year in years), "#22303a", mode="lines+markers")
    )
    if budgets := [year["budget"] for year in years if year["budget"] is not None]:
        traces.append(charts.line(_("Budget"), numbers, scale(budgets), charts.RISE, "dash"))
    title = _("There is a 1%% probability that payments in year %(year)d exceed %(amount)s")
    if cumulative:
        title = _("There is a 1%% probability that payments up to year %(year)d exceed %(amount)s")
    layout = charts.axes(_("Year from the valuation's date"), scale.label, showlegend=True, height=380)
    layout["xaxis"] |= {"type": "linear", "dtick": 1 + len(years) // 31, "range": [0.7, len(years) + 0.3]}
    layout["legend"] = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
    return charts.Chart(
        title % {"year": peak + 1, "amount": f"{run.currency} {brief(outer[peak])}"},
        _("Undiscounted and net of recoveries, from %s scenarios.") % whole(scenarios),
        traces,
        layout,
        tables.table(
            [dict(year) | {f"at{n}": found["var"] for n, found in enumerate(year["levels"])} for year in years],
            year=tables.Code(_("Year")),
            mean=tables.Amount(_("Mean"), places),
            **{f"at{n}": tables.Amount(level(c), places) for n, c in enumerate(analysis.YEARLY_LEVELS)},
        ),
    )


class _Swing(TypedDict):
    name: str
    down: Decimal
    up: Decimal


def tornado(run: Run, results: SensitivityResults, figure: str, label: Label) -> charts.Chart | None:
    """How far each input moves one figure, or None if none moves it."""
    rows: list[_Swing] = [
        {
            "name": str(analysis.VARIATIONS[row["name"]]),
            "down": Decimal(row["down"][figure]),
            "up": Decimal(row["up"][figure]),
        }
        for row in results["variations"]
    ]
    rows.sort(key=lambda row: -max(abs(row["down"]), abs(row["up"])))
    moving = [row for row in rows if row["down"] or row["up"]]
    if not moving:
        return None
    scale = charts.Scale(run.currency, [change for row in moving for change in (row["down"], row["up"])])
    names, base = [row["name"] for row in moving], results["base"][figure]
    return charts.Chart(
        _("%(figure)s moves most with: %(name)s") % {"figure": label, "name": names[0]},
        _("The change from %(base)s, over the same %(count)s scenarios each time.")
        % {"base": f"{run.currency} {brief(base)}", "count": whole(results["scenarios"])},
        [
            _across(_("Input lower"), names, scale(row["down"] for row in moving), charts.PALE),
            _across(_("Input higher"), names, scale(row["up"] for row in moving), charts.ACCENT),
        ],
        _sideways(scale.label, len(moving), barmode="overlay", showlegend=True),
        tables.table(
            rows,
            name=tables.Text(_("Input")),
            down=tables.Amount(_("Lower"), places_for(base)),
            up=tables.Amount(_("Higher"), places_for(base)),
        ),
    )


def side_by_side(runs: Sequence[Run]) -> charts.Chart | None:
    """The probability of exceeding each loss, on a logarithmic scale. None if either run has no losses."""
    if not all(run.histogram and run.totals and Decimal(run.totals["simulated_mean"]) for run in runs):
        return None
    curves = []
    for run in runs:
        assert run.histogram
        chances = run.histogram["probabilities"]
        curves.append([(edge, sum(chances[n:])) for n, edge in enumerate(run.histogram["edges"][:-1])])
    scale = charts.Scale(runs[0].currency, [curve[-1][0] for curve in curves])
    names = [_("Valuation %d") % run.pk for run in runs]
    first, second = (Decimal(run.totals["var"]) for run in runs if run.totals)
    facts = {"name": names[second > first], "amount": f"{runs[0].currency} {brief(abs(second - first))}"}
    hover = {"hovertemplate": "%{x:,.1f}: %{y:.3%}"}
    return charts.Chart(
        _("%(name)s has %(amount)s more value at risk") % facts if first != second else _("Value at risk is the same"),
        _("The probability of losing at least each amount, in present value."),
        [
            charts.line(name, scale(x for x, _y in curve), (y or None for _x, y in curve), charts.colour_of(n), **hover)
            for n, (name, curve) in enumerate(zip(names, curves, strict=True))
        ],
        {
            "xaxis": {"title": {"text": scale.label}, "tickformat": ",~f"},
            "yaxis": {"type": "log", "tickformat": ".2~%", "dtick": 1},
            "showlegend": True,
        },
        tables.table(
            [
                {"run": name, "loss": x, "chance": y}
                for name, curve in zip(names, curves, strict=True)
                for x, y in curve
            ],
            run=tables.Text(_("Valuation")),
            loss=tables.Amount(_("Loss"), places_for(first)),
            chance=tables.Chance(_("Probability of this loss or more"), 3),
        ),
    )
