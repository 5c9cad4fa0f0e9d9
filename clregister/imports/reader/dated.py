"""Columns of dates. The order of day and month is decided once for each column."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date

from clregister.common.spelling import SpellingError
from clregister.common.spelling.dates import FIRST_YEAR, LAST_YEAR, ORDERS, Dating, in_words, scan_date
from clregister.common.spelling.periods import scan_period
from clregister.common.spelling.text import DASHES, quoted

from .fields import Failure, Field
from .grid import Cell, shown
from .model import Table

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PLAINLY_A_DATE = re.compile(r"\d\d?([-/.])\d\d?\1\d{4}(?: .*)?")
_ANY_ORDER = frozenset(ORDERS)
# Two-digit years that are as likely a long loan's maturity as an old loan's signing.
_EITHER_CENTURY = range(60, 80)


class _Dates:
    """A date field with its cells scanned, awaiting the choice of an order."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.scanned: dict[Cell, Dating] = {}
        for cell, content in field.pending.items():
            try:
                if content in DASHES:
                    field.results[cell] = None
                elif isinstance(content, date) and FIRST_YEAR <= content.year <= LAST_YEAR:
                    field.results[cell] = content
                elif field.column.periods and (period := _period(content)):
                    field.results[cell] = period
                else:
                    self.scanned[cell] = scan_date(_text(content), epoch_1904=field.body.grid.epoch_1904)
            except SpellingError as error:
                field.results[cell] = Failure(str(error))
        field.pending = {}
        ordered = {cell for cell, dating in self.scanned.items() if dating.likely}
        self.open = [cell for cell in field.kept_cells() if cell in ordered] if ordered else []
        self.orders = self._own_orders()

    def _own_orders(self) -> frozenset[str]:
        """The orders that fit the most imported cells, narrowed by the other rows if they agree."""
        votes = Counter(order for cell in self.open for order in self.scanned[cell].likely)
        orders = frozenset(order for order in votes if votes[order] == max(votes.values())) or _ANY_ORDER
        return orders.intersection(*{d.likely for d in self.scanned.values() if d.likely}) or orders

    def convert(self, orders: frozenset[str], reason: str) -> None:
        if not all(self.scanned[cell].by_order.keys() >= orders for cell in self.open):
            # The column contradicts itself, so the cells that do not fit one order are reported.
            orders = frozenset({min(orders)})
        question = None
        for cell in (*self.open, *self.scanned.keys() - set(self.open)):
            dating = self.scanned[cell]
            days = {dating.by_order[order] for order in orders if order in dating.by_order}
            if dating.certain and (orders != {"ymd"} or not days):
                days = {dating.certain}
            result: date | Failure
            if len(days) > 1:
                result = question = question or _question(cell, dating, orders)
            elif not days:
                names = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
                result = Failure(f"{quoted(shown(cell))} does not fit: the dates are {names}, {reason}.")
            elif dating.short_year and min(days).year % 100 in _EITHER_CENTURY:
                result = Failure(f"{quoted(shown(cell))} could be in either century. Write the year in full.")
            else:
                result = days.pop()
            self.field.results[cell] = result

    def warn(self, table: Table) -> None:
        field = self.field
        short = {
            cell: f"Years have two digits: {quoted(shown(cell))} was read as {in_words(day)}."
            for cell, dating in self.scanned.items()
            if dating.short_year and isinstance(day := field.results[cell], date)
        }
        field.warn_first(short, table)
        # A spreadsheet set to the other order turns 01/02 into a wrong date, and leaves 13/02 as text.
        true_dates = [cell for cell in field.results if isinstance(cell, date)]
        swappable = all(day.day <= 12 for day in true_dates)
        if swappable and self.open and all(len(self.scanned[cell].likely) == 1 for cell in self.open):
            advice = f"while {quoted(shown(self.open[0]))} is text. Day and month may have been swapped."
            suspects = (day for day in true_dates if day.day != day.month)
            field.warn_first({day: f"Check this date: it holds {in_words(day)}, {advice}" for day in suspects}, table)


def _text(content: Cell) -> str:
    """A cell as text. A serial number in a numeric cell loses its time of day."""
    return str(int(content)) if isinstance(content, float) and 10_000 <= content < 100_000 else shown(content)


def _period(content: Cell) -> date | None:
    """2011-12 is a month, so the error for 2012-13 is what stops a column of financial years."""
    period = scan_period(shown(content))
    return period.last_day if period else None


def _question(cell: Cell, dating: Dating, orders: frozenset[str]) -> Failure:
    readings = [(order, day) for order, day in dating.by_order.items() if order in orders]
    either = " or ".join(f'{in_words(day)} ("{order}")' for order, day in readings)
    return Failure(
        f"{quoted(shown(cell))} could be {either}, and nothing in the file shows which. "
        'Set "date_order" in the mapping.',
        once=True,
    )


def read_dates(fields: list[Field], order: str | None, others: Callable[[], Iterable[str]], table: Table) -> None:
    """Convert the date fields. `others` gives the text of the unread columns, as a last witness."""
    columns = [_Dates(field) for field in fields]
    shared = _ANY_ORDER.intersection(*(column.orders for column in columns))
    if not order and len(shared) > 1 and any(column.open for column in columns):
        for text in filter(_PLAINLY_A_DATE.fullmatch, others()):
            with suppress(SpellingError):
                shared &= scan_date(text).likely
    for column in columns:
        if order:
            column.convert(frozenset({order}), 'as the mapping\'s "date_order" says')
        else:
            column.convert(shared or column.orders, "based on the others")
        column.warn(table)
    if not order and len({column.orders for column in columns if len(column.orders) == 1}) > 1:
        table.warn("The columns of dates differ in their order of day and month. Each was read in its own.")
