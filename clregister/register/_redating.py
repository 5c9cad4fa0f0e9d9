"""Putting right the date of an amendment, or of the balance that dated one.

An event never changes, so the amendment is reversed and recorded again on the right day, with what it replaced.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.common.doubts import EARLIEST, FACT_YEARS, PLAN_YEARS, Doubt, horizon
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.register import dated
from clregister.register.models import Event, EventType, Liability

_BALANCE_DATE = "terms.balance_date"


class Move(NamedTuple):
    amendment: Event
    day: date


def _latest(actor: Actor, liability: Liability) -> Event | None:
    """The amendment that was recorded last, if this user may know of it."""
    amendments = dated.amendments(liability.events_in_force)
    return amendments[-1] if amendments and (actor.may(Permission.READ_ALL) or not amendments[-1].internal) else None


def _of_balance(liability: Liability, before: Values, after: Values) -> Event | None:
    """The amendment that a balance's date made, if that date is now corrected to an earlier one."""
    old = before.get(_BALANCE_DATE, "")
    if not "" < after.get(_BALANCE_DATE, "") < old:
        return None
    made = (one for one in reversed(dated.amendments(liability.events_in_force)) if _BALANCE_DATE in one.replaced)
    amendment = next(made, None)
    return amendment if amendment and amendment.date.isoformat() == old else None


def _can_move(liability: Liability, move: Move) -> bool:
    """Amendments of the same terms must keep their order."""
    amendment, day = move
    others = (one for one in dated.amendments(liability.events_in_force) if one is not amendment)
    rivals = [one for one in others if one.replaced.keys() & amendment.replaced.keys()]
    return day != amendment.date and all(one.pk < amendment.pk and one.date <= day for one in rivals)


def find_move(actor: Actor, liability: Liability, before: Values, after: Values, effective: date | None) -> Move | None:
    """What an edit asks to be dated afresh. `before` and `after` are the stored values by dotted path.

    A date that comes with no change moves the last amendment only if that one's date cannot have been meant, since a
    file may give one date for all its rows, changed or not.
    """
    move = None
    if amendment := _of_balance(liability, before, after):
        move = Move(amendment, effective or date.fromisoformat(after[_BALANCE_DATE]))
    elif effective and before == after and (amendment := _latest(actor, liability)):
        mistyped = not EARLIEST <= amendment.date <= horizon(PLAN_YEARS)
        if mistyped and amendment.date.isoformat() != after.get(_BALANCE_DATE):
            move = Move(amendment, effective)
    return move if move and _can_move(liability, move) else None


def curve_start_after(before: Values, after: Values, move: Move | None) -> date | None:
    """Own probabilities that took their start from a mistyped date follow its correction."""
    start = after.get("risk.pd_date")
    if not start or start != before.get("risk.pd_date"):
        return None
    if move and start == move.amendment.date.isoformat() and "risk.pd_date" in move.amendment.replaced:
        return move.day
    for path in (_BALANCE_DATE, "start_date"):
        if horizon(FACT_YEARS).isoformat() < start == before.get(path) and "" < (after.get(path) or "") < start:
            return date.fromisoformat(after[path])
    return None


def make_move(liability: Liability, move: Move, username: str) -> list[Event]:
    """The unsaved reversal and the new amendment. The liability's events in memory are brought in line."""
    old = move.amendment
    shared = {name: getattr(old, name) for name in ("party_id", "reference", "currency", "internal")}
    shared |= {"liability": liability, "type": EventType.AMENDMENT, "recorded_by": username}
    reversal = Event(**shared, date=old.date, reverses=old, note=_("Its date is corrected to %s.") % move.day)
    again = Event(**shared, date=move.day, note=old.note, replaced=old.replaced)
    events = liability.events_in_force
    events[:] = sorted((again if event is old else event for event in events), key=lambda event: event.date)
    return [reversal, again]


def _how_to_move(amendment: Event, field: str, cause: str) -> Doubt:
    advice = _("To change its date, have it reversed under the liability's events, and then enter the change again.")
    mend = Button(_("Reverse the amendment"), reverse("event-reverse", args=[amendment.pk]), Permission.RECORD)
    return Doubt("unmoved", field, f"{cause % amendment.date} {advice}", internal=amendment.internal, mend=mend)


def doubts_of_move(liability: Liability, before: Values, after: Values, move: Move | None) -> Iterator[Doubt]:
    """Say so if an amendment moves on the strength of a date alone, or stays although its balance has moved."""
    of_balance = _of_balance(liability, before, after)
    if move and not of_balance:
        message = _("No term changes, so this moves the amendment of %(old)s to %(new)s.")
        yield Doubt("moved", "effective_date", message % {"old": move.amendment.date, "new": move.day})
    elif of_balance and not move:
        cause = _("Valuations before %s still use the earlier balance, because of the amendment of that date.")
        yield _how_to_move(of_balance, _BALANCE_DATE, cause)


def doubts_of_idle_date(actor: Actor, liability: Liability, effective: date | None) -> Iterator[Doubt]:
    """For an edit of one liability that gave a date, but recorded no amendment on it."""
    if effective is None or any(one.date == effective for one in dated.amendments(liability.events_in_force)):
        return
    amendment = _latest(actor, liability)
    if amendment and amendment.date.isoformat() == liability.terms.get("balance_date"):
        message = _("No term changes, so this date has no effect. To move the balance of %s, correct the balance date.")
        yield Doubt("unmoved", "effective_date", message % amendment.date)
    elif amendment:
        cause = _("No term changes, so this date has no effect, and the amendment of %s keeps its date.")
        yield _how_to_move(amendment, "effective_date", cause)
