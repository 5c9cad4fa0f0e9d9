"""One liability's expected loss, and its provision under frameworks 1 to 3.

The frameworks are those of Haughton, "Risk Management of Contingent Liabilities and Public Debt: A New Approach
for Commonwealth Member Countries", 2016.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import fsum, sqrt
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from simulations.engine.basics import NORMAL, Assumptions, Floats, floats
from simulations.engine.costs.base import CostModel, Profile
from simulations.engine.position import Position
from simulations.engine.simulation import Sampled


@dataclass
class Valuation:
    """Figures are in the reporting currency, and None where unknown. `working` is in the liability's own."""

    outstanding: float | None = None
    undrawn: float | None = None
    maximum_exposure: float | None = None
    maximum_loss: float | None = None
    expected_loss: float | None = None
    expected_fees: float | None = None
    simulated_mean: float | None = None
    framework_1: float | None = None
    framework_2: float | None = None
    framework_3: float | None = None
    framework_4: float | None = None
    # Under the published test, a liability that is likely to cost much gets no buffer.
    loses_buffer: bool = False
    working: dict[str, Any] = field(default_factory=dict)
    # With a horizon, the expected loss of the events that begin within it.
    horizon_expected_loss: float | None = None


class _Spread(TypedDict):
    deviation: float
    deviation_simulated: bool
    small: float
    small_simulated: bool


def scenario_terms(profile: Profile, assumptions: Assumptions) -> Floats:
    """Framework 2's undiscounted amount for each year."""
    p = np.minimum(np.maximum(profile.weight, 0.0), 1.0)
    if assumptions.unexpected_loss:
        p = np.minimum(p + assumptions.alpha * np.sqrt(p * (1 - p)), 1.0)
    return p * profile.loss


def _gets_buffer(small: float | Floats, assumptions: Assumptions) -> bool | NDArray[np.bool_]:
    # With a margin, so that a probability of exactly a half is not tipped over by floating point.
    return (small > 0.5 + 5e-13) != assumptions.reverse_test


def _yearly_terms(profile: Profile, assumptions: Assumptions) -> Floats:
    """Framework 3's undiscounted amount for each year, when each year is tested alone."""
    terms: Floats = profile.mean + _gets_buffer(profile.small, assumptions) * assumptions.alpha * np.sqrt(
        profile.variance
    )
    return terms


def _in_full(position: Position, maximum: float, assumptions: Assumptions) -> float:
    if not position.is_loan:
        return maximum
    return min((position.outstanding or 0.0) + position.undrawn * assumptions.include_undrawn, maximum)


def _spread(position: Position, maximum: float, sampled: Sampled) -> _Spread:
    """The standard deviation and the chance of a small loss: exact where they can be, else as simulated."""
    variance = listed = None
    uncertain = [part for part in position.parts if not part.certain] or position.parts[:1]
    sure = fsum(
        float(part.expected_payments()[0]) for part in position.parts if part is not uncertain[0] and part.certain
    )
    if len(uncertain) == 1:
        listed = uncertain[0].present_values(position.spot)
        variance = uncertain[0].variance(uncertain[0].discount(position.spot)) if listed is None else listed.variance
    small = sampled.small
    if listed is not None:
        small = 0.0 if sure > maximum / 2 else 1 - fsum(listed.probabilities[listed.values + sure > maximum / 2])
    return {
        "deviation": sampled.deviation if variance is None else sqrt(variance),
        "deviation_simulated": variance is None,
        "small": small,
        "small_simulated": listed is None,
    }


