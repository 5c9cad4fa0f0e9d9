"""What the pages and the API both read from a finished run. Amounts are in its currency."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, Final, Literal

from django.db.models import Count, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common.errors import Conflict
from clregister.common.money import ZERO, to_money
from clregister.common.schema import flatten
from clregister.reference.assumptions import AssumptionsSchema
from simulations.engine import explain
from simulations.engine.statistics import Level, mean_of
from simulations.engine.yearly import Payments
from simulations.runs import stored
from simulations.runs._findings import (
    ComparedFigure,
    ComparedLiability,
    Comparison,
    Contribution,
    PaymentYear,
    Tail,
    TailLevel,
)
from simulations.runs.models import SIMULATED, Run
from simulations.runs.values import SensitivityResults

GROUPINGS = {
    "sector": gettext_lazy("Sector"),
    "beneficiary": gettext_lazy("Beneficiary"),
    "kind": gettext_lazy("Kind"),
    "currency": gettext_lazy("Currency"),
    "reference": gettext_lazy("Liability"),
}
YEARLY_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
SENSITIVITY_SCENARIOS = 25_000
# Each of the engine's variations, and how far it moves.
VARIATIONS = {
    "probabilities": gettext_lazy("Probabilities and frequencies, ±25%"),
    "lgd": gettext_lazy("Loss given default, ±10 points"),
    "exchange_rates": gettext_lazy("Foreign currencies, ±20%"),
    "revenue": gettext_lazy("Revenue forecasts, ±10%"),
    "discount_rates": gettext_lazy("Discount rates, ±1 point"),
    "rho": gettext_lazy("Correlation within a sector, ±0.1"),
    "sector_correlation": gettext_lazy("Correlation between sectors, ±0.25"),
    "volatilities": gettext_lazy("Market volatilities, ±25%"),
}
COMPARED = (
    *("outstanding", "maximum_exposure", "expected_loss", "framework_1", "framework_2", "framework_3", "framework_4"),
    *("simulated_mean", "var", "expected_shortfall", "diversification_benefit"),
)
ROW_COMPARED: Final = ("expected_loss", "framework_2", "framework_4")


def _level(figures: Sequence[float]) -> TailLevel:
    level = Level(*figures)
    return {
        "confidence": level.confidence,
        "var": to_money(level.var),
        "var_standard_error": to_money(level.var_standard_error),
        "expected_shortfall": to_money(level.expected_shortfall),
        "expected_shortfall_standard_error": to_money(level.expected_shortfall_standard_error),
    }


def tail_of(run: Run) -> Tail:
    """Value at risk and shortfall at several levels, the worst scenarios, and the factors in them."""
    stored.require_finished(run)
    worst = [
        scenario
        | {
            "loss": to_money(scenario["loss"]),
            "largest": [p | {"loss": to_money(p["loss"])} for p in scenario["largest"]],
        }
        for scenario in run.details.get("worst", ())
    ]
    levels = [_level(figures) for figures in run.details.get("levels", ())]
    return {"levels": levels, "worst": worst, "factors": run.details.get("factors", [])}


def contributions(run: Run, by: str) -> list[Contribution]:
    """The modelled liabilities in groups, the largest part of value at risk first. Each column adds up to the run's."""
    stored.require_finished(run)
    sums = {f"sum_{name}": Sum(name) for name in ("expected_loss", *SIMULATED)}
    groups = run.rows.exclude(expected_loss=None).values(by).annotate(count=Count("pk"), var=Sum("framework_4"), **sums)
    return [
        {
            "name": group[by],
            "count": group["count"],
            "var": group["var"],
            "expected_loss": group["sum_expected_loss"],
            "simulated_mean": group["sum_simulated_mean"],
            "shortfall_contribution": group["sum_shortfall_contribution"],
            "stand_alone_var": group["sum_stand_alone_var"],
            "stand_alone_shortfall": group["sum_stand_alone_shortfall"],
        }
        for group in groups.order_by("-var", by)
    ]


