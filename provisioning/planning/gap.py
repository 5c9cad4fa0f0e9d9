"""Asset-liability gap analysis: cash in against cash out by date, and the funding that each date needs."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import count

from clregister.common.dates import add_months, is_month_end
from clregister.common.money import ZERO, to_money
from provisioning.planning.models import PlannedFlow
from provisioning.planning.projection import EXPLICIT, ON_LENDING, Cost, Projection
from provisioning.planning.timeline import MONTHS, FiscalCalendar, payment_days
from provisioning.standards.liquidity import funding
from simulations.engine.position import Position
from simulations.runs.models import Run

# The apps above add the cash that they hold for calls, given a day and a currency. The fees app adds its reserve.
OPENING_CASH: list[Callable[[date, str], Decimal]] = []


@dataclass(frozen=True)
class GapRow:
    """The step that ends on `date`. `inflows` is `assets`, `fees` and `on_lending`; `outflows` is planned ones.

    `gap` is inflows less outflows and calls. `cumulative` adds the gaps to the opening cash, with no funding.
    """

    date: date
    assets: Decimal
    fees: Decimal
    on_lending: Decimal
    inflows: Decimal
    outflows: Decimal
    calls: Decimal
    gap: Decimal
    cumulative: Decimal
    funding_needed: Decimal
    stressed_inflows: Decimal
    stressed_outflows: Decimal
    stressed_calls: Decimal
    stressed_gap: Decimal
    stressed_cumulative: Decimal
    stressed_funding_needed: Decimal


@dataclass(frozen=True)
class Gap:
    """In the run's currency. `opening` is the balance of a funded reserve account."""

    run: int
    as_of: date
    currency: str
    opening: Decimal
    rows: list[GapRow]
    funding_needed: Decimal
    stressed_funding_needed: Decimal
    first_shortfall: date | None
    stressed_first_shortfall: date | None
    unmodelled_count: int
    unmodelled_exposure: Decimal


def _dates(flow: PlannedFlow, until: date) -> Iterator[date]:
    roll = 31 if is_month_end(flow.date) else None
    for months in count(0, flow.every_months) if flow.every_months else [0]:
        day = add_months(flow.date, months, roll)
        if day > min(until, flow.last_date or until):
            return
        yield day


class _Side:
    """The flows of each step, in normal conditions or under the run's stress."""

    def __init__(self, projection: Projection, ends: Sequence[date], added: Sequence[Cost], stressed: bool) -> None:
        self.projection, self.ends, self.stressed = projection, ends, stressed
        self.rise = Decimal(str(1 + projection.stress.fx_rise * stressed))
        self.assets = self._planned(PlannedFlow.Direction.IN)
        self.outflows = self._planned(PlannedFlow.Direction.OUT)
        self.on_lending = self._on_lending()
        called = [*projection.of(EXPLICIT), *added]
        self.calls = projection.total(called, "stressed_calls" if stressed else "calls", ends)[:-1]

    def _planned(self, direction: str) -> list[Decimal]:
        run, sums = self.projection.run, [ZERO] * len(self.ends)
        for flow in PlannedFlow.objects.filter(direction=direction):
            for day in _dates(flow, self.ends[-1]):
                if day > run.as_of:
                    rate = self.projection.market.quote(flow.currency, run.currency).rate
                    rise = 1 if flow.currency == run.currency else self.rise
                    sums[bisect_left(self.ends, day)] += to_money(flow.amount * rate * rise)
        return sums

    def _on_lending(self) -> list[Decimal]:
        """Instalments times the chance that they are paid, less what is still to be lent.

        What is overdue brings nothing. Nor does a loan that is all due in default, and no more of it is lent.
        """
        projection, sums = self.projection, [ZERO] * len(self.ends)
        for cost in filter(projection.is_loan, projection.of(ON_LENDING)):
            part = cost.position.parts[0]
            if part.certain:
                continue
            paying = cost.paying_by_payment(self.stressed)
            days = payment_days(projection.run.as_of, part.payment_times).tolist()
            share = float(projection.values(cost)["guaranteed_percent"]) / 100
            rate = cost.position.rate * float(self.rise if cost.position.foreign else 1)
            for flow in projection.standing(cost).future or ():
                if flow.date <= self.ends[-1]:
                    chance = paying[min(bisect_left(days, flow.date.toordinal()), len(days) - 1)]
                    amount = float(flow.principal + flow.interest) * chance - float(flow.disbursement)
                    sums[bisect_left(self.ends, flow.date)] += to_money(float(amount) * share * rate)
        return sums

    def columns(self, opening: Decimal, fees: Sequence[Decimal]) -> Iterator[tuple[Decimal, ...]]:
        """Inflows, outflows, calls, gap, cumulative gap and funding, for each step."""
        inflows = [sum(parts, ZERO) for parts in zip(self.assets, fees, self.on_lending, strict=True)]
        flows = list(zip(inflows, self.outflows, self.calls, strict=True))
        gaps = [inflow - outflow - called for inflow, outflow, called in flows]
        for step, gap, funded in zip(flows, gaps, funding(opening, gaps), strict=True):
            yield *step, gap, *funded


def liquidity_gap(
    run: Run,
    *,
    years: int = 5,
    step: str = "year",
    extra: Sequence[Position] = (),
    projection: Projection | None = None,
) -> Gap:
    """`extra` are guarantees that the run lacks, such as one applied for. `projection` is the run's, if at hand."""
    projection = projection or Projection(run)
    ends = [span.end for span in FiscalCalendar().ahead(run.as_of, years, MONTHS[step])]
    added = [Cost(position, projection.stress, {}) for position in extra if position.parts]
    charged = [*projection.of(EXPLICIT), *projection.of(ON_LENDING), *added]
    fees = projection.total(charged, "fees", ends)[:-1]
    opening = sum((cash_on(run.as_of, run.currency) for cash_on in OPENING_CASH), ZERO)
    normal, stressed = (_Side(projection, ends, added, stressed) for stressed in (False, True))
    heads = zip(ends, normal.assets, fees, normal.on_lending, strict=True)
    steps = zip(heads, normal.columns(opening, fees), stressed.columns(opening, fees), strict=True)
    rows = [GapRow(*head, *usual, *bad) for head, usual, bad in steps]
    return Gap(
        run=run.pk,
        as_of=run.as_of,
        currency=run.currency,
        opening=opening,
        rows=rows,
        funding_needed=sum((row.funding_needed for row in rows), ZERO),
        stressed_funding_needed=sum((row.stressed_funding_needed for row in rows), ZERO),
        first_shortfall=next((row.date for row in rows if row.funding_needed), None),
        stressed_first_shortfall=next((row.date for row in rows if row.stressed_funding_needed), None),
        unmodelled_count=projection.unmodelled_count,
        unmodelled_exposure=projection.unmodelled_exposure,
    )
