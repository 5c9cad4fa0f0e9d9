"""What the accounting standards ask of a sealed position. Amounts are in the liability's own currency."""

from dataclasses import replace
from itertools import pairwise
from math import fsum, sqrt

import numpy as np
from scipy.special import ndtri

from simulations.engine.basics import NORMAL, Floats, floats, ratio
from simulations.engine.costs import Acceleration, CostModel, DebtService, Option
from simulations.engine.position import Position

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(240)
_REACH = 8.0


def _density(z: Floats) -> Floats:
    return floats(np.exp(-(z**2) / 2) / sqrt(2 * np.pi))


def _ever_beyond(chances: Floats, times: Floats) -> float:
    """The chance that one Brownian path is ever beyond a strike, from that chance at each of these times.

    The density of the paths that have not yet paid is carried from each time to the next by quadrature.
    """
    floors = np.clip(ndtri(np.clip(chances, 0.0, 1.0)), -_REACH, _REACH)
    grids = [(floor + (_NODES + 1) * (_REACH - floor) / 2, _WEIGHTS * (_REACH - floor) / 2) for floor in floors]
    mass = _density(grids[0][0]) * grids[0][1]
    for ((was, _), (now, widths)), (earlier, later) in zip(pairwise(grids), pairwise(times), strict=True):
        rho = sqrt(earlier / later)
        spread = sqrt(1 - rho**2)
        mass = _density((now[:, None] - rho * was) / spread) @ mass / spread * widths
    return max(1 - float(mass.sum()), float(chances.max()))


def _chance_of_paying(part: CostModel) -> float:
    if listed := part.distribution(np.ones(part.years)):
        return fsum(listed.probabilities[listed.values > 0])
    chances = part.profile(NORMAL).chance
    if isinstance(part, Option):
        return _ever_beyond(chances, floats(part.times))
    return 1 - float(np.prod(1 - chances))


def chance_of_outflow(position: Position) -> float | None:
    """Of any payment over its life. Its parts follow one beneficiary's fortune, so the likeliest decides."""
    return min(max(map(_chance_of_paying, position.parts)), 1.0) if position.parts else None


def _first_year_defaults(part: CostModel) -> CostModel:
    if isinstance(part, Acceleration):
        return replace(part, hazard=[part.hazard[0], *[0.0] * (part.years - 1)])
    if not isinstance(part, DebtService):
        return part
    if part.graded:
        return replace(part, chances=[part.chances[0], *[0.0] * (part.years - 1)])
    given = floats(part.chances)
    lasting = np.cumprod([1.0, *np.minimum(ratio(given[1:], given[:-1], 1.0), part.persistence)])
    return replace(part, chances=(given[0] * lasting).tolist())


def twelve_months(position: Position) -> Position:
    """With only the defaults that begin in the next twelve months, and all that those go on to cost."""
    return replace(position, parts=[_first_year_defaults(part) for part in position.parts])


def expected_payments(position: Position) -> list[Floats]:
    """By year and undiscounted, for each part."""
    return [part.profile(NORMAL).mean for part in position.parts]


def present_value(payments: list[Floats], position: Position) -> float:
    """On the position's discount curve."""
    return fsum(fsum(part * position.discount(len(part))) for part in payments)


def mean_discount(position: Position) -> float | None:
    """The present value of one unit of its expected payments."""
    payments = expected_payments(position)
    total = fsum(map(fsum, payments))
    return present_value(payments, position) / total if total else None


def maximum_loss(position: Position) -> float:
    return fsum(part.profile(NORMAL).maximum_loss for part in position.parts)
