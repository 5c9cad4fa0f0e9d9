"""A paper on a page, with the site's own tables and charts."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from django.utils.html import format_html
from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.types import Cell, JsonObject
from provisioning.documents.model import FIGURES, Block, Chart, Document, Heading, Table, captions
from provisioning.documents.plots import Plot

# By a column's label, the address to which each of its texts leads.
_Links = Mapping[str, Mapping[str, str]]


class _Cells(tables.Text):
    def __init__(self, source: Table, place: int, links: _Links) -> None:
        self.spec, self.scale = source.columns[place], source.scale
        self._addresses = links.get(str(self.spec.label), {})
        self.css = "figure" if self.spec.kind in FIGURES else "" if self.spec.kind == "text" else "nowrap"
        footer = source.shown(source.total)[place] if source.total else None
        # Rows under subtotals mean nothing in another order.
        super().__init__(self.spec.label, footer=footer, empty_values=(), orderable=not source.strong)

    def render(self, value: Cell, record: Mapping[str, Cell]) -> str:  # type: ignore[override]
        shown = self.spec.show(value, self.scale)
        if shown in self._addresses:
            shown = format_html('<a href="{}">{}</a>', self._addresses[shown], shown)
        return format_html("<strong>{}</strong>", shown) if record["strong"] else shown


def _table(source: Table, links: _Links | None = None) -> tables.Table:
    names = [f"c{place}" for place in range(len(source.columns))]
    rows = [
        {name: column.read(cell) for name, column, cell in zip(names, source.columns, row, strict=True)}
        | {"strong": place in source.strong}
        for place, row in enumerate(source.rows)
    ]
    columns = {name: _Cells(source, place, links or {}) for place, name in enumerate(names)}
    return tables.table(rows, empty=source.empty or _("None."), **columns)


def _traces(plot: Plot) -> list[JsonObject]:
    chart, places = plot.chart, list(range(len(plot.chart.labels)))
    if chart.kind == "lines":
        return [
            charts.line(series.name, places, values, charts.colour_of(place), mode="lines+markers")
            for place, (series, values) in enumerate(zip(chart.series, plot.values, strict=True))
        ]
    traces = []
    for place, series in enumerate(chart.series):
        bars = [bar for bar in plot.bars() if bar.series == place]
        across, sizes = [bar.place for bar in bars], [bar.size for bar in bars]
        trace = charts.bars(series.name, [], sizes, [bar.colour for bar in bars]) | {"x": across}
        if len(chart.series) == 1:
            texts = [plot.text(size) for size in sizes]
            trace |= {"base": [bar.base for bar in bars], "text": texts, "textposition": "outside"}
            trace |= {"cliponaxis": False, "hovertemplate": "%{text}<extra></extra>"}
        traces.append(trace | ({"x": sizes, "y": across, "orientation": "h"} if chart.kind == "ranking" else {}))
    return traces


def _chart(chart: Chart, caption: str) -> charts.Chart:
    plot = Plot(chart)
    layout = charts.axes("", plot.label, showlegend=len(chart.series) > 1)
    # Labels stand by place, since two may be spelt alike.
    labels = list(map(charts.wrapped if chart.kind == "waterfall" else charts.label, chart.labels))
    named: JsonObject = {"tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False, "showgrid": False}
    layout |= {"xaxis": named, "barmode": "relative" if chart.kind == "stacked" else "group"}
    if chart.kind == "ranking":
        layout |= {"xaxis": layout["yaxis"], "yaxis": named | {"autorange": "reversed"}}
        layout |= {"height": 90 + 26 * len(labels), "margin": {"r": 60}}
    return charts.Chart(f"{caption}. {chart.title}", chart.note, _traces(plot), layout, _table(chart.table()))


class _Part(TypedDict):
    id: str
    type: str
    block: Block
    caption: str
    drawn: NotRequired[tables.Table | charts.Chart]


def context(document: Document, links: _Links | None = None) -> dict[str, Any]:
    """For a `Page` whose template includes documents/document.html. Its tables sort, page and export as any do."""
    document = document.settled()
    parts: list[_Part] = []
    for place, (block, caption) in enumerate(zip(document.blocks, captions(document), strict=True)):
        part = _Part(id=f"part-{place}", type=type(block).__name__.lower(), block=block, caption=caption)
        if isinstance(block, Table | Chart):
            part["drawn"] = _table(block, links) if isinstance(block, Table) else _chart(block, caption)
        parts.append(part)
    return {
        "document": document,
        "parts": parts,
        "chapters": [part for part in parts if isinstance(part["block"], Heading) and part["block"].level == 1],
        "sheet": [part["drawn"] for part in parts if "drawn" in part],
    }
