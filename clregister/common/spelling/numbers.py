"""Numbers with thousands separators, either decimal mark, brackets, currency signs and percent signs."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from .currencies import possible_currencies
from .text import DASHES, INVISIBLE, SpellingError, quoted, tidy

LARGEST = Decimal(10) ** 18
LONGEST = 80
ZERO = Decimal(0)

_PLAIN = re.compile(r"[0-9]{1,15}(?:([.,])[0-9]{1,2})?")
_PARTS = re.compile(
    r"(?P<before>[^\d]*?)"
    r"(?P<digits>(?:\d|(?<![^\W\d])[.,](?=\d))(?:[\d.,' ]*\d)?)"
    r"(?:[eE](?P<exponent>[+-]?\d+))?"
    r"(?P<after>[^\d]*)"
)
_SAME_MARKS = str.maketrans(
    dict.fromkeys("−–—‐‑－", "-")
    | dict.fromkeys("’‘ʼ´٬", "'")
    | dict.fromkeys("٪％", "%")
    | {"٫": ".", "．": ".", "，": ","}
    | dict.fromkeys(INVISIBLE, "")
)
_SIGNS = re.compile(r"[-+()%]")
# What may stand before and after the digits, once any currency and percent sign are taken away.
_NEGATIVE = {
    ("", ""): False,
    ("+", ""): False,
    ("-", ""): True,
    ("", "-"): True,
    ("(", ")"): True,
}
_NOISE = re.compile(r"\.\d*(?:0{6}|9{6})\d{1,2}$")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    """Digits with this decimal mark, grouped by one separator in threes or in the Indian manner."""
    threes = rf"(?!0)\d{{1,3}}([{other}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|(?!0)\d{1,2}(?:,\d\d)+,\d{3}" if other == "," else ""
    return re.compile(rf"(?:\d*|{threes}{lakhs})(?:[{mark}]\d+)?")


_WITH_POINT = _grammar(".", ",")
_WITH_COMMA = _grammar(",", ".")


class Numeral(NamedTuple):
    """A written number's value under each decimal mark; None where it cannot have that mark."""

    with_point: Decimal | None
    with_comma: Decimal | None
    percent: bool = False
    currency: str = ""

    def value(self, mark: str) -> Decimal | None:
        return self.with_point if mark == "." else self.with_comma

    @property
    def proves(self) -> str | None:
        """The decimal mark, if only one is possible."""
        if self.with_comma is None:
            return "."
        return "," if self.with_point is None else None

    @property
    def doubtful_mark(self) -> str | None:
        """The one mark in a number such as 1,234, which may be decimal or may separate thousands."""
        point, comma = self.with_point, self.with_comma
        if point is None or comma is None or point == comma:
            return None
        return "." if abs(point) < abs(comma) else ","


def scan_number(text: str) -> Numeral:
    """Every reading of a tidied text as a number. Raises SpellingError if it has none."""
    if plain := _PLAIN.fullmatch(text):
        if plain[1] == ",":
            return Numeral(None, Decimal(text.replace(",", ".")))
        value = Decimal(text)
        return Numeral(value, None if plain[1] else value)
    if len(text) > LONGEST:
        raise SpellingError(f"{quoted(text)} is too long to be a number.")
    same = text if text.isascii() else text.translate(_SAME_MARKS)
    parts = _PARTS.fullmatch(same)
    if parts is None:
        if _is_nil(same):
            return Numeral(ZERO, ZERO)
        raise SpellingError(f"{quoted(text)} is not a number.")
    before, digits, exponent, after = parts.groups()
    negative, percent, currency = False, False, ""
    if before or after:
        if whole := re.match(r"([.,])(?:-+|(?=$))", after):
            # "1.000,-" is a whole amount, not a negative one.
            digits, after = f"{digits}{whole[1]}0", after[whole.end() :]
        negative, percent, currency = _trimmings(before, after, text)
    bare = digits.replace(" ", "").replace("'", "")
    point = comma = None
    if _WITH_POINT.fullmatch(digits) and not (exponent and "," in digits):
        point = _decimal(bare.replace(",", ""), exponent, negative, text)
    if _WITH_COMMA.fullmatch(digits) and not (exponent and "." in digits):
        comma = _decimal(bare.replace(".", "").replace(",", "."), exponent, negative, text)
    if point is None and comma is None:
        raise SpellingError(f"{quoted(text)} is not a number: check its separators.")
    return Numeral(point, comma, percent, currency)


