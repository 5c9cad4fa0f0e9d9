"""A borrower's or a buyer's failure to pay, on the two exposure bases, with one payment at the end of each year.

Valuations put these models on the contract's own dates: see `dated.py`. Runs of engine 2 sealed the yearly ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio, within_lifetime_cap
from simulations.engine.costs.base import CostModel, Distribution, Profile


class Course(NamedTuple):
    """How distress goes, for the kernel.

    It starts in the first year n whose `cumulative` probability is above the quantile of the latent variable. It then
    goes on into year t with probability `stay[t]`, or with None is one event.

    With `depth`, it covers instead every year t with n <= `depth[t]`.
    """

    cumulative: Floats
    stay: Floats | None = None
    depth: Floats | None = None


class Table(NamedTuple):
    """A model's rows, for the kernel. `loss` is for one event. Rows that are not years have their `times`.

    With `whole_years`, distress goes on with the probability `course.stay` at each anniversary of its start.
    """

    course: Course
    exposure: Floats
    collateral: Floats | float
    discount: Floats
    loss: Floats | float = 0.0
    floating: Floats | float = 0.0
    interest: Floats | float = 0.0
    times: Floats | None = None
    whole_years: bool = False


def once(exposure: Floats, chance: Floats, loss: Floats, hazard: Floats, most: float, worst: float) -> Profile:
    """The profile of an event that can happen only once."""
    variance, small = loss**2 * chance * (1 - chance), 1 - chance * (loss > exposure / 2)
    return Profile(exposure, chance, loss, hazard, variance, small, most, worst)


@dataclass(frozen=True, kw_only=True)
class Credit(CostModel):
    """The loss is what is paid less collateral, times the loss given default, less the insured share."""

    likelihood_fields: ClassVar[Sequence[str]] = ()
    # At their defaults, nothing is recovered.
    severity_fields = ("lgd", "worst_lgd", "insured")
    exposure: Sequence[float]
    lgd: float = 1.0
    worst_lgd: float | None = None
    # One value, or one for each year.
    collateral: Sequence[float] | float = 0.0
    insured: float = 0.0
    cap: float | None = None

    @property
    def years(self) -> int:
        return len(self.exposure)

    def _capped(self) -> Floats:
        return floats(self.exposure) if self.cap is None else np.minimum(floats(self.exposure), self.cap)

    @property
    def retained(self) -> float:
        """The share of a loss that stays with the government."""
        return 1 - self.insured

    def _loss_rate(self, stress: Stress) -> float:
        return stress.lgd(self.lgd) * self.retained

    def _worst_rate(self, stress: Stress) -> float:
        return stress.lgd(self.lgd if self.worst_lgd is None else self.worst_lgd)

    def _lgd_under(self, stress: Stress) -> Self:
        worst = None if self.worst_lgd is None else self._worst_rate(stress)
        return replace(self, lgd=stress.lgd(self.lgd), worst_lgd=worst)

    def loss_by_year(self, stress: Stress = NORMAL) -> Floats:
        """The loss if a year's exposure were all that is ever paid."""
        return np.maximum(self._capped() - floats(self.collateral), 0.0) * self._loss_rate(stress)

    def complete_call(self) -> Floats:
        """A default calls the whole exposure, less what is recovered."""
        return self.profile(NORMAL).loss

    def before_recoveries(self) -> Self:
        """The creditor is paid in full. Collateral, insurance and recoveries come back later, if at all."""
        return replace(self, collateral=0.0, **{name: getattr(Credit, name) for name in self.severity_fields})

    def course(self) -> Course:
        raise NotImplementedError

    @property
    def rows(self) -> int:
        """How many its `table` has."""
        return self.years

    def table(self, spot: Sequence[float], floating: Sequence[float], interest: Sequence[float]) -> Table:
        """`floating` and `interest` are the position's, for each of `payment_times`, or empty."""
        table = Table(
            self.course(), floats(self.exposure), floats(self.collateral), self.discount(spot), self.loss_by_year()
        )
        return table._replace(floating=floats(floating), interest=floats(interest)) if len(floating) else table


@dataclass(frozen=True, kw_only=True)
class Acceleration(Credit):
    """One event ends the contract, and the year's whole exposure falls due."""

    code = "acceleration"
    hazard: Sequence[float]

    def profile(self, stress: Stress) -> Profile:
        hazard, chance = _chances(tuple(self.hazard), stress)
        most = self.largest
        return once(self._capped(), chance, self.loss_by_year(stress), hazard, most, most * self._worst_rate(stress))

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(self.loss_by_year() * discount, _chances(tuple(self.hazard), NORMAL)[1])

    @property
    def largest(self) -> float:
        return float(min(max(self.exposure), np.inf if self.cap is None else self.cap))

    def under(self, stress: Stress) -> Self:
        return replace(self._lgd_under(stress), hazard=stress.scaled(floats(self.hazard)).tolist())

    def within(self, years: int) -> Self:
        return replace(self, hazard=[*self.hazard[:years], *[0.0] * (self.years - years)])

    def chance_by_payment(self, stress: Stress = NORMAL) -> Floats:
        return np.cumsum(self.profile(stress).chance)

    def course(self) -> Course:
        return _one_event(tuple(self.hazard))

    def fee_paid(self) -> Floats:
        return curves.survival(floats(self.hazard))


@lru_cache(maxsize=4096)
def _chances(hazard: tuple[float, ...], stress: Stress) -> tuple[Floats, Floats]:
    """Conditional and marginal. Remembered, and so read-only, since many loans share a grade and a life."""
    scaled = stress.scaled(floats(hazard))
    marginal = curves.marginal(scaled)
    scaled.flags.writeable = marginal.flags.writeable = False
    return scaled, marginal


