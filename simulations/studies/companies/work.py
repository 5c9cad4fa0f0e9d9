"""From a study's sealed inputs to its results."""

from collections.abc import Callable
from decimal import Decimal
from math import inf, sqrt
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.fields import MAX_AMOUNT
from clregister.common.money import to_money
from simulations.engine.basics import Floats, floats
from simulations.engine.company.cash_flow import Economy, Plan
from simulations.engine.company.distress import DRIVERS, Distress, Noise, breaking_point, simulate


def _money(amount: Any) -> str:
    if not abs(amount) <= MAX_AMOUNT:
        raise Conflict(_("The cash flows grow past any real amount. Check the elasticities and the scenarios' paths."))
    return f"{to_money(amount):f}"


def _years(inputs: dict[str, Any], lines: dict[str, Floats], distress: Distress) -> list[dict[str, Any]]:
    cumulative = np.minimum(np.cumsum(distress.first), 1.0).tolist()
    return [
        {
            "year_end": day,
            **{name: _money(amounts[year]) for name, amounts in lines.items()},
            "cover": float(lines["cash_available"][year] / due) if (due := lines["debt_service"][year]) else None,
            "first_distress_probability": float(distress.first[year]),
            "distress_probability": float(distress.any[year]),
            "cumulative_probability": cumulative[year],
            "standard_error": sqrt(cumulative[year] * (1 - cumulative[year]) / inputs["paths"]),
            "mean_shortfall": _money(distress.mean_shortfall[year]),
        }
        for year, day in enumerate(inputs["year_ends"])
    ]


def _result(inputs: dict[str, Any], plan: Plan, economy: Economy, distress: Distress) -> dict[str, Any]:
    lines, discount = plan.statement(economy), floats(inputs["discount"])
    years = _years(inputs, lines, distress)
    breaks = {driver: breaking_point(plan, economy, driver) for driver in DRIVERS}
    return {
        "cost": f"{sum(Decimal(year['shortfall']) for year in years):f}",
        "present_cost": _money(lines["shortfall"] @ discount),
        "expected_cost": _money(distress.mean_shortfall @ discount),
        "years": years,
        "breaking_points": [
            {
                "driver": driver,
                "shock": found and found.shock,
                "year_end": found and inputs["year_ends"][found.year - 1],
            }
            for driver, found in breaks.items()
        ],
    }


def work_out(inputs: dict[str, Any], tell: Callable[[float], None]) -> list[dict[str, Any]]:
    """A result for each scenario."""
    plan, scenarios = Plan(**inputs["plan"]), inputs["scenarios"]
    economies: list[Economy] = [{name: floats(path) for name, path in case["economy"].items()} for case in scenarios]
    noise = {driver: Noise(*given) for driver, given in inputs["noise"].items()}
    most = floats(inputs["most_collection"] or inf)
    simulated = simulate(plan, economies, noise, inputs["paths"], inputs["seed"], most, tell)
    return [
        {"name": case["name"], "role": case["role"], **_result(inputs, plan, economy, distress)}
        for case, economy, distress in zip(scenarios, economies, simulated, strict=True)
    ]
