"""Columns that show a value one way on a page and give it raw to an export."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypedDict, TypeVar, Unpack

import django_tables2 as tables
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_tables2.columns import BoundColumn
from django_tables2.data import TableQuerysetData
from django_tables2.rows import BoundRow

from clregister.common._button import Button
from clregister.common.roles import actor_of
from clregister.common.templatetags import figures
from clregister.common.types import Cell, Label, Numeric, Shown

_Row = TypeVar("_Row", bound=Shown)


class ColumnOptions(TypedDict, total=False):
    """The keywords of django-tables2 that a column passes on."""

    accessor: str
    default: Label
    empty_values: tuple[str | None, ...]
    exclude_from_export: bool
    footer: Label | None
    linkify: bool | Callable[..., str | None] | None
    order_by: str | Sequence[str]
    orderable: bool


class Text(tables.Column):
    """`show` formats a value for the page."""

    css = ""

    def __init__(
        self, label: Label | None, show: Callable[[Any], Shown] | None = None, **options: Unpack[ColumnOptions]
    ) -> None:
        attrs = {
            "th": {"class": self.css, "scope": "col"},
            "td": {"class": self.css},
            "tf": {"class": self.css},
        }
        super().__init__(label, attrs=attrs, **options)
        self.show = show or self.format

    def format(self, value: Any) -> Shown:
        return value

    def render(self, value: Any) -> Shown:
        return self.show(value)

    def value(self, value: Any) -> Cell:
        return value


class Code(Text):
    css = "nowrap"


class Day(Code):
    def format(self, value: date | str) -> str:
        return figures.day(value)


class Flag(Text):
    def format(self, value: bool) -> str:
        return _("Yes") if value else _("No")


class Tag(Code):
    """A state, coloured by its code."""

    def __init__(
        self, label: Label | None, choices: Collection[tuple[str | int, Label]], **options: Unpack[ColumnOptions]
    ) -> None:
        super().__init__(label, **options)
        self.labels = {label: code for code, label in choices}
        self.codes = dict(choices)

    def format(self, value: str) -> str:
        # The table hands over a model's label for a field with choices, and otherwise the code.
        code = (
            value
            if value in self.codes
            else next((code for label, code in self.labels.items() if label == value), value)
        )
        return format_html('<span class="state state-{}">{}</span>', code, self.codes.get(code, value))


class Figure(Text):
    css = "figure"

    def format(self, value: Any) -> str:
        return figures.number(value)


class Amount(Figure):
    """Money. With `total`, the column has that figure at its foot."""

    def __init__(
        self, label: Label | None, places: int = 2, total: Numeric | str | None = None, **options: Unpack[ColumnOptions]
    ) -> None:
        if total is not None:
            options["footer"] = figures.money(total, places)
        super().__init__(label, **options)
        self.places = places

    def format(self, value: Numeric | str) -> str:
        return figures.money(value, self.places)


THOUSANDS, MILLIONS = 10**3, 10**6
UNITS = {1: gettext_lazy("Units"), THOUSANDS: gettext_lazy("Thousands"), MILLIONS: gettext_lazy("Millions")}


def unit_for(typical: Numeric) -> int:
    """The one scale for a table whose amounts are of about this size."""
    return MILLIONS if typical >= 10 * MILLIONS else THOUSANDS if typical >= 100 * THOUSANDS else 1


class Scaled(Amount):
    """Money in one of `UNITS`, which the page must state. An export keeps every cent."""

    def __init__(
        self, label: Label | None, unit: int, total: Numeric | None = None, **options: Unpack[ColumnOptions]
    ) -> None:
        self.unit, self.places = unit, 0 if unit == THOUSANDS else 2
        if total is not None:
            options["footer"] = self.format(total)
        super().__init__(label, self.places, **options)

    def format(self, value: Numeric | str) -> str:
        scaled, least = Decimal(str(value)) / self.unit, Decimal(1).scaleb(-self.places)
        # Arrears that are small must not read as none.
        return (
            f"<{figures.money(least, self.places)}" if 0 < scaled <= least / 2 else figures.money(scaled, self.places)
        )


@dataclass(frozen=True)
class PageScale:
    """The one scale of a page's tables. Amounts in units keep `places` decimals."""

    currency: str
    unit: int = 1
    places: int = 2

    def __str__(self) -> str:
        names = {THOUSANDS: _("%s thousand"), MILLIONS: _("%s million")}
        return names.get(self.unit, "%s") % self.currency

    def column(self, label: Label | None, total: Numeric | None = None, **options: Unpack[ColumnOptions]) -> Amount:
        if self.unit == 1:
            return Amount(label, self.places, total, **options)
        return Scaled(label, self.unit, total, **options)

    def format(self, amount: Numeric | str) -> str:
        return self.column(None).format(amount)


