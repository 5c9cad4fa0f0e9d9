"""Excel's xlsx.

The XML is read here because calamine gives error cells and uncalculated formulas as blanks, hides
number formats, and allocates the whole rectangle up to the farthest cell.
"""

import posixpath
import re
from datetime import date
from functools import cache, partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from ..grid import (
    MAX_CELLS,
    MAX_COLUMNS,
    UNCALCULATED,
    Cell,
    Grid,
    Merge,
    Sheet,
    error_cell,
    too_many_cells,
)
from ..model import ReadError
from .package import elements, local
from .styles import Style, number_style, time_of_day

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x(?![dD][89a-fA-F]|0000)([0-9a-fA-F]{4})_")
# A sheet formatted down to its last row is a million of these, which are cheaper cut than parsed.
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?<=/)>)*+</row>)')


def xlsx_sheets(archive: ZipFile) -> list[Sheet]:
    """The worksheets of an xlsx workbook, in order."""
    main = next((path for kind, path in _links(archive, "").values() if kind == "officeDocument"), "")
    if main.endswith(".bin"):
        raise ReadError("The file is a binary workbook (xlsb). Save it as xlsx.")
    if not main or main.startswith(("word/", "ppt/")):
        raise ReadError("The file is not a workbook. Upload a CSV, xlsx, xls or ods file.")
    return _Workbook(archive, main).sheets


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """A part's relationships: by id, the kind and the path of the part that each leads to."""
    folder, name = posixpath.split(part)
    paths = {path.lower().replace("\\", "/"): path for path in archive.namelist()}
    links = {}
    listing = paths[posixpath.join(folder, "_rels", f"{name}.rels").lower()]
    for _, link in elements(archive, listing, {"Relationship"}):
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        links[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], paths.get(target.lower(), target)
    return links


@cache
def _column_index(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a cell's address")
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters))) - 1


def _string(item: Element) -> str:
    """A string's text, with its styled runs joined and its phonetic guides left out."""
    pieces = []
    for child in item:
        name = local(child.tag)
        if name == "t":
            pieces.append(child.text or "")
        elif name == "r":
            pieces += [run.text or "" for run in child if local(run.tag) == "t"]
    return _unescaped("".join(pieces))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


class _Workbook:
    def __init__(self, archive: ZipFile, main: str) -> None:
        self.archive = archive
        self.epoch_1904 = self.never_calculated = False
        self.sheets: list[Sheet] = []
        links = _links(archive, main)
        for _, element in elements(archive, main, {"sheet", "workbookPr", "calcPr"}):
            given = {local(key): value for key, value in element.items()}
            self.epoch_1904 |= given.get("date1904") in _TRUE
            self.never_calculated |= given.get("fullCalcOnLoad") in _TRUE
            if local(element.tag) == "sheet" and links.get(given["id"], ("", ""))[0] == "worksheet":
                hidden = given.get("state", "visible") != "visible"
                self.sheets.append(Sheet(given["name"], hidden, partial(self.read, links[given["id"]][1])))
        parts = {kind: path for kind, path in links.values() if path in archive.NameToInfo}
        self.styles = self._styles(parts["styles"]) if "styles" in parts else {}
        self.strings: list[str] = []
        if "sharedStrings" in parts:
            for _, item in elements(archive, parts["sharedStrings"], {"si"}):
                self.strings.append(_string(item))
                if len(self.strings) > MAX_CELLS:
                    raise too_many_cells()

    def _styles(self, part: str) -> dict[str, Style]:
        """The styles that change a number's meaning, by the index that cells give."""
        custom: dict[int, str] = {}
        used: list[int] = []
        for _, group in elements(self.archive, part, {"numFmts", "cellXfs"}):
            if local(group.tag) == "numFmts":
                custom = {int(item.get("numFmtId", 0)): item.get("formatCode", "") for item in group}
            else:
                used = [int(item.get("numFmtId", 0)) for item in group]
        styles = {number: number_style(number, custom, self.epoch_1904) for number in set(used)}
        return {str(index): style for index, number in enumerate(used) if (style := styles[number])}

    def read(self, part: str, limit: int | None) -> Grid:
        grid = Grid(epoch_1904=self.epoch_1904)
        number = 0
        for _, element in elements(self.archive, part, {"row", "mergeCell"}, drop=_EMPTY_ROW):
            if not element.tag.endswith("row"):
                _add_merge(grid, element.get("ref", ""))
                continue
            number = int(element.get("r") or number + 1)
            if cells := self._cells(element):
                grid.add(number, cells)
                if element.get("hidden") in _TRUE:
                    grid.hidden_rows.add(number)
                if len(grid.rows) == limit:
                    break
        return grid

    def _cells(self, row: Element) -> list[Cell]:
        space = row.tag.removesuffix("row")
        value_tag, formula_tag = f"{space}v", f"{space}f"
        strings, styles, doubt_zeros = self.strings, self.styles, self.never_calculated
        cells: list[Cell] = []
        index = -1
        for element in row:
            address = element.get("r")
            index = _column_index(address.rstrip(_DIGITS)) if address else index + 1
            kind, text = element.get("t", "n"), element.findtext(value_tag)
            cell: Cell
            if text and kind == "s":
                cell = strings[int(text)]
            elif text and kind == "n":
                style = styles.get(element.get("s", "0"))
                cell = style(float(text)) if style else float(text)
                # Libraries that cannot calculate save 0 as every formula's result.
                if doubt_zeros and text == "0" and element.find(formula_tag) is not None:
                    cell = UNCALCULATED
            elif not len(element) or (cell := _rare_cell(element, space, kind, text)) == "":
                continue
            if index != len(cells):
                if not len(cells) < index < MAX_COLUMNS:
                    raise ValueError("cells out of order")
                cells += [""] * (index - len(cells))
            cells.append(cell)
        return cells


def _rare_cell(element: Element, space: str, kind: str, text: str | None) -> Cell:
    inline = element.find(f"{space}is")
    if inline is not None:
        return _string(inline)
    if not text:
        empty_result = kind == "str" and text is not None
        return "" if empty_result or element.find(f"{space}f") is None else UNCALCULATED
    if kind == "e":
        return error_cell(text)
    if kind == "b":
        return "TRUE" if text in _TRUE else "FALSE"
    if kind == "d":
        return date.fromisoformat(text[:10]) if text[4:5] == "-" else time_of_day(text)
    return _unescaped(text)


def _add_merge(grid: Grid, reference: str) -> None:
    corners = re.fullmatch(r"([A-Z]+)(\d+):[A-Z]+(\d+)", reference)
    if corners and corners[2] != corners[3]:
        grid.merges.append(Merge(_column_index(corners[1]), int(corners[2]), int(corners[3])))
        if len(grid.merges) > MAX_CELLS // 10:
            raise too_many_cells()
