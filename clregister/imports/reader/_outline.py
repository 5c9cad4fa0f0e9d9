"""Finds where a table of dated figures has its dates: across its headings, or down one column."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import islice
from typing import NamedTuple

from clregister.common.spelling import SpellingError
from clregister.common.spelling.dates import scan_date
from clregister.common.spelling.periods import scan_period, split_year_end
from clregister.common.spelling.text import DASHES

from .fields import BLANKS, GAPS
from .grid import TOP_ROWS, Cell, is_filled, shown
from .headings import key
from .shapes import Source

# In order of preference.
DATE_HEADINGS = (
    *("date", "observationdate", "timeperiod", "datahoracotacao", "refdate", "effectivedate", "period", "time"),
    *("data", "fecha", "datum", "periode", "periodo", "day", "month", "quarter", "year", "annee", "ano", "timecode"),
)
_FIGURE = re.compile(r"[-+−(]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)? ?[%)]?")
# Publishers also mark a missing figure in these ways.
_MISSING = BLANKS | GAPS | DASHES | {"", "nan", "#n/a"}
_ROWS_TRIED = 5


class Outline(NamedTuple):
    """The position of the headings, and either the places of those that are dates or the place of the dates' column."""

    position: int
    across: list[int]
    down: int | None


def heading_key(heading: str) -> str:
    """SDMX files may put a label after a heading's code, as in "OBS_VALUE:Observation value"."""
    return key(heading.partition(":")[0] if re.match(r"[A-Z_]+:", heading) else heading)


def is_missing(cell: Cell) -> bool:
    return not isinstance(cell, float) and shown(cell).lower() in _MISSING


def is_figure(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_FIGURE.fullmatch(shown(cell)))


def holds_figures(cells: Iterable[Cell]) -> bool:
    first = list(islice((cell for cell in cells if not is_missing(cell)), 20))
    return sum(map(is_figure, first)) * 2 >= len(first)


def _is_date(cell: Cell) -> bool:
    text = shown(cell)
    if isinstance(cell, date) or scan_period(text) or split_year_end(text):
        return True
    try:
        # A spreadsheet's serial number looks like any other figure.
        return not re.fullmatch(r"\d{5,}(?:[.,]\d+)?", text) and bool(scan_date(text))
    except SpellingError:
        return False


def _under(rows: list[list[Cell]], place: int) -> list[Cell]:
    return [row[place] if place < len(row) else "" for row in rows]


def _date_column(source: Source, header: list[Cell], below: list[list[Cell]]) -> int | None:
    keys = [heading_key(shown(cell)) for cell in header]
    for name in [*map(heading_key, source.mapping.headings_of("date")), *DATE_HEADINGS]:
        if name in keys and any(re.search(r"\d", shown(cell)) for cell in _under(below, keys.index(name))):
            return keys.index(name)
    for place in range(min(len(header), 10)):
        dated = list(map(_is_date, _under(below, place)))
        if dated[0] and sum(dated) * 3 >= len(dated) * 2:
            return place
    return None


def find_outline(source: Source) -> Outline | None:
    rows = source.grid.rows
    for position, header in enumerate(rows[: min(TOP_ROWS, len(rows) - 1)]):
        below = rows[position + 1 : position + 1 + _ROWS_TRIED]
        dates = [place for place, cell in enumerate(header) if _is_date(cell)]
        others = [cell for place, cell in enumerate(header) if place not in dates and is_filled(cell)]
        if dates and not any(map(is_figure, others)) and (dates[0] > 0 or len(dates) > 1 or not others):
            under = [cell for place in dates for cell in _under(below, place)]
            lone = len(dates) == 1 and not is_figure(_under(below, dates[0])[0])
            if not lone and holds_figures(under):
                return Outline(position, dates, None)
        full = not dates and len(header) > 1 and len(others) * 2 >= sum(map(is_filled, below[0]))
        if full and (place := _date_column(source, header, below)) is not None:
            return Outline(position, [], place)
    return None
