"""What a unit of expected loss costs by each instrument: sections 2.1 and 2.2 of Clarke and Mahul.

Rates are fractions. Repayments are summed year by year, so that a rate of zero is no special case.
"""

from typing import NamedTuple

import numpy as np

from simulations.engine.basics import Floats


def _factors(rate: float, years: int) -> Floats:
    return (1 + rate) ** -np.arange(1.0, years + 1)


def level_repayments(discount: float, rate: float, years: int) -> float:
    """The present value of repaying a unit by level payments (equation 4)."""
    return float(_factors(discount, years).sum() / _factors(rate, years).sum())


def repayments_after_grace(discount: float, rate: float, years: int, grace: int) -> float:
    """The same, with interest alone in the grace period and equal parts of principal after it (equation 7)."""
    principal = (np.arange(years) >= grace) / (years - grace)
    owed = 1 - np.cumsum(principal) + principal
    return float(((principal + rate * owed) * _factors(discount, years)).sum())


def contingent_multiple(fee: float, loss_on_line: float, repayments: float) -> float:
    """Equation 3. Direct credit has no fee, so its multiple is `repayments` alone."""
    return fee / loss_on_line + repayments


class Costs(NamedTuple):
    without_loss: float
    with_loss: float
    expected: float


class ExposureLimit(NamedTuple):
    """A loss that comes with some chance, and a lender whose cheap credit has a limit.

    `weight` is the part of a contingent line that counts towards the limit.
    """

    loss: float
    chance: float
    limit: float
    weight: float
    low_rate: float
    high_rate: float
    discount: float
    multiple: float

    def strategies(self) -> list[Costs]:
        """Table 1: reinsure; borrow above the limit after a loss; keep a contingent line within the limit."""
        low, high = ((1 + rate) / (1 + self.discount) for rate in (self.low_rate, self.high_rate))
        gain = self.limit * (1 - low)
        rows = (
            (self.chance * self.loss * self.multiple - gain, 0.0),
            (-gain, self.loss * high),
            (-(self.limit - self.weight * self.loss) * (1 - low), self.loss * low),
        )
        return [Costs(fixed, fixed + more, fixed + self.chance * more) for fixed, more in rows]

    def prefers_within(self) -> bool:
        """Whether a line within the limit beats credit above it (equation 9)."""
        return self.weight * (self.discount - self.low_rate) < self.chance * (self.high_rate - self.low_rate)

    def break_even_multiple(self) -> float:
        """The reinsurance multiple above which credit is cheaper (equation 10)."""
        ratio = self.weight / self.chance
        within = 1 - self.low_rate * (ratio - 1) + ratio * self.discount
        return min(1 + self.high_rate, within) / (1 + self.discount)
