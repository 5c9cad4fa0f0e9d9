"""A valuation's sealed positions as cash by year: what is called, what stays lost, and what fees bring."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Prefetch

from clregister.common.money import ZERO, to_money
from clregister.common.schema import Values
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.kinds.base import Yearly
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Basis, Event, EventType, Liability
from provisioning.planning import recorded
from provisioning.planning.timeline import spread, year_ends
from simulations.engine.basics import NORMAL, Floats, Stress, floats
from simulations.engine.costs import Acceleration, Claims, CostModel
from simulations.engine.costs.credit import Credit
from simulations.engine.position import Position
from simulations.runs import stored
from simulations.runs.models import Run

EXPLICIT, ON_LENDING, IMPLICIT = "explicit", "on_lending", "implicit"


def group_of(kind: str, basis: str) -> str:
    """Only the explicit group is called. On-lending is an asset, and implicit liabilities are a memorandum."""
    return IMPLICIT if basis == Basis.IMPLICIT else ON_LENDING if KINDS[kind].is_asset else EXPLICIT


def _before_recoveries(part: CostModel) -> CostModel:
    """The creditor is paid in full. Collateral, insurance and recoveries come back later, if at all."""
    if isinstance(part, Credit):
        return replace(part, lgd=1.0, collateral=0.0, insured=0.0)
    return part


def _added(columns: Iterable[Floats]) -> Floats:
    columns = list(columns)
    total = np.zeros(max(map(len, columns), default=0))
    for column in columns:
        total[: len(column)] += column
    return total


@dataclass
class Cost:
    """One modelled liability. Each array is by valuation year, undiscounted, in the liability's own currency."""

    position: Position
    stress: Stress
    row: dict[str, Any]
    # The valuation's working for each part, if all of them are random claims.
    working: Sequence[recorded.Years] = ()

    @property
    def group(self) -> str:
        return group_of(self.row["kind"], self.row["basis"])

    @cached_property
    def losses(self) -> Floats:
        if self.working:
            return _added(map(recorded.mean, self.working))
        return _added(part.profile(NORMAL).mean for part in self.position.parts)

    @property
    def exposure(self) -> Floats:
        """Of its first part."""
        return floats(self.working[0]["exposure"]) if self.working else self.position.parts[0].profile(NORMAL).exposure

    @cached_property
    def calls(self) -> Floats:
        gross = [_before_recoveries(part) for part in self.position.parts]
        if all(new is old for new, old in zip(gross, self.position.parts, strict=True)):
            return self.losses
        return _added(part.profile(NORMAL).mean for part in gross)

    @cached_property
    def stressed_calls(self) -> Floats:
        position, rise = self.position, 1 + self.stress.fx_rise * self.position.foreign
        parts: list[Any] = [_before_recoveries(part) for part in position.stressed_parts or position.parts]
        if self.working:
            stress = replace(self.stress, pd_multiplier=1.0) if position.fully_stressed else self.stress
            pairs = zip(parts, self.working, strict=True)
            return _added(recorded.stressed_mean(part, stress, years, rise) for part, years in pairs)
        profiles = replace(position, stressed_parts=parts).stressed_profiles(self.stress)
        return _added(profile.mean for profile in profiles) * rise

    @cached_property
    def fees(self) -> Floats:
        paying = self.position.parts[0].fee_paid()[: len(self.position.fees)] if self.position.fees else floats([])
        return floats(self.position.fees[: len(paying)]) * paying

    def paying(self, stressed: bool) -> Floats:
        """The chance that a borrower makes each year's payments."""
        part = self.position.parts[0]
        chance = (self.position.stressed_profiles(self.stress)[0] if stressed else part.profile(NORMAL)).chance
        return 1 - (np.cumsum(chance) if isinstance(part, Acceleration) else chance)


class Projection:
    """A run's costs, with the dates and loan terms that the register holds for the run's day.

    `only` limits it to the liability with that id.
    """

    def __init__(self, run: Run, only: int | None = None) -> None:
        sealed = stored.sealed_of(run)
        self.run, self.stress, self.market = run, sealed.portfolio.assumptions.stress, Market(run.as_of)
        pairs = zip(sealed.portfolio.positions, sealed.entries, strict=True)
        every = [Cost(position, self.stress, entry["row"]) for position, entry in pairs]
        every = [cost for cost in every if only in (None, cost.row["liability_id"])]
        self.costs = [cost for cost in every if cost.position.parts]
        unmodelled = [cost.position for cost in every if not cost.position.parts and cost.group == EXPLICIT]
        self.unmodelled_count = len(unmodelled)
        self.unmodelled_exposure: Decimal = sum((to_money((p.maximum or 0.0) * p.rate) for p in unmodelled), ZERO)
        self._values: dict[int, Values] = {}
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
        found = Liability.objects.filter(pk__in=[cost.row["liability_id"] for cost in self.costs])
        return {liability.pk: liability for liability in with_history(found.with_parties())}

    def liability(self, cost: Cost) -> Liability:
        return self._liabilities[cost.row["liability_id"]]

    def values(self, cost: Cost) -> Values:
        liability = self.liability(cost)
        if liability.pk not in self._values:
            self._values[liability.pk] = dated.values_on(liability, self.run.as_of)
        return self._values[liability.pk]

    def standing(self, cost: Cost) -> Standing:
        """Of a loan."""
        as_of, loan = self.run.as_of, Loan.of(self.values(cost))
        return compute_loan_standing(
            loan, dated.movements(self.liability(cost), as_of), as_of, self.market.index_or_nil
        )

    def is_loan(self, cost: Cost) -> bool:
        """Then and now, since a liability's kind can be corrected."""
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
        """One of a cost's arrays up to each of `ends`, and then later, in the run's currency."""
        rate = 1.0 if own_currency else cost.position.rate
        key = cost.row.get("liability_id", 0), len(amounts)
        if key not in self._days:
            self._days[key] = self._knots(cost, len(amounts))
        return spread(amounts * rate, self._days[key], ends)

    def total(self, costs: Iterable[Cost], column: str, ends: Sequence[date]) -> list[Decimal]:
        return summed((in_money(self.laid_out(cost, getattr(cost, column), ends)) for cost in costs), len(ends) + 1)


def in_money(amounts: Floats) -> list[Decimal]:
    return [to_money(amount) for amount in amounts.tolist()]


def summed(rows: Iterable[Sequence[Decimal]], width: int) -> list[Decimal]:
    """Totals are sums of rounded figures, so that a table's rows add up to them."""
    return [sum(column, ZERO) for column in zip([ZERO] * width, *rows, strict=True)]


def with_history(liabilities: Any) -> Any:
    """With the events that bear on terms and balances. Years of fee receipts do not, and are slow to load."""
    events = Event.objects.in_force().exclude(type=EventType.FEE)
    return liabilities.prefetch_related(Prefetch("events", events, "_events_in_force"))
