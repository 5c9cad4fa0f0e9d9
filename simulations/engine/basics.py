"""The assumptions of a valuation, and the array types and helpers that the whole engine uses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simulations.engine.economy import Economy, Mix

Floats = NDArray[Any]  # Always float64; the stubs lose track of that in arithmetic.
Integers = NDArray[np.int64]
Singles = NDArray[np.float32]
# Random words, and indexes that compiled code need not test for a sign.
Unsigned = NDArray[np.uint32]


@dataclass(frozen=True)
class Stress:
    """Framework 2's stressed conditions, as fractions. The defaults are normal conditions."""

    pd_multiplier: float = 1.0
    lgd_add: float = 0.0
    fx_rise: float = 0.0
    revenue_cut: float = 0.0

    def scaled(self, conditional: Floats) -> Floats:
        return np.minimum(conditional * self.pd_multiplier, 1.0)

    def lgd(self, normal: float) -> float:
        return min(max(normal + self.lgd_add, 0.0), 1.0)


NORMAL = Stress()


@dataclass(frozen=True)
class Assumptions:
    stress: Stress = NORMAL
    unexpected_loss: bool = False
    alpha: float = 1.0
    reverse_test: bool = False
    test_by_year: bool = False
    include_undrawn: bool = False
    confidence: float = 0.9995
    scenarios: int = 100_000
    seed: int = 1
    rho: float = 0.2
    sector_correlation: float = 0.5
    # Student-t dependence between defaults, or with None Gaussian.
    degrees_of_freedom: float | None = None
    # The standard deviation of loss given default as a share of the most it could be, and the share of the
    # variance behind it that comes from the credit cycle.
    lgd_spread: float = 0.0
    lgd_correlation: float = 0.0
    economy: Economy = Economy()  # noqa: RUF009 - frozen
    # Whether exchange rates and floating rates move what is paid.
    market_links: bool = True
    # The wanted standard error of value at risk, as a share of it, and the most scenarios to spend on that.
    precision: float | None = None
    most_scenarios: int = 5_000_000
    # How far importance sampling moves each source's mean. A pilot run finds it.
    shift: Mix = ()
    # The tail counts only the events that begin within so many years, or with None all of them.
    horizon: int | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values = {**stored, "stress": Stress(**stored["stress"]), "shift": tuple(map(tuple, stored.get("shift", ())))}
        if "economy" in stored:
            values["economy"] = Economy.from_json(stored["economy"])
        return cls(**values)


def floats(values: object) -> Floats:
    return np.asarray(values, dtype=np.float64)


def ratio(top: Floats, bottom: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where the bottom is nil."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), otherwise)


def within_lifetime_cap(payments: Floats, cap: float | None) -> Floats:
    """Payments along the last axis, each cut to what the earlier ones have left of a cap."""
    if cap is None:
        return payments
    return np.diff(np.minimum(np.cumsum(payments, axis=-1), cap), axis=-1, prepend=0.0)
