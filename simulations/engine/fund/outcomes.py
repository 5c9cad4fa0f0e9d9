"""What a strategy's histories come to, as plain data that JSON can carry."""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np

from simulations.engine.basics import Floats, floats
from simulations.engine.fund.projection import Projection, ledger
from simulations.engine.fund.strategy import Priced

Figures = dict[str, Any]
PERCENTILES = (1, 10, 50, 90, 99)
# The edges of a fan's bands, which hold the middle 10%, 20% and so on to 90%, and then 98%.
FAN = (1, *range(5, 100, 5), 99)
_BINS = 60


def quantiles(ordered: Floats, percents: Sequence[int]) -> Floats:
    """Along the last axis, which is sorted: the least values with at least so many percent at or below them."""
    count = ordered.shape[-1]
    return ordered[..., np.maximum((np.asarray(percents) * count + 99) // 100 - 1, 0)]


def chance_error(chance: float, count: int) -> float:
    return sqrt(chance * (1 - chance) / count)


def present_cost(priced: Priced, projection: Projection, discount: float) -> float:
    """What the government puts in, less what is left at the end: expected, and at present value."""
    allocations = projection.means["allocation"]
    factors = np.cumprod([1.0, *[1 / (1 + discount)] * len(allocations)])
    left = projection.means["net_reserves"][-1]
    return float(priced.terms.reserves + (allocations * factors[:-1]).sum() - left * factors[-1])


def headline(priced: Priced, projection: Projection, discount: float) -> Figures:
    crunch = float(projection.means["crunch"][-1])
    return {
        "crunch_probability": crunch,
        "crunch_standard_error": chance_error(crunch, projection.count),
        "drawdown_probability": float(projection.means["drawdown"][-1]),
        "cost": present_cost(priced, projection, discount),
    }


def distribution(values: Floats) -> Figures:
    """The mean, the percentiles from 1 to 99, and a histogram of all but the outer 0.2% at each end."""
    ordered, count = np.sort(values), len(values)
    low, high = ordered[count // 500], ordered[-1 - count // 500]
    edges = np.linspace(low, high, _BINS + 1) if high > low else floats([low - 0.5, high + 0.5])
    below = np.searchsorted(ordered, edges, side="right")
    below[0] = np.searchsorted(ordered, edges[0])
    return {
        "mean": float(values.mean()),
        "standard_error": float(values.std() / sqrt(count)),
        "percentiles": quantiles(ordered, range(1, 100)).tolist(),
        "edges": edges.tolist(),
        "shares": (np.diff(below) / count).tolist(),
    }


def benefit(final: Floats, other: Floats, negligible: float) -> Figures:
    """How much more one strategy ends with than another, within the same history."""
    gains = final - other
    return distribution(gains) | {
        "better": float((gains > negligible).mean()),
        "worse": float((gains < -negligible).mean()),
    }


def layers(priced: Priced, loss: float) -> Figures:
    """Who pays this loss if it comes in the first year. The parts add up to it."""
    (line,) = ledger(priced, [loss])
    parts, left = {}, loss
    for name, most in (
        ("reinsurance", line.recovered),
        ("parametric", line.payout),
        ("unfunded", max(-line.cash, 0.0)),
        ("credit", line.drawn),
    ):
        parts[name] = min(most, left)
        left -= parts[name]
    return {"loss": loss, "reserves": left, **parts}


def outcome(priced: Priced, projection: Projection, discount: float) -> Figures:
    final = distribution(projection.final)
    net, debt = np.sort(projection.paths, axis=-1)
    (first,) = ledger(priced, [0.0])
    return headline(priced, projection, discount) | {
        "final": final,
        "by_year": {name: means.tolist() for name, means in projection.means.items()},
        "fan": quantiles(net, FAN).T.tolist(),
        "debt_p99": quantiles(debt, [99])[1:, 0].tolist(),
        "attachment": first.attachment,
        "premium": first.premium,
        "parametric_premium": first.parametric_premium,
        # The first history that ends at each percentile, counted from 1.
        "histories": [int(np.argmax(projection.final == final["percentiles"][p - 1])) + 1 for p in PERCENTILES],
    }
