"""Series as they are published: years across, a column for each series, or a long table with many headings."""

from collections import defaultdict
from pathlib import PurePath

from clregister.imports.reader.downloads import PanelShaper
from clregister.imports.reader.panel import AREA_HEADINGS, Panel, Point
from clregister.imports.reader.shapes import Long, Source

_NAME_HEADINGS = (
    *("indicatorname", "seriesname", "subjectdescriptor", "indicator", "indicateur", "indicador", "title", "series"),
    *("serie", "seriescode", "indicatorcode", "key", "description", "item"),
)
_LONGEST_NAME = 200


class SeriesShaper(PanelShaper):
    value = "value"

    def fits(self, source: Source) -> bool:
        if not source.gives("series", "date", "value"):
            return False
        places = source.layout.places
        if source.mapping.only or not {"date", "value"} <= places.keys() or len(source.layout.headings) == len(places):
            return True
        # Rows that repeat a series and a date may be for several countries, among which the user can choose.
        records = list(
            zip(*(source.column(places[name]) for name in ("series", "date") if name in places), strict=True)
        )
        dated = [record for record in records if record[-1]]
        return len(set(dated)) == len(dated)

    def lay(self, panel: Panel) -> Long:
        naming, area = _naming(panel), panel.open_area()
        panel.used |= {*naming, panel.find(*AREA_HEADINGS)}

        def name_of(point: Point, headings: list[str] = naming) -> str:
            return ", ".join(filter(None, (panel.facets[heading](point) for heading in headings)))

        if "series" in panel.source.mapping.constants:
            several = [heading for heading in dict.fromkeys([*area, *naming]) if len(panel.values(heading)) > 1]
            panel.ask(several + panel.separating(panel.points, lambda point: name_of(point, several)))
            return panel.lay({}, lambda point: None)
        panel.ask(area)
        if not naming:
            # Banco Central do Brasil names a series only in the name of its file.
            stem = PurePath(panel.source.filename).stem
            return panel.lay({"series": lambda point: stem} if panel.headings[0] == "data" else {}, lambda point: None)
        groups = defaultdict(list)
        names: dict[Point, str] = {}
        for point in panel.points:
            groups[name_of(point)].append(point)
        for points in groups.values():
            more = panel.separating(points, lambda point: None)
            panel.used |= set(more)
            names |= {point: _shortened(name_of(point, naming + more)) for point in points}
        long = panel.lay({"series": names.__getitem__}, names.__getitem__)
        return long._replace(matched=long.matched | ({"series": naming[0]} if naming[0] in panel.headings else {}))


def _naming(panel: Panel) -> list[str]:
    """The headings under which a series' name stands."""
    first = panel.headings[0] if panel.headings[0] in panel.facets else ""
    heading = panel.heading_of("series") or panel.series or panel.find(*_NAME_HEADINGS) or first
    # The World Economic Outlook gives a level and its growth the same descriptor.
    units = panel.find("units") if heading == panel.find("subjectdescriptor") else ""
    area = panel.find(*AREA_HEADINGS)
    several = area and area != heading and not panel.open_area() and len(panel.values(area)) > 1
    return list(filter(None, [heading, units, area if several else ""])) if heading else []


def _shortened(name: str) -> str:
    """Both ends are kept, since like series differ at the end of their names."""
    half = _LONGEST_NAME // 2 - 1
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
