"""Valuing on any date. The figures are the known answers of the methods, or are worked by hand beside the test."""

from math import erf, log, sqrt

import pytest
from pytest import approx

from tests.support import MILLION, loan, of_kind

AS_OF = "2024-12-31"
HALF_YEARLY = {"outstanding": MILLION, "balance_date": AS_OF, "principal": None, "interest_percent": 6}
HALF_YEARLY |= {"payments_per_year": 2, "maturity_date": "2027-06-30"}
DEBT_SERVICE = {"exposure_basis": "debt_service"}


def grade(analyst, number, day="2020-01-01"):
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": number, "effective_date": day})


def valued(analyst, as_of=AS_OF, **assumptions):
    return analyst.figures(as_of, **{"discount_percent": "5"} | assumptions)


def bullet(maturity, **more):
    return loan(terms={"principal": MILLION, "repayment": "bullet", "maturity_date": maturity}, **more)


def years_of(analyst, row, part=0):
    return analyst.get(f"runs/{row['run']}/liabilities/{row['liability']}/")["working"]["parts"][part]["years"]


def twelve_month_loss(analyst, row):
    period = analyst.post("periods/", {"run": row["run"], "framework": 2})
    (line,) = analyst.rows(f"periods/{period['id']}/liabilities/")
    return line["stage"], float(line["expected_credit_loss"])


@pytest.mark.parametrize(
    ("maturity", "expected"),
    [
        ("2025-01-01", 474.05),
        ("2025-03-31", 41_282.66),
        ("2025-12-31", 151_371.43),
        ("2026-01-01", 151_704.19),
        ("2026-06-30", 207_845.89),
    ],
)
def test_a_bullet_is_at_risk_only_for_the_days_that_it_has_left(analyst, maturity, expected):
    analyst.add(bullet(maturity))
    grade(analyst, 7)
    assert valued(analyst)["expected_loss"] == expected


def test_the_first_row_is_the_twelve_month_loss(analyst):
    analyst.add(bullet("2026-06-30"))
    grade(analyst, 7)
    row = valued(analyst)
    assert years_of(analyst, row)["expected_loss"][0] == approx(151_576.25, abs=0.005)
    assert twelve_month_loss(analyst, row) == (1, 151_576.25)


def test_a_monthly_loan_costs_each_months_own_exposure(analyst):
    terms = HALF_YEARLY | {"outstanding": 1_200_000, "payments_per_year": 12, "maturity_date": "2025-12-31"}
    analyst.add(loan(terms=terms))
    grade(analyst, 6)
    assert valued(analyst)["expected_loss"] == 25_080.73


@pytest.mark.parametrize(("risk", "expected"), [(DEBT_SERVICE, 56_883.99), ({}, 66_248.62)])
def test_five_half_yearly_instalments_on_each_basis(analyst, risk, expected):
    analyst.add(loan(terms=HALF_YEARLY, risk=risk))
    grade(analyst, 6)
    assert valued(analyst)["expected_loss"] == expected


def test_the_twelve_month_loss_of_debt_service_is_all_that_distress_within_a_year_goes_on_to_cost(analyst):
    analyst.add(loan(terms=HALF_YEARLY, risk=DEBT_SERVICE))
    grade(analyst, 6)
    assert twelve_month_loss(analyst, valued(analyst)) == (1, 27_450.24)


def test_own_probabilities_of_distress_hold_for_all_the_instalments_of_their_year(analyst):
    terms = HALF_YEARLY | {"interest_percent": 0}
    analyst.add(loan(terms=terms, risk=DEBT_SERVICE | {"pd_percent": [10, 20, 40]}))
    assert analyst.figures(AS_OF)["expected_loss"] == 200_000 * (0.1 + 0.1 + 0.2 + 0.2 + 0.4)
    assert analyst.figures("2025-09-30")["expected_loss"] == 200_000 * (0.1 + 0.2 + 0.2 + 0.4)


def test_a_stress_multiplies_the_probability_over_the_part_of_the_year(analyst):
    analyst.add(bullet("2025-03-31"))
    grade(analyst, 8)
    part = 1 - (1 - 0.54147) ** (90 / 365)
    row = analyst.figures(AS_OF, stress={"pd_multiplier": 2})
    assert (row["expected_loss"], row["framework_2"]) == (
        approx(part * 1e6, abs=0.005),
        approx(2 * part * 1e6, abs=0.005),
    )


