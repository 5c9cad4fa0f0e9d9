"""Turns each matched column into values of its type, and reads the values that the mapping supplies."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial

from clregister.common.spelling import SpellingError, parse_currency, parse_date, parse_number
from clregister.common.spelling.numbers import from_float
from clregister.common.spelling.text import DASHES, quoted, tidy, unaccented

from .body import Body
from .dated import read_dates
from .fields import Failure, Field
from .grid import Cell, shown
from .headings import Layout
from .mapping import Mapping, Unit, parse_unit
from .model import MONEY_TYPES, NUMERIC_TYPES, Column, Table
from .numeric import numerals, read_numbers, shaped

_YES = (
    "yes",
    "y",
    "true",
    "t",
    "1",
    "x",
    "✓",
    "oui",
    "vrai",
    "si",
    "sim",
    "verdadero",
    "verdadeiro",
    "ja",
    "wahr",
)
_NO = ("no", "n", "false", "f", "0", "non", "faux", "nao", "falso", "nein", "falsch")
_BOOLEANS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CUT_SHORT = re.compile(r"\d[.,]\d+E\+\d\d")


def _text(cell: Cell) -> str:
    if isinstance(cell, float) and not abs(cell) < 2**53:
        raise SpellingError(f"{quoted(shown(cell))} has lost digits by being stored as a number. Enter it as text.")
    return cell if isinstance(cell, str) else shown(cell)


def _boolean(cell: Cell) -> bool | None:
    text = shown(cell)
    if text not in DASHES and unaccented(text) not in _BOOLEANS:
        raise SpellingError(f"{quoted(text)} is neither yes nor no.")
    return _BOOLEANS.get(unaccented(text))


def _units(mapping: Mapping) -> dict[str, Unit]:
    return {tidy(code).casefold(): parse_unit(unit) for code, unit in mapping.currencies.items()}


def _currency(cell: Cell, units: dict[str, Unit]) -> Unit | None:
    text = shown(cell)
    if text.casefold() in units:
        return units[text.casefold()]
    if text in DASHES:
        return None
    try:
        code = parse_currency(text)
    except SpellingError as error:
        raise SpellingError(f'{error} Or say what it means under "currencies" in the mapping.') from None
    # A scale given for USD holds for US$ too.
    unit = units.get(code.casefold())
    return unit if unit and unit.code == code else Unit(code)


def supplied_value(value: object, column: Column, mapping: Mapping) -> object:
    """A constant or a replacement. It is read like a form field, whatever the file's own formats are."""
    kind = column.type
    if value is None or (isinstance(value, str) and not tidy(value)):
        return None
    if kind.endswith("_list"):
        items = value if isinstance(value, list) else value.split(";") if isinstance(value, str) else [value]
        return [_supplied_number(item, kind) for item in items]
    if isinstance(value, list):
        raise SpellingError("It takes one value, not a list.")
    text = shown(value if isinstance(value, float) else str(value))
    if kind in NUMERIC_TYPES:
        return shaped([_supplied_number(value, kind)], kind, text)
    if kind == "currency":
        return _currency(text, _units(mapping))
    return parse_date(text) if kind == "date" else _boolean(text) if kind == "boolean" else text


def _supplied_number(value: object, kind: str) -> Decimal:
    if isinstance(value, float):
        return from_float(value)
    numerals(tidy(str(value)), kind.removesuffix("_list"))
    return parse_number(str(value), money=kind in MONEY_TYPES)


def read_constants(layout: Layout, mapping: Mapping, table: Table) -> dict[str, object]:
    constants = {}
    for name, value in mapping.constants.items():
        if name in layout.columns:
            try:
                constants[name] = supplied_value(value, layout.columns[name], mapping)
            except SpellingError as error:
                table.error(f"The mapping's constant for {name} is wrong: {error}", None, name)
                layout.failed.add(name)
    return constants


def _replacements(column: Column, mapping: Mapping, table: Table) -> dict[str, object]:
    replacements = {}
    for text, value in mapping.values.get(column.name, {}).items():
        try:
            replacements[tidy(text)] = supplied_value(value, column, mapping)
        except SpellingError as error:
            table.error(f"The mapping's replacement for {quoted(text)} is wrong: {error}", None, column.name)
            replacements[tidy(text)] = Failure("")
    return replacements


def read_fields(body: Body, layout: Layout, mapping: Mapping, table: Table) -> list[Field]:
    """Every matched column, with a value or a failure for each of its distinct cells."""
    fields = []
    for name, place in layout.places.items():
        column = layout.columns[name]
        cells = body.column(place, amounts=column.type in MONEY_TYPES)
        for index in body.broken:
            cells[index] = ""
        field = Field(column, layout.headings[place], cells, body)
        field.prepare(_replacements(column, mapping, table))
        fields.append(field)

    def others() -> Iterator[str]:
        unread = set(range(len(layout.headings))) - set(layout.places.values())
        unread |= {layout.places[f.column.name] for f in fields if f.column.incidental and f.column.type == "text"}
        rows = (row for index, row in enumerate(body.rows) if index not in body.broken)
        yield from {c.strip() for row in rows for p, c in enumerate(row) if p in unread and isinstance(c, str)}

    dates = [field for field in fields if field.column.type == "date"]
    written = [cell for field in dates for cell in field.pending.values() if not isinstance(cell, date)]
    iso_dates = bool(written) and all(_ISO_DATE.match(shown(cell)) for cell in written)
    read_dates(dates, mapping.date_order, others, table)
    read_numbers([f for f in fields if f.column.type in NUMERIC_TYPES], mapping.decimal, others, iso_dates, table)
    for field in fields:
        if field.column.type == "text":
            cut = (c for c in field.pending if isinstance(c, str) and "E+" in c and _CUT_SHORT.fullmatch(c))
            field.warn_first({c: f"{quoted(c)} looks like a code that a spreadsheet has rounded." for c in cut}, table)
            field.convert(_text)
        elif field.column.type == "boolean":
            field.convert(_boolean)
        elif field.column.type == "currency":
            field.convert(partial(_currency, units=_units(mapping)))
    return fields
