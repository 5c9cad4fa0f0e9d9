"""How the booked figures moved between two periods: in all, by group, and liability by liability."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common.errors import Invalid
from clregister.common.money import ZERO
from clregister.register.kinds import KINDS
from provisioning.ledger import journal
from provisioning.ledger.digests import FLOWS, LARGEST, digests_of
from provisioning.ledger.explain import explanation_of
from provisioning.ledger.models import Digest, Driver, Explanation, Line, Period, Shift
from provisioning.standards.ipsas19 import LINES

__all__ = ["GROUPS", "Driver", "Move", "Movement", "movement_between", "movement_of", "period_before"]

GROUPS = {
    "kind": gettext_lazy("Kind"),
    "sector": gettext_lazy("Sector"),
    "beneficiary": gettext_lazy("Beneficiary"),
    "currency": gettext_lazy("Currency"),
}
DIRECTIONS = {
    Driver.NEW.value: gettext_lazy("New"),
    Driver.ENDED.value: gettext_lazy("Ended"),
    Driver.INCREASED.value: gettext_lazy("Increased"),
    Driver.RELEASED.value: gettext_lazy("Released"),
}


def label_of(group: str, name: Any) -> str:
    if group == "kind":
        return str(KINDS[name].label)
    return str(journal.ROLES[name].name) if group == "account" else str(name or _("Not stated"))


@dataclass(frozen=True)
class Move:
    """One liability. `figures` has the fields of a `Shift`, summed over the periods that the movement spans."""

    figures: Mapping[str, Any]

    @property
    def line(self) -> Line:
        """Its names and its figure in the later period, or in the earlier one if it has ended. It is not stored."""
        names = ("liability_id", "reference", "title", "kind", "beneficiary", "treatment")
        amount = self.closing if self.figures["booked_after"] else self.opening
        return Line(**{n: self.figures[n] for n in names}, amount=amount if self.figures["quantified"] else None)

    @property
    def run_id(self) -> int:
        """The run that holds the working of `line`."""
        return int(self.figures["run_id"])

    @property
    def opening(self) -> Decimal:
        return Decimal(self.figures["opening"])

    @property
    def closing(self) -> Decimal:
        return Decimal(self.figures["closing"])

    @property
    def change(self) -> Decimal:
        return self.closing - self.opening

    @property
    def driver(self) -> Driver | None:
        """Which way it went, as one of `DIRECTIONS`."""
        if not self.figures["booked_after"]:
            return Driver.ENDED
        if not self.figures["booked_before"]:
            return Driver.NEW
        return None if not self.change else Driver.INCREASED if self.change > 0 else Driver.RELEASED

    @property
    def drivers(self) -> dict[str, Decimal]:
        return {name: self.figures[name] for name in Driver.values}

    @property
    def main_driver(self) -> str | None:
        """The one that did most to move it the way that it went."""
        sign = 1 if self.change > 0 else -1
        return max(Driver.values, key=lambda name: sign * self.figures[name]) if self.change else None

    @property
    def lines(self) -> dict[str, Decimal]:
        return {name: self.figures[name] for name in LINES}


def _total(moves: Iterable[Move], name: str) -> Decimal:
    return sum((move.figures[name] for move in moves), ZERO)


def _grouped(moves: Iterable[Move], field: str) -> dict[Any, list[Move]]:
    groups: dict[Any, list[Move]] = {}
    for move in moves:
        groups.setdefault(move.figures[field], []).append(move)
    return groups


@dataclass(frozen=True)
class Movement:
    """`steps` are the ids of the explanations that lead from `previous` to `period`, in order."""

    period: Period
    previous: Period | None
    steps: Sequence[int]

    @property
    def opening(self) -> Decimal:
        return self.previous.total if self.previous else ZERO

    @property
    def closing(self) -> Decimal:
        total: Decimal = self.period.total
        return total

    @property
    def change(self) -> Decimal:
        return self.closing - self.opening

    @property
    def shifts(self) -> QuerySet[Shift]:
        return Shift.objects.filter(explanation__in=self.steps)

    @cached_property
    def digests(self) -> list[Digest]:
        """One for each step."""
        kept = digests_of(self.steps)
        return [kept[step] for step in self.steps]

    @cached_property
    def _totals(self) -> dict[str, Decimal]:
        return {name: sum((Decimal(digest.flows[name]) for digest in self.digests), ZERO) for name in FLOWS}

    @property
    def drivers(self) -> dict[str, Decimal]:
        return {name: self._totals[name] for name in Driver.values}

    @property
    def remainder(self) -> Decimal:
        """What no step of the revaluation explains."""
        return self._totals[Driver.INCREASED] + self._totals[Driver.RELEASED]

    @property
    def lines(self) -> dict[str, Decimal]:
        """The movement table of the prudential figure."""
        return {name: self._totals[name] for name in LINES}

    @property
    def accounted(self) -> dict[str, Decimal]:
        """The movement table of the accounting figure, with its opening and closing amounts."""
        return {
            "opening": self.previous.accounted if self.previous else ZERO,
            **{name: self._totals[f"accounted_{name}"] for name in LINES},
            "closing": self.period.accounted,
        }

    @property
    def directions(self) -> dict[str, Decimal]:
        """The change, by the way that each liability went."""
        if len(self.steps) == 1:
            return {way: Decimal(self.digests[0].directions[way]) for way in DIRECTIONS}
        return {way: sum((move.change for move in self.moves if move.driver == way), ZERO) for way in DIRECTIONS}

    @cached_property
    def moves(self) -> list[Move]:
        """The largest changes come first."""
        shifts = self.shifts.exclude(run=None)
        rows = list(shifts.values()) if len(self.steps) == 1 else self._joined(shifts)
        return sorted(map(Move, rows), key=lambda move: (-abs(move.change), move.figures["reference"]))

    def _joined(self, shifts: QuerySet[Shift]) -> list[dict[str, Any]]:
        first, last = Q(explanation=self.steps[0]), Q(explanation=self.steps[-1])
        sums = {
            **{name: Sum(name) for name in FLOWS},
            **{name: Sum(name, filter=first, default=ZERO) for name in ("opening", "accounted_opening")},
            **{name: Sum(name, filter=last, default=ZERO) for name in ("closing", "accounted_closing")},
        }
        totals: Iterable[Mapping[str, Any]] = shifts.values("liability_id").annotate(
            **{f"all_{name}": total for name, total in sums.items()}
        )
        by_id = {row["liability_id"]: {name: row[f"all_{name}"] for name in sums} for row in totals}
        opened = set(shifts.filter(first, booked_before=True).values_list("liability_id", flat=True))
        latest = shifts.order_by("liability_id", "-explanation__period__end_date").distinct("liability_id")
        return [
            row | by_id[row["liability_id"]] | {"booked_before": row["liability_id"] in opened}
            for row in Shift.objects.filter(pk__in=latest.values("pk")).values()
        ]

    def largest(self, count: int) -> list[Move]:
        """The first of `moves` that changed, without reading them all."""
        if len(self.steps) > 1 or count > LARGEST:
            return [move for move in self.moves[:count] if move.change]
        ids = self.digests[0].movers[:count]
        rows = {row["id"]: row for row in Shift.objects.filter(pk__in=ids).values()}
        return [Move(rows[pk]) for pk in ids]

    def by(self, group: str) -> list[dict[str, Any]]:
        """The prudential figure and its drivers for each of one of `GROUPS`, the largest change first."""
        rows: list[dict[str, Any]] = [
            {
                "name": name,
                "label": label_of(group, name),
                **{field: _total(moves, field) for field in ("opening", "closing")},
                "change": _total(moves, "closing") - _total(moves, "opening"),
                "drivers": {driver: _total(moves, driver) for driver in Driver.values},
            }
            for name, moves in _grouped(self.moves, group).items()
        ]
        return sorted(rows, key=lambda row: (-abs(row["change"]), row["label"]))

    def accounts(self, by: str = "kind") -> list[dict[str, Any]]:
        """The accounting figure's movement table for each of one of `GROUPS`, or by `account` or `liability`."""
        columns, rows = ("opening", *LINES, "closing"), []
        for name, moves in _grouped(self.moves, "liability_id" if by == "liability" else by).items():
            amounts = {column: _total(moves, f"accounted_{column}") for column in columns}
            label = moves[0].figures["reference"] if by == "liability" else label_of(by, name)
            if any(amounts.values()):
                rows.append({"name": name, "label": label, **amounts})
        return sorted(rows, key=lambda row: row["label"])


