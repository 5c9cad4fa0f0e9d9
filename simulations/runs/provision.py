"""The prudential provision of a valuation: each liability's figure under the method that applies to it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.db.models import Case, Expression, F, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce

from clregister.common.models import money_column
from clregister.common.types import Label
from clregister.reference.policy import method_name
from clregister.register.models import Basis
from simulations.runs.models import Run, RunLiability
from simulations.runs.values import ResultRow


def _read(row: RunLiability | ResultRow, name: str) -> Any:
    return getattr(row, name) if isinstance(row, RunLiability) else row.get(name)


def figure_under(row: RunLiability | ResultRow, framework: int, *, include_implicit: bool) -> Decimal | None:
    """None if it is not quantified. One with no expected loss is provided in full, as under every other method."""
    name = f"framework_{framework}"
    if framework == 0:
        name = "framework_1" if _read(row, "expected_loss") is None else "expected_loss"
    elif framework == 4 and _read(row, "basis") == Basis.EXPLICIT and not include_implicit:
        name = "framework_4_explicit"
    amount = _read(row, name)
    return None if amount is None else Decimal(amount)


def column_under(framework: int, *, include_implicit: bool) -> F | Coalesce:
    """The same for the database. Without the implicit liabilities, it holds only for the explicit ones."""
    if framework == 0:
        return Coalesce("expected_loss", "framework_1")
    return F("framework_4_explicit" if framework == 4 and not include_implicit else f"framework_{framework}")


@dataclass(frozen=True)
class Booking:
    """The period that a valuation was booked as. `recognised_for` takes the id of a liability."""

    name: str
    accounting_address: str
    on_cash_basis: bool
    recognised: Decimal
    recognised_for: Callable[[int], Decimal | None]


@dataclass(frozen=True)
class Methods:
    """The general method, and the exceptions to it. `by_liability` has the ids that are set apart under each one."""

    framework: int
    include_implicit: bool
    by_kind: Mapping[str, int | None] = field(default_factory=dict)
    by_liability: Mapping[int, Collection[int]] = field(default_factory=dict)
    booking: Booking | None = None

    @property
    def name(self) -> Label:
        return method_name(self.framework)

    def framework_of(self, row: RunLiability | ResultRow) -> int | None:
        """None for a memorandum item, which is outside the provision."""
        if _read(row, "basis") == Basis.IMPLICIT and not self.include_implicit:
            return None
        own = (number for number, ids in self.by_liability.items() if _read(row, "liability_id") in ids)
        of_kind = self.by_kind.get(_read(row, "kind"))
        return next(own, self.framework if of_kind is None else of_kind)

    def provision_of(self, row: RunLiability | ResultRow) -> Decimal | None:
        """None for a memorandum item, and for one that is not quantified."""
        framework = self.framework_of(row)
        return None if framework is None else figure_under(row, framework, include_implicit=self.include_implicit)

    def _amount(self) -> Expression:
        exceptions = [
            *((Q(liability__in=ids), number) for number, ids in self.by_liability.items()),
            *((Q(kind=kind), number) for kind, number in self.by_kind.items() if number is not None),
        ]
        return Case(
            *[] if self.include_implicit else [When(basis=Basis.IMPLICIT, then=Value(None))],
            *(When(which, then=column_under(n, include_implicit=self.include_implicit)) for which, n in exceptions),
            default=column_under(self.framework, include_implicit=self.include_implicit),
            output_field=money_column(null=True),
        )

    def with_provision(self, rows: QuerySet[RunLiability]) -> QuerySet[RunLiability]:
        """Each row gains its `provision`."""
        return rows.annotate(provision=self._amount())


# The ledger puts here the function that reads a run's methods from its period, or from the policy and its overrides.
METHODS_READER: list[Callable[[Run], Methods]] = []


def methods_of(run: Run) -> Methods:
    return METHODS_READER[0](run)
