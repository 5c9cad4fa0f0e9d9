"""What a cost model gives. Amounts are in the liability's own currency, for the government's share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import ClassVar, NamedTuple, Self

import numpy as np

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats
from simulations.engine.scenarios import Fortune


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

    @property
    def variance(self) -> float:
        mean, nothing = float((self.values * self.probabilities).sum()), max(1 - float(self.probabilities.sum()), 0.0)
        return float(((self.values - mean) ** 2 * self.probabilities).sum()) + nothing * mean**2


@dataclass(frozen=True, kw_only=True)
class CostModel:
    """Its fields are what a run seals, so they hold only what JSON can."""

    # Stored in sealed runs, so it never changes.
    code: ClassVar[str]
    # For explaining a movement: the fields that say how likely a payment is, and how much of it is lost. Leave out a
    # field that lists a figure for each year from the valuation's date, since that moves with time.
    likelihood_fields: ClassVar[Sequence[str]]
    severity_fields: ClassVar[Sequence[str]]
    # The same, for the fields that are the valuation's own assumptions.
    method_fields: ClassVar[Sequence[str]] = ()
    # Whether it is paid for sure, and whether it is paid on its dates and not evenly up to them.
    certain: ClassVar[bool] = False
    on_dates: ClassVar[bool] = False
    name: str = ""
    # The years until each of its payments. With none, there is one at the end of each year.
    paid_at: Sequence[float] = ()

    @property
    def payment_times(self) -> Floats:
        return floats(self.paid_at) if len(self.paid_at) else np.arange(1.0, self.years + 1)

    def payment_discount(self, spot: Sequence[float]) -> Floats:
        """The discount factor of each of `payment_times`."""
        if len(self.paid_at):
            return curves.discount_at(spot, self.payment_times)
        return curves.discount_factors(spot, self.years)

    def discount(self, spot: Sequence[float]) -> Floats:
        """The discount factor of each year's row."""
        return self.payment_discount(spot)

    def expected_payments(self, stress: Stress = NORMAL) -> Floats:
        """At each of `payment_times`, undiscounted."""
        return self.profile(stress).mean

    def chance_by_payment(self, stress: Stress = NORMAL) -> Floats:
        """At each of `payment_times`, the probability that the government pays, or has had to."""
        return self.profile(stress).chance

    def chance_of_paying(self) -> float:
        """The probability of any payment over its life. Unless it can be listed, its years are independent."""
        if listed := self.distribution(np.ones(self.years)):
            return fsum(listed.probabilities[listed.values > 0])
        return 1 - float(np.prod(1 - self.profile(NORMAL).chance))

    def likeliest_payment(self, spot: Sequence[float]) -> float | None:
        """Its present value, if this is a single obligation with a few outcomes."""
        return None

    def complete_call(self) -> Floats:
        """What each year costs if all that it can is called."""
        return self.profile(NORMAL).exposure

    def before_recoveries(self) -> Self:
        """With what the government pays out, in place of what it loses in the end."""
        return self

    @property
    def years(self) -> int:
        raise NotImplementedError

    def profile(self, stress: Stress) -> Profile:
        raise NotImplementedError

    @property
    def largest(self) -> float:
        """The maximum exposure."""
        return self.profile(NORMAL).maximum_exposure

    @property
    def follows_sector(self) -> bool:
        """Whether its sector's factor drives it, beside its own risk factors."""
        return True

    def payments(self, fortune: Fortune) -> Floats:
        """By year and scenario, undiscounted. Credit models have none: the kernel simulates those."""
        raise NotImplementedError

    def under(self, stress: Stress) -> Self:
        """The model with a stress made part of its terms."""
        raise NotImplementedError

    def within(self, years: int) -> Self:
        """With only the events that begin in so many years, and all that those go on to cost."""
        return self

    def present_values(self, spot: Sequence[float]) -> Distribution | None:
        return self.distribution(self.discount(spot))

    def distribution(self, discount: Floats) -> Distribution | None:
        """The exact distribution of the present value, if it can be listed."""
        return None

    def variance(self, discount: Floats) -> float | None:
        """The exact variance of the present value, if it has a closed form."""
        listed = self.distribution(discount)
        return None if listed is None else listed.variance

    def fee_paid(self) -> Floats:
        """The probability that a fee due at each of `payment_times` is paid."""
        return np.ones(self.years)