class Chance(Amount):
    """A fraction, shown as percent."""

    def format(self, value: Numeric | str) -> str:
        return figures.percent(value, self.places)


class Control(Code):
    """A button on each row for which `button` gives one."""

    def __init__(self, button: Callable[[Any], Button | None]) -> None:
        super().__init__(_("Action"), empty_values=(), orderable=False, exclude_from_export=True)
        self.button = button

    def render(self, record: Shown, table: "Table") -> str:  # type: ignore[override]
        button = self.button(record)
        if button is None or not actor_of(table.request).may(button.permission):
            return ""
        return render_to_string("parts/button.html", {"button": button, "small": True}, table.request)


def link(url_name: str, *fields: str) -> Callable[[Shown], str | None]:
    """For a column's `linkify`: the page whose address takes these fields of the row (its `pk` if none)."""

    def address(record: Shown) -> str | None:
        args = [tables.A(field).resolve(record, quiet=True) for field in fields or ["pk"]]
        return None if None in args else reverse(url_name, args=args)

    return address


class _QuickRow(BoundRow):
    def _call_render(self, bound_column: BoundColumn, value: Shown = None) -> Shown:
        """django-tables2 inspects a column's `render` for every cell, which most columns do not need."""
        if type(bound_column.column).render is Text.render and not bound_column.link:
            return bound_column.column.show(value)
        shown: Shown = super()._call_render(bound_column, value)
        return shown


class Table(tables.Table):
    request: HttpRequest
    # The place of the row on whose page it opens, until it is sorted or paged.
    opens_at = 0
    # The name that its export links ask for, if that is not its key in the context.
    export_as = ""

    class Meta:
        attrs = {"class": "table is-fullwidth is-hoverable"}
        default = figures.NONE

    def shown_rows(self) -> Iterator[list[tuple[str, Shown]]]:
        """The rows of the page, with each cell's class and content."""
        columns = [(column.name, getattr(column.column, "css", "")) for column in self.columns]
        for row in self.paginated_rows:
            quick = _QuickRow(row.record, self)
            yield [(css, quick.get_cell(name)) for name, css in columns]

    def export_rows(self) -> Iterator[list[Cell]]:
        columns = [column for column in self.columns if not column.column.exclude_from_export]
        yield [str(column.header) for column in columns]
        for row in self.rows:
            yield [row.get_cell_value(column.name) for column in columns]


class LongData(TableQuerysetData):
    """Rows of one model, of which there may be very many.

    A page's ids are found first, so that only its own rows are joined and read. Where few rows match, that one search
    also counts them.
    """

    LEADING = 2000

    def _ids(self) -> QuerySet[Model, int]:
        # Rows that tie must keep one order, or they would repeat or go missing between pages.
        return self.data.order_by(*(self.data.query.order_by or self.model._meta.ordering), "pk").values_list(
            "pk", flat=True
        )

    @cached_property
    def _leading(self) -> list[int]:
        return list(self._ids()[: self.LEADING])

    @cached_property
    def _count(self) -> int:
        return len(self._leading) if len(self._leading) < self.LEADING else self.data.count()

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: int | slice) -> Model | list[Model]:
        if not isinstance(key, slice):
            return self.data[key]
        return self.fetch(self._leading[key] if key.stop <= self.LEADING else list(self._ids()[key]))

    def fetch(self, ids: list[int]) -> list[Model]:
        found = self.data.order_by().in_bulk(ids)
        return [found[pk] for pk in ids if pk in found]


def table(rows: Iterable[_Row], /, empty: Label = "", **columns: tables.Column) -> Table:
    return Table(rows, extra_columns=list(columns.items()), empty_text=empty)
