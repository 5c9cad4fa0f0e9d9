"""A few days at either end of a loan are no period of their own, and a negative rate costs nothing."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest

from clregister.register.loans.contract import Loan
from clregister.register.loans.periods import Start, plain_periods
from clregister.register.loans.standing import compute_loan_standing
from provisioning.planning._engine_2 import standing_without_arrears

SHORT_FIRST = Loan(date(2024, 3, 8), D(900), interest_percent=D(10), maturity_date=date(2027, 3, 10))
ROLLED = replace(
    SHORT_FIRST, start_date=date(2024, 3, 10), first_repayment_date=date(2025, 3, 10), maturity_date=date(2027, 3, 12)
)


def payments(contract, as_of):
    flows = compute_loan_standing(contract, (), as_of, None).future
    (arrays,) = plain_periods([Start(contract, contract.start_date, contract.principal)], as_of)
    found = [(flow.date.isoformat(), flow.principal, flow.interest) for flow in flows]
    assert found == [
        (date.fromordinal(day).isoformat(), D(str(principal)), D(str(interest)))
        for day, principal, interest in zip(arrays.days, arrays.principal, arrays.interest, strict=True)
    ]
    return found


@pytest.mark.parametrize("as_of", [date(2024, 3, 8), date(2024, 3, 11), date(2024, 12, 31)])
def test_a_date_just_after_the_start_is_no_payment_date(as_of):
    # The first period has 362 days of 360.
    assert payments(SHORT_FIRST, as_of) == [
        ("2025-03-10", 300, D("90.5")),
        ("2026-03-10", 300, 60),
        ("2027-03-10", 300, 30),
    ]


def test_a_maturity_just_after_a_regular_date_replaces_it():
    last = ("2027-03-12", 300, D("30.17"))
    assert payments(ROLLED, date(2024, 3, 10)) == [("2025-03-10", 300, 90), ("2026-03-10", 300, 60), last]
    assert payments(ROLLED, date(2027, 3, 11)) == [last]


@pytest.mark.parametrize(("days", "count"), [(14, 3), (15, 4)])
def test_the_limit_is_fourteen_days(days, count):
    early = replace(SHORT_FIRST, start_date=date(2024, 3, 1), maturity_date=date(2027, 3, 1 + days))
    late = replace(ROLLED, maturity_date=date(2027, 3, 10 + days))
    assert [len(payments(contract, contract.start_date)) for contract in (early, late)] == [count, count]


def test_reports_on_runs_of_engine_2_keep_their_dates():
    assert [flow.principal for flow in standing_without_arrears(ROLLED, (), date(2024, 3, 10), None).future] == [
        225
    ] * 4


def test_at_a_negative_rate_the_borrower_owes_only_the_principal(analyst):
    expected = [("2025-03-10", 300, 0), ("2026-03-10", 300, 0), ("2027-03-10", 300, 0)]
    assert payments(replace(SHORT_FIRST, interest_percent=D("-0.25")), date(2024, 3, 8)) == expected
    file = "reference,beneficiary,currency,principal,start_date,maturity_date,repayment,interest_percent\n"
    analyst.upload(file + "N1,Hill Water,USD,900,2024-03-10,2027-03-10,annuity,-0.25")
    (stored,) = analyst.rows("liabilities/")
    assert analyst.flows(stored["id"]) == [(day, "300.00", "0.00") for day, _principal, _interest in expected]
