"""The fund from year to year: equation 15 of Clarke and Mahul. One rule serves the ledger and the simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from simulations.engine.basics import Floats
from simulations.engine.fund.histories import Histories
from simulations.engine.fund.strategy import Priced, Terms

# Histories are worked in blocks that fit the processor's cache. Sums follow the blocks, so this is part of VERSION.
BLOCK = 2048


class Year(NamedTuple):
    """One line of the ledger. `cash` is what stands after the drawing, and `reserves` and `debt` end the year."""

    attachment: float
    allocation: float
    premium: float
    parametric_premium: float
    fee: float
    earned: float
    interest: float
    repayment: float
    loss: float
    recovered: float
    payout: float
    drawn: float
    cash: float
    carried: float
    reserves: float
    debt: float


def _capacity(t: Terms, reserves: float, used: float, is_open: float) -> tuple[float, float, float]:
    """The undrawn credit, the attachment point, and its place among the premiums."""
    undrawn = max(t.credit - used, 0.0) * is_open
    attachment = min(max(reserves + undrawn - t.buffer, t.least_attachment), t.exhaustion)
    return undrawn, attachment, (attachment - t.least_attachment) * t.steps_per_unit


def _year(
    t: Terms, fees: tuple[float, float], cover: tuple[float, float, float], state: tuple[float, float, float],
    loss: float, index: float,
) -> Year:  # fmt: skip
    """`cover` is the undrawn credit, attachment point and premium; `state` the reserves, debt and repayment due."""
    fixed_fee, renewal_fee = fees
    undrawn, attachment, premium = cover
    reserves, debt, repayment = state
    allocation = t.allocation + t.response * (t.target - (reserves - debt))
    allocation = min(max(allocation, t.least_allocation), t.most_allocation)
    fee = fixed_fee + renewal_fee * undrawn
    cash = reserves + allocation - premium - t.parametric_premium - fee
    earned, interest = cash * t.within_year_return, debt * t.credit_rate
    recovered = t.reinsured * max(min(loss, t.exhaustion) - attachment, 0.0)
    payout = min(max(index - t.trigger, 0.0), t.limit)
    cash = cash + earned - interest - repayment - loss + recovered + payout
    drawn = min(max(-cash, 0.0), undrawn)
    cash += drawn
    carried = max(cash, 0.0) * t.carry_return + min(cash, 0.0) * t.crunch_rate
    return Year(
        attachment, allocation, premium, t.parametric_premium, fee, earned, interest, repayment, loss, recovered,
        payout, drawn, cash, carried, cash + carried, max(debt + drawn - repayment, 0.0),
    )  # fmt: skip


_compiled_capacity = njit(nogil=True, inline="always")(_capacity)
_compiled_year = njit(nogil=True, inline="always")(_year)


def ledger(priced: Priced, losses: Sequence[float], indexes: Sequence[float] | None = None) -> list[Year]:
    """One history, line by line. Without `indexes`, a parametric index equals the loss."""
    grace, maturity = priced.strategy.grace_years, priced.strategy.maturity_years
    lines: list[Year] = []
    reserves, debt, used = priced.terms.reserves, 0.0, [0.0]
    for year, (loss, index) in enumerate(zip(losses, losses if indexes is None else indexes, strict=True)):
        due = (used[max(year - grace, 0)] - used[max(year - maturity, 0)]) * (1 / (maturity - grace))
        fixed_fee, renewal_fee, is_open = priced.calendar[year]
        undrawn, attachment, place = _capacity(priced.terms, reserves, used[year], is_open)
        below, above = priced.premiums[int(place) : int(place) + 2]
        cover = undrawn, attachment, below + (place - int(place)) * (above - below)
        line = _year(priced.terms, (fixed_fee, renewal_fee), cover, (reserves, debt, due), loss, index)
        lines.append(Year(*map(float, line)))
        reserves, debt = line.reserves, line.debt
        used.append(used[year] + line.drawn)
    return lines


# What is summed over the histories for each year. The first two count those in which it has happened by then.
SUMS = ("crunch", "drawdown", "net_reserves", "debt", "allocation", "premium")


# Where each quantity of the year in hand starts in one flat array. With constant places the compiler can see that
# they do not overlap, and works on several histories at once. A power of two apart, they would crowd the cache.
_ROW = BLOCK + 24
_RESERVES, _DEBT, _USED, _LOWEST, _DUE, _LOSS, _INDEX, _PREMIUM, _ALLOCATION, _END = range(0, 10 * _ROW, _ROW)


@njit(cache=True, nogil=True)
def _project(
    t: Terms, premiums: Floats, calendar: Floats, grace: int, maturity: int, losses: Floats, indexes: Floats,
    paths: Floats, sums: Floats,
) -> None:  # fmt: skip
    """`paths` gets the net reserves, the debt and the credit ever drawn, by year from 0 and by history."""
    # The bound tells the compiler that no index can be negative.
    years, count = losses.shape[0], min(losses.shape[1], BLOCK)
    now, instalment = np.empty(_END), 1 / (maturity - grace)
    for n in range(count):
        now[_RESERVES + n], now[_DEBT + n], now[_USED + n], now[_LOWEST + n] = t.reserves, 0.0, 0.0, 0.0
        paths[0, 0, n], paths[1, 0, n], paths[2, 0, n] = t.reserves, 0.0, 0.0
    for year in range(years):
        fees, is_open = (calendar[year, 0], calendar[year, 1]), calendar[year, 2]
        repaying, repaid = max(year - grace, 0), max(year - maturity, 0)
        for n in range(count):
            now[_PREMIUM + n] = _compiled_capacity(t, now[_RESERVES + n], now[_USED + n], is_open)[2]
        for n in range(count):
            step = np.uint32(now[_PREMIUM + n])
            below, above = premiums[step], premiums[step + np.uint32(1)]
            now[_PREMIUM + n] = below + (now[_PREMIUM + n] - step) * (above - below)
            now[_DUE + n] = (paths[2, repaying, n] - paths[2, repaid, n]) * instalment
            now[_LOSS + n], now[_INDEX + n] = losses[year, n], indexes[year, n]
        for n in range(count):
            undrawn, attachment, _ = _compiled_capacity(t, now[_RESERVES + n], now[_USED + n], is_open)
            state = now[_RESERVES + n], now[_DEBT + n], now[_DUE + n]
            cover = undrawn, attachment, now[_PREMIUM + n]
            line = _compiled_year(t, fees, cover, state, now[_LOSS + n], now[_INDEX + n])
            now[_RESERVES + n], now[_DEBT + n], now[_ALLOCATION + n] = line.reserves, line.debt, line.allocation
            now[_USED + n] += line.drawn
            now[_LOWEST + n] = min(now[_LOWEST + n], line.cash)
        crunches, drawings, nets, debts, allocations, prices = 0, 0, 0.0, 0.0, 0.0, 0.0
        for n in range(count):
            net, debt, used = now[_RESERVES + n] - now[_DEBT + n], now[_DEBT + n], now[_USED + n]
            paths[0, year + 1, n], paths[1, year + 1, n], paths[2, year + 1, n] = net, debt, used
            crunches += now[_LOWEST + n] < -t.negligible
            drawings += used > t.negligible
            nets, debts = nets + net, debts + debt
            allocations, prices = allocations + now[_ALLOCATION + n], prices + now[_PREMIUM + n]
        prices += count * t.parametric_premium
        for place, total in enumerate((float(crunches), float(drawings), nets, debts, allocations, prices)):
            sums[year, place] += total


@dataclass
class Projection:
    """`means` has each of SUMS by year. `final` is each history's last net reserves, if they were asked for.

    `paths` has the net reserves and the debt, by year from 0, of the first histories.
    """

    count: int
    means: dict[str, Floats]
    final: Floats
    paths: Floats


def project(
    histories: Histories, strategies: Sequence[Priced], count: int, *, finals: bool = True, paths: int = 0
) -> list[Projection]:
    """Put every strategy through the same histories."""
    years, kept = histories.years, min(paths, count)
    sums = np.zeros((len(strategies), years, len(SUMS)))
    results = [Projection(count, {}, np.empty(count * finals), np.empty((2, years + 1, kept))) for _ in strategies]
    work = np.empty((3, years + 1, _ROW))
    parametric = any(priced.terms.limit for priced in strategies)
    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        losses = histories.losses(first, size)
        errors = histories.errors(first, size) if parametric else None
        for priced, total, result in zip(strategies, sums, results, strict=True):
            indexes = losses * priced.errors[errors] if priced.terms.limit else losses
            loan = priced.strategy.grace_years, priced.strategy.maturity_years
            _project(priced.terms, priced.premiums, priced.calendar, *loan, losses, indexes, work, total)
            if finals:
                result.final[first : first + size] = work[0, years, :size]
            if (wanted := min(kept - first, size)) > 0:
                result.paths[:, :, first : first + wanted] = work[:2, :, :wanted]
    for total, result in zip(sums, results, strict=True):
        result.means = dict(zip(SUMS, total.T / count, strict=True))
    return results
