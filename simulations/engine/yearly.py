"""Payments by year and scenario, and the questions that a budget asks of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from simulations.engine import curves
from simulations.engine.basics import Floats, floats
from simulations.engine.simulation import YEARLY_SCENARIOS, Chunk, Portfolio
from simulations.engine.statistics import Sample, mean_of


@dataclass(frozen=True)
class Payments:
    """`amounts` is by scenario and year, undiscounted, in the reporting currency. `weights` add up to 1."""

    amounts: Floats
    weights: Floats

    @classmethod
    def of(cls, chunk: Chunk, *, explicit: bool = False) -> Self:
        parts = [chunk.explicit_payments] if explicit else [chunk.explicit_payments, chunk.implicit_payments]
        amounts = np.zeros((max(map(len, parts)), parts[0].shape[1]))
        for part in parts:
            amounts[: len(part)] += part
        weights = chunk.weights[: amounts.shape[1]]
        return cls(amounts.T, weights / weights.sum())

    @classmethod
    def simulated(cls, portfolio: Portfolio) -> Self:
        return cls.of(portfolio.simulate(0, min(portfolio.assumptions.scenarios, YEARLY_SCENARIOS)))

    @property
    def years(self) -> int:
        return int(self.amounts.shape[1])

    def _by_year(self, cumulative: bool, years: int = 0) -> Floats:
        """By year and scenario, with years of no payments added to make at least `years`."""
        paid = np.pad(self.amounts.T, ((0, max(years - self.years, 0)), (0, 0)))
        return np.cumsum(paid, axis=0) if cumulative else paid

    def samples(self, cumulative: bool = False) -> list[Sample]:
        return [Sample(year, self.weights) for year in self._by_year(cumulative)]

    def mean(self) -> Floats:
        return floats([mean_of(year, self.weights)[0] for year in self.amounts.T])

    def quantiles(self, level: float, cumulative: bool = False) -> Floats:
        return floats([sample.quantile(level) for sample in self.samples(cumulative)])

    def _above(self, amounts: float | Sequence[float] | Floats, cumulative: bool) -> Floats:
        given = np.atleast_1d(floats(amounts))
        paid = self._by_year(cumulative, len(given) if len(given) > 1 else 0)
        limits = curves.extended(given, len(paid))[:, None]
        # A payment that equals the amount must not pass it by rounding.
        return paid > limits + np.abs(limits) * 1e-12

    def _chances(self, happened: Floats) -> tuple[Floats, Floats]:
        found = floats([mean_of(floats(year), self.weights) for year in happened]).reshape(-1, 2)
        return found[:, 0], found[:, 1]

    def chance_above(
        self, amounts: float | Sequence[float] | Floats, cumulative: bool = False
    ) -> tuple[Floats, Floats]:
        """By year, with standard errors. `amounts` is one figure or one for each year; the last continues."""
        return self._chances(self._above(amounts, cumulative))

    def chance_ever_above(self, amounts: float | Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """By year, the chance that cumulative payments have passed the amount of that year or of an earlier one."""
        return self._chances(np.logical_or.accumulate(self._above(amounts, cumulative=True), axis=0))
