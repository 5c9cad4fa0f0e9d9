"""Legal claims and standardised schemes."""

from math import ceil

from django.utils.translation import gettext as _

from clregister.common.dates import years_between
from clregister.register.kinds.scheme import balance_after
from clregister.register.models import PAYMENTS
from clregister.register.values import (
    LegalRiskValues,
    LegalTermsValues,
    SchemeRiskValues,
    SchemeTermsValues,
    SegmentValues,
)
from simulations.engine.costs import Outcomes, Pool
from simulations.engine.costs.pool import PoolSegment, within_life
from simulations.runs.resolve.case import Case, Resolved, capped, part_of

_LegalCase = Case[LegalTermsValues, LegalRiskValues]
_SchemeCase = Case[SchemeTermsValues, SchemeRiskValues]

# A band is valued at its prudent upper end.
_BANDS = {"low": 0.3, "medium": 0.7, "high": 1.0}
_IMPACTS = {"minor": "minor", "significant": "significant", "unable_to_assess": "unassessed"}


def _at_stake(case: _LegalCase) -> float | None:
    if case.terms["claimed_amount"] is not None:
        return float(case.terms["claimed_amount"]) * case.share
    setting, impact = case.setting, case.risk["impact"]
    amount = impact and not case.risk["outcomes"] and setting.assumptions[f"{_IMPACTS[impact]}_impact_amount"]
    if not amount:
        return None
    case.notes.append(_("The amount is the policy's for its impact."))
    return float(amount * setting.market.quote(setting.currency, case.liability.currency).rate) * case.share


def legal_claim(case: _LegalCase) -> Resolved:
    at_stake, outcomes = _at_stake(case), case.risk["outcomes"]
    paid = float(sum(case.in_own_currency(event) for event in case.events if event.type in PAYMENTS))
    if paid:
        case.notes.append(_("%s has been paid, and is deducted from each outcome.") % f"{paid:,.2f}")
    if outcomes:
        total = sum(row["probability_percent"] for row in outcomes)
        amounts = [float(row["amount"]) * case.share for row in outcomes]
        probabilities = [float(row["probability_percent"] / total) for row in outcomes]
    elif at_stake is None:
        return Resolved(reason=_("It has no amount claimed, and the policy gives none for its impact."))
    elif case.risk["likelihood"] not in _BANDS:
        return Resolved(maximum=max(at_stake - paid, 0.0), reason=_("The likelihood of losing is not assessed."))
    else:
        amounts, probabilities = [at_stake], [_BANDS[case.risk["likelihood"]]]
    expected = case.terms["expected_date"]
    time = 1.0 if expected is None else max(years_between(case.as_of, expected), 0.0)
    year, most = max(ceil(time), 1), max(*amounts, at_stake or 0.0)
    times = [*range(1, year), time]
    return Resolved(
        [Outcomes(amounts=amounts, probabilities=probabilities, year=year, paid_at=times, maximum=most, paid=paid)]
    )


def _hazard(case: _SchemeCase, segment: SegmentValues, years: int) -> list[float]:
    if segment["pd_percent"] is not None:
        return [part_of(segment["pd_percent"])] * years
    if segment["lifetime_default_percent"] is None and segment["grade"]:
        return case.setting.grade_hazard(segment["grade"], years)
    # Equal yearly repayments over n years have a weighted average maturity of (n + 1) / 2.
    maturity = float(segment["average_maturity_years"] or ((segment["run_off_years"] or 1) + 1) / 2)
    return [1 - (1 - part_of(segment["lifetime_default_percent"])) ** (1 / maturity)] * years


def scheme(case: _SchemeCase) -> Resolved:
    terms, segments = case.terms, case.risk["segments"]
    if terms["balance_date"] > case.as_of:
        return Resolved(reason=_("Its balances are dated %(balance_date)s, after this valuation.") % terms)
    cap = case.cap_left(terms["cap"])
    if not segments:
        if terms["outstanding"] is None:
            return Resolved(reason=_("It has no balance."))
        outstanding = float(terms["outstanding"]) * case.share
        return Resolved(maximum=capped(outstanding, cap), outstanding=outstanding, reason=_("It has no segments."))
    elapsed = years_between(terms["balance_date"], case.as_of)
    horizon = terms["horizon_years"] or 0
    lives = [row["run_off_years"] - elapsed if row["run_off_years"] else horizon for row in segments]
    years = max(ceil(max(lives)), 1)
    pool: list[PoolSegment] = [
        {
            "name": row["name"],
            "balance": [balance_after(row, elapsed + year) * case.share * (year < life) for year in range(years)],
            "hazard": within_life(_hazard(case, row, years), life),
            "lgd": part_of(row["lgd_percent"]),
            "life": life,
        }
        for row, life in zip(segments, lives, strict=True)
    ]
    times = [min(year, max(lives)) for year in range(1, years + 1)]
    model = Pool(segments=pool, correlation=float(case.risk["default_correlation"]), cap=cap, paid_at=times)
    fees = [charge * (end - year) for year, (charge, end) in enumerate(zip(case.charges(years), times, strict=False))]
    return Resolved([model], outstanding=sum(row["balance"][0] for row in model.segments), fees=fees)
