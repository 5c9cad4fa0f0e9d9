"""A yearly loss distribution from return periods and an annual expected loss.

Loss is linear in the logarithm of the return period between the points and beyond the last. Below the first
positive point it follows a power curve, whose exponent makes the mean equal the annual expected loss.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from simulations.engine.basics import Floats, floats


class Inconsistent(ValueError):
    """The points make no distribution. The message names the one at fault."""


def _at_fault(years: float, too_low: bool) -> str:
    if too_low:
        return f"The losses from 1-in-{years:g} on average more than that by themselves."
    return f"The 1-in-{years:g} loss is too small for it, since a more frequent loss cannot be larger."


class LossCurve:
    def __init__(self, points: Sequence[Sequence[float]], expected: float) -> None:
        """`points` are pairs of a return period in years and a loss."""
        ordered = sorted((years, loss) for years, loss in points)
        for (years, loss), (longer, larger) in pairwise(ordered):
            if longer == years:
                raise Inconsistent(f"The return period of {years:g} years is given twice.")
            if larger < loss:
                raise Inconsistent(f"The 1-in-{longer:g} loss is less than the 1-in-{years:g} loss.")
        positive = [point for point in ordered if point[1] > 0]
        if len(positive) < 2:
            raise Inconsistent("Give at least two return periods with a loss.")
        self._logs = np.log([years for years, _ in positive])
        self._losses = floats([loss for _, loss in positive])
        self._slopes = np.diff(self._losses) / np.diff(self._logs)
        self._zero_until = max((1 - 1 / years for years, loss in ordered if loss == 0), default=0.0)
        self._body = 1 - 1 / positive[0][0] - self._zero_until
        tail, most = float(self._above(self._logs[:1])[0]), self._losses[0] * self._body
        if not tail < expected < tail + most:
            raise Inconsistent(
                f"These points need an annual expected loss between {tail:,.2f} and {tail + most:,.2f}; "
                f"it is {expected:,.2f}. " + _at_fault(positive[0][0], expected <= tail)
            )
        self.exponent = most / (expected - tail) - 1

    def loss_at(self, years: float) -> float:
        """The loss with this return period."""
        if np.log(years) >= self._logs[0]:
            return float(self._at(np.log([years]))[0])
        return float(self._losses[0] * (max(1 - 1 / years - self._zero_until, 0.0) / self._body) ** self.exponent)

    def _at(self, logs: Floats) -> Floats:
        """The loss at logarithms of return periods from the first positive point on."""
        beyond = np.maximum(logs - self._logs[-1], 0.0)
        losses: Floats = np.interp(logs, self._logs, self._losses) + self._slopes[-1] * beyond
        return losses

    def _above(self, logs: Floats) -> Floats:
        """The part of the mean that comes from years rarer than these."""
        starts, ends = self._logs[:-1], np.append(self._logs[1:-1], np.inf)
        spans = np.exp(-np.maximum(starts, logs[:, None])) - np.exp(-np.maximum(ends, logs[:, None]))
        return self._at(logs) * np.exp(-logs) + (spans * self._slopes).sum(axis=1)

    def points(self, steps: int = 2000) -> tuple[Floats, Floats]:
        """Losses and probabilities: thin slices, each at its own mean, so that the mean is exact."""
        shares = np.linspace(0.0, 1.0, steps + 1)
        body = self._losses[0] * np.diff(shares ** (self.exponent + 1)) / (self.exponent + 1) * steps
        logs = np.linspace(self._logs[0], self._logs[-1] + 12, 2 * steps)
        chances = -np.diff(np.exp(-logs), append=0.0)
        tail = -np.diff(self._above(logs), append=0.0) / chances
        probabilities = np.concatenate(([self._zero_until], np.full(steps, self._body / steps), chances))
        return np.concatenate(([0.0], body, tail)), probabilities
