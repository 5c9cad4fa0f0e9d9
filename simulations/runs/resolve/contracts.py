"""Guarantees of revenue and of an exchange rate."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
from django.utils.translation import gettext as _

from clregister.common.dates import add_years, year_of
from clregister.reference.market import Market, MissingData, Quote
from clregister.register.models import PAYMENTS, EventType, stable_key
from clregister.register.values import (
    ChargedTerms,
    ExchangeRiskValues,
    ExchangeTermsValues,
    RevenueRiskValues,
    RevenueTermsValues,
    RiskValues,
)
from simulations.engine.costs import Option, Owed
from simulations.runs.resolve.case import Case, Resolved, capped, number, part_of, variable_key

_RevenueCase = Case[RevenueTermsValues, RevenueRiskValues]
_ExchangeCase = Case[ExchangeTermsValues, ExchangeRiskValues]

_HALF_YEAR = timedelta(days=182)
# A payment that names no year may be for one that ends this soon after it.
_EARLY = timedelta(days=31)


def _years_done(case: Case) -> int:
    return max(year_of(case.start_date, case.as_of + timedelta(days=1)) - 1, 0)


def years_left(case: Case, amounts: Sequence[Decimal] | None) -> list[float]:
    """The amounts of the contract's years that end after the valuation's date. One under way counts whole."""
    return [float(amount) for amount in amounts[_years_done(case) :]] if amounts else []


def year_ends_left(case: Case, years: int) -> list[int]:
    """The last days of the contract's coming years, as ordinals."""
    start, done = case.start_date, _years_done(case)
    return [add_years(start, done + year).toordinal() for year in range(1, years + 1)]


def _times(case: Case, years: int) -> list[float]:
    times: list[float] = case.setting.times(np.asarray(year_ends_left(case, years))).tolist()
    return times


def _ended(case: Case, years: int) -> dict[int, date]:
    """The ends of the contract's years that are over, and within the policy's days for settlement, by their number."""
    since = case.as_of - timedelta(days=case.setting.assumptions["settlement_days"])
    ends = ((year, add_years(case.start_date, year + 1)) for year in range(min(_years_done(case), years)))
    return {year: end for year, end in ends if end >= since}


def paid_ahead(case: Case, years: int) -> list[float]:
    """For each of the contract's coming years, what has been paid for it already by a payment that names it."""
    named = [(event.due_date, event) for event in case.events if event.due_date and event.type in PAYMENTS]
    ends = map(date.fromordinal, year_ends_left(case, years)) if years else ()
    return [float(sum(case.in_own_currency(e) for due, e in named if abs(due - end) <= _HALF_YEAR)) for end in ends]


def _unpaid(case: Case, owed: dict[date, float]) -> float:
    """What the payments leave of the amounts due at these years' ends. One that names no year pays the oldest."""
    for payment in (event for event in case.events if owed and event.type in PAYMENTS):
        named, left = payment.due_date, float(case.in_own_currency(payment))
        for end in sorted(owed):
            if owed[end] and (abs(named - end) <= _HALF_YEAR if named else end - _EARLY <= payment.date):
                if payment.type == EventType.SETTLEMENT:
                    owed[end] = 0.0
                    break
                owed[end], left = max(owed[end] - left, 0.0), max(left - owed[end], 0.0)
    for end, amount in owed.items():
        if round(amount, 2):
            message = _("The contract year to %(date)s has ended, and %(amount)s is not yet paid for it.")
            case.notes.append(message % {"date": end, "amount": f"{amount:,.2f}"})
    return round(sum(owed.values()), 2)


def _with_owed(case: Case[ChargedTerms, RiskValues], model: Option | None, owed: float) -> Resolved:
    ended = [Owed(name=_("Contract years that have ended"), exposure=[owed])] if owed else []
    return Resolved([model, *ended], fees=case.charges(model.years)) if model else Resolved(ended, driven=False)


def _revenue_owed(case: _RevenueCase) -> float:
    """With neither an outcome nor a forecast, a year that has ended may cost its whole floor."""
    terms, floor, actual = case.terms, case.terms["floor"] or [], case.terms["actual_revenue"] or []
    revenue = [*actual, *(terms["forecast"] or [Decimal(0)] * len(floor))[len(actual) :]]
    shortfalls = {
        end: capped(float(max(floor[year] - revenue[year], Decimal(0))) * case.share, number(terms["annual_cap"]))
        for year, end in _ended(case, len(floor)).items()
    }
    return _unpaid(case, shortfalls)


