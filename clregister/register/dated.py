"""A liability as it stood on a date: its terms before later amendments, and its events so far."""

from collections.abc import Iterable
from datetime import date

from clregister.common.money import plain
from clregister.common.schema import Values, flatten, nest
from clregister.register.loans.standing import MOVEMENTS, Movement
from clregister.register.models import ENDINGS, Event, EventType, Liability
from clregister.register.schemas import schema_for


def is_dated(path: str) -> bool:
    """Whether a field can be amended from a date. A change to any other is a correction."""
    return path == "guaranteed_percent" or "." in path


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
    return sorted(
        (event for event in events if event.type == EventType.AMENDMENT), key=lambda e: e.pk or 2**63
    )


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


def movements(events: Iterable[Event]) -> list[Movement]:
    return [
        Movement(event.date, event.type, event.amount)
        for event in events
        if event.type in MOVEMENTS and event.amount is not None
    ]


def ending_of(events: Iterable[Event]) -> Event | None:
    return next((event for event in events if event.type in ENDINGS), None)
