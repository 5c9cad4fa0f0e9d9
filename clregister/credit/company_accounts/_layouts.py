"""Accounts as they are printed: on several sheets, with no heading over the lines, and with lines that are not kept."""

import re
from contextlib import suppress

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.spelling import SpellingError, parse_date
from clregister.common.spelling.periods import split_year_end
from clregister.credit.company_accounts.schemas import LINES
from clregister.imports.reader.grid import is_filled, shown
from clregister.imports.reader.headings import key
from clregister.imports.reader.shapes import Shaper, Source

YEAR_PREFIX = "year "
_YEAR = re.compile(r"(?:FY ?)?((?:19|20|21)\d\d)|FY ?(\d\d)", re.IGNORECASE)
_AUDITED = re.compile(r"\*+$| ?\(?(?:audited|restated|actuals?)\)?$", re.IGNORECASE)
_LINE_OF = {key(str(text)): name for name, line in LINES.items() for text in (name, line.label, *line.synonyms)}
# Two sheets that both have one of these are two sets of accounts, and not parts of one.
_ONCE = ("revenue", "total_assets")


def line_of(item: object) -> str | None:
    return _LINE_OF.get(key(str(item or "")))


def year_of(text: str) -> str | None:
    """The year in which a heading's period ends, or its last day if the heading gives that."""
    text = _AUDITED.sub("", text.strip())
    if year := _YEAR.fullmatch(text):
        return year[1] or f"20{year[2]}"
    if ending := split_year_end(text):
        return str(ending)
    with suppress(SpellingError):
        # An amount such as 41250.75 could be a spreadsheet's number for a day.
        if not re.fullmatch(r"\d+(?:[.,]\d+)?", text):
            return parse_date(text).isoformat()
    return None


def _years(source: Source) -> list[int]:
    return [place for name, place in source.layout.places.items() if name.startswith(YEAR_PREFIX)]


def _lines(source: Source, place: int) -> list[str | None]:
    renamed = {text.casefold(): line for text, line in source.mapping.values.get("item", {}).items()}
    return [line_of(renamed.get(text.casefold(), text)) for text in map(shown, source.column(place))]


def _item_place(source: Source) -> int | None:
    """The column of the lines: the one so headed, or else the one before the years that names the most."""
    if "item" in source.layout.places or (source.gives("item") and source.mapping.columns.get("item") != "item"):
        return source.layout.places.get("item")
    free = set(range(min(_years(source), default=0))) - set(source.layout.places.values())
    counts = {place: sum(map(bool, _lines(source, place))) for place in sorted(free)}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


class StatementShaper(Shaper):
    def sheets(self, tops: dict[str, Source]) -> list[str]:
        places = {name: _item_place(top) for name, top in tops.items() if _years(top)}
        lines = {name: set(_lines(tops[name], place)) - {None} for name, place in places.items() if place is not None}
        by_year = any("revenue" in top.layout.places for top in tops.values())
        if by_year or any(sum(line in found for found in lines.values()) > 1 for line in _ONCE):
            return []
        # A cash flow statement gives the changes in lines of the balance sheet, so that sheet must come first.
        return sorted(filter(lines.get, lines), key=lambda name: lines[name].isdisjoint(_ONCE))

    def reshape(self, source: Source) -> None:
        place, grid, position = _item_place(source), source.grid, source.position
        figures = _years(source) or [p for name, p in source.layout.places.items() if name == "amount"]
        if place is None or not figures:
            return
        header = grid.rows[position]
        # The corner often names the unit.
        grid.notes.append((grid.numbers[position], shown(header[place])))
        if "item" not in source.layout.places:
            if not is_filled(header[place]):
                grid.rows[position] = [*header[:place], "item", *header[place + 1 :]]
            source.take_column("item", shown(grid.rows[position][place]))
        said = set()
        below = zip(grid.numbers[position + 1 :], grid.rows[position + 1 :], _lines(source, place), strict=True)
        for number, row, line in below:
            text = shown(row[place]) if place < len(row) else ""
            if line is None and text and row != header and any(p < len(row) and is_filled(row[p]) for p in figures):
                grid.passed_over.add(number)
                if text not in said:
                    said.add(text)
                    message = _("The line %(line)s is not one that the register records, so it was not read.")
                    source.table.warn(message % {"line": fields.quoted(text)}, number, "item")
