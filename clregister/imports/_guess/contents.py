"""What a column holds, and so which fields it could feed."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

from django.utils import timezone
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.schema import Rows
from clregister.common.spelling import SpellingError
from clregister.common.spelling.dates import scan_date
from clregister.common.spelling.numbers import scan_number
from clregister.common.spelling.text import DASHES, unaccented
from clregister.imports._floating import fixed_rate, split_floating_rate
from clregister.imports.reader.grid import column_letters
from clregister.imports.reader.headings import key
from clregister.imports.reader.model import Original
from clregister.risk.scales import grade_of

from .vocabulary import NOT_RATED, VALUES
from .wording import Heading, currency_named, dates_in, phrases, read_heading, tokens

GRADE_FIELDS = ("rating", "grade")
_BLANK = re.compile(r"|n/?[ad]|n\.[ad]\.?|null|none|\.+|(grand |sub-?)?total(s|es|aux)?( general| geral)?:?")
_OUTLOOK = re.compile(
    r"(?i)\s*(\(.*\)|\*[-+]?|([\s/,;]+(outlook|watch|creditwatch|perspective|perspectiva|stable|sta|estable|estável"
    r"|developing|pos|neg|positiv[ea]|n[eé]gativ[ea]|rw[np]))+)$"
)
# AAA(mex) ranks a borrower within its own country, and is far below AAA on the global scale.
_NATIONAL_SCALE = re.compile(r"(?i)\((?!neg|pos|sta|dev|rw[np]|sp|sf|lt|fc|lc)[a-z]{2,3}\)|na[tc]ional")
_SAMPLE = 300
# The share of a column's values that must suit a field. The rest are then errors, which a person sees.
_MOST = 0.6


def is_number(text: str) -> bool:
    with suppress(SpellingError):
        return bool(scan_number(text))
    return False


def is_date(text: str) -> bool:
    with suppress(SpellingError):
        return bool(scan_date(text))
    return False


def is_written_date(text: str) -> bool:
    """A date that could not be a mere number."""
    return is_date(text) and not is_number(text)


def is_unrated(text: str) -> bool:
    return text in DASHES or any(tokens(text) == phrase.words for phrase in phrases(NOT_RATED) if len(text) > 1)


def agency_grade(text: str) -> int | None:
    """The grade of an agency's rating, with any outlook after it."""
    if _NATIONAL_SCALE.search(text):
        return None
    bare = _OUTLOOK.sub("", text[:100])
    return None if bare[:1].isdecimal() else grade_of(bare)


def is_taken(spec: fields.Value, text: str) -> bool:
    """Whether the field takes this text as it stands."""
    with suppress(ValidationError):
        spec.to_internal_value(text)
        return True
    return False


def choice_named(name: str, spec: fields.Choice, text: str) -> str | None:
    """The one of a field's choices that a text names in other words."""
    codes, said = set(map(str, spec.choices)), tokens(text)
    listed = VALUES.get(name, {}).items()
    return next((code for code, ours in listed if code in codes and any(said == p.words for p in phrases(ours))), None)


def choices_in(name: str, spec: fields.Value, texts: Iterable[str]) -> set[str]:
    """The codes of the choices that some texts stand for, in our words or in others."""
    if not isinstance(spec, fields.Choice):
        return set()
    codes = (spec.to_internal_value(t) if is_taken(spec, t) else choice_named(name, spec, t) for t in texts)
    return {str(code) for code in codes if code}


