"""The charts and tables of debt to GDP."""

from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.templatetags.figures import day, number, percent
from clregister.common.types import Context
from provisioning.planning.debt import DebtReport
from provisioning.planning.display import amounts, rows_of

_COLOURS = (charts.GREY, charts.ACCENT, charts.RISE, *charts.PALETTE[3:])


def _lines(
    title: str, note: str, rows: list[dict[str, Any]], labels: Mapping[str, str], **more: tables.Text
) -> charts.Chart:
    names, traces = [row["name"] for row in rows], []
    for place, (name, label) in enumerate(labels.items()):
        shares = [None if row[name] is None else 100 * row[name] for row in rows]
        traces.append(charts.line(label, names, shares, _COLOURS[place], mode="lines+markers"))
    columns = {name: tables.Chance(label, 1) for name, label in labels.items()}
    table = tables.table(rows, name=tables.Code(_("Period")), **more, **columns)
    layout = charts.axes("", _("% of GDP"), showlegend=True)
    layout["yaxis"]["rangemode"] = "normal"
    layout["xaxis"] |= {"dtick": -(-len(rows) // 6), "tickangle": 0}
    return charts.Chart(title, note, traces, layout, table)


def _history(report: DebtReport, rows: list[dict[str, Any]]) -> charts.Chart:
    labels = {
        "direct": _("Debt alone"),
        "with_expected_loss": _("With expected loss"),
        "with_guarantees": _("With guaranteed debt"),
        "with_explicit": _("With all explicit exposure"),
        "with_implicit": _("With implicit exposure too"),
    }
    facts = {name: percent(getattr(report.now, name), 1) for name in labels}
    title = _("Guarantees take debt from %(direct)s to %(with_guarantees)s of GDP") % facts
    return _lines(title, _("Each date takes the latest GDP and debt recorded by then."), rows, labels)


def _projection(report: DebtReport) -> charts.Chart:
    labels = {
        "direct": _("Debt alone"),
        "with_expected_calls": _("With expected calls"),
        "with_stressed_calls": _("With stressed calls"),
    }
    rows, last = rows_of(report.projection), report.projection[-1]
    facts = {name: percent(getattr(last, name), 1) for name in labels} | {"year": last.name}
    title = _("By %(year)s calls take it to %(with_expected_calls)s, or %(with_stressed_calls)s under stress") % facts
    note = _(
        "This assumes that calls are financed by borrowing, other debt keeps its share of GDP, and GDP grows %s%% "
        "a year."
    )
    gdp = amounts(rows, {"gdp": _("GDP")}, totals=False)
    return _lines(title, note % number(report.growth_percent), rows, labels, **gdp)


def context(report: DebtReport) -> Context:
    rows = rows_of(report.history)
    if not rows or rows[-1]["date"] != report.as_of:
        rows.append(vars(report.now) | {"name": day(report.as_of)})
    labels = {
        "gdp": _("GDP"),
        "direct_debt": _("Government debt"),
        "expected_loss": _("Expected loss"),
        "guaranteed_debt": _("Guaranteed debt"),
        "explicit_exposure": _("Explicit exposure"),
        "implicit_exposure": _("Implicit exposure"),
    }
    table = tables.table(
        rows[::-1],
        name=tables.Code(_("Period"), order_by="date"),
        gdp_date=tables.Day(_("GDP of")),
        **amounts(rows, labels, totals=False),
    )
    drawn: Context = {"history": _history(report, rows), "projection": _projection(report)} if report.projection else {}
    return drawn | {"amounts": table}
