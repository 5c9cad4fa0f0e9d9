"""Receivables, debt assumed, on-lending and an opening period in the accounts, against hand working."""

from decimal import Decimal

import pytest
from django.db import connection

from tests.ledger.tools import BULLET, balances, claim, grade, lines, rate
from tests.support import form_data, loan, messages, of_kind

START, END, NEXT = "2020-12-31", "2021-12-31", "2022-12-31"
# A call of 1,000 is too small to put this borrower in default, and it has no grade, so no provision is posted.
LARGE = BULLET | {"principal": 10**6}


def described(user):
    return [(entry["description"], entry["amount"]) for entry in user.rows("journal-entries/?page_size=1000")]


def test_a_call_leaves_a_receivable_against_which_recoveries_and_write_offs_go(analyst, close):
    analyst.add(loan(terms=LARGE | {"recourse_interest_percent": "36.5"}, risk={"lgd_percent": 60}))
    close(START)
    analyst.event("call", "2021-12-11", 1000), analyst.event("recovery", "2021-12-21", 510)
    period = close(END)
    # Interest is 10, and then 5 on the 500 that is left. The allowance is 60% of 505.
    assert balances(analyst) == {
        **{"cash": -490, "call_receivables": 505, "receivable_allowance": -303},
        **{"calls_expense": 600, "receivable_interest": -15, "receivable_impairment": -297},
    }
    (held,) = analyst.rows(f"periods/{period['id']}/receivables/")
    assert (held["reference"], held["balance"], held["allowance"]) == ("G1", "505.00", "303.00")
    assert "Receivables from calls" in analyst.page(f"/accounts/{period['id']}/accounting/")
    analyst.event("write_off", "2022-01-10", 510)
    close(NEXT)
    assert balances(analyst) == {
        "cash": -490,
        "calls_expense": 600,
        "receivable_interest": -20,
        "receivable_impairment": -90,
    }


def test_a_receivable_in_foreign_currency_is_held_at_the_closing_rate(analyst, close):
    analyst.add(loan(currency="EUR", terms=LARGE, risk={"lgd_percent": 50}))
    rate(analyst, START, 1), close(START), rate(analyst, END, 2)
    analyst.event("call", "2021-06-01", 1000)
    close(END)
    assert balances(analyst) == {
        **{"cash": -1000, "call_receivables": 2000, "receivable_allowance": -1000},
        **{"calls_expense": 500, "exchange_differences": -1000, "receivable_impairment": 500},
    }


def test_damages_leave_no_receivable_and_a_recovery_on_them_is_revenue(analyst, close):
    analyst.add(claim(500))
    close(START)
    (
        analyst.event("call", "2021-03-01", 500, reference="C1"),
        analyst.event("recovery", "2021-04-01", 80, reference="C1"),
    )
    close(END)
    assert balances(analyst) == {"provision_expense": 500, "cash": -420, "recoveries": -80}


def test_older_calls_and_those_with_no_liability_are_posted_once_confirmed(analyst, approver, book, close):
    analyst.add(loan(start_date="2015-01-01", terms=LARGE, risk={"lgd_percent": 10}))
    analyst.event("call", "2018-05-01", 700)
    party = {"reference": "", "beneficiary": "Power Company", "currency": "USD"}
    analyst.event("call", "2020-05-01", 300, **party)
    first = close(START)
    assert balances(analyst) == {}
    assert "Older receivables" in " ".join(approver.get(f"periods/{first['id']}/cautions/")["cautions"])
    assert "balance=1000.00" in approver.page("/accounts/older-receivables/")
    given = {"beneficiary": "Power Company", "currency": "USD", "effective_date": "2021-01-31", "reason": "Its letter"}
    assert "1,000.00" in messages(approver.post("confirmed-receivables/", given | {"balance": 900}, 400))["balance"]
    analyst.post("confirmed-receivables/", given | {"balance": 1000, "allowance_percent": 1}, 202)
    confirmed = approver.post("confirmed-receivables/", given | {"balance": 1000})
    assert "Nothing is waiting" in approver.page("/accounts/older-receivables/")
    analyst.event("recovery", "2021-06-01", 200), analyst.event("recovery", "2021-06-01", 50, **party)
    close(END)
    expected = {"cash": 250, "receivable_impairment": -250}
    assert balances(analyst) == expected | {"call_receivables": 750, "receivable_allowance": -750}
    approver.delete(f"confirmed-receivables/{confirmed['id']}/")
    close(NEXT)
    assert balances(analyst) == expected


