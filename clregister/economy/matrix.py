"""The correlation matrix: whether it is valid, which figures spoil it, and the nearest one that is valid."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clregister.common.schema import Values
from clregister.register.models import fold

Matrix = NDArray[Any]
# The first row of the matrix. Risk factors and series refer to it by this name, so it is not translated.
CYCLE = "Credit cycle"
PLACES = 4


def names_of(variables: Sequence[Values]) -> list[str]:
    return [CYCLE, *(row["name"] for row in variables)]


def matrix_of(variables: Sequence[Values], pairs: Sequence[Values] | None) -> Matrix:
    """Two variables whose correlation is not stated are related only through the credit cycle."""
    with_cycle = np.array([1.0, *(float(row["cycle_correlation"]) for row in variables)])
    matrix = np.outer(with_cycle, with_cycle)
    np.fill_diagonal(matrix, 1.0)
    place = {fold(name): number for number, name in enumerate(names_of(variables))}
    for pair in pairs or ():
        first, second = place[fold(pair["first"])], place[fold(pair["second"])]
        matrix[first, second] = matrix[second, first] = float(pair["correlation"])
    return matrix


def rows_of(variables: Sequence[Values], matrix: Matrix) -> Values:
    """The inverse of `matrix_of`, for a matrix of rounded figures."""

    def figure(first: int, second: int) -> Decimal:
        return Decimal(f"{matrix[first, second] + 0.0:.{PLACES}f}")

    names = names_of(variables)
    return {
        "variables": [row | {"cycle_correlation": figure(0, n)} for n, row in enumerate(variables, 1)],
        "correlations": [
            {"first": names[first], "second": names[second], "correlation": figure(first, second)}
            for first, second in combinations(range(1, len(names)), 2)
            if figure(first, second) != figure(0, first) * figure(0, second)
        ],
    }


def least_eigenvalue(matrix: Matrix) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def is_valid(matrix: Matrix) -> bool:
    """Whether it is positive semi-definite."""
    return least_eigenvalue(matrix) > -1e-12


def at_odds(matrix: Matrix) -> list[int]:
    """Rows of an invalid matrix whose correlations cannot all hold, and from which none can be left out."""
    rows = list(range(len(matrix)))
    for row in np.argsort(np.abs(np.linalg.eigh(matrix)[1][:, 0])):
        rest = [other for other in rows if other != row]
        if not is_valid(matrix[np.ix_(rest, rest)]):
            rows = rest
    return rows


def nearest(matrix: Matrix) -> Matrix:
    """By alternating projections (Higham, "Computing the Nearest Correlation Matrix", 2002), then rounded.

    Eigenvalues are kept just far enough above nil that the rounding cannot make one negative.
    """
    if is_valid(matrix):
        return matrix
    floor, current, correction = len(matrix) * 10.0**-PLACES * 0.6, matrix, np.zeros_like(matrix)
    for _ in range(5000):
        values, vectors = np.linalg.eigh(current - correction)
        definite = (vectors * np.maximum(values, floor)) @ vectors.T
        correction, current = definite - (current - correction), definite.copy()
        np.fill_diagonal(current, 1.0)
        if np.abs(current - definite).max() < 1e-9:
            break
    scale = np.sqrt(np.diag(definite))
    return np.round((definite + definite.T) / 2 / np.outer(scale, scale), PLACES)
