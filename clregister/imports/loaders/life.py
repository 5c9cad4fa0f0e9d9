"""Imports of what hangs on a liability: its events, and a loan's custom schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.common.types import Cell, Input
from clregister.imports.loaders.base import BATCH, Loader, Progress
from clregister.imports.reader import Row
from clregister.imports.report import Report
from clregister.register import events
from clregister.register.doubts import doubts_of_events
from clregister.register.kinds import KINDS
from clregister.register.kinds.loan import Instalment
from clregister.register.models import SPLIT, Event, EventType, Liability, fold
from clregister.register.parties import Parties
from clregister.register.schemas import AmendmentSchema, EventSchema, LiabilitySchema
from clregister.register.values import InstalmentValues
from clregister.register.writer import Writer

# An event's liability or party, type, date, amount and currency.
_Identity = tuple[str, str, date, Decimal | None, str]


def _liabilities(references: Iterable[Any]) -> dict[str, Liability]:
    keys = {fold(str(reference or "")) for reference in references}
    found: dict[str, Liability] = Liability.objects.with_parties().with_events().in_bulk(keys, field_name="folded")
    return found


def _identity(event: Event, reference: str) -> _Identity:
    return fold(reference) or event.party.folded, event.type, event.date, event.amount, event.currency


def _in_order(row: Row) -> tuple[str, bool]:
    """By date, with a day's write-offs last, since they go against its calls first."""
    return str(row.values.get("date")), str(row.values.get("type")).strip().casefold().startswith("write")


class EventLoader(Loader):
    """Events have no key. Two equal rows are two events, and a file adds those that the register has fewer of."""

    kind = "events"
    label = _("Events")
    destination = "events"
    required = ("type", "date")
    incidental = SPLIT

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(EventSchema.leaves())

    def __init__(self, actor: Actor, report: Report, progress: Progress) -> None:
        super().__init__(actor, report, progress)
        self.parties = Parties()
        self._recorded: dict[_Identity, list[Event]] = defaultdict(list)
        # By row: the events to add, and those of them that draw more on a facility.
        self._new: dict[int, Event] = {}
        self._drawings: dict[int, Event] = {}
        # Events recorded against a beneficiary whose liability has since been entered.
        self._superseded: list[Event] = []
        self._strays: dict[str, list[int]] = defaultdict(list)

    def load(self, rows: Sequence[Row]) -> None:
        liabilities = _liabilities(row.values.get("reference") for row in rows)
        self._read_recorded(rows, liabilities)
        # In date order, so that a file listed newest first does not seem to move a loan that has ended.
        for batch in self.batches(sorted(rows, key=_in_order)):
            for row in batch:
                with self.report.row(row.number, row.failed):
                    values = self._values_of(row)
                    liability = liabilities.get(fold(values["reference"]))
                    self._take(row.number, events.event_from(self.actor, values, liability, self.parties))
        for reference, numbers in self._strays.items():
            message = _("“%(reference)s” is not in the register, so its %(count)d events attach to the beneficiary.")
            self.report.warn(min(numbers), "reference", message % {"reference": reference, "count": len(numbers)})
        self._store()

    def _values_of(self, row: Row) -> Values:
        """A file may have these columns for only some of its events, so a split that does not fit is left out."""
        values = EventSchema.clean({name: value for name, value in row.values.items() if name not in SPLIT})
        try:
            return EventSchema.clean(row.values) if any(row.values.get(name) is not None for name in SPLIT) else values
        except Invalid as invalid:
            faults = invalid.faults
        unfit = [fault.field for fault in faults] if all(fault.field in SPLIT for fault in faults) else SPLIT[1:]
        for fault in faults:
            if row.values.get(fault.field):
                self._leave_out(row.number, fault)
        try:
            return EventSchema.clean({name: value for name, value in row.values.items() if name not in unfit})
        except Invalid:
            return values

    def _leave_out(self, row: int, fault: Fault) -> None:
        self.report.warn(row, fault.field, f"{fault.message} {_('The event is recorded without it.')}")

    def _read_recorded(self, rows: Sequence[Row], liabilities: Mapping[str, Liability]) -> None:
        """Reversed events count too, so that loading a file again does not bring a mistake back."""
        stored = Event.objects.filter(date__in={row.values.get("date") for row in rows}, reverses=None)
        for event in stored.select_related("party", "liability", "reversal"):
            reference = event.liability.reference if event.liability else event.reference
            if event.liability or fold(reference) not in liabilities or not hasattr(event, "reversal"):
                self._recorded[_identity(event, reference)].append(event)

    def _take(self, row: int, event: Event) -> None:
        if event.liability is None and event.reference:
            self._strays[event.reference].append(row)
        twins = self._recorded[_identity(event, event.reference)]
        twin = twins.pop() if twins else None
        if twin and (twin.liability or not event.liability):
            self.report.count(new=False, changed=False)
            return
        if fault := events.due_date_fault(event):
            self._leave_out(row, fault)
            event.due_date = None
        if events.admit(event):
            self._drawings[row] = event
        self._new[row] = event
        self._superseded += [twin] if twin else []
        self.report.count(new=twin is None)

    def _store(self) -> None:
        self.parties.save()
        self.report.new_parties = self.parties.created
        Event.objects.bulk_create(self._new.values(), batch_size=BATCH)
        for liability, row in {event.liability: row for row, event in self._new.items() if event.liability}.items():
            with self.report.row(row):
                events.settle(liability)
        self.report.question(doubts_of_events, {event: row for row, event in self._new.items()})
        for row, event in self._drawings.items():
            with self.report.row(row):
                events.require_within_facility(self.actor, event)
        with self.report.row(None):
            for event in self._superseded:
                events.reverse(self.actor, event, str(_("Moved to its liability")))
            events.require_no_overpayment([*self._new.values(), *self._superseded])


