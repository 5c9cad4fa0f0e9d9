"""A year's loss, as a fine list of values and probabilities. Pricing and simulation use the same list."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from simulations.engine.basics import Floats, floats
from simulations.engine.return_periods import LossCurve

# A longer list is thinned: values within this share of each other become one, at their mean.
_MOST_VALUES = 2000
_NEAR = 0.005


class Losses:
    """`exact` gives the loss at a return period, where the list only slices a continuous curve."""

    def __init__(self, values: object, probabilities: object, exact: Callable[[float], float] | None = None) -> None:
        values, probabilities = floats(values), floats(probabilities)
        possible = probabilities > 0
        self.values, places = np.unique(values[possible], return_inverse=True)
        self.probabilities = np.bincount(places, probabilities[possible])
        self._exact = exact
        # Summed from the top, where the small probabilities keep their digits.
        self._chance_from = _from_the_top(self.probabilities)
        self._mean_from = _from_the_top(self.probabilities * self.values)
        self.mean = float(self._mean_from[0])

    @classmethod
    def from_return_periods(cls, points: Sequence[Sequence[float]], expected: float) -> "Losses":
        curve = LossCurve(points, expected)
        return cls(*curve.points(), curve.loss_at)

    @classmethod
    def from_years(cls, totals: object, weights: object) -> "Losses":
        """Years with their probabilities. What these leave of 1 is the chance of a year without loss."""
        rest = 1 - floats(weights).sum()
        return cls(np.append(floats(totals), 0.0), np.append(floats(weights), rest if rest > 1e-12 else 0.0))

    @property
    def deviation(self) -> float:
        return float(np.sqrt((self.probabilities * (self.values - self.mean) ** 2).sum()))

    def loss_at(self, years: float) -> float:
        """The least loss that is exceeded no more often than once in so many years."""
        if self._exact:
            return self._exact(years)
        return float(self.values[np.argmax(self._chance_from[1:] <= (1 + 1e-9) / years)])

    def chance_above(self, amounts: object) -> Floats:
        chances: Floats = self._chance_from[np.searchsorted(self.values, floats(amounts), side="right")]
        return chances

    def excess(self, amounts: object) -> Floats:
        """The expected part of the loss that lies above each amount."""
        places = np.searchsorted(self.values, floats(amounts), side="right")
        return np.maximum(self._mean_from[places] - floats(amounts) * self._chance_from[places], 0.0)

    def times(self, factor: float) -> "Losses":
        exact = self._exact
        return Losses(self.values * factor, self.probabilities, exact and (lambda years: exact(years) * factor))

    def thinned(self) -> "Losses":
        return self if self._exact else _thinned(self.values, self.probabilities)


def _from_the_top(terms: Floats) -> Floats:
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


def _thinned(values: Floats, probabilities: Floats) -> Losses:
    if len(values) <= _MOST_VALUES:
        return Losses(values, probabilities)
    least = (values * probabilities).sum() / 200
    # Bins are even below `least` and widen in proportion above it. Years without loss keep a bin to themselves.
    bins = np.ceil(np.log1p(values / least) / _NEAR).astype(np.int64)
    chances, means = np.bincount(bins, probabilities), np.bincount(bins, probabilities * values)
    return Losses(means[chances > 0] / chances[chances > 0], chances[chances > 0])


def combined(perils: Sequence[Losses]) -> Losses:
    """The sum of independent perils, with its mean exact."""

    def add(first: Losses, second: Losses) -> Losses:
        a, b = (_thinned(peril.values, peril.probabilities) for peril in (first, second))
        return _thinned(np.add.outer(a.values, b.values).ravel(), np.outer(a.probabilities, b.probabilities).ravel())

    return reduce(add, perils).thinned()
