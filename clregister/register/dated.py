"""A liability as it stood on a date: its terms before later amendments, and its events so far."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from clregister.common.money import ZERO, plain, to_money
from clregister.common.schema import Values, flatten, nest
from clregister.reference.market import Market, MissingData
from clregister.register.kinds import KINDS
from clregister.register.kinds.loan import OVERDUE
from clregister.register.loans.contract import TERMS, Loan
from clregister.register.loans.movements import CALL_WINDOW, CALLED, LEEWAY, MOVEMENTS, Movement, Split, SplitMovement
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import ENDINGS, PAYMENTS, Event, EventType, Liability
from clregister.register.schemas import schema_for
from clregister.register.values import LiabilityValues

# What a loan's payments follow from. A balance and its arrears are movements of their own.
_STATED = ("outstanding", "balance_date", *OVERDUE)
_SHAPING = {"guaranteed_percent", *(f"terms.{name}" for name in TERMS if name not in _STATED)}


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
    """The amendments among these events, in the order in which they were recorded."""
    return sorted((event for event in events if event.type == EventType.AMENDMENT), key=lambda e: e.pk or 2**63)


def replaced_by(amendment: Event) -> Values:
    """What the terms held before it. Arrears belong to their balance, so an earlier balance had only its own."""
    unstated = {f"terms.{name}": None for name in OVERDUE} if "terms.balance_date" in amendment.replaced else {}
    return unstated | amendment.replaced


def undo(stored: Values, events: Iterable[Event], as_of: date) -> Values:
    """Stored JSON without the amendments that take effect after a date."""
    later = [event for event in amendments(events) if event.date > as_of]
    if not later:
        return stored
    flat = flatten(stored)
    for event in reversed(later):
        flat.update(replaced_by(event))
    return nest(flat)


def values_on(liability: Liability, as_of: date = date.max) -> LiabilityValues:
    """Typed values for every field of its kind."""
    return schema_for(liability.kind).load(undo(stored_values(liability), liability.events_in_force, as_of))


def movement_of(event: Event, currency: str) -> Movement:
    """An event as a movement in the liability's currency, converted at the rate of its day."""
    amounts = [event.amount or ZERO, event.principal, event.interest, event.late_interest]
    if event.currency != currency and event.type not in MOVEMENTS:
        try:
            rate = Market(event.date).quote(event.currency, currency).rate
        except MissingData:
            return SplitMovement.of(event.date, event.type, ZERO, Split(event.due_date, unconverted=True))
        amounts = [amount and to_money(amount * rate) for amount in amounts]
    amount, principal, interest, late_interest = amounts
    return SplitMovement.of(event.date, event.type, amount, Split(event.due_date, principal, interest, late_interest))


def _writes_off_loan(event: Event) -> bool:
    return event.type == EventType.WRITE_OFF and bool(event.principal or event.interest)


def _tells_of(event: Event, as_of: date) -> bool:
    """Whether it happened by a date, or is a later payment of what may have been due by then."""
    if event.date <= as_of or event.type not in (*CALLED, EventType.REPAYMENT):
        return event.date <= as_of
    if event.due_date:
        return event.due_date - LEEWAY <= as_of
    return event.type in CALLED and event.date - CALL_WINDOW <= as_of


def _stated_balance(terms: Values) -> Movement:
    day, since = date.fromisoformat(terms["balance_date"]), terms.get("overdue_since")
    since = date.fromisoformat(since) if since else None
    principal, interest = (terms.get(name) and Decimal(terms[name]) for name in OVERDUE[:2])
    return SplitMovement.of(day, "balance", Decimal(terms["outstanding"]), Split(since, principal, interest))


def _left_past_maturity(liability: Liability, as_of: date) -> list[Movement]:
    """The next balance on record, if the loan had matured by the date. That much was unpaid then too."""
    events = liability.events_in_force
    later = [event for event in events if event.date > as_of and event.type in (EventType.BALANCE, EventType.AMENDMENT)]
    if not later:
        return []
    stored = {"terms": liability.terms}
    terms = undo(stored, events, as_of)["terms"]
    maturity = terms["schedule"][-1]["date"] if terms.get("schedule") else terms.get("maturity_date")
    if not maturity or maturity > as_of.isoformat():
        return []
    for event in later:
        if event.type == EventType.BALANCE:
            return [movement_of(event, liability.currency)]
        then = undo(stored, events, event.date)["terms"]
        if then.get("outstanding") is not None and then["balance_date"] > as_of.isoformat():
            return [_stated_balance(then)]
    return []


def movements(liability: Liability, as_of: date = date.max) -> list[Movement]:
    """What bears on a liability's balance by a date: its events, its earlier stated balances, and changes of terms.

    A later payment or balance is among them if it shows that an instalment due by that date was not paid when due.
    """
    events = liability.events_in_force
    moved = [
        movement_of(event, liability.currency)
        for event in events
        if (event.type in (*MOVEMENTS, *PAYMENTS) or _writes_off_loan(event)) and _tells_of(event, as_of)
    ]
    if not KINDS[liability.kind].has_balance:
        return moved
    moved += _left_past_maturity(liability, as_of)
    if not amendments(events):
        return moved
    stored, days = stored_values(liability), sorted({event.date for event in amendments(events)})
    versions = [undo(stored, events, day - timedelta(days=1)) for day in days]
    for day, before in zip(days, versions, strict=True):
        if day <= as_of and any(event.date == day and event.replaced.keys() & _SHAPING for event in events):
            moved.append(Movement(day, "terms", earlier=Loan.of(schema_for(liability.kind).load(before))))
    # A balance holds from its own date, whichever version of the terms states it. The one in force speaks for itself.
    stated = {
        terms["balance_date"]: terms
        for terms in (version["terms"] for version in (*versions, stored))
        if terms.get("outstanding") is not None and terms["balance_date"] <= as_of.isoformat()
    }
    stated.pop(undo(stored, events, as_of)["terms"].get("balance_date"), None)
    return [*map(_stated_balance, stated.values()), *moved]


def standing_on(liability: Liability, as_of: date) -> Standing:
    """What a loan owes and may still draw at the end of a day."""
    loan = Loan.of(values_on(liability, as_of))
    return compute_loan_standing(loan, movements(liability, as_of), as_of, Market(as_of).index_or_nil)


def ending_of(events: Iterable[Event]) -> Event | None:
    return next((event for event in events if event.type in ENDINGS), None)


def has_ended(liability: Liability, as_of: date) -> bool:
    """Whether an event has ended it by a day. A guarantee that expired at maturity lasts until a late call is paid."""
    events = liability.events_in_force
    ending = ending_of(event for event in events if event.date <= as_of)
    if ending is None or ending.type != EventType.EXPIRY or not KINDS[liability.kind].has_balance:
        return ending is not None
    awaited = any(event.type in CALLED and event.date > as_of and _tells_of(event, ending.date) for event in events)
    return not awaited or bool(standing_on(liability, as_of).not_due)
