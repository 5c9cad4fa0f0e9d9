"""The three questions on losses in the UK Treasury's checklist, answered from a liability's cost models.

They are set out in UK Government Investments, "Estimating losses for Guarantees and Indemnities", 2022.
"""

from collections.abc import Sequence

import numpy as np

from clregister.common.money import to_money
from provisioning.committee.values import CostLevel, LossYear
from simulations.engine.basics import NORMAL, Floats, floats
from simulations.engine.costs import CostModel, DatedAcceleration
from simulations.engine.costs.credit import Credit
from simulations.runs.whatif import Unsaved

# The loss of a bad year, as a level among the years in which there is a call.
BAD = 0.9


def _maximum_losses(parts: Sequence[CostModel], years: int) -> Floats:
    """The cost of a complete call in each year."""
    most = np.zeros(years)
    for part in parts:
        most[: part.years] += part.complete_call()[:years]
    return most


def _above_the_mean(parts: Sequence[CostModel], years: int) -> Floats:
    """A year's row is a mean over its payment periods. This is how far the worst one's exposure and loss exceed it."""
    excess = np.zeros((2, years))
    for part in parts:
        if isinstance(part, DatedAcceleration):
            ends, profile = np.round(part.payment_times, 9), part.profile(NORMAL)
            starts = np.append(0.0, ends[:-1])
            amounts = floats([np.minimum(part.exposure, part.largest), part.loss_by_year()])
            for year in range(part.years):
                worst = amounts[:, (starts < year + 1) & (ends > year)].max(axis=1)
                excess[:, year] += worst - (profile.exposure[year], profile.loss[year])
    return excess


def _given_a_call(amounts: Floats, weights: Floats, most: float) -> tuple[float, float | None]:
    """Among the scenarios with a call: the share that cost the most, and the cost that `BAD` of them stay within."""
    called = amounts > 0
    if not called.any():
        return 0.0, None
    order = np.argsort(amounts[called], kind="stable")
    costs, probabilities = amounts[called][order], weights[called][order] / weights[called].sum()
    severe = costs[min(int(np.searchsorted(np.cumsum(probabilities), BAD)), len(costs) - 1)]
    return min(float(probabilities[costs >= most * (1 - 1e-6)].sum()), 1.0), float(severe)


def by_year(unsaved: Unsaved) -> list[LossYear]:
    """The probabilities of a partial and a complete call, and its undiscounted cost in the reporting currency.

    The probability of any call is the models' own. Only its split between partial and complete is simulated, and for
    one loan not even that, since a default always calls the whole exposure. What is overdue adds to each of the first
    year's amounts.
    """
    position = unsaved.position
    if not position.parts:
        return []
    parts, years, rows = unsaved.parts_at_risk, len(unsaved.by_year), list[LossYear]()
    most, overdue = (_maximum_losses(some, years) * position.rate for some in (parts, position.parts[len(parts) :]))
    more_exposure, more_loss = _above_the_mean(parts, years) * position.rate
    payments = None if len(parts) == 1 and isinstance(parts[0], Credit) else unsaved.payments
    for place, year in enumerate(unsaved.by_year):
        probability, expected, owed = year["probability"], year["expected_payment"], float(overdue[place])
        worst = float(most[place] + more_loss[place])
        share, severe = 1.0, worst if probability else None
        if payments is not None:
            paid = payments.amounts[:, place]
            share, severe = _given_a_call(
                np.where(paid > owed * (1 + 1e-6), paid - owed, 0), payments.weights, most[place]
            )
        rows.append(
            {
                "year": int(year["year"]),
                "partial": probability * (1 - share),
                "complete": probability * share,
                "exposure": str(to_money(year["exposure"] + float(more_exposure[place]))),
                "maximum_loss": str(to_money(owed + worst)),
                "mean_if_called": str(to_money(owed + (expected - owed) / probability)) if probability else None,
                "bad_if_called": None if severe is None else str(to_money(owed + severe)),
                "expected": str(to_money(expected)),
            }
        )
    return rows


def levels(unsaved: Unsaved) -> list[CostLevel]:
    """The present value of the cost over the whole life that is not exceeded, at each level of confidence."""
    return [{"confidence": level["confidence"], "cost": str(to_money(level["var"]))} for level in unsaved.levels or ()]
