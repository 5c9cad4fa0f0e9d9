"""The guaranteed balance on which a loan's fee is charged."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from clregister.common.dates import add_years
from clregister.common.money import ZERO
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Standing

# The principal owed from the end of each day on, in date order.
Steps = Sequence[tuple[date, Decimal]]


def balance_days(steps: Steps, after: date, until: date) -> Decimal:
    """The sum, over the days in (after, until], of what was owed as each began."""
    place = bisect_right(steps, after, key=lambda step: step[0])
    total, since, owed = ZERO, after, steps[place - 1][1] if place else ZERO
    for day, balance in steps[place:]:
        if day >= until:
            break
        total, since, owed = total + owed * (day - since).days, day, balance
    return total + owed * (until - since).days


def steps_of(flows: Iterable[Flow]) -> list[tuple[date, Decimal]]:
    return [(flow.date, flow.balance) for flow in flows if flow.balance is not None]


def mean_balances(state: Standing, as_of: date, ends: Sequence[date]) -> list[float]:
    """The whole loan's mean principal not yet due up to each of `ends`, as a valuation's expected fees take it."""
    overdue = state.overdue.principal
    steps = [(as_of, state.not_due), *((day, balance - overdue) for day, balance in steps_of(state.future or ()))]
    periods = pairwise([as_of, *ends])
    return [float(balance_days(steps, after, end)) / max((end - after).days, 1) for after, end in periods]


def yearly_balances(state: Standing, as_of: date, years: int) -> list[float]:
    """The same for each valuation year."""
    return mean_balances(state, as_of, [add_years(as_of, year + 1) for year in range(years)])
