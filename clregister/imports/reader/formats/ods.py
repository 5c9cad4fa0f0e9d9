"""OpenDocument spreadsheets, read directly for the same reasons as xlsx."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from ..grid import (
    MAX_CELLS,
    MAX_COLUMNS,
    UNCALCULATED,
    Cell,
    Grid,
    Merge,
    Padded,
    Percent,
    Sheet,
    error_cell,
    shortened,
    too_many_cells,
)
from ..model import ReadError
from .package import elements
from .styles import time_of_day

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TYPE, _VALUE, _PARAGRAPH = f"{_OFFICE}value-type", f"{_OFFICE}value", f"{_TEXT}p"
_REPEATED, _SPANNED = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-spanned"
_FORMULA, _COVERED = f"{_TABLE}formula", f"{_TABLE}covered-table-cell"
_SPACES = {f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"}
_ERROR = re.compile(r"#[¡¿]?[^\W\d_]|[^\W\d_]+ ?: ?5\d\d$")
_ZERO_LED = re.compile(r"0\d[\d/ -]*|[A-Za-z]+[/-]?0\d+")


def ods_sheets(archive: ZipFile) -> list[Sheet]:
    """The sheets of an ods workbook, in order. They share one part, so all are read at once."""
    manifest = "META-INF/manifest.xml"
    if manifest in archive.namelist() and b"encryption-data" in archive.open(manifest).read(2**20):
        raise ReadError("The workbook is protected by a password. Save a copy without one.")
    sheets: list[Sheet] = []
    hidden_styles = set()
    current, grid, number, earlier_cells, epoch_1904 = None, Grid(), 1, 0, False
    for table, element in elements(archive, "content.xml", {"table-row", "style", "null-date"}, within="table"):
        if element.tag == f"{_STYLE}style":
            if any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}null-date":
            epoch_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
        elif name := table.get(f"{_TABLE}name"):
            if table is not current:
                earlier_cells += grid.size
                current, grid, number = table, Grid(epoch_1904=epoch_1904), 1
                hidden = table.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet(name, hidden, partial(_whole, grid)))
            number += _add_rows(grid, number, element)
            if earlier_cells + grid.size > MAX_CELLS:
                raise too_many_cells()
    return sheets


def _whole(grid: Grid, limit: int | None) -> Grid:
    return grid


def _add_rows(grid: Grid, number: int, row: Element) -> int:
    """Add a row as often as it is repeated, and say how often that is."""
    cells: list[Cell] = []
    index = 0
    for element in row:
        repeats = int(element.get(_REPEATED, 1))
        cell = "" if element.tag == _COVERED else _cell(element)
        if cell != "":
            if index + repeats > MAX_COLUMNS:
                raise too_many_cells()
            cells += [""] * (index - len(cells)) + [cell] * repeats
            if (span := int(element.get(_SPANNED, 1))) > 1:
                grid.merges.append(Merge(index, number, number + span - 1))
        index += repeats
    count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
    for repeat in range(number, number + count):
        before = len(grid.rows)
        grid.add(repeat, cells)
        if len(grid.rows) == before:
            break
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            grid.hidden_rows.add(repeat)
    return count


def _pieces(element: Element) -> Iterator[str]:
    yield " " if element.tag in _SPACES else element.text or ""
    for child in element:
        if child.tag.startswith(_TEXT):
            yield from _pieces(child)
        yield child.tail or ""


def _number(number: float, text: str) -> float:
    """A number whose text has too few digits may be shown in thousands or millions."""
    if not 1000 <= abs(number) < 1e18 or sum(map(str.isdecimal, text)) >= len(str(int(abs(number)))):
        return number
    digits = re.sub(r"\D", "", text)
    whole = re.sub(r"\D", "", re.sub(r"[.,]\d{1,2}\D*$", "", text))
    if digits and "E" not in text.upper().replace("EUR", ""):
        for scale in (10**3, 10**6, 10**9):
            if abs(abs(number) / scale - int(digits) / 10 ** (len(digits) - len(whole))) <= 0.5:
                return shortened(number, scale)
    return number


def _cell(element: Element) -> Cell:
    kind = element.get(_TYPE)
    text = " ".join(["".join(_pieces(p)) if len(p) else p.text or "" for p in element.findall(_PARAGRAPH)])
    # OpenOffice saves an error as the number 0, and marks it only by its text.
    if element.get(_CALC_TYPE) == "error" or (kind not in (None, "string") and _ERROR.match(text)):
        return error_cell(text)
    if kind in ("float", "currency", "percentage"):
        if element.get(_VALUE) is None:
            return UNCALCULATED
        number = float(element.attrib[_VALUE])
        if kind == "percentage":
            return Percent(number)
        return Padded(number, text) if kind == "float" and _ZERO_LED.fullmatch(text) else _number(number, text)
    if kind == "date":
        return date.fromisoformat(element.attrib[f"{_OFFICE}date-value"][:10])
    if kind == "time":
        return time_of_day(text)
    if kind == "boolean":
        return element.attrib[f"{_OFFICE}boolean-value"].upper()
    if kind is None and not len(element) and element.get(_FORMULA):
        return UNCALCULATED
    return text or element.get(f"{_OFFICE}string-value", "")
