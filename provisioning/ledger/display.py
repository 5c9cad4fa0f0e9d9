"""The charts and tables of a period's movement."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.templatetags.figures import brief
from provisioning.ledger.models import Line
from provisioning.ledger.movements import Driver, Move, Movement
from simulations.runs.display import places_for


def headline(movement: Movement) -> str:
    period, amount = movement.period, f"{movement.period.currency} {brief(abs(movement.change))}"
    if movement.previous is None:
        return _("%(name)s is the first period, so all %(amount)s is new") % {
            "name": period.name,
            "amount": amount,
        }
    facts = {"amount": amount, "before": movement.previous.name}
    if not movement.change:
        return _("The total is the same as in %(before)s") % facts
    return (
        _("The total rose by %(amount)s since %(before)s")
        if movement.change > 0
        else _("The total fell by %(amount)s since %(before)s")
    ) % facts


def waterfall(movement: Movement) -> charts.Chart:
    period, drivers = movement.period, movement.drivers
    steps: list[tuple[Any, Decimal]] = [
        (movement.previous.name if movement.previous else _("Opening"), movement.opening),
        *((driver.label, drivers[driver]) for driver in Driver),
        (period.name, movement.closing),
    ]
    scale = charts.Scale(period.currency, (amount for _label, amount in steps))
    trace = {
        "type": "waterfall",
        "x": [charts.label(name) for name, _amount in steps],
        "y": scale(amount for _name, amount in steps),
        "measure": ["absolute", *["relative"] * len(drivers), "total"],
        "text": scale.texts(amount for _name, amount in steps),
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "increasing": {"marker": {"color": charts.RISE}},
        "decreasing": {"marker": {"color": charts.FALL}},
        "totals": {"marker": {"color": charts.ACCENT}},
        "connector": {"line": {"color": charts.GREY, "width": 1}},
    }
    table = tables.table(
        [{"step": str(name), "amount": amount} for name, amount in steps],
        step=tables.Text(_("Step"), orderable=False),
        amount=tables.Amount(period.currency),
    )
    note = _("Provisions and the loss allowance on on-lending, together.")
    return charts.Chart(headline(movement), note, [trace], charts.axes("", scale.label), table)


def moves_table(movement: Movement, moves: Sequence[Move], *, in_full: bool) -> tables.Table:
    """With `in_full`, the table has totals and says how each liability is treated."""
    places = places_for(max(movement.opening, movement.closing))

    def amount(name: str, label: Any) -> tables.Amount:
        return tables.Amount(label, places, sum(getattr(move, name) for move in moves) if in_full else None)

    return tables.table(
        [
            {
                **{
                    name: getattr(move.line, name) for name in ("reference", "beneficiary", "treatment", "liability_id")
                },
                **{name: getattr(move, name) for name in ("opening", "change", "driver", "run_id")},
                "closing": None if move.line.amount is None and move.driver != Driver.ENDED else move.closing,
            }
            for move in moves
        ],
        _("Nothing moved."),
        reference=tables.Code(_("Reference"), linkify=tables.link("working", "run_id", "liability_id")),
        beneficiary=tables.Text(_("Beneficiary")),
        **({"treatment": tables.Text(_("Booked as"), dict(Line.Treatment.choices).get)} if in_full else {}),
        driver=tables.Tag(_("Movement"), Driver.choices),
        opening=amount("opening", _("Opening")),
        change=amount("change", _("Change")),
        closing=amount("closing", _("Closing")),
    )
