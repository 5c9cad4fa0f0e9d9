"""The import of liabilities of every kind, and the export that it reads back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.doubts import FACT_YEARS, date_doubts, horizon, raise_doubts
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Rows, Schema, Values, flatten, nest
from clregister.common.types import Cell
from clregister.imports import cells
from clregister.imports.loaders._described import is_by_label, is_own, own_columns, own_specs
from clregister.imports.loaders.base import BATCH, Loader, Progress
from clregister.imports.reader import Column, Row
from clregister.imports.report import Report
from clregister.register import dated, descriptions, events
from clregister.register.grades import grade_field
from clregister.register.kinds import KINDS
from clregister.register.kinds.loan import OVERDUE
from clregister.register.models import CUSTOM_PREFIX, Event, EventType, Liability, Party, fold
from clregister.register.schemas import AmendmentSchema, EventSchema, PartySchema, schema_for
from clregister.register.writer import Writer, kind_of
from clregister.risk.models import Rating

# A restated balance's fields for the terms in `OVERDUE`.
_OVERDUE_IN_EVENT = ("principal", "interest", "due_date")


_Key = TypeVar("_Key")
_Said = TypeVar("_Said")


class BeneficiarySchema(Schema):
    """The columns that belong to the beneficiary. A blank leaves what is stored."""

    sector = PartySchema._declared_fields["sector"]
    rating = grade_field(_("Grade"), synonyms=["credit rating"])
    rating_date = fields.Date(_("Grade in force from"), _("If blank, the balance date, or else the start."))


@cache
def paths_of(kind: str) -> dict[str, tuple[str, fields.Value]]:
    """A kind's columns, each with its path in the record. A custom schedule has an import of its own."""
    leaves = [(path, spec) for path, spec in schema_for(kind).leaves() if path != "terms.schedule"]
    leaves += descriptions.DescriptionSchema.leaves()
    return {path.rpartition(".")[2]: (path, spec) for path, spec in leaves}


def specs_of(kinds: Sequence[str]) -> dict[str, fields.Value]:
    specs: dict[str, fields.Value] = {}
    for kind in kinds:
        specs |= {name: spec for name, (_path, spec) in paths_of(kind).items() if name not in specs}
    return specs | dict(BeneficiarySchema.leaves())


