"""Loans and payment guarantees, laid out as the flat arrays that the kernel reads."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import ceil, fsum, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from simulations.engine import kernel
from simulations.engine._records import Liability, Obligor, Part, as_array
from simulations.engine.basics import Assumptions, Floats, floats
from simulations.engine.costs.credit import Credit, Table
from simulations.engine.draws import NORMAL_LINES
from simulations.engine.economy import CYCLE, Mix, own_part
from simulations.engine.position import Position
from simulations.engine.scenarios import Scenarios

_NEVER, _ALWAYS = -1e30, 1e30
# The modes that need a draw for how long distress lasts.
_LASTING = (kernel.SPELL, kernel.WHOLE_YEARS)
# A narrower beta distribution is this one shrunk about its mean, since its own quantiles take minutes to find.
_LEAST_SPREAD = 0.01
_CHANCES = np.round(ndtr(np.linspace(-kernel.REACH, kernel.REACH, 2 * kernel.REACH * kernel.STEPS + 1)) * 2**31)
_CHANCE_LINES = np.stack([_CHANCES, np.diff(_CHANCES, append=_CHANCES[-1])], axis=1)


class Entry(NamedTuple):
    """A position, the factors that it shares, and its row in the tallies."""

    position: Position
    shared: Mix
    slot: int


class _LaidOut(NamedTuple):
    """A liability's record, and what its obligor's record needs to know of it."""

    record: Liability
    highest_threshold: float
    modes: tuple[int, ...]
    # Its loss on default, if it has one part of a known amount and one year.
    loss: float | None


class _Screen(NamedTuple):
    """What decides an obligor's probability of default given the factors."""

    systematic: Mix
    one_period: bool
    threshold: float


@lru_cache(maxsize=4)
def _beta_quantiles(spread: float) -> Floats:
    """Loss given default, with a row for each mean in whole percent and a column for each step of its factor.

    Between two rows the mean is still exact.
    """
    drawn = max(spread, _LEAST_SPREAD)
    means, size = np.arange(1, 100)[:, None] / 100, 1 / drawn**2 - 1
    grid = ndtr(np.linspace(-kernel.REACH, kernel.REACH, 2 * kernel.REACH * kernel.LGD_STEPS + 1))
    ones, quantiles = np.ones((1, len(grid))), betaincinv(means * size, (1 - means) * size, grid)
    if spread < drawn:
        quantiles = means + (quantiles - means) * spread / drawn
    return np.concatenate([0 * ones, quantiles, ones, ones])


def _padded(years: int) -> int:
    """A part's rows, in eights, with room for one more that stands for survival."""
    return years + 8 - years % 8


@lru_cache(maxsize=4096)
def _thresholds(cumulative: bytes, degrees: float | None) -> Floats:
    """The default thresholds: the normal or Student-t quantiles of cumulative probabilities of default."""
    chances = np.frombuffer(cumulative)
    inner = ndtri(chances) if degrees is None else stdtrit(degrees, chances)
    exact = np.where(chances <= 0, _NEVER, np.where(chances >= 1, _ALWAYS, np.clip(inner, _NEVER, _ALWAYS)))
    return np.concatenate([exact, np.full(_padded(len(chances)) - len(chances), _ALWAYS)])


def _credit_parts(position: Position) -> Sequence[Credit]:
    return [part for part in position.parts if isinstance(part, Credit)]


