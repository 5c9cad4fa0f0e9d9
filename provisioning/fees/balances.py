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


def yearly_balances(state: Standing, as_of: date, years: int) -> list[float]:
    """The whole loan's mean balance in each valuation year, as a valuation's expected fees take it."""
    steps = [(as_of, state.balance or ZERO), *steps_of(state.future or ())]
    ends = [add_years(as_of, year) for year in range(years + 1)]
    return [float(balance_days(steps, after, end)) / (end - after).days for after, end in pairwise(ends)]
