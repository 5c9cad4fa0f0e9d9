"""A guarantee as a put on the borrower's assets. Rates are continuous fractions.

After Merton, "On the Pricing of Corporate Debt: The Risk Structure of Interest Rates", 1974.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import erfc, exp, log, sqrt
from statistics import stdev

import scipy


def _normal(x: float) -> float:
    return erfc(-x / sqrt(2)) / 2


def floored(cumulative: Sequence[float]) -> list[float]:
    """No year's conditional probability is below the first's, since a firm refinances and does not outgrow its debt."""
    curve = list(cumulative[:1])
    for earlier, later in pairwise(cumulative):
        conditional = (later - earlier) / (1 - earlier) if earlier < 1 else 1.0
        curve.append(curve[-1] + (1 - curve[-1]) * max(conditional, curve[0]))
    return curve


@dataclass(frozen=True)
class Firm:
    """A firm in Merton's model, which defaults if its assets are below the barrier at the horizon."""

    assets: float
    volatility: float
    barrier: float
    rate: float

    def distance(self, years: float) -> float:
        """The distance to default, in standard deviations."""
        drift = (self.rate - self.volatility**2 / 2) * years
        return (log(self.assets / self.barrier) + drift) / (self.volatility * sqrt(years))

    def probability(self, years: float) -> float:
        return _normal(-self.distance(years))

    def cumulative(self, years: int) -> list[float]:
        """A firm that has failed stays failed, so the curve never falls. It is `floored` too."""
        return floored(list(accumulate((self.probability(year) for year in range(1, years + 1)), max)))

    def _delta(self, years: float, sign: int = 1) -> float:
        return _normal(sign * (self.distance(years) + self.volatility * sqrt(years)))

    def put(self, years: float) -> float:
        """What a guarantee of the whole barrier is worth."""
        owed = self.barrier * exp(-self.rate * years)
        return max(owed * self.probability(years) - self.assets * self._delta(years, -1), 0.0)

    def equity(self, years: float) -> float:
        return self.assets * self._delta(years) - self.barrier * exp(-self.rate * years) * _normal(self.distance(years))

    @classmethod
    def from_equity(cls, equity: float, volatility: float, debt: float, rate: float, years: float) -> "Firm":
        """The assets and their volatility at which the shares are worth, and move, as they do."""
        most = equity + debt * exp(-rate * years)

        def firm(sigma: float) -> "Firm":
            # In units of the equity, so that the tolerance means the same in any currency.
            def gap(times: float) -> float:
                return cls(times * equity, sigma, debt, rate).equity(years) / equity - 1

            return cls(
                equity * scipy.optimize.brentq(gap, 0.999, 1.001 * most / equity, xtol=1e-13, maxiter=500),
                sigma,
                debt,
                rate,
            )

        def miss(sigma: float) -> float:
            found = firm(sigma)
            return found._delta(years) * sigma * found.assets / equity - volatility

        return firm(
            scipy.optimize.brentq(miss, volatility * equity / most / 2, volatility * 1.001, xtol=1e-16, maxiter=500)
        )


def book_volatility(assets: Sequence[tuple[float, float]]) -> float:
    """The yearly sample deviation of the growth of total assets, from pairs of a time in years and an amount."""
    steps = [(end - start, log(after / before)) for (start, before), (end, after) in pairwise(assets)]
    drift = sum(growth for _span, growth in steps) / sum(span for span, _growth in steps)
    return stdev([(growth - drift * span) / sqrt(span) for span, growth in steps], 0.0)
