"""Choosing among strategies: the frontier of cost against safety, and those worth confirming."""

from collections.abc import Sequence
from math import inf, sqrt

from simulations.engine.fund.outcomes import Figures

# The normal deviate of a one-sided 95% bound.
_Z = 1.6448536269514722
MOST_CONFIRMATIONS = 5


def upper_bound(chance: float, count: int) -> float:
    """Wilson's one-sided 95% bound on a simulated probability, which stays above zero when nothing happened."""
    pull = _Z**2 / count
    return (chance + pull / 2 + sqrt(pull * chance * (1 - chance) + pull**2 / 4)) / (1 + pull)


def frontier(tried: Sequence[Figures]) -> list[int]:
    """The places of those that nothing beats on both cost and the chance of a crunch, the cheapest first."""
    found, safest = [], inf
    for place in sorted(range(len(tried)), key=lambda n: (tried[n]["cost"], tried[n]["crunch_probability"])):
        if tried[place]["crunch_probability"] < safest:
            safest = tried[place]["crunch_probability"]
            found.append(place)
    return found


def contenders(tried: Sequence[Figures], target: float, count: int) -> list[int]:
    """The cheapest of the frontier that meet the target with a margin.

    The best of hundreds is flattered by sampling error, so one that only just passes would often fail on others.
    """
    safe = [place for place in frontier(tried) if upper_bound(tried[place]["crunch_probability"], count) <= target]
    return safe[:MOST_CONFIRMATIONS]


def choice(results: Sequence[Figures], target: float) -> tuple[int, bool]:
    """The place of the cheapest that meets the target and True, or else that of the safest and False."""
    places = range(len(results))
    if safe := [place for place in places if results[place]["crunch_probability"] <= target]:
        return min(safe, key=lambda place: results[place]["cost"]), True
    return min(places, key=lambda place: (results[place]["crunch_probability"], results[place]["cost"])), False
