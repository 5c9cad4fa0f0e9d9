"""Dated figures in any layout, melted into a list of points that remember their row and column in the file."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from clregister.common.dates import add_months, is_month_end
from clregister.common.spelling import SpellingError, parse_date
from clregister.common.spelling.periods import scan_period, split_year_end
from clregister.common.spelling.text import quoted, tidy

from ._outline import DATE_HEADINGS, Outline, heading_key, holds_figures, is_missing
from .body import Body, apply_filters, check_widths, describe, original_of, take_body
from .grid import MAX_ROWS, Cell, column_letters, shown, too_many_rows
from .headings import key, listing, words
from .shapes import Long, Source, Unsettled

AREA_HEADINGS = ("countryname", "country", "referencearea", "refarea", "economy", "pays", "pais", "countrycode", "iso")
_VALUE_HEADINGS: tuple[str, ...] = (
    "obsvalue",
    "value",
    "observation",
    "observationvalue",
    "valor",
    "valeur",
    "cotacaovenda",
)
_VALUE_HEADINGS += ("valore", "wert", "waarde", "nilai", "значение")
# Columns that describe one figure, and do not tell series apart.
_REMARKS = re.compile(r"^obs|status|comment|note|flag|decimal|estimatesstart|^cotacao|^paridade")
_FREQUENCIES = {12: "Annual", 6: "Half-yearly", 3: "Quarterly", 1: "Monthly"}


class Point(NamedTuple):
    """One figure. `line` is its index among the body's rows, and `place` its column."""

    line: int
    place: int
    when: Cell
    cell: Cell


# What a point has under one heading.
Facet = Callable[[Point], str]


