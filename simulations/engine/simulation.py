"""The whole portfolio in the same scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from simulations.engine import kernel, tally
from simulations.engine.basics import Assumptions, Floats, floats
from simulations.engine.book import Book, Entry
from simulations.engine.costs.credit import Credit
from simulations.engine.draws import TILE
from simulations.engine.economy import CYCLE, SCALE, Mix
from simulations.engine.position import Position
from simulations.engine.scenarios import Fortune, Scenarios
from simulations.engine.tally import NO_FOCUS, NO_TALLIES, Focus, Tallies

# Payments by year are kept for this many scenarios, so that they do not grow with a long run.
YEARLY_SCENARIOS = 20_000
# A block of scenarios has at most so many tiles, and fewer if its factors and paths would pass so many numbers.
_MOST_TILES, _MOST_NUMBERS = 8, 4_000_000


class Chunk(NamedTuple):
    """In the reporting currency: each scenario's present value of losses, of all positions and of the explicit ones,
    and its weight. Payments are by year and scenario, for those scenarios that are among the first 20,000.
    """

    losses: Floats
    explicit_losses: Floats
    weights: Floats
    explicit_payments: Floats
    implicit_payments: Floats

    @classmethod
    def joined(cls, chunks: Iterable["Chunk"]) -> Self:
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*chunks, strict=True)))


class Sampled(NamedTuple):
    """The simulated moments of one position's present value, in its own currency."""

    mean: float
    deviation: float
    # The probability that it is at most half the maximum exposure.
    small: float


