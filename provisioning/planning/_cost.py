"""One sealed position as expected cash: what is called, what stays lost, and what fees bring."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import fsum
from typing import TypedDict

import numpy as np
from typing_extensions import ReadOnly

from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from provisioning.planning import recorded
from simulations.engine.basics import NORMAL, Floats, Integers, Stress, floats
from simulations.engine.costs import Claims, CostModel
from simulations.engine.position import Position

EXPLICIT, ON_LENDING, IMPLICIT = "explicit", "on_lending", "implicit"


def group_of(kind: str, basis: str) -> str:
    """Only the explicit group is called. On-lending is an asset, and implicit liabilities are a memorandum."""
    return IMPLICIT if basis == Basis.IMPLICIT else ON_LENDING if KINDS[kind].is_asset else EXPLICIT


def _years_of(part: CostModel) -> Integers:
    """The valuation year, from 0, of each of its payments."""
    years: Integers = np.maximum(np.ceil(np.round(part.payment_times, 9)).astype(np.int64) - 1, 0)
    return years


def added(columns: Iterable[Floats]) -> Floats:
    columns = list(columns)
    total = np.zeros(max(map(len, columns), default=0))
    for column in columns:
        total[: len(column)] += column
    return total


class _Row(TypedDict, total=False):
    """What a cost reads of its sealed row. A liability that is only proposed has at most a grade."""

    liability_id: ReadOnly[int]
    reference: ReadOnly[str]
    kind: ReadOnly[str]
    currency: ReadOnly[str]
    basis: ReadOnly[str]
    beneficiary: ReadOnly[str]
    grade: ReadOnly[int | None]


@dataclass
class Cost:
    """One modelled liability. Amounts are undiscounted, in the liability's own currency.

    `losses`, `calls`, `stressed_calls` and `fees` are by valuation year. `by_payment` has the same on their own dates.
    """

    position: Position
    stress: Stress
    row: _Row
    # The valuation's working for each part, if all of them are random claims.
    working: Sequence[recorded.Years] = ()
    # The day on which it was valued, if that is not the run's.
    as_of: date | None = None

    @property
    def group(self) -> str:
        return group_of(self.row["kind"], self.row["basis"])

    @cached_property
    def _losses(self) -> list[Floats]:
        if self.working:
            return list(map(recorded.mean, self.working))
        return [part.expected_payments() for part in self.position.parts]

    @cached_property
    def _calls(self) -> list[Floats]:
        parts = zip(self.position.parts, self._losses, strict=True)
        return [
            net if (gross := part.before_recoveries()) is part else gross.expected_payments() for part, net in parts
        ]

    @cached_property
    def _stressed_calls(self) -> list[Floats]:
        position, rise = self.position, 1 + self.stress.fx_rise * self.position.foreign
        parts = [part.before_recoveries() for part in position.stressed_parts or position.parts]
        if self.working:
            pairs = zip((part for part in parts if isinstance(part, Claims)), self.working, strict=True)
            return [recorded.stressed_mean(part, self._stress_left, years, rise) for part, years in pairs]
        return [part.expected_payments(self._stress_left) * rise for part in parts]

    @cached_property
    def _fees(self) -> list[Floats]:
        paying = self.position.parts[0].fee_paid()[: len(self.position.fees)] if self.position.fees else floats([])
        return [floats(self.position.fees[: len(paying)]) * paying]

    @property
    def _stress_left(self) -> Stress:
        """What the stressed parts do not hold already."""
        return replace(self.stress, pd_multiplier=1.0) if self.position.fully_stressed else self.stress

    def by_payment(self, column: str) -> list[tuple[CostModel, Floats]]:
        """Each part with its amounts, at its first `payment_times`. Only the first part has fees."""
        return list(zip(self.position.parts, getattr(self, f"_{column}"), strict=False))

    def present_value(self, column: str) -> float:
        """The present value of a column. For losses and for fees, it is the valuation's own figure."""
        spot = self.position.spot
        return fsum(fsum(paid * part.payment_discount(spot)[: len(paid)]) for part, paid in self.by_payment(column))

    def _by_year(self, column: str) -> Floats:
        return added(np.bincount(_years_of(part)[: len(paid)], paid) for part, paid in self.by_payment(column))

    @cached_property
    def losses(self) -> Floats:
        return self._by_year("losses")

    @cached_property
    def calls(self) -> Floats:
        return self._by_year("calls")

    @cached_property
    def stressed_calls(self) -> Floats:
        return self._by_year("stressed_calls")

    @cached_property
    def fees(self) -> Floats:
        return self._by_year("fees")

    @property
    def exposure(self) -> Floats:
        """The exposure of its first part, by valuation year."""
        return floats(self.working[0]["exposure"]) if self.working else self.position.parts[0].profile(NORMAL).exposure

    def paying_by_payment(self, stressed: bool) -> Floats:
        """The probability that a borrower makes each of the first part's payments."""
        part = ((stressed and self.position.stressed_parts) or self.position.parts)[0]
        stress = self._stress_left if stressed else NORMAL
        return 1 - part.chance_by_payment(stress)

    def paying(self, stressed: bool) -> Floats:
        """The probability that a borrower makes each year's last payment."""
        part = self.position.parts[0]
        made = np.searchsorted(_years_of(part), np.arange(part.years), side="right")
        return floats(np.append(1.0, self.paying_by_payment(stressed))[made])
