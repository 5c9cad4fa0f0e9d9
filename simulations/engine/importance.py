"""Aiming the scenarios at the tail: how far to shift the factors, and how many scenarios a precision needs.

The shift is found by the cross-entropy method: each pilot moves the sources to their mean in its worst scenarios.
"""

from dataclasses import replace
from math import ceil, log, sqrt

import numpy as np

from simulations.engine.basics import Assumptions, Floats
from simulations.engine.draws import TILE
from simulations.engine.economy import CYCLE, SCALE, Mix
from simulations.engine.scenarios import Scenarios
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import Level

_PILOTS = 3
# The pilots' scenarios are numbered far beyond any run's, so that the shift is independent of the run's draws.
_FIRST_PILOT = 2**31
_FIRST_GUESS = {SCALE: -1.0, CYCLE: -2.0}
# The worst scenarios are at least so many, and count for at least so many of equal weight.
_FEWEST, _FEWEST_EFFECTIVE = 100, 25


def _worst(losses: Floats, weights: Floats, confidence: float) -> Floats:
    """The weights of the scenarios beyond value at risk, or of more if those are too few to learn from."""
    order = np.argsort(-losses, kind="stable")
    mass, squares = np.cumsum(weights[order]), np.cumsum(weights[order] ** 2)
    enough = (mass >= (1 - confidence) * mass[-1]) & (mass**2 >= _FEWEST_EFFECTIVE * squares)
    enough[:_FEWEST], enough[-1] = False, True
    worst: Floats = weights * (losses >= losses[order[enough.argmax()]]) * (losses > losses.min())
    return worst


def _improved(portfolio: Portfolio, shift: Mix, pilot: int) -> Mix:
    scenarios = Scenarios(replace(portfolio.assumptions, shift=shift), _FIRST_PILOT + pilot * TILE, TILE)
    weights = _worst(portfolio.leading_losses(scenarios), scenarios.weights, portfolio.assumptions.confidence)
    if not weights.any():
        return ()
    weights, sources = weights / weights.sum(), portfolio.sources()
    # A mean that noise could explain is left at nil, since each needless shift adds to the variance.
    noise = max(2.5, sqrt(2 * log(len(sources)))) * sqrt(np.sum(weights**2))
    means = ((source, float(np.sum(weights * scenarios.source(source)))) for source in sources)
    return tuple((source, round(mean, 2)) for source, mean in means if abs(mean) > noise)


def tuned(portfolio: Portfolio) -> Portfolio:
    """The portfolio with its shift. That follows the explicit positions, so a memorandum item cannot move it."""
    shift = tuple((source, guess) for source, guess in _FIRST_GUESS.items() if source in portfolio.sources())
    for pilot in range(_PILOTS):
        shift = _improved(portfolio, shift, pilot)
    return portfolio.resampled(replace(portfolio.assumptions, shift=shift))


def scenarios_wanted(assumptions: Assumptions, done: int, level: Level) -> int:
    """How many scenarios there should be in all. It is `done` once the precision is met, or can go no further."""
    if assumptions.precision is None or level.var_standard_error <= assumptions.precision * level.var:
        return done
    # A fifth to spare, since the standard error is itself an estimate.
    growth = 1.2 * (level.var_standard_error / (assumptions.precision * level.var)) ** 2 if level.var else 10
    return max(min(ceil(done * min(growth, 10) / 1000) * 1000, assumptions.most_scenarios), done)
