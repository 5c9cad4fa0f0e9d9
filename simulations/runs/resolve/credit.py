"""Loans and payment guarantees, whose cost is a borrower's or a buyer's failure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
from django.utils.translation import gettext as _

from clregister.common.dates import year_of
from clregister.common.money import ZERO
from clregister.register.kinds import KINDS
from clregister.register.loans.arrears import aged_from
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import CALLED, split_of
from clregister.register.loans.periods import Periods, Start, is_plain, periods_of, plain_periods
from clregister.register.loans.standing import Standing, compute_loan_standing, last_day, plain_start
from clregister.register.values import (
    CappedTerms,
    CreditRiskValues,
    LoanRiskValues,
    LoanTermsValues,
    PaymentRiskValues,
    PaymentTermsValues,
)
from clregister.risk.defaults import DEFAULT_GRADE, contract_due_date
from simulations.engine.basics import Floats
from simulations.engine.costs import CostModel, DatedAcceleration, Instalments, Owed
from simulations.runs.resolve.case import AgedCurve, Case, CreditCase, Resolved, capped, part_of
from simulations.runs.resolve.contracts import paid_ahead, year_ends_left, years_left

_LoanCase = Case[LoanTermsValues, LoanRiskValues]
_PaymentCase = Case[PaymentTermsValues, PaymentRiskValues]


def _no_probability() -> str:
    return _("The beneficiary has no grade, and the liability no probabilities of its own, on this date.")


@dataclass(frozen=True)
class _LossTerms:
    """What turns a payment into a loss, as the cost models name it."""

    lgd: float
    worst_lgd: float | None
    cap: float | None
    collateral: float = 0.0
    insured: float = 0.0

    @classmethod
    def unsecured(cls, case: Case[CappedTerms, CreditRiskValues]) -> Self:
        worst = case.risk["worst_lgd_percent"]
        lgds = part_of(case.risk["lgd_percent"]), None if worst is None else part_of(worst)
        return cls(*lgds, case.cap_left(case.terms["cap"]))

    @classmethod
    def of(cls, case: _LoanCase) -> Self:
        """All that a loan's terms do to its loss is said here."""
        terms = case.terms
        collateral = float(terms["collateral_value"] or 0) * (1 - part_of(terms["collateral_haircut_percent"]))
        return replace(cls.unsecured(case), collateral=collateral, insured=part_of(terms["insured_percent"]))

    def owed(self, name: str, amount: float) -> Owed:
        return Owed(name=name, exposure=[amount], **vars(self))

    def after(self, owed: float) -> Self:
        """What is owed already has first claim on the cap and the collateral."""
        paid = capped(owed, self.cap)
        cap = None if self.cap is None else self.cap - paid
        return replace(self, cap=cap, collateral=max(self.collateral - paid, 0.0)) if owed else self


def _accelerating(case: _LoanCase, periods: Periods, terms: _LossTerms) -> CostModel | None:
    times, curve = case.setting.times(periods.days), case.credit_curve(int(periods.days[-1]), marginal=True)
    interest = periods.interest * case.share * (case.terms["covers"] == "principal_and_interest")
    exposure = (periods.opening + periods.drawn) * case.share + interest
    return curve and DatedAcceleration(
        paid_at=times.tolist(),
        exposure=_in_millionths(exposure),
        interest=_in_millionths(interest) if interest.any() else (),
        hazard=curve.chances,
        offset=curve.offset,
        **vars(terms),
    )


def _in_millionths(amounts: Floats) -> list[float]:
    """Without the noise of floating point, which would lengthen the sealed inputs."""
    rounded: list[float] = np.where(amounts < 1e9, np.round(amounts, 6), amounts).tolist()
    return rounded


def _instalments(
    case: CreditCase, days: Sequence[int], due: Floats, terms: _LossTerms, name: str = ""
) -> CostModel | None:
    curve = case.credit_curve(days[-1], marginal=False)
    if case.default and (curve is None or case.beneficiary_grade == DEFAULT_GRADE):
        curve = AgedCurve([])
    if curve is None:
        return None
    since = curve.own_since
    return Instalments(
        name=name,
        paid_at=case.setting.times(np.asarray(days)).tolist(),
        exposure=_in_millionths(due),
        chances=curve.chances,
        offset=curve.offset,
        graded=since is None,
        curve_years=[year_of(since, date.fromordinal(day)) - 1 - curve.years_done for day in days] if since else (),
        persistence=float(case.setting.assumptions["persistence"]),
        defaulted=case.default is not None,
        **vars(terms),
    )


