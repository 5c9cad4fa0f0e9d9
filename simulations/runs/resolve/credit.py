"""Loans and payment guarantees, whose cost is a borrower's or a buyer's failure."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _

from clregister.common.dates import MAX_YEARS, add_years, year_of
from clregister.common.money import ZERO
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing, last_day, standing
from simulations.engine import curves
from simulations.engine.costs import Acceleration, CostModel, DebtService
from simulations.runs.resolve.case import Case, Resolved, capped, part_of
from simulations.runs.resolve.contracts import years_left


def _no_probability() -> str:
    return _("The beneficiary has no grade, and the liability no probabilities of its own, on this date.")


def _loss_terms(case: Case) -> dict[str, Any]:
    worst = case.risk["worst_lgd_percent"]
    return {"lgd": part_of(case.risk["lgd_percent"]), "worst_lgd": None if worst is None else part_of(worst)}


def _credit(case: Case, exposure: Sequence[float], accelerates: bool, **terms: Any) -> CostModel | None:
    own = case.own_chances(len(exposure), marginal=accelerates)
    chances = own or case.graded_chances(len(exposure))
    if chances is None:
        return None
    terms |= _loss_terms(case)
    if accelerates:
        return Acceleration(exposure=exposure, hazard=chances, **terms)
    persistence = float(case.setting.assumptions["persistence"])
    return DebtService(exposure=exposure, chances=chances, graded=own is None, persistence=persistence, **terms)


@lru_cache(maxsize=8)
def _year_ends(as_of: date) -> list[int]:
    """The valuation's date and its anniversaries, as day numbers. A loan may start later and run a century."""
    return [add_years(as_of, year).toordinal() for year in range(4 * MAX_YEARS)]


def _by_year(case: Case, state: Standing, accelerates: bool) -> tuple[list[float], list[float]]:
    """The guaranteed exposure, and for a fee or a floating rate the average guaranteed balance, in each year."""
    balance, share = state.balance or ZERO, case.share
    if state.in_arrears or not state.future:
        return [float(balance) * share], [float(balance) * share]
    with_interest = case.terms["covers"] == "principal_and_interest"
    averaged = case.terms["fee_percent"] or case.terms["rate_index"]
    flows, exposures, averages, ends = list(reversed(state.future)), [], [], _year_ends(case.as_of)
    for start, end in pairwise(ends[: year_of(case.as_of, state.future[-1].date) + 1]):
        exposure, average = balance if accelerates else ZERO, float(balance) if averaged else 0.0
        while flows and flows[-1].date.toordinal() <= end:
            day, principal, interest, disbursement, _balance = flows.pop()
            exposure += (disbursement if accelerates else principal) + (interest if with_interest else ZERO)
            balance += disbursement - principal
            if averaged:
                average += float(disbursement - principal) * (end - day.toordinal()) / (end - start)
        exposures.append(float(exposure) * share)
        averages.append(average * share)
    return exposures, averages


def _floating(case: Case, state: Standing, balances: list[float]) -> tuple[list[float], list[float]]:
    """By year, the guaranteed balance on which interest is still to be set, and that interest as now projected."""
    interest = [0.0] * len(balances)
    for flow in state.future or ():
        interest[year_of(case.as_of, flow.date) - 1] += float(flow.interest) * case.share
    # The rate of the period under way is already set.
    unset = 1 - 1 / case.terms["payments_per_year"]
    return [balances[0] * unset, *balances[1:]], [interest[0] * unset, *interest[1:]]


def loan(case: Case) -> Resolved | None:
    terms, contract = case.terms, Loan.of(case.values)
    moved = dated.movements(case.liability, case.as_of)
    # Asked first, so that a loan which is repaid needs no curve for its index.
    if (last := last_day(contract, moved, case.setting.market.index_or_nil)) and last <= case.as_of:
        return None
    state = standing(contract, moved, case.as_of, case.setting.market.index_percent)
    if state.balance is None:
        if not contract.outstanding and contract.start_date is None:
            return None
        reason = _("Its first recorded balance is dated %(date)s, after this valuation.")
        return Resolved(reason=reason % {"date": contract.balance_date})
    if not state.balance and not state.undrawn:
        return None
    cap, accelerates = case.cap_left(terms["cap"]), case.risk["exposure_basis"] == "acceleration"
    result = Resolved(outstanding=float(state.balance) * case.share, undrawn=float(state.undrawn) * case.share)
    if state.future is None:
        result.maximum = capped(float(state.balance + state.undrawn) * case.share, cap)
        result.reason = _("The terms give no repayment schedule.")
        return result
    if state.in_arrears:
        result.in_arrears = True
        case.notes.append(_("The balance is past maturity, so it is in arrears and all due in year 1."))
    exposure, balances = _by_year(case, state, accelerates)
    collateral = float(terms["collateral_value"] or 0) * (1 - part_of(terms["collateral_haircut_percent"]))
    model = _credit(
        case, exposure, accelerates, cap=cap, collateral=collateral, insured=part_of(terms["insured_percent"])
    )
    if model is None:
        result.maximum, result.reason = (
            capped(max(exposure) if accelerates else sum(exposure), cap),
            _no_probability(),
        )
    else:
        result.parts = [model]
        result.fees = [balance * part_of(terms["fee_percent"]) for balance in balances] if terms["fee_percent"] else []
        if terms["rate_index"] and terms["covers"] == "principal_and_interest" and state.future:
            result.floating, result.interest = _floating(case, state, balances)
    return result


def payment_guarantee(case: Case) -> Resolved:
    """The buyer's distress, plus a termination. Both follow the buyer's fortune, and their costs add up."""
    terms, cap = case.terms, case.cap_left(case.terms["cap"])
    if not (terms["payments"] or terms["termination_payment"]):
        return Resolved(reason=_("It has neither payments nor a termination payment."))
    payments, termination, assets = (
        [amount * case.share for amount in years_left(case, terms[name])]
        for name in ("payments", "termination_payment", "asset_value")
    )
    fallback = Resolved(maximum=capped(sum(payments), cap) + max(termination, default=0.0))
    parts: list[CostModel] = []
    if payments:
        buyer = _credit(case, payments, False, cap=cap, name=_("The buyer's payments"))
        if buyer is None:
            fallback.reason = _no_probability()
            return fallback
        parts.append(buyer)
    if termination:
        if not case.risk["termination_pd_percent"]:
            fallback.reason = _("The termination payment has no probability.")
            return fallback
        hazard = curves.conditional([part_of(percent) for percent in case.risk["termination_pd_percent"]])
        ahead = curves.rolled_forward(hazard, len(terms["termination_payment"]) - len(termination), len(termination))
        parts.append(
            Acceleration(name=_("Termination"), exposure=termination, hazard=ahead.tolist(), collateral=assets or 0.0)
        )
    return Resolved(parts, fees=case.charges(parts[0].years))
