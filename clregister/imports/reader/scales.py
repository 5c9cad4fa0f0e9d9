"""Notices a file that gives its amounts in thousands or millions, and makes the mapping say so."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import quoted, unaccented

from .body import Body
from .fields import Field
from .mapping import Unit
from .model import MONEY_TYPES, Table

_WORDS = {
    word: scale
    for scale, words in {
        10**3: "thousand thousands milliers milhares tausend tsd ths thous тыс 000s",
        10**5: "lakh lakhs",
        10**6: "million millions millones milhoes millionen milioni mn mln mio млн",
        10**7: "crore crores",
        10**9: "billion billions milliard milliards bilhoes milliarden bn bln mrd млрд",
        10**12: "trillion trillions",
    }.items()
    for word in words.split()
}
# These mean a scale only beside a currency, or alone in brackets.
_LETTERS = {"k": 10**3, "mil": 10**6, "000": 10**3, "m": 10**6, "mm": 10**6, "mill": 10**6, "b": 10**9}
_TOKEN = re.compile(r"[^\W\d_]+\$?|\d+(?:[.,]\d+)*s?|[$€£¥₹₦()\[\]]")
_QUANTITY = re.compile(r"\d{1,3}(?:[.,]\d+)?")
# Only codes in common use count when joined to a scale, as in USDm or kEUR: with all, "bank" would.
_COMMON = "usd|eur|gbp|jpy|chf|cny|sdr|xdr|zar|kes|kshs?|ngn|brl|inr"
_JOINED = re.compile(f"(?:{_COMMON})(mn?|bn|k)|([mk])(?:{_COMMON})")
_THOUSANDS = re.compile(r"(?<!\d)['’‘`]000|(?:\bx|×|\bin) ?1[,. ]?000(?![\d,.])")
_MILLIONS = re.compile(r"(?<!\d)['’‘`]000[,.' ]?000|(?:\bx|×|\bin) ?1[,. ]?000[,. ]?000")


class Note(NamedTuple):
    row: int | None
    text: str
    scale: int


def stated_scale(text: str) -> int | None:
    """The scale that a heading or a title states, as in "USD '000" but not "loans over 5 million"."""
    text = unaccented(text[:1000])
    if _MILLIONS.search(text):
        return 10**6
    if _THOUSANDS.search(text):
        return 10**3
    text = re.sub(r"\b(thousands? (of )?millions?|mil(es de)? millones)\b", "billion", text)
    text = re.sub(r"\ben miles\b|\bmiles de\b|(?<=r\$) ?mil\b", " thousand ", text)
    tokens = ["", *_TOKEN.findall(re.sub(r"\w+-dollar", "", text)), ""]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if _QUANTITY.fullmatch(before):
            continue
        if joined := _JOINED.fullmatch(token):
            return (_WORDS | _LETTERS)[joined[1] or joined[2]]
        if token in _WORDS:
            return _WORDS[token]
        bracketed = before + after in ("()", "[]") and token != "b"
        if token in _LETTERS and (bracketed or _is_currency(before) or _is_currency(after)):
            return _LETTERS[token]
    return None


def _is_currency(token: str) -> bool:
    return token not in ("all", "top") and bool(possible_currencies(token))


def check_heading_currencies(fields: list[Field], units: Iterable[Unit], row: int, table: Table) -> None:
    """Warn of a heading such as "Balance (USD)" over rows in other currencies."""
    codes = {unit.code for unit in units}
    for field in fields:
        named = re.search(r"(?:\(|[ _])([A-Za-z]{3}|[A-Za-z]{0,3}[$€£¥])\)?$", field.heading)
        if field.column.type not in MONEY_TYPES or not named or not _is_currency(named[1].lower()):
            continue
        if others := sorted(codes - possible_currencies(named[1])):
            table.warn(
                f"The heading {quoted(field.heading)} names a currency, but each amount was taken to be "
                f"in its row's currency, such as {others[0]}.",
                row,
                field.column.name,
            )


def check_scales(
    body: Body, fields: list[Field], units: Iterable[Unit] | None, header_row: int, table: Table
) -> None:
    """Report a stated scale that the mapping has not answered.

    `units` are the imported rows' currencies; None if this import has no currency to hang a scale on.
    """
    money = [field for field in fields if field.column.type in MONEY_TYPES]
    if not money:
        return
    general = [*body.notes, (None, table.sheet or "")]
    general += [
        (None, v) for h, vs in table.samples.items() if re.fullmatch("(?i)units?|scale", h) for v in vs
    ]
    notes = [Note(row, text, scale) for row, text in general if (scale := stated_scale(text))]
    headed = {
        field.heading: stated_scale(field.heading) or (notes[0].scale if notes else 1) for field in money
    }
    notes = [Note(header_row, h, scale) for h in headed if (scale := stated_scale(h))] + notes
    if not notes:
        return
    row, text, scale = notes[0]
    says = f"{quoted(text)} suggests that amounts are in units of {scale:,}"
    if len(set(headed.values())) > 1:
        table.error(f"{says}, but not in every column that is read. Give all amounts in one unit.", row)
    elif units is None:
        table.warn(f"{says}. They were read as they stand, not multiplied.", row)
    elif unanswered := sorted({unit.code for unit in units if unit.scale is None}):
        code = unanswered[0]
        table.error(
            f'{says}. Give the scale of {", ".join(unanswered)} under "currencies" in the mapping: '
            f'{{"{code}": "{scale} {code}"}} multiplies them, '
            f'and {{"{code}": "1 {code}"}} takes them as they stand.',
            row,
        )