def prepare(cases: Sequence[Case]) -> None:
    """Work out the periods of all the plain loans among these at once. The others are walked through one by one."""
    plain = []
    for case in cases:
        if KINDS[case.liability.kind].has_balance:
            contract = Loan.of(case.values)
            found = plain_start(contract, case.movements, case.as_of)
            if found and is_plain(start := Start(contract, *found), case.as_of):
                plain.append((case, start))
    if plain:
        for (case, _start), periods in zip(plain, plain_periods([s for _c, s in plain], cases[0].as_of), strict=True):
            case.periods = periods if periods.opening[0] else None


def _standing(case: _LoanCase, contract: Loan) -> Standing | None:
    """None if it is repaid. That is asked first, so that such a loan needs no curve for its index."""
    market = case.setting.market
    if (last := last_day(contract, case.movements, market.index_or_nil)) and last <= case.as_of:
        return None
    return compute_loan_standing(contract, case.movements, case.as_of, market.index_percent)


def _note_arrears(case: _LoanCase, state: Standing) -> None:
    if state.overdue_since:
        case.overdue_since = aged_from(state.arrears)
        facts = {
            "amount": f"{state.overdue.total:,}",
            "date": state.overdue_since,
            "guaranteed": f"{state.guaranteed_overdue.total:,}",
        }
        message = _("%(amount)s is overdue, the oldest of it since %(date)s. The guaranteed part is %(guaranteed)s.")
        case.notes.append(message % facts)


def _all_due(case: _LoanCase, state: Standing, terms: _LossTerms) -> Owed:
    """In default, all that is owed on the day."""
    accrued = state.accrued_interest() if case.terms["covers"] == "principal_and_interest" else ZERO
    owed = float(state.not_due + accrued) * case.share + float(state.guaranteed_overdue.total)
    case.grade = case.beneficiary_grade
    return terms.owed(_("All that is owed in default"), owed)


def _paid_in_advance(fees: Floats, model: CostModel) -> Floats:
    """A valuation takes a fee as paid if the borrower survives its period. In advance, reaching it is enough."""
    at_end = model.fee_paid()
    at_start = np.append(1.0, at_end[:-1])
    return fees * np.divide(at_start, at_end, out=np.ones(len(at_end)), where=at_end > 0)


def _link_to_rates(case: _LoanCase, periods: Periods, result: Resolved) -> None:
    """The fee for each period, and what a floating rate is charged on. That of the period under way is set already."""
    terms, floats = case.terms, case.terms["rate_index"] and case.terms["covers"] == "principal_and_interest"
    charged = terms["fee_percent"] or terms["annual_charge"]
    if not (charged or floats):
        return
    years = np.diff(case.setting.times(periods.days), prepend=0.0)
    balance_years = periods.mean_balance * case.share * years
    if charged:
        fees = balance_years * part_of(terms["fee_percent"]) + years * float(terms["annual_charge"] or 0)
        in_advance = terms["fee_timing"] == "advance" and case.default is None
        result.fees = (_paid_in_advance(fees, result.parts[0]) if in_advance else fees).tolist()
    if floats:
        result.floating = [0.0, *balance_years[1:].tolist()]
        result.interest = [0.0, *(periods.interest[1:] * case.share).tolist()]


def _scheduled(case: _LoanCase, periods: Periods, overdue: float, terms: _LossTerms, result: Resolved) -> Resolved:
    accelerates, ahead = case.risk["exposure_basis"] == "acceleration", terms.after(overdue)
    interest = periods.interest * (case.terms["covers"] == "principal_and_interest")
    due = (periods.principal + interest) * case.share
    model = (
        _accelerating(case, periods, ahead) if accelerates else _instalments(case, periods.days.tolist(), due, ahead)
    )
    if model is None:
        most = (periods.opening + periods.drawn + interest).max() * case.share if accelerates else due.sum()
        result.maximum, result.reason = capped(float(most) + overdue, terms.cap), _no_probability()
        return result
    result.parts = [model, terms.owed(_("Overdue"), overdue)] if overdue else [model]
    _link_to_rates(case, periods, result)
    return result


