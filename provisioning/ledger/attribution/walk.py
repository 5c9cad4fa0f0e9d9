"""The books that lie between two periods, and the change that each step makes in each liability's figure."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from clregister.common.dates import years_between
from clregister.common.money import ZERO
from provisioning.ledger.attribution import carry
from provisioning.ledger.attribution.pricing import Book, Holding, Pricer
from provisioning.ledger.attribution.side import Side
from provisioning.ledger.models import Driver
from simulations import engine
from simulations.engine.position import Position

Figures = Mapping[int, Decimal]
# The parts of a stress that are applied as a run is sealed, so that the other run's cannot be put in their place.
_SEALED_STRESS = ("grades_down", "interest_rise_percent", "scenario")


@dataclass(frozen=True)
class Walk:
    """`called` has the ids of the liabilities that a full call ended."""

    before: Side
    after: Side
    called: Collection[int]

    @cached_property
    def _restressed(self) -> bool:
        old, new = (side.period.run.assumptions["stress"] for side in (self.before, self.after))
        return any(str(old.get(name) or 0) != str(new.get(name) or 0) for name in _SEALED_STRESS)

    def _comparable(self, position: Position) -> Position:
        return replace(position, stressed_parts=(), fully_stressed=False) if self._restressed else position

    @cached_property
    def paths(self) -> dict[int, list[Position]]:
        """For each liability that has an amount at both ends, its position after each of `carry.STEPS`."""
        elapsed = years_between(self.before.period.end_date, self.after.period.end_date)
        return {key: self._path(key, elapsed) for key in self.after.book.holdings if key in self.before.amounts}

    def _path(self, key: int, elapsed: float) -> list[Position]:
        old, new = (self._comparable(side.inputs.positions[key]) for side in (self.before, self.after))
        was, now = self.before.row(key), self.after.row(key)
        if (was["kind"], was["currency"]) != (now["kind"], now["currency"]):
            # It was recorded afresh as something else, so none of its earlier inputs applies.
            return [new] * len(carry.STEPS)
        risks = [side.inputs.entries[key].get("risk") for side in (self.before, self.after)]
        graded = was["grade"] is not None or self._by_curve(risks[0])
        return carry.steps(old, new, carry.Passage(elapsed, risks[0], risks[1], graded, new.is_loan))

    @staticmethod
    def _by_curve(risk: Mapping[str, object] | None) -> bool:
        """Whether its probabilities were its beneficiary's, which need not come with a grade."""
        return risk is not None and not risk.get("pd_percent")

    def _cause(self, key: int, absent_from: Side, usual: Driver) -> Driver:
        """Why a liability has an amount at one end only."""
        if key in absent_from.booked:
            return Driver.NEW if usual == Driver.NEW else Driver.RELEASED
        if key in absent_from.lines and self.before.period.include_implicit != self.after.period.include_implicit:
            return Driver.METHOD
        return Driver.CALLS if usual == Driver.ENDED and key in self.called else usual

    def _books(self) -> Iterator[tuple[Driver, Book]]:
        start, end = self.before.book, self.after.book
        leaving = {key: self._cause(key, self.after, Driver.ENDED) for key in start.holdings if key not in self.paths}
        coming = {key: self._cause(key, self.before, Driver.NEW) for key in end.holdings if key not in self.paths}
        held = {key: Holding(self._comparable(old.position), old.framework) for key, old in start.holdings.items()}
        for driver in (Driver.METHOD, Driver.ENDED, Driver.RELEASED, Driver.CALLS):
            held = {key: holding for key, holding in held.items() if leaving.get(key) != driver}
            yield driver, Book(held, start.assumptions)
        for number, driver in enumerate(carry.STEPS):
            held = {key: Holding(self.paths[key][number], holding.framework) for key, holding in held.items()}
            yield driver, Book(held, start.assumptions)
        held = {key: holding for key, holding in end.holdings.items() if coming.get(key) != Driver.NEW}
        yield Driver.METHOD, Book(held, end.assumptions)
        yield Driver.NEW, end

    @cached_property
    def _pricer(self) -> Pricer:
        return Pricer()

    def _repeatable(self, side: Side) -> bool:
        """Whether revaluing a period's own book would only give what was booked."""
        return side.period.run.engine_version == engine.VERSION

    def _figures(self, book: Book, last: Book | None = None, known: Figures | None = None) -> Figures:
        """`known` are the figures of the `last` book, which stand for whatever has not changed since."""
        end, booked = self.after.book, self.after.amounts if self._repeatable(self.after) else None
        if booked is not None and book == end:
            return booked
        figures = self._pricer.shares(book)
        sources = [
            (other.holdings, amounts)
            for other, amounts in ((last, known), (end, booked))
            if other and amounts is not None and other.assumptions == book.assumptions
        ]
        for key, holding in book.holdings.items():
            if not holding.shares_the_tail:
                same = next((amounts[key] for holdings, amounts in sources if holdings.get(key) == holding), None)
                figures[key] = self._pricer.alone(key, holding, book.assumptions) if same is None else same
        return figures

    def drivers(self) -> dict[int, dict[str, Decimal]]:
        """For each liability, signed amounts that add up to the change in its figure."""
        found: dict[int, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(Driver.values, ZERO))
        rest: dict[int, Decimal] = defaultdict(lambda: ZERO)

        def changes(old: Figures, new: Figures) -> Iterator[tuple[int, Decimal]]:
            return ((key, new.get(key, ZERO) - old.get(key, ZERO)) for key in old.keys() | new.keys())

        book, figures = self.before.book, self._opening()
        rest.update(changes(self.before.amounts, figures))
        for driver, following in self._books():
            if following != book:
                revalued = self._figures(following, book, figures)
                for key, change in changes(figures, revalued):
                    found[key][driver] += change
                book, figures = following, revalued
        for key, change in changes(figures, self.after.amounts):
            rest[key] += change
        upgraded = self.before.period.run.engine_version != self.after.period.run.engine_version
        for key, change in rest.items():
            found[key][Driver.METHOD if upgraded else Driver.INCREASED if change > 0 else Driver.RELEASED] += change
        return dict(found)

    def _opening(self) -> Figures:
        """The earlier figures as today's engine gives them, in the scenarios that the steps will use."""
        return self.before.amounts if self._repeatable(self.before) else self._figures(self.before.book)