class LiabilityLoader(Loader):
    kind = "liabilities"
    label = _("Liabilities")
    destination = "register"
    required = ("reference",)
    incidental = (
        *(*OVERDUE, "late_interest_percent", "recourse_interest_percent", "days_to_honour", "tracking"),
        *("market_percent", "upfront_fee", "fee_timing", "actual_revenue"),
        *descriptions.TEXTS,
    )

    def __init__(self, actor: Actor, report: Report, progress: Progress) -> None:
        super().__init__(actor, report, progress)
        self.writer = Writer(actor)
        # What the file says of each beneficiary, with the row that first said it.
        self._sectors: dict[str, tuple[int, Any]] = {}
        self._grades: dict[tuple[str, date | None], tuple[int, Any]] = {}
        self._unchanged: set[int] = set()

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return specs_of(list(KINDS)) | {"effective_date": AmendmentSchema.inputs()["effective_date"]} | own_specs()

    @classmethod
    def columns(cls) -> list[Column]:
        ours = cls._columns_of({name: spec for name, spec in cls.specs().items() if not is_own(name)})
        return [*ours, *own_columns(ours)]

    def load(self, rows: Sequence[Row]) -> None:
        for batch in self.batches(rows):
            keys = [fold(str(row.values.get("reference") or "")) for row in batch]
            stored = Liability.objects.with_parties().with_events().in_bulk(keys, field_name="folded")
            roles = ("guarantor", "beneficiary", "creditor")
            self.writer.parties.preload(str(row.values.get(role) or "") for row in batch for role in roles)
            for row, key in zip(batch, keys, strict=True):
                with self.report.row(row.number, row.failed):
                    if key:
                        self.once(key, row.number, "reference")
                    self._load_what_fits(row, stored.get(key))
            self.writer.flush()
        with self.report.row(None):
            self.writer.finish()
        if self.writer.corrected:
            message = _(
                "%(count)d rows change terms or risk with no later balance_date and no effective_date. They are "
                "corrections, so a new valuation of an earlier date will use them too."
            )
            self.report.warn(None, "effective_date", message % {"count": self.writer.corrected})
        # A row also counts as updated if only its beneficiary's sector or grade has changed.
        moved = {*self._store_sectors(), *self._store_grades()}
        for number in self._unchanged:
            self.report.count(new=False, changed=number in moved)
        self.report.new_parties = self.writer.parties.created

    def _load_what_fits(self, row: Row, stored: Liability | None) -> None:
        """A file may use an incidental column's heading for something else, so a cell that does not fit is left out."""
        try:
            self._load_row(row, stored)
        except Invalid as invalid:
            invalid = descriptions.at_columns(invalid)
            unfit = {fault.field.rpartition(".")[2]: fault.message for fault in invalid.faults}
            matched = self.report.table.matched
            if not all(
                (name in self.incidental or is_by_label(name, matched)) and name in row.values for name in unfit
            ):
                raise invalid from None
            for name, message in unfit.items():
                self.report.warn(row.number, name, f"{message} {_('The row is loaded without it.')}")
            self._load_what_fits(replace(row, values={n: v for n, v in row.values.items() if n not in unfit}), stored)

    def _load_row(self, row: Row, stored: Liability | None) -> None:
        values: Values = dict(row.values)
        extra: Values = {}
        with self.report.row(row.number, row.failed):
            extra = BeneficiarySchema.clean({name: values.pop(name, None) for name in BeneficiarySchema.inputs()})
        data = self._record(row, values, stored)
        balance_date = data.get("terms", {}).get("balance_date")
        if (
            stored
            and KINDS[stored.kind].has_balance
            and str(balance_date or "9") < stored.terms.get("balance_date", "") <= str(horizon(FACT_YEARS))
        ):
            liability, changed = stored, self._earlier_balance(row, stored, data)
            extra.pop("sector", None)
        else:
            liability, changed = self.writer.stage(stored, data)
            balance_date = liability.terms.get("balance_date")
        if changed:
            self.report.count(new=stored is None)
        else:
            self._unchanged.add(row.number)
        raise_doubts(date_doubts("rating_date", extra.get("rating") and extra.get("rating_date"), FACT_YEARS))
        since = extra.get("rating_date") or balance_date or liability.start_date
        party = liability.beneficiary.folded
        if clash := _clash(self._sectors, party, row, extra.get("sector")):
            self.report.warn(
                row.number, "sector", f"{clash} {_('The first is kept. Are they two parties with the same name?')}"
            )
        if clash := _clash(self._grades, (party, since and date.fromisoformat(str(since))), row, extra.get("rating")):
            raise Invalid.at("rating", clash)

    def _record(self, row: Row, values: Values, stored: Liability | None) -> Values:
        """The row's cells, nested as the schema of its kind of liability expects."""
        sheet = self.report.table.sheet
        # A template's sheet is named after its kind.
        kind = kind_of({"kind": sheet} if sheet in KINDS and not (stored or values.get("kind")) else values, stored)
        paths, flat, faults = paths_of(kind), {"effective_date": values.pop("effective_date", None)}, []
        flat |= {name: values.pop(name) for name in list(values) if is_own(name)}
        for name, value in values.items():
            if name not in paths:
                if value is not None:
                    faults.append(Fault(name, _("This does not apply to the kind %(kind)s.") % {"kind": kind}))
                continue
            path, spec = paths[name]
            if value and isinstance(spec, Rows):
                value = cells.read_rows(name, spec, value, row.scale)
            elif isinstance(spec, fields.Paragraph) and stored and _same_words(value, stored, path):
                continue
            elif name in ("outstanding", "undrawn", *OVERDUE[:2]) and value is not None and -1 < value < 0:
                self.report.warn(row.number, name, _("%(value)s is treated as nil.") % {"value": value})
                value = Decimal(0)
            flat[path] = value
        if faults:
            raise Invalid(faults)
        return descriptions.gather_custom(nest(flat | {"kind": kind}))

    def _earlier_balance(self, row: Row, liability: Liability, data: Values) -> bool:
        """A row older than the register adds its balance to the past, and leaves the present terms alone."""
        day = data["terms"]["balance_date"]
        message = _(
            "The register has a later balance, so only this row's balance and grade are imported, at their date."
        )
        self.report.warn(row.number, None, str(message))
        if (ending := dated.ending_of(liability.events_in_force)) and ending.date < day:
            return False
        restated = {
            "type": "balance",
            "date": day,
            "amount": data["terms"].get("outstanding"),
            "reference": liability.reference,
            **{field: data["terms"].get(name) for field, name in zip(_OVERDUE_IN_EVENT, OVERDUE, strict=True)},
        }
        try:
            values = EventSchema.clean(restated)
            event = events.event_from(self.actor, values, liability, self.writer.parties)
            then = dated.values_on(liability, day)["terms"]
            known = [tuple(then[name] for name in ("outstanding", *OVERDUE))] if then["balance_date"] == day else []
            known += [_stated(e) for e in liability.events_in_force if e.type == EventType.BALANCE and e.date == day]
            if (
                known
                and _repeats(_stated(event), known[-1])
                and data.get("currency", liability.currency) == liability.currency
            ):
                return False
            event.currency = data.get("currency") or event.currency
            events.record(self.actor, event)
        except Invalid as invalid:
            raise Invalid(Fault("outstanding", fault.message) for fault in invalid.faults) from None
        return True

    def _store_sectors(self) -> list[int]:
        """Store what the file says of its beneficiaries, and return the rows that changed something."""
        moved = []
        for party in Party.objects.filter(folded__in=self._sectors):
            row, sector = self._sectors[party.folded]
            if party.sector != sector:
                party.sector, party.version = sector, party.version + 1
                moved.append((row, party))
        Party.objects.bulk_create(
            [party for _row, party in moved],
            batch_size=BATCH,
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=["sector", "version"],
        )
        return [row for row, _party in moved]

    def _store_grades(self) -> list[int]:
        """Store what the file says of its beneficiaries, and return the rows that changed something."""
        parties = Party.objects.in_bulk({name for name, _day in self._grades}, field_name="folded")
        stored = {
            (r.beneficiary_id, r.effective_date): r for r in Rating.objects.filter(beneficiary__in=parties.values())
        }
        latest = {pk: rating.grade for (pk, _day), rating in sorted(stored.items())}
        committee_since = {pk: day for pk, day in sorted(stored, reverse=True) if stored[pk, day].confirmed_by}
        new, moved = [], []
        for (name, day), (row, grade) in self._grades.items():
            party = parties[name]
            if day is None:
                if latest.get(party.pk) == grade or (name, timezone.localdate()) in self._grades:
                    continue
                self.report.warn(row, "rating_date", str(_("The row has no date, so the grade applies from today.")))
            day = day or timezone.localdate()
            known = stored.get((party.pk, day))
            would_stay = known and (known.confirmed_by or known.grade == grade)
            if committee_since.get(party.pk, day) < day and not would_stay:
                message = _("The rating committee grades this beneficiary, so this grade was not stored.")
                self.report.warn(row, "rating", str(message))
                continue
            if known is None:
                new.append(Rating(beneficiary=party, effective_date=day, grade=grade))
            elif (was := stored[party.pk, day].grade) == grade:
                continue
            elif stored[party.pk, day].confirmed_by:
                message = _("The rating committee gave grade %(grade)d from %(date)s. Give a later rating_date.")
                self.report.error(row, "rating", message % {"grade": was, "date": day})
            else:
                stored[party.pk, day].write({"grade": grade})
                message = _("This replaces the grade %(grade)d of %(date)s. To keep that, give a later rating_date.")
                self.report.warn(row, "rating", message % {"grade": was, "date": day})
            moved.append(row)
        Rating.objects.bulk_create(new, batch_size=BATCH)
        return moved


