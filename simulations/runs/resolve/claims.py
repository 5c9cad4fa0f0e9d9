"""Indemnities, disasters and failure modes, whose cost is a run of random claims."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.dates import year_of, years_between
from clregister.common.errors import Fault
from clregister.register.kinds.indemnity import lifetime_limit
from clregister.register.values import (
    AnalysisRiskValues,
    CategoryValues,
    DisasterRiskValues,
    EndingTerms,
    FailureModeValues,
    IndemnityRiskValues,
    IndemnityTermsValues,
    OpenTermsValues,
    RiskValues,
)
from simulations.engine.basics import NORMAL
from simulations.engine.costs import Claims, Known
from simulations.engine.costs.claims import ClaimSource
from simulations.engine.costs.severity import Severity
from simulations.engine.return_periods import Inconsistent, LossCurve
from simulations.runs.resolve.case import Case, Resolved, capped, number, part_of

_IndemnityCase = Case[IndemnityTermsValues, IndemnityRiskValues]


def _cover(case: Case[EndingTerms, RiskValues], lag: int = 0) -> list[float]:
    """For each year of payment, the part of the year `lag` earlier in which incidents are covered."""
    start, end = case.values["start_date"], case.terms["end_date"]
    if end:
        years, until = year_of(case.as_of, end) + lag, years_between(case.as_of, end)
    else:
        horizon = case.terms["horizon_years"] or 0
        years, until = horizon + lag, horizon
    since = years_between(case.as_of, start) if start else -lag
    return [max(min(year - lag, until) - max(year - lag - 1, since), 0.0) for year in range(1, max(years, 1) + 1)]


def _paid_at(case: Case[EndingTerms, RiskValues], years: int, lag: int = 0) -> list[float]:
    """Each year's claims are paid at its end, and the last ones `lag` years after the cover ends."""
    end = case.terms["end_date"]
    last = max(years_between(case.as_of, end) + lag, 0.0) if end else years
    return [min(year, last) for year in range(1, years + 1)]


def _between(low: Decimal, high: Decimal | None, position: float) -> float:
    return float(low) + float((low if high is None else high) - low) * position


def _category(row: CategoryValues, position: float) -> ClaimSource:
    """A category at some position in its ranges, from 0 for their lower ends to 1 for their upper."""
    frequency = (row["frequency"] or Decimal(0), row["frequency_high"])
    if row["claim_free_years"]:
        frequency = (Decimal(0), Decimal(3) / row["claim_free_years"])
    mean = _between(row["severity"], row["severity_high"], position)
    return {
        "name": row["name"],
        "poisson": True,
        "rate": _between(*frequency, position),
        "severity": {"law": "lognormal", "mean": mean, "variation": part_of(row["variation_percent"])},
    }


def _indemnity_maximum(case: _IndemnityCase, lifetime_cap: float | None, cover: list[float]) -> float | None:
    """A limit of the contract if there is one, and otherwise the probable worst case."""
    if case.terms["annual_cap"]:
        return capped(float(case.terms["annual_cap"]) * sum(part > 0 for part in cover), lifetime_cap)
    return number(case.terms["worst_case"]) if lifetime_cap is None else lifetime_cap


