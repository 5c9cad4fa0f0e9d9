"""The probability that a Brownian path is beyond a strike on at least one of several dates."""

from functools import cache
from itertools import pairwise
from math import sqrt

import numpy as np
from scipy.special import ndtri

from simulations.engine.basics import Floats, floats

_REACH = 8.0


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Nodes and weights, which take too long to work out on import."""
    return np.polynomial.legendre.leggauss(240)


def _density(z: Floats) -> Floats:
    return floats(np.exp(-(z**2) / 2) / sqrt(2 * np.pi))


def ever_beyond(chances: Floats, times: Floats) -> float:
    """The probability that one Brownian path is ever beyond a strike, from that probability at each of these times.

    The density of the paths that have not yet paid is carried from each time to the next by quadrature.
    """
    floors = np.clip(ndtri(np.clip(chances, 0.0, 1.0)), -_REACH, _REACH)
    nodes, weights = _quadrature()
    grids = [(floor + (nodes + 1) * (_REACH - floor) / 2, weights * (_REACH - floor) / 2) for floor in floors]
    mass = _density(grids[0][0]) * grids[0][1]
    for ((was, _), (now, widths)), (earlier, later) in zip(pairwise(grids), pairwise(times), strict=True):
        rho = sqrt(earlier / later)
        spread = sqrt(1 - rho**2)
        mass = _density((now[:, None] - rho * was) / spread) @ mass / spread * widths
    return max(1 - float(mass.sum()), float(chances.max()))
