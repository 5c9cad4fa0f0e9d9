"""The mean and the tail of weighted scenarios, with their standard errors.

Every fourth scenario is drawn unshifted, so those and the rest are two strata, each with its own spread.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from simulations.engine.basics import Floats, Integers
from simulations.engine.scenarios import UNSHIFTED_EVERY

LEVELS = (0.5, 0.9, 0.95, 0.99, 0.999)


class Level(NamedTuple):
    confidence: float
    var: float
    var_standard_error: float
    expected_shortfall: float
    expected_shortfall_standard_error: float


@dataclass(frozen=True)
class Tail:
    var: float
    var_standard_error: float
    expected_shortfall: float
    # The scenarios that cost something in the shortfall, and their weights in it.
    scenarios: Integers
    weights: Floats


def mean_of(values: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean and its standard error."""
    total = weights.sum()
    mean = float(np.sum(values * weights) / total)
    effects = weights * (values - mean)
    unshifted, count = effects[::UNSHIFTED_EVERY], len(effects)
    between = unshifted.sum() ** 2 * (1 / len(unshifted) + 1 / max(count - len(unshifted), 1))
    return mean, sqrt(max(np.sum(effects**2) - between, 0.0)) / float(total)


class Sample:
    """Losses in the order of their scenarios. With no `weights` they are equally likely."""

    def __init__(self, losses: Floats, weights: Floats | None = None) -> None:
        self.losses, self.weights = losses, np.ones(len(losses)) if weights is None else weights
        self._order = np.argsort(losses)[::-1]
        ordered = losses[self._order]
        self._starts = np.flatnonzero(np.diff(ordered, prepend=np.inf))
        # Each distinct loss from the largest down, and the weight of the scenarios beyond it.
        self._values, self._beyond = ordered[self._starts], self._beyond_each(self.weights[self._order])
        self.total = float(self.weights.sum())

    def _beyond_each(self, ordered: Floats) -> Floats:
        return np.concatenate(([0.0], np.cumsum(ordered)))[self._starts]

    def _mass(self, confidence: float) -> float:
        # As a fraction, so that 0.05% of 100,000 is 50 exactly.
        return float((1 - Fraction(str(confidence))) * Fraction(self.total))

    def quantile(self, confidence: float) -> float:
        """The smallest loss that is not exceeded with at least this probability."""
        return float(self._values[np.searchsorted(self._beyond, self._mass(confidence), side="right") - 1])

    @cached_property
    def _beyond_errors(self) -> Floats:
        """What `mean_of` would give for the chance of exceeding each distinct loss, times the total weight."""
        weights, share = self.weights[self._order], self._beyond / self.total
        squares, unshifted = weights**2, weights * (self._order % UNSHIFTED_EVERY == 0)
        count = len(self.losses[::UNSHIFTED_EVERY])
        between = (self._beyond_each(unshifted) - share * unshifted.sum()) ** 2
        between *= 1 / count + 1 / max(len(weights) - count, 1)
        variance = (1 - 2 * share) * self._beyond_each(squares) + share**2 * squares.sum() - between
        return np.sqrt(np.maximum(variance, 1e-300))

    def _quantile_error(self, confidence: float, var: float) -> float:
        """The spread of the quantile over repeats of the run, which needs no density and so suits lumpy losses.

        A repeat puts it at or below a loss just when its estimate of the chance beyond that loss is small enough.
        """
        distance = np.minimum.accumulate((self._mass(confidence) - self._beyond) / self._beyond_errors)
        low, high = max(int(np.sum(distance > 8)) - 1, 0), int(np.sum(distance > -8)) + 1
        chances, offsets = -np.diff(ndtr(distance[low:high]), append=0.0), self._values[low:high] - var
        return sqrt(max(np.sum(chances * offsets**2) - np.sum(chances * offsets) ** 2, 0.0))

    def level(self, confidence: float) -> Level:
        """Expected shortfall is the mean of the worst 1 - `confidence` of the probability."""
        var, share = self.quantile(confidence), self._mass(confidence) / self.total
        excess, error = mean_of(np.maximum(self.losses - var, 0.0), self.weights)
        return Level(confidence, var, self._quantile_error(confidence, var), var + excess / share, error / share)

    def levels(self, confidence: float) -> list[Level]:
        return [self.level(level) for level in sorted({*LEVELS, confidence})]

    def tail_weights(self, confidence: float) -> Floats:
        """Each scenario's weight in the shortfall. Those that tie at the boundary share what is left of it."""
        var, mass = self.quantile(confidence), self._mass(confidence)
        beyond, ties = self.weights * (self.losses > var), self.weights * (self.losses == var)
        return (beyond + ties * max(mass - beyond.sum(), 0.0) / ties.sum()) / mass


def tail_of(losses: Floats, confidence: float, weights: Floats | None = None) -> Tail:
    sample = Sample(losses, weights)
    level, in_tail = sample.level(confidence), sample.tail_weights(confidence)
    scenarios = np.flatnonzero((losses >= level.var) & (losses > 0))
    return Tail(level.var, level.var_standard_error, level.expected_shortfall, scenarios, in_tail[scenarios])


def histogram(losses: Floats, upto: float, bins: int = 60, weights: Floats | None = None) -> dict[str, list[float]]:
    """Even bins from the least loss to `upto`. The last also holds everything beyond."""
    least = float(losses.min())
    edges = np.linspace(least, upto if upto > least * (1 + 1e-9) else least + max(least * 0.01, 1.0), bins + 1)
    counts, _ = np.histogram(np.minimum(losses, edges[-1]), bins, (edges[0], edges[-1]), weights=weights)
    return {"edges": edges.tolist(), "probabilities": (counts / counts.sum()).tolist()}