class Book:
    def __init__(self, entries: Sequence[Entry], assumptions: Assumptions) -> None:
        self.assumptions, self.years = assumptions, 0
        # The rows that sources and market paths have in a block's arrays, by key.
        self._sources: dict[int, int] = {}
        self._paths: dict[int, int] = {}
        self._parts: list[Part] = []
        rows = sum(_padded(part.rows) for entry in entries for part in _credit_parts(entry.position))
        self._table, self._thresholds, self._rows = np.zeros((10, rows)), np.empty(rows, np.float32), 0
        self.arrays = self._lay_out(entries)
        del self._parts

    @property
    def width(self) -> int:
        """How many factors and points of market paths one scenario needs."""
        return len(self._sources) + len(self._paths) * self.years

    def _path(self, key: int | None) -> int:
        if key is None or not self.assumptions.market_links or key not in self.assumptions.economy.by_key:
            return -1
        return self._paths.setdefault(key, len(self._paths))

    def _fill_rows(self, table: Table) -> None:
        course = table.course
        own = self._table[:, self._rows : self._rows + len(course.cumulative)]
        own[kernel.EXPOSURE], own[kernel.COLLATERAL] = table.exposure, table.collateral
        own[kernel.DISCOUNT], own[kernel.FLOATING], own[kernel.INTEREST] = (
            table.discount,
            table.floating,
            table.interest,
        )
        if course.stay is None:
            own[kernel.PAID] = table.loss
            own[kernel.VALUE] = own[kernel.PAID] * own[kernel.DISCOUNT]
        else:
            own[kernel.STAY], own[kernel.DEPTH] = course.stay, 0 if course.depth is None else course.depth
            own[kernel.TIME] = np.arange(1.0, own.shape[1] + 1) if table.times is None else table.times

    def _add_part(self, position: Position, part: Credit, linked: bool) -> tuple[int, float]:
        """Lays out a part. Returns its mode, and the latent variable above which it costs nothing."""
        floats_on = (position.floating, position.interest) if part is position.parts[0] else ((), ())
        table, worst = part.table(position.spot, *floats_on), 1.0 if part.worst_lgd is None else part.worst_lgd
        course, count = table.course, len(table.course.cumulative)
        varies = self.assumptions.lgd_spread > 0 and 0 < part.lgd < worst
        if course.stay is None:
            mode = kernel.ONCE if linked or varies else kernel.KNOWN
        else:
            mode = kernel.WHOLE_YEARS if table.whole_years else kernel.SPELL if course.depth is None else kernel.LEVELS
        thresholds = _thresholds(course.cumulative.tobytes(), self.assumptions.degrees_of_freedom)
        cap, row = np.inf if part.cap is None else part.cap, 100 * part.lgd / worst if varies else -1.0
        self._parts.append(Part(self._rows, count, mode, cap, part.retained, part.lgd, worst, row))
        self._fill_rows(table)
        self._thresholds[self._rows : self._rows + len(thresholds)] = thresholds
        self._rows, self.years = self._rows + len(thresholds), max(self.years, part.years)
        return mode, float(thresholds[count - 1])

    def _add_liability(self, entry: Entry) -> _LaidOut:
        position, start, row = entry.position, len(self._parts), self._rows
        links = self._path(position.currency_key), self._path(position.index_key)
        parts = _credit_parts(position)
        modes, highest = zip(*(self._add_part(position, part, max(links) >= 0) for part in parts), strict=True)
        loss = None
        if modes == (kernel.KNOWN,) and parts[0].years == 1:
            # The screen alone decides whether it defaults.
            loss, self._thresholds[row] = self._table[kernel.VALUE, row] * position.rate, _ALWAYS
        return _LaidOut(
            Liability(entry.slot, start, len(self._parts), *links, position.rate), max(highest), modes, loss
        )

    def _by_obligor(self, entries: Iterable[Entry]) -> list[tuple[_Screen, int, list[_LaidOut]]]:
        """Each obligor's screen, key and liabilities, in an order that puts those with the same screen side by side."""
        grouped = defaultdict(list)
        for entry in entries:
            liability = self._add_liability(entry)
            one_period, key = liability.loss is not None, entry.position.keys.beneficiary
            grouped[entry.shared, one_period, liability.highest_threshold * one_period, key].append(liability)
        obligors = []
        for (systematic, one_period, exact, key), liabilities in grouped.items():
            # Rounded up, so that more obligors share one screen.
            threshold = exact if one_period else ceil(max(each.highest_threshold for each in liabilities) * 16) / 16
            obligors.append((_Screen(systematic, one_period, threshold), key, liabilities))
        return sorted(obligors, key=lambda obligor: obligor[:2])

    def _lay_out(self, entries: Iterable[Entry]) -> kernel.Arrays:
        obligors: list[Obligor] = []
        liabilities: list[Liability] = []
        terms: list[tuple[int, float]] = []
        before = None
        for screen, key, own in self._by_obligor(entries):
            mix = screen.systematic
            new_mix = before is None or mix != before.systematic
            if new_mix:
                terms += [(self._sources.setdefault(source, len(self._sources)), weight) for source, weight in mix]
            obligors.append(
                Obligor(
                    key=key,
                    start=len(liabilities),
                    stop=len(liabilities) + len(own),
                    mix_start=len(terms) - len(mix),
                    mix_stop=len(terms),
                    new_mix=new_mix,
                    new_screen=screen != before,
                    one_period=screen.one_period,
                    known_amounts=all(each.modes == (kernel.KNOWN,) for each in own),
                    has_spells=any(mode in _LASTING for each in own for mode in each.modes),
                    highest_threshold=screen.threshold,
                    idiosyncratic_weight=own_part(mix),
                    loss=fsum(each.loss or 0.0 for each in own),
                )
            )
            liabilities += [each.record for each in own]
            before = screen
        spread = self.assumptions.lgd_spread
        return kernel.Arrays(
            units=as_array(Obligor, obligors),
            members=as_array(Liability, liabilities),
            parts=as_array(Part, self._parts),
            years=self._table,
            thresholds=self._thresholds,
            mix_sources=np.array([source for source, _ in terms], np.int64),
            mix_coefficients=floats([weight for _, weight in terms]),
            normal_lines=NORMAL_LINES,
            chances=_CHANCE_LINES,
            lgds=_beta_quantiles(spread) if spread else np.zeros((0, 0)),
        )

    def world(self, scenarios: Scenarios) -> kernel.World:
        assumptions, count = scenarios.assumptions, scenarios.count
        sources, paths = np.empty((len(self._sources), count)), np.empty((len(self._paths), self.years, count))
        for key, row in self._sources.items():
            sources[row] = scenarios.source(key)
        for key, row in self._paths.items():
            paths[row] = scenarios.path(assumptions.economy.by_key[key], self.years)
        tied = assumptions.lgd_correlation if assumptions.market_links and assumptions.lgd_spread else 0.0
        systematic_lgd = -sqrt(tied) * scenarios.source(CYCLE) if tied else np.zeros(count)
        return kernel.World(
            assumptions.seed, scenarios.first, sources, scenarios.scale(), paths, systematic_lgd, sqrt(1 - tied)
        )
