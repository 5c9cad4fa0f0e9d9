"""What every drawing of a chart needs: its unit, where its bars stand, and its axis."""

import math
from dataclasses import dataclass

from django.utils.translation import gettext as _

from clregister.common import charts
from clregister.common.templatetags import figures
from provisioning.documents.model import Chart


@dataclass(frozen=True)
class Bar:
    """From `base` to `base + size`, for one label (`place`) of one series."""

    place: int
    series: int
    base: float
    size: float
    colour: str


class Plot:
    """A chart's values in the unit in which they read best."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        scale = charts.Scale(chart.currency, (v for series in chart.series for v in series.values if v is not None))
        self.unit: float = 0.01 if chart.percent else scale.unit
        self.label = _("Percent") if chart.percent else scale.label
        self.values = [[None if v is None else float(v) / self.unit for v in s.values] for s in chart.series]
        self.largest = max((abs(v) for values in self.values for v in values if v is not None), default=0.0)

    def text(self, value: float) -> str:
        whole = not self.chart.currency and not self.chart.percent and float(value).is_integer()
        return figures.money(value, 0 if whole or self.largest >= 1000 else 1 if self.largest >= 10 else 2)

    def bars(self) -> list[Bar]:
        if self.chart.kind == "waterfall":
            return self._steps()
        found = []
        reached: dict[tuple[int, bool], float] = {}
        for series, values in enumerate(self.values):
            for place, value in enumerate(values):
                if value is not None:
                    base = reached.get((place, value < 0), 0.0) if self.chart.kind == "stacked" else 0.0
                    reached[place, value < 0] = base + value
                    found.append(Bar(place, series, base, value, charts.colour_of(series)))
        return found

    def stacks(self) -> list[tuple[int, float, float]]:
        """For each stack of bars: its place, its top and its sum."""
        columns = zip(*self.values, strict=True) if self.chart.kind == "stacked" else ()
        sizes = ([value or 0.0 for value in column] for column in columns)
        return [(place, sum(max(size, 0) for size in stack), sum(stack)) for place, stack in enumerate(sizes)]

    def _steps(self) -> list[Bar]:
        found, level = [], 0.0
        for place, value in enumerate(self.values[0]):
            size = value or 0.0
            if place in (0, len(self.chart.labels) - 1):
                found.append(Bar(place, 0, 0.0, size, charts.ACCENT))
            else:
                found.append(Bar(place, 0, level, size, charts.RISE if size > 0 else charts.FALL))
            level += size
        return found

    def ticks(self) -> list[float]:
        """Round values that span zero and everything drawn."""
        ends = [0.0, *(bar.base + bar.size for bar in self.bars())]
        low, high = min(ends), max(ends)
        if low == high:
            return [0.0, 1.0]
        power = 10 ** math.floor(math.log10((high - low) / 5))
        step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6)
        return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]
