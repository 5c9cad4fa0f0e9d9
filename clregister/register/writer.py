"""The one way in which liabilities are written, whether one from a form or thousands from a file."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError

from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, flatten, overlay, require_object
from clregister.register import dated
from clregister.register.facilities import commitment, require_headroom
from clregister.register.kinds import KINDS
from clregister.register.loans.standing import MOVEMENTS, Overpaid
from clregister.register.models import ENDINGS, Event, EventType, Facility, Liability, Life, fold
from clregister.register.parties import Parties
from clregister.register.schemas import AmendmentSchema, LiabilitySchema, schema_for

_PLAIN = (
    *("reference", "title", "kind", "basis", "currency", "draft"),
    *("ministry", "portfolio", "guaranteed_percent", "start_date"),
)
_COLUMNS = [field.name for field in Liability._meta.concrete_fields if not field.primary_key]


def kind_of(data: Mapping[str, Any], stored: Liability | None) -> str:
    """The kind that the data asks for, which decides what else it may hold."""
    try:
        given = data.get("kind") or (stored and stored.kind)
        kind: str = LiabilitySchema.inputs()["kind"].run_validation(given)
    except ValidationError as error:
        raise Invalid.at("kind", str(error.args[0])) from None
    if stored and KINDS[kind].terms is not KINDS[stored.kind].terms:
        raise Invalid.at("kind", _("This kind has other terms. Cancel the liability and record a new one."))
    return kind


def refresh(liability: Liability, values: Values) -> None:
    """Set the columns that follow from the terms and the events."""
    kind, events = KINDS[liability.kind], liability.events_in_force
    try:
        liability.ends_on, liability.ending = kind.last_day(values, dated.movements(liability)), Life.EXPIRED
    except Overpaid as overpaid:
        message = _("The repayment of %(amount)s on %(date)s is more than the %(owed)s then owed.")
        raise Invalid.at("amount", message % {**overpaid.movement._asdict(), "owed": overpaid.owed}) from None
    if ending := dated.ending_of(events):
        liability.ends_on, liability.ending = ending.date, ENDINGS[ending.type]
    balances = [event for event in events if event.type == EventType.BALANCE]
    stated = values["terms"].get("balance_date") or date.min
    liability.amount = balances[-1].amount if balances and balances[-1].date >= stated else kind.amount(values)


def _given(values: Values) -> Values:
    return {name: value for name, value in values.items() if value not in (None, "")}


class Writer:
    """`stage` validates and prepares a liability; `flush` stores what was staged. Use it inside a service."""

    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self.parties = Parties()
        self._facilities: dict[str, Facility] | None = None
        self._liabilities: list[Liability] = []
        self._events: list[Event] = []
        self._drawn_on: set[tuple[Facility, date]] = set()

    def stage(self, stored: Liability | None, data: Any) -> tuple[Liability, bool]:
        """The liability with this data laid over it, and whether that changed anything."""
        data = dict(require_object(data))
        amendment = AmendmentSchema.clean({name: data.pop(name, None) for name in AmendmentSchema.inputs()})
        before = dated.stored_values(stored) if stored else {}
        self._keep_agency_in_bounds(data, stored)
        kind = kind_of(data, stored)
        schema = schema_for(kind)
        values = schema.clean(overlay(before, data) | {"kind": kind})
        risk = values["risk"]
        if risk.get("pd_percent") and not risk["pd_date"]:
            # Pinned now, so that next year's balance does not start the same curve afresh.
            risk["pd_date"] = values["terms"].get("balance_date") or values["start_date"]
        liability = stored or Liability()
        facility = self._facility(values, stored)
        days = (values["start_date"], values["terms"].get("balance_date"), amendment["effective_date"])
        latest = max(filter(None, days), default=timezone.localdate())
        drawing = stored and facility and (stored.facility, stored.currency) == (facility, values["currency"])
        committed = commitment(liability, latest) if drawing else 0
        terms, risk = _given(KINDS[kind].terms.dump(values["terms"])), _given(KINDS[kind].risk.dump(risk))
        for name in _PLAIN:
            setattr(liability, name, values[name])
        liability.folded, liability.facility = fold(values["reference"]), facility
        liability.terms, liability.risk = terms, risk
        for role in ("guarantor", "beneficiary", "creditor"):
            setattr(liability, role, self.parties.get(values[role]) if values[role] else None)
        if stored:
            after = dated.stored_values(liability)
            if after == before:
                return liability, False
            self._amend(liability, flatten(before), flatten(after), amendment)
            liability.version += 1
        refresh(liability, values)
        self._liabilities.append(liability)
        if facility and commitment(liability, latest) > committed:
            self._drawn_on.add((facility, latest))
        return liability, True

    def flush(self) -> None:
        self.parties.save()
        Liability.objects.bulk_create(
            self._liabilities, update_conflicts=True, unique_fields=["id"], update_fields=_COLUMNS
        )
        Event.objects.bulk_create(self._events)
        self._liabilities, self._events = [], []

    def finish(self) -> None:
        """Store the rest, and check the rules that span liabilities."""
        self.flush()
        for facility, day in sorted(self._drawn_on, key=lambda drawn: drawn[1]):
            require_headroom(facility, day, "facility")

    def _keep_agency_in_bounds(self, data: Values, stored: Liability | None) -> None:
        if self.actor.may(Permission.RECORD):
            return
        if data.get("risk"):
            raise PermissionDenied(_("Probabilities and other risk fields are the treasury's to record."))
        own = self.actor.ministry
        if not own or fold(str(data.get("ministry") or own)) != fold(own):
            raise PermissionDenied(_("You may propose only your own ministry's liabilities."))
        data["ministry"] = stored.ministry if stored else own

    def _facility(self, values: Values, stored: Liability | None) -> Facility | None:
        if not values["facility"]:
            return None
        if self._facilities is None:
            self._facilities = Facility.objects.in_bulk(field_name="folded")
        facility = self._facilities.get(fold(values["facility"]))
        if facility is None:
            raise Invalid.at("facility", _("There is no umbrella facility “%(facility)s”.") % values)
        joining = not stored or stored.facility_id != facility.pk
        if joining and facility.end_date and (values["start_date"] or date.min) > facility.end_date:
            raise Invalid.at("facility", _("It closed to new loans on %(date)s.") % {"date": facility.end_date})
        return facility

    def _amend(self, liability: Liability, before: Values, after: Values, amendment: Values) -> None:
        """Keep the old terms for earlier dates, if the change has a date."""
        changed = {path for path in before.keys() | after.keys() if before.get(path) != after.get(path)}
        replaced = {path: before.get(path) for path in sorted(changed) if dated.is_dated(path)}
        events = liability.events_in_force
        _require_agreement(events, changed, after)
        day = amendment["effective_date"] or _implied_date(before, after)
        if replaced and day:
            if clash := next(
                (e for e in dated.amendments(events) if e.date > day and e.replaced.keys() & changed), None
            ):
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
                internal=all(path.startswith("risk.") for path in replaced),
                recorded_by=self.actor.username,
            )
            events.append(event)
            self._events.append(event)
            if len(dated.amendments(events)) == 1 and changed == replaced.keys():
                return
        require_sound_past(liability)


def _implied_date(before: Values, after: Values) -> date | None:
    """A later balance, or probabilities that start later, are news from that date and not a correction."""
    for path in ("terms.balance_date", "risk.pd_date"):
        if after.get(path, "") > (before.get(path) or before["start_date"] or "9999"):
            return date.fromisoformat(after[path])
    return None


def _require_agreement(events: list[Event], changed: set[str], after: Values) -> None:
    if "currency" in changed and any(event.type in MOVEMENTS for event in events):
        raise Invalid.at("currency", _("Its events are in the present currency. Reverse them first."))
    if changed & {"terms.outstanding", "terms.balance_date"}:
        for event in events:
            same_day = event.type == EventType.BALANCE and str(event.date) == after.get("terms.balance_date")
            if same_day and str(event.amount) != after.get("terms.outstanding"):
                message = _("The balance on %(date)s was restated as %(amount)s. Reverse that event first.")
                raise Invalid.at("terms.outstanding", message % {"date": event.date, "amount": event.amount})


def require_sound_past(liability: Liability) -> None:
    """The terms that held before each amendment must still make sense beside the present ones."""
    stored, events = dated.stored_values(liability), liability.events_in_force
    for day in sorted({event.date for event in dated.amendments(events)}):
        try:
            schema_for(liability.kind).clean(dated.undo(stored, events, day - timedelta(days=1)))
        except Invalid as invalid:
            message = _("This does not fit the terms that held before the amendment of %(date)s: %(fault)s")
            raise Invalid(
                Fault(fault.field, message % {"date": day, "fault": fault.message}) for fault in invalid.faults
            ) from None
