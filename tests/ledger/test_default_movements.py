"""Why the provision moved, when loans pay on their own dates, fall into arrears, or default."""

from decimal import Decimal

import pytest
from pytest import approx

from tests.ledger.tools import BULLET, claim, curve, drivers, grade, lines
from tests.support import loan, of_kind

START, END = "2020-12-31", "2021-12-31"
CURVES = {"discount_percent": None}


def test_default_is_news_of_the_borrower_and_so_is_its_cure(analyst, close):
    analyst.add(loan(terms=BULLET, risk={"pd_percent": [0], "lgd_percent": 60}))
    close(START, 2)
    analyst.event("call", "2021-06-30", 100)
    period = close(END, 2)
    assert (drivers(analyst, period), lines(analyst, period)["G1"]["stage"]) == ({"probabilities": 600}, 3)
    assert drivers(analyst, close("2022-06-30", 2)) == {"probabilities": -600}


def test_a_missed_instalment_is_news_and_the_call_that_pays_it_is_a_call(analyst, close):
    analyst.add(loan(terms={"principal": 10**6, "maturity_date": "2030-12-31"}, risk={"pd_percent": [0]}))
    close(START, 2)
    analyst.event("repayment", END, 95_000)
    assert drivers(analyst, close(END, 2)) == {"probabilities": 5000}
    analyst.event("call", "2022-02-01", 5000)
    period = close("2022-03-31", 2)
    assert drivers(analyst, period) == {"calls": -5000}
    assert analyst.get(f"periods/{period['id']}/movements/")["lines"]["used"] == "-5000.00"


def test_in_default_interest_is_time_and_collateral_is_loss_given_default(analyst, close):
    pk = analyst.add(loan(terms=BULLET | {"interest_percent": 12, "collateral_value": 100}))
    grade(analyst, START, 9)
    close(START, 2)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"collateral_value": 300}, "effective_date": "2021-03-01"})
    assert drivers(analyst, close("2021-03-31", 2)) == {"time": 30, "lgd": -200}


@pytest.mark.parametrize("basis", ["acceleration", "debt_service"])
def test_curves_that_only_age_move_the_figure_by_time_alone(analyst, approver, close, basis):
    terms = {"principal": 10**6, "interest_percent": 5, "payments_per_year": 4, "maturity_date": "2026-02-28"}
    analyst.add(loan("own", terms=terms, risk={"pd_percent": [1, 9, 4], "exposure_basis": basis}))
    analyst.add(loan("adopted", terms=terms, risk={"exposure_basis": basis}))
    analyst.add(loan("graded", beneficiary="Port", terms=terms, risk={"exposure_basis": basis}))
    grade(analyst, START, 7, "Port")
    adopted = {"beneficiary": "Power Company", "effective_date": "2020-05-31", "marginal_percent": [1, 2, 30]}
    approver.post("adopted-curves/", adopted | {"origin": "A study", "reason": "A refinancing falls due"})
    risk = {"pd_percent": [3, 5], "termination_pd_percent": [1, 4]}
    analyst.add(
        of_kind("payment_guarantee", terms={"payments": [9000] * 3, "termination_payment": [50_000] * 4}, risk=risk)
    )
    segment = {"name": "Farms", "balance": 10**6, "run_off_years": 5, "pd_percent": 6}
    analyst.add(of_kind("scheme", reference="K2", terms={"balance_date": "2020-08-31"}, risk={"segments": [segment]}))
    close(START, 2)
    for day in ("2021-03-31", END, "2024-03-31"):
        assert list(drivers(analyst, close(day, 2))) == ["time"], day


def test_a_claim_unwinds_in_every_quarter(analyst, close):
    analyst.add(claim(10**6, due="2022-12-31"))
    curve(analyst, START, 10)
    close(START, 2, assuming=CURVES)
    period = close("2021-03-31", 2, assuming=CURVES)
    unwinding = Decimal(analyst.get(f"periods/{period['id']}/movements/")["accounted"]["unwinding"])
    assert float(unwinding) == approx(1e6 / 1.1 ** (1 + 275 / 365) - 1e6 / 1.21, abs=0.011)


def test_paying_a_claim_uses_its_provision(analyst, close):
    analyst.add(claim(500_000))
    close(START, 2)
    analyst.event("call", "2021-06-30", 500_000, reference="C1")
    period = close(END, 2)
    assert (period["total"], period["accounted"], drivers(analyst, period)) == ("0.00", "0.00", {"calls": -500_000})


def test_only_material_arrears_make_an_outflow_probable(analyst, approver, close):
    approver.post("policies/", {"effective_date": START, "accounting": {"guarantee_standard": "ipsas_19"}})
    for name, paid in (("cents", "249.99"), ("much", 100)):
        analyst.add(loan(name, beneficiary=name, risk={"pd_percent": [3]}))
        analyst.event("repayment", END, paid, reference=name)
    booked = lines(analyst, close(END, 2))
    assert (booked["cents"]["recognition"], booked["much"]["recognition"]) == ("disclosed", "recognised")
