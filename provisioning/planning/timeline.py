"""Budget years and their parts, and a valuation's years laid over them."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from clregister.accounts.models import Installation
from clregister.common.dates import add_months, add_years, is_month_end
from provisioning.ledger.calendar import quarter_ends
from simulations.engine.basics import Floats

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


def spread(amounts: Floats, as_of: date, ends: Sequence[date], last_day: date | None = None) -> Floats:
    """Amounts by valuation year as amounts up to each of `ends`, and then all that comes later.

    A year's amount falls evenly on its days. The final year stops at `last_day`, if that lies in it.
    """
    knots = list(_anniversaries(as_of, len(amounts)))
    if last_day and len(amounts) and knots[-2] < last_day.toordinal() < knots[-1]:
        knots[-1] = last_day.toordinal()
    so_far = np.concatenate(([0.0], np.cumsum(amounts)))
    return np.diff(np.interp([end.toordinal() for end in (as_of, *ends, date.max)], knots, so_far))
