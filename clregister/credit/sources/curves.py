"""From tables, matrices and spreads to cumulative default probabilities by year. All figures are fractions."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from math import ceil, expm1, inf, log1p
from operator import mul

import numpy as np

YEARS = 30


def marginal_of(cumulative: Sequence[float]) -> list[float]:
    return [max(later - earlier, 0.0) for earlier, later in pairwise([0.0, *cumulative])]


def continued(marginal: Sequence[float], years: int) -> list[float]:
    """The cumulative curve, with the last conditional rate going on past its end."""
    curve = [min(total, 1.0) for total in accumulate(marginal)]
    survival = 1 - (curve[-2] if len(curve) > 1 else 0.0)
    rate = min(marginal[-1] / survival, 1.0) if survival > 1e-12 else 1.0
    while len(curve) < years:
        curve.append(curve[-1] + (1 - curve[-1]) * rate)
    return curve[:years]


def aged(marginal: Sequence[float], elapsed: float) -> list[float]:
    """The marginal probabilities of the years that start so long into a curve, given survival until then."""
    if not elapsed:
        return list(marginal)
    whole, part = int(elapsed), elapsed % 1
    curve = [0.0, *continued(marginal, max(len(marginal), whole + 1) + 1)]
    surviving = [(1 - later) / (1 - earlier) if earlier < 1 else 0.0 for earlier, later in pairwise(curve)][whole:]
    survival = accumulate(
        (first ** (1 - part) * second**part for first, second in pairwise([*surviving, surviving[-1]])), mul
    )
    return marginal_of([1 - probability for probability in survival])


def _from_hazards(integrated: Mapping[float, float]) -> list[float]:
    """The hazard rate is constant between the given times, and from the last of them to the end of that year."""
    points = [(0.0, 0.0), *sorted(integrated.items())]
    curve = []
    for year in range(1, ceil(points[-1][0]) + 1):
        spans = list(pairwise(points))
        (start, before), (end, after) = next((span for span in spans if year <= span[1][0]), spans[-1])
        total = after if year == end or after == inf else before + (after - before) * (year - start) / (end - start)
        curve.append(-expm1(-total))
    return curve


def filled(cumulative: Mapping[int, float]) -> list[float]:
    """Every year up to the last, from a table that skips some."""
    return _from_hazards(
        {year: -log1p(-probability) if probability < 1 else inf for year, probability in cumulative.items()}
    )


def from_spreads(spreads: Mapping[float, tuple[float, float]]) -> list[float]:
    """From a spread and a loss given default for each maturity. Their ratio is the average hazard rate to it."""
    return _from_hazards({years: years * spread / lgd for years, (spread, lgd) in spreads.items()})


def from_transitions(moves: Sequence[Sequence[float]]) -> list[list[float]]:
    """A curve for each rating. A row has the probability of moving to each rating, and last of default.

    The rows are rescaled to add up to one, and default is never left.
    """
    rows = np.asarray(moves, dtype=float)
    matrix = np.vstack([rows / rows.sum(axis=1, keepdims=True), np.eye(len(rows) + 1)[-1]])
    failed = np.eye(len(matrix))[-1]
    curves = [(failed := matrix @ failed)[:-1] for _year in range(YEARS)]
    return list(np.minimum(np.transpose(curves), 1.0).tolist())
