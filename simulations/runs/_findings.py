"""The types of what the pages and the API read from a finished run."""

from decimal import Decimal
from typing import TypedDict

from clregister.common.types import Json
from simulations.runs.values import TailFactor, WorstScenario


class TailLevel(TypedDict):
    confidence: float
    var: Decimal
    var_standard_error: Decimal
    expected_shortfall: Decimal
    expected_shortfall_standard_error: Decimal


class Tail(TypedDict):
    levels: list[TailLevel]
    worst: list[WorstScenario[Decimal]]
    factors: list[TailFactor]


class Contribution(TypedDict):
    """A group of liabilities. Runs of engine version 1 have none of the last four figures."""

    name: str
    count: int
    var: Decimal
    expected_loss: Decimal
    simulated_mean: Decimal | None
    shortfall_contribution: Decimal | None
    stand_alone_var: Decimal | None
    stand_alone_shortfall: Decimal | None


class PaymentYear(TypedDict):
    """The last three are None if no budget was given."""

    year: int
    mean: Decimal
    mean_standard_error: Decimal
    levels: list[TailLevel]
    budget: Decimal | None
    chance_above_budget: float | None
    chance_standard_error: float | None


class ComparedFigure(TypedDict):
    first: Decimal | None
    second: Decimal | None
    change: Decimal | None


class ComparedTotal(ComparedFigure):
    name: str
    first_standard_error: str | None
    second_standard_error: str | None


class ComparedAssumption(TypedDict):
    name: str
    first: Json
    second: Json


class ComparedLiability(TypedDict):
    liability: int
    reference: str
    state: str
    expected_loss: ComparedFigure
    framework_2: ComparedFigure
    framework_4: ComparedFigure


class Comparison(TypedDict):
    totals: list[ComparedTotal]
    assumptions: list[ComparedAssumption]
    liabilities: list[ComparedLiability]
