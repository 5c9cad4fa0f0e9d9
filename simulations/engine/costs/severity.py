"""The size of one claim, as a fine list of values and probabilities whose mean is exact."""

from collections.abc import Sequence
from math import log1p, sqrt
from typing import Literal, TypedDict

import numpy as np
from scipy.special import ndtr

from simulations.engine.basics import Floats, floats
from simulations.engine.return_periods import LossCurve


class _Lognormal(TypedDict):
    law: Literal["lognormal"]
    mean: float
    # The standard deviation over the mean.
    variation: float


class _Uniform(TypedDict):
    law: Literal["uniform"]
    low: float
    high: float


class _ReturnPeriods(TypedDict):
    law: Literal["return_periods"]
    # Pairs of a return period and its loss.
    points: Sequence[Sequence[float]]
    mean: float


Severity = _Lognormal | _Uniform | _ReturnPeriods


def _lognormal(mean: float, variation: float) -> tuple[Floats, Floats]:
    if not variation:
        return floats([mean]), floats([1.0])
    sigma = sqrt(log1p(variation**2))
    edges = np.concatenate(([-np.inf], np.linspace(-5.0, 7.0, 2401), [np.inf]))
    # Differences of upper tails, which keep their digits where the large claims are.
    probabilities = -np.diff(ndtr(-edges))
    return mean * -np.diff(ndtr(sigma - edges)) / probabilities, probabilities


def _uniform(low: float, high: float) -> tuple[Floats, Floats]:
    steps = 2000 if high > low else 1
    return low + (high - low) * (np.arange(steps) + 0.5) / steps, np.full(steps, 1 / steps)


def severity_points(severity: Severity) -> tuple[Floats, Floats]:
    """The sizes that a claim can have, and their probabilities."""
    if severity["law"] == "lognormal":
        return _lognormal(severity["mean"], severity["variation"])
    if severity["law"] == "uniform":
        return _uniform(severity["low"], severity["high"])
    return LossCurve(severity["points"], severity["mean"]).points()