def _by_year(
    position: Position, part: CostModel, normal: Profile, stressed: Profile, assumptions: Assumptions
) -> dict[str, Floats]:
    discount = part.discount(position.spot)
    rise = 1 + assumptions.stress.fx_rise * position.foreign
    years = {
        "exposure": normal.exposure,
        "probability": normal.chance,
        "loss": normal.loss,
        "discount_factor": discount,
        "expected_loss": normal.mean * discount,
        "normal_probability": normal.weight,
        "normal": scenario_terms(normal, assumptions) * discount,
        "stressed_probability": stressed.weight,
        "stressed_loss": stressed.loss * rise,
        "stressed": scenario_terms(stressed, assumptions) * rise * discount,
    }
    if assumptions.test_by_year:
        years |= {"deviation": np.sqrt(normal.variance), "small": normal.small}
        years["framework_3"] = _yearly_terms(normal, assumptions) * discount
    return years


def _fees(position: Position) -> float:
    if not len(position.fees):
        return 0.0
    paying, factors = position.parts[0].fee_paid(), position.parts[0].payment_discount(position.spot)
    count = min(len(position.fees), len(paying))
    return fsum(floats(position.fees[:count]) * paying[:count] * factors[:count])


def _total(parts: Sequence[dict[str, Floats]], column: str) -> float:
    return fsum(fsum(part[column].tolist()) for part in parts)


def value(position: Position, assumptions: Assumptions, sampled: Sampled | None) -> Valuation:
    """Framework 4 is left to the portfolio, unless the liability is provided for in full."""
    rate = position.rate
    result = Valuation(undrawn=position.undrawn * rate if position.is_loan else None)
    if position.outstanding is not None:
        result.outstanding = position.outstanding * rate
    if sampled is None:
        if position.maximum is None:
            return Valuation()
        result.maximum_exposure = position.maximum * rate
        full = _in_full(position, position.maximum, assumptions) * rate
        result.framework_1 = result.framework_2 = result.framework_3 = result.framework_4 = full
        return result

    normal = [part.profile(NORMAL) for part in position.parts]
    stressed = position.stressed_profiles(assumptions.stress)
    parts = [_by_year(position, *each, assumptions) for each in zip(position.parts, normal, stressed, strict=True)]
    maximum, worst = fsum(p.maximum_exposure for p in normal), fsum(p.maximum_loss for p in normal)
    stressed_worst = fsum(p.maximum_loss for p in stressed) * (1 + assumptions.stress.fx_rise * position.foreign)
    mean, spread = _total(parts, "expected_loss"), _spread(position, maximum, sampled)
    scenario = {"normal": _total(parts, "normal"), "stressed": _total(parts, "stressed")}
    if assumptions.test_by_year:
        simulated = _total(parts, "framework_3")
        buffered = all(np.all(_gets_buffer(profile.small, assumptions)) for profile in normal)
    else:
        buffered = bool(_gets_buffer(spread["small"], assumptions))
        simulated = mean + buffered * assumptions.alpha * spread["deviation"]

    result.maximum_exposure, result.maximum_loss = maximum * rate, worst * rate
    result.expected_loss, result.expected_fees = mean * rate, _fees(position) * rate
    result.simulated_mean = sampled.mean * rate
    result.framework_1 = _in_full(position, maximum, assumptions) * rate
    result.framework_2 = max(min(scenario["normal"], worst), min(scenario["stressed"], stressed_worst)) * rate
    result.framework_3 = min(simulated, worst) * rate
    if position.in_default:
        result.framework_2, result.framework_3 = (
            max(result.framework_2, mean * rate),
            max(result.framework_3, mean * rate),
        )
    if assumptions.horizon is not None:
        result.horizon_expected_loss = position.within(assumptions.horizon).expected_loss() * rate
    certain = all(part.certain for part in position.parts)
    result.loses_buffer = not (buffered or assumptions.reverse_test or certain)
    result.working = {
        "parts": [
            {"name": part.name, "years": {name: column.tolist() for name, column in years.items()}}
            for part, years in zip(position.parts, parts, strict=True)
        ],
        "expected_loss": mean,
        "maximum_exposure": maximum,
        "maximum_loss": worst,
        "framework_2": {**scenario, "stressed_maximum_loss": stressed_worst},
        "framework_3": {**spread, "buffered": buffered, "before_cap": simulated},
    }
    return result
