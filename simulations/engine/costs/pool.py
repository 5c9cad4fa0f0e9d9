"""A scheme of many small borrowers, whose default rate follows one factor.

The model is Vasicek's ("The Distribution of Loan Portfolio Value", 2002). The factor is made of the
sector's and the scheme's risk factors, so a scheme does badly in the scenarios where other borrowers do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt
from typing import NotRequired, Self, TypedDict

import numpy as np
from scipy.special import ndtr, ndtri

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio, within_lifetime_cap
from simulations.engine.costs.base import CostModel, Distribution, Profile
from simulations.engine.scenarios import Fortune

_FACTOR = np.linspace(-8.5, 8.5, 3401)
_WEIGHTS = np.exp(-(_FACTOR**2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()


def within_life(hazard: Sequence[float], life: float) -> list[float]:
    """The year in which a segment runs out has the defaults of only that part of it."""
    return [1 - (1 - chance) ** (life - year) if 0 < life - year < 1 else chance for year, chance in enumerate(hazard)]


class PoolSegment(TypedDict):
    name: str
    # For each year: the guaranteed balance, and the probability of default given survival until then.
    balance: Sequence[float]
    hazard: Sequence[float]
    lgd: float
    # The years until it has run off.
    life: NotRequired[float]


@dataclass(frozen=True, kw_only=True)
class Pool(CostModel):
    """Segments of borrowers, any two of whom have the asset correlation `correlation`."""

    code = "pool"
    likelihood_fields, severity_fields = ("correlation",), ()
    segments: Sequence[PoolSegment]
    correlation: float
    cap: float | None = None

    @property
    def years(self) -> int:
        return len(self.segments[0]["balance"])

    def _lgd(self, segment: PoolSegment, stress: Stress) -> float:
        return stress.lgd(float(segment["lgd"]))

    def _losses(self, stress: Stress) -> Floats:
        """By value of the factor and by year. The cap is on the loss after recoveries."""
        losses = np.zeros((len(_FACTOR), self.years))
        for segment in self.segments:
            thresholds = ndtri(curves.cumulative(stress.scaled(floats(segment["hazard"]))))
            failed = ndtr((thresholds - sqrt(self.correlation) * _FACTOR[:, None]) / sqrt(1 - self.correlation))
            losses += np.diff(failed, axis=1, prepend=0.0) * floats(segment["balance"]) * self._lgd(segment, stress)
        return within_lifetime_cap(losses, self.cap)

    def profile(self, stress: Stress) -> Profile:
        def expected(values: Floats) -> Floats:
            return np.sum(values * _WEIGHTS[:, None], axis=0)

        cap, losses = np.inf if self.cap is None else self.cap, self._losses(stress)
        exposure = np.minimum(np.sum([segment["balance"] for segment in self.segments], axis=0), cap)
        chance, mean = np.minimum(np.round(expected(floats(losses > 0)), 12), 1.0), expected(losses)
        worst = sum(segment["balance"][0] * self._lgd(segment, stress) for segment in self.segments)
        return Profile(
            exposure=exposure,
            chance=chance,
            loss=ratio(mean, chance),
            weight=curves.cumulative(chance),
            variance=expected((losses - mean) ** 2),
            small=expected(floats(losses <= exposure / 2)),
            maximum_exposure=float(exposure[0]),
            maximum_loss=min(worst, cap),
        )

    @cached_property
    def _by_year(self) -> Floats:
        return np.ascontiguousarray(self._losses(NORMAL).T)

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(np.sum(self._by_year * discount[:, None], axis=0), _WEIGHTS)

    def under(self, stress: Stress) -> Self:
        segments: list[PoolSegment] = [
            {**segment, "hazard": stress.scaled(floats(segment["hazard"])).tolist(), "lgd": self._lgd(segment, stress)}
            for segment in self.segments
        ]
        return replace(self, segments=segments)

    def within(self, years: int) -> Self:
        counted = np.arange(self.years) < years
        return replace(
            self, segments=[{**row, "hazard": (floats(row["hazard"]) * counted).tolist()} for row in self.segments]
        )

    def payments(self, fortune: Fortune) -> Floats:
        place = np.clip((fortune.factor() - _FACTOR[0]) / (_FACTOR[1] - _FACTOR[0]), 0, len(_FACTOR) - 2)
        below = place.astype(np.int64)
        low, high = self._by_year.take(below, axis=1), self._by_year.take(below + 1, axis=1)
        return floats(low + (high - low) * (place - below))
