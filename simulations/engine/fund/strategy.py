"""A strategy's terms, and the prices of its cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf, log1p, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from simulations.engine.basics import Floats, floats
from simulations.engine.fund.histories import ERROR_STEPS
from simulations.engine.fund.losses import Losses

# Pairs of the loss from which a multiple holds, as a share of the annual expected loss, and that multiple.
Bands = Sequence[Sequence[float]]
MULTIPLES: Bands = ((0.0, 1.5), (0.5, 1.8), (1.0, 2.0), (1.5, 2.5), (4.0, 3.0), (10.0, 4.0))
# Premiums are worked out at this many even steps of the attachment point, and interpolated between them.
PRICE_STEPS = 8192


@dataclass(frozen=True)
class Strategy:
    """Amounts are money and rates are fractions. The defaults are those of Clarke and Mahul's Appendix 2."""

    reserves: float
    allocation: float
    buffer: float
    minimum_attachment: float
    exhaustion: float
    credit: float = 0.0
    front_fee: float = 0.005
    renewal_fee: float = 0.0025
    renewal_years: int = 3
    drawdown_years: int | None = None
    credit_rate: float = 0.044
    grace_years: int = 5
    maturity_years: int = 30
    reinsured: float = 1.0
    price: float = 1.0
    within_year_return: float = 0.0
    carry_return: float = 0.03
    crunch_rate: float = 0.08
    # The allocation grows by `response` of what net reserves lack of the target, which is the first reserves if None.
    response: float = 0.0
    target_reserves: float | None = None
    minimum_allocation: float = 0.0
    maximum_allocation: float | None = None
    # Parametric cover pays what an index exceeds the trigger by, up to the limit. The index is the loss times an
    # error with a mean of 1 and a deviation of `basis_risk`.
    parametric_limit: float = 0.0
    parametric_trigger: float = 0.0
    parametric_multiple: float = 2.0
    basis_risk: float = 0.3


def reinsurance_premium(losses: Losses, bands: Bands, attachments: object, exhaustion: float) -> Floats:
    """The integral of multiple(x) P(loss > x) from each attachment point to the exhaustion point."""
    starts = [share * losses.mean for share, _ in bands]
    premium = np.zeros_like(floats(attachments))
    for start, end, (_, multiple) in zip(starts, [*starts[1:], inf], bands, strict=True):
        top = min(end, exhaustion)
        premium += multiple * (
            losses.excess(np.minimum(np.maximum(floats(attachments), start), top)) - losses.excess(top)
        )
    return premium


def index_errors(basis_risk: float) -> Floats:
    """Equally likely lognormal factors whose mean is 1."""
    normal = ndtri((np.arange(ERROR_STEPS) + 0.5) / ERROR_STEPS)
    factors: Floats = np.exp(sqrt(log1p(basis_risk**2)) * normal / normal.std())
    return factors / factors.mean()


class Parametric(NamedTuple):
    """A year's figures. `missed` is the chance of no payout, given a loss above the trigger."""

    expected_payout: float
    payout_chance: float
    missed: float


def parametric_cover(losses: Losses, strategy: Strategy) -> Parametric:
    errors, trigger = index_errors(strategy.basis_risk), strategy.parametric_trigger
    payouts = errors * (losses.excess(trigger / errors) - losses.excess((trigger + strategy.parametric_limit) / errors))
    paid, deserved = losses.chance_above(trigger / errors), float(losses.chance_above(trigger))
    missed = float(np.maximum(deserved - paid, 0.0).mean()) / deserved if deserved else 0.0
    return Parametric(float(payouts.mean()), float(paid.mean()), missed)


class Terms(NamedTuple):
    """A strategy as the compiled loop takes it: nothing but floats."""

    reserves: float
    allocation: float
    response: float
    target: float
    least_allocation: float
    most_allocation: float
    credit: float
    credit_rate: float
    buffer: float
    least_attachment: float
    exhaustion: float
    steps_per_unit: float
    reinsured: float
    trigger: float
    limit: float
    parametric_premium: float
    within_year_return: float
    carry_return: float
    crunch_rate: float
    # A shortfall smaller than this is rounding, and no crunch.
    negligible: float


class Priced(NamedTuple):
    """`calendar` has for each year the fixed fee, the fee on undrawn credit, and 1 if the line is open."""

    strategy: Strategy
    terms: Terms
    premiums: Floats
    errors: Floats
    calendar: Floats


def _calendar(strategy: Strategy, years: int) -> Floats:
    calendar = np.zeros((years, 3))
    calendar[0, 0] = strategy.front_fee * strategy.credit
    calendar[strategy.renewal_years :: strategy.renewal_years, 1] = strategy.renewal_fee
    calendar[: strategy.drawdown_years, 2] = 1.0
    return calendar


class Market:
    """Prices strategies for one distribution of losses."""

    def __init__(self, losses: Losses, bands: Bands = MULTIPLES) -> None:
        self.losses, self.bands = losses, bands
        self._premiums = lru_cache(maxsize=4)(self._premiums_between)

    def _premiums_between(self, least: float, exhaustion: float) -> Floats:
        attachments = np.linspace(least, exhaustion, PRICE_STEPS + 1)
        # One more, so that the exhaustion point too has a step after it.
        return np.append(reinsurance_premium(self.losses, self.bands, attachments, exhaustion), 0.0)

    def price(self, strategy: Strategy, years: int) -> Priced:
        s = strategy
        least = min(s.minimum_attachment, s.exhaustion)
        payout = parametric_cover(self.losses, s).expected_payout if s.parametric_limit else 0.0
        terms = Terms(
            reserves=s.reserves,
            allocation=s.allocation,
            response=s.response,
            target=s.reserves if s.target_reserves is None else s.target_reserves,
            least_allocation=s.minimum_allocation,
            most_allocation=inf if s.maximum_allocation is None else s.maximum_allocation,
            credit=s.credit,
            credit_rate=s.credit_rate,
            buffer=s.buffer,
            least_attachment=least,
            exhaustion=s.exhaustion,
            steps_per_unit=PRICE_STEPS / (s.exhaustion - least) if s.exhaustion > least * (1 + 1e-9) else 0.0,
            reinsured=s.reinsured,
            trigger=s.parametric_trigger,
            limit=s.parametric_limit,
            parametric_premium=s.parametric_multiple * payout,
            within_year_return=s.within_year_return,
            carry_return=s.carry_return,
            crunch_rate=s.crunch_rate,
            negligible=1e-10 * self.losses.mean,
        )
        premiums = self._premiums(least, s.exhaustion) * (s.reinsured * s.price)
        return Priced(s, Terms(*map(float, terms)), premiums, index_errors(s.basis_risk), _calendar(s, years))
