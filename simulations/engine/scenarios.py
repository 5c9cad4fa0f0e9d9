"""A block of scenarios: its factors, its market paths, and the weight of each scenario."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import fsum

import numpy as np
from numba import njit
from scipy.special import chdtri, ndtr, stdtr

from simulations.engine.basics import Assumptions, Floats, floats
from simulations.engine.draws import Keys, Purpose, normals
from simulations.engine.economy import SCALE, Mix, Variable, combined, own_part, standardised, variance_of

# One scenario in four is left unshifted, which keeps the mean sound and no weight above 4.
UNSHIFTED_EVERY = 4
# A factor is the sum of its yearly shocks times 0.6, 0.6 x 0.8, 0.6 x 0.8 x 0.8..., whose squares add up to 1.
_FIRST_YEAR, _LATER = 0.6, 0.8
# Numbers kept for use again, before they are dropped and drawn afresh.
_KEPT = 20_000_000
_GRID = np.linspace(-12.0, 8.0, 4001)


@lru_cache(maxsize=8)
def _scales(degrees: float) -> Floats:
    """The square root of chi-square over its degrees of freedom, at each standard normal quantile of the grid."""
    return np.maximum(np.sqrt(chdtri(degrees, ndtr(-_GRID)) / degrees), 1e-9)


@njit(cache=True, nogil=True)
def _add(total: Floats, coefficient: float, values: Floats) -> None:
    """In place and in one pass, where NumPy would make a copy."""
    for n in range(len(total)):
        total[n] += coefficient * values[n]


@njit(cache=True, nogil=True)
def _spread_over_years(rest: Floats, shocks: Floats) -> None:
    """Turns fresh normals into the yearly shocks of the source `rest`, which is used up.

    Each year turns two independent normals into two others, so the years come out independent.
    """
    for year in range(len(shocks)):
        row = shocks[year]
        for n in range(len(rest)):
            row[n], rest[n] = _FIRST_YEAR * rest[n] + _LATER * row[n], _LATER * rest[n] - _FIRST_YEAR * row[n]


class Scenarios:
    """`count` scenarios from number `first`; both are whole tiles."""

    def __init__(self, assumptions: Assumptions, first: int, count: int) -> None:
        self.assumptions, self.first, self.count = assumptions, first, count
        self.economy, self._shift = assumptions.economy, dict(assumptions.shift)
        self._kept: dict[Hashable, Floats] = {}
        self._size = 0

    def normals(self, key: int, purpose: int, rows: int = 1) -> Floats:
        return normals(self.assumptions.seed, key, purpose, self.first, self.count, rows)

    def _rows(self, name: Hashable, rows: int, make: Callable[[], Floats]) -> Floats:
        """The first rows of something whose earlier rows do not depend on how many there are."""
        if name not in self._kept or len(self._kept[name]) < rows:
            made = make()
            if self._size > _KEPT:
                self._kept, self._size = {}, 0
            self._kept[name], self._size = made, self._size + made.size
        return self._kept[name][:rows]

    def source(self, key: int) -> Floats:
        def draw() -> Floats:
            drawn = self.normals(key, Purpose.SOURCE)
            shifted = drawn + self._shift.get(key, 0.0)
            shifted[:, ::UNSHIFTED_EVERY] = drawn[:, ::UNSHIFTED_EVERY]
            return shifted

        return floats(self._rows(("source", key), 1, draw)[0])

    @cached_property
    def weights(self) -> Floats:
        """Each scenario's true density over that of the mixture from which it was drawn."""
        if not self._shift:
            return np.ones(self.count)
        tilt = np.exp(np.minimum(self.factor(self.assumptions.shift) - variance_of(self.assumptions.shift) / 2, 600))
        return UNSHIFTED_EVERY / (1 + (UNSHIFTED_EVERY - 1) * tilt)

    def factor(self, mix: Mix) -> Floats:
        return sum((coefficient * self.source(key) for key, coefficient in mix), np.zeros(self.count))

    def scale(self) -> Floats:
        """What divides every latent variable to make it Student-t. It follows a source, so the shift tilts it too."""
        degrees = self.assumptions.degrees_of_freedom
        return np.ones(self.count) if degrees is None else np.interp(self.source(SCALE), _GRID, _scales(degrees))

    def _source_shocks(self, key: int, years: int) -> Floats:
        def draw() -> Floats:
            shocks = self.normals(key, Purpose.SOURCE + 1, years)
            _spread_over_years(self.source(key).copy(), shocks)
            return shocks

        return self._rows(("shocks", key), years, draw)

    def shocks(self, mix: Mix, years: int) -> Floats:
        """A factor's shocks, by year and scenario."""
        total = np.zeros(years * self.count)
        for key, coefficient in mix:
            _add(total, coefficient, self._source_shocks(key, years).ravel())
        return total.reshape(years, self.count)

    def path(self, variable: Variable, years: int) -> Floats:
        """By year and scenario: an interest rate less its forecast, or anything else over its forecast (mean 1)."""

        def walk() -> Floats:
            path, kept = self.shocks(self.economy.factor(variable.key), years), 1 - variable.reversion
            path *= variable.volatility
            for year in range(1, years):
                _add(path[year], kept, path[year - 1])
            if variable.kind == "interest_rate":
                return path
            path -= variable.volatility**2 / 2 * np.cumsum(kept ** (2.0 * np.arange(years)))[:, None]
            return np.exp(path, out=path)

        return self._rows(("path", variable.key), years, walk)

    def exchange_shocks(self, pair: Sequence[int], path_key: int, years: int) -> Floats:
        """The standard normal shocks of one currency in another: the market model's, or else a path of their own."""
        known = self.economy.by_key
        legs = [(known[key], sign) for key, sign in zip(pair, (1, -1), strict=False) if key in known]
        mix = combined((self.economy.factor(leg.key), sign * leg.volatility) for leg, sign in legs)
        if fsum(abs(coefficient) for _, coefficient in mix) < 1e-9:
            return self.normals(path_key, Purpose.PATH, years)
        return self.shocks(standardised(mix), years)


