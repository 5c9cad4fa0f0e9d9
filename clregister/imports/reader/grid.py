"""Cells and sheets as every file format delivers them, and the limits on their size."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from clregister.common.spelling import SpellingError
from clregister.common.spelling.numbers import from_float
from clregister.common.spelling.text import tidy

from .model import ReadError

MAX_BYTES = 50 * 2**20
MAX_UNPACKED = 500 * 2**20
MAX_ROWS = 500_000
MAX_CELLS = 25_000_000
MAX_COLUMNS = 16_384
# The headings must be among this many first filled rows.
TOP_ROWS = 100


@dataclass(frozen=True, slots=True)
class Percent:
    """A number that a spreadsheet shows as a percentage: 0.8 for 80%."""

    fraction: float


@dataclass(frozen=True, slots=True)
class Padded:
    """A number that a spreadsheet shows with leading zeros."""

    number: float
    shown: str


class Shortened(float):
    """A number that a spreadsheet holds in full, but shows in units of `scale`."""

    __slots__ = ("scale",)
    scale: int


def shortened(number: float, scale: int) -> Shortened:
    cell = Shortened(number)
    cell.scale = scale
    return cell


@dataclass(frozen=True, slots=True)
class Fault:
    """A cell with no usable value. `reason` is a sentence for the user."""

    shown: str
    reason: str


# A blank cell is the empty string.
Cell = str | float | date | Percent | Padded | Fault

UNCALCULATED = Fault(
    "=", "The cell holds a formula with no saved result. Open the workbook, let it calculate, and save it."
)


# As they appear in a CSV file that a spreadsheet has saved.
ERROR_CODES = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
    | {"#VALEUR!", "#NOM?", "#¡REF!", "#¡VALOR!", "#¡DIV/0!", "#¿NOMBRE?", "#VALOR!", "#NOME?", "#N/D"}
    | {"#WERT!", "#BEZUG!", "#NV", "#ЗНАЧ!", "#ССЫЛКА!", "#Н/Д"}
    | {f"Err:{number}" for number in range(501, 541)}
)


def error_cell(code: str) -> Fault:
    return Fault(code, f'The cell shows the spreadsheet error "{code}".')


def shown(cell: Cell) -> str:
    """A cell as tidied text."""
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, Padded | Fault):
        return cell.shown
    number, suffix = (cell.fraction * 100, "%") if isinstance(cell, Percent) else (cell, "")
    try:
        return f"{from_float(number):f}{suffix}"
    except SpellingError:
        return f"{number}{suffix}"


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column at this index, counted from 0."""
    ahead, last = divmod(index, 26)
    return (column_letters(ahead - 1) if ahead else "") + chr(65 + last)


def too_many_rows() -> ReadError:
    return ReadError(f"The file has more than {MAX_ROWS:,} rows. Split it into smaller files.")


def too_many_cells() -> ReadError:
    return ReadError(
        "The file spreads over too many cells. Delete the columns that are not needed, and any stray "
        "cells far from the table."
    )


class Merge(NamedTuple):
    """Cells merged down one column, by row number and column index."""

    column: int
    first: int
    last: int


@dataclass
class Grid:
    """The filled rows of one sheet, each with the number that its user sees."""

    numbers: list[int] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    separator: str | None = None
    epoch_1904: bool = False
    size: int = 0
    # What a shaper adds: text that may state a unit, and the numbers of rows that are not to be imported.
    notes: list[tuple[int, str]] = field(default_factory=list)
    passed_over: set[int] = field(default_factory=set)

    def add(self, number: int, cells: list[Cell]) -> None:
        """Keep a row unless it is blank, and refuse a sheet that grows past the limits."""
        if not any(map(is_filled, cells)):
            return
        self.numbers.append(number)
        self.rows.append(cells)
        self.size += len(cells)
        if len(self.rows) > MAX_ROWS + TOP_ROWS:
            raise too_many_rows()
        if self.size > MAX_CELLS or len(cells) > MAX_COLUMNS:
            raise too_many_cells()


class Sheet(NamedTuple):
    """A workbook's sheet. `read(limit)` gives at least its first `limit` filled rows, or all for None."""

    name: str
    hidden: bool
    read: Callable[[int | None], Grid]
