"""Budget years and their parts, and a valuation's years laid over them."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from clregister.accounts.models import Installation
from clregister.common.dates import add_months, add_years, is_month_end, year_of
from provisioning.ledger.calendar import quarter_ends
from simulations.engine.basics import Floats, Integers

DAY = timedelta(days=1)
MONTHS = {"year": 12, "quarter": 3, "month": 1}


class Span(NamedTuple):
    """The days after `after`, up to and with `end`, and the name of the fiscal year that holds them."""

    after: date
    end: date
    year_name: str


class FiscalCalendar:
    def __init__(self) -> None:
        self._year_end = Installation.current().fiscal_year_end

    def year_of(self, day: date) -> Span:
        """The whole fiscal year in which a day falls."""
        return _year_of(self._year_end, day)

    def parts(self, year: Span, months: int) -> list[Span]:
        roll = 31 if is_month_end(year.end) else year.end.day
        ends = [add_months(year.end, -back, roll) for back in range(12 - months, -1, -months)]
        return [Span(after, end, year.year_name) for after, end in zip([year.after, *ends], ends, strict=False)]

    def ahead(self, as_of: date, years: int, months: int = 12) -> list[Span]:
        """What is left of the year under way, and the years after it, in steps of so many months."""
        spans: list[Span] = []
        for _year in range(years):
            spans += self.parts(self.year_of((spans[-1].end if spans else as_of) + DAY), months)
        return [span._replace(after=max(span.after, as_of)) for span in spans if span.end > as_of]


@lru_cache(maxsize=4096)
def _year_of(year_end: str, day: date) -> Span:
    ends = [end for end in quarter_ends(year_end, day) if end.quarter == 4]
    place = next(place for place, end in enumerate(ends) if end.date >= day)
    return Span(ends[place - 1].date, ends[place].date, ends[place].year_name)


@lru_cache(maxsize=512)
def _anniversaries(as_of: date, years: int) -> tuple[int, ...]:
    return tuple(add_years(as_of, year).toordinal() for year in range(years + 1))


def year_ends(as_of: date, years: int, *, start: date | None = None, last_day: date | None = None) -> list[int]:
    """The valuation's date and the end of each year after it, as ordinals.

    With `start`, the years are a contract's, from that date. The final year stops at `last_day`, if that lies in it.
    """
    done = max(year_of(start, as_of + DAY) - 1, 0) if start else 0
    knots = [as_of.toordinal(), *_anniversaries(start or as_of, done + years)[done + 1 :]]
    if last_day and years and knots[-2] < last_day.toordinal() < knots[-1]:
        knots[-1] = last_day.toordinal()
    return knots


def payment_days(as_of: date, times: Floats) -> Integers:
    """The ordinals of times that are counted in years from a valuation's date."""
    years = int(times.max(initial=0.0)) + 1
    return np.rint(np.interp(times, np.arange(years + 1), _anniversaries(as_of, years))).astype(np.int64)


def on_days(amounts: Floats, days: Integers, ends: Sequence[date]) -> Floats:
    """Amounts that fall on these ordinals, as amounts up to each of `ends` and then later."""
    places = np.searchsorted([end.toordinal() for end in ends], days)
    return np.bincount(places, amounts, len(ends) + 1).astype(np.float64)


def spread(amounts: Floats, knots: Sequence[int], ends: Sequence[date]) -> Floats:
    """Amounts that fall evenly between one knot and the next, as amounts up to each of `ends` and then later."""
    so_far = np.concatenate(([0.0], np.cumsum(amounts)))
    return np.diff(np.interp([knots[0], *(end.toordinal() for end in (*ends, date.max))], knots, so_far))
