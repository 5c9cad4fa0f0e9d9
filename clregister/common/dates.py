"""Calendar arithmetic."""

from calendar import monthrange
from datetime import date

MAX_YEARS = 100


def last_day(year: int, month: int) -> int:
    return monthrange(year, month)[1]


def is_month_end(day: date) -> bool:
    return day.day == last_day(day.year, day.month)


def add_months(start: date, months: int, roll_day: int | None = None) -> date:
    """The same day of the month (or `roll_day`) some months on, or the last day of a shorter month."""
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    day = roll_day or start.day
    return date(year, month + 1, day if day <= 28 else min(day, last_day(year, month + 1)))


def add_years(start: date, years: int) -> date:
    return add_months(start, 12 * years)


def year_of(as_of: date, day: date) -> int:
    """The valuation year t in which a day falls: it lies in (as_of + t-1 years, as_of + t years]."""
    years = day.year - as_of.year
    return years if (day.month, day.day) <= (as_of.month, as_of.day) else years + 1


def years_between(start: date, end: date) -> float:
    """Whole anniversaries, plus the part of the next year that has run."""
    whole = year_of(start, end) - 1
    last, following = add_years(start, whole), add_years(start, whole + 1)
    return whole + (end - last).days / (following - last).days
