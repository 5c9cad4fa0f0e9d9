"""Columns of numbers. The decimal mark is decided once for each column, and never by a coin's toss."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal

from clregister.common.spelling import SpellingError
from clregister.common.spelling.numbers import Numeral, from_float, scan_number, two_readings
from clregister.common.spelling.text import DASHES, quoted

from .fields import Failure, Field
from .grid import Cell, Padded, Percent, shown
from .model import Table

_MARK_NAMES = {".": "point", ",": "comma"}
_PLAINLY_AN_AMOUNT = re.compile(r"-?\d{1,3}(?:(?:,\d{3})+(\.)|(?:\.\d{3})+(,))\d+|-?\d{3,}([.,])\d\d")
_PLAIN = re.compile(
    r"\d{1,15}"
    r"|(?P<point>(?:\d{1,15}|[1-9]\d{0,2}(?:,\d{3}){1,4})\.\d\d?|\d{1,9}\.\d{4,6})"
    r"|(?P<comma>(?:\d{1,15}|[1-9]\d{0,2}(?:\.\d{3}){1,4}),\d\d?|\d{1,9},\d{4,6})"
)
_CUT_SHORT = re.compile(r"-?\d[.,]\d{2,5}E\+\d\d")
_LONGEST_LIST = 1200


def numerals(cell: Cell, kind: str) -> list[Numeral]:
    """The numbers in a tidied cell: one, or a list's. Raises SpellingError if it does not suit the type."""
    if isinstance(cell, str):
        if not kind.endswith("_list"):
            found = [scan_number(cell)]
        else:
            items = [item.strip() for item in cell.removesuffix(";").split(";", _LONGEST_LIST)]
            if not all(items) or len(items) > _LONGEST_LIST:
                raise SpellingError(f"{quoted(cell)} has a gap or is too long. Write a list as 2;1.5;1.")
            found = [scan_number(item) for item in items]
    elif isinstance(cell, float | Padded | Percent):
        percent = isinstance(cell, Percent)
        value = from_float(
            cell.fraction * 100 if isinstance(cell, Percent) else cell if isinstance(cell, float) else cell.number
        )
        found = [Numeral(value, value, percent)]
    else:
        what = "a date" if isinstance(cell, date) else "no number"
        raise SpellingError(f"The cell holds {what}, {quoted(shown(cell))}, where a number is expected.")
    for numeral in found:
        if numeral.percent and not kind.startswith("percent"):
            raise SpellingError(f"{quoted(shown(cell))} is a percentage, which this column does not take.")
        if numeral.currency and kind.startswith("percent"):
            raise SpellingError(f"{quoted(shown(cell))} is an amount of money, not a percentage.")
    return found


def shaped(values: list[Decimal], kind: str, cell: Cell) -> object:
    """A cell's numbers in the shape that the column's type requires."""
    if kind.endswith("_list"):
        return values
    if kind != "integer":
        return values[0]
    if values[0] != values[0].to_integral_value():
        raise SpellingError(f"{quoted(shown(cell))} is not a whole number.")
    return int(values[0])


class _Numbers:
    """A numeric field with its cells scanned, awaiting the choice of a decimal mark."""

    def __init__(self, field: Field) -> None:
        self.field, self.kind = field, field.column.type
        self.scanned: dict[Cell, list[Numeral]] = {}
        self.proofs: dict[Cell, str] = {}
        self.doubts: dict[Cell, Numeral] = {}
        if self.kind in ("money", "number"):
            self._take_plain_cells()
        for cell, content in field.pending.items():
            try:
                self.scanned[cell] = found = numerals(content, self.kind)
            except SpellingError as error:
                field.results[cell] = Failure(str(error))
                continue
            for numeral in found:
                if numeral.with_point is None or numeral.with_comma is None:
                    self.proofs[cell] = "," if numeral.with_point is None else "."
                elif numeral.with_point != numeral.with_comma:
                    self.doubts[cell] = numeral
                if numeral.currency:
                    field.signs[cell] = numeral.currency
        self.mark, self.reason = self._own_mark()

    def _take_plain_cells(self) -> None:
        """Read at once the cells with one obvious meaning, which are nearly all of a large file."""
        results, proofs, rest = self.field.results, self.proofs, {}
        for cell, content in self.field.pending.items():
            if isinstance(content, float) and abs(content) < 1e15:
                results[cell] = from_float(content)
            elif not isinstance(content, str) or not (plain := _PLAIN.fullmatch(content)):
                rest[cell] = content
            elif plain.lastgroup == "point":
                results[cell], proofs[cell] = Decimal(content.replace(",", "")), "."
            elif plain.lastgroup == "comma":
                results[cell], proofs[cell] = Decimal(content.replace(".", "").replace(",", ".")), ","
            else:
                results[cell] = Decimal(content)
        self.field.pending = rest

    def _own_mark(self) -> tuple[str | None, str]:
        """The mark that most of the imported cells prove, or else that all the other rows do."""
        proofs = list(self.proofs)
        if len(set(self.proofs.values())) > 1:
            proofs = [cell for cell in self.field.kept_cells() if cell in self.proofs]
        if not proofs:
            return None, ""
        mark = Counter(self.proofs[cell] for cell in proofs).most_common(1)[0][0]
        example = next(cell for cell in proofs if self.proofs[cell] == mark)
        return mark, f"as {quoted(shown(example))} in the same column shows"

    def convert(self, mark: str | None, reason: str) -> None:
        results, kind = self.field.results, self.kind
        question = None
        if (
            mark is None
            and self.doubts
            and (asked := [cell for cell in self.field.kept_cells() if cell in self.doubts])
        ):
            question = Failure(
                f"{two_readings(shown(asked[0]), self.doubts[asked[0]])}, and nothing in the file "
                'shows which. Set "decimal" in the mapping to "." or ",".',
                once=True,
            )
        if mark:
            results |= {cell: _misfit(cell, mark, reason) for cell, own in self.proofs.items() if own != mark}
        for cell, found in self.scanned.items():
            if mark is None and cell in self.doubts:
                results[cell] = question or Failure("")
                continue
            chosen = mark or self.proofs.get(cell, ".")
            values = [value for numeral in found if (value := numeral.value(chosen)) is not None]
            # No percentage is written with a thousands separator.
            if len(values) < len(found) or (
                cell in self.doubts and kind.startswith("percent") and self.doubts[cell].doubtful_mark != chosen
            ):
                results[cell] = _misfit(cell, chosen, reason)
                continue
            try:
                results[cell] = shaped(values, kind, cell)
            except SpellingError as error:
                results[cell] = Failure(str(error))


