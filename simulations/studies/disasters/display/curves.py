"""Charts of lines over one axis, each with its table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict, Unpack

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.charts import Layout
from clregister.common.money import to_money
from clregister.common.schema import Values
from clregister.common.templatetags.figures import money
from clregister.common.types import Json, JsonObject, Label, Numeric


def money_table(rows: Iterable[Values], empty: Label = "", **columns: tables.Text) -> tables.Table:
    """Amounts are rounded to cents for the export too. Large ones are shown without their cents."""
    amounts = [name for name, column in columns.items() if type(column) is tables.Amount]
    rows = [row | {name: to_money(row[name]) for name in amounts if row[name] is not None} for row in rows]
    largest = max((abs(row[name] or 0) for row in rows for name in amounts), default=0)
    for name in amounts:
        columns[name].places = 0 if largest >= 100_000 else 2
    return tables.table(rows, empty, **columns)


def ratio_column(label: Label, places: int = 3) -> tables.Figure:
    return tables.Figure(label, lambda value: money(value, places))


@dataclass
class Axis:
    """`money` is in `currency`, a `chance` is a fraction, and a `period` is drawn on a logarithmic scale."""

    label: Label
    kind: Literal["money", "chance", "ratio", "year", "period"]
    currency: str = ""
    scale: charts.Scale = field(init=False)

    def fit(self, values: Iterable[Numeric]) -> "Axis":
        self.scale = charts.Scale(self.currency, values if self.kind == "money" else ())
        return self

    def __call__(self, values: Iterable[Numeric]) -> list[float]:
        return [100 * float(value) for value in values] if self.kind == "chance" else self.scale(values)

    def column(self, label: Label | None = None) -> tables.Text:
        label = self.label if label is None else label
        if self.kind in ("money", "chance"):
            return tables.Amount(label) if self.kind == "money" else tables.Chance(label)
        return (
            ratio_column(label)
            if self.kind == "ratio"
            else tables.Figure(label, None if self.kind == "period" else str)
        )

    def layout(self) -> JsonObject:
        title = f"{self.label}, {self.scale.label}" if self.scale.label else self.label
        own: dict[str, JsonObject] = {
            "chance": {"ticksuffix": "%", "rangemode": "tozero"},
            "year": {"tickformat": "d"},
            "period": {"type": "log", "tickvals": [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]},
        }
        return {"title": {"text": charts.label(title)}, "tickformat": ",~f", **own.get(self.kind, {})}


class _Extras(TypedDict, total=False):
    barmode: str
    height: int
    shapes: list[JsonObject]


def layout(across: Axis, up: Axis, *, legend: bool = True, **more: Unpack[_Extras]) -> Layout:
    above: JsonObject = {"orientation": "h", "traceorder": "normal", "x": 0, "y": 1.02, "yanchor": "bottom"}
    return {"xaxis": across.layout(), "yaxis": up.layout(), "showlegend": legend, "legend": above, **more}


def trace(name: Label, x: Sequence[float], y: Sequence[float], place: int, **more: Json) -> JsonObject:
    hover = "%{x:,.4~f}: %{y:,.4~f}"
    return charts.line(name, x, y, charts.colour_of(place)) | {"hovertemplate": hover} | more


def curves(
    title: Label,
    note: Label,
    across: Axis,
    x: Sequence[Numeric],
    up: Axis,
    series: Sequence[tuple[Label, Sequence[Numeric]]],
) -> charts.Chart:
    """Named lines over the same values of `x`."""
    across.fit(x)
    up.fit(value for _name, values in series for value in values)
    traces = [trace(name, across(x), up(values), place) for place, (name, values) in enumerate(series)]
    rows = [{"x": at, **{f"y{n}": values[row] for n, (_name, values) in enumerate(series)}} for row, at in enumerate(x)]
    columns = {f"y{n}": up.column(name) for n, (name, _values) in enumerate(series)}
    table = money_table(rows, x=across.column(), **columns)
    return charts.Chart(str(title), note, traces, layout(across, up, legend=len(series) > 1), table)


def own_curves(
    title: Label,
    note: Label,
    across: Axis,
    up: Axis,
    series: Sequence[tuple[Label, Sequence[Numeric], Sequence[Numeric]]],
    first_colour: int = 0,
) -> charts.Chart:
    """Named lines, each with its own values across."""
    across.fit(value for _name, x, _y in series for value in x)
    up.fit(value for _name, _x, y in series for value in y)
    traces = [trace(name, across(x), up(y), place) for place, (name, x, y) in enumerate(series, first_colour)]
    rows = [{"name": name, "x": at, "y": value} for name, x, y in series for at, value in zip(x, y, strict=True)]
    table = money_table(rows, name=tables.Text(_("Line")), x=across.column(), y=up.column())
    return charts.Chart(str(title), note, traces, layout(across, up), table)
