"""Recording and reversing events, and the receivables that they give rise to."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common.doubts import raise_doubts
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.money import ZERO
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, flatten, nest
from clregister.register import dated
from clregister.register.amendments import require_sound_past
from clregister.register.doubts import doubts_of_events
from clregister.register.endings import debt_to_assume, split_write_off
from clregister.register.facilities import commitment, require_headroom
from clregister.register.kinds import KINDS
from clregister.register.loans.movements import LEEWAY, MOVEMENTS
from clregister.register.models import ENDINGS, RECEIVABLE, SETTLEMENTS, SPLIT, Event, EventType, Liability
from clregister.register.parties import Parties
from clregister.register.receivables import calls_on, events_of, follow
from clregister.register.schemas import schema_for
from clregister.register.writer import refresh

# These change a liability, so they cannot stand against a beneficiary alone.
_NEEDS_LIABILITY = (*MOVEMENTS, EventType.EXPIRY, EventType.CANCELLATION, EventType.SETTLEMENT, EventType.DEBT_ASSUMED)
_MOST_AHEAD = timedelta(days=366)


def event_from(actor: Actor, values: Values, liability: Liability | None, parties: Parties) -> Event:
    """An unsaved event from clean values, tied to its liability or else to a known beneficiary."""
    if values["date"] > timezone.localdate():
        raise Invalid.at("date", _("An event is something that has happened, so its date cannot be in the future."))
    if liability is None:
        unknown = _("There is no liability “%(reference)s”.") % values
        if values["type"] in _NEEDS_LIABILITY or not values["beneficiary"] or not actor.may(Permission.RECORD):
            raise Invalid.at("reference", unknown if values["reference"] else _("This event needs its liability."))
        if not values["currency"]:
            raise Invalid.at("currency", _("With no liability, the currency must be given."))
    event = Event(
        liability=liability,
        party=liability.beneficiary if liability else parties.get(values["beneficiary"]),
        reference=liability.reference if liability else values["reference"],
        type=values["type"],
        date=values["date"],
        amount=values["amount"],
        currency=values["currency"] or (liability.currency if liability else ""),
        **{name: values.get(name) for name in SPLIT},
        note=values["note"],
        recorded_by=actor.username,
    )
    if liability and event.type == EventType.DEBT_ASSUMED:
        _prepare_assumption(event, liability)
    return event


def _prepare_assumption(event: Event, liability: Liability) -> None:
    if not KINDS[liability.kind].is_guaranteed_debt:
        raise Invalid.at("type", _("Only a guaranteed loan's debt can be assumed."))
    if event.currency != liability.currency:
        raise Invalid.at("currency", _("The loan is in %(currency)s.") % {"currency": liability.currency})
    event.amount = event.amount or debt_to_assume(liability, event)
    if not event.amount:
        raise Invalid.at("amount", _("Nothing guaranteed is left to assume on that date."))


def _may_follow(event: Event, ending: Event, events: Sequence[Event]) -> bool:
    """Whether it can be recorded beside an ending. What a full call leaves can still be assumed, once."""
    if event.type == EventType.DEBT_ASSUMED and ending.type == EventType.FULL_CALL and event.date >= ending.date:
        return all(other.type != EventType.DEBT_ASSUMED for other in events)
    return not (event.type in ENDINGS or (event.type in MOVEMENTS and event.date > ending.date))


def due_date_fault(event: Event) -> Fault | None:
    """A repayment or a final settlement must name a date on which something fell due.

    A call may name any that is believable, since a creditor's dates may differ from the register's.
    """
    liability, due = event.liability, event.due_date
    if due and event.type in RECEIVABLE:
        if liability and liability.start_date and due < liability.start_date:
            return Fault("due_date", _("This is before the start date, %(start)s.") % {"start": liability.start_date})
        if due > event.date + _MOST_AHEAD:
            return Fault("due_date", _("This is more than a year after the payment."))
    if not (liability and due) or event.type not in (EventType.REPAYMENT, EventType.SETTLEMENT):
        return None
    kind, days = KINDS[liability.kind], (due, event.date)
    known = [day for on in days for day in kind.due_dates(dated.values_on(liability, on))]
    if not known or any(abs(day - due) <= LEEWAY for day in known):
        return None
    if kind.has_balance and any(item.due_date == due for item in dated.standing_on(liability, event.date).arrears):
        return None
    message = _("Nothing fell due on %(date)s. The nearest due date is %(nearest)s.")
    return Fault("due_date", message % {"date": due, "nearest": min(known, key=lambda day: abs(day - due))})


def admit(event: Event) -> bool:
    """Add an event to its liability in memory, if it fits there. Says whether it draws more on a facility."""
    liability = event.liability
    if liability is None:
        if event.type == EventType.WRITE_OFF:
            event.principal = event.interest = None
        return False
    if liability.draft:
        raise Invalid.at("reference", _("A draft has no events. Make it active first."))
    if event.type in MOVEMENTS and not KINDS[liability.kind].has_balance:
        raise Invalid.at("type", _("Only a loan has a balance that this event can change."))
    if event.type in MOVEMENTS and event.currency != liability.currency:
        raise Invalid.at("currency", _("The loan is in %(currency)s.") % {"currency": liability.currency})
    if liability.start_date and event.date < liability.start_date:
        raise Invalid.at("date", _("This is before the start date, %(start)s.") % {"start": liability.start_date})
    if event.type == EventType.SETTLEMENT and KINDS[liability.kind].gives_recourse:
        raise Invalid.at("type", _("The beneficiary must repay this payment, so record it as a call."))
    if fault := due_date_fault(event):
        raise Invalid([fault])
    events = liability.events_in_force
    ending = dated.ending_of(events)
    if ending and not _may_follow(event, ending, events):
        raise Invalid.at("type", _("The liability has already ended: %(event)s.") % {"event": ending})
    if event.type == EventType.WRITE_OFF:
        split_write_off(event, liability)
    committed = commitment(liability, event.date) if liability.facility else ZERO
    events.append(event)
    events.sort(key=lambda item: item.date)
    return bool(liability.facility) and commitment(liability, event.date) > committed


def require_within_facility(actor: Actor, event: Event) -> None:
    if event.liability and event.liability.facility:
        require_headroom(actor, event.liability.facility, event.date, "amount")


def record(actor: Actor, event: Event) -> None:
    """Store one event, with all that follows from it."""
    draws_more = admit(event)
    event.save()
    if event.liability:
        settle(event.liability)
    if draws_more:
        require_within_facility(actor, event)
    require_no_overpayment([event])
    raise_doubts(doubts_of_events([event]))


def settle(liability: Liability) -> None:
    """Bring a liability's own columns in line with its events."""
    refresh(liability, dated.values_on(liability))
    liability.version += 1
    liability.save()


