"""The blocks of a paper. Text is never markup, and figures are kept whole until they are shown."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common.templatetags import figures
from clregister.common.types import Cell, Label

# Stored papers carry this. Add blocks, and fields with defaults, freely; anything else needs a new number.
FORMAT = 1
FIGURES = ("amount", "number", "percent")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def plain(value: Any) -> Any:
    """A value as JSON holds it. Amounts become decimal strings, and dates ISO 8601."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | Decimal):
        number = Decimal(str(value))
        if not number.is_finite():
            raise ValueError(f"A paper cannot hold the figure {value}.")
        return f"{number:f}"
    if isinstance(value, datetime):
        return timezone.localdate(value).isoformat()
    return value.isoformat() if isinstance(value, date) else str(value)


@dataclass(frozen=True)
class Heading:
    text: Label
    level: int = 1
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """A `note` is small print, and a `notice` stands out in a box."""

    text: Label
    style: Literal["body", "note", "notice"] = "body"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Cell]


@dataclass(frozen=True)
class Facts:
    """Pairs of a label and its words. As a `headline`, up to four stand large in a row."""

    items: Sequence[Sequence[Cell]]
    headline: bool = False


@dataclass(frozen=True)
class Column:
    """`code` is text that does not wrap, and a `percent` is given as a fraction."""

    label: Label
    kind: Literal["text", "code", "date", "amount", "number", "percent"] = "text"
    places: int | None = None

    def read(self, cell: Cell) -> Decimal | date | str | None:
        """A cell in its column's type. Words, such as "Withheld" among amounts, stay words."""
        if cell is None or isinstance(cell, bool):
            return None if cell is None else _("Yes") if cell else _("No")
        text = str(plain(cell))
        if self.kind in FIGURES and _NUMBER.fullmatch(text):
            return Decimal(text)
        return date.fromisoformat(text) if self.kind == "date" and _DATE.fullmatch(text) else text

    def decimals(self, scale: int) -> int:
        if self.places is not None:
            return self.places
        return {"amount": 2 if scale == 1 else 1, "percent": 1}.get(self.kind, 0)

    def show(self, cell: Cell, scale: int = 1) -> str:
        value = self.read(cell)
        if isinstance(value, date):
            return figures.day(value)
        if not isinstance(value, Decimal):
            return figures.NONE if value is None else value
        if self.kind == "percent":
            return figures.percent(value, self.decimals(scale))
        return figures.money(value / scale if self.kind == "amount" else value, self.decimals(scale))


def unit_name(currency: str, scale: int) -> str:
    """The name of a unit of money, such as "USD million"."""
    return f"{currency} {_('thousand') if scale == 1000 else figures.scale_of(scale)[1]}".strip()


@dataclass(frozen=True)
class Table:
    """Amounts are given whole. A page and a PDF show them in units of `scale`, and a workbook keeps every cent.

    `total` is a row for the foot, and `strong` holds the places of rows that are subtotals or headings.
    """

    title: Label
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] | None = None
    currency: str = ""
    scale: int = 1
    note: Label = ""
    empty: Label = ""
    strong: Sequence[int] = ()

    def __post_init__(self) -> None:
        if any(len(row) != len(self.columns) for row in [*self.rows, *filter(None, [self.total])]):
            raise ValueError(f"Each row of the table '{self.title}' needs {len(self.columns)} cells.")

    @property
    def unit(self) -> str:
        return unit_name(self.currency, self.scale)

    def shown(self, row: Sequence[Cell]) -> list[str]:
        return [column.show(cell, self.scale) for column, cell in zip(self.columns, row, strict=True)]


@dataclass(frozen=True)
class Series:
    """One value for each of a chart's labels. None is a gap."""

    name: Label
    values: Sequence[Any]


@dataclass(frozen=True)
class Chart:
    """Amounts in `currency`, or fractions if `percent`, or else plain numbers. The title states the point.

    A `ranking` is one series of horizontal bars, for long labels. A `waterfall` is one series whose first and last
    values are levels, with the steps between them.
    """

    title: Label
    kind: Literal["bars", "stacked", "lines", "ranking", "waterfall"]
    labels: Sequence[Cell]
    series: Sequence[Series]
    currency: str = ""
    percent: bool = False
    note: Label = ""

    def __post_init__(self) -> None:
        if any(len(series.values) != len(self.labels) for series in self.series):
            raise ValueError(f"Each series of the chart '{self.title}' needs {len(self.labels)} values.")
        if not self.series or (self.kind in ("ranking", "waterfall") and len(self.series) > 1):
            raise ValueError(f"The chart '{self.title}' cannot have {len(self.series)} series.")

    def table(self) -> Table:
        figure = "percent" if self.percent else "amount" if self.currency else "number"
        columns = [Column(_("Item")), *(Column(series.name, figure, 2) for series in self.series)]  # type: ignore[arg-type]
        rows = list(zip(self.labels, *(series.values for series in self.series), strict=True))
        return Table(self.title, columns, rows, currency=self.currency, note=self.note)


Block = Heading | Paragraph | Bullets | Facts | Table | Chart
_BLOCKS = {block.__name__.lower(): block for block in (Heading, Paragraph, Bullets, Facts, Table, Chart)}


@dataclass(frozen=True)
class Document:
    """`marking`, such as "Internal", stands on every page. `source` says in the footer where the figures are from."""

    title: Label
    blocks: Sequence[Block]
    subtitle: Label = ""
    issuer: Label = ""
    marking: Label = ""
    source: Label = ""
    contents: bool = False
    # The day of issue, for the files' properties.
    dated: date | str | None = None

    def to_json(self) -> dict[str, Any]:
        data = plain(self)
        for block, stored in zip(self.blocks, data["blocks"], strict=True):
            stored["type"] = type(block).__name__.lower()
        return {"format": FORMAT, **data}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Document":
        if data["format"] > FORMAT:
            raise ValueError("This document was stored by a later version of clregister.")
        head = {name: value for name, value in data.items() if name not in ("format", "blocks")}
        return cls(blocks=[_block(stored) for stored in data["blocks"]], **head)

    def settled(self) -> "Document":
        """The document as it reads once stored, with all its text translated. Every output starts from this."""
        return Document.from_json(self.to_json())


def _block(stored: Mapping[str, Any]) -> Block:
    values = {name: value for name, value in stored.items() if name != "type"}
    for name, part in (("columns", Column), ("series", Series)):
        if name in values:
            values[name] = [part(**item) for item in values[name]]
    return _BLOCKS[stored["type"]](**values)


def captions(document: Document) -> list[str]:
    """For each block, "Table 3", "Figure 1" or nothing: the same in every output."""
    counts = {Table: 0, Chart: 0}
    found = []
    for block in document.blocks:
        if isinstance(block, Table | Chart):
            counts[type(block)] += 1
            words = _("Table %(number)d") if isinstance(block, Table) else _("Figure %(number)d")
            found.append(words % {"number": counts[type(block)]})
        else:
            found.append("")
    return found
