"""What a cost model gives. Amounts are in the liability's own currency, for the government's share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from simulations.engine.basics import Floats, Stress
from simulations.engine.draws import Draws, Keys

# The present value of the cost in each scenario.
Sampler = Callable[[Draws, Keys], Floats]


@dataclass(frozen=True)
class Profile:
    """The cost year by year, undiscounted."""

    # The most that could be paid in the year.
    exposure: Floats
    # The chance of a payment in the year, and the loss if there is one.
    chance: Floats
    loss: Floats
    # The probability that framework 2 uses: conditional for a one-off event, cumulative for one that recurs.
    weight: Floats
    variance: Floats
    # The chance that the year's cost is at most half its exposure.
    small: Floats
    maximum_exposure: float
    maximum_loss: float

    @property
    def mean(self) -> Floats:
        return self.chance * self.loss


class Distribution(NamedTuple):
    """Present values and their probabilities. Whatever probability is left over costs nothing."""

    values: Floats
    probabilities: Floats


@dataclass(frozen=True, kw_only=True)
class CostModel:
    """Its fields are what a run seals, so they hold only what JSON can."""

    # Stored in sealed runs, so it never changes.
    code: ClassVar[str]
    name: str = ""

    @property
    def years(self) -> int:
        raise NotImplementedError

    def profile(self, stress: Stress) -> Profile:
        raise NotImplementedError

    def sampler(self, discount: Floats) -> Sampler:
        raise NotImplementedError

    def distribution(self, discount: Floats) -> Distribution | None:
        """The exact distribution of the present value, if it can be listed."""
        return None

    def variance(self, discount: Floats) -> float | None:
        """The exact variance of the present value, if it has a closed form."""
        listed = self.distribution(discount)
        if listed is None:
            return None
        mean = float(np.sum(listed.values * listed.probabilities))
        nothing = max(1 - float(listed.probabilities.sum()), 0.0)
        return float(np.sum((listed.values - mean) ** 2 * listed.probabilities)) + nothing * mean**2

    def fee_paid(self) -> Floats:
        """The chance that each year's fee is paid."""
        return np.ones(self.years)
