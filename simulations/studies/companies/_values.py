"""The types of what a cash-flow study stores. Dates are in ISO form, and amounts in its results are text."""

from typing import Any, Literal, TypedDict

CashLine = Literal[
    "opening_cash",
    "operations",
    "interest_received",
    "other_financing",
    "investment",
    "net_borrowing",
    "cash_available",
    "debt_service",
    "shortfall",
    "closing_cash",
]


class SealedScenario(TypedDict):
    name: str
    role: str
    economy: dict[str, list[float]]


class StudyInputs(TypedDict):
    year_ends: list[str]
    # The arguments of the engine's `Plan`.
    plan: dict[str, Any]
    scenarios: list[SealedScenario]
    # Each driver's volatility, and its correlation with a downturn.
    noise: dict[str, list[float]]
    most_collection: list[float] | None
    discount: list[float]
    paths: int
    seed: int


class CashYear(TypedDict):
    year_end: str
    opening_cash: str
    operations: str
    interest_received: str
    other_financing: str
    investment: str
    net_borrowing: str
    cash_available: str
    debt_service: str
    shortfall: str
    closing_cash: str
    cover: float | None
    first_distress_probability: float
    distress_probability: float
    cumulative_probability: float
    standard_error: float
    mean_shortfall: str


class BreakingPoint(TypedDict):
    """A reverse stress test of one driver. `shock` and `year_end` are None if no shock uses up the cash."""

    driver: str
    shock: float | None
    year_end: str | None


class ScenarioResult(TypedDict):
    name: str
    role: str
    cost: str
    present_cost: str
    expected_cost: str
    years: list[CashYear]
    breaking_points: list[BreakingPoint]
