"""The tail of a sample of equally likely losses."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, fsum, sqrt

import numpy as np
from scipy.special import betainc

from simulations.engine.basics import Floats, Integers


@dataclass(frozen=True)
class Tail:
    var: float
    var_standard_error: float
    expected_shortfall: float
    # The scenarios that cost something in the shortfall, and their weights in it.
    scenarios: Integers
    weights: Floats


def tail_of(losses: Floats, confidence: float) -> Tail:
    """Value at risk is the smallest loss that at least `confidence` of the scenarios do not exceed.

    Expected shortfall is the mean of the worst 1 - `confidence` of the probability. Scenarios that tie at the
    boundary share what is left of that weight evenly.
    """
    # As a fraction, so that 99.95% of 100,000 is 99,950 exactly.
    level, count, ordered = Fraction(str(confidence)), len(losses), np.sort(losses)
    rank = ceil(level * count)
    var, mass = float(ordered[rank - 1]), float((1 - level) * count)
    beyond, ties = int(np.sum(losses > var)), int(np.sum(losses == var))
    scenarios = np.flatnonzero((losses >= var) & (losses > 0))
    weights = np.where(losses[scenarios] > var, 1.0, (mass - beyond) / ties) / mass
    return Tail(var, _quantile_error(ordered, rank), fsum(losses[scenarios] * weights), scenarios, weights)


def _quantile_error(ordered: Floats, rank: int) -> float:
    """After Maritz and Jarrett, "A Note on Estimating the Variance of the Sample Median", 1978."""
    count = len(ordered)
    reach = int(10 * sqrt(rank * (count - rank + 1) / count)) + 30
    low, high = max(rank - reach, 0), min(rank + reach, count)
    weights = np.diff(betainc(rank, count - rank + 1, np.arange(low, high + 1) / count))
    offsets = ordered[low:high] - ordered[rank - 1]
    return sqrt(max(fsum(weights * offsets**2) - fsum(weights * offsets) ** 2, 0.0))


def histogram(losses: Floats, upto: float, bins: int = 60) -> dict[str, list[float]]:
    """Even bins from the least loss to `upto`. The last also holds everything beyond."""
    least = float(losses.min())
    edges = np.linspace(least, upto if upto > least * (1 + 1e-9) else least + max(least * 0.01, 1.0), bins + 1)
    counts, _ = np.histogram(np.minimum(losses, edges[-1]), edges)
    return {"edges": edges.tolist(), "probabilities": (counts / len(losses)).tolist()}
