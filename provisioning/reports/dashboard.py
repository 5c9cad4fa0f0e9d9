"""The page of trends."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypedDict
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import charts, tables
from clregister.common.money import ZERO
from clregister.common.pages import Page
from clregister.common.templatetags.figures import brief, percent
from clregister.common.types import Context, JsonObject, Label
from clregister.reference.policy import method_name
from provisioning.ledger.models import Driver
from provisioning.ledger.movements import GROUPS, label_of
from provisioning.reports.trends import MEASURES, Point, TrendQuery, Trends
from simulations.runs.display import places_for

MOST_GROUPS = 6
_MORE_COLOURS = (charts.PALE, "#d9a68a", "#a8c9b5")


def _movement(point: Point, **filters: str) -> str:
    since = {"since": point.before.period.pk} if point.before else {}
    return f"{reverse('period-movement', args=[point.period.pk])}?{urlencode(since | filters)}"


def _stacked(
    trends: Trends, points: list[Point], series: Sequence[tuple[Label, list[Decimal], str]], title: str, note: str
) -> charts.Chart:
    """Each series has a name, an amount for each point, and a colour."""
    columns = list(zip(*(amounts for _name, amounts, _colour in series), strict=True))
    scale = charts.Scale(trends.currency or "", (sum(map(abs, column)) for column in columns))
    names, places = [point.period.name for point in points], places_for(trends.points[-1].total)
    table = tables.table(
        [
            {"period": point.period.name, "point": point, **{f"s{n}": amount for n, amount in enumerate(column)}}
            for point, column in zip(points, columns, strict=False)
        ],
        period=tables.Code(_("Period"), linkify=lambda record: _movement(record["point"], by=trends.by)),
        **{f"s{n}": tables.Amount(name, places) for n, (name, _amounts, _colour) in enumerate(series)},
    )
    traces = [charts.bars(name, names, scale(amounts), colour) for name, amounts, colour in series]
    legend: JsonObject = {"orientation": "h", "traceorder": "normal", "y": -0.3 if len(points) > 8 else -0.12}
    layout = charts.axes("", scale.label, barmode="relative", showlegend=True, legend=legend, height=380)
    return charts.Chart(title, note, traces, layout, table)


def _levels(trends: Trends) -> charts.Chart:
    points, last = trends.points, trends.points[-1]
    peaks: dict[str, Decimal] = {}
    for point in points:
        peaks |= {name: amount for name, amount in point.groups.items() if amount > peaks.get(name, ZERO)}
    largest = sorted(peaks, key=lambda name: -peaks[name])[:MOST_GROUPS]
    series: list[tuple[Label, list[Decimal], str]] = [
        (
            label_of(trends.by, name),
            [point.groups.get(name, ZERO) for point in points],
            charts.colour_of(place + (place > 4)),
        )
        for place, name in enumerate(largest)
    ]
    if len(peaks) > MOST_GROUPS:
        rest = [point.total - sum(point.groups.get(name, ZERO) for name in largest) for point in points]
        series.append((_("All others"), rest, charts.GREY))
    title = _("Nothing in %(period)s") % {"period": last.period.name}
    if last.total:
        name, amount = max(last.groups.items(), key=lambda item: item[1])
        facts = {
            "name": label_of(trends.by, name),
            "share": percent(amount / last.total, 0),
            "period": last.period.name,
        }
        title = _("%(name)s: %(share)s of the total in %(period)s") % facts
    note = _("%(measure)s, by %(group)s.") % {"measure": MEASURES[trends.measure], "group": GROUPS[trends.by].lower()}
    return _stacked(trends, points, series, title=title, note=note)


def _drivers(trends: Trends) -> charts.Chart | None:
    points, colours = trends.points[1:], (*charts.PALETTE, *_MORE_COLOURS)
    series = [
        (label, [point.drivers[name] for point in points], colour)
        for (name, label), colour in zip(Driver.choices, colours, strict=False)
        if any(point.drivers[name] for point in points)
    ]
    if not series:
        return None
    label, amounts, _colour = max(series, key=lambda item: abs(sum(item[1], ZERO)))
    net = sum(amounts, ZERO)
    facts = {"driver": label, "amount": f"{trends.currency} {brief(abs(net))}", "first": trends.points[0].period.name}
    title = (
        _("%(driver)s: %(amount)s added since %(first)s")
        if net > 0
        else _("%(driver)s: %(amount)s released since %(first)s")
    )
    return _stacked(
        trends, points, series, title=title % facts, note=_("Each change in the prudential provision, by driver.")
    )


def _against_gdp(trends: Trends) -> charts.Chart | None:
    known = [(point.period.name, share) for point in trends.points if (share := point.share_of_gdp) is not None]
    if not known:
        return None
    (first, then), (last, now) = known[0], known[-1]
    facts = {"now": percent(now), "last": last, "then": percent(then), "first": first}
    title = (
        _("%(now)s of GDP in %(last)s, against %(then)s in %(first)s")
        if len(known) > 1
        else _("%(now)s of GDP in %(last)s")
    )
    shares = [float(share * 100) for _name, share in known]
    return charts.Chart(
        title % facts,
        _("%(measure)s, over the latest yearly GDP on each date.") % {"measure": MEASURES[trends.measure]},
        [charts.line(_("Share of GDP"), [name for name, _share in known], shares, mode="lines+markers")],
        charts.axes("", _("% of GDP")),
        tables.table(
            [{"period": name, "share": share} for name, share in known],
            period=tables.Code(_("Period")),
            share=tables.Chance(_("Share of GDP")),
        ),
    )


def _periods(trends: Trends) -> tables.Table:
    places = places_for(trends.points[-1].total)
    return tables.table(
        trends.points[::-1],
        period=tables.Code(
            _("Period"),
            str,
            accessor="period__name",
            order_by="period__end_date",
            linkify=lambda record: record.period.get_absolute_url(),
        ),
        total=tables.Amount(MEASURES[trends.measure], places),
        change=tables.Amount(_("Change"), places, linkify=lambda record: _movement(record, by=trends.by)),
        growth=tables.Chance(_("Change, %"), 1),
        share_of_gdp=tables.Chance(_("Share of GDP")),
    )


class _GroupRow(TypedDict):
    name: str
    label: str
    then: Decimal
    now: Decimal
    change: Decimal
    growth: Decimal | None
    share: Decimal | None


def _groups(trends: Trends) -> tables.Table:
    last = trends.points[-1]
    before, places = last.before.groups if last.before else {}, places_for(last.total)
    rows: list[_GroupRow] = []
    for name in before.keys() | last.groups.keys():
        then, now = before.get(name, ZERO), last.groups.get(name, ZERO)
        rows.append(
            {
                "name": name,
                "label": label_of(trends.by, name),
                "then": then,
                "now": now,
                "change": now - then,
                "growth": now / then - 1 if then else None,
                "share": now / last.gdp if last.gdp else None,
            }
        )

    def opened(record: _GroupRow) -> str:
        return _movement(last, by=trends.by, **{trends.by: record["name"]}) + "#table"

    return tables.table(
        sorted(rows, key=lambda row: (-row["now"], row["label"])),
        _("There is no prudential provision."),
        label=tables.Text(GROUPS[trends.by], linkify=opened),
        **({"then": tables.Amount(last.before.period.name, places, last.before.total)} if last.before else {}),
        now=tables.Amount(last.period.name, places, last.total),
        change=tables.Amount(_("Change"), places, last.change),
        growth=tables.Chance(_("Change, %"), 1),
        share=tables.Chance(_("Share of GDP")),
    )


class TrendsPage(Page):
    template_name = "reports/trends.html"
    place = "trends"
    title = gettext_lazy("Trends")

    def context(self) -> Context:
        query = TrendQuery(self.request.GET)
        trends = query.trends()
        if not trends.points:
            return {}
        return {
            "lead": _("The closed periods up to %(name)s, in %(currency)s.") % vars(trends.points[-1].period),
            "filters": query,
            "period": trends.points[-1].period,
            "method": method_name(trends.points[-1].period.framework),
            "measure": MEASURES[trends.measure],
            "group": GROUPS[trends.by],
            "levels": _levels(trends),
            "drivers": _drivers(trends),
            "gdp": _against_gdp(trends),
            "periods": _periods(trends),
            "table": _groups(trends),
        }
