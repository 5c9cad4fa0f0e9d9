"""A paper as a workbook: its words on the first sheet, and a sheet for each table and chart."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from typing import TypeAlias

import xlsxwriter
from django.utils.translation import gettext as _
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from clregister.common.charts import colour_of
from clregister.common.types import Cell, Label
from provisioning.documents.model import (
    FIGURES,
    Block,
    Bullets,
    Chart,
    Column,
    Document,
    Facts,
    Heading,
    Paragraph,
    Table,
    captions,
)

# XlsxWriter's properties of a cell's format.
_Style: TypeAlias = dict[str, str | int]

ACCENT: _Style = {"bold": True, "font_color": colour_of(0)}
SOFT: _Style = {"font_color": "#56656f"}
WRAP: _Style = {"text_wrap": True, "valign": "top"}
HEADING = ACCENT | {"bottom": 1, "text_wrap": True}
_EXCEL_DIGITS, _EXCEL_TEXT = 15, 2000
_FIRST_ROW = 4


class Book:
    """A workbook in memory, whose styles are given as plain dictionaries."""

    def __init__(self, title: Label, dated: date | str | None = None) -> None:
        self._target = BytesIO()
        self.file = xlsxwriter.Workbook(self._target, {"in_memory": True})
        self.file.set_properties({"title": title} | ({"created": datetime.fromisoformat(str(dated))} if dated else {}))
        self._styles: dict[tuple[tuple[str, str | int], ...], Format] = {}

    def style(self, style: Mapping[str, str | int]) -> Format:
        key = tuple(style.items())
        if key not in self._styles:
            self._styles[key] = self.file.add_format(style)
        return self._styles[key]

    def sheet(self, name: str) -> Worksheet:
        sheet = self.file.add_worksheet(name)
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        return sheet

    def put(
        self, sheet: Worksheet, row: int, column: int, value: Cell, style: Mapping[str, str | int] | None = None
    ) -> None:
        """Write a value. Text stays text, whatever it looks like."""
        style = dict(style or {})
        if isinstance(value, Decimal) and value.as_tuple().exponent == -2 and abs(value) >= 10 ** (_EXCEL_DIGITS - 2):
            # As a number, this would lose its cents.
            value = f"{value:f}"
        if value is None or value == "":
            sheet.write_blank(row, column, None, self.style(style) if style else None)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self.style(style | {"num_format": "yyyy-mm-dd", "align": "left"}))
        elif isinstance(value, Decimal | int | float):
            sheet.write_number(row, column, value, self.style(style))
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], self.style(style))
        else:
            sheet.write_string(row, column, text, self.style(style))

    def close(self) -> bytes:
        self.file.close()
        return self._target.getvalue()


def _style(column: Column) -> _Style:
    if column.kind not in FIGURES:
        return WRAP
    places = 2 if column.kind == "amount" else column.decimals(1)
    digits = f"#,##0.{'0' * places}".rstrip(".") + ("%" if column.kind == "percent" else "")
    return {"num_format": digits, "align": "right", "valign": "top"}


def _table(book: Book, sheet: Worksheet, table: Table, marking: Label) -> None:
    book.put(sheet, 0, 0, table.title, ACCENT | {"font_size": 13})
    book.put(sheet, 1, 0, " · ".join(filter(None, [table.currency, str(marking)])), SOFT)
    rows = [*table.rows, *filter(None, [table.total])] if table.rows else []
    for place, column in enumerate(table.columns):
        style = _style(column)
        longest = max((len(str(row[place])) for row in rows), default=0)
        sheet.set_column(place, place, min(max(longest + 2, 20 if column.kind == "amount" else 13), 60))
        book.put(sheet, _FIRST_ROW - 1, place, column.label, HEADING | {"align": style.get("align", "left")})
        for line, row in enumerate(rows):
            heavy: _Style = {"bold": True, "top": 1} if line in table.strong or line == len(table.rows) else {}
            book.put(sheet, _FIRST_ROW + line, place, column.read(row[place]), style | heavy)
    if not rows:
        book.put(sheet, _FIRST_ROW, 0, table.empty or _("None."))
    book.put(sheet, _FIRST_ROW + len(rows) + 1, 0, table.note, SOFT)
    sheet.freeze_panes(_FIRST_ROW, 0)
    sheet.repeat_rows(_FIRST_ROW - 1)
    sheet.set_landscape()


def _chart(book: Book, sheet: Worksheet, chart: Chart) -> None:
    """Names are given as cells, since XlsxWriter reads some text as a formula. A waterfall is drawn as plain bars."""
    kinds = {"lines": {"type": "line"}, "ranking": {"type": "bar"}, "stacked": {"type": "column", "subtype": "stacked"}}
    drawn = book.file.add_chart(kinds.get(chart.kind, {"type": "column"}))
    last = _FIRST_ROW + len(chart.labels) - 1
    for place in range(1, len(chart.series) + 1):
        drawn.add_series(
            {
                "name": [sheet.name, _FIRST_ROW - 1, place],
                "categories": [sheet.name, _FIRST_ROW, 0, last, 0],
                "values": [sheet.name, _FIRST_ROW, place, last, place],
                "line" if chart.kind == "lines" else "fill": {"color": colour_of(place - 1)},
            }
        )
    drawn.set_title({"name": [sheet.name, 0, 0], "name_font": {"size": 11}})
    drawn.set_legend({"position": "bottom", "none": len(chart.series) == 1})
    values = {"num_format": "0.0%" if chart.percent else "#,##0" if chart.currency else "General"}
    drawn.set_x_axis(values if chart.kind == "ranking" else {})
    drawn.set_y_axis({"reverse": True} if chart.kind == "ranking" else values)
    drawn.set_size({"width": 760, "height": 380})
    sheet.insert_chart(last + 4, 0, drawn)


def _words(block: Block) -> Sequence[tuple[Label, _Style]]:
    if isinstance(block, Heading):
        return [("", {}), (block.text, ACCENT | {"font_size": 13 if block.level == 1 else 11})]
    if isinstance(block, Paragraph):
        parts = [block.text[start : start + _EXCEL_TEXT] for start in range(0, len(block.text), _EXCEL_TEXT)]
        return [(part, WRAP | (SOFT if block.style == "note" else {})) for part in parts]
    if isinstance(block, Bullets):
        return [(f"• {item}", WRAP) for item in block.items]
    assert isinstance(block, Facts)
    return [(f"{label}: {'—' if text is None else text}", WRAP) for label, text in block.items]


def _prose(book: Book, sheet: Worksheet, line: int, text: Label, style: _Style) -> None:
    """Write a line of text and set its row's height, which not every spreadsheet program does for wrapped text."""
    if style.get("text_wrap"):
        sheet.set_row(line, min(15 * sum(1 + len(part) // 95 for part in text.split("\n")) + 3, 409))
    book.put(sheet, line, 0, text, style)


def render(document: Document) -> bytes:
    document = document.settled()
    book = Book(document.title, document.dated)
    front = book.sheet(_("Text"))
    front.set_column(0, 0, 100)
    front.hide_gridlines(2)
    book.put(front, 0, 0, document.title, ACCENT | {"font_size": 18})
    head: list[Label] = [document.subtitle, document.issuer, document.marking, document.source]
    line = 0
    for line, text in enumerate((text for text in head if text), 1):
        _prose(book, front, line, text, SOFT | WRAP)
    for block, caption in zip(document.blocks, captions(document), strict=True):
        if not isinstance(block, Table | Chart):
            for text, style in _words(block):
                _prose(book, front, line := line + 1, text, style)
            continue
        sheet = book.sheet(caption)
        _table(book, sheet, block if isinstance(block, Table) else block.table(), document.marking)
        if isinstance(block, Chart) and block.labels:
            _chart(book, sheet, block)
        front.write_url(line := line + 1, 0, f"internal:'{caption}'!A1", string=f"{caption}. {block.title}")
    return book.close()
