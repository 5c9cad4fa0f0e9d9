"""The compiled loops that simulate loans and payment guarantees, a tile of scenarios at a time.

The chance of distress given the factors is worked out once for all the beneficiaries that share it. Each of them
then costs one comparison with a random word, and only those that fail go on to the search for their year.
`book.py` lays out the arrays. Indexes are unsigned where they can be, which spares the test for a negative one.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit, uint32

from simulations.engine.basics import Floats
from simulations.engine.draws import TILE, Purpose, fill_normals, fill_words
from simulations.engine.tally import Focus, Tallies, add_costs

# The columns of the table of years.
EXPOSURE, COLLATERAL, DISCOUNT, STAY, DEPTH, FLOATING, INTEREST, PAID, VALUE, TIME = range(10)
# How a part pays: once and by a known amount; once; in a spell that may end at any row; in every row that is bad
# enough; in a spell that may end at each anniversary of its start.
KNOWN, ONCE, SPELL, LEVELS, WHOLE_YEARS = range(5)
# Two times that differ by less are the same instant.
_INSTANT = 1e-9
# The tables of the normal distribution and of loss given default cover so many deviations, in so many steps each.
REACH, STEPS, LGD_STEPS = 7, 256, 32
_OWN, _DURATION, _RECOVERY = int(Purpose.OWN_FORTUNE), int(Purpose.DURATION), int(Purpose.RECOVERY)


class Arrays(NamedTuple):
    """A unit has one beneficiary's members, a member is a position, and each of its parts has rows of years.

    A unit is `plain` if each member has one part of a known amount, and `exact` if those also have one year.
    """

    units: Any
    members: Any
    parts: Any
    years: Floats
    thresholds: Any
    mix_sources: Any
    mix_coefficients: Floats
    normal_lines: Any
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


@njit(cache=True, nogil=True)
def _find_years(thresholds: Any, start: int, count: int, fortunes: Any, hits: int, rows: Any) -> None:
    """Counts the thresholds below each fortune, eight at a time and without a branch, which beats a search."""
    for hit in range(hits):
        rows[hit] = 0
    for row in range(start, start + count, 8):
        a, b, c, d = thresholds[row], thresholds[row + 1], thresholds[row + 2], thresholds[row + 3]
        e, f, g, h = thresholds[row + 4], thresholds[row + 5], thresholds[row + 6], thresholds[row + 7]
        for hit in range(hits):
            x = fortunes[hit]
            rows[hit] += (x > a) + (x > b) + (x > c) + (x > d) + (x > e) + (x > f) + (x > g) + (x > h)


@njit(cache=True, nogil=True, inline="always")
def _beta_lgd(part: Any, lgds: Floats, hardship: float) -> float:
    place = min(max((hardship + REACH) * LGD_STEPS, 0.0), 2.0 * REACH * LGD_STEPS - 1e-9)
    step, row = int(place), int(part.lgd_row)
    low = lgds[row, step] + (lgds[row, step + 1] - lgds[row, step]) * (place - step)
    high = lgds[row + 1, step] + (lgds[row + 1, step + 1] - lgds[row + 1, step]) * (place - step)
    return (low + (high - low) * (part.lgd_row - row)) * part.worst_lgd


@njit(cache=True, nogil=True, inline="always")
def _pay(
    member: Any, part: Any, years: Floats, paths: Floats, row: Any, at: Any, luck: float, lgd: float, payments: Floats
) -> float:
    """The present value of what one failure costs in scenario `at`. Its payments are added to `payments`."""
    value, lasting, room, held = 0.0, 1.0, part.cap, years[COLLATERAL, part.start + row]
    anniversary = years[TIME, part.start + row] + 1 - _INSTANT
    for step in range(0 if part.mode == LEVELS else row, row + 1 if part.mode == ONCE else part.count):
        place = part.start + step
        year = step if part.mode == ONCE else int(years[TIME, place] - _INSTANT)
        if part.mode == SPELL and step > row:
            lasting *= years[STAY, place]
        while part.mode == WHOLE_YEARS and years[TIME, place] >= anniversary:
            lasting, anniversary = lasting * years[STAY, place], anniversary + 1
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
        rate = member.rate
        costs[:hits] = 0.0
        for place in range(member.start, member.stop):
            part = book.parts[place]
            _find_years(thresholds, part.start, part.count, fortunes, hits, rows)
            if part.mode == KNOWN:
                values, paid = years[VALUE, part.start :], years[PAID, part.start :]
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
        if len(tallies.sums):
            add_costs(costs, where, hits, member.slot, focus, tallies)
        else:
            for hit in range(hits):
                losses[where[hit]] += costs[hit] * rate


@njit(cache=True, nogil=True)
def _failing(words: Any, limits: Any, start: int, where: Any, picked: Any) -> int:
    """Lists the scenarios whose words pass the screen, and those words. It has no branch to mispredict."""
    found = np.uint64(0)
    for n in range(TILE):
        word = words[n]
        where[found], picked[found] = start + n, word
        found += np.uint64(uint32(word >> 1) < limits[n])
    return np.int64(found)  # type: ignore[return-value]


@njit(cache=True, nogil=True)
def _add_to_all(values: Floats, rate: float, rows: Any, losses: Floats) -> None:
    for n in range(TILE):
        losses[n] += values[rows[n]] * rate


@njit(cache=True, nogil=True)
def _add_to_some(values: Floats, rate: float, rows: Any, losses: Floats, where: Any, hits: int) -> None:
    for hit in range(hits):
        losses[where[hit]] += values[rows[hit]] * rate


@njit(cache=True, nogil=True)
def simulate(book: Arrays, world: World, losses: Floats, payments: Floats, focus: Focus, tallies: Tallies) -> None:
    """Adds to `tallies` if it has rows. Otherwise adds to `losses`, and to `payments` as far as that is wide."""
    words, limits, picked = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.uint32)
    where, rows, fortunes = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.float32)
    chosen, drawn, shared = np.empty(TILE, np.int64), np.empty(TILE, np.float32), np.empty(len(losses), np.float32)
    luck, hardship, lines, seed, scale = np.zeros(TILE), np.zeros(TILE), book.normal_lines, world.seed, world.scale
    work, cycle, scaled = (where, fortunes, rows, np.empty(TILE), luck, hardship), world.hardship, np.any(scale != 1)
    members, parts, thresholds, values, crowded = book.members, book.parts, book.thresholds, book.years[VALUE], False
    for start in range(0, len(losses), TILE):
        tile, tile_losses, tile_shared = (world.first + start) // TILE, losses[start:], shared[start : start + TILE]
        only_losses = start >= payments.shape[1] and not len(tallies.sums)
        for unit in book.units:
            if unit.new_mix:
                tile_shared[:] = 0.0
                for term in range(unit.mix_start, unit.mix_stop):
                    source, coefficient = world.sources[book.mix_sources[term], start:], book.mix_coefficients[term]
                    for n in range(TILE):
                        tile_shared[n] += coefficient * source[n]
            if unit.new_screen:
                _screen(unit, tile_shared, scale[start:], book.chances, limits)
                crowded = limits.sum() > 0.45 * TILE * 2**31
            fill_words(seed, unit.key, _OWN, tile, words)
            if unit.exact and only_losses:
                amount = unit.amount
                for n in range(TILE):
                    tile_losses[n] += amount if uint32(words[n] >> 1) < limits[n] else 0.0
                continue
            own, plain = np.float32(unit.own), unit.plain and only_losses
            if plain and crowded and not scaled:
                # Where most fail, picking them out costs more than it saves.
                fill_normals(words, TILE, lines, chosen, drawn)
                for n in range(TILE):
                    fortunes[n] = tile_shared[n] + own * drawn[n]
                for member in members[unit.start : unit.stop]:
                    part = parts[member.start]
                    _find_years(thresholds, part.start, part.count, fortunes, TILE, rows)
                    _add_to_all(values[part.start :], member.rate, rows, tile_losses)
                continue
            hits = _failing(words, limits, start, where, picked)
            fill_normals(picked, hits, lines, chosen, drawn)
            for hit in range(hits):
                fortunes[hit] = shared[where[hit]] + own * drawn[hit]
            for hit in range(hits if scaled else 0):
                fortunes[hit] /= scale[where[hit]]
            if plain:
                for member in members[unit.start : unit.stop]:
                    part = parts[member.start]
                    _find_years(thresholds, part.start, part.count, fortunes, hits, rows)
                    _add_to_some(values[part.start :], member.rate, rows, losses, where, hits)
                continue
            if unit.lasts:
                fill_words(seed, unit.key, _DURATION, tile, words)
                for hit in range(hits):
                    luck[hit] = (words[where[hit] - start] + 0.5) / 2.0**32
            if len(book.lgds):
                fill_words(seed, unit.key, _RECOVERY, tile, words)
                fill_normals(words, TILE, lines, chosen, drawn)
                for hit in range(hits):
                    hardship[hit] = cycle[where[hit]] + world.own_hardship * drawn[where[hit] - start]
            _members(unit, book, world, start, hits, work, (losses, payments), focus, tallies)
