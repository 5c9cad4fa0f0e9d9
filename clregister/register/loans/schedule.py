"""Turning a balance into dated payments."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from clregister.common.money import ZERO, to_money
from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION, period_fraction

# A floating index, in percent, for the period that starts on a date.
IndexRate = Callable[[str, date], Decimal]
Drawing = tuple[date, Decimal]


class Flow(NamedTuple):
    """What moves on one date, and the principal owed at the end of that day."""

    date: date
    principal: Decimal
    interest: Decimal = ZERO
    disbursement: Decimal = ZERO
    balance: Decimal | None = None


class Recorded(NamedTuple):
    """What the register knows to have happened, beside the terms."""

    # The due dates whose instalments are not assumed, since a recorded repayment stands for them.
    replaced: set[date]
    # Each earlier balance and the terms that it bore interest on, with the day until which they held.
    spans: list[tuple[date, Decimal, Loan]]


class _Period(NamedTuple):
    start: date
    end: date
    rate: Decimal
    accrual: Decimal
    repays: bool


def _rate(loan: Loan, reset: date, index_rate: IndexRate) -> Decimal:
    if not loan.rate_index:
        return loan.fixed_percent / 100
    return max(index_rate(loan.rate_index, reset) + (loan.spread_percent or 0), ZERO) / 100


@lru_cache(maxsize=100_000)
def year_fraction(day_count: str, start: date, end: date) -> Decimal:
    """Remembered, since a register's loans have few payment dates between them."""
    return period_fraction(day_count, start, end)


def _periods(loan: Loan, after: date, index_rate: IndexRate) -> list[_Period]:
    start, dates = loan.payment_dates(after)
    fixed, periods, repays = None if loan.rate_index else _rate(loan, start, index_rate), [], False
    for end in dates:
        rate = _rate(loan, start, index_rate) if fixed is None else fixed
        # Once repayment has begun, it goes on.
        repays = repays or loan.repays_on(end)
        periods.append(_Period(start, end, rate, rate and rate * year_fraction(loan.day_count, start, end), repays))
        start = end
    return periods


def _instalment(loan: Loan, balance: Decimal, periods: Sequence[_Period]) -> Decimal:
    """The level amount that clears a balance: principal alone, or for an annuity with its interest."""
    if loan.repayment != "annuity" or loan.interest_on == "original":
        return to_money(balance / len(periods))
    # Summing the factors, in place of the usual formula, needs no special case at a rate near zero.
    factor, total = Decimal(1), Decimal(0)
    for period in periods:
        factor /= 1 + period.accrual
        total += factor
    return to_money(balance / total)


def amortise(
    loan: Loan,
    balance: Decimal,
    after: date,
    index_rate: IndexRate,
    drawings: Sequence[Drawing],
    recorded: Recorded,
    pinned: Mapping[date, Decimal] | None = None,
) -> list[Flow]:
    """The payments later than `after` that repay a balance and any drawings, in date order.

    Each instalment is rounded, and the last takes what is left, so the principal adds up exactly. `pinned` has
    the principal of any instalments that are already settled in size.
    """
    periods, fraction = _periods(loan, after, index_rate), YEAR_FRACTION[loan.day_count]
    custom = {row["date"]: row for row in loan.schedule or ()}
    custom_left = sum((custom[period.end]["principal"] for period in periods), ZERO) if custom else ZERO
    waiting, flows, level = sorted(drawings), [], None
    for number, period in enumerate(periods):
        interest = balance * period.accrual
        # Part of the first period may have run on another balance, or at another rate.
        elapsed = ZERO
        for until, owed, terms in recorded.spans if number == 0 else ():
            if until > period.start:
                part = fraction(period.start, until) - elapsed
                interest += (owed * _rate(terms, period.start, index_rate) - balance * period.rate) * part
                elapsed += part
        while waiting and waiting[0][0] <= period.end:
            day, amount = waiting.pop(0)
            balance, level = balance + amount, None
            interest += amount * period.rate * fraction(max(day, period.start), period.end)
            flows.append(Flow(day, ZERO, ZERO, amount, balance))
        if loan.interest_on == "original" and balance:
            interest = (loan.principal or ZERO) * period.accrual
        principal = ZERO
        if custom:
            # The rest of a custom schedule is scaled to what is really owed, or still to be drawn.
            row, to_repay = custom[period.end], balance + sum(amount for _day, amount in waiting)
            scale = to_repay / custom_left if custom_left else ZERO
            principal, custom_left = to_money(row["principal"] * scale), custom_left - row["principal"]
            interest = interest if row["interest"] is None else row["interest"] * scale
        elif period.repays:
            level = _instalment(loan, balance, periods[number:]) if level is None else level
            annuity = loan.repayment == "annuity" and loan.interest_on == "balance"
            principal = level - to_money(balance * period.accrual) if annuity else level
        if pinned and period.end in pinned:
            principal, level = pinned[period.end], None
        principal = balance if period is periods[-1] else min(max(principal, ZERO), balance)
        if period.end in recorded.replaced:
            principal, level = ZERO, None
        balance, interest = balance - principal, to_money(max(interest, ZERO))
        if principal or interest:
            flows.append(Flow(period.end, principal, interest, ZERO, balance))
    return flows


def accrued_interest(loan: Loan, balance: Decimal, day: date, index_rate: IndexRate, recorded: Recorded) -> Decimal:
    """What has run on the principal that is not yet due, from the last payment date to the end of a day."""
    start, dates = loan.payment_dates(day)
    if not (dates and balance) or day <= start:
        return ZERO
    fraction = YEAR_FRACTION[loan.day_count]
    row = next((row for row in loan.schedule or () if row["date"] == dates[0]), None)
    if row and row["interest"] is not None:
        stated = amortise(loan, balance, day, index_rate, (), recorded)[0]
        return to_money(stated.interest * (day - start).days / (dates[0] - start).days * (stated.date == dates[0]))
    if loan.interest_on == "original":
        return to_money((loan.principal or ZERO) * _rate(loan, start, index_rate) * fraction(start, day))
    interest, elapsed = ZERO, ZERO
    for until, owed, terms in (*recorded.spans, (day, balance, loan)):
        if until > start:
            interest += owed * _rate(terms, start, index_rate) * (fraction(start, until) - elapsed)
            elapsed = fraction(start, until)
    return to_money(interest)