def _stated(balance: Event) -> tuple[Decimal | date | None, ...]:
    return tuple(getattr(balance, name) for name in ("amount", *_OVERDUE_IN_EVENT))


def _repeats(given: Sequence[Decimal | date | None], known: Sequence[Decimal | date | None]) -> bool:
    """Whether a row says nothing new of a balance. A missing column leaves what is stored."""
    return all(new in (None, old) for new, old in zip(given, known, strict=True))


def _clash(said: dict[_Key, tuple[int, _Said]], key: _Key, row: Row, value: _Said) -> str:
    """Note what a row says of a beneficiary. Gives a message if an earlier row said otherwise."""
    first, earlier = said.setdefault(key, (row.number, value)) if value else (row.number, value)
    if fold(str(earlier)) == fold(str(value)):
        return ""
    message = _("Row %(row)d gives this beneficiary “%(earlier)s”, and this row “%(value)s”.")
    return message % {"row": first, "earlier": earlier, "value": value}


def _same_words(text: str | None, stored: Liability, path: str) -> bool:
    """A cell loses its line breaks in reading, which is no reason to change the record."""
    return (text or "").split() == (_flat(stored).get(path) or "").split()


def _flat(liability: Liability) -> Values:
    return flatten(dated.stored_values(liability)) | descriptions.described(liability)


def export_liabilities(actor: Actor, liabilities: QuerySet[Liability]) -> Iterator[Sequence[Cell]]:
    """The columns of the kinds present, with only what this reader may see."""
    kinds = [kind for kind in KINDS if liabilities.filter(kind=kind).exists()] or [next(iter(KINDS))]
    names = list(specs_of(kinds))
    if actor.may(Permission.READ_ALL):
        latest = Rating.objects.filter(beneficiary=OuterRef("beneficiary"))
        liabilities = liabilities.annotate(
            rating=Subquery(latest.values("grade")[:1]),
            rating_date=Subquery(latest.values("effective_date")[:1]),
        )
    else:
        open_names = {name for kind in kinds for name, (path, _spec) in paths_of(kind).items() if "risk." not in path}
        names = [name for name in names if name in open_names or name == "sector"]
    own = own_specs()
    names += own
    yield names
    for liability in liabilities.iterator(2000):
        flat = _flat(liability)
        if not actor.may(Permission.READ_ALL):
            flat = {path: value for path, value in flat.items() if not path.startswith("risk.")}
        row = {name: _cell(spec, flat.get(path)) for name, (path, spec) in paths_of(liability.kind).items()}
        row |= {name: getattr(liability, name, None) for name in ("rating", "rating_date")}
        row |= {name: _cell(spec, liability.custom.get(name.removeprefix(CUSTOM_PREFIX))) for name, spec in own.items()}
        row["sector"] = liability.beneficiary.sector
        yield [row.get(name) for name in names]


def _cell(spec: fields.Value, value: Any) -> Cell:
    if value is None:
        return None
    if isinstance(spec, Rows):
        return cells.write_rows(spec, value)
    if isinstance(spec, fields.ByYear):
        return ";".join(value)
    if isinstance(spec, fields.Date):
        return date.fromisoformat(value)
    return Decimal(value) if isinstance(spec, fields.Number) else value
