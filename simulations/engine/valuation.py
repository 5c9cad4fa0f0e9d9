"""Putting a run together. A first pass over the scenarios finds the tail, and a second each liability's part in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import sqrt
from typing import NamedTuple, TypedDict

import numpy as np

from simulations.engine import frameworks, importance, statistics, tally
from simulations.engine.basics import Assumptions, Floats
from simulations.engine.costs.credit import Credit
from simulations.engine.frameworks import Valuation
from simulations.engine.position import Position
from simulations.engine.simulation import Chunk, Portfolio, Sampled
from simulations.engine.statistics import Level, Sample
from simulations.engine.tally import Focus

# The marked scenarios are so many times rarer than value at risk.
RARITIES = (1, 2, 5, 10, 50)
_TALLIED_AT_ONCE = 2000


class _Marked(TypedDict):
    """One of the worst scenarios: its number, its loss, and the probability of a loss at least as large."""

    scenario: int
    loss: float
    chance: float


@dataclass(frozen=True)
class Summary:
    """The portfolio's distribution, in the reporting currency."""

    levels: list[Level]
    var: float
    var_standard_error: float
    expected_shortfall: float
    expected_shortfall_standard_error: float
    # Of the explicit liabilities alone, which are what is booked.
    explicit_var: float
    simulated_mean: float
    mean_standard_error: float
    histogram: dict[str, list[float]]
    marked: list[_Marked]


class Share(NamedTuple):
    """One position's simulated figures, in the reporting currency."""

    mean: float
    # Its parts of the two expected shortfalls, by which value at risk is shared out.
    contribution: float
    explicit_contribution: float
    stand_alone_var: float
    stand_alone_shortfall: float
    marked: list[float]


@dataclass(frozen=True)
class Result(Summary):
    """`rows` and `shares` follow the order of the positions."""

    rows: list[Valuation]
    shares: list[Share]

    @property
    def contributions(self) -> list[float]:
        return [share.contribution for share in self.shares]

    @property
    def explicit_contributions(self) -> list[float]:
        return [share.explicit_contribution for share in self.shares]


def _marked(sample: Sample, confidence: float) -> list[_Marked]:
    losses = dict.fromkeys(sample.quantile(round(1 - (1 - confidence) / rarity, 14)) for rarity in RARITIES)
    return [
        {
            "scenario": int(np.argmax(sample.losses == loss)),
            "loss": loss,
            "chance": float(sample.weights[sample.losses >= loss].sum() / sample.total),
        }
        for loss in losses
        if loss > 0
    ]


def summarise(chunk: Chunk, confidence: float) -> tuple[Summary, Focus]:
    """From all the scenarios: the distribution, and what the second pass must look for."""
    sample = Sample(chunk.losses, chunk.weights)
    same = np.array_equal(chunk.losses, chunk.explicit_losses)
    explicit = sample if same else Sample(chunk.explicit_losses, chunk.weights)
    levels, (mean, error) = sample.levels(confidence), statistics.mean_of(chunk.losses, chunk.weights)
    tail, marked = next(level for level in levels if level.confidence == confidence), _marked(sample, confidence)
    marks = np.full(len(chunk.losses), -1, np.int8)
    marks[[found["scenario"] for found in marked]] = np.arange(len(marked))
    weights = chunk.weights / sample.total, sample.tail_weights(confidence), explicit.tail_weights(confidence)
    histogram = statistics.histogram(chunk.losses, max(tail.expected_shortfall, mean) * 1.08, weights=chunk.weights)
    summary = Summary(levels, *tail[1:], explicit.quantile(confidence), mean, error, histogram, marked)
    return summary, Focus(np.stack(weights, axis=1), marks)


