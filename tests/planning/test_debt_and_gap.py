"""Debt to GDP and the gap analysis, against hand working."""

from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from provisioning.planning.gap import liquidity_gap
from provisioning.planning.projection import Projection
from provisioning.standards.liquidity import funding
from simulations.runs.models import Run
from tests.planning.tools import close, column, rate, risky, valued
from tests.support import loan, messages


def national(analyst, day, **figures):
    for series, amount in figures.items():
        analyst.post("national-figures/", {"series": series, "date": day, "amount": amount})


def flow(analyst, direction, day, amount, expect=201, **more):
    data = {"name": direction, "direction": direction, "date": day, "amount": amount, **more}
    return analyst.post("planned-flows/", data, expect)


def test_debt_to_gdp_with_and_without_contingent_liabilities(analyst, approver):
    national(analyst, "2019-12-31", gdp=8000)
    national(analyst, "2020-12-31", gdp=10_000, direct_debt=5000)
    analyst.add(risky())
    analyst.add(risky("L", kind="on_lending"))
    analyst.add(risky("X", basis="implicit"))
    analyst.add(loan("U", terms={"principal": 200, "interest_percent": 10}))
    close(analyst, approver, "2020-12-31")
    report = analyst.get("planning/debt-to-gdp/?years=2")
    names = ("direct", "with_expected_loss", "with_guarantees", "with_explicit", "with_implicit")
    # An expected loss of 97.50, and 200 in full for want of a probability.
    assert [report["now"][name] for name in names] == pytest.approx([0.5, 0.52975, 0.62, 0.622, 0.722])
    assert report["history"] == [report["now"] | {"name": "2020"}]
    assert float(report["growth_percent"]) == 25
    assert column(report["projection"], "with_expected_calls") == pytest.approx([0.508, 0.5 + 137.5 / 15_625])
    assert "from 50.0% to 62.0%" in analyst.page("/planning/debt-to-gdp/")


def test_without_national_figures_there_is_no_ratio(analyst):
    analyst.add(risky())
    valued(analyst)
    now = analyst.get("planning/debt-to-gdp/")["now"]
    assert (now["direct"], now["guaranteed_debt"]) == (None, "1000.00")
    assert "Record them" in analyst.page("/planning/debt-to-gdp/")


def test_the_gap_and_the_funding_needed_by_date(analyst, approver):
    approver.post("reserve-rules/", {"effective_date": "2020-01-01", "funded": True})
    analyst.post("reserve-entries/", {"type": "appropriation", "date": "2020-06-30", "amount": 70})
    analyst.add(risky(terms={"fee_percent": 1}))
    flow(analyst, "inflow", "2020-03-31", 10, every_months=12, last_date="2023-12-31")
    flow(analyst, "outflow", "2024-12-31", 50)
    valued(analyst, stress={"pd_multiplier": 2})
    gap = analyst.get("planning/gap/?years=4&step=year")
    rows = gap["rows"]
    assert column(rows, "assets") == [10, 10, 10, 0]
    assert column(rows, "fees") == [9, 6.38, 4.05, 1.98]
    assert column(rows, "gap") == [-81, -21.12, -5.95, -53.02]
    assert column(rows, "funding_needed") == [11, 21.12, 5.95, 53.02]
    assert (gap["opening"], gap["funding_needed"], gap["first_shortfall"]) == ("70.00", "91.09", "2021-12-31")
    assert rows[0]["stressed_funding_needed"] == "111.00"
    assert analyst.get("planning/gap/?years=1")["first_shortfall"] == "2021-12-31"
    months = analyst.get("planning/gap/?years=1&step=month")["rows"]
    assert (column(months, "calls"), column(months, "fees")[0]) == ([0] * 11 + [100], round(9 * 31 / 365, 2))
    assert "Funding of USD 91.09 is needed" in analyst.page("/planning/gap/?years=4&step=year")


def test_on_lending_brings_its_instalments_while_the_borrower_lasts(analyst):
    rate(analyst, "2020-12-31", 2)
    analyst.add(risky(kind="on_lending"))
    flow(analyst, "outflow", "2021-06-30", 100, currency="EUR")
    valued(analyst, stress={"pd_multiplier": 2, "fx_rise_percent": 50})
    rows = analyst.get("planning/gap/?years=2&step=year")["rows"]
    assert (column(rows, "on_lending"), column(rows, "calls")) == ([225, 212.5], [0, 0])
    assert [float(rows[0][name]) for name in ("outflows", "stressed_outflows", "stressed_inflows")] == [200, 300, 200]


def test_a_guarantee_applied_for_adds_to_the_funding(analyst):
    analyst.add(risky())
    run = Run.objects.get(pk=valued(analyst))
    twin = Projection(run).costs[0].position
    assert (liquidity_gap(run).funding_needed, liquidity_gap(run, extra=[twin]).funding_needed) == (162.5, 325)


@given(st.integers(0, 100), st.lists(st.integers(-100, 100), max_size=12))
def test_funding_is_just_enough_on_every_date(opening, gaps):
    steps = list(funding(Decimal(opening), map(Decimal, gaps)))
    for (position, needed), raised in zip(steps, accumulate(needed for _, needed in steps), strict=True):
        assert position + raised == 0 if needed else position + raised >= 0


def test_a_planned_flow_is_checked_and_audited(analyst, auditor):
    assert "every_months" in messages(flow(analyst, "inflow", "2021-01-01", 5, 400, last_date="2022-01-01"))
    flow(analyst, "inflow", "2021-01-01", 5, currency="EUR")
    assert auditor.rows("audit/")[0]["actor"] == "analyst"
    valued(analyst)
    assert "no exchange rate from EUR" in analyst.get("planning/gap/", 409)["detail"]
