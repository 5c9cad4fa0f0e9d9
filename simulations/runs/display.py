"""The charts and tables of a valuation."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import TypedDict

from django.utils.html import format_html_join
from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.charts import Layout
from clregister.common.money import to_money
from clregister.common.templatetags.figures import brief, level, whole
from clregister.common.types import JsonObject, Label, Numeric
from clregister.reference.policy import FRAMEWORKS, method_name
from simulations.runs.filters import FLAGS
from simulations.runs.models import Run, RunLiability


def places_for(amount: Numeric | str | None) -> int:
    """Cents matter only where the figures are small."""
    return 0 if abs(Decimal(str(amount or 0))) >= 100_000 else 2


def flags_of(row: RunLiability) -> list[tuple[str, Label]]:
    raised = {
        "fallback": row.expected_loss is None and row.framework_1 is not None,
        "unquantified": row.framework_1 is None,
        "arrears": row.in_arrears,
        "default": row.in_default,
        "no_buffer": row.loses_buffer,
        "above_exposure": (row.framework_2 or 0) > (row.framework_1 or 0),
    }
    return [(code, FLAGS[code][0]) for code, is_raised in raised.items() if is_raised]


def frameworks_of(row: RunLiability) -> list[tuple[int, Label, Decimal | None]]:
    return [(number, name, getattr(row, f"framework_{number}")) for number, name in FRAMEWORKS.items()]


class _Flags(tables.Text):
    def render(self, record: RunLiability) -> str:
        tags = ((code, record.fallback_reason, label) for code, label in flags_of(record))
        return format_html_join(" ", '<span class="state state-{}" title="{}">{}</span>', tags)

    def value(self, record: RunLiability) -> str:
        return " ".join([*(f"{label}." for _code, label in flags_of(record)), record.fallback_reason]).strip()


def figure_columns(places: int, totals: Mapping[str, Decimal | None], unit: int = 1) -> dict[str, tables.Text]:
    """The columns of a run's figures. Each figure links to its part of the working."""

    def column(name: str, label: Label) -> tables.Amount:
        def address(record: RunLiability) -> str | None:
            return None if getattr(record, name) is None else f"{record.get_absolute_url()}#{name}"

        return tables.PageScale("", unit, places).column(label, totals.get(name), linkify=address)

    return {
        "maximum_exposure": column("maximum_exposure", _("Maximum exposure")),
        "expected_loss": column("expected_loss", _("Expected loss")),
        **{f"framework_{n}": column(f"framework_{n}", method_name(n)) for n in FRAMEWORKS},
        "flags": _Flags(_("Flags"), empty_values=(), orderable=False),
    }


def distribution_chart(run: Run) -> charts.Chart:
    """The simulated losses, marked with their mean, unexpected loss and value at risk."""
    assert run.totals
    assert run.histogram
    edges, chances = run.histogram["edges"], run.histogram["probabilities"]
    scale = charts.Scale(run.currency, edges)
    mean, var = scale([run.totals["simulated_mean"], run.totals["var"]])
    middles = scale((low + high) / 2 for low, high in pairwise(edges))
    confidence = level(run.assumptions["confidence"])
    trace = {
        "type": "bar",
        "x": middles,
        "y": chances,
        "marker": {"color": [charts.RISE if x > var else charts.PALE if x > mean else charts.ACCENT for x in middles]},
        "hovertemplate": "%{x:,.1f}: %{y:.3%}<extra></extra>",
    }
    line: JsonObject = {"type": "line", "yref": "paper", "line": {"color": "#22303a", "width": 1.2, "dash": "dot"}}
    note: JsonObject = {"yref": "paper", "showarrow": False, "yanchor": "bottom", "bgcolor": "#fff"}
    arrow: JsonObject = {
        "ax": mean,
        "axref": "x",
        "ay": 0,
        "arrowside": "end+start",
        "arrowwidth": 1,
        "arrowhead": 2,
        "startarrowhead": 2,
    }
    layout: Layout = {
        "bargap": 0.06,
        "margin": {"t": 42},
        "xaxis": {
            "title": {"text": _("Present value of losses, %(unit)s") % {"unit": scale.label}},
            "tickformat": ",~f",
        },
        "yaxis": {"title": {"text": _("Probability")}, "tickformat": ".1~%"},
        "shapes": [{**line, "x0": x, "x1": x, "y0": 0, "y1": 1} for x in (mean, var)],
        "annotations": [
            {
                **note,
                "x": mean,
                "y": 1,
                "text": f"{_('Simulated mean')}<br>{brief(run.totals['simulated_mean'])}",
            },
            {**note, "x": var, "y": 1, "text": f"{_('VaR')} {confidence}<br>{brief(run.totals['var'])}"},
            {
                **note,
                "x": (mean + var) / 2,
                "y": 0.87,
                "text": f"{_('Unexpected loss')} {brief(run.totals['unexpected_loss'])}",
            },
            {"x": var, "y": 0.85, "yref": "paper", "text": "", **arrow},
        ],
    }
    places = places_for(edges[-1])
    table = tables.table(
        [
            {"low": to_money(low), "high": to_money(high), "chance": c}
            for (low, high), c in zip(pairwise(edges), chances, strict=True)
        ],
        low=tables.Amount(_("Loss from"), places),
        high=tables.Amount(_("To"), places),
        chance=tables.Chance(_("Probability"), 3),
    )
    title = _("Losses stay within %(amount)s with a probability of %(confidence)s")
    return charts.Chart(
        title % {"amount": f"{run.currency} {brief(run.totals['var'])}", "confidence": confidence},
        _("%(count)s weighted scenarios of the liabilities that have a model. The last bar includes all larger losses.")
        % {"count": whole(run.scenario_count)},
        [trace],
        layout,
        table,
    )


