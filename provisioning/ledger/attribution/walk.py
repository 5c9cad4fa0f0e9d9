"""The books that lie between two periods, and the change that each step makes in each liability's figure."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain, pairwise

from clregister.common.dates import years_between
from clregister.common.money import ZERO
from provisioning.ledger.attribution import roll_forward
from provisioning.ledger.attribution._yearly import DATED_SINCE, by_whole_years, with_curve_of
from provisioning.ledger.attribution.pricing import Book, Holding, Pricer
from provisioning.ledger.attribution.side import Side
from provisioning.ledger.models import Driver
from simulations import engine
from simulations.engine.position import Position

Figures = Mapping[int, Decimal]
# The parts of a stress that are applied as a run is sealed, so that the other run's cannot be put in their place.
_SEALED_STRESS = ("grades_down", "interest_rise_percent", "scenario")
# A step simulates at most this many liability-scenarios, but is never cut below this many scenarios.
_MOST_WORK, _ENOUGH_SCENARIOS = 400_000_000, 100_000


@dataclass(frozen=True)
class Walk:
    """`called` has the ids of the liabilities that a full call ended, and `paid` what each was paid in the period."""

    before: Side
    after: Side
    called: Collection[int]
    paid: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def _restressed(self) -> bool:
        old, new = (side.period.run.assumptions["stress"] for side in (self.before, self.after))
        return any(str(old.get(name) or 0) != str(new.get(name) or 0) for name in _SEALED_STRESS)

    def _comparable(self, position: Position) -> Position:
        return replace(position, stressed_parts=(), fully_stressed=False) if self._restressed else position

    @cached_property
    def paths(self) -> dict[int, list[Position]]:
        """For each liability that has an amount at both ends, its position after each of `roll_forward.STEPS`."""
        elapsed = years_between(self.before.period.end_date, self.after.period.end_date)
        return {key: self._path(key, elapsed) for key in self.after.book.holdings if key in self.before.amounts}

    def _path(self, key: int, elapsed: float) -> list[Position]:
        old, new = (self._comparable(side.inputs.positions[key]) for side in (self.before, self.after))
        was, now = self.before.row(key), self.after.row(key)
        if (was["kind"], was["currency"]) != (now["kind"], now["currency"]):
            # It was recorded afresh as something else, so none of its earlier inputs applies.
            return [new] * len(roll_forward.STEPS)
        risks = [side.inputs.entries[key].get("risk") for side in (self.before, self.after)]
        graded = (was["grade"] is not None or self._by_curve(risks[0])) and not self.before.standing(key).get(
            "curve_since"
        )
        passage = roll_forward.Passage(elapsed, risks[0], risks[1], graded, new.is_loan)
        return (
            self._across_rules(key, old, new, passage) if self._rules_changed else roll_forward.steps(old, new, passage)
        )

    @cached_property
    def _rules_changed(self) -> bool:
        """Whether the earlier period was valued in whole years, and the later one on dates."""
        return self.before.inputs.format < DATED_SINCE <= self.after.inputs.format

    def _was_overlooked(self, key: int) -> bool:
        """Whether its default or its arrears date from the earlier period, whose rules did not count them."""
        standing, end = self.after.standing(key), self.before.period.end_date.isoformat()
        return (
            self._rules_changed and min(standing.get("default_since", "9"), standing.get("overdue_since", "9")) <= end
        )

    def _across_rules(self, key: int, old: Position, new: Position, passage: roll_forward.Passage) -> list[Position]:
        """Each step is taken under the earlier rules, and the new ones come last, as method."""
        yearly = by_whole_years(new, self.paid.get(key, 0.0))
        if new.in_default and not self._was_overlooked(key):
            return roll_forward.remodelled(old, new, Driver.PROBABILITIES)
        adopted = self.after.standing(key).get("curve_since", "9") <= self.before.period.end_date.isoformat()
        if yearly and yearly.parts and old.parts and passage.graded and adopted:
            yearly = with_curve_of(old, yearly)
        return roll_forward.steps(old, yearly, passage) if yearly else roll_forward.remodelled(old, new, Driver.METHOD)

    @staticmethod
    def _by_curve(risk: Mapping[str, object] | None) -> bool:
        """Whether its probabilities were its beneficiary's, which need not come with a grade."""
        return risk is not None and not risk.get("pd_percent")

    def _cause(self, key: int, absent_from: Side, usual: Driver) -> Driver:
        """Why a liability has an amount at one end only."""
        if key in absent_from.booked:
            return Driver.NEW if usual == Driver.NEW else Driver.RELEASED
        if usual == Driver.NEW and self._was_overlooked(key):
            return Driver.METHOD
        if key in absent_from.lines and self.before.period.include_implicit != self.after.period.include_implicit:
            return Driver.METHOD
        return Driver.CALLS if usual == Driver.ENDED and key in self.called else usual

    def _books(self) -> Iterator[tuple[Driver, Book]]:
        start, end = self._start, self._end
        leaving = {key: self._cause(key, self.after, Driver.ENDED) for key in start.holdings if key not in self.paths}
        coming = {key: self._cause(key, self.before, Driver.NEW) for key in end.holdings if key not in self.paths}
        held = {key: Holding(self._comparable(old.position), old.framework) for key, old in start.holdings.items()}
        for driver in (Driver.METHOD, Driver.ENDED, Driver.RELEASED, Driver.CALLS):
            held = {key: holding for key, holding in held.items() if leaving.get(key) != driver}
            yield driver, Book(held, start.assumptions)
        for number, driver in enumerate(roll_forward.STEPS):
            held = {key: Holding(self.paths[key][number], holding.framework) for key, holding in held.items()}
            yield driver, Book(held, start.assumptions)
        held = {key: holding for key, holding in end.holdings.items() if coming.get(key) != Driver.NEW}
        yield Driver.METHOD, Book(held, end.assumptions)
        yield Driver.NEW, end

    def _in_common_scenarios(self, book: Book) -> Book:
        """Those of the later valuation, so that two books differ by their inputs and not by chance."""
        later = self.after.book
        most = max(_MOST_WORK // max(len(later.holdings), 1), _ENOUGH_SCENARIOS)
        scenarios = min(later.assumptions.scenarios, most)
        return Book(book.holdings, replace(book.assumptions, shift=later.assumptions.shift, scenarios=scenarios))

    @cached_property
    def _start(self) -> Book:
        return self._in_common_scenarios(self.before.book)

    @cached_property
    def _end(self) -> Book:
        return self._in_common_scenarios(self.after.book)

    @cached_property
    def _pricer(self) -> Pricer:
        return Pricer()

    def _figures(self, book: Book, *known: tuple[Book, Figures]) -> Figures:
        """The figures of the `known` books stand for whatever is the same in this one."""
        alike = [(other.holdings, figures) for other, figures in known if other.assumptions == book.assumptions]
        for holdings, same in alike:
            if holdings == book.holdings:
                return same
        figures = self._pricer.shares(book)
        for key, holding in book.holdings.items():
            if not holding.shares_the_tail:
                kept = next((amounts[key] for holdings, amounts in alike if holdings.get(key) == holding), None)
                figures[key] = self._pricer.alone(key, holding, book.assumptions) if kept is None else kept
        return figures

    def _revaluations(self) -> Iterator[tuple[Driver | None, Figures]]:
        """The figures after each step that changes anything. With no driver, they change by chance or by engine."""
        books = chain([(Driver.METHOD, self._start)], self._books())
        steps = [(driver, book) for (_, last), (driver, book) in pairwise(books) if book != last]
        sides = (self.before, self.after)
        booked = [(side.book, side.amounts) for side in sides if side.period.run.engine_version in engine.REPEATED]
        if len(steps) == 1 and self.before.period.run.engine_version == self.after.period.run.engine_version:
            # With one cause, there is nothing to tell apart.
            yield steps[0][0], self.after.amounts
            return
        last = self._start, self._figures(self._start, *booked, *self._exact_opening())
        yield None, last[1]
        for driver, book in steps:
            last = book, self._figures(book, last, *booked)
            yield driver, last[1]
        yield None, self.after.amounts

    def _exact_opening(self) -> Iterator[tuple[Book, Figures]]:
        """The opening figures that are the same in any scenarios."""
        if self.before.period.run.engine_version in engine.REPEATED:
            holdings = {key: holding for key, holding in self._start.holdings.items() if holding.framework < 3}
            yield Book(holdings, self._start.assumptions), self.before.amounts

    def drivers(self) -> dict[int, dict[str, Decimal]]:
        """For each liability, signed amounts that add up to the change in its figure."""
        by_step: dict[Driver | None, dict[int, Decimal]] = defaultdict(lambda: defaultdict(lambda: ZERO))
        figures: Figures = self.before.amounts
        for driver, revalued in self._revaluations():
            for key in figures.keys() | revalued.keys():
                by_step[driver][key] += revalued.get(key, ZERO) - figures.get(key, ZERO)
            figures = revalued
        upgraded = self.before.period.run.engine_version != self.after.period.run.engine_version
        rest = Driver.METHOD if upgraded else Driver.INCREASED if sum(by_step[None].values()) > 0 else Driver.RELEASED
        found: dict[int, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(Driver.values, ZERO))
        for driver, changes in by_step.items():
            for key, change in changes.items():
                found[key][driver or rest] += change
        return dict(found)