class Panel:
    """`facets` are the headings that describe the points. With a column for each series, `series` is one of them."""

    def __init__(self, source: Source, outline: Outline, value: str) -> None:
        self.source, self.table, self.value = source, source.table, value
        self.row, self.layout = source.grid.numbers[outline.position], source.layout_at(outline.position)
        self.headings, self._outline = self.layout.headings, outline
        self.body = self._take_body()
        self.places = outline.across or self._value_places()
        self.facets: dict[str, Facet] = {}
        self.series = ""
        self.used: set[str] = set()
        self.months: dict[Cell, int] = {}
        self._add_facets()
        self.points: list[Point] = []

    def _take_body(self) -> Body:
        table, known = self.table, len(self.table.warnings)
        if not self.headings[0]:
            self.headings[0] = "Series" if self._outline.across else "Date" if self._outline.down == 0 else ""
        body = take_body(self.source.grid, self._outline.position, self.layout, table)
        # Publishers describe their series above the headings.
        table.warnings[known:] = [warning for warning in table.warnings[known:] if (warning.row or 0) > self.row]
        describe(body, self.layout, table)
        apply_filters(body, self.layout, self.source.mapping, table)
        check_widths(body, self.layout, table)
        if self._outline.down is not None:
            texts = [shown(cell) for cell in body.column(self._outline.down)]
            dated = [line for line, text in enumerate(texts) if re.search(r"\d", text)] or [0]
            for line in (*range(dated[0]), *range(dated[-1] + 1, len(texts))):
                if texts[line]:
                    body.left_out.add(line)
                    table.warn(f"This row has no date, and was skipped: {quoted(texts[line])}.", body.numbers[line])
        return body

    def _value_places(self) -> list[int]:
        keys = [heading_key(heading) for heading in self.headings]
        if self.value in self.layout.places:
            return [self.layout.places[self.value]]
        if named := [keys.index(name) for name in _VALUE_HEADINGS if name in keys]:
            return named[:1]
        taken = {self._outline.down, *self.layout.places.values(), *self.layout.filters.values()}
        return [
            place
            for place, heading in enumerate(self.headings)
            if heading and place not in taken and keys[place] not in DATE_HEADINGS
            if words(heading)[-1:] not in (["code"], ["id"]) and holds_figures(self.body.column(place))
        ]

    def _add_facets(self) -> None:
        def under(place: int) -> Facet:
            cells = self.body.column(place)
            return lambda point: shown(cells[point.line])

        for place, heading in enumerate(self.headings):
            if heading and place not in self.places and place != self._outline.down:
                self.facets.setdefault(heading, under(place))
        if not self._outline.across and any(heading_key(self.headings[p]) not in _VALUE_HEADINGS for p in self.places):
            self.series = "Column" if self.find("series") else "Series"
            self.facets[self.series] = lambda point: self.headings[point.place]
        if not self.find("frequency", "freq"):
            self.facets["Frequency"] = lambda point: _FREQUENCIES.get(self.months.get(self._written(point), 0), "")

    def _written(self, point: Point) -> Cell:
        return self.headings[point.place] if self._outline.across else self._dates[point.line]

    def _days(self, written: Iterable[Cell]) -> dict[Cell, Cell]:
        """A period stands for its last day. A date stays as it is written, to be read with the others."""
        texts = {cell: shown(cell) for cell in written}
        periods = {cell: period for cell, text in texts.items() if (period := scan_period(text))}
        years = {cell: year for cell, text in texts.items() if (year := split_year_end(text))}
        # 2011-12 is a month, unless the dates beside it are financial years too.
        if years.keys() <= periods.keys() and (len(years) < 2 or len(years) < len(periods)):
            years = {}
        self.months = {cell: period.months for cell, period in periods.items()} | dict.fromkeys(years, 12)
        days: dict[Cell, Cell] = {cell: periods[cell].last_day if cell in periods else cell for cell in texts}
        if years:
            end = self._year_end(texts[next(iter(years))])
            roll = 31 if is_month_end(end) else None
            days |= {cell: add_months(end, 12 * (year - end.year), roll) for cell, year in years.items()}
        return days

    def _year_end(self, example: str) -> date:
        try:
            end = parse_date(str(self.source.mapping.constants.get("date", "")))
        except SpellingError:
            message = f'{quoted(example)} is a financial year. Set the constant "date" to any one year\'s last day.'
            raise self.stop(message, "date") from None
        self.drop_constants("date")
        return end

    def melt(self) -> None:
        """Make a point of each figure in the rows and columns that the mapping's `only` keeps."""
        import pandas as pd

        body, down = self.body, self._outline.down
        lines = [line for line in range(len(body.rows)) if line not in body.left_out and line not in body.broken]
        self._dates = [] if down is None else body.column(down)
        days = self._days({self.headings[p] for p in self.places} if down is None else {self._dates[n] for n in lines})
        wide = pd.DataFrame({place: body.column(place, amounts=True) for place in self.places}, dtype=object)
        long = wide.iloc[lines].melt(var_name="place", value_name="cell", ignore_index=False).sort_index(kind="stable")
        missing = long["cell"].isin([cell for cell in set(long["cell"]) if is_missing(cell)])
        for line, place, cell in long[~missing].itertuples(name=None):
            written = self.headings[place] if down is None else self._dates[line]
            self.points.append(Point(int(line), int(place), days[written], cell))
        if missing.any():
            first = body.numbers[long.index[missing][0]]
            self.table.warn(f"Cells with no figure were skipped: {missing.sum():,}, starting in this row.", first)
        self._apply_other_filters()

    def _apply_other_filters(self) -> None:
        for heading, given in self.source.mapping.only.items():
            if heading in self.layout.filters:
                continue
            if not (facet := self.find(key(heading))):
                raise self.stop(
                    f'The mapping\'s "only" names the heading {quoted(heading)}, which the file does not have.'
                )
            wanted = {tidy(str(value)).casefold() for value in (given if isinstance(given, list) else [given])}
            if not (kept := [point for point in self.points if self.facets[facet](point).casefold() in wanted]):
                self.ask([facet])
            self.points = kept
        if not self.points:
            raise self.stop('No figures are left to read. Check the file, and the mapping\'s "only".')

    def find(self, *keys: str) -> str:
        """The first of these headings that the file has."""
        found = {heading_key(heading): heading for heading in reversed(self.facets)}
        return next((found[name] for name in keys if name in found), "")

    def heading_of(self, name: str) -> str:
        """The heading that matches one of our fields."""
        heading = self.headings[self.layout.places[name]] if name in self.layout.places else ""
        return heading if heading in self.facets else ""

    def values(self, heading: str) -> list[str]:
        spellings: dict[str, str] = {}
        for text in dict.fromkeys(map(self.facets[heading], self.points)):
            spellings.setdefault(text.casefold(), text)
        return list(spellings.values())

    def descriptions(self) -> list[str]:
        """The file's own headings that might say what a figure is."""
        keys = {heading: heading_key(heading) for heading in self.headings if heading in self.facets}
        return [heading for heading, name in keys.items() if name not in DATE_HEADINGS and not _REMARKS.search(name)]

    def open_area(self) -> list[str]:
        """The heading of the countries, if there are several and the mapping has not chosen among them."""
        area, chosen = self.find(*AREA_HEADINGS), {heading_key(heading) for heading in self.source.mapping.only}
        return [area] if area and chosen.isdisjoint(AREA_HEADINGS) and len(self.values(area)) > 1 else []

    def separating(self, points: Sequence[Point], record: Callable[[Point], Hashable]) -> list[str]:
        """The headings that tell apart the points which would otherwise be one record on one date."""
        first = [self.series, self.find(*AREA_HEADINGS), self.find("units", "unit"), self.find("frequency", "freq")]
        keys: list[Hashable] = [(record(point), point.when) for point in points]
        found, count = [], len(set(keys))
        for heading in dict.fromkeys(filter(None, [*first, *self.facets])):
            name = heading_key(heading)
            if count < len(points) and name not in DATE_HEADINGS and not _REMARKS.search(name):
                finer: list[Hashable] = list(zip(keys, map(self.facets[heading], points), strict=True))
                if len(set(finer)) > count:
                    found.append(heading)
                    keys, count = finer, len(set(finer))
        return found

    def ask(self, headings: Sequence[str]) -> None:
        """Stop, if there are any headings under which the mapping must choose."""
        for heading in headings:
            self.table.choices[heading] = values = self.values(heading)
            self.table.error(
                f'The file holds several series. Choose one under {quoted(heading)} with "only" in the mapping: '
                f"{listing(values)}.",
                self.row,
            )
        if headings:
            raise Unsettled

    def stop(self, message: str, column: str | None = None) -> Unsettled:
        """The file is then shown as it stands, so that its columns can be matched by hand or by guess."""
        self.table.error(message, self.row, column)
        self.table.source = original_of(self.body, self.layout, self.row)
        return Unsettled()

    def drop_constants(self, *names: str) -> None:
        mapping = self.source.mapping
        kept = {name: value for name, value in mapping.constants.items() if name not in names}
        self.source.mapping = replace(mapping, constants=kept)

    def lay(self, made: dict[str, Facet], record: Callable[[Point], Hashable]) -> Long:
        """The long table of the points' dates and figures, the fields `made` for them, and the file's other fields."""
        if len(self.points) > MAX_ROWS:
            raise too_many_rows()
        self._refuse_repeats(record)
        mapping, points, body = self.source.mapping, self.points, self.body
        own = {name: heading for name in self.layout.places if name != "date" and (heading := self.heading_of(name))}
        facets = {name: self.facets[heading] for name, heading in own.items()} | made
        facets = {name: facet for name, facet in facets.items() if name not in mapping.constants}
        used = {*self.used, *own.values(), *(self.headings[place] for place in self.layout.filters.values())}
        if unread := [heading for heading in self.headings if heading in self.facets and heading not in used]:
            self.table.warn(f"These columns were not read: {listing(unread)}.", self.row)
        origins = {
            place: f"In column {column_letters(place)} ({quoted(self.headings[place])})" for place in self.places
        }
        long = Body(
            replace(body.grid, merges=[]),
            numbers=[body.numbers[point.line] for point in points],
            rows=[[point.cell, point.when, *(facet(point) for facet in facets.values())] for point in points],
            origins=[origins[point.place] for point in points],
        )
        self.table.skipped = len(body.rows) - len({point.line for point in points})
        first, last = (self.headings[pick(point.place for point in points)] for pick in (min, max))
        span, down = first if first == last else f"{first} to {last}", self._outline.down
        matched = dict.fromkeys(facets, span) | own | {self.value: span}
        matched["date"] = span if down is None else self.headings[down]
        self.source.mapping = replace(mapping, columns={}, only={})
        return Long([self.value, "date", *facets], self.row, long, matched)

    def _refuse_repeats(self, record: Callable[[Point], Hashable]) -> None:
        """A loader notices two rows for one record, but not two cells of one row."""
        seen: dict[Hashable, int] = {}
        for point in self.points:
            if (other := seen.setdefault((point.line, point.when, record(point)), point.place)) != point.place:
                both = " and ".join(
                    f"{quoted(self.headings[p])} (column {column_letters(p)})" for p in (other, point.place)
                )
                raise self.stop(f"{both} are for the same record. Delete one.")
