"""Finds the row of headings, and which heading feeds which field."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import NamedTuple

from clregister.common.spelling.text import quoted, tidy, unaccented

from .grid import TOP_ROWS, Cell, Grid, column_letters, is_filled, shown
from .mapping import Mapping
from .model import Column, Table

Wide = Callable[[str], Column | None]

_FIGURE = re.compile(r"[-+(]?\d[\d.,/:' -]*[%)]?")


def words(heading: str) -> list[str]:
    """A heading's words without case, accents or punctuation; any percent sign becomes the last word."""
    text, percents = re.subn(r"%|(?<![a-z])(?:per ?cent(?:age)?|pct)(?![a-z])", " ", unaccented(heading[:300]))
    return re.findall(r"[^\W_]+|[#$€£¥]", text) + ["percent"] * bool(percents)


def key(heading: str) -> str:
    return "".join(words(heading)) or heading


def listing(names: Sequence[str], most: int = 40) -> str:
    """Names in quotes for a message, cut short if there are very many."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


class Header(NamedTuple):
    """The row of headings: its place among the grid's rows, and how many of them are known."""

    position: int
    score: int


@dataclass
class Layout:
    """Where the fields are. `failed` holds those that an error has already been given for."""

    headings: list[str]
    columns: dict[str, Column]
    places: dict[str, int] = field(default_factory=dict)
    filters: dict[str, int] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)
    # The fields that are made from several columns. `places` has the first of them.
    joins: dict[str, list[int]] = field(default_factory=dict)


