"""The statements when loans are missed, called or rescheduled. Each is 1,000, with 250 due at each year's end."""

import json

import pytest

from tests.statements.test_figures import OWN, numbers, rate
from tests.statements.test_public import everything, figures_in, guarantee
from tests.statements.tools import close, grade, read, table
from tests.support import loan, of_kind


def movement(analyst, pk, reference="G1"):
    row = numbers(table(read(analyst, pk, "guarantees"), "Guaranteed debt, by guarantee")[reference])
    return {name: amount for name, amount in row.items() if name != "Limit"}


MISSED = ("repayment", "2021-12-31", 0, {})
# At 80%, the first instalment has 200 of principal and 80 of interest guaranteed. The second is due after the period.
CASES = {
    "missed": ([MISSED], {"Closing": 800}),
    "paid in part": ([("repayment", "2021-12-31", 100, {})], {"Repaid": -80, "Closing": 720}),
    "interest called": ([MISSED, ("call", "2022-01-20", 80, {})], {"Closing": 800}),
    "instalment called": ([("call", "2022-01-20", 280, {})], {"Called": -200, "Closing": 600}),
    "only interest is stated": ([("call", "2022-01-20", 80, {"interest": 80})], {"Closing": 800}),
    "missed and then called": (
        [MISSED, ("call", "2022-05-20", 280, {"due_date": "2021-12-31"})],
        {"Called": -200, "Closing": 600},
    ),
    "assumed": ([("debt_assumed", "2022-05-01", None, {})], {"Repaid": -200, "Debt assumed": -600}),
    # The 880 that is assumed includes 80 of overdue interest, which was never guaranteed principal.
    "assumed in arrears": ([MISSED, ("debt_assumed", "2022-05-01", None, {})], {"Debt assumed": -800}),
    "assumed after a full call": (
        [("full_call", "2022-01-20", 280, {}), ("debt_assumed", "2022-05-01", None, {})],
        {"Called": -200, "Debt assumed": -600},
    ),
    "the rest paid after a call": (
        [("call", "2022-01-20", 280, {}), ("repayment", "2022-02-10", 50, {"due_date": "2021-12-31"})],
        {"Called": -200, "Closing": 600},
    ),
    # The call leaves 50 guaranteed and 50 not, so half of the borrower's 60 is guaranteed.
    "both sides paid after a call": (
        [("call", "2022-01-20", 230, {}), ("repayment", "2022-02-10", 60, {"due_date": "2021-12-31"})],
        {"Repaid": -30, "Called": -150, "Closing": 620},
    ),
    "principal called early": (
        [("call", "2022-06-01", 120, {"principal": 120})],
        {"Repaid": -200, "Called": -120, "Closing": 480},
    ),
    "full call in arrears": ([MISSED, ("full_call", "2022-05-01", 900, {})], {"Called": -800}),
    "full call after a call": (
        [("call", "2022-01-20", 280, {}), ("full_call", "2022-05-01", 620, {})],
        {"Called": -800},
    ),
    "cancelled after a call": (
        [("call", "2022-01-20", 280, {}), ("cancellation", "2022-05-01", None, {})],
        {"Called": -200, "Other changes": -600},
    ),
}


def test_the_movement_has_the_principal_that_each_payment_repaid(analyst, approver):
    for name in CASES:
        analyst.add(loan(name, beneficiary=name, guaranteed_percent=80, terms={"interest_percent": 10}, risk=OWN))
    close(analyst, approver, "2020-12-31")
    for name, (events, _steps) in CASES.items():
        for kind, day, amount, more in events:
            analyst.event(kind, day, amount, reference=name, **more)
    pk = close(analyst, approver, "2022-06-30")
    found = {name: movement(analyst, pk, name) for name in CASES}
    assert found == {name: {"Opening": 800, **steps} for name, (_events, steps) in CASES.items()}

    public = table(read(analyst, pk, "guarantees", "public"), "Guaranteed debt, by beneficiary")
    assert public["assumed"] == public["full call in arrears"]
    assert public["assumed"]["Repaid, called or assumed"] == "-800.00"
    assert "assumed in arrears" not in table(read(analyst, pk, "notes"), "Calls and recoveries")
    for edition in ("internal", "public", "statutory"):
        outside = table(read(analyst, pk, "gfsm", edition), "Memorandum")
        assert outside["Debt assumed so far"]["30 Jun 2022"] == "2080.00"
        assert "a liability of the government's own" in json.dumps(read(analyst, pk, "notes", edition))


@pytest.mark.parametrize("seen_before", [True, False])
def test_capitalised_interest_is_another_change_at_the_rate_of_its_day(analyst, approver, seen_before):
    """Half of EUR 100 of interest is capitalised at 3. The EUR 500 rose by 2, and the EUR 50 by 1."""
    for day, value in (("2019-12-31", 2), ("2022-03-01", 3), ("2022-06-30", 4)):
        rate(analyst, day, value)
    pk = analyst.add(loan(currency="EUR", guaranteed_percent=50, terms={"interest_percent": 10}, risk=OWN))
    close(analyst, approver, "2020-12-31" if seen_before else "2019-12-31")
    analyst.event("repayment", "2021-12-31", 0)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"maturity_date": "2030-12-31"}, "effective_date": "2022-03-01"})
    assert movement(analyst, close(analyst, approver, "2022-06-30")) == {
        "Opening" if seen_before else "Issued and drawn": 1000,
        "Other changes": 150,
        "Exchange differences": 1050,
        "Closing": 2200,
    }


