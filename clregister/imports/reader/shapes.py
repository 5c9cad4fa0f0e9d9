"""The step between a file's cells and its records, in which a kind of import may lay the table out afresh."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from .body import Body
from .grid import Cell, Grid
from .headings import Layout, Matcher
from .mapping import Mapping
from .model import Table


class Unsettled(Exception):
    """The table has an error that says what the mapping must settle before any row can be read."""


@dataclass
class Source:
    """A sheet as the file has it. A shaper may alter its `grid` and `mapping`."""

    grid: Grid
    mapping: Mapping
    matcher: Matcher
    table: Table
    filename: str = ""

    def layout_at(self, position: int) -> Layout:
        """How the fields would match if this row were the headings. Nothing is reported."""
        rows = self.grid.rows
        return self.matcher.lay_out(rows[position], self.grid.numbers[position], Table(), rows[position + 1 :])

    @cached_property
    def position(self) -> int:
        return self.matcher.find_header(self.grid).position

    @cached_property
    def layout(self) -> Layout:
        """The match when the sheet is read as it stands."""
        return self.layout_at(self.position)

    def gives(self, *names: str) -> bool:
        """Whether the sheet as it stands, or the mapping, supplies all these fields."""
        given = {*self.layout.places, *self.mapping.constants}
        return all(name in given or self.mapping.columns.get(name) for name in names)

    def column(self, place: int) -> list[Cell]:
        return [row[place] if place < len(row) else "" for row in self.grid.rows[self.position + 1 :]]

    def take_column(self, name: str, heading: str) -> None:
        self.mapping = replace(self.mapping, columns=self.mapping.columns | {name: heading})


class Long(NamedTuple):
    """A table with a row for each figure, headed by our fields. Its rows keep their numbers in the file."""

    header: list[Cell]
    header_row: int
    body: Body
    # Where in the file each field came from.
    matched: dict[str, str]


class Shaper:
    """Knows the other layouts of one kind of file. This one knows none."""

    def sheets(self, tops: dict[str, Source]) -> list[str]:
        """Given the first rows of each visible sheet, those to read. With none, the reader chooses one."""
        return []

    def reshape(self, source: Source) -> Long | None:
        """The long table, or None if the source is to be read as it then stands."""
        return None
