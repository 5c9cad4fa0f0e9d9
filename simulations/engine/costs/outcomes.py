"""Costs whose few outcomes are listed: a legal claim, and a yearly cost that is taken as known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from simulations.engine.basics import NORMAL, Floats, Stress, floats, within_lifetime_cap
from simulations.engine.costs.base import CostModel, Distribution, Profile
from simulations.engine.draws import Purpose
from simulations.engine.scenarios import Fortune


@dataclass(frozen=True, kw_only=True)
class Outcomes(CostModel):
    """At most one of these amounts is paid, in one year. What is `paid` already comes off each, and off the maximum."""

    code = "outcomes"
    likelihood_fields, severity_fields = ("probabilities", "amounts"), ("maximum",)
    on_dates = True
    amounts: Sequence[float]
    probabilities: Sequence[float]
    year: int
    maximum: float
    paid: float = 0.0

    @property
    def years(self) -> int:
        return self.year

    def _left(self) -> Floats:
        return np.maximum(floats(self.amounts) - self.paid, 0.0)

    def within(self, years: int) -> Self:
        return self if self.year <= years else replace(self, probabilities=[0.0] * len(self.probabilities))

    @property
    def follows_sector(self) -> bool:
        return False

    def _chances(self, stress: Stress) -> Floats:
        chances = floats(self.probabilities) * (self._left() > 0)
        return floats(chances * (min(stress.pd_multiplier, 1 / chances.sum()) if chances.sum() else 0.0))

    def under(self, stress: Stress) -> Self:
        return replace(self, probabilities=self._chances(stress).tolist())

    def profile(self, stress: Stress) -> Profile:
        amounts, chances, maximum = self._left(), self._chances(stress), max(self.maximum - self.paid, 0.0)
        chance, mean = min(float(chances.sum()), 1.0), float(np.sum(chances * amounts))
        then = floats(np.arange(1, self.year + 1) == self.year)
        return Profile(
            exposure=then * maximum,
            chance=then * chance,
            loss=then * (mean / chance if chance else 0.0),
            weight=then * chance,
            variance=then * max(float(np.sum(chances * amounts**2)) - mean**2, 0.0),
            small=1 - then * chances[amounts > maximum / 2].sum(),
            maximum_exposure=maximum,
            maximum_loss=maximum,
        )

    def likeliest_payment(self, spot: Sequence[float]) -> float:
        """Outcomes of the same amount count as one. Of two that are as likely, the larger is taken."""
        chances, amounts = self._chances(NORMAL), self._left()
        _chance, amount = max((round(float(chances[amounts == each].sum()), 12), each) for each in amounts)
        return float(amount * self.discount(spot)[-1])

    def distribution(self, discount: Floats) -> Distribution:
        order = np.argsort(-self._left(), kind="stable")
        return Distribution(self._left()[order] * discount[-1], floats(self.probabilities)[order])

    def payments(self, fortune: Fortune) -> Floats:
        listed, latent = self.distribution(floats([1.0])), fortune.lifetime(Purpose.OUTCOME)
        edges = ndtri(np.minimum(np.cumsum(listed.probabilities), 1.0))
        paid = np.zeros((self.year, len(latent)))
        paid[-1] = np.append(listed.values, 0.0)[np.searchsorted(edges, latent)]
        return paid


@dataclass(frozen=True, kw_only=True)
class Known(CostModel):
    """A yearly expected loss with nothing known of its spread. Stress scales it, as it would a frequency."""

    code = "known"
    likelihood_fields = severity_fields = ()
    amounts: Sequence[float]
    maximum: float
    annual_cap: float | None = None
    # The years from an incident to its payment.
    lag: int = 0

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

    @property
    def follows_sector(self) -> bool:
        return False

    def under(self, stress: Stress) -> Self:
        return replace(self, amounts=self._paid(stress.pd_multiplier).tolist())

    def within(self, years: int) -> Self:
        return replace(self, amounts=[amount * (row < years + self.lag) for row, amount in enumerate(self.amounts)])

    def payments(self, fortune: Fortune) -> Floats:
        return np.repeat(self._paid(1.0)[:, None], fortune.scenarios.count, axis=1)