def test_the_spot_rate_is_linear_between_whole_years_and_the_first_before_them(analyst):
    analyst.post("discount-curves/", {"date": AS_OF, "currency": "USD", "spot_percent": [4, 8]})
    terms = {"outstanding": MILLION, "balance_date": AS_OF, "maturity_date": "2026-06-30"}
    analyst.add(loan(terms=terms, risk=DEBT_SERVICE | {"pd_percent": [100]}))
    part = 181 / 365
    by_hand = 500_000 * (1.04**-part + (1.04 + 0.04 * part) ** -(1 + part))
    assert valued(analyst, discount_percent=None)["expected_loss"] == approx(by_hand, abs=0.005)


def test_cap_and_collateral_apply_to_each_periods_own_exposure(analyst):
    terms = HALF_YEARLY | {"interest_percent": 0, "maturity_date": "2025-12-31", "cap": 900_000}
    analyst.add(loan(terms=terms | {"collateral_value": 600_000}, risk={"pd_percent": [10]}))
    # Only the first half-year's exposure, capped at 900,000, passes the collateral.
    assert analyst.figures(AS_OF)["expected_loss"] == approx((1 - 0.9 ** (181 / 365)) * 300_000, abs=0.005)


def test_a_fee_is_earned_on_each_periods_balance_and_paid_on_its_date(analyst):
    terms = HALF_YEARLY | {"maturity_date": "2025-12-31", "fee_percent": 2}
    analyst.add(loan(terms=terms, risk={"pd_percent": [10]}))
    part = 181 / 365
    by_hand = 20_000 * part * (0.9 / 1.05) ** part + 10_000 * (1 - part) * 0.9 / 1.05
    assert valued(analyst)["expected_fees"] == approx(by_hand, abs=0.005)


def test_an_adopted_curve_rolls_forward_from_its_own_date(analyst, approver):
    terms = {"principal": 100 * MILLION, "repayment": "bullet", "maturity_date": "2025-12-31"}
    analyst.add(loan(terms=terms, risk={"lgd_percent": 60}))
    curve = {"beneficiary": "Power Company", "effective_date": "2022-12-31", "marginal_percent": [1, 1, 40]}
    approver.post("adopted-curves/", curve | {"origin": "A study", "reason": "A refinancing falls due"})
    assert valued(analyst)["expected_loss"] == 23_323_615.16


def test_a_curves_later_years_do_not_reach_back_into_the_life_that_is_left(analyst):
    analyst.add(bullet("2022-12-31", risk={"pd_percent": [1, 1, 40]}))
    assert analyst.figures("2022-06-30")["expected_loss"] == approx(1e6 * (1 - (98 / 99) ** (184 / 365)), abs=0.005)


def put(forward, strike, volatility, years):
    def normal(x):
        return (1 + erf(x / sqrt(2))) / 2

    spread = volatility * sqrt(years)
    d1 = log(forward / strike) / spread + spread / 2
    return strike * normal(spread - d1) - forward * normal(-d1)


def revenue(analyst, **terms):
    given = {"floor": [MILLION], "forecast": [600_000], "volatility_percent": 20}
    return analyst.add(of_kind("revenue_guarantee", start_date="2023-12-31", terms=given | terms))


def test_a_contract_years_payment_is_discounted_from_its_end(analyst):
    revenue(analyst, forecast=[MILLION])
    left = 184 / 365
    assert valued(analyst, "2024-06-30")["expected_loss"] == approx(put(1e6, 1e6, 0.2, left) / 1.05**left, abs=0.005)


def test_a_year_that_has_ended_short_stays_until_its_days_for_settlement_have_passed(analyst):
    revenue(analyst)
    for day in (AS_OF, "2025-03-31"):
        row = valued(analyst, day)
        assert [row[f"framework_{n}"] for n in (1, 2, 3, 4)] == [row["expected_loss"]] * 4 == [400_000] * 4
    assert analyst.value("2025-04-01")["rows"] == {}
    assert valued(analyst, "2025-04-01", settlement_days=120)["expected_loss"] == 400_000


