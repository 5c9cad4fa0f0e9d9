"""Whether money lasts: the funding that a run of gaps needs, and a reserve's chance against simulated calls."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def funding(opening: Decimal, gaps: Iterable[Decimal]) -> Iterator[tuple[Decimal, Decimal]]:
    """For each gap, the running total without funding, and the new money that keeps that total from going below 0.

    A surplus is kept for later, and money once raised is not paid back.
    """
    position, raised = opening, Decimal("0.00")
    for gap in gaps:
        position += gap
        needed = max(-position - raised, Decimal("0.00"))
        raised += needed
        yield position, needed


def shortfalls(calls: Array, resources: Sequence[float]) -> Array:
    """By scenario and year, the most by which calls so far have exceeded the resources so far.

    `calls` is scenarios by years, and `resources` all that has come in by each year's end. An excess under half a
    cent is none.
    """
    excess = np.cumsum(calls, axis=1) - np.asarray(resources)
    return np.maximum.accumulate(np.where(excess < 0.005, 0.0, excess), axis=1)


def least_covering(amounts: Array, weights: Array, confidence: float) -> float:
    """The smallest amount that is exceeded with a chance of at most 1 - confidence. Weights are probabilities."""
    order = np.argsort(-amounts, kind="stable")
    beyond = np.searchsorted(np.cumsum(weights[order]), 1 - confidence + 1e-12, side="right")
    return float(amounts[order[min(int(beyond), len(order) - 1)]])
