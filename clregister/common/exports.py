"""Tables as CSV and xlsx files, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from tempfile import TemporaryFile
from typing import IO

import xlsxwriter
from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from clregister.common.errors import Conflict
from clregister.common.types import Cell

Sheet = Iterable[Sequence[Cell]]
FORMATS = ("xlsx", "csv")

# The reader takes one apostrophe off again, so text that already starts with some gets one more.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_EXCEL_DIGITS = 15
EXCEL_ROWS = 1_048_576


def _text(value: Cell) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def _csv_cell(value: Cell) -> str | float | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    if value is None or isinstance(value, int | float):
        return value
    text = _text(value)
    return f"'{text}" if _FORMULA.match(text) else text


def write_csv(rows: Sheet, target: IO[bytes]) -> None:
    # Excel reads a file as UTF-8 only if it has a byte-order mark.
    text = io.TextIOWrapper(target, encoding="utf-8-sig", newline="")
    csv.writer(text).writerows([_csv_cell(value) for value in row] for row in rows)
    text.detach()


def write_xlsx(sheets: Mapping[str, Sheet], target: IO[bytes]) -> None:
    book = xlsxwriter.Workbook(target, {"constant_memory": True})
    styles = {
        "heading": book.add_format({"bold": True, "bottom": 1, "text_wrap": True}),
        "money": book.add_format({"num_format": "#,##0.00"}),
        "date": book.add_format({"num_format": "yyyy-mm-dd"}),
        "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
    }
    for name, rows in sheets.items():
        sheet = book.add_worksheet(name[:31])
        sheet.freeze_panes(1, 0)
        for line, row in enumerate(rows):
            if line == EXCEL_ROWS:
                raise Conflict(_("This has more rows than a workbook can hold. Filter it, or export it as CSV."))
            if line == 0:
                sheet.set_column(0, len(row) - 1, 21)
                sheet.set_row(0, None, styles["heading"])
            for column, value in enumerate(row):
                _write_cell(sheet, line, column, value, styles)
    book.close()


def _write_cell(sheet: Worksheet, line: int, column: int, value: Cell, styles: dict[str, Format]) -> None:
    if value is None or value == "":
        return
    if isinstance(value, datetime):
        sheet.write_datetime(line, column, timezone.make_naive(value), styles["time"])
    elif isinstance(value, date):
        sheet.write_datetime(line, column, value, styles["date"])
    elif isinstance(value, bool):
        sheet.write_boolean(line, column, value)
    elif isinstance(value, Decimal):
        if len(value.normalize().as_tuple().digits) > _EXCEL_DIGITS:
            # As a number, this would lose its last digits.
            sheet.write_string(line, column, f"{value:f}")
        else:
            sheet.write_number(line, column, value, styles["money"] if value.as_tuple().exponent == -2 else None)
    elif isinstance(value, int | float):
        sheet.write_number(line, column, value)
    else:
        _write_text(sheet, line, column, _text(value))


def _write_text(sheet: Worksheet, line: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own rich-text markup, and would not escape it.
        sheet.write_rich_string(line, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(line, column, text)


def download(name: str, file_format: str, sheets: Mapping[str, Sheet]) -> FileResponse:
    """A workbook of these sheets, or a CSV file of the first, built on disk."""
    target = TemporaryFile()  # noqa: SIM115 - the response closes it
    if file_format == "xlsx":
        write_xlsx(sheets, target)
    else:
        write_csv(next(iter(sheets.values())), target)
    target.seek(0)
    return FileResponse(target, as_attachment=True, filename=f"{name}.{file_format}")


def with_heading(heading: Sequence[Cell], rows: Sheet) -> Iterator[Sequence[Cell]]:
    yield heading
    yield from rows