def _shares(portfolio: Portfolio, first: int, count: int, focus: Focus) -> Iterator[tuple[Sampled | None, Share]]:
    for start in range(first, min(first + count, len(portfolio.positions)), _TALLIED_AT_ONCE):
        tallies = portfolio.tally(start, min(_TALLIED_AT_ONCE, first + count - start), focus)
        alone = (figures.tolist() for figures in tallies.stand_alone(portfolio.assumptions.confidence))
        for number, (sums, var, shortfall) in enumerate(zip(tallies.sums.tolist(), *alone, strict=True), start):
            position, (mean, square, large, in_tail, in_explicit_tail) = portfolio.positions[number], sums[:5]
            # Bins can only lower a shortfall, and no contribution can exceed the true one.
            own = mean, in_tail, 0.0 if position.implicit else in_explicit_tail, var, max(shortfall, in_tail)
            marked = [cost * position.rate for cost in sums[tally.FIRST_MARKED :]]
            sampled = Sampled(mean, sqrt(max(square - mean**2, 0.0)), max(1 - large, 0.0)) if position.parts else None
            yield sampled, Share._make([*(figure * position.rate for figure in own), marked])


def _over_whole_lives(portfolio: Portfolio, first: int, count: int, focus: Focus) -> dict[int, Sampled | None]:
    """A horizon must not touch framework 3, so the positions whose spread may have no closed form are drawn without."""
    if portfolio.assumptions.horizon is None:
        return {}
    numbered = enumerate(portfolio.positions[first : first + count], first)
    wanted = {n: p for n, p in numbered if len(p.parts) > 1 or not all(isinstance(part, Credit) for part in p.parts)}
    whole = Portfolio(list(wanted.values()), replace(portfolio.assumptions, horizon=None))
    return {n: sampled for n, (sampled, _share) in zip(wanted, _shares(whole, 0, len(wanted), focus), strict=True)}


def rows_of(portfolio: Portfolio, first: int, count: int, focus: Focus) -> Iterator[tuple[Valuation, Share]]:
    """The second pass, for `count` positions from number `first`."""
    whole_lives = _over_whole_lives(portfolio, first, count, focus)
    for number, (sampled, share) in enumerate(_shares(portfolio, first, count, focus), first):
        if sampled and (whole := whole_lives.get(number)):
            sampled = whole._replace(mean=sampled.mean)
        yield frameworks.value(portfolio.positions[number], portfolio.assumptions, sampled), share


def merge(portfolio: Portfolio, chunks: Sequence[Chunk]) -> Result:
    """`chunks` hold all the scenarios, in order."""
    whole, assumptions = Chunk.joined(chunks), portfolio.assumptions
    if len(whole.losses) != assumptions.scenarios:
        raise ValueError(f"The chunks hold {len(whole.losses)} scenarios, not {assumptions.scenarios}.")
    summary, focus = summarise(whole, assumptions.confidence)
    rows = list(rows_of(portfolio, 0, len(portfolio.positions), focus))
    return Result(**vars(summary), rows=[row for row, _ in rows], shares=[share for _, share in rows])


def first_pass(portfolio: Portfolio) -> tuple[Portfolio, Chunk]:
    """The pilot, and as many scenarios as are asked for or needed. The portfolio comes back with both settled."""
    portfolio = importance.tuned(portfolio)
    assumptions = portfolio.assumptions
    whole = portfolio.simulate(0, assumptions.scenarios)
    while (done := len(whole.losses)) < (wanted := scenarios_wanted(assumptions, whole.losses, whole.weights)):
        whole = Chunk.joined([whole, portfolio.simulate(done, wanted - done)])
    return portfolio.resampled(replace(assumptions, scenarios=done)), whole


def scenarios_wanted(assumptions: Assumptions, losses: Floats, weights: Floats) -> int:
    if assumptions.precision is None:
        return len(losses)
    return importance.scenarios_wanted(assumptions, len(losses), Sample(losses, weights).level(assumptions.confidence))


def shares(positions: Sequence[Position], assumptions: Assumptions, explicit_only: bool) -> tuple[float, list[float]]:
    """Value at risk and each position's contribution, as `merge` gives them but with nothing else."""
    kept = [replace(p, parts=()) if explicit_only and p.implicit else p for p in positions]
    portfolio = Portfolio(kept, assumptions)
    summary, focus = summarise(portfolio.simulate(0, assumptions.scenarios, yearly=0), assumptions.confidence)
    return summary.var, [share.contribution for _, share in _shares(portfolio, 0, len(kept), focus)]
