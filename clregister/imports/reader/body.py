"""The rows under the headings: which are records, which are misshapen, and which the mapping leaves out."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, pairwise

from clregister.common.spelling.text import DASHES, quoted, tidy

from .grid import (
    ERROR_CODES,
    MAX_CELLS,
    MAX_ROWS,
    Cell,
    Fault,
    Grid,
    column_letters,
    error_cell,
    is_filled,
    shown,
    too_many_cells,
    too_many_rows,
)
from .headings import Layout, listing
from .mapping import Mapping
from .model import NUMERIC_TYPES, Original, Table
from .units import is_currency, is_unit, stated_scale

_SAMPLES = 5
_NOTE = re.compile(
    r"(sources?|notes?|n\.?b|fontes?|fuentes?|notas?|quelle|remarks?)\b ?\d?[:.]"
    r"|[*†#]+ ?\w+ \w|\(?\d[)/] \w|```$",
    re.IGNORECASE,
)
_SPLIT_NUMBER = re.compile(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?")
# Under fewer headings than this, a row of one cell may well be a record.
_WIDE = 6
_MERGED_AMOUNT = Fault(
    "", "The cell is merged with the one above, so the amount could be each row's or their sum. Unmerge them."
)


@dataclass
class Body:
    """The rows that may be records. The sets hold indexes into `rows`."""

    grid: Grid
    numbers: list[int] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)
    # What a row of units under the headings says, by heading.
    units: dict[str, str] = field(default_factory=dict)
    left_out: set[int] = field(default_factory=set)
    broken: set[int] = field(default_factory=set)
    # In a table that was reshaped, the column of the file in which each row's figure stood.
    origins: list[str] = field(default_factory=list)

    def column(self, place: int, *, amounts: bool = False) -> list[Cell]:
        """One column's cells. A merged cell holds for all its rows, unless it is an amount."""
        cells = [row[place] if place < len(row) else "" for row in self.rows]
        done = 0
        for merge in sorted(merge for merge in self.grid.merges if merge.column == place):
            first, end = bisect_left(self.numbers, merge.first), bisect_right(self.numbers, merge.last)
            if done <= first < end and self.numbers[first] == merge.first and is_filled(cells[first]):
                cells[first + 1 : end] = [_MERGED_AMOUNT if amounts else cells[first]] * (end - first - 1)
                done = end
        return cells


def take_body(grid: Grid, position: int, layout: Layout, table: Table) -> Body:
    """The rows below the headings at this position, less repeated headings and the notes at the foot."""
    body = Body(grid, notes=list(grid.notes))
    header = grid.rows[position]
    named = {place for place, heading in enumerate(layout.headings) if heading}
    _take_titles(body, position, len(named), table)
    strays: dict[int, int] = {}
    for number, row in islice(zip(grid.numbers, grid.rows, strict=True), position + 1, None):
        if row[: len(header)] == header:
            table.warn("This row repeats the headings, and was skipped.", number)
            continue
        if len(named) < len(header) or len(row) > len(header):
            outside = [p for p, cell in enumerate(row) if p not in named and is_filled(cell)]
            for place in outside:
                if grid.separator is None or len(row) <= len(header):
                    strays.setdefault(place, number)
            if outside and len(outside) == sum(map(is_filled, row)):
                body.notes.append((number, shown(row[outside[0]])))
                strays.setdefault(outside[0], number)
                continue
        body.numbers.append(number)
        body.rows.append(row)
    for place, number in islice(strays.items(), 20):
        table.warn(f"Column {column_letters(place)} has no heading, so what it holds was not read.", number)
    _take_units(body, layout, table)
    _take_footnotes(body, len(named), table)
    _take_scale_note(body, len(named))
    _take_sections(body, len(named), table)
    if len(body.rows) > MAX_ROWS:
        raise too_many_rows()
    if len(body.rows) * len(layout.places) > MAX_CELLS:
        raise too_many_cells()
    if grid.passed_over:
        body.left_out = {index for index, number in enumerate(body.numbers) if number in grid.passed_over}
    return body