@pytest.mark.parametrize(
    ("kind", "amount", "left"), [("call", 150_000, 250_000), ("call", 400_000, 0), ("settlement", 0, 0)]
)
def test_a_payment_comes_off_an_ended_year_and_a_settlement_closes_it(analyst, kind, amount, left):
    revenue(analyst)
    analyst.event(kind, "2025-02-01", amount, reference="K1")
    assert [float(analyst.value(day)["totals"]["expected_loss"]) for day in ("2025-01-31", "2025-02-01")] == [
        400_000,
        left,
    ]


def test_a_recorded_outcome_replaces_the_forecast(analyst):
    revenue(analyst, floor=[MILLION] * 2, forecast=[600_000, 1_200_000], actual_revenue=[700_000], annual_cap=280_000)
    ahead = put(1.2e6, 1e6, 0.2, 184 / 365) - put(1.2e6, 720_000, 0.2, 184 / 365)
    assert analyst.figures("2025-06-30", settlement_days=200)["expected_loss"] == approx(280_000 + ahead, abs=0.005)
    assert analyst.figures("2025-06-30")["expected_loss"] == approx(ahead, abs=0.005)


def test_an_exchange_rate_guarantees_ended_year_is_owed_at_the_rate_of_its_last_day(analyst):
    terms = {"foreign_currency": "EUR", "strike": 1, "worst_case_rate": 2, "notional": [MILLION]}
    analyst.add(
        of_kind("exchange_rate_guarantee", start_date="2023-12-31", terms=terms, risk={"volatility_percent": 9})
    )
    for day, rate in ((AS_OF, "1.25"), ("2025-01-15", "0.9")):
        analyst.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": rate})
    assert valued(analyst, "2025-01-31")["expected_loss"] == 250_000


def claim(analyst, expected_date=None):
    outcomes = [{"probability_percent": 50, "amount": 200_000}, {"probability_percent": 50, "amount": 500_000}]
    return analyst.add(of_kind("legal_claim", terms={"expected_date": expected_date}, risk={"outcomes": outcomes}))


@pytest.mark.parametrize(("day", "years"), [("2026-06-30", 1 + 181 / 365), ("2024-06-30", 0), (None, 1)])
def test_a_legal_claim_is_discounted_from_its_expected_date(analyst, day, years):
    claim(analyst, day)
    assert valued(analyst)["expected_loss"] == approx(350_000 / 1.05**years, abs=0.005)


def test_what_is_paid_on_a_legal_claim_comes_off_each_outcome(analyst):
    claim(analyst)
    analyst.event("call", "2024-06-30", 300_000, reference="K1")
    assert analyst.figures(AS_OF)["expected_loss"] == 100_000
    analyst.event("call", "2025-06-30", 200_000, reference="K1")
    row = valued(analyst, "2025-06-30", stress={"pd_multiplier": 2})
    assert {row[name] for name in ("expected_loss", "framework_1", "framework_2", "framework_3", "framework_4")} == {0}


def test_a_final_settlement_ends_a_legal_claim_and_is_nobodys_debt(analyst):
    pk = claim(analyst)
    analyst.event("settlement", "2024-06-30", 120_000, reference="K1")
    assert (analyst.value(AS_OF)["rows"], analyst.get(f"liabilities/{pk}/")["ends_on"]) == ({}, "2024-06-30")
    assert (analyst.rows("receivables/"), analyst.rows("loss-history/")[0]["calls"]) == ([], "120000.00")


def test_a_frequency_runs_only_for_the_days_that_remain_and_is_paid_at_their_end(analyst):
    risk = {"categories": [{"name": "Fire", "frequency": 2, "severity": 1000}], "inflation_percent": 10}
    analyst.add(of_kind("indemnity", terms={"end_date": "2025-03-31", "worst_case": MILLION}, risk=risk))
    part = 90 / 365
    assert valued(analyst)["expected_loss"] == approx(2000 * part * (1.1 / 1.05) ** part, abs=0.005)


