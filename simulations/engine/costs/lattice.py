"""Sums of random amounts on an evenly spaced grid, whose top point stands for "this much or more"."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from simulations.engine.basics import Floats

# Divisible by every number up to ten, so that round claims under round caps fall on the grid.
STEPS = 5040
_SIZE = 4 * STEPS
# Damps what would wrap around the Fourier transform's circle to a billionth.
_TILT = np.exp(np.log(1e-9) * np.arange(_SIZE) / _SIZE)


class Term(NamedTuple):
    """Claims of these sizes: a Poisson number with mean `rate`, or else one with chance `rate`."""

    poisson: bool
    rate: float
    values: Floats
    probabilities: Floats


def grid(top: float) -> Floats:
    return np.linspace(0.0, top, STEPS + 1)


def on_grid(values: Floats, probabilities: Floats, top: float) -> Floats:
    """Each value is shared between its two neighbours in the way that keeps the mean."""
    place = np.round(np.minimum(values / top, 1.0) * STEPS, 9)
    below = np.minimum(place.astype(np.int64), STEPS - 1)
    upper = (place - below) * probabilities
    return np.bincount(below, probabilities - upper, STEPS + 1) + np.bincount(below + 1, upper, STEPS + 1)


def _transform(chances: Floats) -> Floats:
    transform: Floats = rfft(chances * _TILT[: STEPS + 1], _SIZE)
    return transform


def _back(transform: Floats) -> Floats:
    below = irfft(transform, _SIZE)[:STEPS] / _TILT[:STEPS]
    return np.append(below, 1 - below.sum())


def compound(terms: Iterable[Term], top: float) -> Floats:
    """The distribution of the total of independent terms."""
    transform = np.ones(_SIZE // 2 + 1)
    for term in terms:
        one = _transform(on_grid(term.values, term.probabilities, top))
        transform = transform * (np.exp(term.rate * (one - 1)) if term.poisson else 1 + term.rate * (one - 1))
    return _back(transform)


def added(first: Floats, second: Floats) -> Floats:
    """The distribution of the sum of two independent amounts on one grid."""
    return _back(_transform(first) * _transform(second))


def limited_moment(values: Floats, chances: Floats, limits: Floats, power: int) -> Floats:
    """E[min(X, limit) ** power] for each limit; `values` are in rising order."""
    count = np.searchsorted(values, limits)
    below = np.concatenate(([0.0], np.cumsum(chances * values**power)))[count]
    beyond = np.append(np.cumsum(chances[::-1])[::-1], 0.0)[count]
    return below + limits**power * beyond
