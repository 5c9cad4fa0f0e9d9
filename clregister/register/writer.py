"""The one way in which liabilities are written, whether one from a form or thousands from a file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError

from clregister.common.batches import batches
from clregister.common.doubts import Doubt, current_place, placed, raise_doubts
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, flatten, overlay, require_object
from clregister.common.types import Input
from clregister.reference.market import Market
from clregister.register import _redating, dated, descriptions
from clregister.register.amendments import amend, carry_undrawn, require_plans_add_up
from clregister.register.doubts import doubts_of_amendment, doubts_of_liability, doubts_of_names
from clregister.register.facilities import commitment, require_headroom
from clregister.register.kinds import KINDS, LOAN_KINDS
from clregister.register.kinds.loan import OVERDUE
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Outcome, outcome_of
from clregister.register.models import DERIVED, ENDINGS, Event, EventType, Facility, Liability, Life, fold
from clregister.register.parties import Parties
from clregister.register.schemas import AmendmentSchema, LiabilitySchema, schema_for
from clregister.register.values import LiabilityValues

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


def _outcome(liability: Liability, values: LiabilityValues) -> Outcome:
    kind, moved = KINDS[liability.kind], dated.movements(liability)
    if kind.has_balance:
        return outcome_of(Loan.of(values), moved, Market(timezone.localdate()).index_or_nil)
    return Outcome(kind.last_day(values, moved))


def refresh(liability: Liability, values: LiabilityValues) -> None:
    """Set the columns that follow from the terms and the events, unless an event does not fit the balance."""
    outcome = _outcome(liability, values)
    if excess := outcome.excess:
        message = _("The %(type)s of %(amount)s on %(date)s is more than the %(room)s then owed.")
        if excess.movement.type == "disbursement":
            message = _("The %(type)s of %(amount)s on %(date)s would raise the balance above the principal.")
        raise Invalid.at("amount", message % {**excess.movement._asdict(), "room": excess.room})
    _derive(liability, values, outcome)


def refresh_stored_loans() -> None:
    """Work out every loan's derived columns again, as an upgrade of the rules needs."""
    loans = Liability.objects.filter(kind__in=LOAN_KINDS).with_parties().with_events()
    for batch in batches(loans.iterator(2000), 2000):
        changed = []
        for liability in batch:
            before, values = [getattr(liability, name) for name in DERIVED], dated.values_on(liability)
            _derive(liability, values, _outcome(liability, values))
            changed += [liability] if before != [getattr(liability, name) for name in DERIVED] else []
        Liability.objects.bulk_update(changed, DERIVED)


def _derive(liability: Liability, values: LiabilityValues, outcome: Outcome) -> None:
    kind, events = KINDS[liability.kind], liability.events_in_force
    liability.ends_on = outcome.last_day
    liability.ending = Life.WRITTEN_OFF if outcome.written_off else Life.CALLED if outcome.called else Life.EXPIRED
    liability.arrears_since, liability.had_arrears = outcome.arrears_since, outcome.had_arrears
    liability.unfallen_on = outcome.unfallen_on
    if ending := dated.ending_of(events):
        liability.ends_on, liability.ending = ending.date, ENDINGS[ending.type]
    balances = [event for event in events if event.type == EventType.BALANCE]
    stated = values["terms"].get("balance_date") or date.min
    liability.amount = balances[-1].amount if balances and balances[-1].date >= stated else kind.amount(values)


def _given(values: Values) -> Values:
    return {name: value for name, value in values.items() if value not in (None, "")}


def _curve_start(values: LiabilityValues, stored: Liability | None, effective: date | None) -> date | None:
    """When own probabilities start, if no date comes with them.

    A new curve starts with the latest balance. One that is unchanged keeps its date, so that next year's balance
    does not start it afresh.
    """
    curve = values["risk"]["pd_percent"]
    if not curve:
        return None
    kept = stored.risk.get("pd_date") if stored else None
    starts: list[date | None] = [date.fromisoformat(kept)] if kept else []
    if not kept or (stored and curve != [Decimal(percent) for percent in stored.risk.get("pd_percent", ())]):
        starts.append(effective or values["terms"].get("balance_date") or values["start_date"])
    return max(filter(None, starts), default=None)


def _without_old_arrears(before: Values, data: Values) -> Values:
    """Stated arrears belong to their balance, so a balance of another date does not inherit them."""
    stored, given = before.get("terms", {}), data.get("terms")
    if not (stored.keys() & OVERDUE and isinstance(given, Mapping) and "balance_date" in given):
        return before
    if str(given["balance_date"]) == stored["balance_date"]:
        return before
    return before | {"terms": {name: value for name, value in stored.items() if name not in OVERDUE}}


def _clean(before: Values, data: Values, stored: Liability | None, effective: date | None) -> LiabilityValues:
    """The stored values with the data laid over them, and with what follows from that filled in."""
    kind = kind_of(data, stored)
    values = schema_for(kind).clean(overlay(_without_old_arrears(before, data), data) | {"kind": kind})
    if "pd_date" in values["risk"] and not (data.get("risk") or {}).get("pd_date"):
        values["risk"]["pd_date"] = _curve_start(values, stored, effective)
    if stored and "undrawn" not in (data.get("terms") or {}):
        carry_undrawn(stored, values["terms"])
    return values


@contextmanager
def _refusing(faults: list[Fault]) -> Iterator[None]:
    """Refuse with these faults, if there are any, and with those that the work inside finds."""
    try:
        yield
    except Invalid as invalid:
        faults = [*invalid.faults, *faults]
    if faults:
        raise Invalid(faults)


