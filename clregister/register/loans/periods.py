"""Loans' remaining payment periods as arrays. Plain loans are worked out all at once, in whole cents."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clregister.common.dates import add_months
from clregister.common.money import CENT, ZERO, to_money
from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION
from clregister.register.loans.schedule import year_fraction
from clregister.register.loans.standing import Standing

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_EPOCH = date(1970, 1, 1).toordinal()
_DAY_COUNTS = list(YEAR_FRACTION)
# Above this, a float no longer holds every cent of a product.
_LARGEST = Decimal(10**12)


class Periods(NamedTuple):
    """One entry for each payment date after a day, those with nothing due included. Amounts are the whole loan's.

    `opening` is the principal not yet due as the period starts, and `mean_balance` its mean over what is left of it.
    """

    days: Integers
    opening: Floats
    drawn: Floats
    principal: Floats
    interest: Floats
    mean_balance: Floats


class Start(NamedTuple):
    """A loan that simply follows its schedule from the end of a day, when it owed this balance."""

    loan: Loan
    day: date
    balance: Decimal


def periods_of(loan: Loan, state: Standing, as_of: date) -> Periods:
    """The payment periods that lie ahead, for any loan that has a schedule."""
    days = np.array([day.toordinal() for day in loan.payment_dates(as_of)[1]], np.int64)
    flows = state.future or []
    when = np.array([flow.date.toordinal() for flow in flows], np.int64)
    place, amounts = np.searchsorted(days, when), np.array([flow[1:4] for flow in flows], float).reshape(-1, 3).T
    principal, interest, drawn = (np.bincount(place, column, len(days)).astype(float) for column in amounts)
    closing = np.cumsum((principal - drawn)[::-1])[::-1]
    drawn_days = np.bincount(place, amounts[2] * (days[place] - when), len(days))
    opening = np.maximum(np.round(closing, 2), 0.0)
    mean = opening + drawn_days / np.diff(days, prepend=as_of.toordinal())
    return Periods(days, opening, drawn, principal, interest, mean)


def is_plain(start: Start, as_of: date) -> bool:
    """Whether `plain_periods` can take it."""
    loan = start.loan
    simple = loan.repayment in ("equal_principal", "bullet") and not loan.rate_index
    within = 0 < start.balance < _LARGEST and (loan.principal or ZERO) < _LARGEST
    return simple and within and loan.maturity is not None and loan.maturity > max(as_of, start.day)


def _month(day: date) -> int:
    return (day.year - 1970) * 12 + day.month - 1


def _facts(start: Start) -> tuple[int, ...]:
    """The whole numbers from which its dates follow. Days are ordinals."""
    loan, maturity = start.loan, start.loan.maturity
    assert maturity is not None
    anchor, began = loan.first_repayment_date or maturity, loan.start_date or date.min
    floor = max(start.day, began)
    if loan.repayment == "bullet":
        interest_only = maturity.toordinal()
    elif loan.first_repayment_date:
        interest_only = loan.first_repayment_date.toordinal() - 1
    elif loan.grace_months and loan.start_date:
        interest_only = add_months(loan.start_date, loan.grace_months, loan.roll_day(loan.start_date)).toordinal()
    else:
        interest_only = 0
    first = _month(anchor) + ((_month(floor) - _month(anchor)) // loan.step - 2) * loan.step
    count = (_month(maturity) - first) // loan.step + 2
    days = began.toordinal(), floor.toordinal(), maturity.toordinal(), interest_only
    return (
        first,
        count,
        loan.step,
        loan.roll_day(anchor),
        anchor.toordinal(),
        loan.stub_days,
        *days,
        int(start.balance / CENT),
    )


def _running(values: Integers, owner: Integers) -> Integers:
    """For each entry, the sum of its loan's earlier ones."""
    before: Integers = np.cumsum(values) - values
    return before - before[np.searchsorted(owner, owner)]


def _interest(starts: Sequence[Start], owner: Integers, cents: Integers, begins: Integers, ends: Integers) -> Floats:
    """Each period's interest in cents, rounded as `schedule.amortise` rounds it."""
    loans = [start.loan for start in starts]
    original = np.array([int((x.principal or ZERO) / CENT) if x.interest_on == "original" else -1 for x in loans])
    cents = np.where((original[owner] >= 0) & (cents > 0), original[owner], cents)
    counts = np.array([_DAY_COUNTS.index(loan.day_count) for loan in loans])[owner]
    keys, which = np.unique((begins << 23 | ends) << 3 | counts, return_inverse=True)
    fractions = [
        year_fraction(_DAY_COUNTS[key & 7], date.fromordinal(key >> 26), date.fromordinal(key >> 3 & 2**23 - 1))
        for key in keys.tolist()
    ]
    exact = cents * np.array([loan.fixed_percent / 100 for loan in loans], float)[owner]
    exact *= np.array(fractions, float)[which]
    rounded: Floats = np.floor(exact + 0.5)
    # Where a float cannot tell on which side of half a cent it lies, decimals decide.
    for place in np.flatnonzero(np.abs(exact - np.floor(exact) - 0.5) < 1e-6 + exact * 1e-14).tolist():
        accrual = loans[owner[place]].fixed_percent / 100 * fractions[which[place]]
        rounded[place] = to_money(int(cents[place]) * CENT * accrual) / CENT
    return rounded


def plain_periods(starts: Sequence[Start], as_of: date) -> list[Periods]:
    """What `periods_of` gives for each, with every loan's periods in the same arrays."""
    if not starts:
        return []
    facts = np.array([_facts(start) for start in starts], np.int64)
    owner = np.repeat(np.arange(len(starts)), facts[:, 1])
    first, _count, step, roll, anchor, stub, began, floor, maturity = facts[owner, :9].T
    months = (first + step * _running(np.ones_like(owner), owner)).astype("datetime64[M]")
    firsts, following = (month.astype("datetime64[D]").astype(np.int64) + _EPOCH for month in (months, months + 1))
    ends = np.minimum(np.minimum(firsts + roll, following) - 1, maturity)
    ends = np.where((ends < anchor) & (ends > began) & (ends <= began + stub), began, ends)
    ends = np.where((ends > anchor) & (ends >= maturity - stub), maturity, ends)
    # Each loan's first entry is before its floor, so no period that is kept begins with another loan's date.
    begins = np.roll(ends, 1)
    kept = (ends > floor) & (begins < maturity)
    owner, ends = owner[kept], ends[kept]
    began, _floor, maturity, interest_only, cents = facts[owner, 6:].T
    begins, last = np.maximum(begins[kept], began), ends == maturity

    repays = ((ends > interest_only) | last).astype(np.int64)
    instalments = np.bincount(owner, repays).astype(np.int64)[owner]
    level = (2 * cents + instalments) // (2 * instalments)
    opening = np.maximum(cents - level * _running(repays, owner), 0)
    principal = np.where(last, opening, np.minimum(level * repays, opening))

    coming = ends > as_of.toordinal()
    owner, ends, opening = owner[coming], ends[coming], opening[coming]
    interest = _interest(starts, owner, opening, begins[coming], ends) / 100
    columns: tuple[NDArray[Any], ...] = (
        ends,
        opening / 100,
        np.zeros(len(ends)),
        principal[coming] / 100,
        interest,
        opening / 100,
    )
    edges = np.searchsorted(owner, np.arange(len(starts) + 1)).tolist()
    return [Periods(*(column[low:high] for column in columns)) for low, high in pairwise(edges)]
