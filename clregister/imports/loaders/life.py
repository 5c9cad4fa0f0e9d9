"""Imports of what hangs on a liability: its events, and a loan's custom schedule."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.imports.loaders.base import BATCH, Loader
from clregister.imports.reader import Row
from clregister.register import events
from clregister.register.kinds import KINDS
from clregister.register.kinds.loan import Instalment
from clregister.register.models import Event, EventType, Liability, fold
from clregister.register.parties import Parties
from clregister.register.schemas import EventSchema, LiabilitySchema
from clregister.register.writer import Writer


def _liabilities(references: Any) -> dict[str, Liability]:
    keys = {fold(str(reference or "")) for reference in references}
    found: dict[str, Liability] = Liability.objects.with_parties().with_events().in_bulk(keys, field_name="folded")
    return found


def _identity(event: Event) -> tuple[Any, ...]:
    return fold(event.reference) or event.party.folded, event.type, event.date, event.amount, event.currency


class EventLoader(Loader):
    """Events have no key. Two equal rows are two events, and a file adds those that the register has fewer of."""

    kind = "events"
    label = _("Events")
    destination = "events"
    required = ("type", "date")

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(EventSchema.leaves())

    def load(self, rows: Sequence[Row]) -> None:
        liabilities, parties = _liabilities(row.values.get("reference") for row in rows), Parties()
        recorded = self._recorded(rows)
        new: list[Event] = []
        last_rows: dict[Liability, int] = {}
        drawings: dict[int, Event] = {}
        strays: dict[str, list[int]] = defaultdict(list)
        # In date order, so that a file listed newest first does not seem to move a loan that has ended.
        for batch in self.batches(sorted(rows, key=lambda row: str(row.values.get("date")))):
            for row in batch:
                with self.report.row(row.number, row.failed):
                    values = EventSchema.clean(row.values)
                    liability = liabilities.get(fold(values["reference"]))
                    event = events.event_from(self.actor, values, liability, parties)
                    if liability is None and event.reference:
                        strays[event.reference].append(row.number)
                    fresh = recorded[_identity(event)] <= 0
                    recorded[_identity(event)] -= 1
                    if fresh:
                        if events.admit(event):
                            drawings[row.number] = event
                        new.append(event)
                        last_rows |= {liability: row.number} if liability else {}
                    self.report.count(new=fresh, changed=fresh)
        for reference, numbers in strays.items():
            message = _("“%(reference)s” is not in the register, so its %(count)d events attach to the beneficiary.")
            self.report.warn(min(numbers), "reference", message % {"reference": reference, "count": len(numbers)})
        parties.save()
        self.report.new_parties = parties.created
        Event.objects.bulk_create(new, batch_size=BATCH)
        for liability, number in last_rows.items():
            with self.report.row(number):
                events.settle(liability)
        for number, event in drawings.items():
            with self.report.row(number):
                events.require_within_facility(event)
        with self.report.row(None):
            events.require_no_overpayment(new)

    def _recorded(self, rows: Sequence[Row]) -> Counter[tuple[Any, ...]]:
        """Reversed events count too, so that loading a file again does not bring a mistake back."""
        stored = Event.objects.filter(date__in={row.values.get("date") for row in rows}, reverses=None)
        recorded: Counter[tuple[Any, ...]] = Counter()
        for event in stored.select_related("party", "liability").defer("liability__terms", "liability__risk"):
            event.reference = event.liability.reference if event.liability else event.reference
            recorded[_identity(event)] += 1
        return recorded


def export_events(actor: Actor, rows: Any) -> Iterator[list[Any]]:
    """The events in force. Amendments are left out, since they are made by changing a liability."""
    yield ["reference", "beneficiary", "type", "date", "amount", "currency", "note"]
    kept = rows.filter(reverses=None, reversal=None).exclude(type=EventType.AMENDMENT).select_related("liability")
    for event in kept.iterator(BATCH):
        reference = event.liability.reference if event.liability else event.reference
        yield [reference, event.party.name, event.type, event.date, event.amount, event.currency, event.note]


class ScheduleLoader(Loader):
    """A loan's rows replace its schedule, and make its repayment custom."""

    kind = "schedules"
    label = _("Custom repayment schedules")
    destination = "register"
    required = ("reference", "date", "principal")

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return {"reference": LiabilitySchema.inputs()["reference"], **dict(Instalment.leaves())}

    def load(self, rows: Sequence[Row]) -> None:
        schedules: dict[str, list[tuple[Row, Values]]] = defaultdict(list)
        broken = set()
        for row in rows:
            values = dict(row.values)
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
                    self._replace(writer, liabilities.get(key), first, instalments)
            writer.flush()
        with self.report.row(None):
            writer.finish()

    def _replace(self, writer: Writer, liability: Liability | None, row: Row, instalments: list[Values]) -> None:
        if liability is None or not KINDS[liability.kind].has_balance:
            raise Invalid.at("reference", _("There is no loan “%(reference)s”.") % row.values)
        terms = {"repayment": "custom", "schedule": instalments, "maturity_date": instalments[-1]["date"]}
        try:
            changed = writer.stage(liability, {"terms": terms | {"first_repayment_date": None, "grace_months": None}})[
                1
            ]
        except Invalid as invalid:
            raise Invalid(Fault("principal", f"{liability}: {fault.message}") for fault in invalid.faults) from None
        self.report.count(new=False, changed=changed)
