"""The compiled loops that simulate loans and payment guarantees, a tile of scenarios at a time.

The model is a factor copula of default times. In each scenario an obligor (a beneficiary) has

    latent = (systematic + idiosyncratic_weight x idiosyncratic) / scale

where `scale` is 1, or under Student's t the root of a chi-square over its degrees of freedom. Each row of a liability
(a year or a payment date) has a threshold, the quantile of its cumulative probability of default. The liability
defaults in the first row whose threshold the latent variable does not exceed.

Most obligors survive most scenarios, so `simulate` works in three steps:

1. The screen. The probability of default given the systematic factor is worked out once for all the obligors that
   share it. An obligor then costs one comparison with a random 32-bit word.
2. The hits. Only the scenarios that pass the screen get a latent variable and a search for the row of default.
3. The loss. A known amount is looked up. Any other is worked out payment by payment, in `_cost_of_default`.

`book.py` lays out the arrays, whose records `_records.py` describes. Indexes are unsigned where they can be, which
spares the test for a negative one.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, uint32

from simulations.engine._records import Liability, Obligor, Part, Records
from simulations.engine.basics import Floats, Integers, Singles, Unsigned
from simulations.engine.draws import TILE, Purpose, fill_normals, fill_words
from simulations.engine.tally import Focus, Tallies, add_costs

# The columns of the table of years. STAY is the probability that distress goes on into the row, and DEPTH the last
# row of default whose distress covers it. PAID is a known loss on default in the row, and VALUE its present value.
EXPOSURE, COLLATERAL, DISCOUNT, STAY, DEPTH, FLOATING, INTEREST, PAID, VALUE, TIME = range(10)
# How a part pays: once and by a known amount; once; in a spell that may end at any row; in every row that is bad
# enough; in a spell that may end at each anniversary of its start.
KNOWN, ONCE, SPELL, LEVELS, WHOLE_YEARS = range(5)
# Two times that differ by less are the same instant.
_INSTANT = 1e-9
# The tables of the normal distribution and of loss given default cover so many deviations, in so many steps each.
REACH, STEPS, LGD_STEPS = 7, 256, 32
_IDIOSYNCRATIC, _DURATION, _RECOVERY = int(Purpose.OWN_FORTUNE), int(Purpose.DURATION), int(Purpose.RECOVERY)
# For each hit: its scenario, latent variable, row of default, cost, duration draw and factor of loss given default.
_Hits = tuple[Unsigned, Singles, Unsigned, Floats, Floats, Floats]


class Arrays(NamedTuple):
    """The book. Each obligor (in `units`) has liabilities (in `members`), which have parts, which have rows."""

    units: Records[Obligor]
    members: Records[Liability]
    parts: Records[Part]
    # By column and row; and each row's default threshold.
    years: Floats
    thresholds: Singles
    # The terms of the systematic factors: a row of `World.sources`, and its loading.
    mix_sources: Integers
    mix_coefficients: Floats
    # Tables of the normal quantile, of the normal distribution times 2^31, and of beta quantiles.
    normal_lines: Integers
    chances: Floats
    lgds: Floats


class World(NamedTuple):
    """A block of scenarios, from number `first`. `paths` is by variable, year and scenario."""

    seed: int
    first: int
    # The independent standard normal factors, by factor and scenario.
    sources: Floats
    scale: Floats
    paths: Floats
    # The factor of loss given default: its systematic part, and the weight of the obligor's own draw. High is bad.
    hardship: Floats
    own_hardship: float


@njit(cache=True, nogil=True, inline="always")
def _screen(obligor: Obligor, systematic: Singles, scale: Floats, normal_cdf: Floats, limits: Unsigned) -> None:
    """Sets each scenario's limit to the conditional probability of default times 2^31.

    Unless the obligor is `one_period`, the limit is a little higher, so that the table's rounding loses no default.
    """
    threshold, slack = obligor.highest_threshold, 0 if obligor.one_period else 1
    steps = STEPS / max(obligor.idiosyncratic_weight, 1e-9)
    for n in range(TILE):
        place = (threshold * scale[n] - systematic[n]) * steps + (REACH * STEPS + slack)
        place = min(max(place, 0.0), 2.0 * REACH * STEPS)
        step = uint32(place)
        limits[n] = uint32(normal_cdf[step, 0] + normal_cdf[step, 1] * (place - step)) + slack


@njit(cache=True, nogil=True)
def _find_hits(words: Unsigned, limits: Unsigned, start: int, scenarios: Unsigned, hit_words: Unsigned) -> int:
    """Lists and counts the scenarios whose words pass the screen. It has no branch to mispredict."""
    found = np.uint64(0)
    for n in range(TILE):
        word = words[n]
        scenarios[found], hit_words[found] = start + n, word
        found += np.uint64(uint32(word >> 1) < limits[n])
    return np.int64(found)  # type: ignore[return-value]


@njit(cache=True, nogil=True)
def _find_default_rows(
    thresholds: Singles, start: int, count: int, latents: Singles, hits: int, rows: Unsigned
) -> None:
    """The row of default is the number of thresholds below the latent variable, so `count` stands for survival.

    They are counted eight at a time and without a branch, which beats a search.
    """
    for hit in range(hits):
        rows[hit] = 0
    for row in range(start, start + count, 8):
        a, b, c, d = thresholds[row], thresholds[row + 1], thresholds[row + 2], thresholds[row + 3]
        e, f, g, h = thresholds[row + 4], thresholds[row + 5], thresholds[row + 6], thresholds[row + 7]
        for hit in range(hits):
            x = latents[hit]
            rows[hit] += (x > a) + (x > b) + (x > c) + (x > d) + (x > e) + (x > f) + (x > g) + (x > h)


@njit(cache=True, nogil=True, inline="always")
def _beta_lgd(part: Part, lgds: Floats, lgd_factor: float) -> float:
    """The beta quantile that goes with a standard normal factor, interpolated in the factor and in the mean."""
    place = min(max((lgd_factor + REACH) * LGD_STEPS, 0.0), 2.0 * REACH * LGD_STEPS - 1e-9)
    step, row = int(place), int(part.lgd_row)
    low = lgds[row, step] + (lgds[row, step + 1] - lgds[row, step]) * (place - step)
    high = lgds[row + 1, step] + (lgds[row + 1, step + 1] - lgds[row + 1, step]) * (place - step)
    return (low + (high - low) * (part.lgd_row - row)) * part.worst_lgd


@njit(cache=True, nogil=True, inline="always")
def _cost_of_default(
    liability: Liability,
    part: Part,
    years: Floats,
    paths: Floats,
    default_row: np.int64,
    scenario: np.int64,
    duration_draw: float,
    lgd: float,
    payments: Floats,
) -> float:
    """The present value of what one default costs. Its payments are added to `payments`.

    A spell of distress goes on while the probability of lasting so long is above the uniform `duration_draw`.
    """
    value, lasting, cap_left, collateral_left = 0.0, 1.0, part.cap, years[COLLATERAL, part.start + default_row]
    anniversary = years[TIME, part.start + default_row] + 1 - _INSTANT
    for row in range(0 if part.mode == LEVELS else default_row, default_row + 1 if part.mode == ONCE else part.rows):
        place = part.start + row
        year = row if part.mode == ONCE else int(years[TIME, place] - _INSTANT)
        if part.mode == SPELL and row > default_row:
            lasting *= years[STAY, place]
        while part.mode == WHOLE_YEARS and years[TIME, place] >= anniversary:
            lasting, anniversary = lasting * years[STAY, place], anniversary + 1
        if lasting <= duration_draw:
            break
        if part.mode == LEVELS and default_row > years[DEPTH, place]:
            continue
        due = years[EXPOSURE, place]
        if liability.interest_path >= 0:
            due += max(years[FLOATING, place] * paths[liability.interest_path, year, scenario], -years[INTEREST, place])
        due = min(due, cap_left)
        covered = min(due, collateral_left)
        cap_left, collateral_left = cap_left - due, collateral_left - covered
        paid = (due - covered) * lgd * part.retained
        if liability.currency_path >= 0:
            paid *= paths[liability.currency_path, year, scenario]
        value += paid * years[DISCOUNT, place]
        if scenario < payments.shape[1]:
            payments[year, scenario] += paid * liability.exchange_rate
    return value


@njit(cache=True, nogil=True)
def _add_liabilities(
    obligor: Obligor,
    book: Arrays,
    world: World,
    start: int,
    hits: int,
    by_hit: _Hits,
    totals: tuple[Floats, Floats],
    focus: Focus,
    tallies: Tallies,
) -> None:
    """Adds what each of an obligor's liabilities costs in the scenarios that passed the screen."""
    (scenarios, latents, rows, costs, duration_draws, lgd_factors), (losses, payments) = by_hit, totals
    years, paths, lgds, thresholds = book.years, world.paths, book.lgds, book.thresholds
    for number in range(obligor.start, obligor.stop):
        liability = book.members[number]
        rate = liability.exchange_rate
        costs[:hits] = 0.0
        for place in range(liability.start, liability.stop):
            part = book.parts[place]
            _find_default_rows(thresholds, part.start, part.rows, latents, hits, rows)
            if part.mode == KNOWN:
                values, paid = years[VALUE, part.start :], years[PAID, part.start :]
                for hit in range(hits):
                    costs[hit] += values[rows[hit]]
                for hit in range(hits if start < payments.shape[1] else 0):
                    payments[rows[hit], scenarios[hit]] += paid[rows[hit]] * rate
                continue
            for hit in range(hits):
                if rows[hit] < part.rows:
                    lgd = part.lgd if part.lgd_row < 0 else _beta_lgd(part, lgds, lgd_factors[hit])
                    row, scenario = np.int64(rows[hit]), np.int64(scenarios[hit])
                    costs[hit] += _cost_of_default(
                        liability, part, years, paths, row, scenario, duration_draws[hit], lgd, payments
                    )
        if len(tallies.sums):
            add_costs(costs, scenarios, hits, liability.slot, focus, tallies)
        else:
            for hit in range(hits):
                losses[scenarios[hit]] += costs[hit] * rate


