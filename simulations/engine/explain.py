"""What lies behind the tail: the factors in its scenarios, and what moves it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import fsum
from typing import NamedTuple

import numpy as np

from simulations.engine.basics import Assumptions, Floats, Stress, floats
from simulations.engine.draws import TILE
from simulations.engine.economy import Mix
from simulations.engine.position import Position
from simulations.engine.scenarios import Scenarios
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import Sample, mean_of

# The year in which a market variable's level is told.
YEAR_TOLD = 3
_BLOCK = 8 * TILE


def factors_in_tail(
    assumptions: Assumptions, factors: Mapping[int, Mix], weights: Floats
) -> dict[int, tuple[float, float | None]]:
    """By key: a factor's mean in standard deviations and, for a market variable, its distance from its forecast."""
    moving = [v for v in assumptions.economy.variables if v.key in factors and v.kind != "sector"]
    sources = dict.fromkeys((source for mix in factors.values() for source, _ in mix), 0.0)
    levels = {variable.key: -float(variable.kind != "interest_rate") for variable in moving}
    for first in range(0, len(weights), _BLOCK):
        part = weights[first : first + _BLOCK]
        block = Scenarios(assumptions, first, -(-len(part) // TILE) * TILE)
        for source in sources:
            sources[source] += float(np.sum(block.source(source)[: len(part)] * part))
        for variable in moving:
            levels[variable.key] += float(np.sum(block.path(variable, YEAR_TOLD)[-1, : len(part)] * part))
    return {key: (fsum(sources[s] * weight for s, weight in mix), levels.get(key)) for key, mix in factors.items()}


class Figures(NamedTuple):
    simulated_mean: float
    var: float
    expected_shortfall: float

    @classmethod
    def of(cls, losses: Floats, weights: Floats, confidence: float) -> "Figures":
        sample = Sample(losses, weights)
        shortfall = float(np.sum(losses * sample.tail_weights(confidence)))
        return cls(mean_of(losses, weights)[0], sample.quantile(confidence), shortfall)


def _influences(losses: Floats, weights: Floats, confidence: float) -> Floats:
    """For the mean, value at risk and shortfall: values whose weighted mean errs just as that figure does."""
    level = Sample(losses, weights).level(confidence)
    beyond = floats(losses > level.var)
    error = mean_of(beyond, weights)[1]
    # How far value at risk moves with the chance of exceeding it.
    slope = level.var_standard_error / error if error else 0.0
    return np.stack([losses, slope * beyond, (losses - level.var) * beyond / (1 - confidence)])


def errors_of_change(before: Floats, after: Floats, weights: Floats, confidence: float) -> Figures:
    """Standard errors of the differences between two sets of losses in the same scenarios."""
    differences = _influences(after, weights, confidence) - _influences(before, weights, confidence)
    return Figures._make(mean_of(difference, weights)[1] for difference in differences)


Case = tuple[Sequence[Position], Assumptions]


def _stressed(positions: Sequence[Position], stress: Stress) -> list[Position]:
    return [
        replace(p, parts=[part.under(stress) for part in p.parts], rate=p.rate * (1 + stress.fx_rise * p.foreign))
        for p in positions
    ]


def _volatile(assumptions: Assumptions, factor: float) -> Assumptions:
    variables = tuple(replace(v, volatility=v.volatility * factor) for v in assumptions.economy.variables)
    return replace(assumptions, economy=replace(assumptions.economy, variables=variables))


def _within_one(value: float) -> float:
    return min(max(value, 0.0), 1.0)


# By name: the case with one input moved down (-1) or up (1).
VARIATIONS: dict[str, Callable[[Sequence[Position], Assumptions, int], Case]] = {
    "probabilities": lambda held, given, way: (_stressed(held, Stress(pd_multiplier=1 + 0.25 * way)), given),
    "lgd": lambda held, given, way: (_stressed(held, Stress(lgd_add=0.1 * way)), given),
    "exchange_rates": lambda held, given, way: (_stressed(held, Stress(fx_rise=0.2 * way)), given),
    "revenue": lambda held, given, way: (_stressed(held, Stress(revenue_cut=-0.1 * way)), given),
    "discount_rates": lambda held, given, way: (
        [replace(position, spot=[rate + 0.01 * way for rate in position.spot]) for position in held],
        given,
    ),
    "rho": lambda held, given, way: (held, replace(given, rho=_within_one(given.rho + 0.1 * way))),
    "sector_correlation": lambda held, given, way: (
        held,
        replace(given, sector_correlation=_within_one(given.sector_correlation + 0.25 * way)),
    ),
    "volatilities": lambda held, given, way: (held, _volatile(given, 1 + 0.25 * way)),
}


def sensitivities(portfolio: Portfolio) -> Iterator[tuple[str, int, Figures]]:
    """The portfolio as it is (a way of 0), then each variation each way, all on the same random numbers."""

    def figures(positions: Sequence[Position], assumptions: Assumptions) -> Figures:
        chunk = Portfolio(positions, assumptions).simulate(0, assumptions.scenarios, yearly=0)
        return Figures.of(chunk.losses, chunk.weights, assumptions.confidence)

    yield "", 0, figures(portfolio.positions, portfolio.assumptions)
    for name, vary in VARIATIONS.items():
        for way in (-1, 1):
            yield name, way, figures(*vary(portfolio.positions, portfolio.assumptions, way))
