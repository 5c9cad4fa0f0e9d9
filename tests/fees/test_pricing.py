"""Flat, grid and risk-based fees, the subsidy and the interest saving, against hand working."""

from datetime import date

import pytest

from clregister.register.schemas import schema_for
from provisioning.fees.quotes import quote_for
from provisioning.planning.projection import Projection
from provisioning.standards.fee_pricing import grid_cell, risk_based_fee
from simulations.runs.models import Run
from tests.planning.tools import rate, risky, valued
from tests.support import PLAIN, form_data, loan, messages, of_kind

# Balances of 1,000, 750, 500 and 250, on which the fee is paid with chances of 90, 85, 81 and 79%.
ANNUITY, EXPECTED_LOSS = 2140, 97.5
GRID = [{"up_to_years": 3, "grade_5_percent": 1}, {"grade_5_percent": 2}]


def policy(approver, expect=201, **values):
    return approver.post("fee-policies/", {"effective_date": "2020-01-01", **values}, expect)


def quote(analyst, query=""):
    found = analyst.get(f"fees/quote/?reference=g1&{query}")["quote"]
    return {name: float(value) if isinstance(value, str) and "." in value else value for name, value in found.items()}


def test_the_rule():
    fee = risk_based_fee(30, 1000, unexpected_loss=200, capital_charge=0.1, administration=0.002)
    assert (fee.rate, fee.unexpected_loss_rate, fee.value) == pytest.approx((0.052, 0.02, 52))
    assert risk_based_fee(30, 1000, unexpected_loss=-5, capital_charge=0.1).rate == 0.03


@pytest.mark.parametrize(("grade", "years", "cell"), [(1, 5, "a"), (1, 6, "b"), (1, 11, None), (2, 1, None)])
def test_the_grid(grade, years, cell):
    assert grid_cell([(5, {1: "a"}), (10, {1: "b"})], grade, years) == cell


def test_the_price_the_subsidy_and_the_saving(analyst, approver):
    policy(approver, method="flat", flat_percent=2, capital_charge_percent=10, administration_percent="0.1")
    analyst.add(risky(terms={"fee_percent": 1}))
    valued(analyst)
    found = quote(analyst, "spread_percent=5")
    # Alone in the portfolio, its value at risk is the first year's loss of 600.
    price = EXPECTED_LOSS + 0.1 * (600 - EXPECTED_LOSS) + 0.001 * ANNUITY
    assert (found["annuity"], found["unexpected_loss"], found["charged_percent"]) == (ANNUITY, 502.5, 1)
    assert found["risk_based_percent"] == pytest.approx(100 * price / ANNUITY, abs=1e-6)
    assert (found["subsidy"], found["policy_subsidy"]) == pytest.approx((price - 21.4, price - 42.8))
    assert (found["interest_saving"], found["net_saving"], found["spread_source"]) == (107, 85.6, "given")
    assert (quote(analyst)["interest_saving"], quote(analyst)["spread_source"]) == (EXPECTED_LOSS, "break_even")
    assert "128.49" in analyst.page("/accounts/fees/quote/?reference=G1")


@pytest.mark.parametrize("basis", ["acceleration", "debt_service"])
def test_charging_the_price_leaves_no_expected_loss_net_of_fees(analyst, basis):
    terms = {"principal": 10**6, "interest_percent": 7, "payments_per_year": 4, "repayment": "annuity"}
    pk = analyst.add(risky(guaranteed_percent=80, terms=terms, risk={"exposure_basis": basis}))
    valued(analyst, "2021-05-20", discount_percent="6")
    analyst.patch(f"liabilities/{pk}/", {"terms": {"fee_percent": str(quote(analyst)["risk_based_percent"])}})
    row = analyst.figures("2021-05-20", discount_percent="6")
    assert row["expected_loss"] > 10_000
    assert (row["net_expected_loss"], quote(analyst)["subsidy"]) == pytest.approx((0, 0), abs=0.02)


def test_the_grid_goes_by_grade_and_years_left(analyst, approver):
    policy(approver, method="grid", grid=GRID, spreads=[{"grade_5_percent": 3}])
    analyst.add(loan())
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 5, "effective_date": "2020-01-01"})
    valued(analyst)
    assert [quote(analyst)[name] for name in ("policy_percent", "spread_percent", "spread_source")] == [2, 3, "policy"]
    valued(analyst, "2021-12-31")
    assert quote(analyst)["policy_percent"] == 1


