"""The factors that liabilities share, each as a sum of independent standard normal sources.

A source is named by a stable key, so that a new sector or risk factor leaves the draws of the others alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import fsum, sqrt
from typing import Any, Self

# The source that every sector shares, and the one behind Student's chi-square. Other keys are not negative.
CYCLE, SCALE = -1, -2
# Risk factors can raise the systematic share of a latent variable's variance no higher than this.
MOST_SHARED = 0.9

# Sources and their coefficients, in the order of the sources.
Mix = tuple[tuple[int, float], ...]


def combined(terms: Iterable[tuple[Mix, float]]) -> Mix:
    """The sum of some mixes, each times its weight."""
    total: dict[int, float] = defaultdict(float)
    for mix, weight in terms:
        for source, coefficient in mix:
            total[source] += weight * coefficient
    return tuple(sorted(item for item in total.items() if item[1]))


def variance_of(mix: Mix) -> float:
    return fsum(coefficient**2 for _, coefficient in mix)


def standardised(mix: Mix) -> Mix:
    return combined([(mix, 1 / sqrt(variance_of(mix)))]) if mix else ()


def own_part(mix: Mix) -> float:
    """The weight of the idiosyncratic draw, which brings a latent variable's variance up to 1."""
    return sqrt(max(1 - variance_of(mix), 0.0))


@dataclass(frozen=True)
class Variable:
    """A named sector, or a market variable whose distance from its forecast is x(t) = (1 - reversion) x(t - 1) +
    volatility e(t). For an interest rate x is the rate's own distance, and for the others that of the logarithm.
    """

    key: int
    name: str
    kind: str
    volatility: float = 0.0
    reversion: float = 0.0


@dataclass(frozen=True)
class Economy:
    """`correlations` is a valid matrix over the credit cycle and then the variables."""

    variables: tuple[Variable, ...] = ()
    correlations: tuple[tuple[float, ...], ...] = ((1.0,),)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        variables = tuple(Variable(**variable) for variable in stored["variables"])
        return cls(variables, tuple(map(tuple, stored["correlations"])))

    @cached_property
    def by_key(self) -> dict[int, Variable]:
        return {variable.key: variable for variable in self.variables}

    @cached_property
    def _mixes(self) -> dict[int, Mix]:
        """The rows of the Cholesky factor, worked out here because a library's refuses a singular matrix."""
        keys = [CYCLE, *self.by_key]
        rows: list[list[float]] = []
        for wanted in self.correlations:
            row: list[float] = []
            for column, above in enumerate(rows):
                left = wanted[column] - fsum(a * b for a, b in zip(row, above, strict=False))
                row.append(left / above[column] if above[column] > 1e-6 else 0.0)
            rows.append([*row, sqrt(max(1 - fsum(a * a for a in row), 0.0))])
        return {key: standardised(tuple(zip(keys, row, strict=False))) for key, row in zip(keys, rows, strict=True)}

    def factor(self, key: int) -> Mix:
        """The credit cycle, a variable, or else a risk factor that follows nothing."""
        return self._mixes.get(key, ((key, 1.0),))

    def sector(self, key: int, correlation: float) -> Mix:
        """A sector that the model does not name has `correlation` with every other such sector."""
        if key in self.by_key:
            return self._mixes[key]
        return combined([(self.factor(CYCLE), sqrt(correlation)), (((key, 1.0),), sqrt(1 - correlation))])

    def shared(self, sector: Mix, rho: float, drivers: Iterable[Sequence[float]]) -> Mix:
        """The systematic part of a latent variable, which comes from a sector and from risk factors. Low is bad."""
        mix = combined([(sector, sqrt(rho)), *((self.factor(int(key)), loading) for key, loading in drivers)])
        variance, most = variance_of(mix), max(rho, MOST_SHARED)
        return combined([(mix, sqrt(most / variance))]) if variance > most * (1 + 1e-9) else mix