@njit(cache=True, nogil=True)
def _add_to_all(values: Floats, rate: float, rows: Unsigned, losses: Floats) -> None:
    for n in range(TILE):
        losses[n] += values[rows[n]] * rate


@njit(cache=True, nogil=True)
def _add_to_hits(values: Floats, rate: float, rows: Unsigned, losses: Floats, scenarios: Unsigned, hits: int) -> None:
    for hit in range(hits):
        losses[scenarios[hit]] += values[rows[hit]] * rate


@njit(cache=True, nogil=True)
def simulate(book: Arrays, world: World, losses: Floats, payments: Floats, focus: Focus, tallies: Tallies) -> None:
    """Adds to `tallies` if it has rows. Otherwise adds to `losses`, and to `payments` as far as that is wide."""
    words, limits, hit_words = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.uint32)
    scenarios, rows, latents = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.float32)
    scratch, normals = np.empty(TILE, np.int64), np.empty(TILE, np.float32)
    systematic, duration_draws, lgd_factors = np.empty(len(losses), np.float32), np.zeros(TILE), np.zeros(TILE)
    by_hit = scenarios, latents, rows, np.empty(TILE), duration_draws, lgd_factors
    lines, seed, scale, systematic_lgd = book.normal_lines, world.seed, world.scale, world.hardship
    liabilities, parts, thresholds, values = book.members, book.parts, book.thresholds, book.years[VALUE]
    is_student_t, many_default = np.any(scale != 1), False
    for start in range(0, len(losses), TILE):
        tile, tile_losses = (world.first + start) // TILE, losses[start:]
        tile_systematic = systematic[start : start + TILE]
        only_losses = start >= payments.shape[1] and not len(tallies.sums)
        for obligor in book.units:
            # Step 1: the screen.
            if obligor.new_mix:
                tile_systematic[:] = 0.0
                for term in range(obligor.mix_start, obligor.mix_stop):
                    factor, loading = world.sources[book.mix_sources[term], start:], book.mix_coefficients[term]
                    for n in range(TILE):
                        tile_systematic[n] += loading * factor[n]
            if obligor.new_screen:
                _screen(obligor, tile_systematic, scale[start:], book.chances, limits)
                many_default = limits.sum() > 0.45 * TILE * 2**31
            fill_words(seed, obligor.key, _IDIOSYNCRATIC, tile, words)
            if obligor.one_period and only_losses:
                loss = obligor.loss
                for n in range(TILE):
                    tile_losses[n] += loss if uint32(words[n] >> 1) < limits[n] else 0.0
                continue
            weight, can_look_up = np.float32(obligor.idiosyncratic_weight), obligor.known_amounts and only_losses
            if can_look_up and many_default and not is_student_t:
                # Where about half or more default, picking them out costs more than it saves.
                fill_normals(words, TILE, lines, scratch, normals)
                for n in range(TILE):
                    latents[n] = tile_systematic[n] + weight * normals[n]
                for liability in liabilities[obligor.start : obligor.stop]:
                    part = parts[liability.start]
                    _find_default_rows(thresholds, part.start, part.rows, latents, TILE, rows)
                    _add_to_all(values[part.start :], liability.exchange_rate, rows, tile_losses)
                continue
            # Step 2: the hits, and their latent variables.
            hits = _find_hits(words, limits, start, scenarios, hit_words)
            fill_normals(hit_words, hits, lines, scratch, normals)
            for hit in range(hits):
                latents[hit] = systematic[scenarios[hit]] + weight * normals[hit]
            for hit in range(hits if is_student_t else 0):
                latents[hit] /= scale[scenarios[hit]]
            # Step 3: the loss.
            if can_look_up:
                for liability in liabilities[obligor.start : obligor.stop]:
                    part = parts[liability.start]
                    _find_default_rows(thresholds, part.start, part.rows, latents, hits, rows)
                    _add_to_hits(values[part.start :], liability.exchange_rate, rows, losses, scenarios, hits)
                continue
            if obligor.has_spells:
                fill_words(seed, obligor.key, _DURATION, tile, words)
                for hit in range(hits):
                    duration_draws[hit] = (words[scenarios[hit] - start] + 0.5) / 2.0**32
            if len(book.lgds):
                fill_words(seed, obligor.key, _RECOVERY, tile, words)
                fill_normals(words, TILE, lines, scratch, normals)
                for hit in range(hits):
                    scenario = scenarios[hit]
                    lgd_factors[hit] = systematic_lgd[scenario] + world.own_hardship * normals[scenario - start]
            _add_liabilities(obligor, book, world, start, hits, by_hit, (losses, payments), focus, tallies)
