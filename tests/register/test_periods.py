"""Loans' periods as arrays, and what holds for any record of payments. Without a database."""

from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION
from clregister.register.loans.movements import Split, SplitMovement
from clregister.register.loans.periods import Start, is_plain, periods_of, plain_periods
from clregister.register.loans.standing import compute_loan_standing, plain_start

AS_OF = date(2024, 12, 31)
DAYS = st.one_of(st.dates(date(2015, 1, 1), AS_OF), st.sampled_from([date(2020, 2, 29), date(2023, 8, 31), AS_OF]))


def no_index(name, reset):
    raise AssertionError(name)


@st.composite
def loans(draw, repayments=("equal_principal", "bullet")):
    start, amount = draw(DAYS), D(draw(st.integers(1, 10**13))) / 100
    maturity = draw(st.one_of(st.dates(date(2025, 1, 1), date(2036, 1, 1)), st.just(date(2028, 2, 29))))
    first = {"first_repayment_date": draw(st.dates(start + timedelta(1), maturity))}
    stated = {"outstanding": amount, "balance_date": draw(st.dates(start, AS_OF))}
    return Loan(
        start,
        amount,
        maturity_date=maturity,
        repayment=draw(st.sampled_from(repayments)),
        payments_per_year=draw(st.sampled_from([1, 2, 3, 4, 6, 12])),
        interest_percent=D(draw(st.sampled_from([0, 500, 625, 333]))) / 100,
        interest_on=draw(st.sampled_from(["balance", "original"])),
        day_count=draw(st.sampled_from(list(YEAR_FRACTION))),
        **draw(st.sampled_from([{}, first, {"grace_months": 30}])),
        **draw(st.sampled_from([{}, stated])),
    )


@given(st.lists(loans(), min_size=1, max_size=6))
@settings(max_examples=150)
def test_plain_loans_worked_out_together_have_each_cent_of_their_own_schedules(some):
    starts = [Start(loan, *plain_start(loan, (), AS_OF)) for loan in some]
    assert all(is_plain(start, AS_OF) for start in starts)
    for loan, together in zip(some, plain_periods(starts, AS_OF), strict=True):
        alone = periods_of(loan, compute_loan_standing(loan, (), AS_OF, no_index), AS_OF)
        for name in together._fields:
            np.testing.assert_allclose(getattr(together, name), getattr(alone, name), rtol=0, atol=0.001, err_msg=name)


@given(loans(("equal_principal", "annuity", "bullet")), st.data())
@settings(max_examples=100)
def test_whatever_is_paid_on_the_instalments_no_principal_is_lost_and_the_later_ones_stand(loan, data):
    loan = Loan(**vars(loan) | {"outstanding": None, "balance_date": None, "guaranteed_percent": D(70)})
    plan, payments = compute_loan_standing(loan, (), loan.start_date, no_index).future, []
    for flow in [flow for flow in plan if flow.date <= AS_OF][:8]:
        kind = data.draw(st.sampled_from(["repayment", "call"]))
        paid = (flow.principal * D(data.draw(st.sampled_from(["0", "0.3", "0.7"])))).quantize(D("0.01"), "ROUND_DOWN")
        day = flow.date + timedelta(data.draw(st.integers(0, 200)))
        payments.append(SplitMovement.of(day, kind, paid, Split(flow.date)))
    state = compute_loan_standing(loan, payments, AS_OF, no_index, whole=True)
    assert sum(flow.principal for flow in (*state.past, *state.future)) + state.overdue.principal == loan.principal
    assert [flow[:3] for flow in state.future] == [flow[:3] for flow in plan if flow.date > AS_OF]
    assert all(
        0 <= part <= whole for row in state.arrears for part, whole in zip(row.guaranteed, row.whole, strict=True)
    )