def require_no_overpayment(events: Sequence[Event]) -> None:
    """No more can be recovered or written off, by any date, than is owed on a liability or by a beneficiary."""
    events = [event for event in events if event.type in (*RECEIVABLE, *SETTLEMENTS)]
    message = _("By %(date)s, more would be recovered or written off than %(who)s owes (%(excess)s).")
    for liability, currency in {(event.liability, event.currency) for event in events if event.liability}:
        rows, owed = Event.objects.in_force().filter(liability=liability, currency=currency), ZERO
        for day in receivables(rows, "date").order_by("date"):
            owed += day["receivable"]
            if owed < 0 and (short := owed + _interest(liability, currency, day["date"])) < 0:
                facts = {"date": day["date"], "excess": f"{-short:,} {currency}", "who": liability}
                raise Invalid.at("amount", message % facts)
    for party, currency in {(event.party, event.currency) for event in events}:
        unapplied: list[Event] = []
        follow(events_of(party.pk, Event.objects.in_force().filter(currency=currency)), timezone.localdate(), unapplied)
        if unapplied:
            # A beneficiary's total may hold other ministries' liabilities, so it is not told.
            raise Invalid.at("amount", message % {"date": unapplied[0].date, "excess": currency, "who": party})


def _interest(liability: Liability, currency: str, day: date) -> Decimal:
    """All that has accrued on a liability's calls by a day."""
    calls = (one for one in calls_on(day, liability.beneficiary) if one.call.liability == liability)
    return sum((one.interest for one in calls if one.call.currency == currency), ZERO)


def receivables(events: QuerySet[Event], *groups: str) -> Any:
    """Sums of what was paid, recovered and written off, and what is left, for each group of events.

    They are before interest, and of every kind. `register.receivables` has what is owed.
    """

    def total(*types: str) -> Sum:
        return Sum("amount", filter=Q(type__in=types), default=ZERO)

    of_loans = Coalesce("principal", ZERO) + Coalesce("interest", ZERO)
    written_off = Sum(F("amount") - of_loans, filter=Q(type=EventType.WRITE_OFF), default=ZERO)
    return (
        events.filter(type__in=(*RECEIVABLE, *SETTLEMENTS))
        .order_by()
        .values(*groups)
        .annotate(
            paid=total(*RECEIVABLE),
            recovered=total(EventType.RECOVERY),
            written_off=written_off,
            receivable=total(*RECEIVABLE) - total(EventType.RECOVERY) - written_off,
        )
    )


def reverse(actor: Actor, event: Event, reason: str) -> Event:
    if event.reverses_id or Event.objects.filter(reverses=event).exists():
        raise Conflict(_("This event is already reversed, or is itself a reversal."))
    copied = ("liability_id", "party_id", "reference", "type", "date", "amount", "currency", "internal", *SPLIT)
    reversal: Event = Event.objects.create(
        **{name: getattr(event, name) for name in copied},
        note=reason,
        reverses=event,
        recorded_by=actor.username,
    )
    if event.liability_id:
        liability = Liability.objects.with_parties().get(pk=event.liability_id)
        if event.type == EventType.AMENDMENT:
            _restore(liability, event)
        settle(liability)
    return reversal


def _restore(liability: Liability, amendment: Event) -> None:
    for later in dated.amendments(liability.events_in_force):
        if later.pk > amendment.pk and later.replaced.keys() & amendment.replaced.keys():
            raise Conflict(
                _("A later amendment, dated %(date)s, changed the same terms. Reverse it first.") % vars(later)
            )
    restored = flatten(dated.stored_values(liability)) | dated.replaced_by(amendment)
    stored = nest({path: value for path, value in restored.items() if value is not None})
    values = schema_for(liability.kind).clean(stored)
    liability.guaranteed_percent, liability.basis = values["guaranteed_percent"], values["basis"]
    liability.terms, liability.risk = stored.get("terms", {}), stored.get("risk", {})
    require_sound_past(liability)
