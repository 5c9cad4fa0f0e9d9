"""A borrower's or a buyer's failure to pay, on the two exposure bases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio, within_lifetime_cap
from simulations.engine.costs.base import CostModel, Distribution, Profile, Sampler
from simulations.engine.draws import Draws, Keys, Purpose


@dataclass(frozen=True, kw_only=True)
class _Credit(CostModel):
    """The loss is what is paid less collateral, times the loss given default, less the insured share."""

    exposure: Sequence[float]
    lgd: float = 1.0
    worst_lgd: float | None = None
    insured: float = 0.0
    cap: float | None = None

    @property
    def years(self) -> int:
        return len(self.exposure)

    def _capped(self) -> Floats:
        return np.minimum(floats(self.exposure), np.inf if self.cap is None else self.cap)

    def _loss_rate(self, stress: Stress) -> float:
        return min(self.lgd + stress.lgd_add, 1.0) * (1 - self.insured)

    def _worst_rate(self, stress: Stress) -> float:
        return min((self.lgd if self.worst_lgd is None else self.worst_lgd) + stress.lgd_add, 1.0)


@dataclass(frozen=True, kw_only=True)
class Acceleration(_Credit):
    """One event ends the contract, and the year's whole exposure falls due."""

    code = "acceleration"
    hazard: Sequence[float]
    # One value, or one for each year.
    collateral: Sequence[float] | float = 0.0

    def _loss(self, stress: Stress) -> Floats:
        return np.maximum(self._capped() - floats(self.collateral), 0.0) * self._loss_rate(stress)

    def profile(self, stress: Stress) -> Profile:
        hazard, exposure, loss = stress.scaled(floats(self.hazard)), self._capped(), self._loss(stress)
        chance, most = curves.marginal(hazard), float(exposure.max())
        return Profile(
            exposure=exposure,
            chance=chance,
            loss=loss,
            weight=hazard,
            variance=loss**2 * chance * (1 - chance),
            small=1 - chance * (loss > exposure / 2),
            maximum_exposure=most,
            maximum_loss=most * self._worst_rate(stress),
        )

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(self._loss(NORMAL) * discount, curves.marginal(floats(self.hazard)))

    def sampler(self, discount: Floats) -> Sampler:
        thresholds = ndtri(curves.cumulative(floats(self.hazard)))
        by_year = np.append(self._loss(NORMAL) * discount, 0.0)
        return lambda draws, keys: by_year[np.searchsorted(thresholds, draws.latent(keys))]

    def fee_paid(self) -> Floats:
        return curves.survival(floats(self.hazard))


class _Spells(NamedTuple):
    """The ways in which distress can go, the worst fortune first.

    Row b has probability `entry[b]`, and covers the years in `covered[b]` for as long as it lasts;
    `lasting[b, t]` is the chance that it has not ended before year t.
    """

    entry: Floats
    covered: Floats
    lasting: Floats

    @property
    def in_distress(self) -> Floats:
        return self.entry[:, None] * self.covered * self.lasting


def _one_spell(entry: Floats, stay: Floats) -> _Spells:
    """Distress starts in some year, and goes on into year t with chance `stay[t]`."""
    year = np.arange(len(entry))
    lasting = np.cumprod(np.where(year[None, :] > year[:, None], stay, 1.0), axis=1)
    return _Spells(entry, floats(year[None, :] >= year[:, None]), lasting)


def _spells_matching(chances: Floats, persistence: float) -> _Spells:
    """Spells whose chance of distress in each year is exactly as given."""
    before = np.concatenate(([0.0], chances[:-1]))
    stay = np.minimum(ratio(chances, before, 1.0), persistence)
    entry = np.maximum(chances - stay * before, 0.0)
    if entry.sum() <= 1:
        return _one_spell(entry, stay)
    # One spell of that persistence cannot give so much distress. Each year is then in distress whenever
    # fortune is below its chance, which is the most lasting that the figures allow.
    levels = np.unique(chances)
    covered = floats(chances[None, :] >= levels[:, None])
    return _Spells(np.diff(levels, prepend=0.0), covered, np.ones_like(covered))


@dataclass(frozen=True, kw_only=True)
class DebtService(_Credit):
    """The government pays each year's amount for as long as distress lasts.

    With `graded`, `chances` are conditional probabilities of first distress. Otherwise they are the chances of
    being in distress. The cap and the collateral are used up once over the whole life.
    """

    code = "debt_service"
    chances: Sequence[float]
    graded: bool
    persistence: float
    collateral: float = 0.0

    def _spells(self, stress: Stress) -> _Spells:
        chances = stress.scaled(floats(self.chances))
        if self.graded:
            return _one_spell(curves.marginal(chances), np.full(self.years, self.persistence))
        return _spells_matching(chances, self.persistence)

    def _losses(self, spells: _Spells, stress: Stress) -> Floats:
        paid = within_lifetime_cap(spells.covered * floats(self.exposure), self.cap)
        if self.collateral:
            paid = np.maximum(paid - within_lifetime_cap(paid, self.collateral), 0.0)
        return paid * self._loss_rate(stress)

    def profile(self, stress: Stress) -> Profile:
        spells, exposure = self._spells(stress), self._capped()
        weights, losses = spells.in_distress, self._losses(spells, stress)
        chance, mean = weights.sum(axis=0), (weights * losses).sum(axis=0)
        alone = np.maximum(exposure - self.collateral, 0.0) * self._loss_rate(stress)
        most = min(float(np.sum(self.exposure)), np.inf if self.cap is None else self.cap)
        return Profile(
            exposure=exposure,
            chance=chance,
            loss=ratio(mean, chance, alone),
            weight=curves.cumulative(stress.scaled(floats(self.chances))),
            variance=np.maximum((weights * losses**2).sum(axis=0) - mean**2, 0.0),
            small=1 - (weights * (losses > exposure / 2)).sum(axis=0),
            maximum_exposure=most,
            maximum_loss=most * self._worst_rate(stress),
        )

    def _by_last_year(self, discount: Floats) -> tuple[_Spells, Floats]:
        spells = self._spells(NORMAL)
        return spells, np.cumsum(self._losses(spells, NORMAL) * discount, axis=1)

    def distribution(self, discount: Floats) -> Distribution:
        spells, values = self._by_last_year(discount)
        ends = -np.diff(spells.lasting, axis=1, append=0.0)
        return Distribution(values.ravel(), (spells.entry[:, None] * ends).ravel())

    def sampler(self, discount: Floats) -> Sampler:
        def sample(draws: Draws, keys: Keys) -> Floats:
            # Built for each chunk, since a table of years by years for every loan would fill the memory.
            spells, values = self._by_last_year(discount)
            rows = np.searchsorted(ndtri(np.minimum(np.cumsum(spells.entry), 1.0)), draws.latent(keys))
            hit = np.flatnonzero(rows < len(spells.entry))
            luck = draws.uniform(keys.beneficiary, Purpose.DURATION, hit)
            last = (spells.lasting[rows[hit]] > luck[:, None]).sum(axis=1) - 1
            costs = np.zeros(len(rows))
            costs[hit] = values[rows[hit], last]
            return costs

        return sample

    def fee_paid(self) -> Floats:
        return 1 - self._spells(NORMAL).in_distress.sum(axis=0)
