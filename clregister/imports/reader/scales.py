"""Notices a file that gives its amounts in thousands or millions, and makes the mapping say so."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import quoted

from .body import Body
from .fields import Field
from .grid import Shortened
from .headings import Layout
from .mapping import Mapping, Unit, parse_unit
from .model import MONEY_TYPES, Table
from .units import is_currency, stated_scale


class Note(NamedTuple):
    row: int | None
    text: str
    scale: int


def _check_heading_currencies(fields: list[Field], units: Iterable[Unit], row: int, table: Table) -> None:
    """Warn of a heading such as "Balance (USD)" over rows in other currencies."""
    codes = {unit.code for unit in units}
    for field in fields:
        named = re.search(r"(?:\(|[ _])([A-Za-z]{3}|[A-Za-z]{0,3}[$€£¥])\)?$", field.heading)
        if not named or not is_currency(named[1].lower()):
            continue
        if others := sorted(codes - possible_currencies(named[1])):
            table.warn(
                f"The heading {quoted(field.heading)} names a currency, but each amount was assumed to be "
                f"in its row's currency, such as {others[0]}.",
                row,
                field.column.name,
            )


def check_scales(
    body: Body,
    layout: Layout,
    fields: list[Field],
    units: set[Unit],
    mapping: Mapping,
    row: int,
    table: Table,
) -> None:
    """Report amounts that may not be in the unit they were read in. `units` are the rows' currencies."""
    money = [field for field in fields if field.column.type in MONEY_TYPES]
    if not money or "currency" in layout.failed:
        return
    _check_heading_currencies(money, units, row, table)
    has_currency = "currency" in layout.places or "currency" in mapping.constants
    if not has_currency and any(parse_unit(unit).scale not in (None, 1) for unit in mapping.currencies.values()):
        table.error('The scales in the mapping\'s "currencies" cannot apply: the rows have no currency.', row)
    notes, needed = _notes(body, money, row, table)
    if not notes:
        return
    if needed == {1}:
        _check_held_in_full(notes[0], units, table)
        return
    note = notes[0]._replace(scale=max(needed, default=notes[0].scale))
    table.noted_scale = note.scale
    says = f"{quoted(note.text)} suggests that amounts are in units of {note.scale:,}"
    if len(needed) > 1:
        table.error(f"{says}, but not in every column that is read. Give all amounts in one unit.", note.row)
    elif "currency" not in layout.columns:
        table.stated_scale = note.scale
        table.warn(f"{says}. They were read as they stand, not multiplied.", note.row)
    elif not has_currency:
        table.error(f'{says}. Give the rows a currency, and its scale under "currencies" in the mapping.', note.row)
    elif unanswered := sorted({unit.code for unit in units if unit.scale is None}):
        code = unanswered[0]
        table.error(
            f'{says}. Give the scale of {", ".join(unanswered)} under "currencies" in the mapping: '
            f'{{"{code}": "{note.scale} {code}"}} multiplies them, '
            f'and {{"{code}": "1 {code}"}} takes them as they stand.',
            note.row,
        )


def _shown_scale(field: Field) -> int | None:
    """The unit in which the column's number format shows amounts that are held in full. None if its cells differ."""
    if Shortened not in set(map(type, field.cells)):
        return 1
    amounts = (cell for _, cell in field.kept() if isinstance(value := field.results[cell], Decimal) and value)
    scales = {cell.scale if isinstance(cell, Shortened) else 1 for cell in amounts} or {1}
    return scales.pop() if len(scales) == 1 else None


def _notes(body: Body, money: list[Field], header_row: int, table: Table) -> tuple[list[Note], set[int]]:
    """What states a scale, headings first, and the scales that the money columns' cells would need."""
    general = [*body.notes, (None, table.sheet or "")]
    general += [(None, v) for h, vs in table.samples.items() if re.fullmatch("(?i)units?|scale", h) for v in vs]
    notes = [Note(row, text, scale) for row, text in general if (scale := stated_scale(text))]
    headed, needed = [], set()
    for field in money:
        heading = f"{field.heading} {body.units.get(field.heading, '')}".strip()
        if scale := stated_scale(heading):
            headed.append(Note(header_row, heading, scale))
        scale = scale or (notes[0].scale if notes else 1)
        shown = _shown_scale(field) if scale > 1 else 1
        if shown == 1 and scale > 1 and not any(field.results.values()):
            continue
        needed |= {max(scale // shown, 1)} if shown else {1, scale}
    return headed + notes, needed


def _check_held_in_full(note: Note, units: set[Unit], table: Table) -> None:
    says = f"{quoted(note.text)} describes how the amounts are shown, but the cells hold them in full"
    if again := sorted(unit.code for unit in units if unit.scale == note.scale):
        table.error(f'{says}. Take the scale of {again[0]} out of "currencies" in the mapping.', note.row)
    else:
        table.warn(f"{says}. They were not multiplied.", note.row)
