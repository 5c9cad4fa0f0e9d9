"""What an import keeps of its file, so that the matching page can be drawn without reading it again."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import TypedDict

from clregister.common import fields
from clregister.imports._guess.contents import FileColumn, file_columns, is_number, is_taken, is_written_date
from clregister.imports._guess.kinds import kinds_in
from clregister.imports._guess.layouts import stated_units
from clregister.imports._guess.values import is_currency_as_written
from clregister.imports.loaders.base import Loader
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.reader import Mapping, Table
from clregister.imports.reader.grid import column_letters
from clregister.imports.reader.headings import key, place_of_letters
from clregister.imports.reader.model import Original

_ROWS_SHOWN = 6
# Rows can be picked by a column that has at most this many different values.
_MOST_GROUPS = 30
_MOST_QUESTIONS = 40


class GridColumn(TypedDict):
    heading: str
    # Its name in a mapping.
    address: str
    letter: str
    fields: list[str]
    cells: list[str]
    # Its values with their numbers of rows, if there are few.
    groups: list[tuple[str, int]]
    # The key that picks rows by it in the mapping's `only`, if one does.
    picked_as: str
    # The type of an own field that could hold it. It is blank for an empty column.
    own_type: str


class Total(TypedDict):
    currency: str
    type: str
    rows: int
    amounts: dict[str, str]


def _own_type(column: FileColumn) -> str:
    """A list of choices would refuse next quarter's new value, so words are text. So are codes made of digits."""
    if not column.sample:
        return ""
    if column.mostly(is_written_date, 1):
        return "date"
    is_figure = column.mostly(lambda text: is_number(text) and "%" not in text, 1)
    is_code = any((text[:1] == "0" and text[1:2].isdecimal()) or len(text) > 18 for text in column.sample)
    return "number" if is_figure and not is_code else "text"


def _grid(source: Original, mapping: Mapping) -> tuple[list[int], list[GridColumn]]:
    indexes = range(len(source.numbers))
    shown = [index for index in indexes if index not in source.left_out][:_ROWS_SHOWN] or indexes[:_ROWS_SHOWN]
    columns = []
    for column in file_columns(source):
        texts = source.texts(column.place)
        counts = Counter(texts)
        picks = (h for h in mapping.only if key(h) == key(column.heading) or place_of_letters(h) == column.place)
        picked_as = next(picks, "")
        has_figures = column.mostly(lambda text: len(text) > 4 and (is_number(text) or is_written_date(text)))
        groups = 1 < len(counts) <= min(_MOST_GROUPS, len(texts) - 1) and not has_figures
        columns.append(
            GridColumn(
                heading=column.heading,
                address=column.address,
                letter=column_letters(column.place),
                fields=[name for name, places in source.places.items() if column.place in places],
                cells=[texts[index][:80] for index in shown],
                groups=sorted(counts.items()) if groups or (picked_as and len(counts) <= _MOST_GROUPS) else [],
                picked_as=picked_as,
                own_type=_own_type(column),
            )
        )
    return [source.numbers[index] for index in shown], columns


def _unknown_words(loader: type[Loader], source: Original, mapping: Mapping) -> tuple[list[str], dict[str, list[str]]]:
    """The currency codes, and by field the choices, that neither we nor the mapping can read."""
    codes: list[str] = []
    choices: dict[str, list[str]] = {}
    specs, explained = loader.specs(), set(map(str.casefold, mapping.currencies))
    for name, places in source.places.items():
        if not isinstance(spec := specs.get(name), fields.Currency | fields.Choice):
            continue
        texts = FileColumn(source, places[0]).distinct[:2000]
        if isinstance(spec, fields.Currency):
            codes += [text for text in texts if text.casefold() not in explained and not is_currency_as_written(text)]
        else:
            said = set(map(str.casefold, mapping.values.get(name, {})))
            choices[name] = [t for t in texts if t.casefold() not in said and not is_taken(spec, t)][:_MOST_QUESTIONS]
    return codes[:_MOST_QUESTIONS], choices


def describe(loader: type[Loader], table: Table, mapping: Mapping, *, for_page: bool) -> dict[str, object]:
    names = ("headings", "matched", "suggested", "samples", "encoding", "sheets", "sheet", "choices")
    layout = {name: getattr(table, name) for name in names} | {"units": stated_units(table)}
    if for_page:
        layout["reshaped"] = table.source is None
        if source := table.source:
            layout["numbers"], layout["grid"] = _grid(source, mapping)
            layout["unknown_codes"], layout["unknown_choices"] = _unknown_words(loader, source, mapping)
        layout["kinds"] = kinds_in(table, mapping) if loader is LiabilityLoader else []
        layout["currencies"] = sorted({str(code) for row in table.rows if (code := row.values.get("currency"))})
    return layout


def totals_by_currency(loader: type[Loader], table: Table) -> list[Total]:
    """The sums of the rows' amounts as they were read, to be compared with the office's own."""
    specs = loader.specs()
    if "reference" not in specs:
        return []
    money = [name for name, spec in specs.items() if spec.column_type == "money" and name in table.matched]
    counts: Counter[tuple[str, str]] = Counter()
    sums: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(money, Decimal(0)))
    for row in table.rows:
        group = str(row.values.get("currency") or ""), str(row.values.get("type") or "")
        counts[group] += 1
        for name in money:
            if isinstance(amount := row.values.get(name), Decimal):
                sums[group][name] += amount
    return [
        Total(currency=group[0], type=group[1], rows=rows, amounts={n: f"{a:f}" for n, a in sums[group].items()})
        for group, rows in sorted(counts.items())
    ]
