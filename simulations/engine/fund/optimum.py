"""The best mix of savings, contingent credit and insurance over two periods: section 2.3 of Clarke and Mahul.

Utility has constant relative risk aversion. Given the line and the deductible, saving and drawing have closed forms.
The programme is convex, so the two are found from their first-order conditions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from simulations.engine.basics import Floats, floats
from simulations.engine.fund.losses import Losses
from simulations.engine.return_periods import Inconsistent


class Plan(NamedTuple):
    """What is done at each of some losses."""

    savings: Floats
    drawn: Floats
    indemnity: Floats
    first_consumption: Floats
    second_consumption: Floats


class Optimum(NamedTuple):
    """`boundaries` are x1 to x4. Where nothing is insured, the deductible is the largest loss."""

    credit: float
    deductible: float
    premium: float
    boundaries: list[float]


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(scipy.optimize.brentq(function, low, high, maxiter=500))


@dataclass(frozen=True)
class TwoPeriods:
    """Rates are fractions. `patience` is the discount factor, and `multiple` prices the insurance."""

    losses: Losses
    first_income: float
    second_income: float
    risk_aversion: float
    patience: float
    savings_rate: float
    credit_rate: float
    fee: float
    multiple: float

    def _growth(self, rate: float) -> float:
        """Second consumption over first, where money moves freely between them at this rate."""
        return float((self.patience * (1 + rate)) ** (1 / self.risk_aversion))

    def premium(self, deductible: float) -> float:
        return self.multiple * float(self.losses.excess(deductible))

    def plan(self, credit: float, deductible: float, losses: object) -> Plan:
        kept = np.minimum(floats(losses), deductible)
        cash = self.first_income - self.fee * credit - self.premium(deductible) - kept
        saving, owing = self._growth(self.savings_rate), self._growth(self.credit_rate)
        savings = np.maximum((saving * cash - self.second_income) / (saving + 1 + self.savings_rate), 0.0)
        drawn = np.clip((self.second_income - owing * cash) / (owing + 1 + self.credit_rate), 0.0, credit)
        second = self.second_income + (1 + self.savings_rate) * savings - (1 + self.credit_rate) * drawn
        return Plan(savings, drawn, floats(losses) - kept, cash - savings + drawn, second)

    def _marginal(self, credit: float, deductible: float) -> tuple[Floats, Floats]:
        """Each period's marginal utility at each loss, over the first period's at the deductible."""
        plan = self.plan(credit, deductible, np.append(self.losses.values, deductible))
        floor = plan.first_consumption[-1]
        first, second = ((floor / consumption[:-1]) ** self.risk_aversion for consumption in plan[3:])
        return first, second

    def _cheapest_deductible(self) -> float:
        """Below this, a unit more of cover costs more than a unit, so nobody buys it."""
        values = self.losses.values
        fair = self.losses.chance_above(values) * self.multiple <= 1
        return 0.0 if self.multiple <= 1 else float(values[np.argmax(fair)])

    def _deductible(self, credit: float, least: float) -> float:
        def gain_from_cover(deductible: float) -> float:
            if self.plan(credit, deductible, deductible).first_consumption <= 0:
                return 1.0
            return float(1 - self.multiple * (self._marginal(credit, deductible)[0] @ self.losses.probabilities))

        most = float(self.losses.values[-1])
        if self.multiple <= 1 or gain_from_cover(least) >= 0:
            return least
        return most if gain_from_cover(most) <= 0 else _root(gain_from_cover, least, most)

    def solve(self) -> Optimum:
        least = self._cheapest_deductible()
        if (needed := least + self.premium(least)) >= self.first_income:
            raise Inconsistent(f"The first income must exceed {needed:,.2f}, the least for premium and deductible.")

        def gain_from_credit(credit: float) -> float:
            first, second = self._marginal(credit, self._deductible(credit, least))
            wish = np.maximum(first - self.patience * (1 + self.credit_rate) * second, 0.0)
            return float((wish - self.fee * first) @ self.losses.probabilities)

        most = self.second_income / (1 + self.credit_rate)
        credit = _root(gain_from_credit, 0.0, most) if gain_from_credit(0.0) > 0 else 0.0
        deductible = self._deductible(credit, least)
        premium = self.premium(deductible)
        cash, owing = self.first_income - self.fee * credit - premium, self._growth(self.credit_rate)
        boundaries = [
            cash - self.second_income / self._growth(self.savings_rate),
            cash - self.second_income / owing,
            # The paper's appendix prints the interest alone here, but the principal is repaid too.
            cash + credit - (self.second_income - (1 + self.credit_rate) * credit) / owing,
            deductible,
        ]
        return Optimum(credit, deductible, premium, np.clip(boundaries, 0.0, deductible).tolist())