def _is_nil(text: str) -> bool:
    """A dash, alone or beside a currency sign as in Excel's accounting format, or the word nil."""
    if text in DASHES or text.lower() == "nil":
        return True
    return text.count("-") == 1 and bool(possible_currencies(text.strip("- ")))


def _trimmings(before: str, after: str, text: str) -> tuple[bool, bool, str]:
    """From what surrounds the digits: whether it is negative, whether it is a percent, and its currency."""
    signs = tuple("".join(_SIGNS.findall(side)).replace("%", "") for side in (before, after))
    words = [word for side in (before, after) if (word := _SIGNS.sub("", side).strip())]
    percents = (before + after).count("%")
    if signs not in _NEGATIVE or len(words) + percents > 1:
        raise SpellingError(f"{quoted(text)} is not a number.")
    if words and not possible_currencies(words[0]):
        raise SpellingError(f"{quoted(text)} is not a number. Write it in full, in digits only.")
    return _NEGATIVE[signs[0], signs[1]], bool(percents), words[0] if words else ""


def _decimal(digits: str, exponent: str | None, negative: bool, text: str) -> Decimal:
    if exponent and abs(int(exponent)) > 40:
        raise SpellingError(f"{quoted(text)} is too large or too small a number.")
    value = Decimal(f"{Decimal(f'{digits}e{exponent}'):f}" if exponent else digits)
    if value >= LARGEST:
        raise SpellingError(f"{quoted(text)} is too large a number.")
    if len(digits) > 16:
        length = len(value.as_tuple().digits)
        if length > 40:
            raise SpellingError(f"{quoted(text)} has too many digits.")
        if length in (16, 17) and _NOISE.search(digits):
            value = from_float(float(value))
    return value.copy_negate() if negative and value else value


def from_float(number: float) -> Decimal:
    """A spreadsheet's number without binary noise: 15 significant digits, and never less than cents."""
    if not math.isfinite(number):
        raise SpellingError(f'"{number}" is not a finite number.')
    if abs(number) >= 1e18:
        raise SpellingError(f'"{number}" is too large a number.')
    if number.is_integer():
        return Decimal(int(number))
    text = f"{number:.15g}" if abs(number) < 1e13 else repr(round(number, 2))
    return Decimal(f"{Decimal(text):f}" if "e" in text else text)


def two_readings(text: str, numeral: Numeral) -> str:
    """The start of a message about a number such as 1,234."""
    small, large = sorted((numeral.with_point or ZERO, numeral.with_comma or ZERO), key=abs)
    return f"{quoted(text)} could be {large} or {small.normalize():f}"


def parse_number(text: str, *, money: bool = False) -> Decimal:
    """One typed number. A dash is nil, and a percent sign is dropped (80% gives 80).

    `1,234` is a thousand and more if it is money, and otherwise ambiguous. `1.234` is the
    decimal unless it is money, where it is ambiguous.
    """
    text = tidy(text)
    if not text:
        raise SpellingError("Enter a number.")
    numeral = scan_number(text)
    if money and numeral.percent:
        raise SpellingError(f"{quoted(text)} is a percentage, not an amount of money.")
    if numeral.doubtful_mark == ("." if money else ","):
        small, large = sorted((numeral.with_point or ZERO, numeral.with_comma or ZERO), key=abs)
        plain_decimal = f"{small}0" if money else small
        raise SpellingError(f"{two_readings(text, numeral)}. Write {large} or {plain_decimal}.")
    value = numeral.value(numeral.proves or ".")
    assert value is not None
    return value
