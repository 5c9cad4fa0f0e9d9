"""The known answers for loans, and the frameworks' edges, on the engine alone."""

import numpy as np
import pytest
from pytest import approx

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Stress, floats
from simulations.engine.costs import Acceleration, DebtService
from tests.engine.tools import alone

GRADE_5 = floats([1.110, 2.111, 1.954, 2.294, 2.418, 2.342, 2.136, 1.890, 1.676, 1.543]) / 100
TABLE_7 = floats([1.11, 2.81, 3.63, 4.50, 5.19, 5.59, 5.67, 5.49, 5.15, 4.78]) / 100


def one_year(chance, amount=100.0, **terms):
    return Acceleration(exposure=[amount], hazard=[chance], **terms)


def own(chances, exposure, **terms):
    return DebtService(exposure=exposure, chances=chances, graded=False, persistence=0.625, **terms)


def test_the_three_probabilities_convert_into_one_another():
    hazard = curves.conditional([0.1, 0.18, 0.36])
    assert hazard == approx([0.1, 0.2, 0.5])
    assert curves.cumulative(hazard) == approx([0.1, 0.28, 0.64])
    assert curves.marginal(curves.extended(hazard, 5)) == approx([0.1, 0.18, 0.36, 0.18, 0.09])


def test_a_certain_default_stays_certain():
    assert curves.marginal(curves.extended(curves.conditional([1.0, 0.0]), 3)) == approx([1, 0, 0])


def test_a_curve_rolls_forward_with_a_constant_hazard_within_each_year():
    # Half of a year at 19% and half of one at 36%: survival is 0.9 x 0.8.
    assert curves.rolled_forward([0.19, 0.36], 0.5, 2) == approx([0.28, 0.36])


def test_south_africas_one_year_example():
    assert alone(one_year(0.15, lgd=0.7))[0].expected_loss == approx(10.5)
    assert alone(one_year(0.15, lgd=0.7), spot=0.1)[0].expected_loss == approx(9.545, abs=5e-4)


def test_grade_5_with_lasting_distress_comes_within_0_12_points_of_table_7():
    model = DebtService(exposure=[1.0] * 10, chances=curves.conditional(GRADE_5), graded=True, persistence=0.625)
    profile = model.profile(NORMAL)
    assert profile.chance[:2] == approx([0.0111, 0.02111 + 0.625 * 0.0111])
    assert np.abs(profile.chance - TABLE_7).max() < 0.0012
    assert profile.weight == approx(np.cumsum(GRADE_5))


def test_alpha_1_at_even_odds_provides_for_everything():
    assert alone(one_year(0.5), unexpected_loss=True)[0].framework_2 == approx(100)
    assert alone(one_year(0.9), unexpected_loss=True)[0].framework_2 == approx(100)
    assert alone(one_year(0.1), unexpected_loss=True)[0].framework_2 == approx(40)


def test_each_side_of_framework_2_is_capped_at_its_own_maximum_loss():
    model = Acceleration(exposure=[100.0] * 3, hazard=[0.6] * 3, lgd=0.5)
    assert alone(model)[0].framework_2 == approx(50)
    stress = Stress(2, lgd_add=0.1, fx_rise=0.3)
    assert alone(model, stress=stress)[0].framework_2 == approx(60)
    assert alone(model, stress=stress, foreign=True)[0].framework_2 == approx(78)


@pytest.mark.parametrize(("chance", "published", "reversed_"), [(0.1, 40, 10), (0.5, 50, 100), (0.64, 64, 100)])
def test_framework_3_adds_its_buffer_only_when_a_large_loss_is_unlikely(chance, published, reversed_):
    row = alone(one_year(chance))[0]
    assert (row.framework_3, row.loses_buffer) == (approx(published), chance >= 0.5)
    assert alone(one_year(chance), reverse_test=True)[0].framework_3 == approx(reversed_)


@pytest.mark.parametrize("chances", [TABLE_7, [0.9, 0.1, 0.9], [1.0, 1.0, 1.0], [0.3, 0.0, 0.2]])
def test_own_chances_of_distress_are_met_exactly_and_in_the_simulation(chances):
    exposure = np.arange(1.0, len(chances) + 1)
    model = own(chances, exposure)
    assert model.profile(NORMAL).chance == approx(chances)
    row, result = alone(model, scenarios=100_000)
    assert row.expected_loss == approx(np.dot(chances, exposure))
    assert result.simulated_mean == approx(row.expected_loss, abs=4 * result.mean_standard_error + 1e-9)
    sampled = result.mean_standard_error * 100_000**0.5
    assert row.working["framework_3"]["deviation"] == approx(sampled, rel=0.03, abs=1e-6)


def test_a_cap_and_collateral_are_used_up_once_while_distress_lasts():
    # Distress starts in year 1 with 50%, and always lasts: 60 is paid, then 40 within the cap of 100.
    terms = {"exposure": [60.0] * 3, "chances": [0.5, 0, 0], "graded": True, "persistence": 1.0, "cap": 100.0}
    assert DebtService(**terms).profile(NORMAL).mean == approx([30, 20, 0])
    assert DebtService(**terms, collateral=70.0).profile(NORMAL).mean == approx([0, 15, 0])
    assert DebtService(**terms).profile(NORMAL).maximum_exposure == 100
