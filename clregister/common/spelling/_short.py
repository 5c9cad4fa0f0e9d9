"""Amounts as people shorten them when they type: 250k, 40m, 1.5bn."""

import re
from decimal import Decimal

from .numbers import LARGEST, parse_number
from .text import SpellingError, quoted, tidy

_POWERS = {
    **dict.fromkeys(("k", "thousand"), 3),
    **dict.fromkeys(("m", "mn", "mln", "million"), 6),
    **dict.fromkeys(("b", "bn", "billion"), 9),
    **dict.fromkeys(("tn", "trn", "trillion"), 12),
}
_SHORT = re.compile(rf"(.*\d) ?({'|'.join(_POWERS)})( \D+|[$€£¥])?", re.IGNORECASE | re.ASCII)


def parse_short_amount(text: str) -> Decimal | None:
    """The amount, or None if the text does not end in such a word. A currency may stand on either side."""
    parts = _SHORT.fullmatch(tidy(text))
    if parts is None:
        return None
    amount = parse_number(parts[1] + (parts[3] or ""), money=True) * 10 ** _POWERS[parts[2].lower()]
    if abs(amount) >= LARGEST:
        raise SpellingError(f"{quoted(text)} is too large a number.")
    return amount
