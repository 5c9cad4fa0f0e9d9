"""The size of one claim, as a fine list of values and probabilities whose mean is exact."""

from collections.abc import Mapping
from math import log1p, sqrt
from typing import Any

import numpy as np
from scipy.special import ndtr

from simulations.engine.basics import Floats, floats
from simulations.engine.return_periods import LossCurve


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


def severity_points(severity: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """`law` is `lognormal` (mean, variation), `uniform` (low, high) or `return_periods` (points, mean)."""
    if severity["law"] == "lognormal":
        return _lognormal(severity["mean"], severity["variation"])
    if severity["law"] == "uniform":
        return _uniform(severity["low"], severity["high"])
    return LossCurve(severity["points"], severity["mean"]).points()