def describe(body: Body, layout: Layout, table: Table) -> None:
    """List the headings, each with its first few distinct values."""
    table.headings = [heading for heading in layout.headings if heading]
    top = body.rows[:200]
    for place, heading in enumerate(layout.headings):
        if heading and heading not in table.samples:
            texts = (shown(cell)[:200] for cell in dict.fromkeys(row[place] for row in top if place < len(row)))
            table.samples[heading] = list(dict.fromkeys(filter(None, texts)))[:_SAMPLES]


def original_of(body: Body, layout: Layout, header_row: int) -> Original:
    @lru_cache(maxsize=64)
    def texts(place: int) -> list[str]:
        cells = body.column(place)
        return list(map({cell: shown(cell) for cell in set(cells)}.__getitem__, cells))

    places = {name: layout.joins.get(name, [place]) for name, place in layout.places.items()}
    notes = [text for _number, text in body.notes]
    return Original(header_row, layout.headings, places, notes, body.numbers, body.left_out, texts)


def _take_titles(body: Body, position: int, width: int, table: Table) -> None:
    for number, row in zip(body.grid.numbers[:position], body.grid.rows[:position], strict=True):
        texts = [shown(cell) for cell in row if is_filled(cell)]
        body.notes.append((number, " ".join(texts)))
        if len(texts) >= max(width * 2 / 3, 3):
            table.warn(f"This row is above the headings, and was not read: {listing(texts, 3)}.", number)


def _take_units(body: Body, layout: Layout, table: Table) -> None:
    """Set aside a first row that holds nothing but units, such as "%" and "USD millions"."""
    texts = {place: shown(cell) for row in body.rows[:1] for place, cell in enumerate(row) if is_filled(cell)}
    texts = {place: text for place, text in texts.items() if text not in DASHES} or (
        texts if texts.keys() - {0} else {}
    )
    figures = (place for name, place in layout.places.items() if layout.columns[name].type in NUMERIC_TYPES)
    if any(place in texts for place in figures) and all(text in DASHES or is_unit(text) for text in texts.values()):
        body.units = {heading: texts[place] for place, heading in enumerate(layout.headings) if place in texts}
        table.warn(f"This row gives units, and is not a record: {listing([*texts.values()])}.", body.numbers[0])
        del body.numbers[0], body.rows[0]


def _take_footnotes(body: Body, width: int, table: Table) -> None:
    """Set aside the closing rows of one cell each, from the first that is plainly a note."""
    start = len(body.rows)
    while width > 1 and start > 0 and sum(map(is_filled, body.rows[start - 1])) == 1:
        start -= 1
    texts = [next(shown(cell) for cell in row if is_filled(cell)) for row in body.rows[start:]]
    for index, text in enumerate(texts, start):
        after_gap = index > 0 and body.numbers[index] > body.numbers[index - 1] + 1
        if _NOTE.match(text) or (after_gap and width > 2 and text.count(" ") >= 2):
            for number, note in zip(body.numbers[index:], texts[index - start :], strict=True):
                body.notes.append((number, note))
                table.warn(f"This row looks like a note, and was skipped: {quoted(note)}.", number)
            del body.numbers[index:], body.rows[index:]
            return


def _take_scale_note(body: Body, width: int) -> None:
    """Set aside a first row such as "In USD millions", which is then asked about as a title would be."""
    texts = [shown(cell) for row in body.rows[:1] for cell in row if is_filled(cell)]
    if width >= _WIDE and len(texts) == 1 and stated_scale(texts[0]):
        body.notes.append((body.numbers[0], texts[0]))
        del body.numbers[0], body.rows[0]


