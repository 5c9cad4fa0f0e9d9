"""Government debt as a share of GDP, with and without contingent liabilities."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import accumulate

from django.db.models import Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from clregister.common.dates import add_years, years_between
from clregister.common.errors import Invalid
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.reference.models import NationalFigure
from clregister.register.kinds import KINDS
from provisioning.ledger.models import Period
from provisioning.planning.projection import EXPLICIT, IMPLICIT, Projection, group_of
from provisioning.planning.timeline import FiscalCalendar
from simulations.runs.models import Run, RunLiability

_AMOUNTS = ("guaranteed_debt", "expected_loss", "explicit_exposure", "implicit_exposure")


@dataclass(frozen=True)
class Ratios:
    """Amounts in the run's currency, and debt with each as a fraction of GDP. On-lending is in none of them.

    `expected_loss` is of explicit liabilities, and holds in full those that have no probability.
    """

    name: str
    gdp_date: date | None
    date: date
    gdp: Decimal | None
    direct_debt: Decimal | None
    guaranteed_debt: Decimal
    expected_loss: Decimal
    explicit_exposure: Decimal
    implicit_exposure: Decimal
    direct: float | None
    with_expected_loss: float | None
    with_guarantees: float | None
    with_explicit: float | None
    with_implicit: float | None


@dataclass(frozen=True)
class ProjectedRatios:
    """Fractions of the projected GDP, if calls are borrowed and direct debt keeps its share."""

    name: str
    date: date
    gdp: Decimal
    direct: float
    with_expected_calls: float
    with_stressed_calls: float


@dataclass(frozen=True)
class DebtReport:
    run: int
    as_of: date
    currency: str
    now: Ratios
    history: list[Ratios]
    growth_percent: Decimal
    projection: list[ProjectedRatios]


def _amounts(runs: Sequence[Run]) -> dict[int, dict[str, Decimal]]:
    sums = (
        RunLiability.objects.filter(run__in=runs)
        .order_by()
        .values("run_id", "kind", "basis")
        .annotate(
            owed=Sum("outstanding", default=ZERO),
            most=Sum("maximum_exposure", default=ZERO),
            expected=Sum(Coalesce("expected_loss", "framework_1"), default=ZERO),
        )
    )
    found: dict[int, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(_AMOUNTS, ZERO))
    for row in sums:
        amounts, group = found[row["run_id"]], group_of(row["kind"], row["basis"])
        if group == EXPLICIT:
            amounts["guaranteed_debt"] += row["owed"] if KINDS[row["kind"]].has_balance else ZERO
            amounts["expected_loss"] += row["expected"]
            amounts["explicit_exposure"] += row["most"]
        elif group == IMPLICIT:
            amounts["implicit_exposure"] += row["most"]
    return found


def _ratios(run: Run, amounts: dict[str, Decimal]) -> Ratios:
    national = Market(run.as_of).national(run.currency)
    gdp, debt = national.get(NationalFigure.Series.GDP), national.get(NationalFigure.Series.DIRECT_DEBT)

    def share(*names: str) -> float | None:
        return float((debt.amount + sum(amounts[name] for name in names)) / gdp.amount) if gdp and debt else None

    return Ratios(
        name=run.as_of.isoformat(),
        date=run.as_of,
        gdp=gdp.amount if gdp else None,
        gdp_date=gdp.date if gdp else None,
        direct_debt=debt.amount if debt else None,
        **amounts,
        direct=share(),
        with_expected_loss=share("expected_loss"),
        with_guarantees=share("guaranteed_debt"),
        with_explicit=share("explicit_exposure"),
        with_implicit=share("explicit_exposure", "implicit_exposure"),
    )


def debt_ratios(run: Run) -> Ratios:
    return _ratios(run, _amounts([run])[run.pk])


def debt_history(until: date | None = None) -> list[Ratios]:
    """For each closed period, oldest first."""
    closed = Period.objects.closed().filter(end_date__lte=until or date.max)
    periods = list(closed.select_related("run").order_by("end_date"))
    amounts = _amounts([period.run for period in periods])
    return [replace(_ratios(period.run, amounts[period.run_id]), name=period.name) for period in periods]


def _last_growth(run: Run) -> Decimal:
    """Percent a year between the latest GDP and the one a year or more before it, or 0."""
    figures = NationalFigure.objects.filter(series=NationalFigure.Series.GDP, currency=run.currency)
    latest = figures.filter(date__lte=run.as_of).first()
    earlier = figures.filter(date__lte=add_years(latest.date, -1)).first() if latest else None
    if latest is None or earlier is None:
        return ZERO
    growth = float(latest.amount / earlier.amount) ** (1 / years_between(earlier.date, latest.date))
    return to_money(min(max(100 * (growth - 1), -50.0), 1000.0))


def _projected(run: Run, now: Ratios, years: int, growth_percent: Decimal) -> list[ProjectedRatios]:
    if now.direct is None or now.gdp is None or now.gdp_date is None:
        return []
    projection, spans = Projection(run), FiscalCalendar().ahead(run.as_of, years)
    expected, stressed = (
        accumulate(projection.total(projection.of(EXPLICIT), column, [span.end for span in spans]))
        for column in ("calls", "stressed_calls")
    )
    rows = []
    for span, *calls in zip(spans, expected, stressed, strict=False):
        gdp = float(now.gdp) * float(1 + growth_percent / 100) ** years_between(now.gdp_date, span.end)
        if not 1 <= gdp < 1e28:
            raise Invalid.at(
                "growth_percent",
                _("At this rate, GDP becomes too large or too small to calculate by %s.") % span.year_name,
            )
        shares = (now.direct + float(amount) / gdp for amount in calls)
        rows.append(ProjectedRatios(span.year_name, span.end, to_money(gdp), now.direct, *shares))
    return rows


def debt_report(run: Run, years: int = 5, growth_percent: Decimal | None = None) -> DebtReport:
    now, growth = debt_ratios(run), _last_growth(run) if growth_percent is None else growth_percent
    history = debt_history(run.as_of)
    return DebtReport(run.pk, run.as_of, run.currency, now, history, growth, _projected(run, now, years, growth))
