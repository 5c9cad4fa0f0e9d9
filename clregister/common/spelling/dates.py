"""Dates in digits or with a month's name, with or without a time of day, and Excel's serial numbers."""

import re
from collections import defaultdict
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from babel import Locale

from .text import INVISIBLE, SpellingError, quoted, tidy, unaccented

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1800, 2299

_LANGUAGES = ("en", "fr", "es", "pt", "de", "it", "nl", "id", "tr", "ru", "ar")
_FILLERS = frozenset({"st", "nd", "rd", "th", "er", "o", "of", "the", "de", "del", "le", "den", "г"})
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
    r"(?: ?[ap]\.? ?m\.?)?(?: ?(?:z|utc|gmt))?(?: ?[+-]\d\d(?::?\d\d)?)?$"
)
_DIGITS = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})(?: ?г)?\.?")
_EAST_ASIAN = re.compile(r"(\d{4}) ?年 ?(\d{1,2}) ?月 ?(\d{1,2}) ?日")
_SERIAL = re.compile(r"(\d{5})(?:[.,](?:\d{1,2}|\d{4,}))?")
_SAME_MARKS = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys(INVISIBLE, ""))


class Dating(NamedTuple):
    """A written date's readings.

    `certain` is set when the order of day and month does not matter. Otherwise `by_order` holds the
    date under each order that gives one, and `likely` the orders to consider unless one is imposed.
    """

    certain: date | None
    by_order: dict[str, date]
    likely: frozenset[str] = frozenset()
    short_year: bool = False


@cache
def _words() -> tuple[dict[str, int], frozenset[str]]:
    """Months' names that mean one month in all our languages, and the weekdays' names."""
    months = defaultdict(set, {"sept": {9}})
    weekdays = {"feira", "tues", "thur", "thurs"}
    for locale in map(Locale, _LANGUAGES):
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in locale.months[context][width].items():
                    months[unaccented(name).rstrip(".")].add(number)
                weekdays |= {unaccented(n).rstrip(".").split("-")[0] for n in locale.days[context][width].values()}
    certain = {name: numbers.pop() for name, numbers in months.items() if len(numbers) == 1}
    return certain, frozenset(weekdays - certain.keys())


def from_serial(serial: float, *, epoch_1904: bool = False) -> date:
    """The day that a spreadsheet's serial number stands for; any time of day is dropped."""
    # Below 61 the 1900 system is a day out, and such a number is a time or a formatted zero anyway.
    if not (1 if epoch_1904 else 61) <= serial < 146_000:
        raise SpellingError(f'"{serial:.15g}" is not a date between 1900 and {LAST_YEAR}.')
    epoch = date(1904, 1, 1) if epoch_1904 else date(1899, 12, 30)
    return epoch + timedelta(days=int(serial + 1e-8))


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    try:
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except ValueError:
        return None


def _in_digits(first: str, separator: str, second: str, third: str) -> Dating:
    if len(first) == 4:
        return Dating(_day(first, second, third), {})
    found = {"dmy": _day(third, second, first), "ymd": _day(first, second, third)}
    found["mdy"] = _day(third, first, second) if len(first) <= 2 else None
    by_order = {order: day for order, day in found.items() if day}
    # A short year comes first only in dates written with hyphens, unless we are told otherwise.
    likely = frozenset(order for order in by_order if order != "ymd" or separator == "-")
    return Dating(None, by_order, likely or frozenset(by_order), short_year=len(third) != 4)


def _in_words(text: str) -> Dating:
    months, weekdays = _words()
    tokens = [t for t in re.findall(r"\d+|[^\W\d_]+|[^\s,./'-]", text) if t not in _FILLERS and t not in weekdays]
    numbers = [t for t in tokens if t.isdecimal()]
    named = [months[t] for t in tokens if t in months]
    if (len(tokens), len(numbers), len(named)) != (3, 2, 1):
        return Dating(None, {})
    first, last = numbers
    if len(first) == 4:
        return Dating(_day(first, named[0], last), {})
    usual = _day(last, named[0], first)
    if len(last) == 4 or usual is None:
        return Dating(usual, {})
    year_first = _day(first, named[0], last) if tokens[0] == first else usual
    return Dating(usual, {"ymd": year_first} if year_first else {}, short_year=True)


def _scan(text: str, epoch_1904: bool) -> Dating:
    if len(text) > 80:
        return Dating(None, {})
    text = unaccented(text if text.isascii() else text.translate(_SAME_MARKS))
    if ":" in text:
        text = _TIME.sub("", text)
    if parts := _DIGITS.fullmatch(text):
        return _in_digits(*parts.groups())
    if len(text) == 8 and text.isdecimal():
        # Years 19xx and 20xx cannot be a day and a month, so 19800410 has one reading.
        day = _day(text[:4], text[4:6], text[6:])
        return Dating(day, {}) if day else _in_digits(text[:2], "", text[2:4], text[4:])
    if (parts := _SERIAL.fullmatch(text)) and int(parts[1]) >= 10_000:
        return Dating(from_serial(int(parts[1]), epoch_1904=epoch_1904), {})
    if parts := _EAST_ASIAN.fullmatch(text):
        return Dating(_day(*parts.groups()), {})
    return _in_words(text)


def scan_date(text: str, *, epoch_1904: bool = False) -> Dating:
    """Every reading of a tidied text as a date. Raises SpellingError if it has none."""
    dating = _scan(text, epoch_1904)
    if dating.certain is None and not dating.by_order:
        raise SpellingError(
            f"{quoted(text)} is not a date between {FIRST_YEAR} and {LAST_YEAR}. "
            "Write the year, month and day, as in 2026-12-31."
        )
    return dating


def in_words(day: date) -> str:
    """A date that nobody can misread, for messages."""
    return f"{day.day} {Locale('en').months['format']['wide'][day.month]} {day.year}"


def parse_date(text: str) -> date:
    """One typed date, in any spelling that has only one meaning."""
    text = tidy(text)
    if not text:
        raise SpellingError("Enter a date.")
    dating = scan_date(text)
    if dating.short_year:
        raise SpellingError(f"{quoted(text)} has a two-digit year. Write all four, as in 2026-12-31.")
    days = [dating.certain] if dating.certain else sorted(set(dating.by_order.values()))
    if len(days) > 1:
        raise SpellingError(
            f"{quoted(text)} could be {in_words(days[0])} or {in_words(days[1])}. Write {days[0]} or {days[1]}."
        )
    return days[0]
