import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal, norm

from simulations.engine.basics import Assumptions, floats
from simulations.engine.costs import Acceleration, Claims, DebtService, Option
from simulations.engine.draws import Keys, philox
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import tail_of
from simulations.engine.valuation import merge
from tests.engine.tools import valued

ONE_FACTOR = {"rho": 0.2, "sector_correlation": 1.0}


def name(number, chance=0.02, beneficiary=None, sector=0):
    keys = Keys(number, number if beneficiary is None else beneficiary, sector)
    return Position(keys=keys, parts=[Acceleration(exposure=[1.0], hazard=[chance])])


def losses_of(positions, count=100_000, **assumptions):
    return Portfolio(positions, Assumptions(scenarios=count, **assumptions)).simulate(0, count).losses


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([0] * 6, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ([0xFFFFFFFF] * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0],
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_the_generator_gives_random123s_known_answers(words, expected):
    assert " ".join(f"{word:08x}" for word in philox(*words)) == expected


def test_shortfall_gives_the_boundary_a_fractional_weight():
    tail = tail_of(floats([0, 1, 2, 3, 4]), 0.75)
    assert (tail.var, tail.expected_shortfall) == (3, approx(3.8))
    tail = tail_of(floats([0] * 98 + [100] * 2), 0.95)
    assert (tail.var, tail.expected_shortfall) == (0, approx(40))


def test_value_at_risk_is_a_loss_that_occurred_and_is_not_moved_by_rounding():
    assert tail_of(np.arange(1.0, 100_001), 0.9995).var == 99_950
    assert tail_of(np.arange(1.0, 101), 0.55).var == 55


@pytest.mark.parametrize(
    ("names", "quantiles", "shortfall"), [(100, (14, 24, 28), 32.3864), (1000, (130, 228, 259), 305.2293)]
)
def test_the_tail_of_equal_names_agrees_with_quadrature(names, quantiles, shortfall):
    losses = losses_of([name(number) for number in range(names)], **ONE_FACTOR)
    for confidence, exact in zip((0.99, 0.999, 0.9995), quantiles, strict=True):
        tail = tail_of(losses, confidence)
        assert tail.var == approx(exact, abs=4 * tail.var_standard_error + 1)
    error = np.std(np.maximum(losses - tail.var, 0)) / 0.0005 / len(losses) ** 0.5
    assert tail.expected_shortfall == approx(shortfall, abs=4 * error)


def test_the_standard_error_of_var_is_that_of_a_normal_quantile():
    tail = tail_of(norm.ppf((np.arange(100_000) + 0.5) / 100_000), 0.99)
    assert tail.var_standard_error == approx((0.99 * 0.01 / 100_000) ** 0.5 / norm.pdf(norm.ppf(0.99)), rel=0.02)


@pytest.mark.parametrize(("sector", "correlation"), [(0, 0.6), (1, 0.3)])
def test_two_names_fail_together_as_their_correlation_says(sector, correlation):
    losses = losses_of([name(1, 0.2), name(2, 0.2, sector=sector)], rho=0.6, sector_correlation=0.5)
    exact = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([norm.ppf(0.2)] * 2)
    assert np.mean(losses == 2) == approx(exact, abs=4 * (exact / 100_000) ** 0.5)


def test_a_beneficiarys_liabilities_move_together():
    assert set(losses_of([name(1, 0.2, beneficiary=9), name(2, 0.2, beneficiary=9)], 2000)) == {0, 2}


def mixed():
    models = [
        Acceleration(exposure=[7.3, 5.1], hazard=[0.1, 0.2]),
        DebtService(exposure=[1.7] * 4, chances=[0.1] * 4, graded=True, persistence=0.6),
        Option(put=True, forward=[9.0], strike=[9.0], units=[1.0], times=[1.0], volatility=0.3, exposure=[9.0]),
        Claims(
            sources=[{"poisson": True, "rate": 1.5, "severity": {"law": "uniform", "low": 0.1, "high": 2}}],
            **{"cover": [1, 1], "growth": [1, 1], "maximum": 4.0, "lifetime_cap": 4.0},
        ),
    ]
    return [
        Position(keys=Keys(number, number % 5, number % 5 % 2), parts=[models[number % 4]], rate=1.1, spot=[0.03])
        for number in range(12)
    ]


def test_results_do_not_depend_on_chunks_or_on_the_order_of_rows():
    whole = valued(mixed(), scenarios=6000, confidence=0.99)
    backwards = Portfolio(mixed()[::-1], Assumptions(scenarios=6000, confidence=0.99))
    split = merge(backwards, [backwards.simulate(*span) for span in ((0, 1), (1, 2500), (2501, 3499))])
    assert (split.var, split.expected_shortfall) == (whole.var, whole.expected_shortfall)
    assert (split.rows[::-1], split.contributions[::-1]) == (whole.rows, whole.contributions)


def test_adding_a_liability_leaves_the_other_draws_alone():
    together = losses_of([*mixed(), name(99, 0.3)], 2000)
    assert together - losses_of(mixed(), 2000) == approx(losses_of([name(99, 0.3)], 2000), abs=1e-9)


def test_another_seed_gives_other_scenarios():
    assert np.mean(losses_of(mixed(), 500, seed=1) == losses_of(mixed(), 500, seed=2**40 + 1)) < 0.01


def test_contributions_add_up_to_the_shortfall():
    result = valued(mixed(), scenarios=6000, confidence=0.99)
    assert sum(result.contributions) == approx(result.expected_shortfall)


def test_a_position_survives_being_sealed():
    assert [Position.from_json(position.as_json()) for position in mixed()] == mixed()