def _misfit(cell: Cell, mark: str, reason: str) -> Failure:
    return Failure(f"{quoted(shown(cell))} does not fit: the decimal mark is a {_MARK_NAMES[mark]}, {reason}.")


def read_numbers(
    fields: list[Field],
    decimal: str | None,
    others: Callable[[], Iterable[str]],
    iso_dates: bool,
    table: Table,
) -> None:
    """Convert the numeric fields. `others` gives the text of the unread columns, as a last witness."""
    columns = [_Numbers(field) for field in fields]
    witnesses = {column.mark for column in columns if column.mark}
    if not decimal and not witnesses and any(column.doubts for column in columns):
        found = filter(None, map(_PLAINLY_AN_AMOUNT.fullmatch, others()))
        witnesses = {match[1] or match[2] or match[3] for match in found}
    for column in columns:
        if decimal:
            column.convert(decimal, 'as the mapping\'s "decimal" says')
        elif column.mark or not column.doubts:
            column.convert(column.mark, column.reason)
        else:
            mark = _borrowed_mark(column, witnesses, iso_dates)
            column.convert(mark, "based on the rest of the file")
            _warn_of_borrowing(column, mark, witnesses, table)
        _warn_of_oddities(column, table)
        column.field.pending = {}


def _borrowed_mark(column: _Numbers, witnesses: set[str], iso_dates: bool) -> str | None:
    """The decimal mark of a column whose own values, all like 1,234, do not settle it."""
    written = {numeral.doubtful_mark for numeral in column.doubts.values()}
    if column.kind.startswith("percent") and len(written) == 1:
        return written.pop()
    if witnesses:
        return next(iter(witnesses)) if len(witnesses) == 1 else None
    commas = column.field.body.grid.separator == ","
    if column.kind.startswith("money") or column.kind == "integer":
        return "." if commas and written == {","} else None
    return "." if written == {"."} and (commas or iso_dates) else None


def _warn_of_borrowing(column: _Numbers, mark: str | None, witnesses: set[str], table: Table) -> None:
    """Money seldom has three decimals, and ISO dates alone are thin evidence where commas are free."""
    separator = column.field.body.grid.separator
    thin = not witnesses and separator != "," and not column.kind.startswith("percent")
    if mark and (column.kind.startswith("money") or thin):
        advice = f'with a decimal {_MARK_NAMES[mark]}. If that is wrong, set "decimal" in the mapping.'
        decimals = [cell for cell, numeral in column.doubts.items() if numeral.doubtful_mark == mark]
        column.field.warn_first({cell: f"{quoted(shown(cell))} was read {advice}" for cell in decimals}, table)


def _warn_of_oddities(column: _Numbers, table: Table) -> None:
    field, kind = column.field, column.kind
    texts = {cell: text for cell, text in field.pending.items() if isinstance(text, str) and cell in column.scanned}

    def warn(cells: Iterable[Cell], remark: str) -> None:
        field.warn_first({cell: f"{quoted(shown(cell))} {remark}" for cell in cells}, table)

    if kind == "money":
        rounded = (cell for cell, text in texts.items() if "E" in text and _CUT_SHORT.fullmatch(text))
        warn(rounded, "may have lost digits when the file was saved. Check the amount.")
    if kind.endswith("_list"):
        joined = (c for c, text in texts.items() if ";" not in text and re.search(r"\d[, ]\d", text))
        warn(joined, "was read as one number. Separate a list's numbers with semicolons.")
    if kind.startswith("percent"):
        warn((cell for cell, text in texts.items() if text in DASHES), "was read as 0%, not as a blank.")
        firsts = {cell: found[0] for cell, found in column.scanned.items()}
        if any(numeral.percent for numeral in firsts.values()):
            bare = (c for c, n in firsts.items() if not n.percent and 0 < (n.with_point or n.with_comma or 0) <= 1)
            warn(bare, "has no percent sign, unlike others here. It was read as percent, not as a fraction.")