def revenue_guarantee(case: _RevenueCase) -> Resolved | None:
    terms = case.terms
    if not terms["floor"]:
        return Resolved(reason=_("It has no guaranteed revenue."))
    floor, forecast, owed = years_left(case, terms["floor"]), years_left(case, terms["forecast"]), _revenue_owed(case)
    if not (floor or owed):
        return None
    if case.share:
        ahead = zip(floor, paid_ahead(case, len(floor)), strict=True)
        floor = [max(amount - paid / case.share, 0.0) for amount, paid in ahead]
    exposure = [amount * case.share for amount in floor]
    annual_cap, lifetime_cap = number(terms["annual_cap"]), case.cap_left(terms["lifetime_cap"])
    owed = capped(owed, lifetime_cap)
    if not terms["forecast"] and (floor or len(terms["actual_revenue"] or ()) < len(terms["floor"])):
        most = capped(sum(capped(amount, annual_cap) for amount in exposure) + owed, lifetime_cap)
        return Resolved(maximum=most, reason=_("It has no revenue forecast."))
    if not floor:
        return _with_owed(case, None, owed) if owed else None
    times = _times(case, len(floor))
    model = Option(
        put=True,
        forward=forecast,
        strike=floor,
        units=[case.share] * len(floor),
        times=times,
        paid_at=times,
        volatility=part_of(terms["volatility_percent"]),
        exposure=exposure,
        annual_cap=annual_cap,
        lifetime_cap=None if lifetime_cap is None else lifetime_cap - owed,
    )
    return _with_owed(case, model, owed)


def _exchange_owed(case: _ExchangeCase) -> float:
    """At the rate recorded for each year's end, or if there is none at the valuation's."""
    terms, notional, owed = case.terms, case.terms["notional"] or [], {}
    for year, end in _ended(case, len(notional)).items():
        try:
            quote = Market(end).quote(terms["foreign_currency"], case.liability.currency)
        except MissingData:
            if case.risk["volatility_percent"] is None:
                # It is valued at its worst rate, which needs no other.
                quote = Quote(terms["worst_case_rate"], end)
            else:
                quote = case.setting.market.quote(terms["foreign_currency"], case.liability.currency)
        owed[end] = float(notional[year] * max(quote.rate - terms["strike"], Decimal(0))) * case.share
    return _unpaid(case, owed)


def exchange_rate_guarantee(case: _ExchangeCase) -> Resolved | None:
    terms, own, reporting = case.terms, case.liability.currency, case.setting.currency
    if not terms["notional"]:
        return Resolved(reason=_("It covers no amount of foreign currency."))
    units, owed = [amount * case.share for amount in years_left(case, terms["notional"])], _exchange_owed(case)
    if not units:
        return _with_owed(case, None, owed) if owed else None
    # What has been paid ahead for a year covers the first part of a rise in the rate.
    rises = [
        paid / amount if paid and amount else 0.0
        for amount, paid in zip(units, paid_ahead(case, len(units)), strict=True)
    ]
    room = float(terms["worst_case_rate"] - terms["strike"])
    exposure = [amount * max(room - rise, 0.0) for amount, rise in zip(units, rises, strict=True)]
    if case.risk["volatility_percent"] is None:
        return Resolved(maximum=sum(exposure) + owed, reason=_("The exchange rate has no volatility."))
    foreign, times = terms["foreign_currency"], _times(case, len(units))
    spot = case.setting.market.quote(foreign, own)
    facts = {"foreign": foreign, "rate": f"{spot.rate:.6g}", "own": own, "date": spot.date}
    case.notes.append(_("The rate starts from %(foreign)s 1 = %(own)s %(rate)s, of %(date)s.") % facts)
    model = Option(
        put=False,
        forward=[float(spot.rate) * (1 + part_of(case.risk["drift_percent"])) ** time for time in times],
        strike=[float(terms["strike"]) + rise for rise in rises],
        units=units,
        times=times,
        paid_at=times,
        volatility=part_of(case.risk["volatility_percent"]),
        exposure=exposure,
        fx_power=(foreign != reporting) - (own != reporting),
        path_key=stable_key(f"{foreign}/{own}"),
        pair=[variable_key("exchange_rate", "" if code == reporting else code) for code in (foreign, own)],
    )
    return replace(_with_owed(case, model, owed), driven=False)
