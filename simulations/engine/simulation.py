"""The whole portfolio in the same scenarios."""

from collections.abc import Iterator, Sequence
from math import fsum, sqrt
from typing import NamedTuple

import numpy as np

from simulations.engine.basics import Assumptions, Floats, Integers
from simulations.engine.draws import Draws
from simulations.engine.position import Position

# Scenarios held in memory at once.
_BLOCK = 25_000
# A liability's costs are tallied in whole steps of this part of its scale. Whole numbers add up to the same
# total in any order, so a result cannot depend on how the scenarios were split into chunks.
_STEPS = 2.0**30


class Chunk(NamedTuple):
    """The loss in each scenario, of all positions and of the explicit ones, and what `Portfolio.sampled` reads."""

    losses: Floats
    explicit_losses: Floats
    tallies: Floats


class Sampled(NamedTuple):
    """Of one position's present value, in its own currency."""

    mean: float
    deviation: float
    # The share of scenarios in which it is at most half the maximum exposure.
    small: float


class Portfolio:
    def __init__(self, positions: Sequence[Position], assumptions: Assumptions) -> None:
        self.positions, self.assumptions = positions, assumptions
        # One fixed order, so that sums round alike whatever the order of the rows.
        self._order = sorted(
            (index for index, position in enumerate(positions) if position.parts),
            key=lambda index: (positions[index].keys.beneficiary, positions[index].keys.liability),
        )
        self._samplers = {
            index: [part.sampler(positions[index].discount(part.years)) for part in positions[index].parts]
            for index in self._order
        }
        self._maxima = {index: positions[index].maximum_exposure() or 0.0 for index in self._order}

    def _costs(self, scenarios: Integers) -> Iterator[tuple[slice, int, Floats]]:
        for start in range(0, len(scenarios), _BLOCK):
            block = slice(start, start + _BLOCK)
            draws = Draws(self.assumptions, scenarios[block])
            for index in self._order:
                first, *others = (sample(draws, self.positions[index].keys) for sample in self._samplers[index])
                yield block, index, sum(others, first)

    def simulate(self, first: int, count: int) -> Chunk:
        """Scenarios `first` to `first + count - 1`. Losses are in the reporting currency."""
        losses, explicit, tallies = np.zeros(count), np.zeros(count), np.zeros((len(self.positions), 3))
        for block, index, costs in self._costs(np.arange(first, first + count)):
            converted = costs * self.positions[index].rate
            losses[block] += converted
            if not self.positions[index].implicit:
                explicit[block] += converted
            shares = costs[costs > 0] / (self._maxima[index] or 1.0)
            large = np.count_nonzero(shares > 0.5)
            tallies[index] += np.rint(shares * _STEPS).sum(), np.rint(shares**2 * _STEPS).sum(), large
        return Chunk(losses, explicit, tallies)

    def sampled(self, index: int, tallies: Floats) -> Sampled:
        count, scale = self.assumptions.scenarios, self._maxima[index] or 1.0
        mean, square = (float(total) / _STEPS / count for total in tallies[index, :2])
        return Sampled(mean * scale, sqrt(max(square - mean**2, 0.0)) * scale, 1 - float(tallies[index, 2]) / count)

    def contributions(self, scenarios: Integers, weights: Floats) -> Floats:
        """Each position's weighted cost over these scenarios, which are drawn again and not stored."""
        totals = np.zeros(len(self.positions))
        for block, index, costs in self._costs(scenarios):
            totals[index] += fsum((costs * weights[block])[costs > 0]) * self.positions[index].rate
        return totals
