"""What the accounting standards ask of a sealed position. Amounts are in the liability's own currency."""

from dataclasses import replace
from itertools import pairwise
from math import fsum, sqrt

import numpy as np
from scipy.special import ndtri

from simulations.engine.basics import NORMAL, Floats, floats
from simulations.engine.costs import Claims, CostModel, Option
from simulations.engine.costs.credit import Credit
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
    if isinstance(part, Claims) and all(source.get("default") for source in part.sources):
        return float(chances.sum())
    return 1 - float(np.prod(1 - chances))


def chance_of_outflow(position: Position, *, small_arrears: bool = False) -> float | None:
    """Of any payment over its life. Its parts follow one beneficiary, so the likeliest decides.

    `small_arrears` are sure to be paid, but do not make the rest of the obligation probable.
    """
    parts = [part for part in position.parts if not (small_arrears and part.certain)] or position.parts
    return min(max(map(_chance_of_paying, parts)), 1.0) if parts else None


def twelve_months(position: Position) -> Position:
    """With only the defaults that begin in the next twelve months, and all that those go on to cost."""
    return replace(position, parts=[part.within(1) if isinstance(part, Credit) else part for part in position.parts])


def expected_payments(position: Position) -> list[Floats]:
    """Undiscounted, for each part, at each of its payment times."""
    return [part.expected_payments() for part in position.parts]


def present_value(payments: list[Floats], position: Position) -> float:
    """Of `expected_payments`, on the position's discount curve. Other amounts are taken at the ends of years."""
    factors = {number: part.payment_discount(position.spot) for number, part in enumerate(position.parts)}
    return fsum(
        fsum(part * (factors[number] if len(factors.get(number, ())) == len(part) else position.discount(len(part))))
        for number, part in enumerate(payments)
    )


def mean_discount(position: Position) -> float | None:
    """The present value of one unit of its expected payments."""
    payments = expected_payments(position)
    total = fsum(map(fsum, payments))
    return present_value(payments, position) / total if total else None


def maximum_loss(position: Position) -> float:
    return fsum(part.profile(NORMAL).maximum_loss for part in position.parts)