def test_a_certain_default_has_a_price_but_no_rate(analyst):
    analyst.add(risky(risk={"pd_percent": [100]}))
    valued(analyst)
    assert (quote(analyst)["risk_based_percent"], quote(analyst)["subsidy"]) == (None, 600)
    assert "Fees cover 0%" in analyst.page("/accounts/fees/prices/")


def test_the_portfolio_keeps_subsidy_and_surplus_apart(analyst):
    rate(analyst, "2020-12-31", 2)
    analyst.add(risky(currency="EUR"))
    analyst.add(risky("G2", terms={"fee_percent": 5}))
    analyst.add(risky("X", basis="implicit"))
    terms = {"payments": [100, 100], "annual_charge": 3}
    analyst.add(of_kind("payment_guarantee", terms=terms, risk={"pd_percent": [10, 10]}))
    valued(analyst)
    prices = analyst.get("fees/prices/")
    subsidies = {row["reference"]: float(row["reporting_subsidy"]) for row in prices["rows"]}
    assert subsidies == {"G1": 195, "K1": 14.6, "G2": -9.5}
    assert (prices["subsidy"], prices["surplus"]) == ("209.60", "9.50")
    assert "no price for X" in analyst.get("fees/quote/?reference=X", 409)["detail"]


def test_a_quote_for_a_liability_that_is_not_saved(analyst):
    analyst.add(risky())
    position = Projection(Run.objects.get(pk=analyst.value("2020-12-31", **PLAIN)["id"])).costs[0].position
    found = quote_for(schema_for("loan_guarantee").clean(risky()), position, date(2020, 12, 31))
    assert (found.annuity, found.subsidy, found.policy_subsidy) == (ANNUITY, EXPECTED_LOSS, 0)


def test_a_policy_is_checked_and_an_analysts_waits(analyst, approver):
    assert list(messages(policy(approver, 400, method="flat"))) == ["flat_percent"]
    assert "Row 2" in messages(policy(approver, 400, grid=GRID[::-1]))["grid"]
    approver.post(f"changes/{policy(analyst, 202, method='grid', grid=GRID)['change']}/approve/", expect=200)
    (stored,) = analyst.rows("fee-policies/")
    address = f"/accounts/fees/policy/{stored['id']}/edit/"
    assert approver.pages.post(address, form_data(approver.page(address))).status_code == 302
    assert analyst.rows("fee-policies/") == [stored]
    assert "All longer terms" in analyst.page("/accounts/fees/policy/")


def test_the_annuity_follows_the_payment_periods(analyst):
    analyst.add(risky(terms={"maturity_date": "2021-12-31", "payments_per_year": 2}))
    valued(analyst, discount_percent="5")
    half = 181 / 365
    assert quote(analyst)["annuity"] == round(1000 * half * (0.9 / 1.05) ** half + 500 * (1 - half) * 0.9 / 1.05, 2)


def test_the_price_covers_arrears_and_drawings_too(analyst):
    drawings = [{"date": "2021-08-10", "amount": 200_000}]
    terms = {"principal": 10**6, "undrawn": 200_000, "disbursements": drawings, "payments_per_year": 4}
    pk = analyst.add(risky(guaranteed_percent=80, terms=terms))
    analyst.event("repayment", "2021-03-31", 0)
    valued(analyst, "2021-05-20", discount_percent="6")
    analyst.patch(f"liabilities/{pk}/", {"terms": {"fee_percent": str(quote(analyst)["risk_based_percent"])}})
    row = analyst.figures("2021-05-20", discount_percent="6")
    assert (row["in_arrears"], row["in_default"]) == (True, False)
    assert row["net_expected_loss"] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("basis", ["acceleration", "debt_service"])
def test_a_liability_in_default_has_a_price_but_no_rate(analyst, approver, basis):
    policy(approver, method="grid", grid=GRID, spreads=[{"grade_5_percent": 3}])
    analyst.add(loan(terms={"fee_percent": 1}, risk={"exposure_basis": basis}))
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 5, "effective_date": "2020-01-01"})
    analyst.event("call", "2021-12-31", 250)
    row, found = analyst.figures("2021-12-31"), quote(analyst)
    assert [found[name] for name in ("risk_based_percent", "policy_percent", "spread_percent")] == [None] * 3
    assert (found["risk_based_value"], found["charged_value"]) == (row["expected_loss"], row["expected_fees"])
    assert "G1" in analyst.page("/accounts/fees/quote/?reference=G1")
