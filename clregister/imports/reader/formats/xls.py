"""Excel 97-2003 workbooks.

Calamine reads the values. A pass over the records (Microsoft's MS-XLS) first finds what it does not
report: number formats, error cells, and how large a rectangle it would allocate.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial

from python_calamine import CalamineWorkbook

from ..grid import Cell, Fault, Grid, Merge, Sheet, error_cell, too_many_cells
from ..model import ReadError
from .compound import workbook_stream
from .styles import Style, number_style, time_of_day

_MAX_AREA = 8_000_000
_BOF, _EOF, _FILEPASS, _DATE_MODE, _SHEET, _FORMAT, _XF = 0x809, 0x0A, 0x2F, 0x22, 0x85, 0x41E, 0xE0
_FORMULA, _NUMBER, _RK, _MULRK, _BOOLERR, _LABEL, _LABELSST = 0x06, 0x203, 0x27E, 0xBD, 0x205, 0x204, 0xFD
_DIMENSIONS, _ROW, _MERGES, _CODE_PAGE = 0x200, 0x208, 0xE5, 0x42
_CELLS = {_FORMULA, _NUMBER, _RK, _MULRK, _BOOLERR, _LABEL, _LABELSST, 0xD6}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class _Survey:
    """What calamine leaves out about one sheet. Cells are keyed by row and column, counted from 0."""

    grid: Grid
    styles: dict[tuple[int, int], Style] = field(default_factory=dict)
    faults: dict[tuple[int, int], Fault] = field(default_factory=dict)
    height: int = 0
    width: int = 0


def xls_sheets(data: bytes) -> list[Sheet]:
    """The worksheets of an xls workbook, in order."""
    stream = workbook_stream(data)
    custom, used, listed, epoch_1904 = {}, [], [], False
    for kind, body in _records(stream, 0):
        if kind == _FILEPASS:
            raise ReadError("The workbook is protected by a password. Save a copy without one.")
        if kind == _CODE_PAGE:
            data = _as_unicode(data, stream, body)
        elif kind == _DATE_MODE:
            epoch_1904 = body[0] == 1
        elif kind == _FORMAT:
            custom[struct.unpack_from("<H", body)[0]] = body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1")
        elif kind == _XF:
            used.append(struct.unpack_from("<H", body, 2)[0])
        elif kind == _SHEET:
            listed.append(struct.unpack_from("<IBB", body))
    if len({start for start, _, _ in listed}) != len(listed):
        raise ValueError("sheets overlap")
    by_format = {number: number_style(number, custom, epoch_1904) for number in set(used)}
    styles = {index: style for index, number in enumerate(used) if (style := by_format[number])}
    surveys = [_survey(stream, start, styles, epoch_1904) for start, _, _ in listed]
    if sum(survey.height * survey.width for survey in surveys) > _MAX_AREA:
        raise too_many_cells()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(name, bool(state & 3), partial(_read, book, name, survey))
        for name, survey, (_, state, kind) in zip(book.sheet_names, surveys, listed, strict=True)
        if kind == 0
    ]


def _as_unicode(data: bytes, stream: bytes, page: bytes) -> bytes:
    """Text is Unicode since Excel 97, but some programs still name a code page, by which calamine would decode it."""
    if stream[4:6] != b"\x00\x06":
        return data
    head = struct.pack("<HH", _CODE_PAGE, 2)
    old, new = head + page, head + struct.pack("<H", 1200)
    at = data.find(old, max(data.find(stream[:20]), 0))
    return data if at < 0 else data[:at] + new + data[at + len(old) :]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts here, without those of the charts within it."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _survey(stream: bytes, start: int, styles: dict[int, Style], epoch_1904: bool) -> _Survey:
    survey = _Survey(Grid(epoch_1904=epoch_1904))
    for kind, body in _records(stream, start):
        if kind in _CELLS:
            row, first = struct.unpack_from("<HH", body)
            offsets = range(4, len(body) - 2, 6) if kind == _MULRK else (4,)
            for column, at in enumerate(offsets, first):
                if style := styles.get(body[at] | body[at + 1] << 8):
                    survey.styles[row, column] = style
            survey.height, survey.width = max(survey.height, row + 1), max(survey.width, first + len(offsets))
            if kind == _BOOLERR and body[7]:
                survey.faults[row, first] = error_cell(_ERRORS.get(body[6], "#N/A"))
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                survey.faults[row, first] = error_cell(_ERRORS.get(body[8], "#N/A"))
        elif kind == _DIMENSIONS:
            top, bottom, left, right = struct.unpack_from("<IIHH", body)
            if not (top <= bottom <= 65_536 and left <= right <= 257):
                raise ValueError("impossible dimensions")
        elif kind == _ROW and body[12] & 0x20:
            survey.grid.hidden_rows.add(struct.unpack_from("<H", body)[0] + 1)
        elif kind == _MERGES:
            areas = struct.iter_unpack("<4H", body[2:])
            survey.grid.merges += [Merge(left, top + 1, end + 1) for top, end, left, _ in areas if end > top]
    return survey


def _read(book: CalamineWorkbook, name: str, survey: _Survey, limit: int | None) -> Grid:
    found = survey.grid
    grid = Grid(merges=found.merges, hidden_rows=found.hidden_rows, epoch_1904=found.epoch_1904)
    for row, values in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
        cells = [
            survey.faults.get((row, column)) or _cell(value, survey.styles.get((row, column)))
            for column, value in enumerate(values)
        ]
        grid.add(row + 1, cells)
        if len(grid.rows) == limit:
            break
    return grid


def _cell(value: object, style: Style | None) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return style(float(value)) if style else float(value)
    if isinstance(value, str) and "\0" in value:
        return Fault(value.replace("\0", ""), "The cell holds a null character. Type it again.")
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, str | date) else time_of_day(value)
