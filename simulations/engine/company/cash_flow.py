"""A corporate plan, moved by the economy. Arrays have the years along their last axis, and rates are fractions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simulations.engine.basics import Floats, floats

# Drivers that stand at a multiple of what the plan assumes.
INDEXED = ("gdp", "cpi", "ppi", "oil", "coal", "exchange_rate", "tariff")
# The policy rate is points above the plan's. The others are multiples of the plan's.
DIRECT = ("policy_rate", "collection", "revenue", "operating_costs")
MOVED_LINES = ("revenue", "operating_costs", "investment", "debt_service")
Economy = Mapping[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Money out is positive in `operating_costs` and `debt_service`, and negative in the other flows."""

    opening_cash: float
    revenue: Sequence[float]
    operating_costs: Sequence[float]
    operations: Sequence[float]
    interest_received: Sequence[float]
    other_financing: Sequence[float]
    investment: Sequence[float]
    net_borrowing: Sequence[float]
    debt_service: Sequence[float]
    # Owed at a floating rate at the start of each year.
    floating_debt: Sequence[float]
    minimum_cash: float = 0.0
    # By driver and line: the percent by which the line moves when the driver is one percent above the plan's.
    elasticities: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @property
    def years(self) -> int:
        return len(self.revenue)

    def as_planned(self) -> dict[str, Floats]:
        return {name: np.full(self.years, float(name != "policy_rate")) for name in (*INDEXED, *DIRECT)}

    def _multiple(self, line: str, economy: Economy) -> Floats:
        multiple = np.ones(self.years)
        for driver, moves in self.elasticities.items():
            if moves.get(line):
                multiple = multiple * np.maximum(1 + moves[line] * (economy[driver] - 1), 0.0)
        return multiple

    def flows(self, economy: Economy) -> dict[str, Floats]:
        """The year's cash flows in this economy."""
        revenue, costs, investment, service = (self._multiple(line, economy) for line in MOVED_LINES)
        received = floats(self.revenue) * (revenue * economy["revenue"] * economy["collection"] - 1)
        spent = floats(self.operating_costs) * (costs * economy["operating_costs"] - 1)
        owed = floats(self.debt_service) + floats(self.floating_debt) * economy["policy_rate"]
        return {
            "operations": floats(self.operations) + received - spent,
            "interest_received": floats(self.interest_received),
            "other_financing": floats(self.other_financing),
            "investment": floats(self.investment) * investment,
            "net_borrowing": floats(self.net_borrowing),
            "debt_service": np.maximum(owed, 0.0) * service,
        }

    def unaided_cash(self, flows: Mapping[str, Floats]) -> Floats:
        """Cash at each year's end, above the least that it needs, if nobody helps."""
        net = sum((-flow if name == "debt_service" else flow for name, flow in flows.items()), np.zeros(self.years))
        # Rounded to well under a cent, so that cash which is exactly enough is not tipped over by floating point.
        return np.round(self.opening_cash - self.minimum_cash + np.cumsum(net, axis=-1), 4)

    def shortfall(self, flows: Mapping[str, Floats]) -> Floats:
        """What the government must add in each year. It is not paid back."""
        added = np.maximum.accumulate(np.maximum(-self.unaided_cash(flows), 0.0), axis=-1)
        return np.diff(added, axis=-1, prepend=0.0)

    def statement(self, economy: Economy) -> dict[str, Floats]:
        """One path's flows, with its opening cash, cash available for debt service, shortfall and closing cash."""
        flows = self.flows(economy)
        shortfall = self.shortfall(flows)
        closing = self.unaided_cash(flows) + self.minimum_cash + np.cumsum(shortfall)
        return flows | {
            "opening_cash": np.concatenate(([self.opening_cash], closing[:-1])),
            "cash_available": closing - shortfall + flows["debt_service"],
            "shortfall": shortfall,
            "closing_cash": closing,
        }
