"""The charts and tables of calls by budget year."""

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import day
from clregister.common.types import Context
from provisioning.planning.calls import Calls
from provisioning.planning.display import amounts, rows_of, side_by_side, sum_in_words, working_link


def _by_liability(calls: Calls, column: str) -> tables.Table:
    names = [*(row.name for row in calls.rows), _("Later")]
    labels = {f"year_{number}": name for number, name in enumerate(names, 1)}
    rows = [vars(row) | dict(zip(labels, getattr(row, column), strict=True)) for row in calls.liabilities]
    return tables.table(
        rows,
        _("The valuation has no explicit liability with a probability."),
        reference=tables.Code(_("Liability"), linkify=working_link(calls.run)),
        beneficiary=tables.Text(_("Beneficiary")),
        **amounts(rows, labels),
    )


def context(calls: Calls) -> Context:
    rows = rows_of([*calls.rows, calls.later])
    rows[-1]["name"] = _("Later")
    labels = {
        "expected": _("Expected calls"),
        "recoveries": _("Recovered later"),
        "net": _("Net cost"),
        "stressed": _("Stressed calls"),
        "on_lending": _("Memo: loss on on-lending"),
        "implicit": _("Memo: implicit"),
    }
    table = tables.table(
        rows,
        name=tables.Code(_("Budget year")),
        start=tables.Day(_("From")),
        end=tables.Day(_("To")),
        **amounts(rows, labels),
    )
    expected, stressed = ([getattr(row, name) for row in calls.rows] for name in ("expected", "stressed"))
    facts = {
        "expected": sum_in_words(calls.currency, sum(expected, ZERO)),
        "stressed": sum_in_words(calls.currency, sum(stressed, ZERO)),
        "end": day(calls.rows[-1].end),
    }
    figure = side_by_side(
        calls.currency,
        [row.name for row in calls.rows],
        (labels["expected"], expected, charts.ACCENT),
        (labels["stressed"], stressed, charts.RISE),
    )
    title = _("Calls of %(expected)s are expected by %(end)s, or %(stressed)s under stress") % facts
    note = _("Undiscounted, from %s. Both are averages: one large call can far exceed them.") % day(calls.rows[0].start)
    return {
        "years": charts.Chart(title, note, *figure, table),
        "expected": _by_liability(calls, "expected"),
        "stressed": _by_liability(calls, "stressed"),
    }
