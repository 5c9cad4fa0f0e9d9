"""From a study's sealed inputs to its results."""

from collections.abc import Callable
from decimal import Decimal
from math import inf, sqrt

import numpy as np
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.fields import MAX_AMOUNT
from clregister.common.money import to_money
from simulations.engine.basics import Floats, floats
from simulations.engine.company.cash_flow import Economy, Plan
from simulations.engine.company.distress import DRIVERS, Distress, Noise, breaking_point, simulate
from simulations.studies.companies._values import CashYear, ScenarioResult, SealedScenario, StudyInputs


def _money(amount: float) -> str:
    if not abs(amount) <= MAX_AMOUNT:
        raise Conflict(
            _("The cash flows become too large to calculate. Check the elasticities and the scenarios' paths.")
        )
    return f"{to_money(amount):f}"


def _years(inputs: StudyInputs, lines: dict[str, Floats], distress: Distress) -> list[CashYear]:
    cumulative = np.minimum(np.cumsum(distress.first), 1.0).tolist()
    return [
        {
            "year_end": day,
            "opening_cash": _money(lines["opening_cash"][year]),
            "operations": _money(lines["operations"][year]),
            "interest_received": _money(lines["interest_received"][year]),
            "other_financing": _money(lines["other_financing"][year]),
            "investment": _money(lines["investment"][year]),
            "net_borrowing": _money(lines["net_borrowing"][year]),
            "cash_available": _money(lines["cash_available"][year]),
            "debt_service": _money(lines["debt_service"][year]),
            "shortfall": _money(lines["shortfall"][year]),
            "closing_cash": _money(lines["closing_cash"][year]),
            "cover": float(lines["cash_available"][year] / due) if (due := lines["debt_service"][year]) else None,
            "first_distress_probability": float(distress.first[year]),
            "distress_probability": float(distress.any[year]),
            "cumulative_probability": cumulative[year],
            "standard_error": sqrt(cumulative[year] * (1 - cumulative[year]) / inputs["paths"]),
            "mean_shortfall": _money(distress.mean_shortfall[year]),
        }
        for year, day in enumerate(inputs["year_ends"])
    ]


def _result(
    inputs: StudyInputs, scenario: SealedScenario, plan: Plan, economy: Economy, distress: Distress
) -> ScenarioResult:
    lines, discount = plan.statement(economy), floats(inputs["discount"])
    years = _years(inputs, lines, distress)
    breaks = {driver: breaking_point(plan, economy, driver) for driver in DRIVERS}
    return {
        "name": scenario["name"],
        "role": scenario["role"],
        "cost": f"{sum(Decimal(year['shortfall']) for year in years):f}",
        "present_cost": _money(float(lines["shortfall"] @ discount)),
        "expected_cost": _money(float(distress.mean_shortfall @ discount)),
        "years": years,
        "breaking_points": [
            {
                "driver": driver,
                "shock": found.shock if found else None,
                "year_end": inputs["year_ends"][found.year - 1] if found else None,
            }
            for driver, found in breaks.items()
        ],
    }


def work_out(inputs: StudyInputs, tell: Callable[[float], None]) -> list[ScenarioResult]:
    """A result for each scenario."""
    plan, scenarios = Plan(**inputs["plan"]), inputs["scenarios"]
    economies: list[Economy] = [{name: floats(path) for name, path in case["economy"].items()} for case in scenarios]
    noise = {driver: Noise(*given) for driver, given in inputs["noise"].items()}
    most = floats(inputs["most_collection"] or inf)
    simulated = simulate(plan, economies, noise, inputs["paths"], inputs["seed"], most, tell)
    return [
        _result(inputs, case, plan, economy, distress)
        for case, economy, distress in zip(scenarios, economies, simulated, strict=True)
    ]