def _is_section(row: list[Cell]) -> bool:
    """Words alone, such as "A. Energy". A unit, a date or a code would be lost if the row were passed over."""
    filled = list(islice(filter(is_filled, row), 2))
    if len(filled) != 1 or not isinstance(text := filled[0], str) or text in ERROR_CODES:
        return False
    words = re.findall(r"[^\W\d_]{3,}|[$€£¥]", text[:200])
    has_digits = re.search(r"\d", re.sub(r"^\s*\d\d?[.)] ", "", text))
    return bool(words) and not (has_digits or stated_scale(text) or any(is_currency(word.lower()) for word in words))


def _take_sections(body: Body, width: int, table: Table) -> None:
    """Set aside the rows that only head a group of records, as the first row under the headings does."""
    if width < _WIDE or len(body.rows) < 2 or not _is_section(body.rows[0]):
        return
    found = {index for index, row in enumerate(body.rows[:-1]) if _is_section(row)}
    for index in sorted(found)[:50]:
        text = next(shown(cell) for cell in body.rows[index] if is_filled(cell))
        table.warn(f"This row heads a section, and is not a record: {quoted(text)}.", body.numbers[index])
    body.numbers = [number for index, number in enumerate(body.numbers) if index not in found]
    body.rows = [row for index, row in enumerate(body.rows) if index not in found]


def apply_filters(body: Body, layout: Layout, mapping: Mapping, table: Table) -> None:
    """Mark the rows that the mapping's `only` leaves out. Case and spacing do not matter."""
    unknown: dict[int, str] = {}
    for heading, place in layout.filters.items():
        given = mapping.only[heading]
        values = given if isinstance(given, list) else [given]
        wanted = {tidy(_as_text(value)).casefold(): _as_text(value) for value in values}
        cells = body.column(place)
        texts = {cell: shown(cell).casefold() for cell in set(cells)}
        for index, cell in enumerate(cells):
            if texts[cell] not in wanted:
                if isinstance(cell, Fault) or cell in ERROR_CODES:
                    reason = (cell if isinstance(cell, Fault) else error_cell(shown(cell))).reason
                    unknown[index] = f'{reason} The mapping\'s "only" needs its {quoted(heading)}.'
                else:
                    body.left_out.add(index)
        if absent := [wanted[text] for text in sorted(wanted.keys() - texts.values())]:
            table.warn(f'No row has {listing(absent)} under {quoted(heading)}, as the mapping\'s "only" asks.')
    for index in sorted(unknown.keys() - body.left_out):
        table.error(unknown[index], body.numbers[index])


def _as_text(value: object) -> str:
    return shown(value) if isinstance(value, float) else "" if value is None else str(value)


def check_widths(body: Body, layout: Layout, table: Table) -> None:
    """In a text file, a row with too many cells has had its values pushed into the wrong columns."""
    if body.grid.separator is None or not body.rows:
        return
    width = len(layout.headings)
    narrowest = max(min(map(len, body.rows)), width)
    last_read = max(layout.places.values(), default=0)
    short = []
    for index, row in enumerate(body.rows):
        if len(row) <= last_read and index not in body.left_out:
            short.append(body.numbers[index])
        elif len(row) > width and _is_shifted(row, width, narrowest, body.grid.separator):
            report = table.warn if index in body.left_out else table.error
            report(
                f"The row has {len(row)} cells under {width} headings, so its values may be in the wrong "
                f"columns. Put any value that has the separator ({body.grid.separator!r}) in double quotes.",
                body.numbers[index],
            )
            body.broken.add(index)
    if short:
        table.warn(
            f"Rows with fewer cells than there are headings: {len(short):,}, starting with this one. "
            "The missing cells were read as blank; check that the file is complete.",
            short[0],
        )


def _is_shifted(row: list[Cell], width: int, narrowest: int, separator: str) -> bool:
    if len(row) > narrowest or any(map(is_filled, row[width:])):
        return True
    # Spare blank cells are harmless when every row has them, unless a number seems to have been split.
    return separator == "," and any(_SPLIT_NUMBER.fullmatch(f"{a},{b}") for a, b in pairwise(row))
