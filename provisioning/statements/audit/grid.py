"""Sheets of formulas, declared by column and filled a block of rows at a time.

XlsxWriter makes the workbook, its styles and its headings. The rows are then put into its XML directly, since a
large register has a million cells, and XlsxWriter takes tens of microseconds for each formula. No formula is given a
value, so whatever a reader sees was calculated by their own spreadsheet.
"""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from typing import NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_col_to_name

from clregister.common.batches import batches
from clregister.common.errors import Conflict
from clregister.common.types import Label, Numeric
from provisioning.documents.workbook import ACCENT, HEADING, SOFT, Book

MONEY, SHARE, PLAIN = "#,##0.00", "0.000000", "General"
_DAY = "yyyy-mm-dd"
Style = dict[str, str | int]
# How a cell shows where it comes from.
INKS: dict[str, Style] = {
    "text": {},
    "formula": {},
    "sealed": {"font_color": "#0000c0"},
    "stored": {"font_color": "#664800", "bg_color": "#fbf0cf"},
}
FIRST_ROW, _LAST_ROW = 5, 1_048_576
_WORDS = ("reference", "conditions", "title", "beneficiary", "kind", "treatment", "depth", "currency")
_STYLES = [(ink, digits, head) for ink in INKS for digits in (MONEY, SHARE, PLAIN, _DAY) for head in (False, True)]
_STYLE = {style: number for number, style in enumerate(_STYLES)}
# In a formula, [name] is a column's cell in the same row. These are the other places that it can mean.
# A {name} is a reference to another sheet, which each block gives among its links.
_PLACES = {
    None: "{c}{{row}}",
    "before": "{c}{{before}}",
    "after": "{c}{{after}}",
    "head": "${c}${{head}}",
    "so_far": "{c}${{first}}:{c}{{row}}",
    "all": "{c}${{first}}:{c}${{last}}",
}
_REFERENCE = re.compile(r"\[(\w+)(?:\.(\w+))?\]")
# These stand for the numbers of a row and of its neighbours. No text can hold them, since they are unwritable.
_ROW, _BEFORE, _AFTER = "\x00", "\x01", "\x02"
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Formula(NamedTuple):
    """Made by this package alone. A string given for a cell is always text."""

    text: str


class Stored(NamedTuple):
    """A figure taken from the valuation's results."""

    value: Numeric | None


# What a cell can be given. None leaves it empty.
Value = Formula | Stored | str | Numeric | None


@dataclass(frozen=True)
class Field:
    """A column. `each` and `head` are its formulas in a block's rows and in the row over them."""

    name: str
    label: Label
    digits: str = PLAIN
    each: str = ""
    head: str = ""
    width: int = 15


@dataclass(frozen=True)
class Layout:
    name: Label
    about: Label
    fields: Sequence[Field]

    @cached_property
    def letters(self) -> dict[str, str]:
        return {field.name: xl_col_to_name(place) for place, field in enumerate(self.fields)}

    def spell(self, formula: str) -> str:
        """As XML, with gaps for the rows' numbers."""
        return escape(_REFERENCE.sub(lambda found: _PLACES[found[2]].format(c=self.letters[found[1]]), formula))


@dataclass(frozen=True)
class Span:
    """Where some rows stand. The one before `first` is their head."""

    layout: Layout
    first: int
    last: int

    def cell(self, name: str, place: int = -1) -> str:
        return f"'{self.layout.name}'!{self.layout.letters[name]}{self.first + place}"

    def cells(self, name: str) -> str:
        letter = self.layout.letters[name]
        return f"'{self.layout.name}'!${letter}${self.first}:${letter}${self.last}"


class Grid:
    """One sheet's rows so far. `styles` has the workbook's number for each of ours."""

    def __init__(self, layout: Layout, styles: Sequence[str]) -> None:
        self.layout, self.styles = layout, styles
        self.rows: list[str] = []
        self._shared: dict[Hashable, Span] = {}
        self._columns = {head: [self._column(field, head) for field in layout.fields] for head in (False, True)}

    def _column(self, field: Field, head: bool) -> tuple[str, str, dict[str, str], str]:
        letter, formula = self.layout.letters[field.name], field.head if head else field.each
        styles = {ink: self.styles[_STYLE[ink, field.digits, head]] for ink in INKS}
        inside = f"<f>{self.layout.spell(formula)}</f>" if formula else ""
        usual = f'<c r="{letter}{{row}}" s="{styles["formula"]}">{inside}</c>' if formula or head else ""
        return field.name, letter, styles, usual

    @property
    def next_row(self) -> int:
        return FIRST_ROW + len(self.rows)

    def has_room(self, rows: int) -> bool:
        return self.next_row + rows - 1 <= _LAST_ROW

    def next_block(self, rows: int) -> Span:
        """Where a block with a head will stand if it is added next."""
        return Span(self.layout, self.next_row + 1, self.next_row + rows)

    def _rows(self, rows: Iterable[Mapping[str, Value]], places: Mapping[str, int | str], head: bool) -> None:
        """A block's formulas are spelt once, and each row only puts in its own number."""
        columns = [
            (name, letter + _ROW, styles, usual.format_map(places))
            for name, letter, styles, usual in self._columns[head]
        ]
        for row, values in enumerate(rows, self.next_row):
            cells = [
                _cell(address, values[name], styles) if name in values else usual
                for name, address, styles, usual in columns
            ]
            text = "".join(cells).replace(_BEFORE, str(row - 1)).replace(_AFTER, str(row + 1)).replace(_ROW, str(row))
            self.rows.append(f'<row r="{row}">{text}</row>')

    def add(
        self,
        rows: Sequence[Mapping[str, Value]],
        head: Mapping[str, Value] | None = None,
        links: Mapping[str, str] | None = None,
    ) -> Span:
        """A value takes the place of its column's formula, and None leaves the cell empty."""
        first = self.next_row + (head is not None)
        last = first + len(rows) - 1
        places: dict[str, int | str] = {name: escape(text) for name, text in (links or {}).items()}
        places |= {"head": first - 1, "first": first, "last": last, "row": _ROW, "before": _BEFORE, "after": _AFTER}
        if last > _LAST_ROW:
            raise Conflict(_("The sheet “%(name)s” would have more rows than Excel allows.") % vars(self.layout))
        if head is not None:
            self._rows([head], places, True)
        self._rows(rows, places, False)
        return Span(self.layout, first, last)

    def shared(self, key: Hashable, rows: Iterable[Mapping[str, Value]], head: Mapping[str, Value]) -> Span:
        """A block that many refer to, which is added only the first time."""
        if key not in self._shared:
            self._shared[key] = self.add(list(rows), head)
        return self._shared[key]


