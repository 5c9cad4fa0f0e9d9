"""Random numbers that depend only on the seed, whose they are, the scenario and their purpose.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel Random Numbers: As Easy as 1, 2, 3",
2011). Having no state, it gives the same scenario whatever the chunks, workers or order of rows, and adding a
liability leaves every other draw alone.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import sqrt
from typing import Any

import numpy as np
from numba import njit, uint64
from scipy.special import ndtri

from simulations.engine.basics import Assumptions, Floats, Integers


class Purpose(IntEnum):
    """The top four bits of a draw's purpose. The rest number the draws of that purpose."""

    ECONOMY = 0 << 28
    SECTOR = 1 << 28
    OWN_FORTUNE = 2 << 28
    DURATION = 3 << 28
    OUTCOME = 4 << 28
    PATH = 5 << 28
    CLAIM = 6 << 28


@dataclass(frozen=True)
class Keys:
    """The stable numbers of a liability, its beneficiary and that beneficiary's sector."""

    liability: int = 0
    beneficiary: int = 0
    sector: int = 0


@njit(cache=True, nogil=True, inline="always")
def philox(c0: int, c1: int, c2: int, c3: int, k0: int, k1: int) -> tuple[Any, Any, Any, Any]:
    """Four 32-bit words from a counter of four and a key of two, all held in 64 bits."""
    low, half = uint64(0xFFFFFFFF), uint64(32)
    a, b, c, d, k, m = uint64(c0), uint64(c1), uint64(c2), uint64(c3), uint64(k0), uint64(k1)
    for _ in range(10):
        first, second = uint64(0xD2511F53) * (a & low), uint64(0xCD9E8D57) * (c & low)
        a, b, c, d = (second >> half) ^ b ^ k, second & low, (first >> half) ^ d ^ m, first & low
        k, m = (k + uint64(0x9E3779B9)) & low, (m + uint64(0xBB67AE85)) & low
    return a, b, c, d


@njit(cache=True, nogil=True)
def _uniforms(seed: int, key: int, purpose: int, scenarios: Integers) -> Floats:
    result = np.empty(len(scenarios))
    for index in range(len(scenarios)):
        a, b, _, _ = philox(scenarios[index], purpose, key & 0xFFFFFFFF, key >> 32, seed & 0xFFFFFFFF, seed >> 32)
        # 52 bits, centred in their step, so that neither 0 nor 1 can come up.
        result[index] = (np.int64((a << uint64(20)) | (b >> uint64(12))) + 0.5) / 2.0**52
    return result


class Draws:
    """The random numbers of some scenarios, given by their numbers."""

    def __init__(self, assumptions: Assumptions, scenarios: Integers) -> None:
        self.assumptions = assumptions
        self.scenarios = scenarios
        self._factors: dict[int, Floats] = {}
        self._latent: tuple[int, Floats] | None = None
        self._economy = self.normal(0, Purpose.ECONOMY)

    def uniform(self, key: int, purpose: int, where: Integers | None = None) -> Floats:
        scenarios = self.scenarios if where is None else self.scenarios[where]
        draws: Floats = _uniforms(self.assumptions.seed, key, int(purpose), scenarios)
        return draws

    def normal(self, key: int, purpose: int) -> Floats:
        draws: Floats = ndtri(self.uniform(key, purpose))
        return draws

    def factor(self, sector: int) -> Floats:
        """A sector's standard normal factor; low is bad."""
        if sector not in self._factors:
            if len(self._factors) >= 200:
                self._factors.clear()
            shared = self.assumptions.sector_correlation
            own = self.normal(sector, Purpose.SECTOR)
            self._factors[sector] = sqrt(shared) * self._economy + sqrt(1 - shared) * own
        return self._factors[sector]

    def latent(self, keys: Keys) -> Floats:
        """A beneficiary's standard normal fortune, which all its liabilities share; low is bad."""
        if self._latent is None or self._latent[0] != keys.beneficiary:
            rho, own = self.assumptions.rho, self.normal(keys.beneficiary, Purpose.OWN_FORTUNE)
            self._latent = keys.beneficiary, sqrt(rho) * self.factor(keys.sector) + sqrt(1 - rho) * own
        return self._latent[1]
