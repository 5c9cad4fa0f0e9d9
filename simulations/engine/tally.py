"""What is kept of each position's costs: a few sums and a histogram, however many scenarios there are."""

from typing import NamedTuple, Self

import numpy as np
from numba import njit, uint32
from numpy.typing import NDArray

from simulations.engine.basics import Floats, Unsigned, ratio
from simulations.engine.draws import TILE

# How many of the worst scenarios are told one by one.
MARKED = 5
# The columns of the sums. After them come the costs in the marked scenarios.
MEAN, SQUARE, LARGE, IN_TAIL, IN_EXPLICIT_TAIL, FIRST_MARKED = range(6)
# The histogram has 32 bins to each doubling, from 2^-14 of the maximum exposure to 64 times it.
_BINS, _FIRST_BIN = 20 * 32, (1023 - 14) * 32


class Focus(NamedTuple):
    """For each scenario: its probability and its weights in the two shortfalls, and its mark, or -1."""

    weights: Floats
    marks: NDArray[np.int8]

    def of(self, first: int, count: int) -> "Focus":
        """The focus of one block of scenarios. A scenario past the last has no weight."""
        weights, marks, known = np.zeros((count, 3)), np.full(count, -1, np.int8), self.marks[first : first + count]
        weights[: len(known)], marks[: len(known)] = self.weights[first : first + count], known
        return Focus(weights, marks)


class Tallies(NamedTuple):
    """A row for each position, in its own currency. `bins` has each bin's probability and its part of the mean."""

    maxima: Floats
    sums: Floats
    bins: Floats

    @classmethod
    def start(cls, maxima: Floats) -> Self:
        count = len(maxima)
        sums, bins = np.zeros((count, FIRST_MARKED + MARKED)), np.zeros((count, _BINS, 2))
        return cls(np.where(maxima > 0, maxima, 1.0), sums, bins)

    def stand_alone(self, confidence: float) -> tuple[Floats, Floats]:
        """Each position's own value at risk and shortfall, taking every cost at the mean of its bin."""
        chances, parts, mass = self.bins[:, ::-1, 0], self.bins[:, ::-1, 1], 1 - confidence
        values, through = ratio(parts, chances), np.cumsum(chances, axis=1)
        shortfall = np.sum(np.clip(mass - (through - chances), 0.0, chances) * values, axis=1) / mass
        reached = through > mass * (1 + 1e-9)
        return values[np.arange(len(values)), reached.argmax(axis=1)] * reached[:, -1], shortfall


NO_FOCUS = Focus(np.zeros((0, 3)), np.zeros(0, np.int8))
NO_TALLIES = Tallies.start(np.zeros(0))


@njit(cache=True, nogil=True)
def add_costs(costs: Floats, where: Unsigned, count: int, slot: int, focus: Focus, tallies: Tallies) -> None:
    """Adds one position's costs to its tallies. `where` lists their scenarios, which are all in one tile."""
    weights, marks, sums, bins = focus.weights, focus.marks, tallies.sums[slot], tallies.bins[slot]
    half, per_maximum = tallies.maxima[slot] / 2, 1 / tallies.maxima[slot]
    mean = square = large = in_tail = in_explicit_tail = 0.0
    for n in range(count):
        cost, at = costs[n], where[n]
        weight = weights[at, 0]
        mean += weight * cost
        square += weight * cost * cost
        large += weight * (cost > half)
        in_tail += weights[at, 1] * cost
        in_explicit_tail += weights[at, 2] * cost
        leading = int(np.float64(cost * per_maximum).view(np.int64) >> 47)
        place = uint32(min(max(leading - _FIRST_BIN, 0), _BINS - 1))
        bins[place, 0] += weight * (cost > 0)
        bins[place, 1] += weight * cost
        if marks[at] >= 0:
            sums[FIRST_MARKED + marks[at]] = cost
    sums[MEAN] += mean
    sums[SQUARE] += square
    sums[LARGE] += large
    sums[IN_TAIL] += in_tail
    sums[IN_EXPLICIT_TAIL] += in_explicit_tail


def add_block(costs: Floats, slot: int, focus: Focus, tallies: Tallies) -> None:
    """One position's cost in every scenario of a block. Adding tile by tile rounds alike whatever the blocks."""
    where = np.arange(len(costs), dtype=np.uint32)
    for start in range(0, len(costs), TILE):
        add_costs(costs[start:], where[start:], TILE, slot, focus, tallies)
