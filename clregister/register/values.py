"""The types of what a liability's schemas return. Each is named after its schema, and is a plain dict at run time.

A field that was left out is there too, as None or its default.
"""

import datetime
from datetime import date
from decimal import Decimal
from typing import Any, Generic, TypedDict

from typing_extensions import TypeVar


class TermsValues(TypedDict):
    ministry_share_percent: Decimal | None


class RiskValues(TypedDict):
    likelihood_source: str | None
    amount_source: str | None


TermsT = TypeVar("TermsT", bound=TermsValues, default=Any)
RiskT = TypeVar("RiskT", bound=RiskValues, default=Any)


class LiabilityValues(TypedDict, Generic[TermsT, RiskT]):
    """Without its parameters, it is a liability of any kind."""

    reference: str
    title: str
    kind: str
    basis: str
    currency: str
    guaranteed_percent: Decimal
    start_date: date | None
    draft: bool
    guarantor: str
    beneficiary: str
    creditor: str
    ministry: str
    portfolio: str
    facility: str
    terms: TermsT
    risk: RiskT


class CreditRiskValues(RiskValues):
    pd_percent: list[Decimal] | None
    pd_date: date | None
    lgd_percent: Decimal
    worst_lgd_percent: Decimal | None
    default_action: str


class CappedTerms(TermsValues):
    cap: Decimal | None


class ChargedTerms(TermsValues):
    annual_charge: Decimal | None


class EndingTerms(TermsValues):
    end_date: date | None
    horizon_years: int | None


class InstalmentValues(TypedDict):
    date: datetime.date
    principal: Decimal
    interest: Decimal | None


class DisbursementValues(TypedDict):
    date: datetime.date
    amount: Decimal


class RecourseTerms(CappedTerms):
    recourse_interest_percent: Decimal | None
    days_to_honour: int | None


class LoanTermsValues(RecourseTerms, ChargedTerms):
    principal: Decimal | None
    outstanding: Decimal | None
    balance_date: date | None
    overdue_principal: Decimal | None
    overdue_interest: Decimal | None
    overdue_since: date | None
    repayment: str
    payments_per_year: int
    maturity_date: date | None
    first_repayment_date: date | None
    grace_months: int | None
    schedule: list[InstalmentValues] | None
    interest_percent: Decimal
    rate_index: str
    spread_percent: Decimal | None
    interest_on: str
    day_count: str
    late_interest_percent: Decimal | None
    undrawn: Decimal | None
    disbursement_end_date: date | None
    disbursements: list[DisbursementValues] | None
    covers: str
    collateral_value: Decimal | None
    collateral_haircut_percent: Decimal | None
    insured_percent: Decimal | None
    tracking: str | None
    market_percent: Decimal | None
    upfront_fee: Decimal | None
    fee_percent: Decimal | None
    fee_timing: str | None


class LoanRiskValues(CreditRiskValues):
    exposure_basis: str


class RevenueTermsValues(ChargedTerms):
    floor: list[Decimal] | None
    forecast: list[Decimal] | None
    actual_revenue: list[Decimal] | None
    volatility_percent: Decimal | None
    annual_cap: Decimal | None
    lifetime_cap: Decimal | None


class RevenueRiskValues(RiskValues):
    pass


class PaymentTermsValues(RecourseTerms, ChargedTerms):
    payments: list[Decimal] | None
    termination_payment: list[Decimal] | None
    asset_value: list[Decimal] | None


class PaymentRiskValues(CreditRiskValues):
    termination_pd_percent: list[Decimal] | None


class ExchangeTermsValues(ChargedTerms):
    foreign_currency: str
    strike: Decimal
    worst_case_rate: Decimal
    notional: list[Decimal] | None


class ExchangeRiskValues(RiskValues):
    volatility_percent: Decimal | None
    drift_percent: Decimal


class IndemnityTermsValues(EndingTerms, ChargedTerms):
    claim_cap: Decimal | None
    reinstated: bool
    annual_cap: Decimal | None
    lifetime_cap: Decimal | None
    worst_case_low: Decimal | None
    worst_case: Decimal | None
    excess: Decimal | None
    supplier_share_percent: Decimal | None


class CategoryValues(TypedDict):
    name: str
    catastrophe: bool
    frequency: Decimal | None
    frequency_high: Decimal | None
    claim_free_years: int | None
    severity: Decimal
    severity_high: Decimal | None
    variation_percent: Decimal | None


class IndemnityRiskValues(RiskValues):
    categories: list[CategoryValues] | None
    estimate: str
    inflation_percent: Decimal
    lag_years: int
    premium: Decimal | None
    premium_margin_percent: Decimal | None


class LegalTermsValues(TermsValues):
    claimed_amount: Decimal | None
    expected_date: date | None
    forum: str


class OutcomeValues(TypedDict):
    description: str
    probability_percent: Decimal
    amount: Decimal


class LegalRiskValues(RiskValues):
    outcomes: list[OutcomeValues] | None
    likelihood: str | None
    impact: str | None


class SchemeTermsValues(CappedTerms, ChargedTerms):
    balance_date: date
    outstanding: Decimal | None
    horizon_years: int | None


class SegmentValues(TypedDict):
    name: str
    balance: Decimal
    run_off_years: int | None
    grade: int | None
    pd_percent: Decimal | None
    lifetime_default_percent: Decimal | None
    average_maturity_years: Decimal | None
    lgd_percent: Decimal


class SchemeRiskValues(RiskValues):
    segments: list[SegmentValues] | None
    default_correlation: Decimal


class OpenTermsValues(EndingTerms):
    worst_case: Decimal | None
    description: str


class ReturnPeriodValues(TypedDict):
    years: Decimal
    loss: Decimal


class DisasterRiskValues(RiskValues):
    return_periods: list[ReturnPeriodValues] | None
    annual_expected_loss: Decimal | None


class FailureModeValues(TypedDict):
    mode: str
    cause: str
    effect: str
    controls: str
    adequacy: str | None
    likelihood_percent: Decimal
    severity_low: Decimal
    severity_high: Decimal | None
    is_default: bool


class AnalysisRiskValues(RiskValues):
    scope: str
    team: str
    failure_modes: list[FailureModeValues] | None


LoanValues = LiabilityValues[LoanTermsValues, LoanRiskValues]
RevenueValues = LiabilityValues[RevenueTermsValues, RevenueRiskValues]
PaymentValues = LiabilityValues[PaymentTermsValues, PaymentRiskValues]
ExchangeValues = LiabilityValues[ExchangeTermsValues, ExchangeRiskValues]
IndemnityValues = LiabilityValues[IndemnityTermsValues, IndemnityRiskValues]
LegalValues = LiabilityValues[LegalTermsValues, LegalRiskValues]
SchemeValues = LiabilityValues[SchemeTermsValues, SchemeRiskValues]
