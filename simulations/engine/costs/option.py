"""Guarantees that pay the distance of a lognormal quantity from a strike: revenue floors and exchange rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio, within_lifetime_cap
from simulations.engine.costs._crossing import ever_beyond
from simulations.engine.costs.base import CostModel, Profile
from simulations.engine.draws import Purpose
from simulations.engine.scenarios import Fortune

_TINY = 1e-300
_PATHS_LOG2 = 16


@dataclass(frozen=True, kw_only=True)
class Option(CostModel):
    """Each year pays `units` times the shortfall below (a put) or the excess above (a call) the strike.

    The quantity follows one Brownian path, has the mean `forward`, and is observed `times` years on.
    """

    code = "option"
    likelihood_fields, severity_fields = ("volatility",), ()
    on_dates = True
    put: bool
    forward: Sequence[float]
    strike: Sequence[float]
    units: Sequence[float]
    times: Sequence[float]
    volatility: float
    # What each year could cost at worst, before any cap.
    exposure: Sequence[float]
    annual_cap: float | None = None
    lifetime_cap: float | None = None
    # For an exchange rate: 1 if it rises with foreign currencies, -1 if it falls, 0 if both sides move.
    fx_power: int = 0
    # Guarantees on the same exchange rate share one path. Otherwise the path is the liability's own.
    path_key: int | None = None
    # The keys of the currency that is priced and of the one it is priced in, should the market model have them.
    pair: Sequence[int] = ()

    @property
    def years(self) -> int:
        return len(self.forward)

    @property
    def _year_cap(self) -> float:
        return min((cap for cap in (self.annual_cap, self.lifetime_cap) if cap is not None), default=np.inf)

    def _forward(self, stress: Stress) -> Floats:
        shock = 1 - stress.revenue_cut if self.put else (1 + stress.fx_rise) ** self.fx_power
        return floats(self.forward) * shock

    def _beyond(self, forward: Floats, payment: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The chance that the uncapped payment exceeds a level, and the first two moments of that excess."""
        side, units = (-1.0 if self.put else 1.0), floats(self.units)
        level = floats(self.strike) + side * ratio(payment + np.zeros(self.years), units)
        spread = np.maximum(self.volatility * np.sqrt(floats(self.times)), 1e-12)
        d2 = (np.log(np.maximum(forward, _TINY)) - np.log(np.maximum(level, _TINY))) / spread - spread / 2
        chance = ndtr(side * d2) * (units > 0) * (level > 0)
        first = forward * ndtr(side * (d2 + spread)) * (level > 0)
        second = forward**2 * np.exp(spread**2) * ndtr(side * (d2 + 2 * spread)) * (level > 0)
        excess = np.maximum(side * (first - level * chance), 0.0) * units
        return chance, excess, np.maximum(second - 2 * level * first + level**2 * chance, 0.0) * units**2

    def profile(self, stress: Stress) -> Profile:
        forward, cap = self._forward(stress), self._year_cap
        exposure = np.minimum(floats(self.exposure), cap)
        chance, mean, square = self._beyond(forward, 0.0)
        if np.isfinite(cap):
            _, over, over_square = self._beyond(forward, cap)
            mean, square = np.maximum(mean - over, 0.0), square - over_square - 2 * cap * over
        most = min(float(exposure.sum()), np.inf if self.lifetime_cap is None else self.lifetime_cap)
        # With no volatility, a forecast on the strike pays nothing, though rounding puts half of it beyond.
        chance = np.where(mean > 1e-11 * exposure * chance, chance, 0.0)
        profile = Profile(
            exposure=exposure,
            chance=chance,
            loss=ratio(mean, chance),
            weight=curves.cumulative(chance),
            variance=np.maximum(square - mean**2, 0.0),
            small=1 - self._beyond(forward, exposure / 2)[0],
            maximum_exposure=most,
            maximum_loss=most,
        )
        return self._under_lifetime_cap(profile, forward) if most < exposure.sum() else profile

    def _payments(self, forward: Floats, shocks: Floats) -> Floats:
        """Paths by years, within the yearly cap."""
        times = floats(self.times)
        walk = np.cumsum(shocks * np.sqrt(np.diff(times, prepend=0.0)), axis=1)
        level = forward * np.exp(self.volatility * walk - self.volatility**2 * times / 2)
        distance = (floats(self.strike) - level) * (1 if self.put else -1)
        return np.minimum(np.maximum(distance, 0.0) * floats(self.units), self._year_cap)

    def _under_lifetime_cap(self, free: Profile, forward: Floats) -> Profile:
        """A lifetime cap has no closed form. Fixed Sobol paths give the share of each figure that it leaves."""
        from scipy.stats import qmc  # Slow to import, and seldom needed.

        points = qmc.Sobol(self.years, scramble=False).random_base2(_PATHS_LOG2)
        before = self._payments(forward, ndtri(points + 2.0 ** -(_PATHS_LOG2 + 1)))
        after = within_lifetime_cap(before, self.lifetime_cap)

        def left(capped: Floats, uncapped: Floats) -> Floats:
            return ratio(capped.sum(axis=0), uncapped.sum(axis=0), 1.0)

        mean = free.mean * left(after, before)
        chance = free.chance * left(floats(after > 0), floats(before > 0))
        square = (free.variance + free.mean**2) * left(after**2, before**2)
        large = (1 - free.small) * left(floats(after > free.exposure / 2), floats(before > free.exposure / 2))
        return replace(
            free,
            chance=chance,
            loss=ratio(mean, chance),
            weight=curves.cumulative(chance),
            variance=np.maximum(square - mean**2, 0.0),
            small=1 - large,
        )

    def chance_of_paying(self) -> float:
        return ever_beyond(self.profile(NORMAL).chance, floats(self.times))

    def under(self, stress: Stress) -> Self:
        return replace(self, forward=self._forward(stress).tolist())

    def within(self, years: int) -> Self:
        return replace(self, units=[*self.units[:years], *[0.0] * (self.years - years)])

    def payments(self, fortune: Fortune) -> Floats:
        if self.path_key is None:
            shocks = fortune.yearly(Purpose.PATH, self.years)
        else:
            shocks = fortune.scenarios.exchange_shocks(self.pair, self.path_key, self.years)
        return within_lifetime_cap(self._payments(self._forward(NORMAL), shocks.T), self.lifetime_cap).T