def test_a_scheme_has_the_defaults_of_only_the_part_of_a_year_that_it_has_left(analyst):
    segment = {"name": "Farms", "balance": MILLION, "run_off_years": 1, "pd_percent": 10}
    analyst.add(of_kind("scheme", terms={"balance_date": "2024-06-30"}, risk={"segments": [segment]}))
    left = 181 / 365
    assert valued(analyst)["expected_loss"] == approx(1e6 * left * (1 - 0.9**left) / 1.05**left, abs=0.005)


def test_a_payment_guarantee_keeps_its_contracts_dates(analyst):
    terms = {"payments": [MILLION], "termination_payment": [2 * MILLION]}
    risk = {"pd_percent": [10], "termination_pd_percent": [5]}
    analyst.add(of_kind("payment_guarantee", start_date="2024-06-30", terms=terms, risk=risk))
    left = 181 / 365
    assert valued(analyst)["expected_loss"] == approx((1e5 + 2e6 * (1 - 0.95**left)) / 1.05**left, abs=0.005)


def mode(marked):
    modes = [{"mode": "It fails", "likelihood_percent": 4, "severity_low": 100, "is_default": marked}]
    return of_kind("other", terms={"worst_case": 100, "horizon_years": 1}, risk={"failure_modes": modes})


@pytest.mark.parametrize(("marked", "var"), [(True, "200.00"), (False, "100.00")])
@pytest.mark.parametrize("dependence", ["gaussian", "student_t"])
def test_a_mode_that_is_the_beneficiarys_default_happens_with_its_loans(analyst, marked, var, dependence):
    terms = {"principal": 100, "maturity_date": "2021-12-31"}
    analyst.add(loan(terms=terms, risk={"pd_percent": [4]}))
    analyst.add(mode(marked))
    assumptions = {"discount_percent": 0, "confidence": 0.99, "scenarios": 20_000, "dependence": dependence}
    totals = analyst.value("2020-12-31", **assumptions)["totals"]
    assert (totals["var"], totals["expected_loss"]) == (var, "8.00")
    assert float(totals["simulated_mean"]) == approx(8, abs=4 * float(totals["simulated_mean_standard_error"]))


def test_a_horizon_limits_the_tail_and_nothing_else(analyst):
    analyst.add(bullet("2030-12-31", risk={"pd_percent": [0.5, 20]}))
    analyst.add(
        of_kind("legal_claim", terms={"claimed_amount": 7, "expected_date": "2023-06-30"}, risk={"likelihood": "low"})
    )
    analyst.add(
        of_kind(
            "revenue_guarantee",
            reference="K2",
            terms={"floor": [0, 0, 9], "forecast": [9] * 3, "volatility_percent": 30},
        )
    )
    assumptions = {"discount_percent": 0, "confidence": 0.99, "scenarios": 20_000}
    whole, year = (analyst.value("2020-12-31", **assumptions, horizon_years=years) for years in (None, 1))
    assert (float(whole["totals"]["var"]) > MILLION, year["totals"]["var"]) == (True, "0.00")
    assert year["totals"]["horizon_expected_loss"] == "5000.00"
    assert ["within 1 year." in " ".join(run["notes"]) for run in (whole, year)] == [False, True]
    assert abs(float(year["totals"]["wrong_way_risk"])) < 4 * float(year["totals"]["simulated_mean_standard_error"])
    for name in ("expected_loss", "framework_1", "framework_2"):
        assert year["totals"][name] == whole["totals"][name]
    assert float(year["rows"]["K2"]["framework_3"]) == approx(float(whole["rows"]["K2"]["framework_3"]), abs=0.1)
    second = analyst.get(f"runs/{year['id']}/payments/")["years"][1]
    assert float(second["mean"]) == approx(200_000, abs=4 * float(second["mean_standard_error"]))
    assert analyst.post(f"runs/{year['id']}/verify/", expect=200)["identical"]


def test_a_run_with_foreign_currency_and_no_market_model_says_that_its_tail_leaves_currency_risk_out(analyst):
    analyst.add(loan(risk={"pd_percent": [1]}))
    assert not any("currency risk" in note for note in analyst.value("2020-12-31")["notes"])
    analyst.post("exchange-rates/", {"date": "2020-12-31", "currency": "EUR", "rate": 1})
    analyst.add(loan("G2", currency="EUR", risk={"pd_percent": [1]}))
    assert any("leave currency risk out" in note for note in analyst.value("2020-12-31")["notes"])
