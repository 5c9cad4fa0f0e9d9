"""A valuation's sealed positions as cash by date: what is called, what stays lost, and what fees bring."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.db.models import Prefetch, QuerySet

from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.kinds.base import Yearly
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Event, EventType, Liability, LiabilityQuerySet
from clregister.register.values import LiabilityValues
from provisioning.planning._cost import EXPLICIT, IMPLICIT, ON_LENDING, Cost, added, group_of
from provisioning.planning._engine_2 import standing_without_arrears
from provisioning.planning.timeline import on_days, payment_days, spread, year_ends
from simulations.engine.basics import Floats
from simulations.engine.costs import Claims, CostModel
from simulations.runs import stored
from simulations.runs.models import Run
from simulations.runs.payments import has_own_dates
from simulations.runs.sealing import Sealed

__all__ = [
    "EXPLICIT",
    "IMPLICIT",
    "ON_LENDING",
    "Cost",
    "Projection",
    "group_of",
    "in_money",
    "summed",
    "with_history",
]


class Projection:
    """A run's costs, with the dates and loan terms that the register holds for the run's day.

    `only` limits it to the liability with that id. `sealed` is the run's inputs, if the caller has read them already.
    """

    def __init__(self, run: Run, only: int | None = None, sealed: Sealed | None = None) -> None:
        sealed = sealed or stored.sealed_of(run)
        self.run, self.stress, self.market = run, sealed.portfolio.assumptions.stress, Market(run.as_of)
        pairs = zip(sealed.portfolio.positions, sealed.entries, strict=True)
        every = [Cost(position, self.stress, entry["row"]) for position, entry in pairs]
        every = [cost for cost in every if only in (None, cost.row["liability_id"])]
        self.costs = [cost for cost in every if cost.position.parts]
        unmodelled = [cost.position for cost in every if not cost.position.parts and cost.group == EXPLICIT]
        self.unmodelled_count = len(unmodelled)
        self.unmodelled_exposure: Decimal = sum((to_money((p.maximum or 0.0) * p.rate) for p in unmodelled), ZERO)
        self._values: dict[int, LiabilityValues] = {}
        self._days: dict[tuple[int, int], list[int]] = {}
        self._read_claims()

    def _read_claims(self) -> None:
        claims = {c.row["liability_id"]: c for c in self.costs if all(type(p) is Claims for p in c.position.parts)}
        for pk, parts in self.run.rows.filter(liability__in=list(claims)).values_list("liability_id", "working__parts"):
            claims[pk].working = [part["years"] for part in parts]

    def of(self, group: str) -> list[Cost]:
        return [cost for cost in self.costs if cost.group == group]

    @cached_property
    def _liabilities(self) -> dict[int, Liability]:
        # An undo may since have taken some of them out of the register.
        found = LiabilityQuerySet(Liability).filter(pk__in=[cost.row["liability_id"] for cost in self.costs])
        return {liability.pk: liability for liability in with_history(found.with_parties())}

    def liability(self, cost: Cost) -> Liability:
        return self._liabilities[cost.row["liability_id"]]

    def values(self, cost: Cost) -> LiabilityValues:
        liability = self.liability(cost)
        if liability.pk not in self._values:
            self._values[liability.pk] = dated.values_on(liability, self.run.as_of)
        return self._values[liability.pk]

    def standing(self, cost: Cost) -> Standing:
        """A loan's standing on the run's date, by the rules of the run's engine."""
        as_of, loan = self.run.as_of, Loan.of(self.values(cost))
        rule = compute_loan_standing if has_own_dates(self.run) else standing_without_arrears
        return rule(loan, dated.movements(self.liability(cost), as_of), as_of, self.market.index_or_nil)

    def is_loan(self, cost: Cost) -> bool:
        """Whether it was valued as a loan and still is one, since a liability's kind can be corrected."""
        return cost.position.is_loan and KINDS[self.liability(cost).kind].has_balance

    def _knots(self, cost: Cost, years: int) -> list[int]:
        """The days between which each of a cost's years falls."""
        as_of = self.run.as_of
        if "liability_id" not in cost.row:
            return year_ends(as_of, years)
        kind, values = KINDS[self.liability(cost).kind], self.values(cost)
        if isinstance(kind, Yearly):
            return year_ends(as_of, years, start=values["start_date"])
        decided = values["terms"].get("expected_date")
        last_day = Loan.of(values).maturity if kind.has_balance else decided or kind.last_day(values, ())
        knots = year_ends(as_of, years, last_day=last_day)
        if decided and years and knots[-1] == decided.toordinal():
            # A claim is paid on one day, and its earlier years hold nothing.
            knots[-2] = knots[-1] - 1
        return knots

    def laid_out(self, cost: Cost, amounts: Floats, ends: Sequence[date], *, own_currency: bool = False) -> Floats:
        """Amounts that fall evenly over valuation years, up to each of `ends` and then later, in the run's currency."""
        rate = 1.0 if own_currency else cost.position.rate
        key = cost.row.get("liability_id", 0), len(amounts)
        if key not in self._days:
            self._days[key] = self._knots(cost, len(amounts))
        return spread(amounts * rate, self._days[key], ends)

    def _placed(self, cost: Cost, part: CostModel, amounts: Floats, ends: Sequence[date], *, evenly: bool) -> Floats:
        as_of = cost.as_of or self.run.as_of
        days = payment_days(as_of, part.payment_times[: len(amounts)])
        if not evenly:
            return on_days(amounts, days, ends)
        return spread(amounts, [as_of.toordinal(), *np.maximum(days, as_of.toordinal() + 1)], ends)

    def by_date(self, cost: Cost, column: str, ends: Sequence[date], *, own_currency: bool = False) -> Floats:
        """A cost's losses, calls, stressed calls or fees up to each of `ends`, and then later, in the run's currency.

        Fees accrue by the day, and so do random claims. A run of engine 2 sealed no dates, so its years are spread.
        """
        if not len(cost.position.parts[0].paid_at):
            return self.laid_out(cost, getattr(cost, column), ends, own_currency=own_currency)
        rate = 1.0 if own_currency else cost.position.rate
        return added(
            self._placed(cost, part, amounts * rate, ends, evenly=column == "fees" or not part.on_dates)
            for part, amounts in cost.by_payment(column)
        )

    def total(self, costs: Iterable[Cost], column: str, ends: Sequence[date]) -> list[Decimal]:
        return summed((in_money(self.by_date(cost, column, ends)) for cost in costs), len(ends) + 1)


def in_money(amounts: Floats) -> list[Decimal]:
    return [to_money(amount) for amount in amounts.tolist()]


def summed(rows: Iterable[Sequence[Decimal]], width: int) -> list[Decimal]:
    """Totals are sums of rounded figures, so that a table's rows add up to them."""
    return [sum(column, ZERO) for column in zip([ZERO] * width, *rows, strict=True)]


def with_history(liabilities: QuerySet[Liability]) -> QuerySet[Liability]:
    """Prefetch the events that bear on terms and balances. Fee receipts do not, and are slow to load."""
    events = Event.objects.in_force().exclude(type=EventType.FEE)
    # django-stubs takes the attribute that `Liability.events_in_force` caches for a clash of names.
    return liabilities.prefetch_related(Prefetch("events", events, "_events_in_force"))  # type: ignore[no-redef]
