"""Charts. Each has a title that states its point, and its data as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from textwrap import wrap
from typing import TypedDict, Unpack

from clregister.common.tables import Table
from clregister.common.templatetags.figures import money, scale_of
from clregister.common.types import Cell, Json, JsonObject, Label, Numeric

ACCENT = "#0f5c73"
PALE = "#9cc3ce"
GREY = "#8a949b"
RISE = "#b3541e"
FALL = "#3d7d5a"
# For series that stand side by side.
PALETTE = (ACCENT, RISE, FALL, "#7a5aa6", "#c98a00", GREY, "#5aa0b5", "#22303a")


class Layout(TypedDict, total=False):
    """The parts of a Plotly layout that the charts set."""

    annotations: list[JsonObject]
    bargap: float
    barmode: str
    height: int
    hovermode: str
    legend: JsonObject
    margin: JsonObject
    shapes: list[JsonObject]
    showlegend: bool
    xaxis: JsonObject
    yaxis: JsonObject


@dataclass(frozen=True)
class Chart:
    title: str
    note: Label
    traces: list[JsonObject]
    layout: Layout
    table: Table

    @property
    def figure(self) -> dict[str, list[JsonObject] | Layout]:
        return {"data": self.traces, "layout": self.layout}


class Scale:
    """One unit for all of a chart's amounts, such as "USD million"."""

    def __init__(self, currency: str, amounts: Iterable[Numeric | str]) -> None:
        largest = max((abs(float(amount)) for amount in amounts), default=0.0)
        self.unit, name = scale_of(largest)
        self.label = f"{currency} {name}".strip()
        self._places = 0 if largest / self.unit >= 1000 else 1 if largest / self.unit >= 100 else 2

    def texts(self, amounts: Iterable[Numeric | str]) -> list[str]:
        return [money(amount, self._places) for amount in self(amounts)]

    def __call__(self, amounts: Iterable[Numeric | str]) -> list[float]:
        return [float(amount) / self.unit for amount in amounts]


def label(text: Cell) -> str:
    """Plotly reads some HTML in its labels, so users' text is escaped."""
    return escape(str(text), quote=False)


def wrapped(text: Cell) -> str:
    """A label on as many lines as keep it within a bar's width."""
    return "<br>".join(map(label, wrap(str(text), 11, break_long_words=False)))


def bars(
    name: Cell, x: Iterable[Cell], y: list[float], colour: str | Sequence[str] = ACCENT, **more: Json
) -> JsonObject:
    return {
        "type": "bar",
        "name": label(name),
        "x": [label(item) for item in x],
        "y": y,
        "marker": {"color": colour},
        "hovertemplate": "%{x}: %{y:,.2f}",
        **more,
    }


def colour_of(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def line(
    name: Cell, x: Iterable[Cell], y: Iterable[float | None], colour: str = ACCENT, dash: str = "solid", **more: Json
) -> JsonObject:
    """Numbers in `x` stay numbers, and anything else is a label. None in `y` is a gap."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name),
        "x": [item if isinstance(item, int | float) else label(item) for item in x],
        "y": list(y),
        "line": {"color": colour, "dash": dash, "width": 2},
        "hovertemplate": "%{x}: %{y:,.2f}",
        **more,
    }


def band(name: Cell, x: Sequence[Cell], low: Sequence[float], high: Sequence[float], opacity: float) -> JsonObject:
    """The area between two lines. Bands laid over one another make a fan."""
    outline = line(name, [*x, *reversed(x)], [*high, *reversed(low)])
    return outline | {
        "fill": "toself",
        "fillcolor": ACCENT,
        "opacity": opacity,
        "line": {"width": 0},
        "hoverinfo": "skip",
        "hovertemplate": None,
    }


def axes(x_title: Cell, y_title: Cell, **more: Unpack[Layout]) -> Layout:
    """A layout with named categories across and amounts up."""
    return {
        "xaxis": {"type": "category", "title": {"text": label(x_title)}},
        "yaxis": {"title": {"text": label(y_title)}, "tickformat": ",~f", "rangemode": "tozero"},
        **more,
    }
