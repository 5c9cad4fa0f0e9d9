"""The three probabilities, and discount factors.

Marginal q is the chance of a first event in a year, cumulative Q is their sum so far, and conditional h is
the chance in a year given none before.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simulations.engine.basics import Floats, floats, ratio


def extended(values: Sequence[float] | Floats, years: int) -> Floats:
    """The first `years` values, the last one continuing."""
    return floats(values)[np.minimum(np.arange(years), len(values) - 1)]


def conditional(marginal: Sequence[float] | Floats) -> Floats:
    q = floats(marginal)
    survived = np.concatenate(([1.0], 1 - np.cumsum(q)[:-1]))
    return np.minimum(ratio(q, np.where(survived > 1e-12, survived, 0.0), 1.0), 1.0)


def survival(hazard: Floats) -> Floats:
    return np.cumprod(1 - hazard, axis=-1)


def cumulative(hazard: Floats) -> Floats:
    return np.minimum(np.cumsum(marginal(hazard), axis=-1), 1.0)


def marginal(hazard: Floats) -> Floats:
    q = hazard.copy()
    q[..., 1:] *= survival(hazard)[..., :-1]
    return q


def rolled_forward(hazard: Sequence[float] | Floats, elapsed: float, years: int) -> Floats:
    """Conditional probabilities for the years that start `elapsed` years into a curve, given survival.

    Within each of the curve's years the hazard is constant.
    """
    whole = int(elapsed)
    part = elapsed - whole
    ahead = extended(hazard, whole + years + 1)[whole:]
    if not part:
        return ahead[:-1]
    return 1 - (1 - ahead[:-1]) ** (1 - part) * (1 - ahead[1:]) ** part


def discount_factors(spot: Sequence[float], years: int) -> Floats:
    """For losses at the end of each year."""
    return _discount_factors(tuple(spot), years).copy()


def discount_at(spot: Sequence[float], times: Floats) -> Floats:
    """The spot rate is linear between whole years, the first before them and the last after them."""
    rates = spot[0] if len(spot) == 1 else np.interp(times, np.arange(1.0, len(spot) + 1), spot)
    return floats((1 + rates) ** -times)


@lru_cache(maxsize=4096)
def _discount_factors(spot: tuple[float, ...], years: int) -> Floats:
    return (1 + extended(spot, years)) ** -np.arange(1.0, years + 1)
