"""The three questions on losses in the UK Treasury's checklist, answered from a liability's cost models.

They are set out in UK Government Investments, "Estimating losses for Guarantees and Indemnities", 2022.
"""

from typing import Any

import numpy as np

from clregister.common.money import to_money
from simulations.engine.basics import NORMAL, Floats
from simulations.engine.costs import Acceleration, DebtService
from simulations.engine.position import Position
from simulations.runs.whatif import Unsaved

# The loss of a bad year, as a level among the years in which there is a call.
BAD = 0.9


def _is_credit(part: Any) -> bool:
    return isinstance(part, Acceleration | DebtService)


def _maximum_losses(position: Position, years: int) -> Floats:
    """The most that each year can cost. A default calls the year's whole exposure, less what is recovered."""
    most = np.zeros(years)
    for part in position.parts:
        profile = part.profile(NORMAL)
        most[: part.years] += (profile.loss if _is_credit(part) else profile.exposure)[:years]
    return most * position.rate


def _given_a_call(amounts: Floats, weights: Floats, most: float) -> tuple[float, float | None]:
    """Among the scenarios with a call: the share that cost the most, and the cost that `BAD` of them stay within."""
    called = amounts > 0
    if not called.any():
        return 0.0, None
    order = np.argsort(amounts[called], kind="stable")
    costs, chances = amounts[called][order], weights[called][order] / weights[called].sum()
    bad = costs[min(int(np.searchsorted(np.cumsum(chances), BAD)), len(costs) - 1)]
    return min(float(chances[costs >= most * (1 - 1e-6)].sum()), 1.0), float(bad)


def by_year(unsaved: Unsaved) -> list[dict[str, Any]]:
    """The chances of a partial and a complete call, and its undiscounted cost in the reporting currency.

    The chance of any call is the models' own. Only its split between partial and complete is simulated, and for
    one loan not even that, since a default always calls the year's whole exposure.
    """
    position = unsaved.position
    if not position.parts:
        return []
    most, rows = _maximum_losses(position, len(unsaved.by_year)), []
    payments = None if len(position.parts) == 1 and _is_credit(position.parts[0]) else unsaved.payments
    for place, year in enumerate(unsaved.by_year):
        chance, expected = year["probability"], year["expected_payment"]
        share, bad = 1.0, float(most[place]) if chance else None
        if payments is not None:
            share, bad = _given_a_call(payments.amounts[:, place], payments.weights, most[place])
        amounts = {
            "exposure": year["exposure"],
            "maximum_loss": float(most[place]),
            "mean_if_called": expected / chance if chance else None,
            "bad_if_called": bad,
            "expected": expected,
        }
        rows.append(
            {"year": year["year"], "partial": chance * (1 - share), "complete": chance * share}
            | {name: None if amount is None else str(to_money(amount)) for name, amount in amounts.items()}
        )
    return rows


def levels(unsaved: Unsaved) -> list[dict[str, Any]]:
    """The present value of the cost over the whole life that is not passed, at each level of confidence."""
    return [{"confidence": level["confidence"], "cost": str(to_money(level["var"]))} for level in unsaved.levels or ()]
