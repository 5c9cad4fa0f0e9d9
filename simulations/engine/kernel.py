"""The compiled loops that simulate loans and payment guarantees, a tile of scenarios at a time.

The chance of distress given the factors is worked out once for all the beneficiaries that share it. Each of them
then costs one comparison with a random word, and only those that fail go on to the search for their year.
`book.py` lays out the arrays. Indexes are unsigned where they can be, which spares the test for a negative one.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit, uint32

from simulations.engine.basics import Floats
from simulations.engine.draws import TILE, Purpose, fill_words, normal_of
from simulations.engine.tally import Focus, Tallies, add_costs

# The columns of the table of years.
EXPOSURE, COLLATERAL, DISCOUNT, STAY, DEPTH, FLOATING, INTEREST, PAID, VALUE = range(9)
# How a part pays: once and by a known amount; once; in a spell of years; in every year that is bad enough.
KNOWN, ONCE, SPELL, LEVELS = range(4)
# The tables of the normal distribution and of loss given default cover so many deviations, in so many steps each.
REACH, STEPS, LGD_STEPS = 7, 256, 32
_OWN, _DURATION, _RECOVERY = int(Purpose.OWN_FORTUNE), int(Purpose.DURATION), int(Purpose.RECOVERY)


class Arrays(NamedTuple):
    """A unit has one beneficiary's members, a member is a position, and each of its parts has rows of years."""

    units: Any
    members: Any
    parts: Any
    years: Floats
    thresholds: Any
    mix_sources: Any
    mix_coefficients: Floats
    normal_lines: Floats
    chances: Floats
    lgds: Floats


class World(NamedTuple):
    """A block of scenarios. `paths` is by variable, year and scenario."""

    seed: int
    first: int
    sources: Floats
    scale: Floats
    paths: Floats
    # Behind loss given default: the credit cycle's part, and the coefficient of the beneficiary's own.
    hardship: Floats
    own_hardship: float


@njit(cache=True, nogil=True, inline="always")
def _screen(unit: Any, shared: Floats, scale: Floats, chances: Floats, limits: Any) -> None:
    """In each scenario, the 31-bit words below its limit fail. Unless the unit is `exact`, a few more pass."""
    top, steps, slack = unit.top, STEPS / max(unit.own, 1e-9), 0 if unit.exact else 1
    for n in range(TILE):
        place = min(max((top * scale[n] - shared[n]) * steps + (REACH * STEPS + slack), 0.0), 2.0 * REACH * STEPS)
        step = uint32(place)
        limits[n] = uint32(chances[step, 0] + chances[step, 1] * (place - step)) + slack


@njit(cache=True, nogil=True, inline="always")
def _find_years(thresholds: Any, start: int, count: int, fortunes: Any, hits: int, rows: Any) -> None:
    """Counts the thresholds below each fortune, four at a time and without a branch, which beats a search."""
    rows[:hits] = 0
    for row in range(start, start + count, 4):
        a, b, c, d = thresholds[row], thresholds[row + 1], thresholds[row + 2], thresholds[row + 3]
        for hit in range(hits):
            x = fortunes[hit]
            rows[hit] += uint32(x > a) + uint32(x > b) + uint32(x > c) + uint32(x > d)


@njit(cache=True, nogil=True, inline="always")
def _beta_lgd(part: Any, lgds: Floats, hardship: float) -> float:
    place = min(max((hardship + REACH) * LGD_STEPS, 0.0), 2.0 * REACH * LGD_STEPS - 1e-9)
    step, row = int(place), int(part.lgd_row)
    low = lgds[row, step] + (lgds[row, step + 1] - lgds[row, step]) * (place - step)
    high = lgds[row + 1, step] + (lgds[row + 1, step + 1] - lgds[row + 1, step]) * (place - step)
    return (low + (high - low) * (part.lgd_row - row)) * part.worst_lgd  # type: ignore[no-any-return]


@njit(cache=True, nogil=True, inline="always")
def _pay(
    member: Any, part: Any, years: Floats, paths: Floats, row: int, at: int, luck: float, lgd: float, payments: Floats
) -> float:
    """The present value of what one failure costs in scenario `at`. Its payments are added to `payments`."""
    value, lasting, room, held = 0.0, 1.0, part.cap, years[COLLATERAL, part.start + row]
    for year in range(0 if part.mode == LEVELS else row, row + 1 if part.mode == ONCE else part.count):
        place = part.start + year
        if part.mode == SPELL and year > row:
            lasting *= years[STAY, place]
            if lasting <= luck:
                break
        if part.mode == LEVELS and row > years[DEPTH, place]:
            continue
        due = years[EXPOSURE, place]
        if member.index >= 0:
            due += max(years[FLOATING, place] * paths[member.index, year, at], -years[INTEREST, place])
        due = min(due, room)
        covered = min(due, held)
        room, held = room - due, held - covered
        paid = (due - covered) * lgd * part.uninsured
        if member.currency >= 0:
            paid *= paths[member.currency, year, at]
        value += paid * years[DISCOUNT, place]
        if at < payments.shape[1]:
            payments[year, at] += paid * member.rate
    return value


