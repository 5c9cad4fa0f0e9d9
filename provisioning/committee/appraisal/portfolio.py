"""What an option does to the portfolio, beside its value at risk: concentration and the liquidity gap."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate
from operator import sub

from clregister.common.money import ZERO, to_money
from clregister.register import selectors
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, fold
from provisioning.committee.limits.exposure import Exposure
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.limits.schemas import BY_SUBJECT
from provisioning.committee.values import ConcentrationShare, GapChange
from provisioning.planning.gap import liquidity_gap
from provisioning.planning.projection import Cost, Projection
from simulations.engine.position import Position
from simulations.runs.models import Run

GAP_YEARS = 5


def concentration(limits: Limits, proposal: Exposure) -> dict[str, ConcentrationShare]:
    """The fraction of all exposure that its beneficiary, sector and currency hold, before and after."""
    whole, added = limits.total(limits.book.stock), limits.total([proposal])
    shares: dict[str, ConcentrationShare] = {}
    for measure in BY_SUBJECT:
        if name := getattr(proposal, measure):
            held = limits.total(limits.stock_by(measure).get(fold(name), ()))
            shares[str(measure.value)] = {
                "name": name,
                "before": float(held / whole) if whole else 0.0,
                "after": float((held + added) / (whole + added)) if whole + added else 0.0,
            }
    return shares


def _lent(liability: Liability, rate: float, ends: Sequence[date]) -> list[Decimal]:
    """For on-lending, the cash that has gone out by each date and is not yet due back, in the reporting currency."""
    if not KINDS[liability.kind].is_asset:
        return [ZERO] * len(ends)
    flows = selectors.cash_flows(liability)
    opening = sum((flow.principal - flow.disbursement for flow in flows), ZERO)

    def by(end: date) -> Decimal:
        due = sum((flow.principal + flow.interest - flow.disbursement for flow in flows if flow.date <= end), ZERO)
        return (opening if (liability.start_date or end) <= end else ZERO) - due

    return [to_money(float(by(end) * liability.guaranteed_percent / 100) * rate) for end in ends]


class Liquidity:
    """The cumulative gap between cash in and cash out under stress, year by year from a valuation."""

    def __init__(self, run: Run) -> None:
        self.projection = Projection(run)
        rows = liquidity_gap(run, years=GAP_YEARS).rows
        self.ends, self.base = [row.date for row in rows], [row.stressed_cumulative for row in rows]

    def with_(self, liability: Liability, position: Position, as_of: date | None = None) -> list[Decimal]:
        """The gap is a sum over liabilities, so only the added one is laid out, from the day `as_of` of its value."""
        added = [Cost(position, self.projection.stress, {}, as_of=as_of)] if position.parts else []
        fees, calls = (self.projection.total(added, column, self.ends)[:-1] for column in ("fees", "stressed_calls"))
        net, lent = accumulate(map(sub, fees, calls)), _lent(liability, position.rate, self.ends)
        return [base + own - out for base, own, out in zip(self.base, net, lent, strict=True)]

    def change(self, new: Sequence[Decimal], old: Sequence[Decimal] | None) -> GapChange:
        """`new` and `old` are the gaps with the new terms added and, for a change, with the old ones added."""
        after = [base + now - then for base, now, then in zip(self.base, new, old or self.base, strict=True)]
        return {
            "gap_date": self.ends[-1].isoformat(),
            "gap_before": f"{self.base[-1]:f}",
            "gap_after": f"{after[-1]:f}",
            "funding_before": f"{max(-min(self.base), ZERO):f}",
            "funding_after": f"{max(-min(after), ZERO):f}",
        }
