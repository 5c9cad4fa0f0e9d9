"""The fiscal calendar. A fiscal year is named after the calendar years that it touches."""

from datetime import date
from typing import NamedTuple

from clregister.common.dates import add_months, last_day


class QuarterEnd(NamedTuple):
    date: date
    quarter: int
    year_name: str


def quarter_ends(fiscal_year_end: str, around: date) -> list[QuarterEnd]:
    """Those of the fiscal years that end from a year before `around` to two years after. The end is MM-DD."""
    month, day = map(int, fiscal_year_end.split("-"))
    # A year that ends on a month's last day has quarters that do too; 28 February counts in a leap year.
    roll = 31 if day >= last_day(2001, month) else day
    return [
        QuarterEnd(
            add_months(date(year, month, 1), 3 * (quarter - 4), roll),
            quarter,
            str(year) if (month, roll) == (12, 31) else f"{year - 1}/{year % 100:02d}",
        )
        for year in range(around.year - 1, around.year + 3)
        for quarter in (1, 2, 3, 4)
    ]