def test_books_that_held_no_receivables_take_them_on_once_as_a_labelled_entry(analyst, approver, close, restate):
    analyst.add(loan(terms=LARGE, risk={"lgd_percent": 60}))
    approver.post("policies/", {"effective_date": START, "accounting": {"basis": "cash"}})
    approver.post("policies/", {"effective_date": END, "accounting": {"basis": "accrual"}})
    analyst.event("call", START, 1000)
    first = close(START)
    analyst.event("recovery", "2021-06-01", 100)
    second = close(END)
    label = "Receivables from calls of earlier periods, brought onto the books"
    assert {(label, "1000.00"), (f"{label}: their allowance", "600.00")} <= set(described(analyst))
    expected = {"cash": -900, "calls_expense": 1000, "call_receivables": 900, "receivable_allowance": -540}
    expected |= {"accumulated_surplus": -400, "receivable_impairment": -60}
    count = len(described(analyst))
    restate(second), restate(first), close(NEXT)
    assert (balances(analyst), len(described(analyst))) == (expected, count)


def test_a_restatement_takes_no_receivable_onto_books_that_the_next_period_keeps_without(analyst, close, restate):
    analyst.add(loan(terms=LARGE, risk={"lgd_percent": 0}))
    first, _second = close(START), close(END)
    with connection.cursor() as cursor:
        cursor.execute(
            "SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica;"
            "UPDATE ledger_period SET holds_assets = false; SET LOCAL session_replication_role = origin"
        )
    analyst.event("call", START, 1000)
    restate(first)
    assert "call_receivables" not in balances(analyst)
    close(NEXT)
    assert balances(analyst)["call_receivables"] == 1000


def test_debt_assumed_becomes_the_governments_own_and_costs_no_cash(analyst, approver, book, close):
    analyst.add(loan(terms=BULLET | {"principal": 900_000}, risk={"pd_percent": [50]}))
    close(START)
    analyst.event("full_call", "2021-03-01", 200_000)
    assert "leaves USD 700,000.00" in " ".join(approver.get(f"periods/{book(END)['id']}/cautions/")["cautions"])
    analyst.event("debt_assumed", "2021-03-01")
    close(END)
    assert balances(analyst) == {
        **{"cash": -200_000, "assumed_debt": -700_000, "provision_expense": 450_000, "calls_expense": 450_000},
        **{"call_receivables": 200_000, "receivable_allowance": -200_000},
    }


@pytest.mark.parametrize(("event", "amount"), [("write_off", 1000), ("cancellation", None)])
def test_an_on_lent_loan_that_is_given_up_is_a_loss_until_that_is_reversed(analyst, close, event, amount):
    analyst.add(loan(kind="on_lending", terms=BULLET, risk={"pd_percent": [10]}))
    close(START)
    recorded = analyst.event(event, "2021-06-01", amount)
    close(END)
    assert balances(analyst) == {"impairment": 1000, "on_lent_loans": -1000}
    analyst.post(f"events/{recorded['id']}/reverse/", {"reason": "Another loan's"})
    close(NEXT)
    assert balances(analyst) == {"impairment": 100, "loss_allowance": -100}


@pytest.mark.parametrize(
    ("terms", "risk", "loss"),
    [
        # 10% of 1,200, a year on at 20%.
        ({"interest_percent": 20}, {"pd_percent": [10]}, "100.00"),
        # 10% of 1,000, at the market's 25%.
        ({"market_percent": 25}, {"pd_percent": [10]}, "80.00"),
        # The schedule's own interest of 250 makes the rate 25%.
        ({"repayment": "custom", "schedule": [{"date": END, "principal": 1000, "interest": 250}]}, {}, "100.00"),
        # A certain default of 1,200 is no more than the 1,000 that is owed.
        ({"interest_percent": 20}, {"pd_percent": [100]}, "1000.00"),
    ],
)
def test_an_on_lent_loans_loss_is_discounted_at_its_effective_rate(analyst, book, terms, risk, loss):
    analyst.add(loan(kind="on_lending", terms={"maturity_date": END} | terms, risk={"pd_percent": [10]} | risk))
    assert book(START, assuming={"discount_percent": 3})["accounted"] == loss


