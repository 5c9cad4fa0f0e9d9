"""What a medium-term debt strategy takes from the register.

Haughton ("Risk Management of Contingent Liabilities and Public Debt", 2016) enters a contingent liability by its
expected payments, or a loan guarantee as a loan of its expected cost that matures at its weighted average life.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import fsum

from clregister.common.dates import add_years, years_between
from clregister.common.money import ZERO, to_money
from clregister.register.loans.schedule import Flow
from provisioning.planning.projection import EXPLICIT, Cost, Projection, in_money, summed
from provisioning.planning.timeline import FiscalCalendar
from simulations.runs.models import Run


@dataclass(frozen=True)
class EquivalentLoan:
    """A bullet loan from the valuation's date. `principal` is in `currency`; a floating rate is as next set."""

    liability: int
    reference: str
    beneficiary: str
    currency: str
    principal: Decimal
    reporting_principal: Decimal
    average_life_years: float
    maturity_date: date
    interest_percent: Decimal
    rate_index: str
    spread_percent: Decimal | None
    payments_per_year: int


@dataclass(frozen=True)
class ExpectedPayments:
    """In `currency`, net of recoveries: one amount for each budget year, and a last one for all later years."""

    liability: int
    reference: str
    kind: str
    currency: str
    has_equivalent_loan: bool
    amounts: list[Decimal]


@dataclass(frozen=True)
class CurrencyPayments:
    currency: str
    has_equivalent_loan: bool
    amounts: list[Decimal]


@dataclass(frozen=True)
class DebtStrategy:
    """For explicit liabilities. Use a guarantee's expected payments or its equivalent loan, never both.

    `guarantees` and `others` are the expected payments in the reporting currency, with and without such a loan.
    """

    run: int
    as_of: date
    currency: str
    years: list[str]
    guarantees: list[Decimal]
    others: list[Decimal]
    by_currency: list[CurrencyPayments]
    payments: list[ExpectedPayments]
    loans: list[EquivalentLoan]
    principal: Decimal
    average_life_years: float | None
    unmodelled_count: int
    unmodelled_exposure: Decimal


def average_life(flows: Sequence[Flow], as_of: date) -> float:
    """Years to the repayments of principal, weighted by their size. It is 0 if all is overdue."""
    repayments = [(float(flow.principal), flow.date) for flow in flows if flow.principal]
    total = fsum(amount for amount, _day in repayments)
    return fsum(amount * years_between(as_of, day) for amount, day in repayments) / total if total else 0.0


def _years_on(start: date, years: float) -> date:
    last, following = add_years(start, int(years)), add_years(start, int(years) + 1)
    return last + timedelta(days=round((following - last).days * (years % 1)))


def _repayments(projection: Projection, cost: Cost) -> list[Flow]:
    """Of the whole loan. Overdue principal is due at once, as far as the government has not yet paid its share."""
    state, percent = projection.standing(cost), projection.values(cost)["guaranteed_percent"]
    overdue = state.guaranteed_overdue.principal
    return [Flow(projection.run.as_of, overdue and overdue * 100 / percent), *(state.future or ())]


def _equivalent_loan(projection: Projection, cost: Cost) -> EquivalentLoan:
    as_of, terms, position = projection.run.as_of, projection.values(cost)["terms"], cost.position
    life, expected_cost = average_life(_repayments(projection, cost), as_of), cost.present_value("losses")
    rate = terms["interest_percent"]
    if terms["rate_index"]:
        rate = max(projection.market.index_or_nil(terms["rate_index"], as_of) + (terms["spread_percent"] or 0), ZERO)
    return EquivalentLoan(
        liability=cost.row["liability_id"],
        reference=cost.row["reference"],
        beneficiary=cost.row["beneficiary"],
        currency=cost.row["currency"],
        principal=to_money(expected_cost),
        reporting_principal=to_money(expected_cost * position.rate),
        average_life_years=round(life, 6),
        maturity_date=_years_on(as_of, life),
        interest_percent=rate,
        **{name: terms[name] for name in ("rate_index", "spread_percent", "payments_per_year")},
    )


def debt_strategy(run: Run, years: int = 5) -> DebtStrategy:
    projection, spans = Projection(run), FiscalCalendar().ahead(run.as_of, years)
    ends, costs = [span.end for span in spans], projection.of(EXPLICIT)
    payments = [
        ExpectedPayments(
            liability=cost.row["liability_id"],
            **{name: cost.row[name] for name in ("reference", "kind", "currency")},
            has_equivalent_loan=projection.is_loan(cost),
            amounts=in_money(projection.by_date(cost, "losses", ends, own_currency=True)),
        )
        for cost in costs
    ]
    groups = defaultdict(list)
    for row in payments:
        groups[row.currency, row.has_equivalent_loan].append(row.amounts)
    guarantees = [cost for cost in costs if projection.is_loan(cost)]
    loans = [_equivalent_loan(projection, cost) for cost in guarantees]
    principal = sum((loan.reporting_principal for loan in loans), ZERO)
    weighted = fsum(float(loan.reporting_principal) * loan.average_life_years for loan in loans)
    return DebtStrategy(
        run=run.pk,
        as_of=run.as_of,
        currency=run.currency,
        years=[span.year_name for span in spans],
        guarantees=projection.total(guarantees, "losses", ends),
        others=projection.total((cost for cost in costs if not projection.is_loan(cost)), "losses", ends),
        by_currency=[CurrencyPayments(*key, summed(rows, years + 1)) for key, rows in sorted(groups.items())],
        payments=payments,
        loans=loans,
        principal=principal,
        average_life_years=round(weighted / float(principal), 6) if principal else None,
        unmodelled_count=projection.unmodelled_count,
        unmodelled_exposure=projection.unmodelled_exposure,
    )