def indemnity(case: _IndemnityCase) -> Resolved:
    terms, risk = case.terms, case.risk
    cover = _cover(case, risk["lag_years"]) if terms["end_date"] or terms["horizon_years"] else []
    lifetime_cap = case.cap_left(lifetime_limit(terms))
    maximum = _indemnity_maximum(case, lifetime_cap, cover)
    if maximum is None or not (risk["categories"] or risk["premium"] is not None):
        most = number(terms["claim_cap"]) if maximum is None else maximum
        reason = _("It has no limit or worst case.") if most is None else _("It has neither claims nor a premium.")
        return Resolved(maximum=most, reason=reason)
    times, lag = _paid_at(case, len(cover), risk["lag_years"]), risk["lag_years"]
    growth = [(1 + part_of(risk["inflation_percent"])) ** time for time in times]
    fees, annual_cap = (
        [charge * part for charge, part in zip(case.charges(len(cover)), _cover(case), strict=False)],
        number(terms["annual_cap"]),
    )
    if not risk["categories"]:
        yearly = float(risk["premium"] or 0) * (1 - part_of(risk["premium_margin_percent"])) * case.share
        case.notes.append(_("The premium less its margin is used as the yearly loss, whose variability is unknown."))
        amounts = [yearly * part * rise for part, rise in zip(cover, growth, strict=True)]
        known = Known(amounts=amounts, maximum=maximum, annual_cap=annual_cap, paid_at=times, lag=lag)
        return Resolved([known], fees=fees, driven=False)

    def model(position: float, rows: list[CategoryValues]) -> Claims:
        return Claims(
            sources=[_category(row, position) for row in rows],
            cover=cover,
            growth=growth,
            maximum=maximum,
            share=case.share * (1 - part_of(terms["supplier_share_percent"])),
            excess=float(terms["excess"] or 0),
            claim_cap=number(terms["claim_cap"]),
            annual_cap=annual_cap,
            lifetime_cap=lifetime_cap,
            paid_at=times,
            lag=lag,
        )

    def total(position: float, rows: list[CategoryValues] = risk["categories"]) -> str:
        return f"{model(position, rows).profile(NORMAL).mean.sum():,.2f}"

    position = 1.0 if risk["estimate"] == "upper" else 0.5
    if (low := total(0.0)) != (high := total(1.0)):
        case.notes.append(
            _("Over its ranges, the undiscounted expected loss runs from %(low)s to %(high)s.")
            % {"low": low, "high": high}
        )
    if catastrophes := [row for row in risk["categories"] if row["catastrophe"]]:
        case.notes.append(
            _("Catastrophes alone have an undiscounted expected loss of %(amount)s.")
            % {"amount": total(position, catastrophes)}
        )
    case.notes.append(_limits(terms, maximum))
    return Resolved([model(position, risk["categories"])], fees=fees)


def _limits(terms: IndemnityTermsValues, lifetime: float) -> str:
    annual = capped(lifetime, number(terms["annual_cap"]))
    single = capped(annual, number(terms["claim_cap"]))
    figures = {"single": f"{single:,.2f}", "annual": f"{annual:,.2f}", "lifetime": f"{lifetime:,.2f}"}
    note = _("Maximum loss: %(single)s on one claim, %(annual)s in a year and %(lifetime)s over its life.") % figures
    if terms["worst_case_low"] is not None:
        ends = {"low": f"{terms['worst_case_low']:,}", "high": f"{terms['worst_case']:,}"}
        note += " " + _("The probable worst case is between %(low)s and %(high)s.") % ends
    return note


def _open_ended(
    case: Case[OpenTermsValues, RiskValues], sources: list[ClaimSource], lacking: str, cyclical: bool = False
) -> Resolved:
    maximum = number(case.terms["worst_case"])
    if maximum is None or not sources:
        return Resolved(maximum=maximum, reason=lacking if maximum else _("It has no probable worst case."))
    cover = _cover(case)
    model = Claims(
        sources=sources,
        cover=cover,
        growth=[1.0] * len(cover),
        maximum=maximum,
        share=case.share,
        cyclical=cyclical,
        paid_at=_paid_at(case, len(cover)),
    )
    return Resolved([model])


def _points(risk: DisasterRiskValues) -> list[list[float]]:
    return [[float(row["years"]), float(row["loss"])] for row in risk["return_periods"] or ()]


def check_return_periods(risk: DisasterRiskValues) -> Iterator[Fault]:
    try:
        LossCurve(_points(risk), float(risk["annual_expected_loss"] or 0))
    except Inconsistent as error:
        yield Fault("return_periods", str(error))


def disaster(case: Case[OpenTermsValues, DisasterRiskValues]) -> Resolved:
    sources: list[ClaimSource] = []
    if case.risk["return_periods"]:
        severity: Severity = {
            "law": "return_periods",
            "points": _points(case.risk),
            "mean": float(case.risk["annual_expected_loss"] or 0),
        }
        sources.append({"name": _("Yearly loss"), "poisson": False, "rate": 1.0, "severity": severity})
    return _open_ended(case, sources, _("It has no losses by return period."))


def _failure_mode(case: Case, row: FailureModeValues) -> ClaimSource:
    low, high = float(row["severity_low"]), _between(row["severity_low"], row["severity_high"], 1.0)
    source: ClaimSource = {
        "name": row["mode"],
        "poisson": False,
        "rate": part_of(row["likelihood_percent"]),
        "severity": {"law": "uniform", "low": low, "high": high},
    }
    if row["is_default"]:
        source["default"] = True
        if case.beneficiary_default:
            source["rate"] = 1.0
    return source


def other(case: Case[OpenTermsValues, AnalysisRiskValues]) -> Resolved:
    sources = [_failure_mode(case, row) for row in case.risk["failure_modes"] or ()]
    return _open_ended(case, sources, _("It has no failure modes."), cyclical=True)
