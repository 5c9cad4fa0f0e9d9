"""One field's cells on their way to becoming values. Each distinct cell is worked out once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from clregister.common.spelling import SpellingError
from clregister.common.spelling.text import DASHES, quoted, tidy

from .body import Body
from .grid import ERROR_CODES, Cell, Fault, error_cell, shown
from .headings import key
from .model import Column, Table

BLANKS = frozenset({"n/a", "na", "n.a.", "n.a", "n/d", "n.d.", "null", "none", "..", "...", "…"}) | {
    "not available",
    "not applicable",
}
# How statistics mark a missing observation.
GAPS = frozenset({".", ":", "nd", "nc", "n.c.", "n/e", "s/d", "s.d.", "no data"})


@dataclass(frozen=True, slots=True)
class Failure:
    """Why a cell has no value. With `once`, one error stands for every cell that shares this failure."""

    message: str
    once: bool = False


@dataclass
class Field:
    """A column of the file. `pending` holds its distinct cells, tidied, until they move to `results`."""

    column: Column
    heading: str
    cells: list[Cell]
    body: Body
    pending: dict[Cell, Cell] = field(default_factory=dict)
    results: dict[Cell, object] = field(default_factory=dict)
    # The currency signs written beside amounts.
    signs: dict[Cell, str] = field(default_factory=dict)

    def prepare(self, replacements: dict[str, object]) -> None:
        """Settle the cells that need no parsing: replaced, blank or faulty."""
        loosely = {text.casefold(): value for text, value in replacements.items()}
        is_text = self.column.type == "text"
        # A dash is a loss of nil, but no rate at all.
        blanks = (BLANKS | GAPS | (set() if self.column.type == "money" else DASHES)) if self.column.gaps else BLANKS
        for cell in dict.fromkeys(self.cells):
            content = tidy(cell) if isinstance(cell, str) else cell
            if replacements and (text := shown(cell)).casefold() in loosely:
                self.results[cell] = replacements.get(text, loosely[text.casefold()])
            elif isinstance(content, Fault):
                self.results[cell] = Failure(content.reason)
            elif not isinstance(content, str):
                self.pending[cell] = content
            elif not content or (not is_text and content.lower() in blanks):
                self.results[cell] = None
            elif content in ERROR_CODES:
                self.results[cell] = Failure(error_cell(content).reason)
            else:
                self.pending[cell] = content

    def convert(self, read: Callable[[Cell], object]) -> None:
        """Give every pending cell its value, or the reason why it has none."""
        for cell, content in self.pending.items():
            try:
                self.results[cell] = read(content)
            except SpellingError as error:
                self.results[cell] = Failure(str(error))
        self.pending = {}

    def kept(self) -> Iterator[tuple[int, Cell]]:
        """The row numbers and cells of the rows that are to be imported."""
        body = self.body
        for index, cell in enumerate(self.cells):
            if index not in body.left_out and index not in body.broken:
                yield body.numbers[index], cell

    def kept_cells(self) -> dict[Cell, None]:
        """The distinct cells of those rows, in order."""
        whole = not self.body.left_out and not self.body.broken
        return dict.fromkeys(self.cells if whole else (cell for _, cell in self.kept()))

    def about(self, message: str) -> str:
        """A message that also names the file's heading, if that is not the field's own name."""
        return message if key(self.heading) == key(self.column.name) else f"Under {quoted(self.heading)}: {message}"

    def warn_first(self, cells: dict[Cell, str], table: Table) -> None:
        """Give the warning for the first of these cells that is imported."""
        if cells and (found := next(((n, cell) for n, cell in self.kept() if cell in cells), None)):
            table.warn(self.about(cells[found[1]]), found[0], self.column.name)
