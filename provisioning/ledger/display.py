"""The charts and tables of a period's movement."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate
from textwrap import wrap
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import charts, tables
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import NONE, brief, money
from clregister.common.types import JsonObject, Label
from provisioning.ledger.models import Line
from provisioning.ledger.movements import GROUPS, Driver, Move, Movement
from provisioning.standards.ipsas19 import LINES
from simulations.runs.comparison import Comparison, sums_by_kind
from simulations.runs.display import places_for

_LED_BY = {"new": gettext_lazy("New liabilities"), "ended": gettext_lazy("Liabilities that ended")}


def address(movement: Movement, **filters: str) -> str:
    """The page that opens a movement down to its liabilities."""
    since = {"since": movement.previous.pk} if movement.previous else {}
    anchor = "#table" if filters else ""
    return f"{reverse('period-movement', args=[movement.period.pk])}?{urlencode(since | filters)}{anchor}"


def opening_name(movement: Movement) -> str:
    if movement.previous is None:
        return _("Opening")
    return _("As first closed") if movement.previous.pk == movement.period.restates_id else movement.previous.name


def headline(movement: Movement) -> str:
    period, previous, change = movement.period, movement.previous, movement.change
    facts = {"name": period.name, "amount": f"{period.currency} {brief(abs(change))}"}
    if previous is None:
        return _("%(name)s is the first period, so all %(amount)s is new") % facts
    facts["before"] = _("it was first closed") if previous.pk == period.restates_id else previous.name
    if not change:
        return _("The provision has not changed since %(before)s") % facts
    driver = max(movement.drivers.items(), key=lambda item: item[1] * change)[0]
    return (
        _("Up %(amount)s since %(before)s, led by %(driver)s")
        if change > 0
        else _("Down %(amount)s since %(before)s, led by %(driver)s")
    ) % (facts | {"driver": str(_LED_BY.get(driver) or Driver(driver).label).lower()})


def waterfall(movement: Movement) -> charts.Chart:
    """Drivers that moved nothing are left out."""
    period, drivers = movement.period, {name: amount for name, amount in movement.drivers.items() if amount}
    steps: list[tuple[Label, Decimal]] = [
        (opening_name(movement), movement.opening),
        *((Driver(name).label, amount) for name, amount in drivers.items()),
        (period.name, movement.closing),
    ]
    scale = charts.Scale(period.currency, (amount for _label, amount in steps))
    trace: JsonObject = {
        "type": "waterfall",
        "orientation": "h",
        "y": ["<br>".join(map(charts.label, wrap(str(name), 16, break_long_words=False))) for name, _amount in steps],
        "x": scale(amount for _name, amount in steps),
        "measure": ["absolute", *["relative"] * len(drivers), "total"],
        "text": scale.texts(amount for _name, amount in steps),
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "y+text",
        "increasing": {"marker": {"color": charts.RISE}},
        "decreasing": {"marker": {"color": charts.FALL}},
        "totals": {"marker": {"color": charts.ACCENT}},
        "connector": {"line": {"color": charts.GREY, "width": 1}},
    }
    table = tables.table(
        [
            {"step": str(name), "amount": amount, "driver": driver}
            for (name, amount), driver in zip(steps, [None, *drivers, None], strict=True)
        ],
        step=tables.Text(
            _("Step"),
            orderable=False,
            linkify=lambda record: record["driver"] and address(movement, driver=record["driver"]),
        ),
        amount=tables.Amount(period.currency),
    )
    note = _("The prudential provision, driver by driver.")
    levels = [0.0, *accumulate(scale(amount for _name, amount in steps[:-1]))]
    # The steps run down the page, so that their names fit at any width. Their figures need room beyond the bars.
    room = (max(levels) - min(levels)) / 4 or 1.0
    falls_to = [level - room for level, (_name, amount) in zip(levels[1:], steps, strict=False) if amount < 0]
    layout: charts.Layout = {
        "height": 90 + 38 * len(steps),
        "margin": {"t": 8},
        "xaxis": {
            "title": {"text": scale.label},
            "tickformat": ",~f",
            "showgrid": True,
            "range": [min([0.0, *falls_to]), max(levels) + room],
        },
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False, "ticksuffix": " "},
    }
    return charts.Chart(headline(movement), note, [trace], layout, table)


def comparison_of(movement: Movement) -> Comparison:
    """Of the later period. The sums of one that was closed by release 0.1 lack the methods, so its rows are read."""
    period, kept = movement.period, movement.digests[-1].kinds
    sums = kept if all("methods" in row for row in kept) else sums_by_kind(period.run)
    return Comparison(period.run, sums, period.framework, period.include_implicit, period.total)


def _places(movement: Movement) -> int:
    return places_for(max(movement.opening, movement.closing))


def _names(move: Move) -> dict[str, Any]:
    return {name: move.figures[name] for name in ("reference", "beneficiary", "treatment", "liability_id", "run_id")}


def _reference() -> tables.Code:
    return tables.Code(_("Reference"), linkify=tables.link("working", "run_id", "liability_id"))


def moves_table(movement: Movement, moves: Sequence[Move], *, in_full: bool, unit: int = 1) -> tables.Table:
    """With `in_full`, the table has totals and says how each liability is treated. The page states the `unit`."""
    rows = [
        _names(move)
        | {name: getattr(move, name) for name in ("opening", "change", "main_driver")}
        | {"closing": None if move.figures["booked_after"] and not move.figures["quantified"] else move.closing}
        for move in moves
    ]

    def amount(name: str, label: Label) -> tables.Amount:
        total = sum(row[name] or 0 for row in rows) if in_full else None
        return tables.PageScale(movement.period.currency, unit, _places(movement)).column(label, total)

    return tables.table(
        rows,
        _("Nothing moved."),
        reference=_reference(),
        beneficiary=tables.Text(_("Beneficiary")),
        **({"treatment": tables.Text(_("Counted as"), dict(Line.Treatment.choices).get)} if in_full else {}),
        main_driver=tables.Text(_("Main driver"), dict(Driver.choices).get),
        **({"opening": amount("opening", _("Opening"))} if in_full else {}),
        change=amount("change", _("Change")),
        closing=amount("closing", _("Closing")),
    )


def driver_scale(movement: Movement) -> tables.PageScale:
    """A dozen columns of billions do not fit across a page. An export still has every cent."""
    large = max(movement.opening, movement.closing) >= 10**8
    return tables.PageScale(movement.period.currency, tables.MILLIONS if large else 1, _places(movement))


def unit_of(movement: Movement) -> str:
    """That of the tables by driver."""
    return str(driver_scale(movement))


def _amounts(
    rows: Sequence[dict[str, Any]], labels: Mapping[str, Label], places: int, unit: int = 1
) -> dict[str, tables.Amount]:
    """Columns from opening to closing, with their totals."""

    def show(amount: Decimal) -> str:
        return money(amount / unit, places) if amount else NONE

    return {
        name: tables.Figure(label, show, footer=show(sum((row[name] for row in rows), ZERO)))
        for name, label in {"opening": _("Opening"), **labels, "closing": _("Closing")}.items()
    }


def _by_driver(rows: Sequence[dict[str, Any]], movement: Movement, **first: tables.Text) -> tables.Table:
    drivers = {name: label for name, label in Driver.choices if any(row[name] for row in rows)}
    unit = driver_scale(movement).unit
    columns = _amounts(rows, drivers, _places(movement) if unit == 1 else 2, unit)
    return tables.table(rows, _("Nothing matches these filters."), **first, **columns)


def drivers_table(movement: Movement, moves: Sequence[Move]) -> tables.Table:
    return _by_driver(
        [dict(move.figures) for move in moves],
        movement,
        reference=_reference(),
        beneficiary=tables.Text(_("Beneficiary")),
    )


def groups_table(movement: Movement, group: str) -> tables.Table:
    def opened(record: dict[str, Any]) -> str | None:
        return address(movement, by=group, **{group: record["name"]}) if record["name"] else None

    rows = [row | row["drivers"] for row in movement.by(group)]
    return _by_driver(rows, movement, label=tables.Text(GROUPS[group], linkify=opened))


def line_labels() -> dict[str, str]:
    return {name: _(label) for name, label in LINES.items()}


def both_tables(movement: Movement, scale: tables.PageScale | None = None) -> tables.Table:
    """The movement table of the prudential figure beside that of the accounting one."""
    prudential = {"opening": movement.opening, **movement.lines, "closing": movement.closing}
    labels, accounted = {"opening": _("Opening"), **line_labels()}, movement.accounted
    scale = scale or tables.PageScale(movement.period.currency, 1, _places(movement))
    table = tables.table(
        [
            {"line": label, "prudential": prudential[name], "accounted": accounted[name]}
            for name, label in labels.items()
        ],
        line=tables.Text(_("Movement"), footer=_("Closing")),
        prudential=scale.column(_("Prudential provision"), movement.closing),
        accounted=scale.column(_("Recognised"), accounted["closing"]),
    )
    table.orderable = False
    return table


def classes_table(movement: Movement, group: str = "kind") -> tables.Table:
    rows = movement.accounts(group)
    return tables.table(
        rows,
        _("Nothing was recognised at the start or at the end."),
        label=tables.Text(GROUPS[group]),
        **_amounts(rows, line_labels(), _places(movement)),
    )
