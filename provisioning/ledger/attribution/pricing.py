"""What would be booked for a set of positions that no run has valued."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from clregister.common.money import allocate, to_money
from simulations.engine import frameworks, valuation
from simulations.engine.basics import Assumptions
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio, Sampled

_UNSAMPLED = Sampled(0.0, 0.0, 1.0)


class Holding(NamedTuple):
    position: Position
    framework: int

    @property
    def shares_the_tail(self) -> bool:
        """Whether its figure is a part of the portfolio's value at risk, and so moves with every other liability."""
        return self.framework == 4 and bool(self.position.parts)


@dataclass(frozen=True)
class Book:
    """The booked liabilities that have an amount, by id."""

    holdings: Mapping[int, Holding]
    assumptions: Assumptions


class Pricer:
    """It remembers each liability's last figure, since a step in the exchange rate only scales that."""

    def __init__(self) -> None:
        # For each liability, what was last valued at an exchange rate of 1, and its figure.
        self._last: dict[int, tuple[Holding, Assumptions, float]] = {}

    def alone(self, key: int, holding: Holding, assumptions: Assumptions) -> Decimal:
        """The figure of a liability that does not share the tail."""
        own = holding._replace(position=replace(holding.position, rate=1.0))
        if self._last.get(key, ())[:2] != (own, assumptions):
            self._last[key] = own, assumptions, self._figure(own, assumptions)
        return to_money(self._last[key][2] * holding.position.rate)

    def _figure(self, holding: Holding, assumptions: Assumptions) -> float:
        position = holding.position
        valued = frameworks.value(position, assumptions, _UNSAMPLED if position.parts else None)
        if holding.framework == 3 and position.parts and not assumptions.test_by_year:
            spread = valued.working["framework_3"]
            if spread["deviation_simulated"] or spread["small_simulated"]:
                alone = Portfolio([position], assumptions)
                valued = valuation.merge(alone, [alone.simulate(0, assumptions.scenarios)]).rows[0]
        if holding.framework == 0:
            return float(valued.framework_1 or 0 if valued.expected_loss is None else valued.expected_loss)
        return float(getattr(valued, f"framework_{holding.framework}"))

    def shares(self, book: Book) -> dict[int, Decimal]:
        """The parts of the book's value at risk, for the liabilities that are booked at theirs."""
        if not any(holding.shares_the_tail for holding in book.holdings.values()):
            return {}
        positions = [holding.position for holding in book.holdings.values()]
        var, contributions = valuation.shares(positions, book.assumptions, explicit_only=False)
        parts = zip(book.holdings.items(), allocate(to_money(var), contributions), strict=True)
        return {key: part for (key, holding), part in parts if holding.shares_the_tail}
