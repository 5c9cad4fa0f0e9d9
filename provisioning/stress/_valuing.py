"""A valuation's rows and totals after the shocks, in its own scenarios. Only what the shocks reach is worked again."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Literal, cast

import numpy as np

from clregister.common.money import to_money
from provisioning.planning.timeline import FiscalCalendar
from provisioning.stress._cash import Cash
from provisioning.stress._shocks import MOST_REVALUED, Shocked, require_room
from simulations.engine import valuation
from simulations.engine.basics import Floats
from simulations.engine.position import Position
from simulations.engine.simulation import Chunk, Portfolio
from simulations.engine.tally import MARKED
from simulations.runs import results, stored
from simulations.runs.models import FIGURES, SIMULATED, Run
from simulations.runs.values import Figure, ResultRow, SimulatedFigure, Totals

BUDGET_YEARS = 5
# Up to so many liabilities in foreign currency are valued again. With more, their stored figures are converted, which
# is far quicker and can differ by the rounding of those figures.
MOST_EXACT = 100
_AMOUNTS: tuple[Literal[Figure, SimulatedFigure, "horizon_expected_loss"], ...]
_AMOUNTS = (*FIGURES, *SIMULATED, "horizon_expected_loss")
# The last valuation that this process has stressed, since one question is usually followed by another.
_LAST: dict[tuple[int, str], "Baseline"] = {}


def _converted(row: ResultRow, factor: Decimal) -> ResultRow:
    row = row.copy()
    for name in _AMOUNTS:
        if amount := row[name]:
            row[name] = to_money(Decimal(amount) * factor)
    if row["net_expected_loss"] is not None:
        row["net_expected_loss"] = Decimal(row["expected_loss"] or 0) - Decimal(row["expected_fees"] or 0)
    return row


def _even_share(position: Position) -> valuation.Share:
    """Stands in for a position's part in the tail, where only the sum of the parts is read."""
    weight = float(bool(position.parts))
    return valuation.Share(weight, weight, 0.0 if position.implicit else weight, 0.0, 0.0, [0.0] * MARKED)


class Baseline:
    """What a finished valuation holds that no shock changes. `rows` follow the order of its sealed positions."""

    def __init__(self, run: Run) -> None:
        self.run, self.sealed = run, stored.sealed_of(run)
        self.positions, self._assumptions = self.sealed.portfolio.positions, self.sealed.portfolio.assumptions
        scenarios = stored.scenarios_of(run)
        assert scenarios is not None
        self._weights, self._losses = scenarios.weights, np.stack([scenarios.losses, scenarios.explicit_losses])
        amounts = {row["liability_id"]: row for row in run.rows.order_by().values("liability_id", *_AMOUNTS)}
        self.rows = [
            cast("ResultRow", {**entry["row"], **amounts[entry["row"]["liability_id"]]})
            for entry in self.sealed.entries
        ]
        self._cash: Cash | None = None

    @classmethod
    def of(cls, run: Run) -> "Baseline":
        stored.require_current(run)
        key = run.pk, run.inputs_sha256
        if (baseline := _LAST.get(key)) is None:
            _LAST.clear()
            baseline = cls(run)
            if len(baseline.rows) <= MOST_REVALUED:
                _LAST[key] = baseline
        return baseline

    def cash(self) -> Cash:
        years = FiscalCalendar().ahead(self.run.as_of, BUDGET_YEARS)
        if self._cash is None or self._cash.years != years:
            self._cash = Cash(self.run, self.sealed, years)
        return self._cash

    def _simulate(self, positions: Sequence[Position]) -> Floats:
        return self._losses_on(Portfolio(positions, self._assumptions))

    def _losses_on(self, portfolio: Portfolio) -> Floats:
        """Each scenario's loss, and in a second row that on the explicit positions."""
        if not any(position.parts for position in portfolio.positions):
            return np.zeros_like(self._losses)
        chunk = portfolio.simulate(0, self._assumptions.scenarios, yearly=0)
        return np.stack([chunk.losses, chunk.explicit_losses])

    @cached_property
    def _foreign_losses(self) -> Floats:
        """From whichever are fewer: the foreign positions or the others."""
        foreign, home = ([p for p in self.positions if p.foreign == wanted] for wanted in (True, False))
        return self._simulate(foreign) if len(foreign) <= len(home) else self._losses - self._simulate(home)

    def _scenarios_under(self, shocked: Shocked, revalued: Portfolio, numbers: Sequence[int]) -> Chunk:
        """`revalued` has the shocked positions of these `numbers`, which include all that have changed."""
        if 2 * len(shocked.changed) > len(self.positions):
            others = sorted(set(range(len(self.positions))).difference(numbers))
            losses = self._losses_on(revalued) + self._simulate([shocked.position(number) for number in others])
        else:
            rise = (shocked.fx_factor - 1) * self._foreign_losses if shocked.fx_factor != 1 else 0.0
            old = self._simulate([shocked.converted(self.positions[number]) for number in shocked.changed])
            new = self._simulate([shocked.position(number) for number in shocked.changed])
            losses = np.maximum(self._losses + rise + (new - old), 0.0)
        return Chunk(losses[0], losses[1], self._weights, np.zeros((0, 0)), np.zeros((0, 0)))

    def under(self, shocked: Shocked, *, share_out: bool) -> tuple[list[ResultRow], Totals]:
        """Only with `share_out`, which values every position again, is a row's framework 4 its true part."""
        foreign = {n for n, position in enumerate(self.positions) if position.foreign and shocked.fx_factor != 1}
        again = {*shocked.changed, *(foreign if len(foreign) <= MOST_EXACT else ())}
        numbers = range(len(self.positions)) if share_out else sorted(again)
        require_room(len(numbers))
        revalued = Portfolio([shocked.position(number) for number in numbers], self._assumptions)
        scenarios = self._scenarios_under(shocked, revalued, numbers)
        summary, focus = valuation.summarise(scenarios, self._assumptions.confidence)
        valued = dict(zip(numbers, valuation.rows_of(revalued, 0, len(numbers), focus), strict=True))
        rows, shares, factor = [], [], Decimal(shocked.fx_factor)
        for number, (entry, row) in enumerate(zip(self.sealed.entries, self.rows, strict=True)):
            share = _even_share(shocked.changed.get(number, self.positions[number]))
            if number in valued:
                figures, own_share = valued[number]
                row = results.row_of(entry, shocked.position(number).rate, figures, own_share)
                share = own_share if share_out else share
            else:
                row = _converted(row, factor) if number in foreign else row.copy()
            rows.append(row)
            shares.append(share)
        settlement = results.Settlement(vars(summary), [results.outline_of(self.sealed.entries, shares)])
        return [settlement.complete(row) for row in rows], settlement.totals(self._assumptions.scenarios)