def test_a_repayment_counts_at_the_share_of_its_day(analyst, approver):
    pk = analyst.add(loan(guaranteed_percent=80, risk=OWN))
    close(analyst, approver, "2020-12-31")
    analyst.patch(f"liabilities/{pk}/", {"guaranteed_percent": 40, "effective_date": "2022-03-01"})
    found = movement(analyst, close(analyst, approver, "2022-06-30"))
    assert found == {"Opening": 800, "Repaid": -200, "Other changes": -300, "Closing": 300}


def test_a_first_statement_opens_without_the_unguaranteed_rest_of_a_called_instalment(analyst, approver):
    analyst.add(loan(guaranteed_percent=80, risk=OWN))
    analyst.event("call", "2022-01-20", 200)
    assert movement(analyst, close(analyst, approver, "2023-12-31")) == {"Opening": 400, "Repaid": -200, "Closing": 200}


@pytest.mark.parametrize("known_at_the_close", [True, False])
def test_a_bullet_that_is_called_after_the_year_end_is_called_in_the_next_year(analyst, approver, known_at_the_close):
    analyst.add(loan(terms={"repayment": "bullet", "maturity_date": "2021-12-31"}, risk=OWN))
    if known_at_the_close:
        analyst.event("call", "2022-01-15", 1000)
    first = close(analyst, approver, "2021-12-31")
    issued = read(analyst, first, "guarantees")
    if not known_at_the_close:
        analyst.event("call", "2022-01-15", 1000)
    assert movement(analyst, first) == {
        "Opening": 1000,
        **({"Closing": 1000} if known_at_the_close else {"Repaid": -1000}),
    }
    second = close(analyst, approver, "2022-12-31")
    assert movement(analyst, second) == {"Opening" if known_at_the_close else "Other changes": 1000, "Called": -1000}
    assert read(analyst, first, "guarantees") == issued


def test_what_is_owed_after_its_last_day_stays_in_the_statements_until_it_is_settled(analyst, approver):
    analyst.add(loan(terms={"repayment": "bullet", "maturity_date": "2021-06-30"}, risk=OWN))
    analyst.event("repayment", "2021-06-30", 0)
    terms = {"floor": [900], "forecast": [900], "actual_revenue": [500], "volatility_percent": 20}
    analyst.add(of_kind("revenue_guarantee", beneficiary="Toll Road", start_date="2021-11-30", terms=terms))
    first = close(analyst, approver, "2022-12-31")
    assert movement(analyst, first) == {"Opening": 1000, "Closing": 1000}
    document = read(analyst, first, "gfsm")
    assert table(document, "Explicit contingent")["6M62"]["31 Dec 2022"] == "400.00"
    assert table(document, "Publicly guaranteed debt")["Within one year, or overdue"]["Total"] == "1000.00"

    analyst.event("settlement", "2023-02-01", 380, reference="K1")
    second = close(analyst, approver, "2023-12-31")
    assert numbers(table(read(analyst, second, "notes"), "Calls and recoveries")["Toll Road"]) == {"Paid on calls": 380}
    other = table(read(analyst, second, "guarantees"), "Other guarantees")["Revenue guarantees"]
    assert numbers(other) == {"31 Dec 2022": 400, "Paid on calls": 380}


def test_in_public_a_called_borrower_looks_like_one_who_paid(analyst, approver):
    for name in ("Called", "Paid", "Third"):
        analyst.add(loan(name, beneficiary=f"{name} Ltd", risk=OWN))
    close(analyst, approver, "2020-12-31")
    analyst.event("call", "2021-12-31", 250, reference="Called")
    pk = close(analyst, approver, "2021-12-31")
    document = read(analyst, pk, "guarantees", "public")
    rows = table(document, "Guaranteed debt, by beneficiary")
    assert rows["Called Ltd"] == rows["Paid Ltd"]
    assert rows["Paid Ltd"]["Repaid or called"] == "-250.00"
    assert ['"Called"' in json.dumps(one) for one in (read(analyst, pk, "guarantees"), document)] == [True, False]


@pytest.mark.parametrize("healthy", [0, 4])
def test_no_public_sum_is_the_public_debts_of_the_borrowers_in_default(analyst, approver, healthy):
    """Three owe 1,000, 1,037 and 1,074, and lose 60% of it."""
    for number in range(3 + healthy):
        analyst.add(guarantee(number) | {"risk": {"pd_percent": [30], "lgd_percent": 60}})
        grade(analyst, f"Company {number}", 9 if number < 3 else 4)
    pk = close(analyst, approver, "2020-12-31")
    internal, public = (everything(analyst, pk, edition) for edition in ("internal", "public"))
    assert [any(str(figure) == "1866.60" for figure in figures_in(text)) for text in (internal, public)] == [
        True,
        False,
    ]
    # With enough others beside them, the total tells nothing.
    recognised = table(read(analyst, pk, "notes", "public"), "The two measures")[
        "Recognised in the financial statements"
    ]
    assert (recognised["31 Dec 2020"] == "Not published") is (not healthy)