class Writer:
    """`stage` validates and prepares a liability; `flush` stores what was staged. Use it inside a service."""

    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self.parties = Parties()
        # How many changes of terms or risk had no date, and so hold for every date.
        self.corrected = 0
        self._describer = descriptions.Describer()
        self._facilities: dict[str, Facility] | None = None
        self._liabilities: list[Liability] = []
        self._events: list[Event] = []
        self._drawn_on: set[tuple[Facility, date]] = set()
        # They are raised by `finish`, so that a liability which is only staged, to try it out, raises none.
        self._doubts: list[Doubt] = []
        # Each new party's name, with the field and the row that first gave it.
        self._new_names: dict[str, tuple[str, int | None]] = {}

    def stage(self, stored: Liability | None, data: Input) -> tuple[Liability, bool]:
        """The liability with this data laid over it, and whether that changed anything."""
        data = dict(require_object(data))
        amendment = AmendmentSchema.clean({name: data.pop(name, None) for name in AmendmentSchema.inputs()})
        before = dated.stored_values(stored) if stored else {}
        self._keep_agency_in_bounds(data, stored)
        liability = stored or Liability()
        description = {name: data.pop(name) for name in descriptions.NAMES if name in data}
        redescribed, faults = self._describer.changes(liability, description)
        with _refusing(faults):
            values = _clean(before, data, stored, amendment["effective_date"])
        doubts: list[Doubt] = []
        known = {doubt.message for doubt in doubts_of_liability(liability)}
        facility = self._facility(values, stored)
        days = (values["start_date"], values["terms"].get("balance_date"), amendment["effective_date"])
        latest = max(filter(None, days), default=timezone.localdate())
        drawing = stored and facility and (stored.facility, stored.currency) == (facility, values["currency"])
        committed = commitment(liability, latest) if drawing else 0
        self._assign(liability, values, facility)
        for name, value in redescribed.items():
            setattr(liability, name, value)
        if stored:
            moved = self._redate(liability, values, flatten(before), amendment["effective_date"], doubts)
            after = dated.stored_values(liability)
            if after == before and not moved:
                if redescribed:
                    liability.version += 1
                    self._liabilities.append(liability)
                return liability, bool(redescribed)
            dating = amendment | {"effective_date": None} if moved else amendment
            event = amend(liability, flatten(before), flatten(after), dating, self.actor.username)
            events = [*moved, *filter(None, [event])]
            self._events += events
            if events:
                doubts += doubts_of_amendment(events[-1], liability)
            elif any(
                before[name] != after[name] for name in ("terms", "risk", "guaranteed_percent", "currency", "basis")
            ):
                self.corrected += 1
            liability.version += 1
        if KINDS[liability.kind].has_balance:
            require_plans_add_up(liability, values["terms"], before.get("terms", {}))
        refresh(liability, values)
        self._liabilities.append(liability)
        self._doubts += placed(
            [*doubts, *(doubt for doubt in doubts_of_liability(liability) if doubt.message not in known)]
        )
        if facility and commitment(liability, latest) > committed:
            self._drawn_on.add((facility, latest))
        return liability, True

    def _redate(
        self, liability: Liability, values: LiabilityValues, before: Values, effective: date | None, doubts: list[Doubt]
    ) -> list[Event]:
        """The events that put an amendment's date right, if that is what the edit asks for."""
        after = flatten(dated.stored_values(liability))
        move = _redating.find_move(self.actor, liability, before, after, effective)
        doubts += _redating.doubts_of_move(liability, before, after, move)
        if start := _redating.curve_start_after(before, after, move):
            values["risk"]["pd_date"], liability.risk["pd_date"] = start, start.isoformat()
        return _redating.make_move(liability, move, self.actor.username) if move else []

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
            require_headroom(self.actor, facility, day, "facility")
        raise_doubts(self._doubts)
        raise_doubts(doubts_of_names(self._new_names, self.actor))
        self._doubts, self._new_names = [], {}

    def _assign(self, liability: Liability, values: LiabilityValues, facility: Facility | None) -> None:
        kind = KINDS[values["kind"]]
        for name in _PLAIN:
            setattr(liability, name, values.get(name))
        liability.folded, liability.facility = fold(values["reference"]), facility
        liability.terms = _given(kind.terms.dump(values["terms"]))
        liability.risk = _given(kind.risk.dump(values["risk"]))
        for role in ("guarantor", "beneficiary", "creditor"):
            setattr(liability, role, self.parties.get(values[role]) if values[role] else None)
            if (party := getattr(liability, role)) and party.pk is None:
                self._new_names.setdefault(party.name, (role, current_place()))

    def _keep_agency_in_bounds(self, data: Values, stored: Liability | None) -> None:
        if self.actor.may(Permission.RECORD):
            return
        if data.get("risk"):
            raise PermissionDenied(_("Only the treasury can record probabilities and other risk fields."))
        facility = str(stored.facility or "") if stored else ""
        if fold(str(data.get("facility", facility) or "")) != fold(facility):
            raise PermissionDenied(_("Only the treasury can put a loan under an umbrella facility."))
        own = self.actor.ministry
        if not own or fold(str(data.get("ministry") or own)) != fold(own):
            raise PermissionDenied(_("You may propose only your own ministry's liabilities."))
        data["ministry"] = stored.ministry if stored else own

    def _facility(self, values: LiabilityValues, stored: Liability | None) -> Facility | None:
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
