"""The planning reports for payments on their own dates, arrears and default, against hand working."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from clregister.common.dates import years_between
from provisioning.planning.projection import Projection
from provisioning.planning.timeline import payment_days
from simulations.engine.basics import floats
from simulations.runs.models import Run
from tests.planning.tools import close, column, risky, valued
from tests.support import of_kind

FLAT = {"pd_percent": [10], "exposure_basis": "debt_service"}


def calls(analyst, name="expected", years=3):
    return column(analyst.get(f"planning/calls/?years={years}")["rows"], name)


def gap(analyst, name, step="year", years=2):
    return column(analyst.get(f"planning/gap/?years={years}&step={step}")["rows"], name)


@given(st.dates(date(2019, 1, 1), date(2025, 1, 1)), st.integers(1, 40_000))
def test_a_sealed_time_gives_back_its_day(as_of, days):
    day = as_of + timedelta(days)
    assert payment_days(as_of, floats([0, years_between(as_of, day)])).tolist() == [as_of.toordinal(), day.toordinal()]


def test_a_bullet_is_called_on_its_payment_dates_only(analyst):
    analyst.add(risky(terms={"repayment": "bullet", "maturity_date": "2022-06-30"}, risk={"pd_percent": [10, 9]}))
    valued(analyst, stress={"pd_multiplier": 2})
    # Each year's conditional probability is 10%, and 30 June is 181 days into it.
    alive = 0.9 ** (181 / 365)
    first, second = round(1000 * (1 - alive), 2), round(100 * alive, 2)
    assert calls(analyst) == [first, second, 0]
    assert gap(analyst, "calls", "quarter") == [0, first, 0, 0, 0, second, 0, 0]
    assert calls(analyst, "stressed")[0] == round(2000 * (1 - alive), 2)


def test_random_claims_are_spread_up_to_the_end_of_the_cover(analyst):
    risk = {"categories": [{"name": "Injury", "frequency": 1, "severity": 365, "variation_percent": 0}]}
    analyst.add(of_kind("indemnity", terms={"end_date": "2021-06-30", "worst_case": 50_000}, risk=risk))
    valued(analyst)
    assert gap(analyst, "calls", "quarter", 1) == [90, 91, 0, 0]


def test_arrears_fall_in_the_first_budget_year_and_count_in_the_life_at_nil(analyst):
    analyst.add(risky(guaranteed_percent=80, risk=FLAT))
    analyst.event("repayment", "2021-12-31", 0)
    valued(analyst, "2021-12-31")
    assert (calls(analyst), calls(analyst, "net")) == ([220, 20, 20], [132, 12, 12])
    assert gap(analyst, "calls", "quarter", 1) == [200, 0, 0, 20]
    (equivalent,) = analyst.get("planning/debt-strategy/")["loans"]
    assert (equivalent["principal"], equivalent["average_life_years"]) == ("156.00", (0 + 1 + 2 + 3) / 4)
    (cost,) = Projection(Run.objects.get()).costs
    assert [*cost.calls, *cost.paying(False)] == approx([220, 20, 20, 0.9, 0.9, 0.9])


def test_a_loan_in_default_is_all_called_at_once_and_adds_to_debt(analyst):
    for series, amount in (("gdp", 10_000), ("direct_debt", 5000)):
        analyst.post("national-figures/", {"series": series, "date": "2021-12-31", "amount": amount})
    analyst.add(risky(guaranteed_percent=80, terms={"fee_percent": 1}))
    analyst.event("call", "2021-12-31", 200)
    valued(analyst, "2021-12-31", discount_percent="5")
    assert (calls(analyst), calls(analyst, "net"), gap(analyst, "fees")) == ([600, 0, 0], [360, 0, 0], [0, 0])
    assert column(analyst.get("planning/debt-to-gdp/?years=2")["projection"], "with_expected_calls") == approx(
        [0.56] * 2
    )
    # The unguaranteed 50 that is still overdue is no part of the life.
    (equivalent,) = analyst.get("planning/debt-strategy/")["loans"]
    assert (equivalent["principal"], equivalent["average_life_years"]) == ("360.00", 2)


@pytest.mark.parametrize("basis", ["acceleration", "debt_service"])
def test_the_equivalent_loan_and_the_fees_are_the_valuations(analyst, basis):
    terms = {"principal": 10**6, "interest_percent": 7, "payments_per_year": 4, "fee_percent": 1}
    analyst.add(risky(terms=terms, risk={"exposure_basis": basis}))
    analyst.event("repayment", "2021-03-31", 60_000)
    row = analyst.figures("2021-05-20", discount_percent="6")
    assert row["in_arrears"]
    assert float(analyst.get("planning/debt-strategy/")["principal"]) == row["expected_loss"]
    fees = analyst.figures("2021-05-20")["expected_fees"]
    assert sum(gap(analyst, "fees", years=4)) == approx(fees, abs=0.02)


def test_on_lending_pays_with_the_probability_of_each_date_and_arrears_bring_nothing(analyst):
    analyst.add(risky(kind="on_lending", terms={"payments_per_year": 2}))
    analyst.event("repayment", "2021-12-31", 0)
    valued(analyst, "2021-12-31")
    # Its curve is in its second year, which it survives with probability 85/90.
    december = 85 / 90
    june = december ** (181 / 365)
    assert gap(analyst, "on_lending", "quarter", 1) == [0, round(125 * june, 2), 0, round(125 * december, 2)]
    assert calls(analyst, "on_lending")[0] == round(0.6 * (125 + 750 * (1 - june) + 625 * (june - december)), 2)


def test_on_lending_in_default_brings_nothing_and_draws_nothing(analyst):
    analyst.add(risky(kind="on_lending", terms={"undrawn": 400}))
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 9, "effective_date": "2020-01-01"})
    valued(analyst)
    assert gap(analyst, "on_lending") == gap(analyst, "stressed_inflows") == [0, 0]


def test_the_back_test_expects_only_the_calls_whose_dates_fall_in_the_year(analyst, approver):
    analyst.add(risky(terms={"repayment": "bullet", "maturity_date": "2022-06-30"}))
    close(analyst, approver, "2020-12-31")
    test, chance = analyst.get("planning/back-test/"), 1 - 0.9 ** (181 / 365)
    assert (float(test["expected"]), test["expected_count"]) == (round(1000 * chance, 2), approx(chance))


@pytest.mark.parametrize(("paid", "actual", "failed"), [(5, 0, 0), (255, 250, 1)])
def test_small_arrears_are_no_forecast_and_paying_them_is_no_failure(analyst, approver, paid, actual, failed):
    analyst.add(risky())
    analyst.event("repayment", "2021-12-31", 245)
    close(analyst, approver, "2021-12-31")
    analyst.event("call", "2022-12-31", paid)
    test = analyst.get("planning/back-test/")
    # The second year's conditional probability is 5/90, on 750.
    assert [float(test[name]) for name in ("expected", "actual", "already_owed")] == [41.67, actual, 5]
    assert (test["expected_count"], test["actual_count"]) == (approx(5 / 90), failed)


@pytest.mark.parametrize("missed", ["2021-06-30", "2021-12-31"])
def test_a_failure_counts_once_in_the_year_in_which_it_happened(analyst, approver, missed):
    """At the second close it is in default, or has material arrears, and it is called on only afterwards."""
    analyst.add(risky(terms={"payments_per_year": 2}))
    close(analyst, approver, "2020-12-31")
    analyst.event("repayment", missed, 0)
    close(analyst, approver, "2021-12-31")
    analyst.event("call", "2022-02-15", 125)
    rows = analyst.get("planning/back-test/")["rows"]
    assert (column(rows, "expected_count"), column(rows, "actual_count")) == (approx([0.1, 0]), [1, 0])
    assert [column(rows, name) for name in ("actual", "unforeseen", "already_owed")] == [[0, 0], [0, 0], [0, 125]]
    assert "Paid on earlier arrears and defaults" in analyst.page("/planning/back-test/")


def test_a_settlement_is_a_payment_in_the_back_test(analyst, approver):
    outcomes = [{"probability_percent": 75, "amount": 0}, {"probability_percent": 25, "amount": 400}]
    analyst.add(of_kind("legal_claim", terms={"expected_date": "2021-03-01"}, risk={"outcomes": outcomes}))
    close(analyst, approver, "2020-12-31")
    analyst.event("settlement", "2021-04-01", 300, reference="K1")
    test = analyst.get("planning/back-test/")
    assert (test["expected"], test["actual"], test["actual_count"]) == ("100.00", "300.00", 0)
