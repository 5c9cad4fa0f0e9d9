"""The types of what a run seals and of what it finds. At run time they are plain dictionaries."""

from decimal import Decimal
from typing import Any, Generic, Literal, NotRequired, TypedDict, TypeVar

from clregister.common.types import JsonObject

# The money columns of a row, each of which adds up to the total of the same name.
Figure = Literal[
    "outstanding",
    "maximum_exposure",
    "expected_loss",
    "framework_1",
    "framework_2",
    "framework_3",
    "framework_4",
    "framework_4_explicit",
    "undrawn",
    "maximum_loss",
    "expected_fees",
    "net_expected_loss",
    "ministry_expected_loss",
]
# Money columns that runs of engine version 1 do not have.
SimulatedFigure = Literal["simulated_mean", "shortfall_contribution", "stand_alone_var", "stand_alone_shortfall"]
FRAMEWORK_FIGURES: dict[int, Figure] = {1: "framework_1", 2: "framework_2", 3: "framework_3", 4: "framework_4"}

_Loss = TypeVar("_Loss", float, Decimal)


class SealedRow(TypedDict):
    """What describes a liability in a run's results. Formats before 3 do not say whether it is in default."""

    liability_id: int
    reference: str
    title: str
    kind: str
    currency: str
    basis: str
    beneficiary: str
    sector: str
    grade: int | None
    fallback_reason: str
    in_arrears: bool
    in_default: NotRequired[bool]
    notes: list[str]


class SealedStanding(TypedDict, total=False):
    """A liability's arrears and default, with dates in ISO form. A fact that does not apply is left out."""

    default_since: str
    overdue_since: str
    # Whether the beneficiary's arrears are material.
    material: bool
    # The day on which the liability's own curve of probabilities started.
    curve_since: str


class SealedEntry(TypedDict):
    """One liability in a run's sealed inputs. Older formats have no `risk` or no `standing`."""

    row: SealedRow
    risk: NotRequired[JsonObject]
    standing: NotRequired[SealedStanding]
    ministry_share: float
    # Reading the inputs back takes this out, and puts it in the portfolio.
    position: NotRequired[JsonObject]


class Lack(TypedDict):
    """A rate or an index curve that is not recorded: the fields that identify it, and who needs it by id and name."""

    message: str
    needed: dict[str, str]
    liabilities: list[tuple[int, str]]


class PartOutline(TypedDict):
    """What was found in reading one part of the register, apart from its entries."""

    # The number of changes in the audit trail, or None if this part is the whole register.
    changes: int | None
    count: int
    assumptions: JsonObject
    risk_factors: list[tuple[int, str]]
    notes: list[str]
    missing: list[str]
    # A part that was read before an upgrade has only `missing`.
    lacks: NotRequired[list[Lack]]


# An amount is text once its row has passed from one worker to another.
_Amount = Decimal | str | None


class ResultRow(SealedRow):
    """The columns of a `RunLiability`. The settlement adds the two that are not required."""

    outstanding: _Amount
    maximum_exposure: _Amount
    expected_loss: _Amount
    framework_1: _Amount
    framework_2: _Amount
    framework_3: _Amount
    framework_4: _Amount
    framework_4_explicit: _Amount
    undrawn: _Amount
    maximum_loss: _Amount
    expected_fees: _Amount
    net_expected_loss: _Amount
    ministry_expected_loss: _Amount
    horizon_expected_loss: _Amount
    stand_alone_var: _Amount
    stand_alone_shortfall: _Amount
    simulated_mean: NotRequired[_Amount]
    shortfall_contribution: NotRequired[_Amount]
    loses_buffer: bool
    working: dict[str, Any]


class Totals(TypedDict):
    """A run's totals. Amounts are text with two decimals."""

    outstanding: str
    maximum_exposure: str
    expected_loss: str
    framework_1: str
    framework_2: str
    framework_3: str
    framework_4: str
    framework_4_explicit: str
    undrawn: str
    maximum_loss: str
    expected_fees: str
    net_expected_loss: str
    ministry_expected_loss: str
    fallback_amount: str
    var: str
    var_standard_error: str
    expected_shortfall: str
    unexpected_loss: str
    simulated_mean: str
    simulated_mean_standard_error: str
    liability_count: int
    fallback_count: int
    unquantified_count: int
    # Runs of engine version 1 have none of these.
    expected_shortfall_standard_error: NotRequired[str]
    wrong_way_risk: NotRequired[str]
    stand_alone_var: NotRequired[str]
    stand_alone_shortfall: NotRequired[str]
    diversification_benefit: NotRequired[str]
    scenario_count: NotRequired[int]
    # Only a run with a horizon has this.
    horizon_expected_loss: NotRequired[str]


class ScenarioPayer(TypedDict, Generic[_Loss]):
    liability: int
    reference: str
    loss: _Loss


class WorstScenario(TypedDict, Generic[_Loss]):
    """`chance` is the probability of a loss at least as large, and `paying` the number of liabilities with a loss."""

    scenario: int
    loss: _Loss
    chance: float
    paying: int
    largest: list[ScenarioPayer[_Loss]]


class TailFactor(TypedDict):
    """A factor's mean beyond value at risk, in standard deviations. Only a market variable has a `move`."""

    name: str
    kind: str
    deviations: float
    move: float | None


class Variation(TypedDict):
    """The change in each simulated figure, as text, when one input is moved down and up."""

    name: str
    down: dict[str, str]
    up: dict[str, str]


class SensitivityResults(TypedDict):
    scenarios: int
    base: dict[str, str]
    variations: list[Variation]
