"""How likely a company is to run out of cash, and the least shock that would make it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from simulations.engine.basics import Floats
from simulations.engine.company.cash_flow import DIRECT, INDEXED, Economy, Plan

CHUNK = 10_000
DRIVERS = (*INDEXED, *DIRECT)
# How far down and up a shock is looked for.
_REACH = {"policy_rate": (-1.0, 1.0), "collection": (-1.0,), "revenue": (-1.0,)}


class Noise(NamedTuple):
    """A driver's yearly deviation, and its correlation with a downturn that all drivers share."""

    volatility: float
    downturn: float


@dataclass(frozen=True)
class Distress:
    """By year: the chance of the first shortfall and of any, and the mean shortfall."""

    first: Floats
    any: Floats
    mean_shortfall: Floats


def _normals(seed: int, chunk: int, stream: int, shape: tuple[int, int]) -> Floats:
    """From the generator's raw bits, which NumPy keeps the same in every version."""
    bits = np.random.Philox(key=[seed, chunk * 64 + stream]).random_raw(shape[0] * shape[1])
    return ndtri(((bits >> np.uint64(12)) + 0.5) * 2.0**-52).reshape(shape)


def _walks(noise: Mapping[str, Noise], seed: int, chunk: int, shape: tuple[int, int]) -> dict[str, Floats]:
    """Each driver has a stream of its own, so that adding one leaves the others' draws alone."""
    shared, walks = _normals(seed, chunk, len(DRIVERS), shape), {}
    for driver, (volatility, downturn) in noise.items():
        if volatility:
            own = _normals(seed, chunk, DRIVERS.index(driver), shape)
            steps = volatility * (downturn * shared + sqrt(1 - downturn**2) * own)
            in_points = driver == "policy_rate"
            walks[driver] = (
                np.cumsum(steps, axis=1) if in_points else np.exp(np.cumsum(steps - volatility**2 / 2, axis=1))
            )
    return walks


def _moved(economy: Economy, driver: str, by: Floats | float) -> Floats:
    return economy[driver] + by if driver == "policy_rate" else economy[driver] * by


def simulate(
    plan: Plan,
    economies: list[Economy],
    noise: Mapping[str, Noise],
    paths: int,
    seed: int,
    most_collection: Floats | float = np.inf,
    tell: Callable[[float], None] = lambda part: None,
) -> list[Distress]:
    """Random walks around each economy, the same for all. `most_collection` is the multiple at which all is paid."""
    sums = np.zeros((len(economies), 3, plan.years))
    for chunk, start in enumerate(range(0, paths, CHUNK)):
        shape = (min(CHUNK, paths - start), plan.years)
        walks = _walks(noise, seed, chunk, shape)
        for total, economy in zip(sums, economies, strict=True):
            drawn = {**economy, **{driver: _moved(economy, driver, walk) for driver, walk in walks.items()}}
            drawn["collection"] = np.minimum(drawn["collection"], most_collection)
            shortfall = np.broadcast_to(plan.shortfall(plan.flows(drawn)), shape)
            short = shortfall > 0
            total += [(short & (np.cumsum(short, axis=1) == 1)).sum(axis=0), short.sum(axis=0), shortfall.sum(axis=0)]
        tell((start + shape[0]) / paths)
    return [Distress(*total / paths) for total in sums]


class Break(NamedTuple):
    """A lasting shock from year 1, as a share of the driver or in points of the policy rate, and the year it bites."""

    shock: float
    year: int


def breaking_point(plan: Plan, economy: Economy, driver: str) -> Break | None:
    """The least shock to one driver, up or down, at which the cash is all used. None if no shock in reach does it."""

    def cash(shock: float) -> Floats:
        moved = _moved(economy, driver, shock if driver == "policy_rate" else 1 + shock)
        return plan.unaided_cash(plan.flows({**economy, driver: moved}))

    if cash(0).min() <= 0:
        return Break(0.0, int(np.argmax(cash(0) <= 0)) + 1)
    ends = [end for end in _REACH.get(driver, (-1.0, 10.0)) if cash(end).min() < 0]
    shocks = [scipy.optimize.brentq(lambda shock: cash(shock).min(), 0, end, xtol=1e-10) for end in ends]
    least = min(shocks, key=abs, default=None)
    return None if least is None else Break(least, int(cash(least).argmin()) + 1)
