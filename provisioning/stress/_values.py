"""What a stress test asks and what it finds. Both are stored as JSON, so amounts are text with two decimals."""

from typing import TypedDict

from simulations.runs.values import Totals


class Question(TypedDict):
    depreciation_percent: str
    downgrades: dict[str, int]
    defaults: list[str]
    scenario: str


class Change(TypedDict):
    before: str
    after: str


class Explicit(TypedDict):
    """The explicit liabilities alone. Value at risk holds in full those that have no probability."""

    maximum_exposure: Change
    expected_loss: Change
    var: Change


class Provision(Change):
    """`framework` is the valuation's general one, and `mixed` says that some liabilities take another."""

    framework: int
    mixed: bool


class BudgetCalls(Change):
    """The last row, for all later years, has no name and no end."""

    name: str
    end: str | None


class LimitUse(TypedDict):
    """Use includes what is approved and not yet issued. A limit that cannot be measured has a `problem`."""

    limit: int
    label: str
    ceiling: Change | None
    used: Change | None
    problem: str


class Mover(TypedDict):
    """One beneficiary's explicit liabilities. `provision` is None where value at risk has not been shared out."""

    beneficiary: str
    maximum_exposure: Change
    expected_loss: Change
    provision: Change | None


class Figures(TypedDict):
    run: int
    as_of: str
    currency: str
    question: Question
    # The question in sentences, with a scenario's shocks as they were then.
    description: str
    before: Totals
    after: Totals
    explicit: Explicit
    provision: Provision
    cash: list[BudgetCalls]
    limits: list[LimitUse]
    movers: list[Mover]
    # Where a shock could not apply, or applied in a way that the reader might not expect.
    notes: list[str]
