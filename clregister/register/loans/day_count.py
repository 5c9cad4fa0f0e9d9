"""Day-count conventions: the part of a year between two dates."""

from calendar import isleap
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from clregister.common.dates import is_month_end


def _days_360(start: date, end: date, first: int, last: int) -> int:
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


def days_30_360_us(start: date, end: date) -> int:
    first, last = start.day, end.day
    if start.month == 2 and is_month_end(start):
        first = 30
        if end.month == 2 and is_month_end(end):
            last = 30
    first = min(first, 30)
    return _days_360(start, end, first, 30 if last == 31 and first == 30 else last)


def period_fraction(day_count: str, start: date, end: date) -> Decimal:
    """For a whole interest period. Under 30/360, one that runs for whole months has 30 days in each, February too."""
    shortened = (is_month_end(end) and start.day > end.day) or (is_month_end(start) and end.day > start.day)
    if day_count == "30/360" and (start.day == end.day or shortened):
        return Decimal(_days_360(start, end, 0, 0)) / 360
    return YEAR_FRACTION[day_count](start, end)


def _actual_actual(start: date, end: date) -> Decimal:
    def position(day: date) -> Decimal:
        return day.year + Decimal(day.timetuple().tm_yday - 1) / (365 + isleap(day.year))

    return position(end) - position(start)


YEAR_FRACTION: dict[str, Callable[[date, date], Decimal]] = {
    "30/360": lambda start, end: Decimal(days_30_360_us(start, end)) / 360,
    "30E/360": lambda start, end: Decimal(_days_360(start, end, min(start.day, 30), min(end.day, 30))) / 360,
    "ACT/360": lambda start, end: Decimal((end - start).days) / 360,
    "ACT/365": lambda start, end: Decimal((end - start).days) / 365,
    "ACT/ACT": _actual_actual,
}
