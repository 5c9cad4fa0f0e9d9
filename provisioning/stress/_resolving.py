"""Resolving some of a valuation's liabilities again, with other grades or interest rates.

A new grade mostly needs only new probabilities on the sealed cost model. But the sealed inputs lack a contract's terms,
which a default needs. So those contracts are read from the register, and the audit trail takes back whatever has been
recorded on them since the seal.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast
from django.utils.translation import gettext as _

from clregister.accounts.models import AuditEntry
from clregister.common.errors import Conflict
from clregister.common.schema import Values
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.models import IndexCurve
from clregister.register.models import Event, EventType, Liability, LiabilityQuerySet
from clregister.risk.defaults import DEFAULT_GRADE, Default, Defaults
from clregister.risk.models import AdoptedCurve, GradeTable
from simulations.engine.costs import CostModel, DatedAcceleration, Instalments
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.resolve.case import Setting, hazard_of
from simulations.runs.sealer import Sealer
from simulations.runs.values import SealedEntry


def _since_seal(run: Run) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(at__gt=run.sealed_at or run.created_at)


def _events_as_sealed(run: Run, ids: Collection[int]) -> list[Event]:
    """Those that were in force, in order. An undo may since have hidden or deleted some."""
    later = _since_seal(run).filter(liability_id__in=ids, table=Event._meta.db_table)
    recorded = later.filter(action=AuditEntry.Action.INSERT).values("record_id")
    present = Q(removed_at=None) | Q(removed_at__gt=run.sealed_at or run.created_at)
    events = list(Event._base_manager.filter(present, liability__in=ids).exclude(pk__in=recorded))
    columns = {field.attname: field for field in Event._meta.concrete_fields}
    deleted = later.filter(action=AuditEntry.Action.DELETE).exclude(record_id__in=recorded)
    # Read from text, since a float would lose the cents of a large amount.
    for text in deleted.values_list(Cast("before", TextField()), flat=True):
        stored = json.loads(text, parse_float=Decimal)
        event = Event(**{name: columns[name].to_python(value) for name, value in stored.items() if name in columns})
        if event.type == EventType.AMENDMENT:
            message = _(
                "An import that changed the terms of %s has been undone since this valuation, so this shock cannot "
                "be worked out on it. Make a new valuation."
            )
            raise Conflict(message % event.reference)
        events.append(event)
    undone = {event.reverses_id for event in events}
    return sorted((e for e in events if not e.reverses_id and e.pk not in undone), key=lambda e: (e.date, e.pk))


def liabilities_as_sealed(run: Run, ids: Collection[int]) -> dict[int, Liability]:
    """With the terms and the events that they had when the run was sealed. They must not be saved."""
    liabilities = LiabilityQuerySet(Liability).with_parties().in_bulk(ids)
    later = _since_seal(run).filter(liability_id__in=ids)
    # The newest first, so that the oldest change has the last word.
    for change in later.filter(table=Liability._meta.db_table, action=AuditEntry.Action.UPDATE).order_by("-pk"):
        liability, before = liabilities[change.liability_id or 0], change.before or {}
        for name in ("kind", "basis", "currency", "guaranteed_percent", "start_date", "terms", "risk"):
            setattr(liability, name, Liability._meta.get_field(name).to_python(before[name]))  # type: ignore[union-attr]
    for liability in liabilities.values():
        liability._events_in_force = []
    for event in _events_as_sealed(run, ids):
        liabilities[event.liability_id or 0].events_in_force.append(event)
    return liabilities


def ever_with_term(run: Run, name: str, value: str = "") -> set[int]:
    """The ids of the liabilities that may have had a term, or this value of it, on the run's date as it was sealed."""
    now, earlier = (
        Q(**{f"{terms}__{name}": value}) if value else Q(**{f"{terms}__has_key": name})
        for terms in ("terms", "before__terms")
    )
    changes = _since_seal(run).filter(earlier, table=Liability._meta.db_table)
    return {
        *Liability._base_manager.filter(now).values_list("pk", flat=True),
        *Event._base_manager.filter(replaced__has_key=f"terms.{name}").values_list("liability", flat=True),
        *filter(None, changes.values_list("record_id", flat=True)),
    }


def curves_have_changed(run: Run) -> bool:
    """Whether a grade table, an adopted curve or an index's curve for the run's date was recorded after its seal."""
    dated = Q()
    for model, column in ((GradeTable, "effective_date"), (AdoptedCurve, "effective_date"), (IndexCurve, "date")):
        for side in ("before", "after"):
            dated |= Q(table=model._meta.db_table, **{f"{side}__{column}__lte": run.as_of.isoformat()})
    return _since_seal(run).filter(dated).exists()