class _Group:
    """Some positions: loans and payment guarantees in the kernel's book, and the other kinds one by one."""

    def __init__(self, positions: Sequence[Position], assumptions: Assumptions) -> None:
        economy = assumptions.economy
        if assumptions.horizon is not None:
            positions = [position.within(assumptions.horizon) for position in positions]

        @lru_cache(maxsize=4096)
        def shared(sector: int, follows: bool, drivers: tuple[tuple[int, float], ...]) -> Mix:
            return economy.shared(
                economy.sector(sector, assumptions.sector_correlation), assumptions.rho * follows, drivers
            )

        credit: list[Entry] = []
        self.others: list[Entry] = []
        self.sources: set[int] = set()
        # One fixed order, so that sums round alike whatever the order of the rows.
        for slot, position in sorted(enumerate(positions), key=lambda row: row[1].keys.liability):
            if position.parts:
                first, drivers = position.parts[0], tuple(map(tuple, position.drivers))
                entry = Entry(position, shared(position.keys.sector, first.follows_sector, drivers), slot)
                (credit if isinstance(first, Credit) else self.others).append(entry)
                self.sources.update(source for source, _ in entry.shared)
        self.book = Book(credit, assumptions)
        self.years = max([self.book.years, *(part.years for entry in self.others for part in entry.position.parts)])

    def _others(self, scenarios: Scenarios, payments: Floats | None = None) -> Iterator[tuple[Entry, Floats]]:
        """The present value of each position outside the kernel, in its own currency. It adds to `payments`."""
        assumptions = scenarios.assumptions
        for entry in self.others:
            position, costs = entry.position, np.zeros(scenarios.count)
            currency = None if position.currency_key is None else assumptions.economy.by_key.get(position.currency_key)
            for part in position.parts:
                paid = part.payments(Fortune(scenarios, position.keys, entry.shared))
                if currency and assumptions.market_links:
                    paid = paid * scenarios.path(currency, part.years)
                for amounts, factor in zip(paid, part.discount(position.spot), strict=True):
                    costs += amounts * factor
                if payments is not None:
                    payments[: part.years] += paid[:, : payments.shape[1]] * position.rate
            yield entry, costs

    def simulate(self, scenarios: Scenarios, yearly: int) -> tuple[Floats, Floats]:
        """Losses, and the payments of the block's first `yearly` scenarios."""
        # The kernel writes whole tiles, and has a last row for the obligors that survive.
        losses, payments = np.zeros(scenarios.count), np.zeros((self.years + 1, -(-yearly // TILE) * TILE))
        if self.book.years:
            kernel.simulate(self.book.arrays, self.book.world(scenarios), losses, payments, NO_FOCUS, NO_TALLIES)
        for entry, costs in self._others(scenarios, payments):
            losses += costs * entry.position.rate
        return losses, payments[:-1, :yearly]

    def tally(self, scenarios: Scenarios, focus: Focus, tallies: Tallies) -> None:
        if self.book.years:
            unused = np.zeros(scenarios.count), np.zeros((0, 0))
            kernel.simulate(self.book.arrays, self.book.world(scenarios), *unused, focus, tallies)
        for entry, costs in self._others(scenarios):
            tally.add_block(costs, entry.slot, focus, tallies)


class Portfolio:
    def __init__(self, positions: Sequence[Position], assumptions: Assumptions) -> None:
        self.positions, self.assumptions = positions, assumptions
        # Filled when first needed, and shared with every `resampled` copy.
        self._laid_out: list[_Group] = []
        self._whole_lives: list[_Group] = []

    @property
    def _groups(self) -> list[_Group]:
        """Explicit and implicit positions apart, so that the latter cannot touch a digit of the former's losses."""
        if not self._laid_out:
            self._laid_out[:] = self._lay_out(self.assumptions)
        return self._laid_out

    def _lay_out(self, assumptions: Assumptions) -> list[_Group]:
        return [_Group([p for p in self.positions if p.implicit == wanted], assumptions) for wanted in (False, True)]

    def _payments(self, block: Scenarios, yearly: int) -> list[Floats]:
        """A horizon limits the tail, and leaves the payments by year whole."""
        if not self._whole_lives:
            self._whole_lives[:] = self._lay_out(replace(self.assumptions, horizon=None))
        return [group.simulate(block, yearly)[1] for group in self._whole_lives]

    def resampled(self, assumptions: Assumptions) -> Self:
        """The same portfolio, without laying it out again. Only the seed, scenarios and shift may differ."""
        other = copy(self)
        other.assumptions = assumptions
        return other

    @property
    def _leading(self) -> _Group:
        return next((group for group in self._groups if group.years), self._groups[0])

    def sources(self) -> list[int]:
        """The factors that may drive the explicit positions or, if there are none, the implicit ones."""
        scale = () if self.assumptions.degrees_of_freedom is None else (SCALE,)
        return sorted({CYCLE, *scale, *self.assumptions.economy.by_key, *self._leading.sources})

    def leading_losses(self, scenarios: Scenarios) -> Floats:
        """The losses of the explicit positions or, if there are none, of the implicit ones."""
        return self._leading.simulate(scenarios, 0)[0]

    def _blocks(self, first: int, count: int, width: int) -> Iterator[Scenarios]:
        size, end = TILE * min(max(_MOST_NUMBERS // (TILE * width + 1), 1), _MOST_TILES), first + count
        for start in range(first - first % TILE, end, size):
            yield Scenarios(self.assumptions, start, min(size, -(-(end - start) // TILE) * TILE))

    def simulate(self, first: int, count: int, yearly: int = YEARLY_SCENARIOS) -> Chunk:
        """Scenarios `first` to `first + count - 1`, with payments for those before number `yearly`."""
        chunks = []
        for block in self._blocks(first, count, max(group.book.width for group in self._groups)):
            wanted = slice(max(first - block.first, 0), first + count - block.first)
            kept = min(max(yearly - block.first, 0), block.count)
            (explicit, paid), (implicit, implicit_paid) = (group.simulate(block, kept) for group in self._groups)
            if kept and self.assumptions.horizon is not None:
                paid, implicit_paid = self._payments(block, kept)
            whole = explicit + implicit, explicit, block.weights, paid, implicit_paid
            chunks.append(Chunk(*(array[..., wanted] for array in whole)))
        return Chunk.joined(chunks)

    def tally(self, first: int, count: int, focus: Focus) -> Tallies:
        """`count` positions from number `first`, over all the scenarios, which are drawn again and not stored."""
        positions = self.positions[first : first + count]
        # If they are all the positions and all explicit, the first pass may have laid them out already.
        alike = self._laid_out and len(positions) == len(self.positions) and not any(p.implicit for p in positions)
        group = self._laid_out[0] if alike else _Group(positions, self.assumptions)
        tallies = Tallies.start(floats([position.maximum_exposure() or 0.0 for position in positions]))
        for block in self._blocks(0, len(focus.marks), group.book.width) if group.years else ():
            group.tally(block, focus.of(block.first, block.count), tallies)
        return tallies
