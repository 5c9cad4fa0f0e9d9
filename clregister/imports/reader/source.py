"""Tells a file's format from its content, and picks the sheet to read."""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import CalamineError

from clregister.common.spelling.text import quoted, tidy

from .formats import compound
from .formats.delimited import read_delimited
from .formats.encoding import decode
from .formats.ods import ods_sheets
from .formats.package import open_package
from .formats.xls import xls_sheets
from .formats.xlsx import xlsx_sheets
from .grid import MAX_BYTES, MAX_CELLS, TOP_ROWS, Grid, Sheet, too_many_cells
from .headings import Matcher, listing
from .mapping import Mapping
from .model import ReadError, Table
from .shapes import Shaper, Source

_MAX_SHEETS = 1000
_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, NotImplementedError, ParseError, RecursionError),
    *(struct.error, CalamineError, LookupError, ValueError, OverflowError),
)


def read_grid(data: bytes, filename: str, mapping: Mapping, matcher: Matcher, table: Table) -> Grid:
    """The cells of a text file, or of the workbook's sheet that holds the table."""
    return read_grids(data, filename, mapping, matcher, table, Shaper())[table.sheet]


def read_grids(
    data: bytes, filename: str, mapping: Mapping, matcher: Matcher, table: Table, shaper: Shaper
) -> dict[str | None, Grid]:
    """The cells of each sheet that is to be read, by its name. A text file has one, with no name."""
    if len(data) > MAX_BYTES:
        raise ReadError(f"{quoted(filename)} is larger than 50 MB. Split it into smaller files.")
    if data.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b", b"{\\rtf")):
        raise ReadError(f"{quoted(filename)} is not a table. Upload a CSV, xlsx, xls or ods file.")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06", compound.SIGNATURE)):
        return {None: read_delimited(decode(data, mapping.encoding, table), lambda g: matcher.find_header(g).score)}
    with _reporting_damage(filename):
        sheets = _sheets(data)
    if len(sheets) > _MAX_SHEETS:
        raise ReadError(f"The workbook has over {_MAX_SHEETS:,} sheets. Save the table in one of its own.")

    @cache
    def read(sheet: Sheet, limit: int | None) -> Grid:
        with _reporting_damage(filename):
            return sheet.read(limit)

    table.sheets = [sheet.name for sheet in sheets]
    chosen = [_named(sheets, mapping.sheet)] if mapping.sheet else []
    if not chosen and len(sheets) > 1:
        tops = {sheet: top for sheet in sheets if not sheet.hidden and (top := read(sheet, TOP_ROWS + 1)).rows}
        names = shaper.sheets({sheet.name: Source(top, mapping, matcher, Table()) for sheet, top in tops.items()})
        chosen = [_named(sheets, name) for name in names]
        if chosen and (others := [s.name for s in sheets if s not in chosen and (s.hidden or s in tops)]):
            table.warn(f'These sheets were not read: {listing(others)}. To read one, set "sheet" in the mapping.')
    chosen = chosen or [_likeliest(sheets, read, matcher, table)]
    table.sheet = chosen[0].name
    grids: dict[str | None, Grid] = {}
    for sheet in chosen:
        grids[sheet.name] = read(sheet, None)
        if sum(grid.size for grid in grids.values()) > MAX_CELLS:
            raise too_many_cells()
    return grids


@contextmanager
def _reporting_damage(filename: str) -> Iterator[None]:
    try:
        yield
    except ReadError:
        raise
    except BaseException as error:
        # A panic in calamine arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise ReadError(
            f"{quoted(filename)} is damaged or incomplete. Open it in a spreadsheet and save it again."
        ) from error


def _sheets(data: bytes) -> list[Sheet]:
    if data.startswith(compound.SIGNATURE):
        return xls_sheets(data)
    archive = open_package(data)
    if "content.xml" in archive.namelist():
        return ods_sheets(archive)
    if "[Content_Types].xml" in archive.namelist():
        return xlsx_sheets(archive)
    raise ReadError("The file is a zip archive, not a workbook. Unpack it, and upload the table inside.")


def _named(sheets: list[Sheet], name: str) -> Sheet:
    for sheet in sheets:
        if tidy(sheet.name).casefold() == tidy(name).casefold():
            return sheet
    names = listing([sheet.name for sheet in sheets])
    raise ReadError(f"The workbook has no sheet {quoted(name)}. Its sheets are {names}.", "sheet")


def _likeliest(sheets: list[Sheet], read: Callable[[Sheet, int | None], Grid], matcher: Matcher, table: Table) -> Sheet:
    """The visible sheet with the most known headings, or failing any the fullest."""
    merits: dict[Sheet, tuple[int, int]] = {}
    for sheet in sheets:
        if not sheet.hidden and (top := read(sheet, TOP_ROWS + 1)).rows:
            header = matcher.find_header(top)
            has_records = len(top.rows) > header.position + 1
            merits[sheet] = header.score, has_records if header.score else top.size
    if not merits:
        if hidden := [sheet.name for sheet in sheets if sheet.hidden]:
            message = f'The visible sheets are empty. To read {listing(hidden)}, set "sheet" in the mapping.'
            raise ReadError(message, "sheet")
        raise ReadError("The workbook is empty.")
    best = max(merits, key=lambda sheet: merits[sheet])
    equals = [sheet.name for sheet, merit in merits.items() if merit == merits[best]]
    if len(equals) > 1 and all(merits[best]):
        table.error(f'The sheets {listing(equals)} each hold such a table. Set "sheet" in the mapping.')
    elif others := [s.name for s in sheets if s is not best and (s.hidden or s in merits)]:
        table.warn(
            f"The sheet {quoted(best.name)} was read, and not {listing(others)}. "
            'To read another, set "sheet" in the mapping.'
        )
    return best
