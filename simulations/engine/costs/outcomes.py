"""Costs whose few outcomes are listed: a legal claim, and a yearly cost that is taken as known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulations.engine.basics import Floats, Stress, floats, within_lifetime_cap
from simulations.engine.costs.base import CostModel, Distribution, Profile, Sampler
from simulations.engine.draws import Purpose


@dataclass(frozen=True, kw_only=True)
class Outcomes(CostModel):
    """At most one of these amounts is paid, in one year."""

    code = "outcomes"
    amounts: Sequence[float]
    probabilities: Sequence[float]
    year: int
    maximum: float

    @property
    def years(self) -> int:
        return self.year

    def profile(self, stress: Stress) -> Profile:
        amounts = floats(self.amounts)
        chances = floats(self.probabilities) * (amounts > 0)
        chances *= min(stress.pd_multiplier, 1 / chances.sum()) if chances.sum() else 0.0
        chance, mean = min(float(chances.sum()), 1.0), float(np.sum(chances * amounts))
        then = floats(np.arange(1, self.year + 1) == self.year)
        return Profile(
            exposure=then * self.maximum,
            chance=then * chance,
            loss=then * (mean / chance if chance else 0.0),
            weight=then * chance,
            variance=then * max(float(np.sum(chances * amounts**2)) - mean**2, 0.0),
            small=1 - then * chances[amounts > self.maximum / 2].sum(),
            maximum_exposure=self.maximum,
            maximum_loss=self.maximum,
        )

    def distribution(self, discount: Floats) -> Distribution:
        order = np.argsort(-floats(self.amounts), kind="stable")
        return Distribution(floats(self.amounts)[order] * discount[-1], floats(self.probabilities)[order])

    def sampler(self, discount: Floats) -> Sampler:
        listed = self.distribution(discount)
        values, edges = np.append(listed.values, 0.0), np.cumsum(listed.probabilities)
        return lambda draws, keys: values[np.searchsorted(edges, draws.uniform(keys.liability, Purpose.OUTCOME))]


@dataclass(frozen=True, kw_only=True)
class Known(CostModel):
    """A yearly expected loss with nothing known of its spread. Stress scales it, as it would a frequency."""

    code = "known"
    amounts: Sequence[float]
    maximum: float
    annual_cap: float | None = None

    @property
    def years(self) -> int:
        return len(self.amounts)

    def _paid(self, multiplier: float) -> Floats:
        yearly = np.minimum(floats(self.amounts) * multiplier, np.inf if self.annual_cap is None else self.annual_cap)
        return within_lifetime_cap(yearly, self.maximum)

    def profile(self, stress: Stress) -> Profile:
        paid = self._paid(stress.pd_multiplier)
        certain = floats(paid > 0)
        exposure = certain * min(self.maximum, np.inf if self.annual_cap is None else self.annual_cap)
        small = floats(paid <= exposure / 2)
        return Profile(exposure, certain, paid, certain, np.zeros(self.years), small, self.maximum, self.maximum)

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(floats([np.sum(self._paid(1.0) * discount)]), floats([1.0]))

    def sampler(self, discount: Floats) -> Sampler:
        value = self.distribution(discount).values[0]
        return lambda draws, keys: np.full(len(draws.scenarios), value)
