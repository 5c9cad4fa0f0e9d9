"""Loans from the API to their figures: the known answers, and the rules of time, currency and fallback."""

import pytest
from pytest import approx

from tests.support import MILLION, PLAIN, UKGI, loan, messages

TABLE_7 = ["1.11", "2.81", "3.63", "4.50", "5.19", "5.59", "5.67", "5.49", "5.15", "4.78"]
GRADE_6 = [0.03904, 0.05729, 0.04471, 0.04884]


def millions(amount, digits):
    return approx(amount * MILLION, abs=0.5 * 10**-digits * MILLION)


def grade(analyst, number, day="2020-01-01"):
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": number, "effective_date": day})


def test_the_ukgi_loan_under_all_four_frameworks(analyst):
    pk = analyst.add(UKGI)
    row = analyst.figures(scenarios=100_000)
    years = analyst.get(f"runs/{row['run']}/liabilities/{pk}/")["working"]["parts"][0]["years"]
    assert years["exposure"] == approx([n * MILLION for n in (404, 324, 244, 164, 84)])
    assert row["expected_loss"] == 10_666_500
    assert row["expected_loss"] / sum(years["exposure"]) == approx(0.00874, abs=5e-6)
    assert (row["outstanding"], row["maximum_exposure"], row["framework_1"]) == (400e6, 404e6, 400e6)
    assert row["framework_2"] == millions(10.820792, 6)
    assert row["framework_3"] == millions(58.0637, 4)
    assert row["framework_4"] == float(row["totals"]["var"]) == 262.6e6


@pytest.mark.parametrize(
    ("as_of", "assumptions", "figure", "expected", "digits"),
    [
        ("2020-12-31", {"discount_percent": "5"}, "expected_loss", 9.782709, 6),
        ("2021-12-31", {}, "expected_loss", 5.525, 6),
        ("2020-12-31", {"stress": {"pd_multiplier": 2}}, "framework_2", 21.641584, 6),
        ("2020-12-31", {"unexpected_loss": True, "alpha": 1}, "framework_2", 99.991119, 6),
        ("2020-12-31", {"test_by_year": True}, "framework_3", 99.0554, 4),
    ],
)
def test_the_ukgi_loan_on_other_assumptions(analyst, as_of, assumptions, figure, expected, digits):
    analyst.add(UKGI)
    assert analyst.figures(as_of, **assumptions)[figure] == millions(expected, digits)


def test_south_africas_table_7(analyst):
    terms = {"principal": 100 * MILLION, "interest_percent": 5, "repayment": "bullet", "maturity_date": "2030-12-31"}
    analyst.add(loan(terms=terms, risk={"pd_percent": TABLE_7, "lgd_percent": 50, "exposure_basis": "debt_service"}))
    curve = [5 + year / 2 for year in range(10)]
    analyst.post("discount-curves/", {"date": "2020-12-31", "currency": "USD", "spot_percent": curve})
    row = analyst.figures(discount_percent=None)
    assert (row["expected_loss"], row["framework_2"]) == (millions(1.6623, 4), millions(9.92976, 5))
    assert row["maximum_exposure"] == 150 * MILLION


def test_a_hundred_equal_names_through_import_and_chunks(analyst):
    lines = [f"G{n},Name {n},USD,1,2020-12-31,2021-12-31,2" for n in range(100)]
    analyst.upload("\n".join(["reference,beneficiary,currency,principal,start_date,maturity_date,pd_percent", *lines]))
    run = analyst.value("2020-12-31", **PLAIN, correlation=0.2, scenarios=100_000, confidence=0.999)
    totals = {name: float(value) for name, value in run["totals"].items()}
    assert totals["var"] == approx(24, abs=4 * totals["var_standard_error"] + 1)
    assert sum(float(row["framework_4"]) for row in run["rows"].values()) == approx(totals["var"])
    assert totals["unexpected_loss"] == approx(totals["var"] - totals["simulated_mean"])


def test_a_grades_curve_starts_at_the_valuation_and_the_latest_grade_counts(analyst):
    analyst.add(loan())
    grade(analyst, 6)
    grade(analyst, 9, "2023-01-01")
    by_hand = sum(q * owed for q, owed in zip(GRADE_6, (1000, 750, 500, 250), strict=True))
    assert analyst.figures()["expected_loss"] == approx(by_hand, abs=0.005)
    assert analyst.figures("2022-12-31")["expected_loss"] == approx(0.03904 * 500 + 0.05729 * 250, abs=0.005)
    assert analyst.figures("2023-01-01")["expected_loss"] == 500


