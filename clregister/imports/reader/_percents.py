"""Percentages that a file gives in another unit, or seems to give as fractions."""

import re
from collections.abc import Iterable
from decimal import Decimal

from clregister.common.spelling.text import quoted, unaccented

from .fields import Field
from .grid import Cell, shown
from .model import Table

_BASIS_POINTS = re.compile(
    r"(?<![a-z])(?:b\.?ps?|p\.?bs?|basis[ _]?p(?:oints?|ts?|unkten?|unten)|(?:points?|puntos?|pontos?|punti)"
    r"[ -](?:de )?bas(?:e|icos?)|б\.? ?п)(?![^\W\d_])|基点|‱"
)
_PER_MILLE = re.compile(r"‰|\b(?:per|pour|por) mil(?:le)?\b|\bpromille\b")
_PERCENT = re.compile(r"%|(?<![a-z])(?:per ?cent|pct)")
# Rates and probabilities of default are often under one percent, and shares seldom are.
_RATE = re.compile("interest|spread|fee|spot|rate|market|pd_percent")
_LOWEST_USUAL_RATE = Decimal("0.25")


def _numbers(value: object) -> list[Decimal]:
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, Decimal)]


def _stated_unit(field: Field) -> tuple[Decimal, str] | None:
    """What the heading's unit must be multiplied by to give the field's, and a sentence that says so."""
    text = unaccented(f"{field.heading} {field.body.units.get(field.heading, '')}")
    if field.column.name.endswith("_bp"):
        in_percent = _PERCENT.search(text) and not _BASIS_POINTS.search(text)
        return (Decimal(100), "The figures are in percent, so 1 was read as 100 basis points.") if in_percent else None
    if not field.column.type.startswith("percent") or "%" in text:
        return None
    if _BASIS_POINTS.search(text):
        return Decimal("0.01"), "The figures are in basis points, so 100 was read as 1%."
    return (Decimal("0.1"), "The figures are per thousand, so 10 was read as 1%.") if _PER_MILLE.search(text) else None


def settle_percents(field: Field, written: Iterable[Cell], table: Table) -> None:
    """Convert the `written` cells from their heading's unit. One with a percent sign of its own is left alone."""
    if unit := _stated_unit(field):
        factor, remark = unit
        bare = [cell for cell in written if "%" not in shown(cell) and _numbers(field.results[cell])]
        for cell in bare:
            converted = [number * factor for number in _numbers(field.results[cell])]
            field.results[cell] = converted if field.column.type.endswith("_list") else converted[0]
        field.warn_first(dict.fromkeys(bare, remark), table)
    elif field.column.type.startswith("percent") and field.column.name.endswith("percent"):
        _warn_of_fractions(field, set(written), table)


def _warn_of_fractions(field: Field, written: set[Cell], table: Table) -> None:
    cells = [cell for cell in field.kept_cells() if cell in written]
    sizes = {cell: size for cell in cells if (size := max(map(abs, _numbers(field.results[cell])), default=Decimal(0)))}
    if not sizes or (largest := max(sizes.values())) > 1 or any("%" in shown(cell) for cell in sizes):
        return
    if _RATE.search(field.column.name) and largest >= _LOWEST_USUAL_RATE:
        return
    cell, size = next(iter(sizes.items()))
    message = (
        f"The figures look like fractions, but were read as percent: {quoted(shown(cell))} gives {size:f}%. "
        f"If {(size * 100).normalize():f}% is meant, multiply the column by 100 or format it as a percentage."
    )
    field.warn_first({cell: message}, table)
