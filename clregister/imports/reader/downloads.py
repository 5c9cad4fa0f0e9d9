"""What the shapers of series, rates and curves share, and the habits of those who publish such files."""

import re
from dataclasses import replace

from ._outline import find_outline
from .grid import shown
from .headings import key
from .panel import Panel
from .shapes import Long, Shaper, Source


class PanelShaper(Shaper):
    """Reshapes a table of dated figures, unless it can be read as it stands."""

    # The field that takes the figures.
    value: str

    def fits(self, source: Source) -> bool:
        raise NotImplementedError

    def lay(self, panel: Panel) -> Long:
        raise NotImplementedError

    def sheets(self, tops: dict[str, Source]) -> list[str]:
        found = [] if any(map(self.fits, tops.values())) else [name for name, top in tops.items() if find_outline(top)]
        return found if len(found) == 1 else []

    def reshape(self, source: Source) -> Long | None:
        if self.fits(source) or not (outline := find_outline(source)):
            return None
        layout = source.layout_at(outline.position)
        if layout.joins or any(map(source.mapping.columns.get, layout.failed)):
            return None
        known = len(source.table.warnings), len(source.table.errors)
        panel = Panel(source, outline, self.value)
        if not panel.places:
            del source.table.warnings[known[0] :], source.table.errors[known[1] :]
            return None
        panel.melt()
        _take_habits(panel)
        return self.lay(panel)


def _take_habits(panel: Panel) -> None:
    """Settle dates and decimals as the publisher writes them, where the layout shows who that is."""
    source, keys = panel.source, {key(heading) for heading in panel.headings}
    order = decimal = None
    if "weosubjectcode" in keys or {"subjectdescriptor", "estimatesstartafter"} <= keys:
        decimal = "." if source.grid.separator == "\t" else None
    elif panel.headings[0].casefold() == "data" and source.grid.separator == ";":
        order, decimal = "dmy", ","
    elif is_us_treasury(panel):
        order = "mdy"
    texts = {point.cell for point in panel.points if isinstance(point.cell, str)}
    if decimal and any(re.search(rf"[{'.' if decimal == ',' else ','}](\d\d?|\d{{4,}})$", text) for text in texts):
        decimal = None
    if order == "mdy" and any(re.match(r"(1[3-9]|[23]\d)\D", shown(point.when)) for point in panel.points):
        order = None
    mapping = source.mapping
    source.mapping = replace(mapping, date_order=mapping.date_order or order, decimal=mapping.decimal or decimal)


def is_us_treasury(panel: Panel) -> bool:
    return {"Date", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "10 Yr"} <= set(panel.headings)
