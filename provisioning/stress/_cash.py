"""Expected calls by budget year, as the planning report has them, before and after the shocks."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from provisioning.planning.projection import EXPLICIT, Cost, Projection, group_of, in_money, summed
from provisioning.planning.timeline import Span, payment_days
from provisioning.stress._shocks import Shocked
from provisioning.stress._values import BudgetCalls
from simulations.engine.basics import Floats
from simulations.runs.models import Run
from simulations.runs.sealing import Sealed


def _calls(projection: Projection, costs: Sequence[Cost], ends: Sequence[date]) -> Floats:
    """A row of `Projection.by_date` for each cost. Those that are paid on their own dates are laid out together."""
    table, width = np.zeros((len(costs), len(ends) + 1)), len(ends) + 1
    owners, times, amounts = [], [], []
    for row, cost in enumerate(costs):
        if not all(part.on_dates and len(part.paid_at) for part in cost.position.parts):
            table[row] = projection.by_date(cost, "calls", ends)
            continue
        for part in cost.position.parts:
            owners.append(row)
            times.append(part.payment_times)
            amounts.append(part.before_recoveries().expected_payments() * cost.position.rate)
    if owners:
        days = payment_days(projection.run.as_of, np.concatenate(times))
        years = np.searchsorted([end.toordinal() for end in ends], days)
        cells = np.repeat(owners, list(map(len, times))) * width + years
        table += np.bincount(cells, np.concatenate(amounts), table.size).reshape(table.shape)
    return table


class Cash:
    """The calls on one valuation's explicit liabilities."""

    def __init__(self, run: Run, sealed: Sealed, years: Sequence[Span]) -> None:
        self._run, self._sealed, self.years = run, sealed, years
        self._ends, projection = [year.end for year in years], Projection(run, sealed=sealed)
        costs = projection.of(EXPLICIT)
        calls = zip(costs, _calls(projection, costs, self._ends), strict=True)
        self._before = {cost.row["liability_id"]: (row, in_money(row)) for cost, row in calls}

    def under(self, shocked: Shocked) -> list[BudgetCalls]:
        after, costs, stress = [], [], self._sealed.portfolio.assumptions.stress
        for number, entry in enumerate(self._sealed.entries):
            row = entry["row"]
            if number in shocked.changed:
                if shocked.changed[number].parts and group_of(row["kind"], row["basis"]) == EXPLICIT:
                    costs.append(Cost(shocked.position(number), stress, row))
            elif found := self._before.get(row["liability_id"]):
                moves = shocked.fx_factor != 1 and self._sealed.portfolio.positions[number].foreign
                after.append(in_money(found[0] * shocked.fx_factor) if moves else found[1])
        if costs:
            after += map(in_money, _calls(Projection(self._run, sealed=self._sealed), costs, self._ends))
        names = [*((year.year_name, year.end.isoformat()) for year in self.years), ("", None)]
        before = summed((rounded for _row, rounded in self._before.values()), len(names))
        return [
            {"name": name, "end": end, "before": f"{old:.2f}", "after": f"{new:.2f}"}
            for (name, end), old, new in zip(names, before, summed(after, len(names)), strict=True)
        ]