@lru_cache(maxsize=4096)
def _one_event(hazard: tuple[float, ...]) -> Course:
    return Course(curves.cumulative(floats(hazard)))


class _Spells(NamedTuple):
    """The ways in which distress can go, from the lowest latent variable up.

    Row b has probability `entry[b]`, and covers the years in `covered[b]` for as long as it lasts;
    `lasting[b, t]` is the chance that it has not ended before year t.
    """

    entry: Floats
    covered: Floats
    lasting: Floats

    @property
    def in_distress(self) -> Floats:
        return self.entry[:, None] * self.covered * self.lasting


def _one_spell(entry: Floats, stay: Floats) -> _Spells:
    """Distress starts in some year, and goes on into year t with chance `stay[t]`."""
    year = np.arange(len(entry))
    lasting = np.cumprod(np.where(year[None, :] > year[:, None], stay, 1.0), axis=1)
    return _Spells(entry, floats(year[None, :] >= year[:, None]), lasting)


def _entry_and_stay(chances: Floats, persistence: Floats | float) -> tuple[Floats, Floats]:
    before = np.concatenate(([0.0], chances[:-1]))
    stay = np.minimum(ratio(chances, before, 1.0), persistence)
    return np.maximum(chances - stay * before, 0.0), stay


def course_matching(chances: Floats, persistence: Floats | float | None) -> Course:
    """One spell with these probabilities of distress, or if there is none, or no `persistence`, levels of it."""
    if persistence is not None:
        entry, stay = _entry_and_stay(chances, persistence)
        if entry.sum() <= 1:
            return Course(np.minimum(np.cumsum(entry), 1.0), stay)
    levels = np.sort(chances)
    return Course(levels, np.ones(len(chances)), floats(np.searchsorted(levels, chances, side="right") - 1))


def until_horizon(chances: Floats, years: int, persistence: float) -> Floats:
    """Yearly probabilities of being in distress, when none begins after so many years."""
    if len(chances) <= years:
        return chances
    lasting = np.cumprod(np.minimum(ratio(chances[years:], chances[years - 1 : -1], 1.0), persistence))
    return np.concatenate([chances[:years], chances[years - 1] * lasting])


def _spells_matching(chances: Floats, persistence: float) -> _Spells:
    """Spells whose chance of distress in each year is exactly as given."""
    entry, stay = _entry_and_stay(chances, persistence)
    if entry.sum() <= 1:
        return _one_spell(entry, stay)
    # One spell of that persistence cannot give so much distress. Each year is then in distress whenever
    # the latent variable's quantile is below its probability, which is the most lasting that the figures allow.
    levels = np.unique(chances)
    covered = floats(chances[None, :] >= levels[:, None])
    return _Spells(np.diff(levels, prepend=0.0), covered, np.ones_like(covered))


@dataclass(frozen=True, kw_only=True)
class DebtService(Credit):
    """The government pays each year's amount for as long as distress lasts.

    With `graded`, `chances` are conditional probabilities of first distress. Otherwise they are the chances of
    being in distress. The cap and the collateral are used up once over the whole life.
    """

    code = "debt_service"
    likelihood_fields, method_fields = ("graded",), ("persistence",)
    chances: Sequence[float]
    graded: bool
    persistence: float
    collateral: float = 0.0

    def _spells(self, stress: Stress) -> _Spells:
        chances = stress.scaled(floats(self.chances))
        if self.graded:
            return _one_spell(curves.marginal(chances), np.full(self.years, self.persistence))
        return _spells_matching(chances, self.persistence)

    def _losses(self, spells: _Spells, stress: Stress) -> Floats:
        paid = within_lifetime_cap(spells.covered * floats(self.exposure), self.cap)
        if self.collateral:
            paid = np.maximum(paid - within_lifetime_cap(paid, self.collateral), 0.0)
        return paid * self._loss_rate(stress)

    def profile(self, stress: Stress) -> Profile:
        spells, exposure = self._spells(stress), self._capped()
        weights, losses = spells.in_distress, self._losses(spells, stress)
        chance, mean = weights.sum(axis=0), (weights * losses).sum(axis=0)
        alone = self.loss_by_year(stress)
        most = self.largest
        return Profile(
            exposure=exposure,
            chance=chance,
            loss=ratio(mean, chance, alone),
            weight=curves.cumulative(stress.scaled(floats(self.chances))),
            variance=np.maximum((weights * losses**2).sum(axis=0) - mean**2, 0.0),
            small=1 - (weights * (losses > exposure / 2)).sum(axis=0),
            maximum_exposure=most,
            maximum_loss=most * self._worst_rate(stress),
        )

    @property
    def largest(self) -> float:
        return min(float(np.sum(self.exposure)), np.inf if self.cap is None else self.cap)

    def distribution(self, discount: Floats) -> Distribution:
        spells = self._spells(NORMAL)
        by_last_year = np.cumsum(self._losses(spells, NORMAL) * discount, axis=1)
        ends = -np.diff(spells.lasting, axis=1, append=0.0)
        return Distribution(by_last_year.ravel(), (spells.entry[:, None] * ends).ravel())

    def under(self, stress: Stress) -> Self:
        return replace(self._lgd_under(stress), chances=stress.scaled(floats(self.chances)).tolist())

    def course(self) -> Course:
        chances = floats(self.chances)
        if self.graded:
            return Course(curves.cumulative(chances), np.full(self.years, self.persistence))
        return course_matching(chances, self.persistence)

    def within(self, years: int) -> Self:
        if self.graded:
            return replace(self, chances=[*self.chances[:years], *[0.0] * (self.years - years)])
        return replace(self, chances=until_horizon(floats(self.chances), years, self.persistence).tolist())

    def fee_paid(self) -> Floats:
        return 1 - self._spells(NORMAL).in_distress.sum(axis=0)