class Matcher:
    """Knows the headings that the columns and the mapping answer to."""

    def __init__(self, columns: Sequence[Column], mapping: Mapping, wide: Wide | None) -> None:
        self.columns, self.mapping, self._wide = columns, mapping, wide
        self._claims: dict[str, Column | None] = {}
        self._names = {key(column.name) for column in columns}
        self._known = self._names | {spelling for column in columns for spelling in _synonyms(column)}
        named = [*(heading for name in mapping.columns for heading in mapping.headings_of(name)), *mapping.only]
        self._named = list(dict.fromkeys(filter(None, named)))
        self._known |= set(map(key, self._named))

    def _claim(self, heading: str) -> Column | None:
        if self._wide and heading and heading not in self._claims:
            self._claims[heading] = self._wide(heading)
        return self._claims.get(heading)

    def find_header(self, grid: Grid) -> Header:
        """The first row with the most known headings or, if none has any, the first that looks the part."""
        top = [[shown(cell) for cell in row if is_filled(cell)] for row in grid.rows[:TOP_ROWS]]
        if not top:
            return Header(0, 0)
        scores = [len({text for text in row if key(text) in self._known or self._claim(text)}) for row in top]
        best, likely = scores.index(max(scores)), _likely_header(top)
        # One known word in a title or in a record does not make that row the headings.
        stray = scores[best] == 1 and (
            len(top[best]) * 2 <= len(top[likely]) if best < likely else any(map(_FIGURE.fullmatch, top[best]))
        )
        index = likely if stray or not scores[best] else best
        return Header(index, scores[index])

    def lay_out(self, header: list[Cell], row: int, table: Table, below: Sequence[list[Cell]] = ()) -> Layout:
        """Match the headings to fields, and report whatever is missing, doubled or unknown.

        Of two columns that hold the same in all the rows `below`, either will do.
        """
        layout = Layout([shown(cell) for cell in header], {column.name: column for column in self.columns})
        by_key = defaultdict(list)
        for place, heading in enumerate(layout.headings):
            if heading:
                by_key[key(heading)].append(place)
        self._find_letters(layout, by_key, below, row, table)
        found = self._candidates(layout, by_key)
        for heading in self.mapping.only:
            places = _distinct(_named(heading, layout, by_key), below)
            if len(places) == 1:
                layout.filters[heading] = places[0]
            else:
                fault = "has more than once" if places else "does not have"
                table.error(f'The mapping\'s "only" names the heading {quoted(heading)}, which the file {fault}.', row)
        taken = {place for places in found.values() for place in places} | set(layout.filters.values())
        for place, heading in enumerate(layout.headings):
            if place not in taken and key(heading) not in self._names and (column := self._claim(heading)):
                layout.columns.setdefault(column.name, column)
                if column.name not in self.mapping.columns:
                    found.setdefault(column.name, []).append(place)
                    taken.add(place)
        for column in layout.columns.values():
            if len(wanted := self.mapping.headings_of(column.name)) > 1:
                parts = {heading: _distinct(_named(heading, layout, by_key), below) for heading in wanted}
                _join(column, parts, layout, row, table)
            else:
                self._settle(column, _distinct(found.get(column.name, []), below), layout, row, table)
        self._report_unknown(layout, taken, row, table)
        return layout

    def _find_letters(
        self, layout: Layout, by_key: dict[str, list[int]], below: Sequence[list[Cell]], row: int, table: Table
    ) -> None:
        """Let "$C" name column C, even one with no heading. A heading that is itself written so comes first."""
        for name in self._named:
            place = place_of_letters(name)
            if place is None or _named(name, layout, by_key):
                continue
            if place < len(layout.headings) or any(len(cells) > place for cells in below):
                layout.headings += [""] * (place + 1 - len(layout.headings))
                if _FIGURE.fullmatch(heading := layout.headings[place]):
                    table.warn(f"This row was read as the headings, although it has {quoted(heading)}.", row)
                layout.headings[place] = heading or f"${column_letters(place)}"
                by_key[key(name)].append(place)

    def _candidates(self, layout: Layout, by_key: dict[str, list[int]]) -> dict[str, list[int]]:
        """For each field, the places of its mapped heading, else of its own name, else of its synonyms."""
        mapped = self.mapping.columns
        found = {
            name: [place for heading in self.mapping.headings_of(name) for place in _named(heading, layout, by_key)]
            for name in mapped
        }
        # A column that is only a part of a field may also be a field of its own.
        whole = (places for name, places in found.items() if not isinstance(mapped[name], list))
        spoken_for = {place for places in whole for place in places}
        for column in self.columns:
            if column.name not in mapped:
                synonyms = _synonyms(column) - self._names
                named = by_key.get(key(column.name), [])
                free = [place for place in named if not (column.incidental and place in spoken_for)]
                found[column.name] = free or sorted(
                    place for synonym in synonyms for place in by_key.get(synonym, []) if place not in spoken_for
                )
        return found

    def _settle(self, column: Column, places: list[int], layout: Layout, row: int, table: Table) -> None:
        name, wanted = column.name, self.mapping.headings_of(column.name)
        if name in self.mapping.constants:
            if places:
                heading = quoted(layout.headings[places[0]])
                table.warn(f"The column {heading} was not read: the mapping gives {name} a constant.", row, name)
            return
        if len(places) == 1:
            layout.places[name] = places[0]
            table.matched[name] = layout.headings[places[0]]
            return
        if places:
            both = " and ".join(f"{quoted(layout.headings[p])} (column {column_letters(p)})" for p in places[:5])
            message = f'{both} could each be {name}. Rename one, or choose one under "columns" in the mapping'
            message += f', as "${column_letters(places[0])}".'
        elif wanted:
            message = f"The mapping takes {name} from the heading {quoted(wanted[0])}, which the file does not have."
        elif column.required:
            message = f'The file has no column for {name}. Add it, or map it in "columns" or "constants".'
        else:
            return
        table.error(message, row, name)
        layout.failed.add(name)

    def _report_unknown(self, layout: Layout, taken: set[int], row: int, table: Table) -> None:
        for setting in ("columns", "constants", "values"):
            for name in getattr(self.mapping, setting):
                if name not in layout.columns:
                    table.error(f'The mapping\'s "{setting}" names {quoted(name)}, which is not a field here.')
        unread = [heading for place, heading in enumerate(layout.headings) if heading and place not in taken]
        if unread:
            table.warn(f"These columns were not read: {listing(unread)}.", row)
        declined = {name for name, heading in self.mapping.columns.items() if not heading}
        settled = {*layout.places, *self.mapping.constants, *declined}
        table.suggested = _suggest([c for c in self.columns if c.name not in settled], unread[:200])