class _Part(TypedDict):
    """The working of one part of a liability's cost. Each column has a figure for each year."""

    years: dict[str, list[float]]


def _years(part: _Part) -> list[dict[str, float]]:
    columns = part["years"]
    return [
        {"year": year, **dict(zip(columns, row, strict=True))}
        for year, row in enumerate(zip(*columns.values(), strict=True), 1)
    ]


def working_tables(row: RunLiability) -> dict[str, tables.Table]:
    """For each part of the cost: its expected loss, framework 2 and, if tested by year, framework 3."""
    found, places = {}, places_for(row.working["maximum_exposure"])
    for number, part in enumerate(row.working["parts"], 1):

        def summed(name: str, label: Label, part: _Part = part) -> dict[str, tables.Amount]:
            return {name: tables.Amount(label, places, sum(part["years"][name]))}

        def start() -> dict[str, tables.Text]:
            return {"year": tables.Code(_("Year"))}

        def factor() -> dict[str, tables.Text]:
            return {"discount_factor": tables.Amount(_("Discount factor"), 4)}

        found[f"expected_{number}"] = tables.table(
            _years(part),
            **start(),
            exposure=tables.Amount(_("Exposure"), places),
            probability=tables.Chance(_("Probability of a payment"), 3),
            loss=tables.Amount(_("Loss if there is one"), places),
            **factor(),
            **summed("expected_loss", _("Expected loss")),
        )
        found[f"scenario_{number}"] = tables.table(
            _years(part),
            **start(),
            **factor(),
            normal_probability=tables.Chance(_("Probability"), 3),
            loss=tables.Amount(_("Loss"), places),
            **summed("normal", _("Normal")),
            stressed_probability=tables.Chance(_("Stressed probability"), 3),
            stressed_loss=tables.Amount(_("Stressed loss"), places),
            **summed("stressed", _("Stressed")),
        )
        if "framework_3" in part["years"]:
            found[f"simulated_{number}"] = tables.table(
                _years(part),
                **start(),
                expected_loss=tables.Amount(_("Expected loss"), places),
                deviation=tables.Amount(_("Standard deviation, undiscounted"), places),
                small=tables.Chance(_("Probability of at most half the exposure"), 2),
                **factor(),
                **summed("framework_3", _("With the margin")),
            )
    return found


def expected_payments_chart(row: RunLiability) -> charts.Chart:
    years = max(len(part["years"]["exposure"]) for part in row.working["parts"])
    exposure, expected = [0.0] * years, [0.0] * years
    for part in row.working["parts"]:
        for index, year in enumerate(_years(part)):
            exposure[index] += year["exposure"]
            expected[index] += year["probability"] * year["loss"]
    scale, numbers, places = (
        charts.Scale(row.currency, expected),
        range(1, years + 1),
        places_for(max(exposure)),
    )
    peak = max(numbers, key=lambda year: round(expected[year - 1], 2))
    return charts.Chart(
        _("The expected loss is the same each year")
        if years > 1 and len(set(map(to_money, expected))) == 1
        else _("The expected loss is highest in year %(year)d") % {"year": peak},
        _("Undiscounted, by year from the valuation's date."),
        [charts.bars(_("Expected loss, undiscounted"), numbers, scale(expected))],
        charts.axes(_("Year"), scale.label, height=240),
        tables.table(
            [
                {"year": n, "exposure": to_money(x), "expected": to_money(e)}
                for n, x, e in zip(numbers, exposure, expected, strict=True)
            ],
            year=tables.Code(_("Year")),
            exposure=tables.Amount(_("Exposure"), places),
            expected=tables.Amount(_("Expected loss, undiscounted"), places),
        ),
    )
