"""The arithmetic of defaults between payment dates. Times are in years from the valuation's date.

`hazard` has a curve's conditional probabilities, from the year that is under way, of which `offset` has run. The
hazard rate is constant within each of its years. The valuation keeps one row for each of its own years, and the last
row stops at the last payment.
"""

from math import ceil, expm1, floor, log1p

import numpy as np
from numba import njit

from simulations.engine.basics import Floats

# Two times that differ by less are the same instant. A day is 0.0027.
INSTANT = 1e-9
# How distress goes on: for whole years from when it began; from one payment to the next; at every payment that is
# likely enough.
WHOLE_YEARS, STEPWISE, LEVELS = range(3)


@njit(cache=True, nogil=True)
def year_of(time: float) -> int:
    """The row, from 0, in which a time falls."""
    return max(ceil(time - INSTANT) - 1, 0)


@njit(cache=True, nogil=True)
def _default_between(hazard: Floats, start: float, end: float) -> float:
    """The probability of a default between two times of the curve, given none before."""
    total = 0.0
    for year in range(int(start), ceil(end)):
        overlap, chance = min(end, year + 1.0) - max(start, float(year)), hazard[min(year, len(hazard) - 1)]
        if overlap > INSTANT:
            if chance >= 1:
                return 1.0
            total += overlap * log1p(-chance)
    return -expm1(total)


@njit(cache=True, nogil=True)
def row_hazards(hazard: Floats, offset: float, last: float) -> Floats:
    """For each row, the conditional probability of a default within it."""
    rows = np.empty(year_of(last) + 1)
    for year in range(len(rows)):
        rows[year] = _default_between(hazard, offset + year, offset + min(year + 1.0, last))
    return rows


@njit(cache=True, nogil=True)
def _share_by(hazard: Floats, offset: float, last: float, year: int, whole: float, time: float) -> float:
    """The share of a row's defaults, whose probability is `whole`, that have begun by a time."""
    end = min(year + 1.0, last)
    if time >= end - INSTANT:
        return 1.0
    if whole <= 0:
        return (time - year) / (end - year)
    return _default_between(hazard, offset + year, offset + time) / whole


@njit(cache=True, nogil=True)
def cumulative_at(times: Floats, hazard: Floats, offset: float, rows: Floats) -> Floats:
    """The probability of a default by each of some rising times, the last being the last payment.

    `rows` may be stressed. Within a row, defaults keep the timing that the unstressed curve gives them.
    """
    last, found = times[-1], np.empty(len(times))
    normal, year, alive = row_hazards(hazard, offset, last), 0, 1.0
    for place, time in enumerate(times):
        while year < year_of(time):
            alive, year = alive * (1 - rows[year]), year + 1
        found[place] = 1 - alive + alive * rows[year] * _share_by(hazard, offset, last, year, normal[year], time)
    return found


@njit(cache=True, nogil=True)
def by_year_of_default(times: Floats, hazard: Floats, offset: float, columns: Floats) -> Floats:
    """Each row's mean of figures that belong to periods, weighted by the defaults that begin in the row."""
    last = times[-1]
    normal, period = row_hazards(hazard, offset, last), 0
    means = np.zeros((len(columns), len(normal)))
    for year in range(len(normal)):
        so_far = 0.0
        while so_far < 1:
            while times[period] <= year + INSTANT and period + 1 < len(times):
                period += 1
            share = _share_by(hazard, offset, last, year, normal[year], times[period])
            for column in range(len(columns)):
                means[column, year] += (share - so_far) * columns[column, period]
            so_far = share
            period += share < 1
    return means


@njit(cache=True, nogil=True)
def starts_of_distress(times: Floats) -> Floats:
    """The rising times that cut the life so that distress beginning anywhere between two covers the same payments."""
    fractions = np.sort(times - np.floor(times + INSTANT))
    fractions = fractions[np.append(True, np.diff(fractions) > INSTANT)]
    starts = (np.arange(year_of(times[-1]) + 2).reshape(-1, 1) + fractions).ravel()
    kept = starts[(starts > INSTANT) & (starts < times[-1] - INSTANT)]
    return np.append(kept, times[-1])


@njit(cache=True, nogil=True)
def spells(
    mode: int, starts: Floats, entry: Floats, lasting: Floats, times: Floats, due: Floats, limits: Floats, more: Floats
) -> tuple[Floats, Floats, Floats]:
    """Goes through every way in which distress can begin and end.

    It begins at `starts[n]` with probability `entry[n]`. `lasting` has, by `mode`: the persistence; each payment's
    probability that distress goes on to it; or the last start that reaches each payment. `limits` has the cap, the
    collateral and the share of a payment that is lost. `more` has, for each payment, its discount factor and half
    its year's exposure.

    Gives each payment's probability and mean loss; each year's mean squared loss and probability of losing over
    half its exposure; and the present values with their probabilities.
    """
    count, years = len(times), year_of(times[-1]) + 1
    payments, yearly = np.zeros((2, count)), np.zeros((2, years))
    listed, found = np.zeros((2, len(starts) * (years + 3))), 0
    for way in range(len(starts)):
        if entry[way] <= 0:
            continue
        room, held, alive, value, cost, before = limits[0], limits[1], entry[way], 0.0, 0.0, -1
        first = 0 if mode == LEVELS else np.searchsorted(times, starts[way] - INSTANT)
        for place in range(first, count + 1):
            if mode == LEVELS and place < count and way > lasting[place]:
                continue
            now = alive
            if place == count:
                now = 0.0
            elif mode == WHOLE_YEARS:
                now = entry[way] * lasting[0] ** floor(times[place] - starts[way] + INSTANT)
            elif mode == STEPWISE and place > first:
                now = alive * lasting[place]
            if before >= 0:
                year = year_of(times[before])
                over = place == count or year_of(times[place]) > year
                ending = alive if over else alive - now
                yearly[0, year] += ending * cost**2
                yearly[1, year] += ending * (cost > more[1, before])
                cost = 0.0 if over else cost
            if now < alive:
                listed[0, found], listed[1, found], found = value, alive - now, found + 1
            if now <= 0:
                break
            paid = min(due[place], room)
            covered = min(paid, held)
            loss, room, held, alive, before = (paid - covered) * limits[2], room - paid, held - covered, now, place
            payments[0, place] += alive
            payments[1, place] += alive * loss
            value, cost = value + loss * more[0, place], cost + loss
    return payments, yearly, listed[:, :found]
