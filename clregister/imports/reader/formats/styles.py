"""What an Excel number format makes of a number: a percentage, a date, millions, or a code with leading zeros."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from clregister.common.spelling import SpellingError
from clregister.common.spelling.dates import from_serial

from ..grid import Cell, Fault, Padded, Percent, shortened

Style = Callable[[float], Cell]

# The formats that a workbook gives by number alone, reduced to what matters here.
_BUILT_IN = (
    dict.fromkeys((9, 10, 67, 68), "0%")
    | dict.fromkeys((*range(14, 18), 22, *range(27, 32), *range(34, 37), *range(50, 59), 71, 72, 73, 74), "d")
    | dict.fromkeys((*range(18, 22), 32, 33, 45, 46, 47), "h")
)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard', re.IGNORECASE)
_TEMPLATE = re.compile(r'"([^"]*)"|\\(.)|([-/ ])|(0)')


def number_style(format_id: int, custom: dict[int, str], epoch_1904: bool) -> Style | None:
    """How to take numbers that have this format; None when they are plain numbers."""
    code = (custom.get(format_id) or _BUILT_IN.get(format_id) or "")[:255]
    bare = _LITERAL.sub("", code).lower()
    first = bare.split(";")[0]
    if "%" in first:
        return Percent
    if re.search("[dy]", first) or ("m" in first and not re.search("[hs0#]", first)):
        return partial(_date, epoch_1904=epoch_1904)
    if re.search("[hs]", first) and "#" not in first:
        return time_of_day
    if commas := re.search(r"[0#?](,+)(?![0#?,])", first):
        return partial(shortened, scale=1000 ** len(commas[1]))
    code = code.split(";")[0]
    if first.count("0") > 1 and not _TEMPLATE.sub("", code):
        return partial(padded, template=[None if m[3] else "".join(m) for m in _TEMPLATE.findall(code)])
    return None


@lru_cache(maxsize=2**15)
def _date(serial: float, epoch_1904: bool) -> Cell:
    try:
        return from_serial(serial, epoch_1904=epoch_1904)
    except SpellingError:
        return Fault(f"{serial:.15g}", f'The cell is formatted as a date, but "{serial:.15g}" is not one.')


def time_of_day(value: object) -> Cell:
    return Fault(str(value), "The cell is formatted as a time, not as a number, a date or text.")


def padded(number: float, template: list[str | None]) -> Cell:
    """Lay a whole number's digits over a template in which None is a digit and the rest is literal."""
    if not 0 <= number < 1e15 or not number.is_integer():
        return number
    places = template.count(None)
    digits = str(int(number)).zfill(places)
    spare = len(digits) - places + 1
    pieces = iter([digits[:spare], *digits[spare:]])
    return Padded(number, "".join(next(pieces) if piece is None else piece for piece in template))
