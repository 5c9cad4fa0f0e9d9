"""Random numbers that depend only on the seed, whose they are, the scenario and their purpose.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel Random Numbers: As Easy as 1, 2, 3",
2011). Having no state, it gives the same scenario whatever the chunks, workers or order of rows, and adding a
liability leaves every other draw alone.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numba import float32, int32, njit, uint32, uint64
from scipy.special import ndtri

from simulations.engine.basics import Floats, Integers, Singles, Unsigned

# Scenarios are drawn in whole tiles, which fit the processor's nearest cache.
TILE = 1024
_QUARTER = TILE // 4


class Purpose(IntEnum):
    """The top four bits of a draw's purpose. The rest number the draws of that purpose."""

    SOURCE = 0 << 28
    RECOVERY = 1 << 28
    # The idiosyncratic part of an obligor's latent variable.
    OWN_FORTUNE = 2 << 28
    DURATION = 3 << 28
    OUTCOME = 4 << 28
    PATH = 5 << 28
    CLAIM = 6 << 28
    SIZE = 7 << 28


@dataclass(frozen=True)
class Keys:
    """The stable numbers of a liability, its beneficiary and that beneficiary's sector."""

    liability: int = 0
    beneficiary: int = 0
    sector: int = 0


@njit(cache=True, nogil=True, inline="always")
def philox(c0: int, c1: int, c2: int, c3: int, k0: int, k1: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Four 32-bit words from a counter of four and a key of two, all held in 64 bits."""
    low, half = uint64(0xFFFFFFFF), uint64(32)
    a, b, c, d, k, m = uint64(c0), uint64(c1), uint64(c2), uint64(c3), uint64(k0), uint64(k1)
    for _ in range(10):
        first, second = uint64(0xD2511F53) * (a & low), uint64(0xCD9E8D57) * (c & low)
        a, b, c, d = (second >> half) ^ b ^ k, second & low, (first >> half) ^ d ^ m, first & low
        k, m = (k + uint64(0x9E3779B9)) & low, (m + uint64(0xBB67AE85)) & low
    return a, b, c, d


@njit(cache=True, nogil=True)
def fill_words(seed: int, key: int, purpose: int, tile: int, words: Unsigned) -> None:
    """One 32-bit word for each scenario of a tile. A counter serves four scenarios, a quarter of the tile apart."""
    key_low, key_high = key & 0xFFFFFFFF, (key >> 32) & 0xFFFFFFFF
    for n in range(_QUARTER):
        a, b, c, d = philox(tile * _QUARTER + n, purpose, key_low, key_high, seed & 0xFFFFFFFF, seed >> 32)
        words[n], words[n + _QUARTER], words[n + 2 * _QUARTER], words[n + 3 * _QUARTER] = a, b, c, d


def _normal_lines() -> Integers:
    """The lower half of the normal quantile as straight lines, 128 to each doubling of the probability.

    A line's intercept and slope are two single-precision numbers, packed so that one load fetches both.
    """
    edges = ((np.arange(32 * 128 + 2, dtype=np.int32) + _FIRST_LINE) << 16).view(np.float32).astype(np.float64)
    heights = ndtri(edges / 2.0**32)
    slopes = np.diff(heights) / np.diff(edges)
    return np.stack([heights[:-1] - slopes * edges[:-1], slopes], axis=1).astype(np.float32).view(np.int64).ravel()


# The leading bits of 0.5 in single precision. A number's leading bits say which line it is on.
_FIRST_LINE = 126 * 128
NORMAL_LINES = _normal_lines()


@njit(cache=True, nogil=True)
def fill_normals(words: Unsigned, count: int, lines: Integers, chosen: Integers, result: Singles) -> None:
    """The standard normal quantiles of some words, to within 0.00001, in single precision. `chosen` is scratch.

    The look-up has a loop to itself, so that the compiler can vectorise the other two.
    """
    signed, bits, pairs = words.view(np.int32), result.view(np.uint32), chosen.view(np.float32)
    for n in range(count):
        result[n] = float32(int32(signed[n] ^ (signed[n] >> 31))) + float32(0.5)
    for n in range(count):
        chosen[n] = lines[uint32((bits[n] >> 16) - _FIRST_LINE)]
    for n in range(count):
        lower = pairs[2 * n] + pairs[2 * n + 1] * result[n]
        result[n] = -lower if signed[n] < 0 else lower


@njit(cache=True, nogil=True)
def _normals(seed: int, key: int, purpose: int, first: int, lines: Integers, result: Floats) -> None:
    words, chosen, drawn = np.empty(TILE, np.uint32), np.empty(TILE, np.int64), np.empty(TILE, np.float32)
    for row in range(result.shape[0]):
        for tile in range(result.shape[1] // TILE):
            fill_words(seed, key, purpose + row, first // TILE + tile, words)
            fill_normals(words, TILE, lines, chosen, drawn)
            part = result[row, tile * TILE : (tile + 1) * TILE]
            for n in range(TILE):
                part[n] = drawn[n]


def normals(seed: int, key: int, purpose: int, first: int, count: int, rows: int = 1) -> Floats:
    """Independent rows of standard normal numbers, for `count` scenarios from `first`; both are whole tiles."""
    result = np.empty((rows, count))
    _normals(seed, key, int(purpose), first, NORMAL_LINES, result)
    return result
