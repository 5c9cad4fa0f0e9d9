"""How many borrowers fail in a year, when one Gaussian factor moves them all."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from provisioning.standards.liquidity import Array

_FACTOR = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_FACTOR**2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()


def count_distribution(chances: Sequence[float], correlation: float) -> Array:
    """The probability of 0, 1, 2... failures among borrowers with these chances."""
    if not len(chances):
        return np.ones(1)
    thresholds = ndtri(np.clip(chances, 0.0, 1.0))[:, None]
    failing = ndtr((thresholds - sqrt(correlation) * _FACTOR) / sqrt(max(1 - correlation, 1e-12)))
    # Given the factor, the count's generating polynomial is the product of the borrowers'. Multiply them in pairs.
    terms = np.stack([1 - failing, failing], axis=-1)
    while len(terms) > 1:
        if len(terms) % 2:
            one = np.zeros_like(terms[:1])
            one[..., 0] = 1
            terms = np.concatenate([terms, one])
        degree = 2 * (terms.shape[-1] - 1)
        spectra = np.fft.rfft(terms, 2 * degree)
        terms = np.fft.irfft(spectra[::2] * spectra[1::2], 2 * degree)[..., : degree + 1]
    return np.maximum(_WEIGHTS @ terms[0], 0.0)[: len(chances) + 1]


def usual_range(distribution: Array, confidence: float = 0.95) -> tuple[int, int]:
    """The counts that leave at most half of 1 - confidence on each side."""
    tail = (1 - confidence) / 2
    low, high = np.searchsorted(np.cumsum(distribution), [tail, 1 - tail])
    return int(low), int(high)
