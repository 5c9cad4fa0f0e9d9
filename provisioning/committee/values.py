"""The types of an appraisal's stored figures. Each is a plain dict at run time, and an amount is a decimal string.

Appraisals and decisions never change, so a key that is added here must be `NotRequired`.
"""

from datetime import date
from typing import NotRequired, TypedDict

from clregister.common.schema import Values


class HeadroomValues(TypedDict):
    """A `Headroom`, as it is stored."""

    limit: int
    measure: str
    subject: str
    label: str
    rule: str
    currency: str
    ceiling: str | None
    used: str | None
    reserved: str | None
    asked: str | None
    problem: str


class GrantedTerms(TypedDict):
    """What an approval grants. Amounts are in `currency`, the liability's own."""

    kind: str
    currency: str
    guaranteed_percent: str
    collateral_value: str | None
    insured_percent: str | None
    fee_percent: str | None
    annual_charge: str | None
    upfront_fee: NotRequired[str | None]
    fee_timing: NotRequired[str | None]


class PartyTerms(GrantedTerms):
    """The terms with the id of their beneficiary, which is None if the register does not know it yet."""

    party: int | None


class Costs(TypedDict):
    maximum_exposure: str | None
    maximum_loss: str | None
    expected_loss: str | None
    expected_fees: str | None
    net_expected_loss: str | None
    stressed_cost: str | None


class VarChange(TypedDict):
    """The explicit liabilities' value at risk, without the option and with it."""

    var_before: str | None
    var_after: str | None
    var_increase: str | None
    var_standard_error: str | None


class GapChange(TypedDict):
    """The liquidity gap and the funding needed under stress, without the option and with it."""

    gap_date: str | None
    gap_before: str | None
    gap_after: str | None
    funding_before: str | None
    funding_after: str | None


class Price(TypedDict):
    risk_based_fee_percent: str | None
    risk_based_annual_charge: str | None
    policy_fee_percent: str | None
    subsidy: str | None
    interest_saving: str | None


class ConcentrationShare(TypedDict):
    name: str
    before: float
    after: float


class LossYear(TypedDict):
    """`partial` and `complete` are the probabilities of such a call."""

    year: int
    partial: float
    complete: float
    exposure: str
    maximum_loss: str
    mean_if_called: str | None
    bad_if_called: str | None
    expected: str


class CostLevel(TypedDict):
    confidence: float
    cost: str


class LimitedOption(PartyTerms, VarChange):
    """As much of an option as the limits read."""

    beneficiary: str
    sector: str


class OptionFigures(LimitedOption, Costs, GapChange, Price):
    """The request or one alternative. `data` is what the register would be sent to issue it."""

    name: str
    data: Values
    amount: str | None
    increase: str | None
    exposure_increase: str | None
    grade: int | None
    starts: str
    concentration: dict[str, ConcentrationShare]
    headroom: list[HeadroomValues]
    by_year: list[LossYear]
    levels: list[CostLevel]
    notes: list[str]


class AppraisalFigures(TypedDict):
    """`options` has the request and then each alternative. For a change, `present` has the costs as things stand."""

    currency: str
    confidence: str | None
    present: Costs | None
    options: list[OptionFigures]
    cautions: list[str]


class ApplicantOutcome(TypedDict):
    """All that an applicant may know of a decision."""

    outcome: str
    label: str
    date: date
    signed_by: str
    notice: str
    lapses_on: date | None
    terms: GrantedTerms | None
