"""Years, halves, quarters and months, as statistics and accounts name them."""

import re
from calendar import monthrange
from datetime import date
from typing import NamedTuple

from .dates import FIRST_YEAR, LAST_YEAR, _words
from .text import unaccented

# What may follow a period: DataBank's "[YR2021]", a footnote's mark, or a word for an estimate.
_REMARK = re.compile(r" ?(?:\[.*\]|\([^\d]*\)|\*+|(?<=[\d ])(?:e|p|f|est|proj|prov|prel)\.?)$")
_YEAR_FIRST = re.compile(r"(?:yr?|a)?(?P<year>\d{4})(?:[-/:_ ]?(?P<part>[^\W\d_]+ ?\d{0,2})|[-/ ](?P<month>\d\d?))?\.?")
_YEAR_LAST = re.compile(
    r"(?:(?P<part>[^\W\d_]+ ?\d?|\d ?[qths])\.?[-/ ]?(?:de )?|(?P<month>\d\d?)[-/.])(?P<year>\d{4})"
)
_PARTS = {
    **dict.fromkeys(("q", "t", "qtr", "quarter", "trim"), 3),
    **dict.fromkeys(("h", "s"), 6),
    "m": 1,
}
_SPLIT_YEAR = re.compile(r"(?:fy ?)?((?:19|20|21)\d\d) ?[-/–] ?(\d\d|\d{4})", re.IGNORECASE)


class Period(NamedTuple):
    last_day: date
    months: int


def scan_period(text: str) -> Period | None:
    """The period that a tidied text names, such as 2024, 2024Q1, 2024-M03 or March 2024."""
    text = _REMARK.sub("", unaccented(text)) if len(text) < 40 else ""
    found = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text)
    if not found or not FIRST_YEAR <= (year := int(found["year"])) <= LAST_YEAR:
        return None
    month, months = (int(found["month"]), 1) if found["month"] else (12, 12)
    if part := found["part"]:
        word, number = re.sub(r"[\d ]", "", part), re.sub(r"\D", "", part)
        months = _PARTS.get(word, 0) if number else 1
        month = int(number) * months if number else _words()[0].get(word, 0)
    return Period(date(year, month, monthrange(year, month)[1]), months) if 1 <= month <= 12 else None


def split_year_end(text: str) -> int | None:
    """The calendar year in which a financial year such as 2022/23 ends."""
    found = _SPLIT_YEAR.fullmatch(text)
    return int(found[1]) + 1 if found and str(int(found[1]) + 1).endswith(found[2]) else None