class FileColumn:
    """One of the file's columns, with the rows that are to be imported."""

    def __init__(self, source: Original, place: int) -> None:
        self.source, self.place, self.heading = source, place, source.headings[place]

    @cached_property
    def said(self) -> Heading:
        return read_heading(self.heading)

    @cached_property
    def is_forecast(self) -> bool:
        """Whether its heading has a date that is still to come. A year or a month that has begun is not one."""
        today, day = timezone.localdate(), self.said.day
        if not day or day.year != today.year:
            return bool(day and day > today)
        return any(min(readings).month > today.month for readings in dates_in(self.heading) if readings)

    @cached_property
    def address(self) -> str:
        """Its name in a mapping: the heading, or its letter if another column has the same heading."""
        twins = sum(key(other) == key(self.heading) for other in self.source.headings if other)
        return self.heading if twins == 1 else f"${column_letters(self.place)}"

    @cached_property
    def texts(self) -> list[str]:
        left_out = self.source.left_out
        return [text for index, text in enumerate(self.source.texts(self.place)) if index not in left_out]

    @cached_property
    def distinct(self) -> list[str]:
        return [text for text in dict.fromkeys(self.texts) if text]

    @cached_property
    def sample(self) -> list[str]:
        """Some of its distinct values, without those that stand for a blank."""
        first = self.distinct[:_SAMPLE]
        return [text for text in first if text not in DASHES and not _BLANK.fullmatch(unaccented(text))]

    def mostly(self, test: Callable[[str], object], share: float = _MOST) -> bool:
        return bool(self.sample) and sum(bool(test(text)) for text in self.sample) >= share * len(self.sample)

    @cached_property
    def is_unique(self) -> bool:
        return len(self.distinct) == sum(map(bool, self.texts))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it only numbers the rows, in whatever order they now stand."""
        most = 3 * len(self.source.numbers) + 10
        return self.mostly(lambda text: re.fullmatch(r"[1-9]\d{0,5}\.?", text) and int(text.rstrip(".")) <= most, 0.9)

    @cached_property
    def holds_codes(self) -> bool:
        """Such as G-2019/04: a different one in each row."""
        coded = self.mostly(lambda text: re.fullmatch(r"\S*\d\S*", text) and not (is_number(text) or is_date(text)), 1)
        return coded and self.is_unique and not self.holds_ratings

    @cached_property
    def holds_names(self) -> bool:
        return self.mostly(lambda text: re.search(r"[^\W\d_]", text) and not is_number(text) and not is_date(text))

    @cached_property
    def holds_ratings(self) -> bool:
        """Letters alone prove nothing, since many offices grade from A to D on a scale of their own."""
        rated = [text for text in self.sample if agency_grade(text)]
        telling = any(not re.fullmatch(r"(?i)[a-d]\d?", text) for text in rated)
        return telling and self.mostly(lambda text: agency_grade(text) or is_unrated(text) or text.isdecimal())

    def suits(self, name: str, spec: fields.Value) -> bool:
        if isinstance(spec, Rows):
            return False
        if isinstance(spec, fields.Choice):
            if name in GRADE_FIELDS:
                return self.holds_ratings or self.mostly(lambda text: is_taken(spec, text) or is_unrated(text))
            return self.mostly(lambda text: is_taken(spec, text) or choice_named(name, spec, text))
        if name == "rate_index" and not self.said.words <= tokens("rate index"):
            return self.mostly(lambda text: (rate := split_floating_rate(text)) and not rate[1], 1)
        if isinstance(spec, fields.Text):
            is_name = spec.suggest in ("parties", "sectors", "ministries")
            short = all(len(text) <= spec.limit for text in self.sample)
            return self.holds_names if is_name else bool(self.sample) and short and not self.mostly(is_written_date)
        kind = spec.column_type.removesuffix("_list")
        if kind == "currency":
            return (self.holds_names and self.mostly(lambda text: len(text) < 40, 1)) or self.mostly(currency_named)
        if kind == "date":
            return self.mostly(is_date)
        if kind == "percent":
            return self.mostly(lambda text: _is_percentage(text) or split_floating_rate(text) or fixed_rate(text))
        if kind == "boolean":
            return False
        return self.mostly(lambda text: is_number(text) and "%" not in text) or self.distinct == ["-"]


def _is_percentage(text: str) -> bool:
    if not is_number(text):
        return False
    numeral = scan_number(text)
    return min(abs(value) for value in (numeral.with_point, numeral.with_comma) if value is not None) <= 1000


def file_columns(source: Original) -> list[FileColumn]:
    return [FileColumn(source, place) for place, heading in enumerate(source.headings[:500]) if heading]
