"""A liability as it stood on a date: its terms before later amendments, and its events so far."""

from collections.abc import Iterable
from dataclasses import fields
from datetime import date, timedelta
from decimal import Decimal

from clregister.common.money import ZERO, plain
from clregister.common.schema import Values, flatten, nest
from clregister.reference.market import Market
from clregister.register.kinds import KINDS
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import MOVEMENTS, Movement, Standing, standing
from clregister.register.models import ENDINGS, Event, EventType, Liability
from clregister.register.schemas import schema_for

# The terms from which a loan's payments follow.
_SHAPING = {f"terms.{field.name}" for field in fields(Loan)} - {"terms.outstanding", "terms.balance_date"}


def is_dated(path: str) -> bool:
    """Whether a field can be amended from a date. A change to any other is a correction."""
    return path in ("guaranteed_percent", "basis") or "." in path


def stored_values(liability: Liability) -> Values:
    """The record as JSON, with parties by name."""
    names = (
        "reference",
        "title",
        "kind",
        "basis",
        "currency",
        "draft",
        "ministry",
        "portfolio",
        "terms",
        "risk",
    )
    linked = ("guarantor", "beneficiary", "creditor", "facility")
    return {
        **{name: getattr(liability, name) for name in names},
        **{name: str(getattr(liability, name) or "") for name in linked},
        "guaranteed_percent": plain(liability.guaranteed_percent),
        "start_date": liability.start_date and liability.start_date.isoformat(),
    }


def amendments(events: Iterable[Event]) -> list[Event]:
    """In the order in which they were recorded."""
    return sorted((event for event in events if event.type == EventType.AMENDMENT), key=lambda e: e.pk or 2**63)


def undo(stored: Values, events: Iterable[Event], as_of: date) -> Values:
    """Stored JSON without the amendments that take effect after a date."""
    later = [event for event in amendments(events) if event.date > as_of]
    if not later:
        return stored
    flat = flatten(stored)
    for event in reversed(later):
        flat.update(event.replaced)
    return nest(flat)


def values_on(liability: Liability, as_of: date = date.max) -> Values:
    """Typed values for every field of its kind."""
    return schema_for(liability.kind).load(undo(stored_values(liability), liability.events_in_force, as_of))


def movements(liability: Liability, as_of: date = date.max) -> list[Movement]:
    """What has moved a loan's balance by a date: its events, its earlier stated balances, and changes of terms."""
    events = liability.events_in_force
    moved = [
        Movement(event.date, event.type, event.amount or ZERO)
        for event in events
        if event.type in MOVEMENTS and event.date <= as_of
    ]
    if not KINDS[liability.kind].has_balance or not amendments(events):
        return moved
    stored, days = stored_values(liability), sorted({event.date for event in amendments(events)})
    versions = [undo(stored, events, day - timedelta(days=1)) for day in days]
    for day, before in zip(days, versions, strict=True):
        if day <= as_of and any(event.date == day and event.replaced.keys() & _SHAPING for event in events):
            moved.append(Movement(day, "terms", earlier=Loan.of(schema_for(liability.kind).load(before))))
    # A balance holds from its own date, whichever version of the terms states it. The one in force speaks for itself.
    stated = {
        terms["balance_date"]: terms["outstanding"]
        for terms in (version["terms"] for version in (*versions, stored))
        if terms.get("outstanding") is not None and terms["balance_date"] <= as_of.isoformat()
    }
    stated.pop(undo(stored, events, as_of)["terms"].get("balance_date"), None)
    return [*(Movement(date.fromisoformat(day), "balance", Decimal(owed)) for day, owed in stated.items()), *moved]


def standing_on(liability: Liability, as_of: date) -> Standing:
    """What a loan owes and may still draw at the end of a day."""
    loan = Loan.of(values_on(liability, as_of))
    return standing(loan, movements(liability, as_of), as_of, Market(as_of).index_or_nil)


def ending_of(events: Iterable[Event]) -> Event | None:
    return next((event for event in events if event.type in ENDINGS), None)
