"""Credit risk on a contract's own payment dates, and amounts that are owed already.

`paid_at` has the years until each payment date, and `exposure` an amount for each. The figures come out as one row
for each year of the valuation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress, floats, ratio
from simulations.engine.costs import _periods
from simulations.engine.costs.base import Distribution, Profile
from simulations.engine.costs.credit import Course, Credit, Table, course_matching, once, until_horizon
from simulations.engine.scenarios import Fortune


@dataclass(frozen=True, kw_only=True)
class Owed(Credit):
    """One amount that is overdue, or all that a borrower in default owes. It is certain, and is not discounted."""

    code = "owed"
    certain = on_dates = True
    paid_at: Sequence[float] = (0.0,)

    def profile(self, stress: Stress) -> Profile:
        most = self.largest
        sure = floats([1.0])
        return once(self._capped(), sure, self.loss_by_year(stress), sure, most, most * self._worst_rate(stress))

    @property
    def largest(self) -> float:
        return float(self._capped()[0])

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(self.loss_by_year() * discount, floats([1.0]))

    def under(self, stress: Stress) -> Self:
        return self._lgd_under(stress)

    def course(self) -> Course:
        return Course(floats([1.0]))

    def fee_paid(self) -> Floats:
        return np.zeros(1)

    def payments(self, fortune: Fortune) -> Floats:
        return np.repeat(self.loss_by_year()[:, None], fortune.scenarios.count, axis=1)


@dataclass(frozen=True, kw_only=True)
class _Dated(Credit):
    """`offset` is the part of its curve's first year that has run.

    `multiplier` and `horizon` are never sealed: they come from `under` and `within`.
    """

    on_dates = True
    offset: float = 0.0
    multiplier: float = 1.0
    horizon: int | None = None

    @property
    def years(self) -> int:
        return int(_periods.year_of(self.paid_at[-1])) + 1

    def under(self, stress: Stress) -> Self:
        return replace(self._lgd_under(stress), multiplier=self.multiplier * stress.pd_multiplier)

    def within(self, years: int) -> Self:
        return replace(self, horizon=min(years, self.horizon or years))

    def _row_hazards(self, hazard: Floats, stress: Stress) -> Floats:
        """A stress multiplies the probability over each row, which for the last may be part of a year."""
        rows = _periods.row_hazards(hazard, self.offset, self.paid_at[-1])
        rows = np.minimum(rows * (self.multiplier * stress.pd_multiplier), 1.0)
        if self.horizon is not None:
            rows[self.horizon :] = 0.0
        return floats(rows)

    def _cumulative_at(self, times: Floats, hazard: Sequence[float], stress: Stress) -> Floats:
        curve = floats(hazard)
        return _periods.cumulative_at(times, curve, self.offset, self._row_hazards(curve, stress))


@dataclass(frozen=True, kw_only=True)
class DatedAcceleration(_Dated):
    """One default ends the contract. A default in a period costs that period's exposure on its payment date.

    A year's row holds the defaults that begin in it, with their probability-weighted exposure and discount factor.
    """

    code = "dated_acceleration"
    hazard: Sequence[float]
    # The part of each exposure that is interest.
    interest: Sequence[float] = ()

    def _by_year(self, *columns: Floats) -> Floats:
        return _periods.by_year_of_default(self.payment_times, floats(self.hazard), self.offset, floats(columns))

    def _uncovered(self) -> Floats:
        return np.maximum(self._capped() - floats(self.collateral), 0.0)

    def profile(self, stress: Stress) -> Profile:
        hazard, most = self._row_hazards(floats(self.hazard), stress), self.largest
        exposure, uncovered = self._by_year(self._capped(), self._uncovered())
        loss, worst = uncovered * self._loss_rate(stress), most * self._worst_rate(stress)
        return once(exposure, curves.marginal(hazard), loss, hazard, most, worst)

    def discount(self, spot: Sequence[float]) -> Floats:
        factors, uncovered = self.payment_discount(spot), self._uncovered()
        loss, value, plain = self._by_year(uncovered, uncovered * factors, factors)
        return ratio(value, loss, plain)

    def distribution(self, discount: Floats) -> Distribution:
        profile = self.profile(NORMAL)
        return Distribution(profile.loss * discount, profile.chance)

    @property
    def largest(self) -> float:
        return float(min(max(self.exposure), np.inf if self.cap is None else self.cap))

    def chance_by_payment(self, stress: Stress = NORMAL) -> Floats:
        return self._cumulative_at(self.payment_times, self.hazard, stress)

    def expected_payments(self, stress: Stress = NORMAL) -> Floats:
        return np.diff(self.chance_by_payment(stress), prepend=0.0) * self.loss_by_year(stress)

    def fee_paid(self) -> Floats:
        return 1 - self.chance_by_payment()

    def course(self) -> Course:
        return Course(curves.cumulative(self._row_hazards(floats(self.hazard), NORMAL)))

    def table(self, spot: Sequence[float], floating: Sequence[float], interest: Sequence[float]) -> Table:
        linked = (floats(floating), floats(interest)) if len(floating) else ()
        exposure, uncovered, *links = self._by_year(self._capped(), self._uncovered(), *linked)
        loss = uncovered * self._loss_rate(NORMAL)
        return Table(self.course(), exposure, exposure - uncovered, self.discount(spot), loss, *links)


class _Ways(NamedTuple):
    """How distress can begin and go on, as `_periods.spells` takes it."""

    mode: int
    starts: Floats
    entry: Floats
    lasting: Floats


@dataclass(frozen=True, kw_only=True)
class Instalments(_Dated):
    """The government pays each instalment, on its date, for as long as distress lasts.

    With `graded`, `chances` are conditional probabilities of first distress, which lasts for whole years. Otherwise
    they are the probabilities of being in distress, and `curve_years` says which of them holds for each instalment.
    If the borrower has `defaulted`, the distress that it is in adds to those; with no `chances` it never ends. The cap
    and the collateral are used up once over the whole life.
    """

    code = "instalments"
    likelihood_fields, method_fields = ("graded", "defaulted"), ("persistence",)
    chances: Sequence[float]
    graded: bool
    persistence: float
    collateral: float = 0.0
    curve_years: Sequence[int] = ()
    defaulted: bool = False

    def _own_chances(self, stress: Stress) -> Floats:
        """By year of the curve."""
        chances = curves.extended(self.chances, self.curve_years[-1] + 1)
        chances = np.minimum(chances * (self.multiplier * stress.pd_multiplier), 1.0)
        if self.horizon is None:
            return chances
        return until_horizon(chances, self.horizon + (self.offset > 0), self.persistence)

    def _new_distress(self, stress: Stress) -> _Ways:
        if self.graded:
            starts = _periods.starts_of_distress(self.payment_times)
            entry = np.diff(self._cumulative_at(starts, self.chances, stress), prepend=0.0)
            return _Ways(_periods.WHOLE_YEARS, starts, entry, floats([self.persistence]))
        years = np.asarray(self.curve_years)
        lasts = self.persistence ** np.diff(years, prepend=years[0])
        return self._along(course_matching(self._own_chances(stress)[years], lasts))

    def _along(self, course: Course) -> _Ways:
        entry = np.diff(course.cumulative, prepend=0.0)
        if course.depth is not None:
            return _Ways(_periods.LEVELS, self.payment_times, entry, course.depth)
        return _Ways(_periods.STEPWISE, self.payment_times, entry, floats(course.stay))

    def _ways(self, stress: Stress) -> _Ways:
        if not self.defaulted:
            return self._new_distress(stress)
        chances = np.ones(len(self.paid_at))
        if len(self.chances):
            still = self.persistence**self.payment_times
            chances = still + (1 - still) * self._spells(self._new_distress(stress), stress)[0][0]
        # The worse the borrower does, the longer its default lasts.
        return self._along(course_matching(chances, None))

    def _rows(self) -> Floats:
        """Each payment's row."""
        return np.maximum(np.ceil(self.payment_times - _periods.INSTANT).astype(np.int64) - 1, 0)

    def _yearly(self, amounts: Floats) -> Floats:
        return np.bincount(self._rows(), amounts)

    def _exposure(self) -> Floats:
        return np.minimum(self._yearly(floats(self.exposure)), np.inf if self.cap is None else self.cap)

    def _mean(self, figures: Floats, weights: Floats) -> Floats:
        """Each row's weighted mean, or its plain mean if it has no weight."""
        plain = ratio(self._yearly(figures), self._yearly(np.ones(len(figures))))
        return ratio(self._yearly(figures * weights), self._yearly(weights), plain)

    def _spells(self, ways: _Ways, stress: Stress, factors: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        limits = floats([np.inf if self.cap is None else self.cap, self.collateral, self._loss_rate(stress)])
        halves = self._exposure()[self._rows()] / 2
        more = floats([np.ones(len(halves)) if factors is None else factors, halves])
        return _periods.spells(*ways, self.payment_times, floats(self.exposure), limits, more)

    def _has_begun(self, stress: Stress) -> Floats:
        """Framework 2's probability for each payment: that distress has begun by then."""
        if self.defaulted:
            return np.ones(len(self.paid_at))
        if self.graded:
            return self._cumulative_at(self.payment_times, self.chances, stress)
        return curves.cumulative(self._own_chances(stress))[np.asarray(self.curve_years)]

    def profile(self, stress: Stress) -> Profile:
        (chances, means), (square, large), _listed = self._spells(self._ways(stress), stress)
        due, exposure, mean, most = floats(self.exposure), self._exposure(), self._yearly(means), self.largest
        chance = self._mean(chances, due)
        return Profile(
            exposure=exposure,
            chance=chance,
            loss=ratio(mean, chance, np.maximum(exposure - self.collateral, 0.0) * self._loss_rate(stress)),
            weight=self._mean(self._has_begun(stress), due),
            variance=np.maximum(square - mean**2, 0.0),
            small=1 - large,
            maximum_exposure=most,
            maximum_loss=most * self._worst_rate(stress),
        )

    def discount(self, spot: Sequence[float]) -> Floats:
        """A year with no payment date has that of its end."""
        weighted = self._mean(self.payment_discount(spot), self.expected_payments())
        return np.where(weighted > 0, weighted, curves.discount_factors(spot, self.years))

    @property
    def largest(self) -> float:
        return min(float(np.sum(self.exposure)), np.inf if self.cap is None else self.cap)

    def distribution(self, discount: Floats) -> Distribution:
        return Distribution(*self._spells(self._ways(NORMAL), NORMAL, discount[self._rows()])[2])

    def present_values(self, spot: Sequence[float]) -> Distribution:
        return Distribution(*self._spells(self._ways(NORMAL), NORMAL, self.payment_discount(spot))[2])

    def chance_by_payment(self, stress: Stress = NORMAL) -> Floats:
        return floats(self._spells(self._ways(stress), stress)[0][0])

    def expected_payments(self, stress: Stress = NORMAL) -> Floats:
        return floats(self._spells(self._ways(stress), stress)[0][1])

    def fee_paid(self) -> Floats:
        return 1 - self.chance_by_payment()

    @property
    def rows(self) -> int:
        whole_years = self.graded and not self.defaulted
        return len(_periods.starts_of_distress(self.payment_times) if whole_years else self.paid_at)

    def course(self) -> Course:
        mode, starts, entry, lasting = self._ways(NORMAL)
        cumulative = np.minimum(np.cumsum(entry), 1.0)
        if mode == _periods.LEVELS:
            return Course(cumulative, np.ones(len(starts)), lasting)
        return Course(cumulative, np.broadcast_to(lasting, len(starts)))

    def table(self, spot: Sequence[float], floating: Sequence[float], interest: Sequence[float]) -> Table:
        """A row for each time at which distress can begin. Those that are payment dates have an amount."""
        whole_years, times = self.graded and not self.defaulted, self.payment_times
        starts = _periods.starts_of_distress(times) if whole_years else times
        places = np.searchsorted(starts, times - _periods.INSTANT)

        def spread(values: Sequence[float] | Floats) -> Floats:
            return np.bincount(places, floats(values), len(starts))

        discount = curves.discount_at(spot, starts)
        table = Table(
            self.course(), spread(self.exposure), self.collateral, discount, times=starts, whole_years=whole_years
        )
        return table._replace(floating=spread(floating), interest=spread(interest)) if len(floating) else table
