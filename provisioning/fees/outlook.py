"""The reserve account today, and the chance that it lasts the next three years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate, groupby

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.dates import add_years, year_of
from clregister.common.errors import Conflict
from clregister.common.money import ZERO, to_money
from provisioning.fees._positions import billed_in_advance
from provisioning.fees.models import ReserveEntry, ReserveRule
from provisioning.fees.reserve import FLOWS, Movement, reserve_balance, reserve_days, rule_on
from provisioning.planning.projection import EXPLICIT, ON_LENDING, Projection, group_of
from provisioning.planning.rates import DayRates
from provisioning.planning.reporting import chosen_run
from provisioning.planning.timeline import FiscalCalendar
from provisioning.standards.liquidity import least_covering, shortfalls
from simulations.engine.basics import Floats
from simulations.runs.models import Run
from simulations.runs.payments import payments_of

YEARS = 3


@dataclass(frozen=True)
class OutlookYear:
    """`resources` is the opening balance and all inflows so far, and `calls_at_confidence` is cumulative too."""

    date: date
    appropriations: Decimal
    fees: Decimal
    resources: Decimal
    expected_calls: Decimal
    calls_at_confidence: Decimal
    chance: float


@dataclass(frozen=True)
class Outlook:
    """`chance` is that calls never exceed resources at a year's end. `top_up` at the start makes it `confidence`."""

    run: int
    as_of: date
    currency: str
    opening: Decimal
    chance: float
    standard_error: float
    confidence: float
    top_up: Decimal
    years: list[OutlookYear]
    unmodelled_count: int
    unmodelled_exposure: Decimal


@dataclass(frozen=True)
class Reserve:
    """`outlook` is null until the whole register has been valued."""

    as_of: date
    currency: str
    funded: bool
    balance: Decimal
    years: list[Movement]
    days: list[Movement]
    outlook: Outlook | None


def _appropriations(run: Run, rules: Sequence[ReserveRule], planned: Decimal | None) -> list[Decimal]:
    """For each year, the plan or what has been entered since the valuation if that is more, less releases."""
    rates, entered, released = DayRates(run.currency), [ZERO] * YEARS, [ZERO] * YEARS
    since = ReserveEntry.objects.filter(date__gt=run.as_of, date__lte=add_years(run.as_of, YEARS))
    for entry in since.exclude(type=ReserveEntry.Type.INTEREST):
        column = released if entry.type == ReserveEntry.Type.RELEASE else entered
        column[year_of(run.as_of, entry.date) - 1] += rates(entry.amount, entry.currency, entry.date)
    plans = [rates(rule.yearly_appropriation, rule.currency, run.as_of) for rule in rules]
    return [
        max(plan if planned is None else planned, made) - taken
        for plan, made, taken in zip(plans, entered, released, strict=True)
    ]


def _simulated_calls(run: Run) -> tuple[Floats, Floats]:
    """Scenarios by years, before recoveries, and the scenarios' probabilities."""
    payments = payments_of(
        run, where=lambda row: group_of(row["kind"], row["basis"]) == EXPLICIT, gross=True, years=YEARS
    )
    return np.pad(payments.amounts, ((0, 0), (0, YEARS - payments.years))), payments.weights


def reserve_outlook(
    run: Run,
    yearly_appropriation: Decimal | None = None,
    confidence: float = 0.95,
    *,
    projection: Projection | None = None,
) -> Outlook | None:
    """From the run's date. None if there is no account. Neither recoveries nor interest are counted on."""
    if not ReserveRule.objects.exists():
        return None
    ends, projection = [add_years(run.as_of, year + 1) for year in range(YEARS)], projection or Projection(run)
    rules = [rule_on(end) or ReserveRule(fee_share_percent=ZERO, yearly_appropriation=ZERO) for end in ends]
    expected = projection.total([*projection.of(EXPLICIT), *projection.of(ON_LENDING)], "fees", ends)
    # The valuation counts the fee for every later day, but what is billed in advance will not be billed again.
    expected[0] = max(expected[0] - billed_in_advance(run.as_of, run.currency), ZERO)
    fees = [to_money(fee * rule.fee_share_percent / 100) for fee, rule in zip(expected, rules, strict=False)]
    opening = reserve_balance(run.as_of, run.currency) or ZERO
    appropriations = _appropriations(run, rules, yearly_appropriation)
    resources = [opening + total for total in accumulate(map(sum, zip(appropriations, fees, strict=True)))]
    calls, weights = _simulated_calls(run)
    short = shortfalls(calls, [float(amount) for amount in resources])
    probabilities = np.clip(1 - weights @ (short > 0), 0.0, 1.0).tolist()
    severe = [to_money(least_covering(so_far, weights, confidence)) for so_far in np.cumsum(calls, axis=1).T]
    mean_calls = projection.total(projection.of(EXPLICIT), "calls", ends)
    return Outlook(
        run=run.pk,
        as_of=run.as_of,
        currency=run.currency,
        opening=opening,
        chance=probabilities[-1],
        standard_error=float(np.sqrt(np.sum((weights * ((short[:, -1] == 0) - probabilities[-1])) ** 2))),
        confidence=confidence,
        top_up=to_money(least_covering(short[:, -1], weights, confidence)),
        years=[
            OutlookYear(*year)
            for year in zip(ends, appropriations, fees, resources, mean_calls, severe, probabilities, strict=False)
        ],
        unmodelled_count=projection.unmodelled_count,
        unmodelled_exposure=projection.unmodelled_exposure,
    )


def _by_year(days: Sequence[Movement]) -> Iterator[Movement]:
    calendar = FiscalCalendar()
    for year, group in groupby(days, lambda day: calendar.year_of(day.date)):
        own = list(group)
        flows = {name: sum((getattr(day, name) for day in own), ZERO) for name in FLOWS}
        yield Movement(year.year_name, year.end, own[0].opening, **flows, closing=own[-1].closing)


def reserve_report(
    run: int | None = None, yearly_appropriation: Decimal | None = None, confidence: Decimal = Decimal("0.95")
) -> Reserve:
    today, currency = timezone.localdate(), Installation.current().reporting_currency
    if (rule := rule_on(today)) is None:
        raise Conflict(_("There is no reserve account yet. Its first rule opens it, as funded or notional."))
    try:
        valuation = chosen_run(run)
    except Conflict:
        valuation = None
    days = reserve_days(today, currency)
    outlook = reserve_outlook(valuation, yearly_appropriation, float(confidence)) if valuation else None
    return Reserve(
        today, currency, rule.funded, days[-1].closing if days else ZERO, list(_by_year(days)), days, outlook
    )
