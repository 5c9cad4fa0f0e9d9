"""Whether a change of a liability has a date, and the rules that keep its past sound."""

from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.errors import Fault, Invalid
from clregister.common.money import ZERO
from clregister.common.schema import Values
from clregister.register import dated
from clregister.register.kinds.loan import OVERDUE
from clregister.register.loans.arrears import Amounts
from clregister.register.loans.standing import MOVEMENTS
from clregister.register.models import Event, EventType, Liability
from clregister.register.schemas import schema_for

_DAY = timedelta(days=1)
# These move figures, but have one value for all dates.
_UNDATED = ("beneficiary", "kind", "start_date", "draft")
_STATED = [f"terms.{name}" for name in ("outstanding", *OVERDUE)]


def amend(liability: Liability, before: Values, after: Values, amendment: Values, username: str) -> Event | None:
    """The unsaved event that keeps the old terms for earlier dates, if the change has a date.

    `before` and `after` are the stored values by dotted path, and the liability already holds the new ones.
    """
    changed = {path for path in before.keys() | after.keys() if before.get(path) != after.get(path)}
    replaced = {path: before.get(path) for path in sorted(changed) if dated.is_dated(path)}
    if "terms.balance_date" in replaced:
        # The earlier balance is kept whole, so that a correction of the new one leaves it alone.
        replaced |= {path: before[path] for path in _STATED if path in before}
    events, day = liability.events_in_force, amendment["effective_date"] or _implied_date(before, after)
    if amendment["effective_date"] and (undated := [name for name in _UNDATED if name in changed]):
        raise Invalid.at(undated[0], _("This field has one value for all dates. Change it separately, with no date."))
    if "currency" in changed and (day or any(e.type in (*MOVEMENTS, EventType.AMENDMENT) for e in events)):
        message = _("Earlier amounts are in %(currency)s. Record its expiry, and a new liability in the new currency.")
        raise Invalid.at("currency", message % before)
    _require_one_balance(events, changed, after)
    event = None
    if replaced and day:
        if clash := next((e for e in dated.amendments(events) if e.date > day and e.replaced.keys() & changed), None):
            message = _("An amendment dated %(date)s changed the same terms. Date this later, or reverse that.")
            raise Invalid.at("effective_date", message % {"date": clash.date})
        event = Event(
            liability=liability,
            party=liability.beneficiary,
            reference=liability.reference,
            type=EventType.AMENDMENT,
            date=day,
            currency=liability.currency,
            note=amendment["reason"],
            replaced=replaced,
            # Its reason may speak of the risk.
            internal=any(path.startswith("risk.") for path in replaced),
            recorded_by=username,
        )
        events.append(event)
        if changed & {"terms.maturity_date", "terms.schedule"} and "terms.balance_date" not in changed:
            _require_something_owed(liability, day)
    require_sound_past(liability)
    return event


def _implied_date(before: Values, after: Values) -> date | None:
    """A later balance, or probabilities that start later, are news from that date and not a correction."""
    for path, undated in (("terms.balance_date", ""), ("risk.pd_date", "9999")):
        if after.get(path, "") > (before.get(path) or before["start_date"] or undated):
            return date.fromisoformat(after[path])
    return None


def _require_one_balance(events: list[Event], changed: set[str], after: Values) -> None:
    for event in events if changed & {"terms.outstanding", "terms.balance_date"} else ():
        same_day = event.type == EventType.BALANCE and str(event.date) == after.get("terms.balance_date")
        if same_day and str(event.amount) != after.get("terms.outstanding"):
            message = _("The balance on %(date)s was restated as %(amount)s. Reverse that event first.")
            raise Invalid.at("terms.outstanding", message % {"date": event.date, "amount": event.amount})


def _to_repay(liability: Liability, day: date) -> Decimal:
    """What a loan owed, or could still draw, as a day began."""
    state = dated.standing_on(liability, day - _DAY)
    return (state.balance or ZERO) + state.undrawn


def _require_something_owed(liability: Liability, day: date) -> None:
    if not _to_repay(liability, day):
        message = _("By its old terms it was repaid before %(date)s. Give the balance then owed, and its date.")
        raise Invalid.at("terms.outstanding", message % {"date": day})


def carry_undrawn(stored: Liability, terms: Values) -> None:
    """When a later balance comes with no undrawn amount, put in its terms what is still undrawn by then."""
    day = terms.get("balance_date")
    if terms.get("undrawn") and day and day.isoformat() > stored.terms.get("balance_date", ""):
        left = dated.standing_on(stored, day).undrawn
        if terms["principal"] is not None and terms["outstanding"] is not None:
            left = min(left, max(terms["principal"] - terms["outstanding"], ZERO))
        terms["undrawn"] = left


def require_plans_add_up(liability: Liability, terms: Values, before: Values) -> None:
    """Check a loan's plans as they are entered. Later facts may overtake them, and they are then scaled or cut.

    A custom schedule repays the principal or, after a rescheduling, what was then owed.
    """
    changed = {name for name in liability.terms if liability.terms[name] != before.get(name)}
    if "disbursements" in changed:
        planned = sum(
            row["amount"] for row in terms["disbursements"] if row["date"] > (terms["balance_date"] or date.min)
        )
        if planned > (terms["undrawn"] or 0):
            raise Invalid.at("terms.disbursements", _("These add up to %s, more than is undrawn.") % planned)
    if changed & {"schedule", "principal"} and terms["schedule"] and terms["outstanding"] is None:
        rescheduled = [e for e in dated.amendments(liability.events_in_force) if "terms.schedule" in e.replaced]
        since = rescheduled[-1].date if rescheduled else date.min
        due = _to_repay(liability, since) if rescheduled else terms["principal"]
        total = sum(row["principal"] for row in terms["schedule"] if row["date"] >= since)
        # A rescheduling takes in what is overdue, which the new schedule may or may not list.
        overdue = dated.standing_on(liability, since - _DAY).overdue if rescheduled else Amounts()
        if not due - overdue.principal <= total <= due + overdue.interest + overdue.late_interest:
            message = _("The repayments add up to %(total)s, but there is %(due)s to repay.")
            raise Invalid.at("terms.schedule", message % {"total": total, "due": due})


def require_sound_past(liability: Liability) -> None:
    """The terms that held before each amendment must still make sense beside the present ones."""
    stored, events = dated.stored_values(liability), liability.events_in_force
    for day in sorted({event.date for event in dated.amendments(events)}):
        try:
            schema_for(liability.kind).clean(dated.undo(stored, events, day - _DAY))
        except Invalid as invalid:
            message = _("This does not fit the terms that held before the amendment of %(date)s: %(fault)s")
            raise Invalid(
                Fault(fault.field, message % {"date": day, "fault": fault.message}) for fault in invalid.faults
            ) from None
