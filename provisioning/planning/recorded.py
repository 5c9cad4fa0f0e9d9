"""Random claims' yearly figures, read from a valuation's working, since finding them again takes a convolution."""

from collections.abc import Mapping, Sequence
from math import exp, prod

import numpy as np

from simulations.engine.basics import Floats, Stress, floats
from simulations.engine.costs import Claims

# One part's columns by year.
Years = Mapping[str, Sequence[float]]
# Below this, the chance of no payment so far has too few digits left to divide by.
_LEAST_QUIET = 1e-5


def mean(years: Years) -> Floats:
    return floats(years["probability"]) * floats(years["loss"])


def stressed_mean(part: Claims, stress: Stress, years: Years, rise: float) -> Floats:
    """The working has the stressed loss, with the `rise` of currencies in it, but only the cumulative chance."""
    if part.lifetime_cap is None:
        each_year = (part.terms(year, stress) for year in range(part.years))
        chance = floats([1 - prod(exp(-t.rate) if t.poisson else 1 - t.rate for t in terms) for terms in each_year])
    else:
        quiet = 1 - floats([0.0, *years["stressed_probability"]])
        if quiet[-2] < _LEAST_QUIET:
            return part.profile(stress).mean * rise
        chance = -np.diff(quiet) / quiet[:-1]
    return chance * floats(years["stressed_loss"])