@njit(cache=True, nogil=True)
def _members(
    unit: Any, book: Arrays, world: World, start: int, hits: int, work: Any, out: Any, focus: Focus, tallies: Tallies
) -> None:
    """What each of a beneficiary's liabilities costs in the scenarios where it may have failed."""
    (where, fortunes, rows, costs, luck, hardship), (losses, payments) = work, out
    years, paths, lgds, thresholds = book.years, world.paths, book.lgds, book.thresholds
    for number in range(unit.start, unit.stop):
        member = book.members[number]
        costs[:hits] = 0.0
        for place in range(member.start, member.stop):
            part = book.parts[place]
            _find_years(thresholds, part.start, part.count, fortunes, hits, rows)
            if part.mode == KNOWN:
                values, paid, rate = years[VALUE, part.start :], years[PAID, part.start :], member.rate
                for hit in range(hits):
                    costs[hit] += values[rows[hit]]
                for hit in range(hits if start < payments.shape[1] else 0):
                    payments[rows[hit], where[hit]] += paid[rows[hit]] * rate
                continue
            for hit in range(hits):
                if rows[hit] < part.count:
                    lgd = part.lgd if part.lgd_row < 0 else _beta_lgd(part, lgds, hardship[hit])
                    row, at = np.int64(rows[hit]), np.int64(where[hit])
                    costs[hit] += _pay(member, part, years, paths, row, at, luck[hit], lgd, payments)
        rate = member.rate
        if len(tallies.sums):
            add_costs(costs, where, hits, member.slot, focus, tallies)
        else:
            for hit in range(hits):
                losses[where[hit]] += costs[hit] * rate


@njit(cache=True, nogil=True)
def simulate(book: Arrays, world: World, losses: Floats, payments: Floats, focus: Focus, tallies: Tallies) -> None:
    """Adds to `tallies` if it has rows. Otherwise adds to `losses`, and to `payments` as far as that is wide."""
    words, limits, shared = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE)
    where, rows, fortunes = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.float32)
    luck, hardship, lines, seed = np.zeros(TILE), np.zeros(TILE), book.normal_lines, world.seed
    work, cycle, shrink = (where, fortunes, rows, np.empty(TILE), luck, hardship), world.hardship, 1 / world.scale
    for start in range(0, len(losses), TILE):
        tile, offset = (world.first + start) // TILE, uint32(start)
        tile_losses, tile_shrink = losses[start : start + TILE], shrink[start : start + TILE]
        only_losses = start >= payments.shape[1] and not len(tallies.sums)
        for unit in book.units:
            if unit.new_mix:
                shared[:] = 0.0
                for term in range(unit.mix_start, unit.mix_stop):
                    source, coefficient = world.sources[book.mix_sources[term], start:], book.mix_coefficients[term]
                    for n in range(TILE):
                        shared[n] += coefficient * source[n]
            if unit.new_screen:
                _screen(unit, shared, world.scale[start:], book.chances, limits)
            fill_words(seed, unit.key, _OWN, tile, words)
            if unit.exact and only_losses:
                amount = unit.amount
                for n in range(TILE):
                    tile_losses[n] += amount if uint32(words[n] >> 1) < limits[n] else 0.0
                continue
            found, own = np.uint64(0), unit.own
            for n in range(TILE):
                rows[found] = n
                found += np.uint64(uint32(words[n] >> 1) < limits[n])
            hits = np.int64(found)
            for hit in range(hits):
                at = rows[hit]
                where[hit] = at + offset
                fortunes[hit] = (shared[at] + own * normal_of(words[at], lines)) * tile_shrink[at]
            if unit.lasts:
                fill_words(seed, unit.key, _DURATION, tile, words)
                for hit in range(hits):
                    luck[hit] = (words[rows[hit]] + 0.5) / 2.0**32
            if len(book.lgds):
                fill_words(seed, unit.key, _RECOVERY, tile, words)
                for hit in range(hits):
                    hardship[hit] = cycle[where[hit]] + world.own_hardship * normal_of(words[rows[hit]], lines)
            _members(unit, book, world, start, hits, work, (losses, payments), focus, tallies)
