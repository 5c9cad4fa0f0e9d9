"""Reads a file from end to end: cells, headings, values, and then rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import quoted

from .body import Body, apply_filters, check_widths, take_body
from .fields import Failure, Field
from .grid import shown
from .headings import Layout, Matcher, Wide
from .mapping import Mapping, Unit
from .model import MONEY_TYPES, Column, Original, ReadError, Row, Table
from .scales import check_scales
from .source import read_grid
from .totals import find_totals
from .values import read_constants, read_fields

MAX_ERRORS_PER_COLUMN = 10_000
_ONE = Decimal(1)
_SAMPLES = 5

_possible_currencies = lru_cache(maxsize=256)(possible_currencies)


def read_table(
    data: bytes,
    filename: str,
    columns: Sequence[Column],
    mapping: Mapping,
    *,
    wide: Wide | None = None,
    lines: str = "",
) -> Table:
    """Read a CSV, xlsx, xls or ods file into rows of typed values, with every error and warning.

    `filename` is only for messages. `wide` is asked about each heading that matches nothing, and may
    claim it as one more column. If the file has the column `lines`, its rows are lines of a statement,
    and none is skipped as a total.
    Raises ReadError if the file as a whole cannot be read.
    """
    table = Table()
    matcher = Matcher(columns, mapping, wide)
    grid = read_grid(data, filename, mapping, matcher, table)
    if not grid.rows:
        raise ReadError(f"The sheet {quoted(table.sheet)} is empty." if table.sheet else "The file is empty.")
    position = matcher.find_header(grid).position
    header_row = grid.numbers[position]
    layout = matcher.lay_out(grid.rows[position], header_row, table, grid.rows[position + 1 :])
    body = take_body(grid, position, layout, table)
    _describe(body, layout, table)
    table.source = _source(body, layout, header_row)
    constants = read_constants(layout, mapping, table)
    if layout.places and len(layout.filters) == len(mapping.only):
        _read_records(body, layout, constants, mapping, header_row, table, lines not in layout.places)
    elif not table.errors:
        table.error('No heading matches a field. Name the headings under "columns" in the mapping.', header_row)
    if not body.rows:
        table.warn("The file has headings but no records.", header_row)
    asked_for = {*mapping.columns, *mapping.constants, *mapping.values}
    _excuse({column.name for column in columns if column.incidental} - asked_for, table)
    for problems in (table.errors, table.warnings):
        problems.sort(key=lambda problem: problem.row or 0)
    return table


def _excuse(names: set[str], table: Table) -> None:
    """Turn the errors in these columns into warnings. The rows stand without the cells that failed."""
    if excused := [error for error in table.errors if error.column in names]:
        table.errors = [error for error in table.errors if error.column not in names]
        table.warnings += [replace(error, message=f"{error.message} It was not read.") for error in excused]
        table.rows = [replace(row, failed=row.failed - names) for row in table.rows]


def _describe(body: Body, layout: Layout, table: Table) -> None:
    """List the headings, each with its first few distinct values."""
    table.headings = [heading for heading in layout.headings if heading]
    top = body.rows[:200]
    for place, heading in enumerate(layout.headings):
        if heading and heading not in table.samples:
            texts = (shown(cell)[:200] for cell in dict.fromkeys(row[place] for row in top if place < len(row)))
            table.samples[heading] = list(dict.fromkeys(filter(None, texts)))[:_SAMPLES]


def _source(body: Body, layout: Layout, header_row: int) -> Original:
    @lru_cache(maxsize=64)
    def texts(place: int) -> list[str]:
        cells = body.column(place)
        return list(map({cell: shown(cell) for cell in set(cells)}.__getitem__, cells))

    places = {name: layout.joins.get(name, [place]) for name, place in layout.places.items()}
    notes = [text for _number, text in body.notes]
    return Original(header_row, layout.headings, places, notes, body.numbers, body.left_out, texts)


def _read_records(
    body: Body,
    layout: Layout,
    constants: dict[str, object],
    mapping: Mapping,
    header_row: int,
    table: Table,
    totals: bool,
) -> None:
    apply_filters(body, layout, mapping, table)
    check_widths(body, layout, table)
    fields = read_fields(body, layout, mapping, table)
    skipped = body.left_out | (find_totals(body, fields, table) if totals else set())
    table.skipped = len(skipped)
    builder = _Builder(body, layout, fields, constants, table)
    columns = [list(map(field.results.__getitem__, field.cells)) for field in fields]
    for index, values in enumerate(zip(*columns, strict=True)):
        if index not in skipped:
            table.rows.append(builder.row(index, values))
    for name, count in builder.error_counts.items():
        if count > MAX_ERRORS_PER_COLUMN:
            table.error(f"{count - MAX_ERRORS_PER_COLUMN:,} more errors in this column are not listed.", None, name)
    check_scales(body, layout, fields, builder.units, mapping, header_row, table)
    if hidden := [row.number for row in table.rows if row.number in body.grid.hidden_rows]:
        table.warn(f"Hidden rows were read like the rest: {len(hidden):,}, starting with this one.", hidden[0])


class _Builder:
    """Puts a row's values together, applies its currency's scale, and reports the cells that failed."""

    def __init__(
        self, body: Body, layout: Layout, fields: list[Field], constants: dict[str, object], table: Table
    ) -> None:
        self.body, self.constants, self.table = body, constants, table
        self.fields = {field.column.name: field for field in fields}
        self.names = list(self.fields)
        self.missing = frozenset(layout.failed)
        self.faulty = [name for name, f in self.fields.items() if Failure in set(map(type, f.results.values()))]
        self.signed = [field for field in fields if field.signs and field.column.type in MONEY_TYPES]
        present = [layout.columns[name] for name in (*self.names, *constants)]
        self.money = [column.name for column in present if column.type in MONEY_TYPES]
        self.lists = [column.name for column in present if column.type.endswith("_list")]
        self.currencies = [column.name for column in present if column.type == "currency"]
        self.units: set[Unit] = set()
        self.error_counts: Counter[str] = Counter()
        self._asked: set[tuple[str, Failure]] = set()

    def row(self, index: int, cells: tuple[object, ...]) -> Row:
        number = self.body.numbers[index]
        if index in self.body.broken:
            return Row(number, {}, _ONE, self.missing.union(self.names, self.constants))
        values = dict(zip(self.names, cells, strict=True))
        values.update(self.constants)
        failures = {name: value for name in self.faulty if isinstance(value := values[name], Failure)}
        scale = _ONE
        for name in self.currencies:
            if isinstance(unit := values[name], Unit):
                values[name] = unit.code
                if name == "currency":
                    self.units.add(unit)
                    scale = unit.scale or _ONE
                    failures |= self._other_currencies(index, unit.code)
                elif unit.scale not in (None, _ONE) and name in self.fields and not self.money:
                    failures[name] = Failure(f"Only the currency column can take a scale, here {unit.scale}.")
        for name in self.lists:
            if isinstance(items := values[name], list):
                values[name] = list(items)
        if scale != _ONE:
            for name in self.money:
                values[name] = _scaled(values[name], scale)
        for name, failure in failures.items():
            del values[name]
            self._report(number, name, failure)
        return Row(number, values, scale, self.missing.union(failures) if failures else self.missing)

    def _other_currencies(self, index: int, code: str) -> dict[str, Failure]:
        """The amounts that are written with the sign of a currency other than the row's."""
        return {
            field.column.name: Failure(f"{quoted(shown(field.cells[index]))} is not in {code}, the row's currency.")
            for field in self.signed
            if (sign := field.signs.get(field.cells[index])) and code not in _possible_currencies(sign)
        }

    def _report(self, number: int, name: str, failure: Failure) -> None:
        if not failure.message or (failure.once and (name, failure) in self._asked):
            return
        if failure.once:
            self._asked.add((name, failure))
        self.error_counts[name] += 1
        if self.error_counts[name] <= MAX_ERRORS_PER_COLUMN:
            self.table.error(self.fields[name].about(failure.message), number, name)


def _scaled(value: object, scale: Decimal) -> object:
    if isinstance(value, list):
        return [item * scale for item in value]
    return value * scale if isinstance(value, Decimal) else value
