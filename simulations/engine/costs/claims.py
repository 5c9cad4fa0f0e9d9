"""Claims that arrive at random: indemnities, failure modes and disasters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, NotRequired, Self, TypedDict

import numpy as np
from scipy.special import ndtr

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio, within_lifetime_cap
from simulations.engine.costs import lattice
from simulations.engine.costs.arrivals import Arrivals, most_claims
from simulations.engine.costs.base import CostModel, Profile
from simulations.engine.costs.lattice import Term
from simulations.engine.costs.severity import Severity, severity_points
from simulations.engine.draws import Purpose
from simulations.engine.scenarios import Fortune


class ClaimSource(TypedDict):
    name: str
    severity: Severity
    # A year's frequency if `poisson`, and otherwise its probability.
    rate: float
    poisson: bool
    # The beneficiary's default. It happens at most once, and its `rate` is a conditional probability.
    default: NotRequired[bool]


class _Year(NamedTuple):
    chance: float
    mean: float
    square: float
    small: float


@dataclass(frozen=True, kw_only=True)
class Claims(CostModel):
    """A claim grows by `growth`, and then the excess, the share and the caps apply in that order."""

    code = "claims"
    likelihood_fields, severity_fields, method_fields = ("sources",), (), ("cyclical",)
    sources: Sequence[ClaimSource]
    # The part of each year whose incidents are covered.
    cover: Sequence[float]
    growth: Sequence[float]
    # The maximum exposure: a limit, or else a probable worst case, which does not cut any payment.
    maximum: float
    share: float = 1.0
    excess: float = 0.0
    claim_cap: float | None = None
    annual_cap: float | None = None
    lifetime_cap: float | None = None
    # Whether claims come more often when its sector does badly, as the failure of a bank or a utility does.
    cyclical: bool = False
    # The years from an incident to its payment.
    lag: int = 0
    # The risk factors that drive the beneficiary's loans, as a position lists them.
    default_drivers: Sequence[Sequence[float]] = ()

    @property
    def years(self) -> int:
        return len(self.cover)

    @property
    def _year_cap(self) -> float:
        return min((cap for cap in (self.annual_cap, self.lifetime_cap) if cap is not None), default=np.inf)

    @cached_property
    def _sizes(self) -> list[tuple[Floats, Floats]]:
        return [severity_points(source["severity"]) for source in self.sources]

    def _hazard(self, source: ClaimSource, stress: Stress) -> Floats:
        return stress.scaled(1 - (1 - min(source["rate"], 1.0)) ** floats(self.cover))

    @property
    def _defaults(self) -> list[ClaimSource]:
        return [source for source in self.sources if source.get("default")]

    def terms(self, year: int, stress: Stress = NORMAL) -> list[Term]:
        """Each source's claims in a year, counting only those on which something is paid."""
        terms = []
        for source, (sizes, probabilities) in zip(self.sources, self._sizes, strict=True):
            net = np.maximum(sizes * self.growth[year] - self.excess, 0.0) * self.share
            net = np.minimum(net, np.inf if self.claim_cap is None else self.claim_cap)
            paying = min(float(probabilities[net > 0].sum()), 1.0)
            rate = source["rate"] * self.cover[year] * paying * stress.pd_multiplier
            rate = rate if source["poisson"] else min(rate, 1.0)
            if source.get("default"):
                rate = float(curves.marginal(self._hazard(source, stress))[year]) * paying
            kept = (net[net > 0], probabilities[net > 0] / paying) if paying else (floats([0]), floats([1]))
            terms.append(Term(source["poisson"], rate, *kept))
        return terms

    def profile(self, stress: Stress) -> Profile:
        exposure = min(self.maximum, self._year_cap)
        # The distribution of what has been paid so far, when a lifetime cap makes that matter.
        paid = None if self.lifetime_cap is None else np.eye(1, lattice.STEPS + 1)[0]
        years = []
        for year in range(self.years):
            figures, paid = self._year(self.terms(year, stress), exposure, paid)
            years.append(figures)
        chance, mean, square, small = np.maximum(floats(years).T, 0.0)
        one_off = len(self._defaults) == len(self.sources)
        return Profile(
            exposure=exposure * floats(floats(self.cover) > 0),
            chance=chance,
            loss=ratio(mean, chance),
            weight=np.max([self._hazard(s, stress) for s in self.sources], axis=0)
            if one_off
            else curves.cumulative(chance),
            variance=np.maximum(square - mean**2, 0.0),
            small=np.minimum(small, 1.0),
            maximum_exposure=self.maximum,
            maximum_loss=self.maximum,
        )

    def _year(self, terms: list[Term], exposure: float, paid: Floats | None) -> tuple[_Year, Floats | None]:
        chance, mean, variance = _closed_form(terms)
        if not chance or not exposure:
            return _Year(0.0, 0.0, 0.0, 1.0), paid
        # No finer grid is wasted on totals that cannot occur.
        reach = sum(term.values[-1] * (most_claims(term.rate) if term.poisson else 1) for term in terms)
        top = min(self._year_cap if np.isfinite(self._year_cap) else exposure, reach)
        values, chances = lattice.grid(top), lattice.compound(terms, top)
        large = float(chances[values > exposure / 2 * (1 + 1e-12)].sum())
        if not np.isfinite(self._year_cap):
            return _Year(chance, mean, variance + mean**2, 1 - large), None
        room, weights = floats([top]), floats([1.0])
        if paid is not None and self.lifetime_cap is not None:
            room, weights = lattice.grid(self.lifetime_cap)[::-1], paid
            paid = lattice.added(paid, lattice.on_grid(values, chances, self.lifetime_cap))
            chance, large = chance * weights[:-1].sum(), large * weights[room > exposure / 2].sum()
        capped, square = (float(np.sum(weights * lattice.limited_moment(values, chances, room, n))) for n in (1, 2))
        if abs(capped - mean) <= 1e-7 * mean:
            # No cap comes into play, so the closed form holds and is free of the grid's rounding.
            capped, square = mean, variance + mean**2
        return _Year(chance, capped, square, 1 - large), paid

    def variance(self, discount: Floats) -> float | None:
        """Years are independent unless a lifetime cap, or an event that happens once, ties them together."""
        if self.lifetime_cap is not None or self._defaults:
            return None
        return float(np.sum(self.profile(NORMAL).variance * discount**2))

    @property
    def largest(self) -> float:
        return self.maximum

    @property
    def follows_sector(self) -> bool:
        return self.cyclical

    def chance_of_paying(self) -> float:
        """A default happens at most once, so its years' probabilities add up."""
        if all(source.get("default") for source in self.sources):
            return float(self.profile(NORMAL).chance.sum())
        return super().chance_of_paying()

    def under(self, stress: Stress) -> Self:
        sources: list[ClaimSource] = [{**row, "rate": row["rate"] * stress.pd_multiplier} for row in self.sources]
        return replace(self, sources=sources)

    def within(self, years: int) -> Self:
        return replace(self, cover=[part * (row < years + self.lag) for row, part in enumerate(self.cover)])

    def _arrivals(self, year: int) -> Arrivals:
        """Of all its sources but the beneficiary's default."""
        pairs = zip(self.sources, self.terms(year), strict=True)
        return Arrivals([term._replace(rate=0.0) if source.get("default") else term for source, term in pairs], year)

    def _add_defaults(self, fortune: Fortune, totals: Floats) -> None:
        rank, size = fortune.beneficiary_rank(self.default_drivers), ndtr(fortune.own(Purpose.OUTCOME)[0])
        for source in self._defaults:
            years = np.searchsorted(curves.cumulative(self._hazard(source, NORMAL)), rank)
            hit, severity = np.flatnonzero(years < self.years), source["severity"]
            assert severity["law"] == "uniform", "The size of a default has a low and a high end."
            low, high = severity["low"], severity["high"]
            totals[years[hit], hit] += (low + (high - low) * size[hit]) * self.share

    def payments(self, fortune: Fortune) -> Floats:
        shocks = fortune.yearly(Purpose.PATH, self.years)
        totals = np.stack([self._arrivals(year).total(fortune, shock) for year, shock in enumerate(shocks)])
        if self._defaults:
            self._add_defaults(fortune, totals)
        return within_lifetime_cap(np.minimum(totals, self._year_cap).T, self.lifetime_cap).T


def _closed_form(terms: list[Term]) -> tuple[float, float, float]:
    """The chance of a payment, and the mean and variance of the year's total before yearly caps."""
    none, mean, variance = 1.0, 0.0, 0.0
    for term in terms:
        first, second = (float(np.sum(term.values**power * term.probabilities)) for power in (1, 2))
        none *= np.exp(-term.rate) if term.poisson else 1 - term.rate
        mean += term.rate * first
        variance += term.rate * second - (0.0 if term.poisson else (term.rate * first) ** 2)
    return 1 - none, mean, variance
