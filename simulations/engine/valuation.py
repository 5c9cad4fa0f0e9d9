"""Putting a run together: every liability's figures, and the tail of the portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum, sqrt

import numpy as np

from simulations.engine import frameworks, statistics
from simulations.engine.frameworks import Valuation
from simulations.engine.simulation import Chunk, Portfolio


@dataclass(frozen=True)
class Result:
    """In the reporting currency. `rows` and `contributions` follow the order of the positions."""

    rows: list[Valuation]
    # Each position's part of the expected shortfall, by which value at risk is shared out.
    contributions: list[float]
    var: float
    # The same two for the explicit liabilities alone, which are what is booked.
    explicit_contributions: list[float]
    explicit_var: float
    var_standard_error: float
    expected_shortfall: float
    simulated_mean: float
    mean_standard_error: float
    histogram: dict[str, list[float]]


def merge(portfolio: Portfolio, chunks: Sequence[Chunk]) -> Result:
    """`chunks` hold all the scenarios, in order."""
    assumptions = portfolio.assumptions
    losses = np.concatenate([chunk.losses for chunk in chunks])
    if len(losses) != assumptions.scenarios:
        raise ValueError(f"The chunks hold {len(losses)} scenarios, not {assumptions.scenarios}.")
    tallies = sum((chunk.tallies for chunk in chunks[1:]), chunks[0].tallies)
    tail, mean = statistics.tail_of(losses, assumptions.confidence), fsum(losses) / len(losses)
    explicit = statistics.tail_of(np.concatenate([chunk.explicit_losses for chunk in chunks]), assumptions.confidence)
    contributions = explicit_contributions = portfolio.contributions(tail.scenarios, tail.weights)
    if any(implicit := [position.implicit for position in portfolio.positions]):
        explicit_contributions = np.where(implicit, 0.0, portfolio.contributions(explicit.scenarios, explicit.weights))
    return Result(
        rows=[
            frameworks.value(position, assumptions, portfolio.sampled(index, tallies) if position.parts else None)
            for index, position in enumerate(portfolio.positions)
        ],
        contributions=contributions.tolist(),
        var=tail.var,
        explicit_contributions=explicit_contributions.tolist(),
        explicit_var=explicit.var,
        var_standard_error=tail.var_standard_error,
        expected_shortfall=tail.expected_shortfall,
        simulated_mean=mean,
        mean_standard_error=sqrt(fsum((losses - mean) ** 2) / (len(losses) - 1) / len(losses)),
        histogram=statistics.histogram(losses, max(tail.var, tail.expected_shortfall, mean) * 1.08),
    )
