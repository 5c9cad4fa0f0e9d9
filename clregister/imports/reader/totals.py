"""Tells totals rows from records, even those whose names begin with "Total", and checks their sums."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import DASHES, quoted, unaccented

from .body import Body
from .fields import Failure, Field
from .grid import is_filled, shown
from .mapping import Unit
from .model import Table

_LABELS = frozenset(
    {"total", "totals", "subtotal", "subtotals", "totale", "totales", "totaux", "totais", "totaal", "sum"}
    | {"summe", "gesamt", "gesamtsumme", "insgesamt", "soma", "suma", "toplam", "итого", "всего", "合计", "合計"}
)
# Words that may stand beside a label without making it a name.
_PLAIN_WORDS = _LABELS | {
    *("grand", "sub", "sous", "general", "geral", "overall", "all", "of", "in", "for", "the", "amount"),
    *("guarantees", "guaranteed", "loans", "liabilities", "outstanding", "debt", "portfolio", "rows", "records"),
}
_HINT = re.compile("|".join(sorted(_LABELS)))
_REFERENCE = re.compile(r"\S*\d\S*")
_COUNT = re.compile(r"[\d., ]+|\d+ \w+s")
_IDENTIFYING = ("text", "date", "integer", "boolean")
_CENT = Decimal("0.01")

# A sum's key: the field, the currency (None for all), and whether only imported rows count.
Sums = dict[tuple[str, object, bool], Decimal]


class _Suspect(NamedTuple):
    label: str
    # A bare label such as "Grand total": a total whatever its figures are.
    certain: bool
    # Everything that a record needs is filled in.
    complete: bool


class _Totals:
    def __init__(self, body: Body, fields: list[Field]) -> None:
        self.body = body
        # A remark beside a total does not make it a record.
        fields = [field for field in fields if field.column.type == "money" or not field.column.incidental]
        self.names = [field for field in fields if field.column.type in _IDENTIFYING]
        # Without a label, a row can be a total only where a record would have to be named.
        self.needs_names = any(field.column.required for field in self.names)
        money = [field for field in fields if field.column.type == "money"]
        self.amounts = money or [field for field in fields if field.column.type == "number"]
        self.currency = next((field for field in fields if field.column.name == "currency"), None)

    def suspect(self, index: int) -> _Suspect | None:
        """A row that may be a total: it has a label or no name at all, and none of a record's particulars."""
        texts = [cell for cell in self.body.rows[index][:8] if isinstance(cell, str)]
        label = ""
        if _HINT.search(" ".join(texts).lower()):
            label = next(shown(text) for text in texts if _HINT.search(text.lower()))
        if not label and (not self.needs_names or any(is_filled(f.cells[index]) for f in self.names)):
            return None
        words = re.findall(r"[^\W\d_]+|\d+", unaccented(label[:200]))
        if label and (not _LABELS.intersection(words) or _REFERENCE.fullmatch(label)):
            return None
        filled = {f.column: text for f in self.names if (text := shown(f.cells[index])) and text not in DASHES}
        others = list(filled.values())
        if label in others:
            others.remove(label)
        plain = all(word in _PLAIN_WORDS or word.isdecimal() or possible_currencies(word) for word in words)
        if others and not (plain and all(map(_COUNT.fullmatch, others))):
            return None
        needed = [f.column for f in self.names if f.column.required] or [f.column for f in self.names]
        complete = bool(needed) and all(column in filled for column in needed)
        # Numbers beside a label that stands where the record's key should be are sums, and not its particulars.
        alone = not others or (bool(needed) and filled.get(needed[0]) == label)
        return _Suspect(label, certain=bool(label) and plain and alone, complete=complete)

    def _unit(self, index: int) -> object:
        unit = self.currency.results[self.currency.cells[index]] if self.currency else None
        return unit if isinstance(unit, Unit) else None

    def figures(self, index: int) -> Iterator[tuple[Field, Decimal]]:
        for field in self.amounts:
            if isinstance(value := field.results[field.cells[index]], Decimal):
                yield field, value

    def add(self, index: int, *accounts: Sums) -> None:
        units, kept = {None, self._unit(index)}, {False, index not in self.body.left_out}
        for field, value in self.figures(index):
            for sums in accounts:
                for unit in units:
                    for only_kept in kept:
                        sums[field.column.name, unit, only_kept] += value

    def differences(self, index: int, accounts: list[Sums]) -> list[str]:
        """How the row's figures differ from every sum that they might be."""
        unit, found = self._unit(index), []
        for field, value in self.figures(index):
            name = field.column.name
            sums = [a.get((name, u, k)) for a in accounts for u in (unit, None) for k in (False, True)]
            if not any(s is not None and abs(s - value) < _CENT for s in sums) and (value or any(sums)):
                nearest = min((s for s in sums if s is not None), key=lambda s: abs(s - value), default=0)
                found.append(f"{quoted(field.heading)} shows {value:,f} but the rows add up to {nearest:,f}")
        return found


def find_totals(body: Body, fields: list[Field], table: Table) -> set[int]:
    """The indexes of the totals rows. Each is reported, with whether it agrees with the rows' sum."""
    totals = _Totals(body, fields)
    indexes = [index for index in range(len(body.rows)) if index not in body.broken]
    suspects = {index: found for index in indexes if (found := totals.suspect(index))}
    if not suspects:
        return set()
    whole: Sums = defaultdict(Decimal)
    section: Sums = defaultdict(Decimal)
    so_far: Sums = defaultdict(Decimal)
    skipped: set[int] = set()
    if min(suspects) == indexes[0]:
        # A total at the top sums what follows it.
        for index in indexes:
            if index not in suspects:
                totals.add(index, whole)
    for index in indexes:
        if index in suspects and _judge(totals, index, suspects[index], [section, so_far, whole], table):
            skipped.add(index)
            continue
        if index - 1 in skipped:
            section.clear()
        totals.add(index, section, so_far)
    return skipped


def _judge(totals: _Totals, index: int, suspect: _Suspect, accounts: list[Sums], table: Table) -> bool:
    """Whether a suspect row is a total. A doubtful one must be the sum, and be no use as a record."""
    number, label = totals.body.numbers[index], suspect.label
    figures = [value for _, value in totals.figures(index)]
    differences = totals.differences(index, accounts)
    if not suspect.certain and (suspect.complete or differences or not any(figures)):
        if label and figures and index not in totals.body.left_out:
            table.warn(f"{quoted(label)} was read as a record. If the row is a total, delete it.", number)
        return False
    if differences:
        verdict = f"It does not agree with the rows: {'; '.join(differences)}."
    elif not figures or any(isinstance(f.results[f.cells[index]], Failure) for f in totals.amounts):
        verdict = "It could not be compared with the sum of the rows."
    else:
        verdict = "It agrees with the sum of the rows."
    table.warn(f"The totals row{' ' + quoted(label) if label else ''} was skipped. {verdict}", number)
    return True
