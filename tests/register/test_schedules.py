"""Loan arithmetic, without a database."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clregister.common.dates import add_months, year_of, years_between
from clregister.common.money import allocate, to_money
from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION, days_30_360_us
from clregister.register.loans.standing import Movement, compute_loan_standing, last_day

day = date.fromisoformat


def index(name, reset):
    return D(3) if reset < day("2021-12-31") else D(5)


def four_years(**terms):
    basics = {"start_date": day("2020-12-31"), "principal": D(1000), "maturity_date": day("2024-12-31")}
    return Loan(**basics | terms)


def flows(loan, as_of=None, movements=()):
    return compute_loan_standing(loan, movements, as_of or loan.start_date, index).future


def column(loan, name, *args):
    return [str(getattr(flow, name)) for flow in flows(loan, *args)]


def test_monthly_payments_from_31_january_keep_to_month_ends():
    loan = four_years(payments_per_year=12, first_repayment_date=day("2021-01-31"))
    assert column(loan, "date")[:4] == ["2021-01-31", "2021-02-28", "2021-03-31", "2021-04-30"]


@pytest.mark.parametrize("start", ["2020-12-28", "2020-12-30", "2020-12-31"])
def test_under_30_360_a_whole_february_bears_a_whole_months_interest(start):
    terms = {"start_date": day(start), "maturity_date": day(start).replace(2021), "interest_percent": D(12)}
    assert column(four_years(**terms, repayment="bullet", payments_per_year=12), "interest") == ["10.00"] * 12


def test_a_loan_made_on_the_30th_pays_on_the_30th():
    loan = four_years(start_date=day("2020-12-30"), maturity_date=day("2022-06-30"), payments_per_year=2)
    assert column(loan, "date") == ["2021-06-30", "2021-12-30", "2022-06-30"]


@pytest.mark.parametrize("rate", ["0", "0.000000001"])
def test_an_annuity_at_no_interest_or_nearly_none(rate):
    terms = {"principal": D(120_000), "maturity_date": day("2050-12-31"), "payments_per_year": 12}
    paid = flows(four_years(**terms, repayment="annuity", interest_percent=D(rate)))
    assert (len(paid), {flow.principal for flow in paid[:-1]}, paid[-1].balance) == (360, {D("333.33")}, 0)


def test_an_annuity_is_level():
    # 1,000 x 0.1 / (1 - 1.1^-4) = 315.47
    paid = flows(four_years(repayment="annuity", interest_percent=D(10)))
    assert [flow.principal + flow.interest for flow in paid] == [D("315.47")] * 4


def test_the_last_instalment_takes_the_odd_cent():
    assert column(four_years(maturity_date=day("2023-12-31")), "principal") == ["333.33", "333.33", "333.34"]


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [("2008-02-29", "2008-08-31", 180), ("2007-02-28", "2008-02-29", 360), ("2021-01-15", "2021-03-31", 76)],
)
def test_us_30_360(start, end, days):
    assert days_30_360_us(day(start), day(end)) == days


@pytest.mark.parametrize(
    ("name", "expected"),
    [("30E/360", 136 / 360), ("ACT/360", 138 / 360), ("ACT/365", 138 / 365), ("ACT/ACT", 48 / 365 + 90 / 366)],
)
def test_the_other_day_counts(name, expected):
    assert float(YEAR_FRACTION[name](day("2023-11-14"), day("2024-03-31"))) == pytest.approx(expected)


@pytest.mark.parametrize("grace", [{"grace_months": 24}, {"first_repayment_date": day("2023-12-31")}])
def test_only_interest_is_paid_during_grace(grace):
    paid = flows(four_years(interest_percent=D(10), **grace))
    assert [(flow.principal, flow.interest) for flow in paid] == [(0, 100), (0, 100), (500, 100), (500, 50)]


def test_a_floating_rate_is_the_index_at_each_reset_plus_the_spread():
    loan = four_years(repayment="bullet", rate_index="SOFR", spread_percent=D("1.5"))
    assert column(loan, "interest") == ["45.00", "65.00", "65.00", "65.00"]


def test_a_balance_and_a_maturity_count_instalments_back():
    terms = {"outstanding": D(900), "balance_date": day("2023-06-30"), "maturity_date": day("2024-11-15")}
    loan = Loan(**terms, payments_per_year=2, interest_percent=D(10))
    assert [flow[:3] for flow in flows(loan, day("2023-06-30"))] == [
        (day("2023-11-15"), 300, 45),
        (day("2024-05-15"), 300, 30),
        (day("2024-11-15"), 300, 15),
    ]


def test_a_planned_disbursement_bears_interest_from_its_date():
    plan = [{"date": day("2021-06-30"), "amount": D(400)}]
    paid = flows(four_years(undrawn=D(400), disbursements=plan, interest_percent=D(10)))
    assert [flow[1:] for flow in paid[:2]] == [(0, 0, 400, 1000), (250, 60 + 20, 0, 750)]


def test_what_is_undrawn_lapses_on_the_last_day_for_drawing():
    loan = four_years(undrawn=D(400), disbursement_end_date=day("2021-03-31"))
    assert [compute_loan_standing(loan, (), day(when), index).undrawn for when in ("2021-03-30", "2021-03-31")] == [
        400,
        0,
    ]


def test_a_custom_schedule_is_followed_and_scaled_to_a_restated_balance():
    rows = [("2021-03-01", 100, 7), ("2022-05-01", 300, 20), ("2024-01-01", 600, None)]
    schedule = [{"date": day(d), "principal": D(p), "interest": i and D(i)} for d, p, i in rows]
    loan = four_years(repayment="custom", schedule=schedule, maturity_date=None, interest_percent=D(6))
    assert [flow[1:3] for flow in flows(loan)] == [(100, 7), (300, 20), (600, 60)]
    halved = flows(loan, day("2021-12-31"), [Movement(day("2021-12-31"), "balance", D(450))])
    assert [flow[1:3] for flow in halved] == [(150, 10), (300, 30)]


@pytest.mark.parametrize(
    ("when", "kind", "amount", "expected"),
    [
        # At mid-2023 the schedule alone leaves 500.
        ("2022-12-31", "repayment", 250, 500),
        ("2022-12-28", "repayment", 250, 500),
        ("2023-01-20", "repayment", 100, 650),
        ("2023-01-20", "prepayment", 100, 400),
        ("2022-06-30", "prepayment", 150, 400),
        ("2023-01-20", "disbursement", 100, 600),
        ("2022-06-30", "balance", 900, 600),
        ("2023-07-01", "balance", 1, 500),
    ],
)
def test_events_move_the_balance(when, kind, amount, expected):
    moved = [Movement(day(when), kind, D(amount))]
    assert compute_loan_standing(four_years(), moved, day("2023-06-30"), index).balance == expected


def test_a_short_last_payment_leaves_arrears():
    moved = [Movement(day("2024-12-31"), "repayment", D(200))]
    state = compute_loan_standing(four_years(), moved, day("2026-01-01"), index)
    assert (state.balance, state.in_arrears, last_day(four_years(), moved, index)) == (50, True, None)


@st.composite
def loans(draw):
    start = draw(st.dates(day("1990-01-01"), day("2030-12-31")))
    life = draw(st.integers(1, 40 * 365))
    principal = draw(st.decimals("0.01", "1e13", places=2))
    return Loan(
        start_date=start,
        principal=principal,
        undrawn=to_money(principal * draw(st.sampled_from([0, D("0.3"), 1]))),
        maturity_date=start + timedelta(life),
        first_repayment_date=draw(st.none() | st.integers(1, life).map(lambda n: start + timedelta(n))),
        interest_percent=draw(st.decimals(0, 80, places=3)),
        interest_on=draw(st.sampled_from(["balance", "original"])),
        repayment=draw(st.sampled_from(["equal_principal", "annuity", "bullet"])),
        payments_per_year=draw(st.sampled_from([1, 2, 3, 4, 6, 12])),
        day_count=draw(st.sampled_from(list(YEAR_FRACTION))),
    )


@given(loans())
def test_principal_adds_up_exactly_and_the_balance_never_goes_negative(loan):
    paid = flows(loan)
    assert sum(flow.principal for flow in paid) == loan.principal
    assert min(min(flow.principal, flow.interest, flow.balance) for flow in paid) >= 0
    assert paid[-1].balance == 0
    dates = [flow.date for flow in paid]
    assert dates == sorted(dates)
    assert loan.start_date < dates[0] <= dates[-1] <= loan.maturity_date


@given(loans(), st.data())
def test_what_is_owed_is_always_what_remains_to_be_paid(loan, data):
    dates = st.dates(loan.start_date, loan.maturity_date + timedelta(400))
    kinds = st.sampled_from(["disbursement", "repayment", "prepayment", "balance"])
    moved = data.draw(
        st.lists(st.builds(Movement, dates, kinds, st.decimals(0, loan.principal, places=2), st.none()), max_size=4)
    )
    as_of = data.draw(dates)
    state = compute_loan_standing(loan, moved, as_of, index, whole=True)
    assert compute_loan_standing(loan, moved, as_of, index).balance == state.balance
    assert min([state.balance, *(flow.balance for flow in state.past + state.future)]) >= 0
    if not state.in_arrears:
        assert sum(flow.principal - flow.disbursement for flow in state.future) == state.balance


@given(st.dates(day("1990-01-01"), day("2040-01-01")), st.integers(1, 20_000))
def test_a_day_falls_in_the_year_that_ends_on_or_after_it(as_of, days):
    later = as_of + timedelta(days)
    year = year_of(as_of, later)
    assert add_months(as_of, 12 * (year - 1)) < later <= add_months(as_of, 12 * year)
    assert year - 1 < years_between(as_of, later) <= year


def test_money_rounds_half_up_as_it_is_written():
    assert [str(to_money(x)) for x in (2.675, D("0.005"), -0.001, 1e15 + 0.25)] == [
        "2.68",
        "0.01",
        "0.00",
        "1000000000000000.25",
    ]


@given(st.decimals(0, "1e15", places=2), st.lists(st.floats(1e-6, 1e12), min_size=1, max_size=20))
def test_shares_add_up_to_the_total(total, weights):
    shares = allocate(total, weights)
    assert sum(shares) == total
    exact = [total * D(weight) / sum(map(D, weights)) for weight in weights]
    assert max(abs(share - due) for share, due in zip(shares, exact, strict=True)) <= D("0.01")


def test_a_custom_schedule_is_kept_as_it_is_while_drawings_are_planned():
    schedule = [{"date": day(f"{year}-12-31"), "principal": D(250), "interest": D(40)} for year in range(2021, 2025)]
    plan = [{"date": day("2022-06-30"), "amount": D(500)}]
    loan = four_years(repayment="custom", schedule=schedule, undrawn=D(500), disbursements=plan)
    assert [flow[1:3] for flow in flows(loan) if not flow.disbursement] == [(250, 40)] * 4
