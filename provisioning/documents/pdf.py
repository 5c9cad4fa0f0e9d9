"""A paper as an archival PDF (PDF/A-2b), set by Typst. All that the fixed template shows reaches it as JSON."""

import math
from datetime import datetime

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from clregister.common.charts import colour_of
from clregister.common.templatetags import figures
from clregister.common.types import Context
from provisioning.documents.model import FIGURES, Chart, Document, Table, captions, plain
from provisioning.documents.plots import Plot
from provisioning.documents.typesetter import typeset

# In points: the text's width on upright and turned A4, a table's digit, and its cells' padding.
_UPRIGHT, _TURNED, _DIGIT, _PADDING = 482, 728, 4.2, 8
# Tags for screen readers weigh some 150 bytes a cell, which a long schedule cannot bear.
_MOST_TAGGED_CELLS = 5000


def _widths(table: Table, rows: list[list[str]]) -> tuple[list[float], bool]:
    """Each column's share of the line, and whether the page must be turned. Text takes what figures leave."""
    needs, wants = [], []
    for place, column in enumerate(table.columns):
        longest = max((len(row[place]) for row in rows), default=0)
        word = max(map(len, column.label.split()), default=1)
        least = min(longest, {"text": 16, "code": 28}.get(column.kind, longest))
        needs.append(max(least * (1.2 if column.kind == "code" else 1), word * 1.08) * _DIGIT + _PADDING)
        wanted = min(longest, 70) if column.kind == "text" else min(len(column.label), 14)
        wants.append(max(wanted * _DIGIT + _PADDING - needs[-1], 3) * (2 if column.kind == "text" else 1))
    turned = sum(needs) > _UPRIGHT
    spare = max((_TURNED if turned else _UPRIGHT) - sum(needs), 0)
    return [need + spare * want / sum(wants) for need, want in zip(needs, wants, strict=True)], turned


def _table(table: Table) -> Context:
    rows = [table.shown(row) for row in [*table.rows, *filter(None, [table.total])]] if table.rows else []
    widths, turned = _widths(table, rows)
    return {
        "title": table.title,
        "unit": table.unit if rows else "",
        "note": table.note,
        "empty": table.empty or _("None."),
        "labels": [column.label for column in table.columns],
        "right": [column.kind in FIGURES for column in table.columns],
        "widths": widths,
        "turned": turned and bool(rows),
        "squeeze": min(1.0, (_TURNED if turned else _UPRIGHT) / sum(widths)),
        "rows": rows,
        "total": bool(table.total),
        "strong": list(table.strong),
    }


def _chart(chart: Chart) -> Context:
    """A chart as the template takes it, with each height as a share of the axis."""
    plot = Plot(chart)
    ticks = plot.ticks()
    places = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-9))

    def height(value: float) -> float:
        return (value - ticks[0]) / (ticks[-1] - ticks[0])

    return {
        "title": chart.title,
        "kind": chart.kind,
        "unit": plot.label,
        "note": chart.note,
        "labels": [str(label) for label in chart.labels],
        "series": [{"name": series.name, "colour": colour_of(place)} for place, series in enumerate(chart.series)],
        "ticks": [{"at": height(tick), "text": figures.money(tick, places)} for tick in ticks],
        "zero": height(0),
        "sums": [{"place": place, "at": height(top), "text": plot.text(size)} for place, top, size in plot.stacks()],
        "bars": [
            vars(bar) | {"from": height(bar.base), "to": height(bar.base + bar.size), "text": plot.text(bar.size)}
            for bar in plot.bars()
        ],
    }


def render(document: Document) -> bytes:
    """A dated paper always gives the same bytes, given the same fonts and version of Typst."""
    document = document.settled()
    blocks = []
    for block, caption in zip(document.blocks, captions(document), strict=True):
        drawn = _table(block) if isinstance(block, Table) else _chart(block) if isinstance(block, Chart) else None
        blocks.append((drawn or plain(block)) | {"type": type(block).__name__.lower(), "caption": caption})
    data = vars(document) | {"blocks": blocks, "contents": _("Contents") if document.contents else ""}
    data["language"] = (get_language() or "en").partition("-")[0]
    data["warning"] = _(
        "The server has no font for some characters in this document. Each is printed as its Unicode number, in "
        "square brackets. The page and the workbook show them as written, and so will this PDF once a font for their "
        "script is installed."
    )
    cells = sum(len(block.rows) * len(block.columns) for block in document.blocks if isinstance(block, Table))
    stamp = int(datetime.fromisoformat(f"{document.dated}T12:00Z").timestamp()) if document.dated else None
    return typeset(data, pdf_tags=cells <= _MOST_TAGGED_CELLS, timestamp=stamp)