def period_before(period: Period) -> Period | None:
    """The period in force before it, or for one that is no longer in force, the one that it followed when it closed."""
    if period.withdrawn or (period.closed and period.restated_by):
        return period.previous
    before: Period | None = Period.objects.closed().filter(end_date__lt=period.end_date).first()
    return before


def steps_along(periods: Sequence[Period | None]) -> list[int]:
    """The ids of the explanations from each period to the next. The first period may be None."""
    kept = Explanation.objects.filter(period__in=[period for period in periods[1:] if period])
    known: dict[tuple[int | None, int], int] = {
        (previous, period): pk for pk, previous, period in kept.values_list("pk", "previous", "period")
    }
    return [
        known.get((previous.pk if previous else None, period.pk)) or explanation_of(period, previous).pk
        for previous, period in pairwise(periods)
        if period
    ]


def movement_of(period: Period) -> Movement:
    """Against the closed period before it."""
    previous = period_before(period)
    return Movement(period, previous, steps_along([previous, period]))


def movement_between(earlier: Period | None, later: Period) -> Movement:
    """Through every period in force between them, so that quarters add up to their year.

    `earlier` is in force, or None for the start of the books. It may also be the period that `later` restates, or
    the one that it followed when it closed.
    """
    if earlier and earlier.pk in (later.restates_id, later.previous_id):
        return Movement(later, earlier, steps_along([earlier, later]))
    before = list(Period.objects.closed().filter(end_date__lt=later.end_date).order_by("end_date"))
    if earlier and earlier not in before:
        message = _("%(earlier)s is not a closed period in force before %(later)s.")
        raise Invalid.at("since", message % {"earlier": earlier.name, "later": later.name})
    chain = before[before.index(earlier) :] if earlier else [None, *before]
    return Movement(later, earlier, steps_along([*chain, later]))
