"""Distributions fitted to a history of yearly losses.

Each keeps the history's share of years without loss, and its mean. The one shape parameter that this leaves free is
found by maximum likelihood, so the fits compare by their likelihood alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from math import exp, log, sqrt
from typing import Protocol, TypeVar

import numpy as np
import scipy
from scipy.special import gammaincc, ndtr

from simulations.engine.basics import Floats
from simulations.engine.fund.losses import Losses

# The chances of exceeding each slice's lower edge: even in the body, and ever finer in the tail.
_EDGES = np.concatenate((np.linspace(1.0, 0.1, 900, endpoint=False), np.geomspace(0.1, 1e-9, 3000)))
_Amount = TypeVar("_Amount", Decimal, float)


class _Distribution(Protocol):
    """A SciPy distribution whose parameters are fixed."""

    def isf(self, probability: float, /) -> float: ...
    def cdf(self, values: Floats, /) -> Floats: ...
    def logpdf(self, values: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Fit:
    """`shape` is the lognormal's sigma or the gamma's shape. `distance` is the Kolmogorov-Smirnov statistic."""

    law: str
    shape: float
    log_likelihood: float
    distance: float
    losses: Losses


def yearly_totals(events: Iterable[tuple[int, _Amount]], first: int, last: int) -> list[_Amount | int]:
    """The sum of each year's losses, from pairs of a year and a loss. A year without an event counts as zero."""
    totals: list[_Amount | int] = [0] * (last - first + 1)
    for year, loss in events:
        if first <= year <= last:
            totals[year - first] += loss
    return totals


def _fit(law: str, shape: float, curve: _Distribution, share_above: Floats, totals: Floats) -> Fit:
    """`share_above` is the part of the mean that lies beyond each edge."""
    positive = totals[totals > 0]
    struck = len(positive) / len(totals)
    chances = -np.diff(_EDGES, append=0.0)
    values = positive.mean() * -np.diff(share_above, append=0.0) / chances

    def loss_at(years: float) -> float:
        return float(curve.isf(min(1 / (years * struck), 1.0)))

    losses = Losses(np.append(np.maximum(values, 0.0), 0.0), np.append(chances * struck, 1 - struck), loss_at)
    distance = scipy.stats.ks_1samp(positive, curve.cdf, method="asymp").statistic
    return Fit(law, shape, float(curve.logpdf(positive).sum()), float(distance), losses)


def fits_of(totals: Floats) -> list[Fit]:
    """The likeliest first. There are none unless two years have losses that differ."""
    positive = totals[totals > 0]
    if len(positive) < 2 or positive.std() < 1e-4 * positive.mean():
        return []
    mean = float(positive.mean())
    # With the mean fixed, the likelihood's derivative is a quadratic in the variance of the logarithm.
    sigma = sqrt(2 * (sqrt(1 + np.mean(np.log(positive / mean) ** 2)) - 1))
    lognormal = scipy.stats.lognorm(sigma, scale=exp(log(mean) - sigma**2 / 2))
    shape = float(scipy.stats.gamma.fit(positive, floc=0)[0])
    gamma = scipy.stats.gamma(shape, scale=mean / shape)
    found = [
        _fit("lognormal", sigma, lognormal, ndtr(sigma - scipy.stats.norm.isf(_EDGES)), totals),
        _fit("gamma", shape, gamma, gammaincc(shape + 1, scipy.stats.gamma.isf(_EDGES, shape)), totals),
    ]
    return sorted(found, key=lambda fit: -fit.log_likelihood)


def trend_of(totals: Floats) -> int:
    """1 if losses rise over the years and -1 if they fall, by Kendall's test at the 1% level; otherwise 0."""
    if len(totals) < 8 or not np.ptp(totals):
        return 0
    test = scipy.stats.kendalltau(np.arange(len(totals)), totals)
    return int(np.sign(test.statistic)) if test.pvalue < 0.01 else 0
