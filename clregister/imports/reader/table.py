"""Reads a file from end to end: cells, headings, values, and then rows."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import quoted

from ._tiers import captions_above, join_lower_tier, lower_upper_tier
from .body import Body, apply_filters, check_widths, describe, original_of, take_body
from .fields import Failure, Field
from .grid import shown
from .headings import Layout, Matcher, Wide
from .mapping import Mapping, Unit
from .model import MONEY_TYPES, Column, ReadError, Row, Table
from .scales import check_scales
from .shapes import Shaper, Source, Unsettled
from .source import read_grids
from .totals import find_totals
from .values import read_constants, read_fields

MAX_ERRORS_PER_COLUMN = 10_000
_ONE = Decimal(1)

_possible_currencies = lru_cache(maxsize=256)(possible_currencies)


def read_table(
    data: bytes,
    filename: str,
    columns: Sequence[Column],
    mapping: Mapping,
    *,
    wide: Wide | None = None,
    lines: str = "",
    shaper: Shaper | None = None,
) -> Table:
    """Read a CSV, xlsx, xls or ods file into rows of typed values, with every error and warning.

    `filename` is only for messages. `wide` is asked about each heading that matches nothing, and may
    claim it as one more column. If the file has the column `lines`, its rows are lines of a statement,
    and none is skipped as a total. `shaper` knows the other layouts that such a file may have.
    Raises ReadError if the file as a whole cannot be read.
    """
    table, shaper = Table(), shaper or Shaper()
    matcher = Matcher(columns, mapping, wide)
    grids = read_grids(data, filename, mapping, matcher, table, shaper)
    parts = [Table(sheet=name) for name in grids] if len(grids) > 1 else [table]
    for part, grid in zip(parts, grids.values(), strict=True):
        if not grid.rows:
            raise ReadError(f"The sheet {quoted(part.sheet)} is empty." if part.sheet else "The file is empty.")
        with suppress(Unsettled):
            _read_sheet(Source(grid, mapping, matcher, part, filename), shaper, wide, lines)
        asked_for = {*mapping.columns, *mapping.constants, *mapping.values}
        _excuse({column.name for column in columns if column.incidental} - asked_for, part)
        for problems in (part.errors, part.warnings):
            problems.sort(key=lambda problem: problem.row or 0)
    if len(parts) > 1:
        _join(parts, table)
    return table


def _read_sheet(source: Source, shaper: Shaper, wide: Wide | None, lines: str) -> None:
    long = shaper.reshape(source)
    grid, mapping, table = source.grid, source.mapping, source.table
    matcher = Matcher(source.matcher.columns, mapping, wide)
    if long:
        header_row, body = long.header_row, long.body
        layout = matcher.lay_out(long.header, header_row, table)
        table.matched = {name: long.matched[name] for name in table.matched}
    else:
        position = matcher.find_header(grid).position
        header_row = grid.numbers[position]
        grid = join_lower_tier(lower_upper_tier(grid, position), position, mapping)
        layout = matcher.lay_out(grid.rows[position], header_row, table, grid.rows[position + 1 :])
        body = take_body(grid, position, layout, table)
        describe(body, layout, table)
        units = {place: body.units[heading] for place, heading in enumerate(layout.headings) if heading in body.units}
        table.source = replace(
            original_of(body, layout, header_row),
            captions=captions_above(source.grid, position) | units,
            tiered=len(grid.rows) < len(source.grid.rows),
        )
    constants = read_constants(layout, mapping, table)
    if layout.places and len(layout.filters) == len(mapping.only):
        _read_records(body, layout, constants, mapping, header_row, table, not long and lines not in layout.places)
    elif not table.errors:
        table.error('No heading matches a field. Name the headings under "columns" in the mapping.', header_row)
    if not body.rows:
        table.warn("The file has headings but no records.", header_row)
    if long:
        # The figures of one row share its date, and so its faults.
        table.errors = list(dict.fromkeys(table.errors))


def _join(parts: list[Table], table: Table) -> None:
    """Make one table of several sheets, in which each row and each problem names its sheet."""
    for part in parts:
        origin = f"On the sheet {quoted(part.sheet or '')}"
        table.rows += [replace(row, origin=origin) for row in part.rows]
        table.errors += [replace(error, message=f"{origin}: {error.message}") for error in part.errors]
        table.warnings += [replace(warning, message=f"{origin}: {warning.message}") for warning in part.warnings]
        table.skipped += part.skipped
        table.headings = list(dict.fromkeys(table.headings + part.headings))
        table.matched, table.samples = part.matched | table.matched, part.samples | table.samples
    if len({part.noted_scale for part in parts} - {None}) > 1:
        table.error("The sheets state different units for their amounts. Give all amounts in one unit.")


def _gaps(body: Body, fields: list[Field], skipped: set[int], table: Table) -> set[int]:
    """The rows that have no observation, such as a holiday's."""
    observed = [field for field in fields if field.column.gaps]
    if not observed:
        return set()
    kept = (index for index in range(len(body.rows)) if index not in skipped and index not in body.broken)
    gaps = [index for index in kept if all(field.results[field.cells[index]] is None for field in observed)]
    if gaps and len(gaps) + len(skipped) == len(body.rows) and observed[0].column.required:
        table.error(
            "No row has a figure here, and at least one is required.", body.numbers[gaps[0]], observed[0].column.name
        )
    elif gaps:
        message = f"Rows with no figure were skipped: {len(gaps):,}, starting with this one."
        table.warn(message, body.numbers[gaps[0]], observed[0].column.name)
    return set(gaps)


def _excuse(names: set[str], table: Table) -> None:
    """Turn the errors in these columns into warnings. The rows stand without the cells that failed."""
    if excused := [error for error in table.errors if error.column in names]:
        table.errors = [error for error in table.errors if error.column not in names]
        table.warnings += [replace(error, message=f"{error.message} It was not read.") for error in excused]
        table.rows = [replace(row, failed=row.failed - names) for row in table.rows]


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
    skipped |= _gaps(body, fields, skipped, table)
    table.skipped += len(skipped)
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
        origin = self.body.origins[index] if self.body.origins else ""
        for name, failure in failures.items():
            del values[name]
            self._report(number, name, failure, origin if self.fields[name].column.gaps else "")
        return Row(number, values, scale, self.missing.union(failures) if failures else self.missing, origin)

    def _other_currencies(self, index: int, code: str) -> dict[str, Failure]:
        """The amounts that are written with the sign of a currency other than the row's."""
        return {
            field.column.name: Failure(f"{quoted(shown(field.cells[index]))} is not in {code}, the row's currency.")
            for field in self.signed
            if (sign := field.signs.get(field.cells[index])) and code not in _possible_currencies(sign)
        }

    def _report(self, number: int, name: str, failure: Failure, origin: str) -> None:
        if not failure.message or (failure.once and (name, failure) in self._asked):
            return
        if failure.once:
            self._asked.add((name, failure))
        self.error_counts[name] += 1
        if self.error_counts[name] <= MAX_ERRORS_PER_COLUMN:
            message = f"{origin}: {failure.message}" if origin else self.fields[name].about(failure.message)
            self.table.error(message, number, name)


def _scaled(value: object, scale: Decimal) -> object:
    if isinstance(value, list):
        return [item * scale for item in value]
    return value * scale if isinstance(value, Decimal) else value
