"""Borrowers who have already failed: when default begins and ends, and what it costs."""

import pytest
from pytest import approx

from tests.runs.test_dated import AS_OF, DEBT_SERVICE, HALF_YEARLY, bullet, grade, valued
from tests.support import MILLION, loan, of_kind

LONG = {"principal": MILLION, "maturity_date": "2030-12-31"}


def in_default(analyst, *days, reference="G1", **assumptions):
    return [analyst.value(day, **assumptions)["rows"][reference]["in_default"] for day in days]


def stage(analyst, day):
    period = analyst.post("periods/", {"run": analyst.value(day)["id"], "framework": 2})
    return {line["reference"]: line["stage"] for line in analyst.rows(f"periods/{period['id']}/liabilities/")}


@pytest.mark.parametrize("graded", [True, False])
@pytest.mark.parametrize("kind", ["loan_guarantee", "on_lending"])
def test_a_loan_five_years_past_maturity_is_lost_with_any_grade_or_none(analyst, graded, kind):
    terms = {"principal": None, "outstanding": MILLION, "balance_date": AS_OF, "maturity_date": "2019-12-31"}
    analyst.add(loan(kind=kind, start_date="2010-01-01", terms=terms, risk={"lgd_percent": 60}))
    if graded:
        grade(analyst, 5)
    row = valued(analyst)
    assert (row["in_default"], row["in_arrears"], row["fallback_reason"]) == (True, True, None)
    assert [row[name] for name in ("expected_loss", "framework_2", "framework_3", "framework_4")] == [600_000] * 4


def test_in_default_the_distress_under_way_adds_to_each_instalments_probability(analyst):
    analyst.add(loan(terms=HALF_YEARLY, risk=DEBT_SERVICE))
    grade(analyst, 6)
    analyst.event("debt_service_paid", "2024-10-15", 50_000)
    row = valued(analyst, scenarios=50_000)
    assert (row["in_default"], row["in_arrears"], row["expected_loss"]) == (True, False, 574_014.76)
    assert min(row["framework_2"], row["framework_3"]) >= row["expected_loss"]
    assert row["simulated_mean"] == approx(574_014.76, abs=4 * float(row["totals"]["simulated_mean_standard_error"]))


@pytest.mark.parametrize("graded", [True, False])
def test_with_grade_9_or_no_probability_every_instalment_is_paid(analyst, graded):
    analyst.add(loan(terms=HALF_YEARLY, risk=DEBT_SERVICE))
    grade(analyst, 9) if graded else analyst.event("call", "2024-10-15", 50_000)
    assert analyst.figures(AS_OF)["expected_loss"] == MILLION + 30_000 + 24_000 + 18_000 + 12_000 + 6000


@pytest.mark.parametrize(
    ("day", "covers", "expected"), [(AS_OF, None, 1e6), ("2025-06-30", None, 1.06e6), ("2025-06-30", "principal", 1e6)]
)
def test_grade_9_costs_all_that_is_owed_on_the_day_and_nothing_more_is_drawn(analyst, day, covers, expected):
    terms = {
        "principal": 2 * MILLION,
        "undrawn": MILLION,
        "interest_percent": 12,
        "repayment": "bullet",
        "covers": covers,
    }
    analyst.add(loan(terms=LONG | terms))
    grade(analyst, 9)
    row = valued(analyst, day, horizon_years=1)
    assert (row["expected_loss"], row["maximum_exposure"], row["framework_4"]) == (expected,) * 3


def test_a_stress_still_moves_the_loss_and_the_currency_in_default(analyst):
    analyst.post("exchange-rates/", {"date": AS_OF, "currency": "EUR", "rate": 2})
    analyst.add(loan(currency="EUR", terms={"maturity_date": None}, risk={"lgd_percent": 50}))
    grade(analyst, 9)
    row = valued(analyst, stress={"pd_multiplier": 2, "lgd_add_percent": 10, "fx_rise_percent": 30})
    assert (row["expected_loss"], row["framework_2"]) == (1000, 1560)


@pytest.mark.parametrize("kind", ["call", "full_call"])
def test_a_bullet_that_is_called_after_the_year_end_was_owed_and_in_default_at_it(analyst, kind):
    analyst.add(bullet(AS_OF))
    analyst.event(kind, "2025-01-15", MILLION)
    row = valued(analyst)
    assert (row["outstanding"], row["expected_loss"], row["in_default"]) == (MILLION, MILLION, True)
    assert (in_default(analyst, "2024-12-30"), analyst.value("2025-01-15")["rows"]) == ([False], {})


def test_what_is_overdue_counts_in_full_before_it_is_a_default(analyst):
    analyst.add(loan(terms={"interest_percent": 10, "cap": 900}, risk={"pd_percent": [10], "lgd_percent": 50}))
    analyst.event("repayment", "2021-12-31", 0)
    row = analyst.figures("2021-12-31")
    # 350 is overdue and leaves 550 of the cap, against later exposures of 825, 550 and 275.
    by_hand = 0.5 * (350 + 0.1 * 550 + 0.09 * 550 + 0.081 * 275)
    assert (row["in_default"], row["expected_loss"], row["maximum_exposure"]) == (
        False,
        approx(by_hand, abs=0.006),
        900,
    )


def test_default_begins_after_90_days_and_covers_its_other_loans_and_payment_guarantees(analyst):
    analyst.add(loan(terms=LONG))
    analyst.add(loan("G2", terms=LONG))
    analyst.add(of_kind("payment_guarantee", terms={"payments": [100] * 5}))
    analyst.add(of_kind("legal_claim", reference="K2", terms={"claimed_amount": 5}))
    analyst.add(loan("other", beneficiary="Water Company", terms=LONG))
    analyst.event("repayment", "2021-12-31", 0)
    assert in_default(analyst, "2022-03-31") == [False]
    rows = analyst.value("2022-04-01")["rows"]
    assert {name for name, row in rows.items() if row["in_default"]} == {"G1", "G2", "K1"}
    assert rows["G2"]["expected_loss"] == "900000.00"