def test_own_probabilities_come_before_the_grade_and_their_last_rate_continues(analyst):
    analyst.add(loan(risk={"pd_percent": [10]}))
    grade(analyst, 8)
    assert analyst.figures()["expected_loss"] == approx(100 + 0.09 * 750 + 0.081 * 500 + 0.0729 * 250, abs=0.006)


def test_the_starting_policy_stresses_probability_loss_and_currency(analyst):
    analyst.add(
        loan(currency="EUR", terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [2], "lgd_percent": 50})
    )
    analyst.post("exchange-rates/", {"date": "2020-12-30", "currency": "EUR", "rate": "1.05"})
    run = analyst.value("2020-12-31")
    assert (run["totals"]["expected_loss"], run["totals"]["framework_2"]) == ("10.00", "31.20")
    assert run["notes"][0] == "EUR has no discount curve, so it is discounted at a flat 5%."
    assert ["leave currency risk out" in note for note in run["notes"]] == [False, True]


def test_a_policy_holds_from_its_date(analyst, approver):
    analyst.add(loan(terms={"repayment": "bullet", "maturity_date": "2021-12-31"}, risk={"pd_percent": [10]}))
    policy = {"effective_date": "2021-01-01", "assumptions": {"no_curve_percent": 0, "stress": {"pd_multiplier": 3}}}
    approver.post("policies/", policy)
    assert analyst.value("2020-12-31")["totals"]["framework_2"] == "190.48"
    # 3 x 1,000 x (1 - 0.9^(364/365))
    assert analyst.value("2021-01-01")["totals"]["framework_2"] == "299.22"


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([("2020-01-01", "EUR", "USD", 2), ("2020-12-31", "EUR", "USD", 3), ("2021-01-01", "EUR", "USD", 4)], 3000),
        ([("2020-12-01", "USD", "EUR", "0.8")], 1250),
        ([("2020-12-01", "GBP", "EUR", 2), ("2020-12-01", "GBP", "USD", 3)], 1500),
        ([("2020-01-01", "EUR", "USD", 2), ("2020-06-01", "USD", "EUR", "0.25")], 4000),
    ],
)
def test_the_latest_rate_is_used_whichever_way_it_is_quoted(analyst, rates, expected):
    analyst.add(loan(currency="EUR"))
    for rate in rates:
        analyst.post("exchange-rates/", dict(zip(("date", "currency", "base", "rate"), rate, strict=True)))
    assert analyst.figures()["framework_1"] == expected


def test_every_missing_rate_and_index_is_named(analyst):
    analyst.add(loan("G1", currency="EUR"))
    analyst.add(loan("G2", currency="XDR"))
    analyst.add(loan("G3", terms={"rate_index": "sofr"}))
    analyst.post("exchange-rates/", {"date": "2021-01-01", "currency": "EUR", "rate": 1})
    run = analyst.value("2020-12-31")
    assert (run["status"], run["totals"], run["rows"]) == ("failed", None, {})
    assert all(name in run["error"] for name in ("EUR to USD", "XDR to USD", "index SOFR"))


def test_a_loan_with_no_probability_or_schedule_is_added_in_full_to_every_framework(analyst):
    analyst.add(UKGI)
    analyst.add(loan("unrated", terms={"interest_percent": 10}))
    analyst.add(loan("undated", terms={"maturity_date": None}, risk={"pd_percent": [1]}))
    run = analyst.value("2020-12-31", **PLAIN)
    totals, rows = run["totals"], run["rows"]
    assert (totals["fallback_amount"], totals["expected_loss"]) == ("2000.00", "10666500.00")
    assert float(totals["framework_4"]) == float(totals["var"]) + 2000
    assert {rows["unrated"][f"framework_{n}"] for n in (1, 2, 3, 4)} == {"1000.00"}
    assert (rows["unrated"]["expected_loss"], rows["unrated"]["maximum_exposure"]) == (None, "1100.00")
    assert "no grade" in rows["unrated"]["fallback_reason"]
    assert "no repayment schedule" in rows["undated"]["fallback_reason"]
    assert rows["UKGI"]["fallback_reason"] is None


def test_a_balance_known_only_later_is_not_quantified_and_never_zero(analyst):
    analyst.add(loan(terms={"principal": None, "outstanding": 700, "balance_date": "2022-06-30"}))
    row = analyst.figures("2021-12-31")
    assert (row["framework_1"], row["totals"]["unquantified_count"]) == (None, 1)


