"""The chart and tables of the back-test."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.templatetags.figures import percent
from clregister.common.types import Context, Shown
from provisioning.planning.backtest import BackTest
from provisioning.planning.display import amounts, rows_of, side_by_side


def _already_owed(rows: Sequence[Mapping[str, Shown]]) -> dict[str, str]:
    return {"already_owed": _("Paid on earlier arrears and defaults")} if any(r["already_owed"] for r in rows) else {}


def _chart(test: BackTest, rows: list[dict[str, Any]]) -> charts.Chart:
    labels = {
        "expected": _("Expected"),
        "actual": _("Actual calls"),
        "unforeseen": _("Actual calls on liabilities not modelled"),
    }
    colours = (charts.PALE, charts.ACCENT, charts.RISE)
    series = [
        (label, [row[name] for row in rows], colour)
        for (name, label), colour in zip(labels.items(), colours, strict=True)
        if name != "unforeseen" or any(row[name] for row in rows)
    ]
    return charts.Chart(
        _("No year is complete yet")
        if test.ratio is None
        else _("Actual calls were %s of expected calls") % percent(test.ratio, 0),
        _("Calls are rare and large, so most years fall below the expectation and a few far above it."),
        *side_by_side(test.currency, [row["name"] for row in rows], *series),
        tables.table(
            rows,
            name=tables.Code(_("Year"), linkify=tables.link("run", "run")),
            **amounts(rows, labels | _already_owed(rows), totals=False),
            expected_count=tables.Amount(_("Expected borrowers with a call")),
            actual_count=tables.Figure(_("Borrowers with a call")),
            low_count=tables.Figure(_("95% range, from")),
            high_count=tables.Figure(_("95% range, to")),
        ),
    )


def context(test: BackTest) -> Context:
    rows, calls = rows_of(test.rows), rows_of(test.calls)
    for row in rows:
        row["name"] = row["name"] if row["complete"] else _("%s so far") % row["name"]
    return {
        "years": _chart(test, rows),
        "grades": tables.table(
            rows_of(test.grades),
            _("No complete year has a guaranteed borrower."),
            grade=tables.Code(_("Grade at the start"), default=_("Own probabilities")),
            borrower_years=tables.Figure(_("Borrower-years")),
            expected_count=tables.Amount(_("Expected")),
            actual_count=tables.Figure(_("With a call")),
            chance=tables.Chance(_("Mean probability")),
            frequency=tables.Chance(_("Frequency")),
        ),
        "calls": tables.table(
            calls,
            _("No call has been recorded in these years."),
            year=tables.Code(_("Year")),
            reference=tables.Code(_("Liability"), linkify=tables.link("liability", "liability")),
            beneficiary=tables.Text(_("Beneficiary")),
            grade=tables.Code(_("Grade")),
            chance=tables.Chance(_("Probability")),
            **amounts(calls, {"expected": _("Expected"), "actual": _("Paid")} | _already_owed(calls), totals=False),
        ),
    }