@pytest.mark.parametrize(("paid", "material"), [(91_000, False), (90_000, True)])
def test_arrears_must_pass_one_percent_of_all_that_it_owes(analyst, paid, material):
    """It owes 909,000 or 910,000, of which 9,000 or 10,000 is overdue."""
    analyst.add(loan(terms=LONG, risk={"pd_percent": [1]}))
    analyst.event("repayment", "2021-12-31", paid)
    assert in_default(analyst, "2022-06-30") == [material]
    assert in_default(analyst, "2022-06-30", materiality_percent=2) == [False]
    assert (stage(analyst, "2022-03-31"), stage(analyst, "2022-06-30")) == (
        {"G1": 1 + material},
        {"G1": 1 + 2 * material},
    )


def test_small_arrears_are_listed_under_data_quality(analyst):
    analyst.add(loan(terms=LONG | {"maturity_date": "2090-12-31"}))
    cents = analyst.add(loan("old", terms={"outstanding": "0.04", "balance_date": "2025-06-30"}))
    counts = {row["code"]: row["count"] for row in analyst.rows("data-quality/")}
    assert (counts["arrears"], counts["small_arrears"], counts["in_default"]) == (1, 1, 0)
    assert "small_arrears" in [gap["code"] for gap in analyst.rows(f"liabilities/{cents}/gaps/")]
    assert analyst.rows("watchlist/") == []


def test_default_ends_a_year_after_the_arrears_are_paid(analyst):
    analyst.add(loan(terms=LONG, risk={"pd_percent": [1]}))
    analyst.event("repayment", "2022-09-30", 100_000, due_date="2021-12-31")
    assert in_default(analyst, "2022-09-29", "2023-09-29", "2023-09-30") == [True, True, False]
    assert in_default(analyst, "2022-12-29", "2022-12-30", cure_months=3) == [True, False]


def test_new_material_arrears_prolong_a_default_however_short_they_are(analyst):
    analyst.add(loan(terms=LONG))
    analyst.event("call", "2022-01-15", 100_000)
    analyst.event("repayment", "2023-01-20", 100_000, due_date="2022-12-31")
    assert in_default(analyst, "2024-01-19", "2024-01-20") == [True, False]


def test_a_write_off_does_not_shorten_default_and_an_old_receivable_draws_only_a_caution(analyst):
    analyst.add(loan(terms=LONG))
    analyst.event("call", "2022-01-15", 100_000)
    analyst.event("write_off", "2022-02-01", 60_000)
    assert in_default(analyst, "2023-01-14", "2023-01-15") == [True, False]
    period = analyst.post("periods/", {"run": analyst.value("2023-03-31")["id"], "framework": 2})
    assert "still owing what the government paid" in analyst.page(f"/accounts/{period['id']}/")


def test_a_rescheduling_starts_the_cure(analyst):
    pk = analyst.add(loan(terms=LONG))
    analyst.event("repayment", "2021-12-31", 0)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"maturity_date": "2035-12-31"}, "effective_date": "2022-07-01"})
    assert in_default(analyst, "2023-06-30", "2023-07-01") == [True, False]


def test_a_small_call_and_a_payment_with_no_recourse_are_no_default(analyst):
    analyst.add(loan(terms=LONG))
    analyst.add(of_kind("legal_claim", terms={"claimed_amount": MILLION}))
    analyst.event("call", "2021-06-30", 5000)
    analyst.event("call", "2021-06-30", MILLION, reference="K1")
    assert in_default(analyst, "2021-07-31") == [False]
    analyst.event("call", "2021-08-31", 6000, reference="", beneficiary="Power Company", currency="USD")
    assert in_default(analyst, "2021-07-31", "2021-08-31") == [False, True]


def test_a_later_call_on_a_payment_guarantee_was_overdue_at_the_year_end(analyst):
    analyst.add(of_kind("payment_guarantee", terms={"payments": [100]}))
    analyst.event("call", "2022-02-01", 70, reference="K1")
    row = valued(analyst, "2021-12-31")
    assert (row["in_default"], row["expected_loss"]) == (True, 70)


def test_an_approved_override_rebuts_default_for_one_liability(analyst, approver):
    analyst.add(loan(terms=LONG))
    analyst.add(loan("G2", terms=LONG, risk={"pd_percent": [0]}))
    analyst.event("call", "2022-01-15", 100_000)
    override = {"liability": "G2", "effective_date": "2022-06-01", "not_in_default": True, "reason": "Ring-fenced"}
    proposal = analyst.post("overrides/", override, 202)
    assert in_default(analyst, "2022-06-30", reference="G2") == [True]
    approver.post(f"changes/{proposal['change']}/approve/", expect=200)
    rows = analyst.value("2022-06-30")["rows"]
    assert (rows["G1"]["in_default"], rows["G2"]["in_default"], rows["G2"]["expected_loss"]) == (True, False, "0.00")
    assert any("Ring-fenced" in note for note in rows["G2"]["notes"])
    assert in_default(analyst, "2022-05-31", reference="G2") == [True]


def test_the_watchlist_shows_default_and_arrears_without_waiting_for_a_valuation(analyst):
    analyst.add(loan(terms=LONG))
    analyst.event("repayment", "2021-12-31", 0)
    (entry,) = analyst.rows("watchlist/")
    assert [warning["sign"] for warning in entry["warnings"]] == ["default", "arrears"]
    assert "USD 100,000 is overdue on G1" in entry["warnings"][1]["text"]