def by_year(payments: Payments, budget: Sequence[Decimal] | None, cumulative: bool) -> list[PaymentYear]:
    """Each year's mean and levels, and the probability of exceeding the budget. The budget's last figure continues."""
    years: list[PaymentYear] = []
    for year, sample in enumerate(payments.samples(cumulative), 1):
        mean, error = mean_of(sample.losses, sample.weights)
        years.append(
            {
                "year": year,
                "mean": to_money(mean),
                "mean_standard_error": to_money(error),
                "levels": [_level(sample.level(level)) for level in YEARLY_LEVELS],
                "budget": None,
                "chance_above_budget": None,
                "chance_standard_error": None,
            }
        )
    if budget:
        chances, errors = payments.chance_above([float(amount) for amount in budget], cumulative)
        for place, (row, chance, error) in enumerate(zip(years, chances.tolist(), errors.tolist(), strict=False)):
            amount = budget[min(place, len(budget) - 1)]
            row |= {"budget": amount, "chance_above_budget": chance, "chance_standard_error": error}
    return years


def sensitivities(run: Run, tell: Callable[[float], None]) -> SensitivityResults:
    """Changes from the base, which is simulated again over the same scenarios as the variations."""
    stored.require_current(run)
    portfolio = stored.sealed_of(run).portfolio
    count = min(run.scenario_count, SENSITIVITY_SCENARIOS)
    found = {}
    for name, way, figures in explain.sensitivities(
        portfolio.resampled(replace(portfolio.assumptions, scenarios=count))
    ):
        found[name, way] = {figure: to_money(amount) for figure, amount in figures._asdict().items()}
        tell(len(found) / (2 * len(VARIATIONS) + 1))

    def change(name: str, way: int) -> dict[str, str]:
        return {figure: f"{amount - found['', 0][figure]:.2f}" for figure, amount in found[name, way].items()}

    return {
        "scenarios": count,
        "base": {figure: f"{amount:.2f}" for figure, amount in found["", 0].items()},
        "variations": [{"name": name, "down": change(name, -1), "up": change(name, 1)} for name in VARIATIONS],
    }


def _change(first: Decimal | str | None, second: Decimal | str | None) -> ComparedFigure:
    old, new = (None if amount is None else Decimal(amount) for amount in (first, second))
    return {"first": old, "second": new, "change": None if old is None or new is None else new - old}


def _rows_compared(first: Run, second: Run) -> list[ComparedLiability]:
    """Liabilities whose figures differ, the largest move in framework 4 first. One that a run lacks is nil in it."""
    old, new = (
        {row["liability"]: row for row in run.rows.values("liability", "reference", *ROW_COMPARED)}
        for run in (first, second)
    )

    def change(pk: int, name: Literal["expected_loss", "framework_2", "framework_4"]) -> ComparedFigure:
        return _change(*(side[pk][name] if pk in side else ZERO for side in (old, new)))

    rows: list[ComparedLiability] = [
        {
            "liability": pk,
            "reference": row["reference"],
            "state": "added" if pk not in old else "removed" if pk not in new else "kept",
            "expected_loss": change(pk, "expected_loss"),
            "framework_2": change(pk, "framework_2"),
            "framework_4": change(pk, "framework_4"),
        }
        for pk, row in (old | new).items()
    ]
    moved = [row for row in rows if any(row[name]["first"] != row[name]["second"] for name in ROW_COMPARED)]
    return sorted(moved, key=lambda row: (-abs(row["framework_4"]["change"] or ZERO), row["reference"]))


def compared(first: Run, second: Run) -> Comparison:
    """Two runs side by side: their totals, the assumptions that differ, and the liabilities that moved."""
    for run in (first, second):
        stored.require_finished(run)
    if first.currency != second.currency:
        message = _("One is in %(first)s and the other in %(second)s, so their figures cannot be compared.")
        raise Conflict(message % {"first": first.currency, "second": second.currency})
    totals: list[Mapping[str, Any]] = [run.totals or {} for run in (first, second)]
    old, new = (flatten(AssumptionsSchema.dump(AssumptionsSchema.load(run.assumptions))) for run in (first, second))
    return {
        "totals": [
            {
                "name": name,
                **_change(*(side.get(name) for side in totals)),
                "first_standard_error": totals[0].get(f"{name}_standard_error"),
                "second_standard_error": totals[1].get(f"{name}_standard_error"),
            }
            for name in COMPARED
        ],
        "assumptions": [
            {"name": path, "first": old[path], "second": new[path]} for path in old if old[path] != new[path]
        ],
        "liabilities": _rows_compared(first, second),
    }