def test_a_concession_is_an_expense_when_lent_and_unwinds(analyst, close):
    terms = {"principal": 10**6, "repayment": "bullet", "maturity_date": "2040-12-31", "market_percent": 5}
    analyst.add(loan(kind="on_lending", terms=terms))
    concession = Decimal(10**6) - Decimal("376889.48")
    assert lines(analyst, close(START))["G1"]["concession"] == str(concession)
    assert balances(analyst) == {"concession_expense": concession, "concessions": -concession}
    close(END)
    # 1,000,000 / 1.05^19 is 395,733.96.
    assert balances(analyst)["concession_unwinding"] == Decimal("-18844.48")
    analyst.event("prepayment", "2022-06-01", 10**6)
    close(NEXT)
    assert balances(analyst) == {"concession_expense": concession, "concession_unwinding": -concession}


def test_an_up_front_fee_is_a_guarantees_initial_value(analyst, close):
    analyst.add(loan(terms=LARGE | {"upfront_fee": 300_000}, risk={"pd_percent": [1]}))
    line = lines(analyst, close(END))["G1"]
    assert (line["unearned_fee"], line["accounted"]) == ("270016.43", "270016.43")


def test_an_opening_period_goes_against_accumulated_surplus(analyst, approver, book, close, restate):
    pk = analyst.add(claim(500))
    plain = book(START)
    assert "first adoption" in " ".join(approver.get(f"periods/{plain['id']}/cautions/")["cautions"])
    address = f"/valuations/{plain['run']}/book/"
    assert analyst.pages.post(address, form_data(analyst.page(address)) | {"opening": "on"}).status_code == 302
    first = approver.post(f"periods/{analyst.rows('periods/')[0]['id']}/close/", expect=200)
    assert (first["opening"], balances(analyst)) == (True, {"accumulated_surplus": 500, "provisions": -500})
    assert "opening" in messages(book(END, expect=400, opening=True))
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(600)["risk"]})
    restate(first)
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(650)["risk"]})
    close(END)
    assert balances(analyst) == {"accumulated_surplus": 600, "provision_expense": 50, "provisions": -650}


def test_the_policy_may_measure_a_single_obligation_at_its_likeliest_outcome(analyst, approver, book):
    outcomes = [{"probability_percent": p, "amount": amount} for p, amount in ((40, 0), (35, 1000), (25, 4000))]
    analyst.add(of_kind("legal_claim", terms={"expected_date": END}, risk={"outcomes": outcomes}))
    assert book(START, assuming={"discount_percent": 25})["accounted"] == "1080.00"
    approver.post("policies/", {"effective_date": START, "accounting": {"single_obligation": "likeliest_outcome"}})
    assert book(START, assuming={"discount_percent": 25})["accounted"] == "800.00"


def test_stages_follow_own_probabilities_and_what_is_known_of_the_origin(analyst, close):
    ids = {
        name: analyst.add(loan(name, terms=BULLET, risk={"pd_percent": [1]})) for name in ("risen", "amended", "calm")
    }
    analyst.add(loan("foreseen", terms=BULLET, risk={"pd_percent": [1, 30]}))
    for name, number, day in (("late", 5, START), ("late and safe", 4, START), ("soon", 5, "2016-01-01")):
        analyst.add(loan(name, beneficiary=name, start_date="2015-01-01", terms=BULLET))
        grade(analyst, day, number, name)
    analyst.patch(f"liabilities/{ids['amended']}/", {"risk": {"pd_percent": [2]}, "effective_date": "2021-06-01"})
    stages = {name: line["stage"] for name, line in lines(analyst, close(START)).items()}
    assert [name for name in stages if stages[name] != 1] == ["late"]
    analyst.patch(f"liabilities/{ids['risen']}/", {"risk": {"pd_percent": [30], "pd_date": END}})
    analyst.patch(f"liabilities/{ids['calm']}/", {"risk": {"pd_percent": ["1.9"], "pd_date": END}})
    for day in (END, NEXT):
        found = lines(analyst, close(day))
        assert sorted(name for name in found if found[name]["stage"] != 1) == ["amended", "late", "risen"]
    assert "risen to 30.00% a year, from 1.00%" in found["risen"]["grounds"]


