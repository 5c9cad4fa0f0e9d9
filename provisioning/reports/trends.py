"""The closed periods side by side: year on year or quarter on quarter, by group, by driver and against GDP."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from clregister.reference.models import NationalFigure
from clregister.register.models import Basis
from provisioning.ledger.digests import digests_of
from provisioning.ledger.models import Driver, Period, Shift
from provisioning.ledger.movements import GROUPS, steps_along
from provisioning.ledger.queries import Query, choice
from simulations.runs.models import RunLiability

INTERVALS = {"year": _("Year on year"), "quarter": _("Quarter on quarter")}
MEASURES = {
    "booked": _("Prudential provision"),
    "accounted": _("Recognised in the financial statements"),
    "expected_loss": _("Expected loss, explicit liabilities"),
    "maximum_exposure": _("Maximum exposure, explicit liabilities"),
}
_OF_SHIFTS = {"booked": "closing", "accounted": "accounted_closing"}


class TrendQuery(Query):
    every = choice(_("Compare"), INTERVALS.items(), "year")
    measure = choice(_("Figure"), MEASURES.items(), "booked")
    by = choice(_("Group by"), GROUPS.items(), "kind")

    def trends(self) -> "Trends":
        return Trends(self.get("every"), self.get("measure"), self.get("by"))


@dataclass(frozen=True)
class Point:
    """One period. `drivers` explain the prudential provision's change since `before`."""

    period: Period
    before: "Point | None"
    groups: dict[str, Decimal]
    drivers: dict[str, Decimal]
    gdp: Decimal | None

    @property
    def total(self) -> Decimal:
        return sum(self.groups.values(), ZERO)

    @property
    def change(self) -> Decimal | None:
        return self.total - self.before.total if self.before else None

    @property
    def growth(self) -> Decimal | None:
        return self.total / self.before.total - 1 if self.before and self.before.total else None

    @property
    def share_of_gdp(self) -> Decimal | None:
        return self.total / self.gdp if self.gdp else None


@dataclass(frozen=True)
class Trends:
    """A year is shown by its last closed period. Expected loss and exposure are those of explicit liabilities."""

    every: str
    measure: str
    by: str

    @cached_property
    def _closed(self) -> list[Period]:
        return list(Period.objects.closed().order_by("end_date"))

    @property
    def currency(self) -> str | None:
        return self._closed[-1].currency if self._closed else None

    def _levels(self, steps: dict[int, Period]) -> dict[int, dict[str, Decimal]]:
        """By period and group. `steps` has each period under the id of its explanation."""
        rows: Any
        if self.measure in _OF_SHIFTS:
            owners, column = steps, _OF_SHIFTS[self.measure]
            rows = Shift.objects.filter(explanation__in=owners, booked_after=True).values_list("explanation", self.by)
        else:
            owners, column = {period.run_id: period for period in steps.values()}, self.measure
            rows = RunLiability.objects.filter(run__in=owners, basis=Basis.EXPLICIT).values_list("run", self.by)
        levels: dict[int, dict[str, Decimal]] = defaultdict(dict)
        for owner, name, amount in rows.order_by().annotate(amount=Sum(column, default=ZERO)):
            levels[owners[owner].pk][name] = amount
        return levels

    @cached_property
    def points(self) -> list[Point]:
        """Oldest first."""
        steps = dict(zip(steps_along([None, *self._closed]), self._closed, strict=True))
        shown = {period.fiscal_year if self.every == "year" else period.pk: step for step, period in steps.items()}
        levels = self._levels({step: steps[step] for step in shown.values()})
        digests = digests_of(steps)
        gdp = list(NationalFigure.objects.filter(series=NationalFigure.Series.GDP, currency=self.currency))
        points: list[Point] = []
        drivers = dict.fromkeys(Driver.values, ZERO)
        for step, period in steps.items():
            for name in Driver.values:
                drivers[name] += Decimal(digests[step].flows[name])
            if step in shown.values():
                output = next((figure.amount for figure in gdp if figure.date <= period.end_date), None)
                points.append(Point(period, points[-1] if points else None, levels[period.pk], drivers, output))
                drivers = dict.fromkeys(Driver.values, ZERO)
        return points