def export_events(actor: Actor, rows: QuerySet[Event]) -> Iterator[list[Cell]]:
    """The events in force. Amendments are left out, since they are made by changing a liability."""
    yield ["reference", "beneficiary", "type", "date", "amount", "currency", "note", *SPLIT]
    kept = rows.filter(reverses=None, reversal=None).exclude(type=EventType.AMENDMENT).select_related("liability")
    for event in kept.iterator(BATCH):
        reference = event.liability.reference if event.liability else event.reference
        names = ("type", "date", "amount", "currency", "note", *SPLIT)
        yield [reference, event.party.name, *(getattr(event, name) for name in names)]


class ScheduleLoader(Loader):
    """A loan's rows replace its schedule, and make its repayment custom."""

    kind = "schedules"
    label = _("Custom repayment schedules")
    destination = "register"
    required = ("reference", "date", "principal")

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        dated = {"effective_date": AmendmentSchema.inputs()["effective_date"]}
        return {"reference": LiabilitySchema.inputs()["reference"], **dict(Instalment.leaves()), **dated}

    def load(self, rows: Sequence[Row]) -> None:
        schedules: dict[str, list[tuple[Row, InstalmentValues]]] = defaultdict(list)
        broken = set()
        for row in rows:
            values = {name: value for name, value in row.values.items() if name != "effective_date"}
            key, errors = fold(str(values.pop("reference", None) or "")), len(self.report.errors)
            with self.report.row(row.number, row.failed):
                instalment = Instalment.clean(values)
                self.once((key, instalment["date"]), row.number, "date")
                schedules[key].append((row, instalment))
            if row.failed or len(self.report.errors) > errors:
                broken.add(key)
        writer = Writer(self.actor)
        for batch in self.batches([key for key in schedules if key not in broken]):
            liabilities = _liabilities(batch)
            for key in batch:
                first = schedules[key][0][0]
                with self.report.row(first.number):
                    instalments = sorted((values for _row, values in schedules[key]), key=lambda row: row["date"])
                    days = {row.values.get("effective_date") for row, _values in schedules[key]} - {None}
                    if len(days) > 1:
                        raise Invalid.at("effective_date", str(_("A loan's rows must all give the same date.")))
                    self._replace(writer, liabilities.get(key), first, instalments, next(iter(days), None))
            writer.flush()
        with self.report.row(None):
            writer.finish()

    def _replace(
        self, writer: Writer, loan: Liability | None, row: Row, instalments: list[InstalmentValues], day: Any
    ) -> None:
        if loan is None or not KINDS[loan.kind].has_balance:
            raise Invalid.at("reference", _("There is no loan “%(reference)s”.") % row.values)
        rows = [Instalment.dump(instalment) for instalment in instalments]
        terms: dict[str, Input] = {"repayment": "custom", "schedule": rows, "maturity_date": instalments[-1]["date"]}
        terms |= {"first_repayment_date": None, "grace_months": None}
        try:
            changed = writer.stage(loan, {"terms": terms, "effective_date": day})[1]
        except Invalid as invalid:
            raise Invalid(Fault("principal", f"{loan}: {fault.message}") for fault in invalid.faults) from None
        self.report.count(new=False, changed=changed)
