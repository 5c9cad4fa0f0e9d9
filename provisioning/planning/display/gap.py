"""The chart and tables of the gap analysis."""

from typing import Any

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.templatetags.figures import day
from clregister.common.types import Context
from provisioning.planning.display import amounts, rows_of, sum_in_words
from provisioning.planning.gap import Gap


def _headline(gap: Gap) -> str:
    if gap.first_shortfall:
        facts = {"amount": sum_in_words(gap.currency, gap.funding_needed), "date": day(gap.first_shortfall)}
        return _("Funding of %(amount)s is needed, the first of it by %(date)s") % facts
    if gap.stressed_first_shortfall:
        return _("Cash covers expected calls, but under stress it runs out by %s") % day(gap.stressed_first_shortfall)
    return _("Cash covers calls on every date, even under stress")


def _chart(gap: Gap, rows: list[dict[str, Any]]) -> charts.Chart:
    labels = {"gap": _("Gap"), "cumulative": _("Cumulative"), "stressed_cumulative": _("Cumulative, stressed")}
    dates, columns = [day(row["date"]) for row in rows], {name: [row[name] for row in rows] for name in labels}
    scale = charts.Scale(gap.currency, (amount for column in columns.values() for amount in column))
    traces = [
        charts.bars(labels["gap"], dates, scale(columns["gap"]), charts.PALE),
        charts.line(labels["cumulative"], dates, scale(columns["cumulative"])),
        charts.line(labels["stressed_cumulative"], dates, scale(columns["stressed_cumulative"]), charts.RISE),
    ]
    layout = charts.axes("", scale.label, showlegend=True)
    layout["xaxis"] |= {"dtick": -(-len(rows) // 8), "tickangle": 0}
    table = tables.table(rows, date=tables.Day(_("By")), **amounts(rows, labels, totals=False))
    return charts.Chart(
        _headline(gap), _("Below zero, cash has run out. No recovery is counted."), traces, layout, table
    )


def _table(rows: list[dict[str, Any]], prefix: str, inflows: dict[str, str]) -> tables.Table:
    flows = {f"{prefix}outflows": _("Planned outflows"), f"{prefix}calls": _("Calls"), f"{prefix}gap": _("Gap")}
    return tables.table(
        rows,
        date=tables.Day(_("By")),
        **amounts(rows, inflows | flows),
        **amounts(rows, {f"{prefix}cumulative": _("Cumulative")}, totals=False),
        **amounts(rows, {f"{prefix}funding_needed": _("Funding needed")}),
    )


def context(gap: Gap) -> Context:
    rows = rows_of(gap.rows)
    inflows = {"assets": _("Planned inflows"), "fees": _("Fees"), "on_lending": _("On-lending receipts")}
    return {
        "position": _chart(gap, rows),
        "expected": _table(rows, "", inflows),
        "stressed": _table(rows, "stressed_", {"stressed_inflows": _("All inflows")}),
    }
