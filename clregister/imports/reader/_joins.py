"""A field that the mapping makes from several columns, such as a reference from a name and a date."""

import hashlib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from .body import Body
from .fields import Field
from .grid import ERROR_CODES, Cell, Fault, error_cell, shown
from .headings import Layout

_LONGEST_REFERENCE = 100


def join_cells(body: Body, places: Sequence[int], column_type: str) -> list[Cell]:
    """Each row's cells at these places as one. A faulty part makes the whole faulty."""
    joined: list[Cell] = []
    for cells in zip(*map(body.column, places), strict=True):
        texts = [text for cell in cells if (text := shown(cell))]
        faults = [cell for cell in cells if isinstance(cell, Fault)]
        faults += [error_cell(text) for text in texts if text in ERROR_CODES]
        separator = "-" if column_type == "date" and "".join(texts).isdecimal() else " "
        joined.append(faults[0] if faults else separator.join(texts))
    return joined


def respell_joins(fields: Sequence[Field], layout: Layout) -> None:
    """Write the dates and amounts in joined text in one way, so that it is the same however the file was saved."""
    typed = {
        layout.places[field.column.name]: field
        for field in fields
        if field.column.type in ("date", "money") and field.column.name not in layout.joins
    }
    for field in fields:
        if field.column.name not in layout.joins or field.column.type != "text":
            continue
        parts = [_spellings(field.body, place, typed.get(place)) for place in layout.joins[field.column.name]]
        for cell, texts in zip(field.cells, zip(*parts, strict=True), strict=True):
            if cell and field.results[cell] == cell:
                text = " ".join(filter(None, texts))
                field.results[cell] = _shortened(text) if field.column.name == "reference" else text


def _spellings(body: Body, place: int, field: Field | None) -> list[str]:
    def spell(cell: Cell) -> str:
        value = field.results.get(cell, cell) if field else cell
        if isinstance(value, Decimal):
            return f"{value.normalize():f}"
        return value.isoformat() if isinstance(value, date) else "" if value is None else shown(cell)

    return list(map(spell, body.column(place)))


def _shortened(reference: str) -> str:
    if len(reference) <= _LONGEST_REFERENCE:
        return reference
    digest = hashlib.sha256(reference.casefold().encode()).hexdigest()[:10]
    return f"{reference[: _LONGEST_REFERENCE - len(digest) - 1].rstrip()} {digest}"
