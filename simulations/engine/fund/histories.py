"""Histories of yearly losses. Each depends only on the seed, its stream and its own number."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from simulations.engine.basics import Floats, Integers, Unsigned
from simulations.engine.draws import philox
from simulations.engine.fund.losses import Losses

_LOSS, _INDEX_ERROR = 0, 1
# A draw has 32 bits. Its top bits find a place near its loss, from which the search is short.
_GUIDE_SHIFT = 17
# An index's error takes one of this many equally likely values.
ERROR_STEPS = 256


@njit(cache=True, nogil=True)
def _draw(
    seed: int, stream: int, purpose: int, first: int, bounds: Integers, guide: Unsigned, values: Floats, out: Floats
) -> None:
    years, count = out.shape
    words = np.empty((4, count), np.int64)
    for year in range(years):
        if year % 4 == 0:
            for n in range(count):
                a, b, c, d = philox(first + n, year // 4, purpose, stream, seed & 0xFFFFFFFF, seed >> 32)
                words[0, n], words[1, n], words[2, n], words[3, n] = a, b, c, d
        for n in range(count):
            word = words[year % 4, n]
            place = np.uint64(guide[np.uint64(word >> _GUIDE_SHIFT)])
            while bounds[place] <= word:
                place += np.uint64(1)
            out[year, n] = values[place]


def _inverse(values: Floats, probabilities: Floats) -> tuple[Integers, Unsigned, Floats]:
    """The distribution function in draws, and where to start looking for a draw in it."""
    bounds = np.minimum(np.rint(np.cumsum(probabilities) * 2.0**32), 2.0**32).astype(np.int64)
    bounds[-1] = 2**32
    guide = np.searchsorted(bounds, np.arange(0, 2**32, 2**_GUIDE_SHIFT), side="right").astype(np.uint32)
    return bounds, guide, values


class Histories:
    """Stream 0 is a study's own. Any other is independent of it."""

    def __init__(self, losses: Losses, years: int, seed: int, stream: int = 0) -> None:
        self.years, self._key = years, (seed, stream)
        self._losses = _inverse(losses.values, losses.probabilities)
        self._errors = _inverse(np.arange(ERROR_STEPS, dtype=np.float64), np.full(ERROR_STEPS, 1 / ERROR_STEPS))

    def _drawn(self, purpose: int, inverse: tuple[Integers, Unsigned, Floats], first: int, count: int) -> Floats:
        out = np.empty((self.years, count))
        (seed, stream), (bounds, guide, values) = self._key, inverse
        _draw(seed, stream, purpose, first, bounds, guide, values, out)
        return out

    def losses(self, first: int, count: int) -> Floats:
        """By year and history."""
        return self._drawn(_LOSS, self._losses, first, count)

    def errors(self, first: int, count: int) -> NDArray[np.uint8]:
        """By year and history, the step of a parametric index's error."""
        return self._drawn(_INDEX_ERROR, self._errors, first, count).astype(np.uint8)