def test_a_balance_after_maturity_is_in_arrears_and_lost_in_full(analyst):
    analyst.add(loan(terms={"outstanding": 300, "balance_date": "2025-06-30"}))
    grade(analyst, 6)
    row = analyst.figures("2026-06-30")
    assert (row["in_arrears"], row["framework_1"], row["expected_loss"]) == (True, 300, 300)


def test_only_liabilities_in_force_are_valued(analyst):
    analyst.add(loan("live"))
    analyst.add(loan("draft", draft=True))
    analyst.add(loan("later", start_date="2022-01-01"))
    analyst.add(loan("repaid", terms={"maturity_date": "2021-12-31"}))
    run = analyst.value("2021-12-31")
    assert (list(run["rows"]), run["totals"]["framework_1"]) == (["live"], "750.00")


def test_an_empty_register_values_at_nil(analyst):
    run = analyst.value("2020-12-31")
    assert (run["status"], run["totals"]["framework_4"]) == ("succeeded", "0.00")
    assert "No liability is in force" in analyst.page(f"/valuations/{run['id']}/")


@pytest.mark.parametrize(
    ("terms", "risk", "expected"),
    [
        ({}, {}, {"maximum_exposure": 880, "expected_loss": 44, "framework_1": 800, "maximum_loss": 440}),
        ({"covers": "principal"}, {}, {"maximum_exposure": 800, "expected_loss": 40}),
        ({"cap": 600}, {}, {"maximum_exposure": 600, "expected_loss": 30, "framework_1": 600, "outstanding": 800}),
        ({"collateral_value": 400, "collateral_haircut_percent": 30}, {}, {"expected_loss": 30}),
        ({"collateral_value": 4000}, {}, {"expected_loss": 0}),
        ({"insured_percent": 25}, {}, {"expected_loss": 33}),
        ({}, {"worst_lgd_percent": 75}, {"maximum_loss": 660, "expected_loss": 44}),
        ({"fee_percent": 2}, {}, {"expected_fees": 14.4, "net_expected_loss": 29.6}),
        ({"ministry_share_percent": 25}, {}, {"ministry_expected_loss": 11, "framework_2": 44}),
        ({"undrawn": 400, "interest_percent": 0}, {}, {"framework_1": 480, "undrawn": 320, "expected_loss": 40}),
    ],
)
def test_cover_security_and_fees(analyst, terms, risk, expected):
    """80% of 1,000 for a year at 10%, with a 10% chance of losing half."""
    terms = {"maturity_date": "2021-12-31", "interest_percent": 10, **terms}
    analyst.add(loan(guaranteed_percent=80, terms=terms, risk={"pd_percent": [10], "lgd_percent": 50, **risk}))
    row = analyst.figures()
    assert {name: row[name] for name in expected} == expected


def test_policy_can_add_undrawn_commitments_to_framework_1(analyst):
    analyst.add(loan(terms={"undrawn": 400}))
    assert analyst.figures(include_undrawn=True)["framework_1"] == 1000


def test_a_floating_loan_follows_its_index_curve(analyst):
    pk = analyst.add(loan(terms={"repayment": "bullet", "rate_index": "SOFR", "spread_percent": 1}))
    analyst.post("index-curves/", {"date": "2020-12-31", "index": "sofr", "rate_percent": [2, 4]})
    assert [interest for _, _, interest in analyst.flows(pk)] == ["30.00", "50.00", "50.00", "50.00"]
    assert analyst.figures()["maximum_exposure"] == 1050


def test_a_scope_takes_the_registers_filters(analyst):
    analyst.add(loan("G1", portfolio="SOE"))
    analyst.add(loan("G2"))
    assert list(analyst.value("2020-12-31", {"portfolio": "soe"})["rows"]) == ["G1"]


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({"as_of": "31/12/2020"}, "as_of"),
        ({"scope": {"portfolo": "SOE"}}, "scope.portfolo"),
        ({"scope": {"portfolio": "none such"}}, "scope"),
        ({"assumptions": {"confidence": 99.95}}, "assumptions.confidence"),
        ({"assumptions": {"scenarios": 10**9}}, "assumptions.scenarios"),
        ({"assumptions": {"correlation": -0.1}}, "assumptions.correlation"),
        ({"assumptions": {"alpha": "NaN"}}, "assumptions.alpha"),
        ({"assumptions": {"stress": {"pd": 2}}}, "assumptions.stress.pd"),
        ({"assumptions": [1]}, "assumptions"),
    ],
)
def test_a_bad_request_is_refused_at_once(analyst, request_, field):
    assert list(messages(analyst.post("runs/", {"as_of": "2020-12-31", **request_}, 400))) == [field]
    assert analyst.rows("runs/") == []