@dataclass(frozen=True)
class Fortune:
    """One liability's standard normal latent variables in a block of scenarios. Low is bad.

    Each is the systematic part `shared` plus an idiosyncratic draw, for the liability's lifetime or for each year.
    """

    scenarios: Scenarios
    keys: Keys
    shared: Mix

    def own(self, purpose: int, rows: int = 1) -> Floats:
        return self.scenarios.normals(self.keys.liability, purpose, rows)

    def lifetime(self, purpose: int) -> Floats:
        return floats(self.scenarios.factor(self.shared) + own_part(self.shared) * self.own(purpose)[0])

    def yearly(self, purpose: int, years: int) -> Floats:
        return self.scenarios.shocks(self.shared, years) + own_part(self.shared) * self.own(purpose, years)

    def beneficiary_rank(self, drivers: Sequence[Sequence[float]]) -> Floats:
        """The quantile of the latent variable by which the beneficiary's loans default, as the kernel draws it."""
        scenarios, assumptions = self.scenarios, self.scenarios.assumptions
        sector = scenarios.economy.sector(self.keys.sector, assumptions.sector_correlation)
        shared = scenarios.economy.shared(sector, assumptions.rho, drivers)
        own = scenarios.normals(self.keys.beneficiary, Purpose.OWN_FORTUNE)[0]
        latent = (scenarios.factor(shared) + own_part(shared) * own) / scenarios.scale()
        degrees = assumptions.degrees_of_freedom
        return floats(ndtr(latent) if degrees is None else stdtr(degrees, latent))

    def factor(self) -> Floats:
        """The systematic part, scaled to a standard normal. If there is none, it is the sector's factor."""
        sector = self.scenarios.economy.sector(self.keys.sector, self.scenarios.assumptions.sector_correlation)
        return self.scenarios.factor(standardised(self.shared) or sector)