def _synonyms(column: Column) -> set[str]:
    keys = {key(synonym) for synonym in column.synonyms}
    if column.type.startswith("percent"):
        keys |= {f"{spelling}percent" for spelling in (*keys, key(column.name))}
    return keys


def _named(heading: str, layout: Layout, by_key: dict[str, list[int]]) -> list[int]:
    """The places of a heading that the mapping names: as it is written, else in any case or spacing."""
    places = by_key.get(key(tidy(heading)), [])
    return [place for place in places if layout.headings[place] == tidy(heading)] or list(places)


def place_of_letters(name: str) -> int | None:
    """The place of the column that a name such as "$C" stands for."""
    if not re.fullmatch(r"\$[A-Za-z]{1,3}", name := tidy(name)):
        return None
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(name[1:].upper()))) - 1


def _distinct(places: list[int], below: Sequence[list[Cell]]) -> list[int]:
    """The places, or only the first if their columns all hold the same."""
    if len(places) < 2 or not below:
        return places
    alike = (len({shown(row[place]) if place < len(row) else "" for place in places}) == 1 for row in below)
    return places[:1] if all(alike) else places


def _join(column: Column, parts: dict[str, list[int]], layout: Layout, row: int, table: Table) -> None:
    name = column.name
    faults = [
        f"The mapping takes {name} from the heading {quoted(heading)}, which the file "
        + ("has more than once." if places else "does not have.")
        for heading, places in parts.items()
        if len(places) != 1
    ]
    if column.type not in ("text", "date"):
        faults = [f"Only text and dates can be joined from several columns. Choose one for {name}."]
    for fault in faults:
        table.error(fault, row, name)
        layout.failed.add(name)
    if not faults:
        layout.joins[name] = [places[0] for places in parts.values()]
        layout.places[name] = layout.joins[name][0]
        table.matched[name] = " + ".join(layout.headings[place] for place in layout.joins[name])


def _likely_header(top: list[list[str]]) -> int:
    """The first row that is about as full as the table's rows, and is mostly words."""
    usual = sorted(map(len, top))[len(top) * 9 // 10]
    full = [index for index, row in enumerate(top) if len(row) * 3 >= usual * 2]
    wordy = (i for i in full[:3] if sum(bool(_FIGURE.fullmatch(text)) for text in top[i]) * 3 <= len(top[i]))
    return next(wordy, full[0])


def _nearness(spelling: list[str], heading: list[str]) -> float:
    ours, theirs = set(spelling), set(heading)
    # A long heading that merely holds a field's word, such as "principal refinanced in the year", is another thing.
    nested = ours and theirs and (ours <= theirs or theirs <= ours) and len(ours ^ theirs) <= 2
    if nested and ours & theirs not in ({"date"}, {"percent"}):
        return 0.8 + 0.19 * len(ours & theirs) / len(ours | theirs)
    similar = SequenceMatcher(None, "".join(spelling), "".join(heading))
    return similar.ratio() if similar.real_quick_ratio() >= 0.8 and similar.quick_ratio() >= 0.8 else 0


def _suggest(columns: Iterable[Column], headings: list[str]) -> dict[str, str]:
    """Pair fields with near headings, the nearest first, using each heading once. A tie suggests neither."""
    theirs = [words(heading) for heading in headings]
    pairs = []
    for column in columns:
        ours = [words(spelling) for spelling in (column.name, *column.synonyms)]
        pairs += [(max(_nearness(o, t) for o in ours), column.name, h) for h, t in zip(headings, theirs, strict=True)]
    suggested: dict[str, str] = {}
    ties = Counter((nearness, name) for nearness, name, _heading in pairs)
    for nearness, name, heading in sorted(pairs, key=lambda pair: -pair[0]):
        if nearness >= 0.8 and name not in suggested and heading not in suggested.values():
            suggested[name] = heading if ties[nearness, name] == 1 else ""
    return {name: heading for name, heading in suggested.items() if heading}