def loan(case: _LoanCase) -> Resolved | None:
    if case.periods is not None and case.default is None:
        result = Resolved(outstanding=float(case.periods.opening[0]) * case.share)
        return _scheduled(case, case.periods, 0.0, _LossTerms.of(case), result)
    contract = Loan.of(case.values)
    state = _standing(case, contract)
    if state is None or (state.balance is None and not contract.outstanding and contract.start_date is None):
        return None
    if state.balance is None:
        reason = _("Its first recorded balance is dated %(date)s, after this valuation.")
        return Resolved(reason=reason % {"date": contract.balance_date})
    if not (state.balance or state.undrawn or state.arrears):
        return None
    _note_arrears(case, state)
    terms, overdue = _LossTerms.of(case), float(state.guaranteed_overdue.total)
    outstanding = float(state.not_due) * case.share + float(state.guaranteed_overdue.principal)
    result = Resolved(outstanding=outstanding, undrawn=float(state.undrawn) * case.share, in_arrears=state.in_arrears)
    if case.default and (case.risk["exposure_basis"] == "acceleration" or state.future is None):
        return replace(result, parts=[_all_due(case, state, terms)], undrawn=0.0)
    if state.future:
        return _scheduled(case, periods_of(contract, state, case.as_of), overdue, terms, result)
    if not (state.not_due or state.undrawn):
        case.grade = case.beneficiary_grade
        return replace(result, parts=[terms.owed(_("Overdue"), overdue)])
    result.maximum = capped(float(state.not_due + state.undrawn) * case.share + overdue, terms.cap)
    result.reason = _("The terms give no repayment schedule.")
    return result


def _called_later(case: _PaymentCase) -> float:
    """What the government has since paid for the buyer, of payments that were due by the valuation's date."""
    due_dates, overdue = KINDS[case.liability.kind].due_dates(case.values), ZERO
    for call in (step for step in case.movements if step.type in CALLED and step.date > case.as_of):
        if (due := contract_due_date(due_dates, call.date, split_of(call).due_date)) <= case.as_of:
            overdue, case.overdue_since = overdue + call.amount, min(due, case.overdue_since or due)
    if overdue:
        case.notes.append(_("The government has since paid %s that was due by this date.") % f"{overdue:,}")
    return float(overdue)


def _termination(case: _PaymentCase, payments: list[float], assets: list[float]) -> DatedAcceleration:
    days = year_ends_left(case, len(payments))
    given = [part_of(percent) for percent in case.risk["termination_pd_percent"] or ()]
    curve = case.aged(given, case.start_date, days[-1], marginal=True)
    return DatedAcceleration(
        name=_("Termination"),
        paid_at=case.setting.times(np.asarray(days)).tolist(),
        exposure=payments,
        hazard=curve.chances,
        offset=curve.offset,
        collateral=assets or 0.0,
    )


def payment_guarantee(case: _PaymentCase) -> Resolved | None:
    """The buyer's distress, plus a termination. Both follow the buyer's latent variable, and their costs add up."""
    if not (case.terms["payments"] or case.terms["termination_payment"]):
        return Resolved(reason=_("It has neither payments nor a termination payment."))
    payments, termination, assets = (
        [amount * case.share for amount in years_left(case, yearly)]
        for yearly in (case.terms["payments"], case.terms["termination_payment"], case.terms["asset_value"])
    )
    payments = [max(due - paid, 0.0) for due, paid in zip(payments, paid_ahead(case, len(payments)), strict=True)]
    overdue = _called_later(case)
    if not (payments or termination or overdue):
        return None
    terms, parts = _LossTerms.unsecured(case), list[CostModel]()
    most = capped(sum(payments) + overdue, terms.cap) + max(termination, default=0.0)
    if payments:
        days = year_ends_left(case, len(payments))
        buyer = _instalments(case, days, np.array(payments), terms.after(overdue), _("The buyer's payments"))
        if buyer is None:
            return Resolved(maximum=most, reason=_no_probability(), in_arrears=bool(overdue))
        parts.append(buyer)
    if termination:
        if not case.risk["termination_pd_percent"]:
            return Resolved(maximum=most, reason=_("The termination payment has no probability."))
        parts.append(_termination(case, termination, assets))
    fees = case.charges(len(parts[0].paid_at)) if parts else []
    owed = [terms.owed(_("Overdue"), overdue)] if overdue else []
    return Resolved([*parts, *owed], fees=fees, in_arrears=bool(overdue))
