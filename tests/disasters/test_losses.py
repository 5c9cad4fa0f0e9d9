"""Distributions of a year's loss."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize_scalar

from simulations.engine.fund.fitting import fits_of, trend_of, yearly_totals
from simulations.engine.fund.losses import Losses, combined
from tests.disasters.tools import COSTA_RICA, INDIA


@pytest.mark.parametrize("points", [INDIA, COSTA_RICA])
def test_a_curve_goes_through_its_points_and_has_its_mean(points):
    losses = Losses.from_return_periods(points, 100)
    assert losses.mean == approx(100)
    assert [losses.loss_at(years) for years, _ in points] == approx([loss for _, loss in points])
    assert losses.loss_at((100 * 200) ** 0.5) == approx((points[3][1] + points[4][1]) / 2)
    assert losses.chance_above(losses.loss_at(5)) == approx(0.2, abs=0.001)


def test_years_without_an_event_count_as_zero():
    totals = yearly_totals([(1, 100), (1, 200), (3, 100)], 1, 4)
    assert totals == [300, 0, 100, 0]
    losses = Losses.from_years(totals, [0.25] * 4)
    assert [losses.mean, *map(losses.loss_at, (2, 3, 4, 5))] == [100, 0, 100, 100, 300]


def test_independent_perils_add_up():
    both = combined([Losses([0, 10], [0.5, 0.5]), Losses([0, 10, 30], [0.7, 0.2, 0.1])])
    assert both.values.tolist() == [0, 10, 20, 30, 40]
    assert both.probabilities == approx([0.35, 0.45, 0.1, 0.05, 0.05])


def test_the_sum_of_two_exponential_perils_is_a_gamma():
    # A loss of 100 ln(return period) is exponential, with a mean of 100.
    one = Losses.from_return_periods([(years, 100 * np.log(years)) for years in (1.01, 10, 100)], 100)
    both = combined([one, one])
    assert (both.mean, both.deviation) == (approx(200), approx(100 * 2**0.5, rel=1e-4))
    for years in (2, 10, 500):
        assert both.loss_at(years) == approx(stats.gamma.isf(1 / years, 2, scale=100), rel=0.005)


@pytest.mark.parametrize(("law", "source"), [("lognormal", stats.lognorm(1.2)), ("gamma", stats.gamma(0.7))])
def test_a_fit_finds_the_law_and_keeps_the_mean_and_the_quiet_years(law, source):
    totals = np.append(source.ppf((np.arange(600) + 0.5) / 600), np.zeros(200))
    best, other = fits_of(totals)
    assert (best.law, best.shape) == (law, approx(source.args[0], rel=0.01))
    assert best.distance < other.distance
    for fit in (best, other):
        assert (fit.losses.mean, fit.losses.chance_above(0)) == (approx(totals.mean()), approx(0.75))
        assert fit.losses.chance_above(fit.losses.loss_at(100)) == approx(0.01, rel=0.01)
    assert best.losses.loss_at(100) == approx(source.isf(0.01 / 0.75), rel=0.02)


def test_the_lognormal_is_the_likeliest_of_those_with_the_mean():
    totals = np.array([3.0, 40, 7, 19, 260])

    def unlikeliness(sigma):
        return -stats.lognorm.logpdf(totals, sigma, scale=totals.mean() * np.exp(-(sigma**2) / 2)).sum()

    (fit,) = (fit for fit in fits_of(totals) if fit.law == "lognormal")
    assert fit.shape == approx(minimize_scalar(unlikeliness, bounds=(0.1, 5)).x, abs=1e-4)


def test_too_little_history_has_no_fit_and_a_trend_is_noticed():
    assert fits_of(np.array([0.0, 5, 0])) == fits_of(np.array([5.0, 5, 0])) == []
    rising = np.arange(20.0)
    assert [trend_of(totals) for totals in (rising, -rising, rising % 3, rising * 0)] == [1, -1, 0, 0]
