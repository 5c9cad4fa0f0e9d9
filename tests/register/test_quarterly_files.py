"""Balances that arrive quarter after quarter, among events and changes of terms."""

import pytest

from tests.support import loan

BULLET = {"repayment": "bullet", "interest_percent": 10}


def balance(analyst, amount, day, expect=201, **more):
    columns = {"reference": "G1", "outstanding": amount, "balance_date": day, **more}
    return analyst.upload(f"{','.join(columns)}\n{','.join(map(str, columns.values()))}", expect)


def interest_in_2021(analyst, pk):
    return next(interest for day, _, interest in analyst.flows(pk) if day == "2021-12-31")


@pytest.mark.parametrize("recorded", [True, False])
def test_a_balance_with_no_undrawn_column_does_not_leave_the_drawing_undrawn(analyst, recorded):
    analyst.add(loan(terms={"repayment": "bullet", "undrawn": 600}))
    if recorded:
        analyst.event("disbursement", "2021-02-01", 500)
    assert [balance(analyst, 900, "2021-03-31")["updated"] for _ in range(2)] == [1, 0]
    assert (analyst.figures("2021-03-31")["undrawn"], analyst.figures("2021-01-31")["undrawn"]) == (100, 600)


def test_a_floating_annuity_is_repaid_by_what_it_really_owes(analyst):
    analyst.post("index-curves/", {"date": "2020-12-31", "index": "SOFR", "rate_percent": [10]})
    analyst.add(loan(terms={"repayment": "annuity", "rate_index": "SOFR"}))
    # Two payments of 315.47 at 10% leave 547.51.
    analyst.event("prepayment", "2023-01-15", 500)
    assert analyst.figures("2023-01-31")["outstanding"] == 47.51
    analyst.event("prepayment", "2023-02-15", "47.51")
    assert analyst.value("2023-02-15")["rows"] == {}


def test_a_new_rate_runs_from_its_date(analyst):
    pk = analyst.add(loan(terms=BULLET))
    analyst.patch(f"liabilities/{pk}/", {"terms": {"interest_percent": 2}, "effective_date": "2021-09-30"})
    assert interest_in_2021(analyst, pk) == "80.00"
    balance(analyst, 1000, "2021-12-31", interest_percent=7)
    assert interest_in_2021(analyst, pk) == "80.00"


def test_a_file_that_only_confirms_the_balance_leaves_the_interest_alone(analyst):
    pk = analyst.add(loan(terms={**BULLET, "undrawn": 900}))
    analyst.event("disbursement", "2021-09-30", 900)
    balance(analyst, 1000, "2021-09-30", undrawn=0)
    assert interest_in_2021(analyst, pk) == "32.50"
    analyst.patch(f"liabilities/{pk}/", {"risk": {"exposure_basis": "debt_service"}})
    assert analyst.figures("2021-09-30")["maximum_exposure"] == 1000 + 32.5 + 300


def test_a_first_balance_keeps_the_past_of_a_loan_with_no_start(analyst):
    analyst.add(loan(start_date=None, terms={"maturity_date": "2030-12-31"}))
    balance(analyst, 800, "2023-12-31")
    assert [analyst.figures(day)["framework_1"] for day in ("2022-12-31", "2023-12-31")] == [1000, 800]


def test_drawing_ahead_of_the_plan_is_no_error(analyst):
    plan = [{"date": "2021-09-30", "amount": 600}]
    analyst.add(loan(terms={"undrawn": 600, "disbursements": plan}))
    balance(analyst, 500, "2021-03-31", undrawn=500)
    assert analyst.figures("2021-03-31")["maximum_exposure"] == 1000


def test_a_loan_that_is_never_drawn_ends_when_drawing_does(analyst):
    terms = {"undrawn": 1000, "disbursement_end_date": "2021-12-31", "maturity_date": "2090-12-31"}
    assert analyst.post("liabilities/", loan(terms=terms))["status"] == "expired"


def test_a_short_last_payment_made_a_day_early_leaves_arrears_after_maturity(analyst):
    analyst.add(loan(terms=BULLET))
    analyst.event("repayment", "2024-12-30", 400)
    rows = [analyst.figures(day) for day in ("2024-12-30", "2025-03-31")]
    assert [(row["outstanding"], row["in_arrears"]) for row in rows] == [(600, False), (600, True)]


def test_a_balance_holds_from_its_own_date_even_if_the_amendment_is_later(analyst):
    analyst.add(loan())
    balance(analyst, 900, "2022-12-31", effective_date="2023-02-15")
    assert analyst.figures("2022-12-31")["outstanding"] == 900


def test_a_schedule_is_checked_again_when_it_is_corrected_after_a_rescheduling(analyst):
    analyst.add(loan())
    analyst.upload("reference,date,principal,effective_date\nG1,2026-06-30,500,2023-01-01", kind="schedules")
    analyst.upload("reference,date,principal\nG1,2026-06-30,5", 400, kind="schedules")


def test_an_older_file_leaves_the_sector_alone_and_passes_over_a_loan_that_had_ended(analyst):
    analyst.add(loan())
    analyst.event("full_call", "2022-02-01", 750)
    balance(analyst, 0, "2022-12-31", sector="Energy")
    assert balance(analyst, 0, "2022-06-30", sector="Water")["unchanged"] == 1
    assert analyst.rows("parties/?name=Power+Company")[0]["sector"] == "Energy"
