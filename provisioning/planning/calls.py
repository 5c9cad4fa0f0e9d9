"""Expected and stressed calls by budget year."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clregister.common.money import ZERO
from provisioning.planning.projection import EXPLICIT, IMPLICIT, ON_LENDING, Projection, in_money, summed
from provisioning.planning.timeline import DAY, FiscalCalendar
from simulations.runs.models import Run


@dataclass(frozen=True)
class BudgetYear:
    """`expected` and `stressed` are cash paid on explicit liabilities, and `net` is `expected` less `recoveries`.

    Recoveries stand in the year of their call, whenever they come. `on_lending` is the expected loss on loans made,
    and `implicit` the expected payments on implicit liabilities. The row for later years has no name and no end.
    """

    name: str
    start: date
    end: date | None
    expected: Decimal
    recoveries: Decimal
    net: Decimal
    stressed: Decimal
    on_lending: Decimal
    implicit: Decimal


@dataclass(frozen=True)
class LiabilityCalls:
    """One amount for each budget year, and a last one for all later years."""

    liability: int
    reference: str
    beneficiary: str
    expected: list[Decimal]
    stressed: list[Decimal]


@dataclass(frozen=True)
class Calls:
    """Undiscounted, at the valuation's exchange rates. Liabilities with no cost model are counted apart."""

    run: int
    as_of: date
    currency: str
    rows: list[BudgetYear]
    later: BudgetYear
    liabilities: list[LiabilityCalls]
    unmodelled_count: int
    unmodelled_exposure: Decimal


def calls_by_budget_year(run: Run, years: int = 5, *, projection: Projection | None = None) -> Calls:
    """`projection` is the run's, if the caller has it already."""
    projection, spans = projection or Projection(run), FiscalCalendar().ahead(run.as_of, years)
    ends, explicit = [span.end for span in spans], projection.of(EXPLICIT)
    liabilities = [
        LiabilityCalls(
            cost.row["liability_id"],
            cost.row["reference"],
            cost.row["beneficiary"],
            in_money(projection.by_date(cost, "calls", ends)),
            in_money(projection.by_date(cost, "stressed_calls", ends)),
        )
        for cost in explicit
    ]
    liabilities.sort(key=lambda row: (-sum(row.expected[:-1], ZERO), row.reference))
    columns = zip(
        [*((span.year_name, span.after + DAY, span.end) for span in spans), ("", ends[-1] + DAY, None)],
        summed((row.expected for row in liabilities), years + 1),
        projection.total(explicit, "losses", ends),
        summed((row.stressed for row in liabilities), years + 1),
        projection.total(projection.of(ON_LENDING), "losses", ends),
        projection.total(projection.of(IMPLICIT), "calls", ends),
        strict=True,
    )
    *rows, later = (
        BudgetYear(name, start, end, expected, expected - net, net, stressed, on_lending, implicit)
        for (name, start, end), expected, net, stressed, on_lending, implicit in columns
    )
    left_out = projection.unmodelled_count, projection.unmodelled_exposure
    return Calls(run.pk, run.as_of, run.currency, rows, later, liabilities, *left_out)