def _cell(address: str, value: Value, styles: Mapping[str, str]) -> str:
    ink = "sealed"
    if type(value) is float or type(value) is int:
        return f'<c r="{address}" s="{styles[ink]}"><v>{value!r}</v></c>'
    if isinstance(value, Formula):
        return f'<c r="{address}" s="{styles["formula"]}"><f>{escape(value.text)}</f></c>'
    if isinstance(value, Stored):
        ink, value = "stored", value.value
    if value is None:
        return ""
    if isinstance(value, str):
        text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(value))
        return f'<c r="{address}" s="{styles["text"]}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    return f'<c r="{address}" s="{styles[ink]}"><v>{int(value) if type(value) is bool else value}</v></c>'


def _register(book: Book) -> list[str]:
    """Make every style, and give their numbers in the file."""
    shaded: dict[str, str | int] = {"bold": True, "top": 1, "bg_color": "#f1f5f6"}
    formats = []
    for ink, digits, head in _STYLES:
        shown = {"num_format": digits} | ({} if digits == PLAIN else {"align": "right"})
        formats.append(book.style((shaded if head else {}) | INKS[ink] | shown))
    # XlsxWriter numbers a style when it is first used, and has no public way to ask.
    return [str(style._get_xf_index()) for style in formats]


class Grids:
    """The sheets of formulas in a workbook. One that gets no rows is left out."""

    def __init__(self, book: Book, layouts: Iterable[Layout]) -> None:
        styles = _register(book)
        self.book, self._grids = book, {id(layout): Grid(layout, styles) for layout in layouts}

    def __getitem__(self, layout: Layout) -> Grid:
        return self._grids[id(layout)]

    def _open(self, layout: Layout) -> int:
        book, sheet = self.book, self.book.sheet(str(layout.name))
        book.put(sheet, 0, 0, layout.name, ACCENT | {"font_size": 13})
        sheet.merge_range(1, 0, 1, min(len(layout.fields) - 1, 9), "")
        book.put(sheet, 1, 0, layout.about, SOFT | {"text_wrap": True, "valign": "top"})
        sheet.set_row(1, 64)
        sheet.set_row(FIRST_ROW - 2, 62)
        for place, field in enumerate(layout.fields):
            sheet.set_column(place, place, max(field.width, 20 if field.digits == MONEY else 0))
            book.put(
                sheet,
                FIRST_ROW - 2,
                place,
                field.label,
                HEADING | {"align": "left" if field.name in _WORDS else "right"},
            )
        sheet.freeze_panes(FIRST_ROW - 1, 1)
        sheet.set_landscape()
        return len(book.file.worksheets())

    def close(self) -> bytes:
        filled = {
            f"xl/worksheets/sheet{self._open(grid.layout)}.xml": grid for grid in self._grids.values() if grid.rows
        }
        target = BytesIO()
        with ZipFile(BytesIO(self.book.close())) as source, ZipFile(target, "w", ZIP_DEFLATED, True, 1) as result:
            for item in source.infolist():
                content = source.read(item)
                if item.filename.startswith("xl/worksheets/sheet"):
                    # What XlsxWriter says of a sheet's extent, and the empty values that it gives formulas, go.
                    content = re.sub(rb"<dimension [^>]*/>|<v></v>", b"", content)
                if item.filename in filled:
                    _write_sheet(result, item.filename, content, filled[item.filename].rows)
                else:
                    result.writestr(item, content, ZIP_DEFLATED, 1)
        return target.getvalue()


def _write_sheet(archive: ZipFile, name: str, empty: bytes, rows: Sequence[str]) -> None:
    """Some rows at a time, since a full sheet is a gigabyte of XML."""
    start, closing, end = empty.partition(b"</sheetData>")
    # A character may take several bytes.
    with archive.open(name, "w", force_zip64=2 * sum(map(len, rows)) > ZIP64_LIMIT) as sheet:
        sheet.write(start)
        for some in batches(rows, 1000):
            sheet.write("".join(some).encode())
        sheet.write(closing + end)
