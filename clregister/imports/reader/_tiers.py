"""Headings on two rows, such as "Balance" over "Opening" and "Closing"."""

import re
from dataclasses import replace
from datetime import date

from .grid import Cell, Grid, is_filled, shown
from .headings import key
from .mapping import Mapping
from .units import is_unit

_YEAR = re.compile(r"(?:19|20)\d\d")
_FULL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}-\d\d-\d\d")


def _texts(row: list[Cell]) -> dict[int, str]:
    return {place: shown(cell) for place, cell in enumerate(row) if is_filled(cell)}


def _is_heading(cell: Cell) -> bool:
    text = shown(cell)
    return isinstance(cell, date) or bool(
        re.search(r"[^\W\d_]|^%$", text) or _YEAR.fullmatch(text) or _FULL_DATE.fullmatch(text)
    )


def _owner(place: int, upper: dict[int, str]) -> int:
    """The place of the heading that spans a column."""
    return max((start for start in upper if start <= place), default=-1)


def _with_header(grid: Grid, position: int, headings: dict[int, str], dropped: int | None) -> Grid:
    header: list[Cell] = [headings.get(place, "") for place in range(max(len(grid.rows[position]), max(headings) + 1))]
    rows, numbers = list(grid.rows), list(grid.numbers)
    rows[position] = header
    if dropped is not None:
        del rows[dropped], numbers[dropped]
    return replace(grid, rows=rows, numbers=numbers)


def join_lower_tier(grid: Grid, position: int, mapping: Mapping) -> Grid:
    """Join the row under the headings to them, if it only divides some of them into several columns.

    A mapping that names a divided heading was written for the upper row alone, which then stands.
    """
    if position + 2 >= len(grid.rows) or len(grid.rows[position]) > 500:
        return grid
    upper, lower = _texts(grid.rows[position]), _texts(grid.rows[position + 1])
    divided = {_owner(place, upper) for place in lower if place not in upper}
    if not divided or not divided <= lower.keys() or min(upper, default=0) in lower:
        return grid
    if not all(_is_heading(grid.rows[position + 1][place]) for place in lower):
        return grid
    joined = {place: f"{upper[_owner(place, upper)]} {text}" for place, text in lower.items()}
    if all(map(is_unit, lower.values())):
        # It stays as the row of units, and only names the columns that had no heading.
        return _with_header(grid, position, joined | upper, None)
    named = {key(heading) for name in mapping.columns for heading in mapping.headings_of(name)}
    if named & {key(upper[place]) for place in lower if place in upper}:
        return grid
    if all(_owner(place, upper) in divided or is_unit(text) for place, text in lower.items()):
        return _with_header(grid, position, upper | joined, position + 1)
    return grid


def _upper_tier(grid: Grid, position: int) -> dict[int, str]:
    """The row just above the headings, unless it is a title."""
    if position == 0 or grid.numbers[position - 1] != grid.numbers[position] - 1 or len(grid.rows[position]) > 500:
        return {}
    upper, first = _texts(grid.rows[position - 1]), min(_texts(grid.rows[position]), default=0)
    return upper if len(upper) > 1 or min(upper, default=0) > first else {}


def lower_upper_tier(grid: Grid, position: int) -> Grid:
    """Take a heading that is merged down over both rows for its column's heading."""
    upper, lower = _upper_tier(grid, position), _texts(grid.rows[position])
    number = grid.numbers[position]
    merged = {merge.column for merge in grid.merges if (merge.first, merge.last) == (number - 1, number)}
    lent = {place: text for place, text in upper.items() if place in merged and place not in lower}
    return _with_header(grid, position, lower | lent, None) if lent else grid


def captions_above(grid: Grid, position: int) -> dict[int, str]:
    """What the row above the headings says of each column, such as "In shillings"."""
    upper = _upper_tier(grid, position)
    return {place: upper[start] for place in _texts(grid.rows[position]) if (start := _owner(place, upper)) >= 0}