def test_a_rate_or_a_beneficiary_that_is_corrected_later_moves_no_cash(analyst, close):
    pk = analyst.add(loan(currency="EUR", terms=LARGE, risk={"lgd_percent": 0}))
    rate(analyst, START, 1), rate(analyst, END, 1), analyst.event("call", "2021-06-01", 1000)
    analyst.event("recovery", "2021-07-01", 400, reference="", beneficiary="Power Company", currency="EUR")
    close(END)
    rate(analyst, "2021-05-01", 2), analyst.patch(f"liabilities/{pk}/", {"beneficiary": "Power Holding"})
    analyst.event("recovery", "2022-02-01", 100)
    analyst.event("recovery", "2022-02-01", "500.01", expect=400)
    close(NEXT)
    assert balances(analyst) == {"cash": -500, "call_receivables": 500}


def test_a_cancelled_loans_loss_is_taken_back_when_its_repayment_comes_to_light(analyst, approver, close):
    analyst.add(loan(kind="on_lending", terms=BULLET))
    close(START), analyst.event("cancellation", "2021-06-01")
    assert "treat it as a loss" in " ".join(approver.get(f"periods/{close(END)['id']}/cautions/")["cautions"])
    analyst.event("balance", "2021-06-01", 0)
    close(NEXT)
    assert balances(analyst) == {}


def test_a_change_to_accrual_brings_assumed_debt_on_and_posts_no_gain_on_an_old_cancellation(analyst, approver, close):
    approver.post("policies/", {"effective_date": START, "accounting": {"basis": "cash"}})
    approver.post("policies/", {"effective_date": NEXT, "accounting": {"basis": "accrual"}})
    analyst.add(loan(terms=BULLET)), analyst.add(loan("L1", kind="on_lending", terms=BULLET))
    analyst.event("debt_assumed", "2021-06-01")
    cancelled = analyst.event("cancellation", "2021-06-01", reference="L1")
    close(END)
    assert balances(analyst) == {}
    analyst.post(f"events/{cancelled['id']}/reverse/", {"reason": "A slip"})
    close(NEXT)
    assert balances(analyst) == {"assumed_debt": -1000, "calls_expense": 1000}


def test_a_concession_lessens_a_write_off_and_unwinds_once_whatever_the_order_of_booking(
    analyst, approver, book, close
):
    terms = {"principal": 10**6, "repayment": "bullet", "maturity_date": "2040-12-31", "market_percent": 5}
    analyst.add(loan(kind="on_lending", terms=terms))
    close(START)
    waiting, _earlier = book(NEXT), close(END)
    approver.post(f"periods/{waiting['id']}/close/", expect=200)
    analyst.event("write_off", "2023-01-02", 10**6)
    close("2023-03-31")
    # After two years the loan stands at 1,000,000 / 1.05^18, which is 415,520.65.
    expected = {"concession_expense": "623110.52", "concession_unwinding": "-38631.17", "impairment": "415520.65"}
    assert balances(analyst) == {name: Decimal(amount) for name, amount in expected.items()} | {
        "on_lent_loans": -(10**6)
    }


def test_own_probabilities_that_are_added_later_are_compared_with_the_grade_at_origination(analyst, close):
    pk = analyst.add(loan(terms=BULLET))
    grade(analyst, START, 2), close(START)
    analyst.patch(f"liabilities/{pk}/", {"risk": {"pd_percent": [30]}})
    assert [lines(analyst, close(day))["G1"]["stage"] for day in (END, NEXT)] == [2, 2]