class _SealedDefaults(Defaults):
    """The beneficiaries that the run found in default, whatever has been recorded since."""

    def __init__(self, run: Run, since: Mapping[int, date]) -> None:
        super().__init__(run.as_of, run.currency, Decimal(0), 0)
        self._since = since

    def of(self, party: int, *, by_grade: bool = True) -> Default | None:
        return Default(self._since[party], "") if party in self._since else None

    def has_material_arrears(self, party: int) -> bool:
        """It bears only on a loan's stage in the accounts."""
        return False


def _with_sealed_market(position: Position, sealed: Position) -> Position:
    if sealed.parts:
        position = replace(position, spot=sealed.spot, keys=sealed.keys, drivers=sealed.drivers)
    return replace(position, rate=sealed.rate) if sealed.maximum is not None or sealed.parts else position


def _at_grade(parts: Sequence[CostModel], setting: Setting, party: int, grade: int | None) -> list[CostModel] | None:
    """The first part with its beneficiary's probabilities. None if it has none, or they come from a curve that ages."""
    if grade:
        marginal = setting.chances.of_grade(grade)
    elif (curve := setting.curve_of(party)) and curve.since is None:
        marginal = curve.marginal
    else:
        return None
    first, *others = parts
    if isinstance(first, DatedAcceleration):
        return [replace(first, hazard=hazard_of(marginal, len(first.hazard))), *others]
    if isinstance(first, Instalments):
        return [replace(first, chances=hazard_of(marginal, len(first.chances))), *others]
    return None


class Resolver:
    """In a world where the shocks of `macro` have come true. Framework 2's own stress comes on top of them."""

    def __init__(self, run: Run, macro: Values, in_default: Mapping[int, date]) -> None:
        assumptions = AssumptionsSchema.load(run.assumptions)
        own, defaults = assumptions["stress"], _SealedDefaults(run, in_default)

        def setting(stress: Values) -> Setting:
            found = Setting(run.as_of, run.currency, assumptions | {"stress": stress}, under_stress=True)
            found.defaults = defaults
            return found

        self._sealer, self._grades_down = Sealer(run.as_of, run.currency, assumptions), macro["grades_down"]
        both = {name: own[name] + macro[name] for name in ("grades_down", "interest_rise_percent")}
        both["scenario"] = own["scenario"] or macro["scenario"]
        stressed = self._sealer.setting.stressed and setting(own | both)
        self._sealer.setting = self.setting = setting(macro)
        self.setting.stressed = stressed

    def recorded_grade(self, party: int) -> int | None:
        rating = self.setting.chances.ratings.get(party)
        return rating.grade if rating else None

    def assumed_grade(self, party: int, grade: int | None, lost: int) -> int | None:
        """What stands in for its recorded grade, before the scenario lowers it. None leaves an adopted curve alone."""
        if grade is None:
            return None
        if grade + lost + self._grades_down >= DEFAULT_GRADE:
            return DEFAULT_GRADE
        return grade + lost if lost or grade != self.recorded_grade(party) else None

    def regraded(self, sealed: Position, party: int, grade: int | None) -> Position | None:
        """What `resolve` would give for a position that was sealed at its grade's probabilities, and is not in default.

        None if that takes more than new probabilities.
        """
        if sealed.fully_stressed or not (sealed.parts and (sealed.is_loan or isinstance(sealed.parts[0], Instalments))):
            return None
        parts = stressed = _at_grade(sealed.parts, self.setting, party, grade)
        if self.setting.stressed:
            stressed = _at_grade(sealed.stressed_parts or sealed.parts, self.setting.stressed, party, grade)
        if parts is None or stressed is None:
            return None
        return replace(sealed, parts=parts, stressed_parts=() if stressed == parts else stressed)

    def resolve(
        self, wanted: Collection[tuple[Liability, int | None]], sealed: Mapping[int, Position]
    ) -> Iterator[tuple[SealedEntry, Position]]:
        """Each liability at an assumed grade. `sealed` has the run's positions, whose rates are kept, by id."""
        by_grade = defaultdict(list)
        for liability, grade in wanted:
            by_grade[grade].append(liability)
        for grade, liabilities in by_grade.items():
            for entry in self._sealer.entries(liabilities, grade):
                position = Position.from_json(entry.pop("position"))
                yield entry, _with_sealed_market(position, sealed[entry["row"]["liability_id"]])
        if self._sealer.missing:
            raise Conflict(" ".join([*self._sealer.missing, _("Record it again, or make a new valuation.")]))
