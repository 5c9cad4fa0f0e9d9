"""Guarantees of revenue and of an exchange rate."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.dates import add_years, year_of, years_between
from clregister.register.models import stable_key
from simulations.engine.costs import Option
from simulations.runs.resolve.case import Case, Resolved, capped, number, part_of, variable_key


def _years_done(case: Case) -> int:
    return max(year_of(case.values["start_date"], case.as_of + timedelta(days=1)) - 1, 0)


def years_left(case: Case, amounts: Sequence[Decimal] | None) -> list[float]:
    """The amounts of the contract's years that end after the valuation's date. One under way counts whole."""
    return [float(amount) for amount in amounts[_years_done(case) :]] if amounts else []


def _times(case: Case, years: int) -> list[float]:
    start, done = case.values["start_date"], _years_done(case)
    return [years_between(case.as_of, add_years(start, done + year)) for year in range(1, years + 1)]


def revenue_guarantee(case: Case) -> Resolved:
    terms = case.terms
    floor, forecast = years_left(case, terms["floor"]), years_left(case, terms["forecast"])
    if not floor:
        return Resolved(reason=_("It has no guaranteed revenue."))
    exposure = [amount * case.share for amount in floor]
    annual_cap, lifetime_cap = number(terms["annual_cap"]), case.cap_left(terms["lifetime_cap"])
    if not forecast:
        most = capped(sum(capped(amount, annual_cap) for amount in exposure), lifetime_cap)
        return Resolved(maximum=most, reason=_("It has no revenue forecast."))
    model = Option(
        put=True,
        forward=forecast,
        strike=floor,
        units=[case.share] * len(floor),
        times=_times(case, len(floor)),
        volatility=part_of(terms["volatility_percent"]),
        exposure=exposure,
        annual_cap=annual_cap,
        lifetime_cap=lifetime_cap,
    )
    return Resolved([model], fees=case.charges(model.years))


def exchange_rate_guarantee(case: Case) -> Resolved:
    terms, own, reporting = case.terms, case.liability.currency, case.setting.currency
    units = [amount * case.share for amount in years_left(case, terms["notional"])]
    if not units:
        return Resolved(reason=_("It covers no amount of foreign currency."))
    exposure = [amount * float(terms["worst_case_rate"] - terms["strike"]) for amount in units]
    if case.risk["volatility_percent"] is None:
        return Resolved(maximum=sum(exposure), reason=_("The exchange rate has no volatility."))
    foreign, times = terms["foreign_currency"], _times(case, len(units))
    spot = case.setting.market.quote(foreign, own)
    facts = {"foreign": foreign, "rate": f"{spot.rate:.6g}", "own": own, "date": spot.date}
    case.notes.append(_("The rate starts from %(foreign)s 1 = %(own)s %(rate)s, of %(date)s.") % facts)
    model = Option(
        put=False,
        forward=[float(spot.rate) * (1 + part_of(case.risk["drift_percent"])) ** time for time in times],
        strike=[float(terms["strike"])] * len(units),
        units=units,
        times=times,
        volatility=part_of(case.risk["volatility_percent"]),
        exposure=exposure,
        fx_power=(foreign != reporting) - (own != reporting),
        path_key=stable_key(f"{foreign}/{own}"),
        pair=[variable_key("exchange_rate", "" if code == reporting else code) for code in (foreign, own)],
    )
    return Resolved([model], fees=case.charges(model.years), driven=False)
