"""Drawing one year's claims, so that a bad year brings more and larger ones and their law stays as it is."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from scipy.special import ndtri, pdtrc

from simulations.engine.basics import Floats, Integers, floats
from simulations.engine.costs.lattice import Term
from simulations.engine.draws import Purpose, philox
from simulations.engine.scenarios import Fortune

_SIGNPOSTS = 1024


def most_claims(rate: float) -> int:
    """A Poisson count that is exceeded less than once in a trillion."""
    return int(rate + 8 * rate**0.5 + 16)


@njit(cache=True, nogil=True)
def _add_sizes(
    seed: int, key: int, purpose: int, first: int, counts: Integers, edges: Floats, values: Floats, totals: Floats
) -> None:
    # Where the search starts, for each equal slice of the probability.
    signposts, place = np.empty(_SIGNPOSTS, np.int64), 0
    for post in range(_SIGNPOSTS):
        while edges[place] < post / _SIGNPOSTS:
            place += 1
        signposts[post] = place
    for n in range(len(counts)):
        for claim in range(counts[n]):
            word = philox(first + n, purpose + claim, key & 0xFFFFFFFF, key >> 32, seed & 0xFFFFFFFF, seed >> 32)[0]
            chance = (word + 0.5) / 2.0**32
            place = signposts[int(chance * _SIGNPOSTS)]
            while edges[place] < chance:
                place += 1
            totals[n] += values[place]


def _thresholds(term: Term) -> Floats:
    """Rising thresholds for a source's latent variable.

    Below the nth from the end there are at least n claims. A single event below the nth has at least the nth
    largest size.
    """
    if term.poisson:
        chances = pdtrc(np.arange(most_claims(term.rate))[::-1], term.rate)
    else:
        chances = np.cumsum(term.probabilities[::-1]) * term.rate
    return floats(ndtri(np.minimum(chances, 1.0)))


class Arrivals:
    def __init__(self, terms: Sequence[Term], year: int) -> None:
        self._terms, self._year = [(number, term) for number, term in enumerate(terms) if term.rate], year
        self._thresholds = [_thresholds(term) for _, term in self._terms]
        spread = floats([term.rate * np.sum(term.values**2 * term.probabilities) for _, term in self._terms])
        self._weights = np.sqrt(spread / spread.sum()) if spread.any() else spread

    def _latents(self, fortune: Fortune, shock: Floats) -> Floats:
        """An independent standard normal latent variable for each source. Their weighted sum is the year's shock."""
        if len(self._terms) < 2:
            return shock[None, :][: len(self._terms)]
        own = fortune.own(Purpose.CLAIM + (self._year << 15), len(self._terms))
        weights = self._weights[:, None]
        return floats(own + weights * (shock - np.sum(weights * own, axis=0)))

    def total(self, fortune: Fortune, shock: Floats) -> Floats:
        """The year's claims in each scenario, given its standard normal shock; low is bad."""
        totals, scenarios = np.zeros(len(shock)), fortune.scenarios
        for (number, term), thresholds, latent in zip(
            self._terms, self._thresholds, self._latents(fortune, shock), strict=True
        ):
            hit = np.flatnonzero(latent < thresholds[-1])
            rank = np.searchsorted(thresholds, latent[hit])
            if not term.poisson:
                totals[hit] += term.values[::-1][rank]
            elif len(term.values) == 1:
                totals[hit] += (len(thresholds) - rank) * term.values[0]
            else:
                counts = np.zeros(len(shock), np.int64)
                counts[hit] = len(thresholds) - rank
                edges = np.append(np.cumsum(term.probabilities)[:-1], 1.0)
                # The source and the year go into the key, since the claims of one year may be very many.
                key = fortune.keys.liability ^ ((number + 1) << 48) ^ (self._year << 40)
                seed, purpose = scenarios.assumptions.seed, int(Purpose.SIZE)
                _add_sizes(seed, key, purpose, scenarios.first, counts, edges, term.values, totals)
        return totals
