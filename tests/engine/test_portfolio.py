"""The portfolio's simulation against quadrature and closed forms, and its standard errors against their spread."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import ndtr, ndtri

from simulations.engine import explain, importance, valuation
from simulations.engine.basics import NORMAL, Assumptions, Stress
from simulations.engine.costs import Acceleration, Claims, DebtService, Known, Option, Outcomes, Pool
from simulations.engine.draws import TILE, Keys, fill_words, normals, philox
from simulations.engine.economy import CYCLE, Economy, Variable
from simulations.engine.position import Position
from simulations.engine.scenarios import Scenarios
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import Sample, mean_of
from simulations.engine.yearly import Payments

USD, RATE, RAIN = 101, 102, 103
ECONOMY = Economy(
    (Variable(USD, "USD", "exchange_rate", 0.15, 0.3), Variable(RATE, "SOFR", "interest_rate", 0.01, 0.2)),
    ((1.0, -0.6, 0.2), (-0.6, 1.0, 0.3), (0.2, 0.3, 1.0)),
)
PATH = {
    "strike": [95.0] * 3,
    "forward": [100.0] * 3,
    "units": [1.0] * 3,
    "times": [1.0, 2.0, 3.0],
    "exposure": [95.0] * 3,
}
SOURCES = [
    {"poisson": True, "rate": 1.5, "severity": {"law": "lognormal", "mean": 4, "variation": 0.8}},
    {"poisson": False, "rate": 0.2, "severity": {"law": "uniform", "low": 10, "high": 30}},
]
SERVICE = {"exposure": [30.0, 20.0, 50.0], "persistence": 0.6, "lgd": 0.7}
KINDS = {
    "one year": [Acceleration(exposure=[90.0], hazard=[0.05], lgd=0.4)],
    "acceleration": [
        Acceleration(
            exposure=np.linspace(90, 9, 12), hazard=[0.1] * 12, lgd=0.4, cap=80.0, collateral=15.0, insured=0.1
        )
    ],
    "lasting distress": [DebtService(**SERVICE, chances=[0.1] * 3, graded=True, cap=70.0, collateral=35.0)],
    "deep distress": [DebtService(**SERVICE, chances=[0.9, 0.1, 0.9], graded=False)],
    "payment guarantee": [
        DebtService(**SERVICE, chances=[0.1, 0.15, 0.1], graded=False),
        Acceleration(exposure=[60.0, 40.0], hazard=[0.03] * 2, collateral=[20.0, 10.0]),
    ],
    "revenue": [Option(put=True, volatility=0.2, **PATH)],
    "exchange rate": [Option(put=False, volatility=0.2, path_key=7, pair=[USD, 0], **PATH)],
    "claims": [
        Claims(sources=SOURCES, cover=[1.0] * 2, growth=[1.0] * 2, maximum=50.0, annual_cap=25.0, cyclical=True)
    ],
    "legal claim": [Outcomes(amounts=[0, 10, 40], probabilities=[0.75, 0.2, 0.05], year=2, maximum=40)],
    "scheme": [Pool(segments=[{"balance": [100.0, 50.0], "hazard": [0.02, 0.04], "lgd": 0.5}], correlation=0.1)],
    "known": [Known(amounts=[4.0] * 3, maximum=10.0)],
}


def names(count, chance=0.02):
    return [Position(keys=Keys(n, n, 0), parts=[Acceleration(exposure=[1.0], hazard=[chance])]) for n in range(count)]


def every_kind():
    links = {"drivers": [[USD, -0.4], [RAIN, 0.25]], "currency_key": USD, "rate": 2.0, "spot": [0.05]}
    return [Position(keys=Keys(n, n, n % 2), parts=parts, **links) for n, parts in enumerate(KINDS.values())]


def first_pass(positions, **assumptions):
    return valuation.first_pass(Portfolio(positions, Assumptions(**{"scenarios": 20_000, **assumptions})))


def test_a_tiles_words_are_philoxs_and_its_normals_their_quantiles():
    words = np.empty(TILE, np.uint32)
    fill_words(5, 2**40 + 9, 3, 2, words)
    assert tuple(words[7::256]) == philox(2 * 256 + 7, 3, 9, 256, 5, 0)
    assert normals(5, 2**40 + 9, 3, 2 * TILE, TILE)[0] == approx(ndtri((words + 0.5) / 2**32), abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("more", [{}, {"degrees_of_freedom": 4, "lgd_spread": 0.5}], ids=["gaussian", "t and beta"])
def test_with_market_links_off_each_years_mean_is_its_closed_form(kind, more):
    position = every_kind()[list(KINDS).index(kind)]
    portfolio, chunk = first_pass([position], economy=ECONOMY, market_links=False, lgd_correlation=0.5, **more)
    result = valuation.merge(portfolio, [chunk])
    assert result.simulated_mean == approx(result.rows[0].expected_loss, abs=4 * result.mean_standard_error + 1e-9)
    assert result.rows[0].simulated_mean == approx(result.simulated_mean)
    for year, paid in enumerate(chunk.explicit_payments):
        exact = 2 * sum(part.profile(NORMAL).mean[year] for part in position.parts if year < part.years)
        mean, error = mean_of(paid, chunk.weights)
        assert mean == approx(exact, abs=4 * error + 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_under_a_stress_has_the_stressed_mean(kind):
    stress = Stress(1.1, 0.1, 0.2, 0.1)
    for part in KINDS[kind]:
        assert part.under(stress).profile(NORMAL).mean == approx(part.profile(stress).mean)


@pytest.mark.parametrize(
    ("count", "quantiles", "shortfall"), [(100, (14, 24, 28), 32.3864), (1000, (130, 228, 259), 305.2293)]
)
def test_the_shifted_tail_agrees_with_quadrature_and_is_far_more_exact(count, quantiles, shortfall):
    _, chunk = first_pass(names(count), scenarios=100_000, sector_correlation=1.0)
    levels = [Sample(chunk.losses, chunk.weights).level(level) for level in (0.99, 0.999, 0.9995)]
    assert all(
        abs(level.var - exact) <= 4 * level.var_standard_error + 1
        for level, exact in zip(levels, quantiles, strict=True)
    )
    assert levels[-1].expected_shortfall == approx(shortfall, abs=4 * levels[-1].expected_shortfall_standard_error)
    assert levels[-1].expected_shortfall_standard_error < 0.003 * shortfall


def test_the_student_t_tail_agrees_with_quadrature():
    factor, normal = np.meshgrid(np.linspace(-7, 7, 141), np.linspace(-7, 6, 131))
    weights = np.exp(-(factor**2 + normal**2) / 2)
    scale = np.sqrt(stats.chi2.ppf(ndtr(normal), 5) / 5)
    chance = ndtr((stats.t.ppf(0.02, 5) * scale - 0.2**0.5 * factor) / 0.8**0.5)
    exact = [
        np.sum(stats.binom.pmf(count, 50, np.maximum(chance, 1e-30)) * weights) / weights.sum() for count in range(51)
    ]
    var = int(np.searchsorted(np.cumsum(exact), 0.9995))
    shortfall = var + np.dot(np.maximum(np.arange(51) - var, 0), exact) / 0.0005
    portfolio, chunk = first_pass(names(50), scenarios=50_000, sector_correlation=1.0, degrees_of_freedom=5)
    level = Sample(chunk.losses, chunk.weights).level(0.9995)
    assert len(portfolio.assumptions.shift) == 2
    assert level.var == approx(var, abs=4 * level.var_standard_error + 1)
    assert level.expected_shortfall == approx(shortfall, abs=4 * level.expected_shortfall_standard_error)


def test_standard_errors_match_the_spread_across_seeds():
    """Over 80 seeds a spread is itself known to 8%, so a quarter is three of its standard errors."""
    positions = [
        Position(keys=Keys(n, n, n % 3), parts=[Acceleration(exposure=[1 + n / 7, 1 + n / 9], hazard=[0.02] * 2)])
        for n in range(100)
    ]
    base, extra, found = Portfolio(positions[:-1], Assumptions(scenarios=10_000)), positions[-1:], []
    base.simulate(0, 1)
    for seed in range(80):
        portfolio = importance.tuned(base.resampled(replace(base.assumptions, seed=seed)))
        chunk, added = (
            each.simulate(0, 10_000, yearly=0) for each in (portfolio, Portfolio(extra, portfolio.assumptions))
        )
        sample, after = Sample(chunk.losses, chunk.weights), chunk.losses + added.losses
        high, low = sample.level(0.9995), sample.level(0.95)
        changes = np.subtract(*(explain.Figures.of(losses, chunk.weights, 0.9995) for losses in (after, chunk.losses)))
        errors = explain.errors_of_change(chunk.losses, after, chunk.weights, 0.9995)
        found.append(
            [
                mean_of(chunk.losses, chunk.weights),
                high[1:3],
                high[3:],
                low[1:3],
                low[3:],
                *zip(changes, errors, strict=True),
            ]
        )
    figures, errors = np.transpose(found, (2, 1, 0))
    assert figures.std(axis=1, ddof=1) / np.sqrt(np.mean(errors**2, axis=1)) == approx(np.ones(8), abs=0.25)


def test_a_portfolio_given_another_seed_draws_everything_anew():
    portfolio, other = Portfolio(every_kind(), Assumptions()), Assumptions(seed=2)
    portfolio.simulate(0, 1)
    assert np.array_equal(
        portfolio.resampled(other).simulate(0, 99).losses, Portfolio(every_kind(), other).simulate(0, 99).losses
    )


def test_loss_given_default_is_beta_and_higher_when_borrowers_fail():
    certain = Position(parts=[Acceleration(exposure=[1.0], hazard=[1.0], lgd=0.4, worst_lgd=0.8)])
    _, chunk = first_pass([certain], lgd_spread=0.5, lgd_correlation=0.5)
    level = Sample(chunk.losses, chunk.weights).level(0.9)
    assert level.var == approx(0.8 * stats.beta.ppf(0.9, 1.5, 1.5), abs=4 * level.var_standard_error)
    risky = replace(certain, parts=[replace(certain.parts[0], hazard=[0.1])])
    _, chunk = first_pass([risky], lgd_spread=0.5, lgd_correlation=0.5, rho=0.5, sector_correlation=1.0)
    # The normal behind it has a correlation of -0.5 with the latent variable.
    lgd_factor = np.linspace(-7, 7, 1401)
    failing = ndtr((ndtri(0.1) + 0.5 * lgd_factor) / 0.75**0.5)
    exact = np.average(0.8 * stats.beta.ppf(ndtr(lgd_factor), 1.5, 1.5) * failing, weights=stats.norm.pdf(lgd_factor))
    mean, error = mean_of(chunk.losses, chunk.weights)
    assert mean == approx(exact, abs=4 * error)
    assert exact > 0.04 + 8 * error


@pytest.mark.parametrize("spread", [1e-10, 0.005, 0.9])
def test_loss_given_default_has_its_mean_and_deviation_however_narrow(spread):
    certain = Position(parts=[Acceleration(exposure=[1.0], hazard=[1.0], lgd=0.4)])
    losses = Portfolio([certain], Assumptions(lgd_spread=spread)).simulate(0, 20_000).losses
    deviation = spread * (0.4 * 0.6) ** 0.5
    assert losses.mean() == approx(0.4, abs=4 * deviation / 20_000**0.5)
    assert losses.std() / deviation == approx(1, abs=0.02)


ALL_ON = {"economy": ECONOMY, "degrees_of_freedom": 4, "lgd_spread": 0.5, "lgd_correlation": 0.5}


def test_with_student_t_beta_and_markets_the_shifted_figures_are_the_unshifted_and_the_parts_add_up():
    portfolio, chunk = first_pass(every_kind(), **ALL_ON)
    assert portfolio.assumptions.shift
    plain = Portfolio(every_kind(), Assumptions(seed=7, **ALL_ON)).simulate(0, 100_000, yearly=0)
    for level in (0.5, 0.99, 0.9995):
        ours, theirs = (Sample(each.losses, each.weights).level(level) for each in (chunk, plain))
        for figure in (1, 3):
            assert ours[figure] == approx(theirs[figure], abs=4 * np.hypot(ours[figure + 1], theirs[figure + 1]))
    result = valuation.merge(portfolio, [chunk])
    assert sum(result.contributions) == approx(result.expected_shortfall)
    assert sum(share.marked[0] for share in result.shares) == approx(result.marked[0]["loss"])


def test_factors_and_paths_have_the_models_correlations_and_volatilities():
    scenarios = Scenarios(Assumptions(economy=ECONOMY), 0, 64 * TILE)
    factors = [scenarios.factor(ECONOMY.factor(key)) for key in (CYCLE, USD, RATE)]
    assert np.corrcoef(factors) == approx(np.array(ECONOMY.correlations), abs=0.016)
    assert np.cov(scenarios.shocks(ECONOMY.factor(USD), 4)) == approx(np.eye(4), abs=0.023)
    dollar, rate = (scenarios.path(variable, 2)[1] for variable in ECONOMY.variables)
    assert (dollar.mean(), np.log(dollar).std(), rate.std()) == approx(
        (1, 0.15 * 1.49**0.5, 0.01 * 1.64**0.5), rel=0.012
    )


def test_two_variables_may_be_one_and_the_same():
    twins = replace(ECONOMY, correlations=((1.0, 0.5, 0.5), (0.5, 1.0, 1.0), (0.5, 1.0, 1.0)))
    scenarios = Scenarios(Assumptions(economy=twins), 0, TILE)
    assert scenarios.factor(twins.factor(RATE)) == approx(scenarios.factor(twins.factor(USD)), abs=1e-6)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "known"])
def test_every_kind_costs_more_when_its_risk_factor_turns_bad(kind):
    position = replace(every_kind()[list(KINDS).index(kind)], drivers=[[USD, -0.6]], currency_key=None)
    assumptions = Assumptions(economy=ECONOMY, rho=0.0)
    dollar = Scenarios(assumptions, 0, 8 * TILE).factor(ECONOMY.factor(USD))
    assert np.corrcoef(dollar, Portfolio([position], assumptions).simulate(0, 8 * TILE).losses)[0, 1] > 0.15


@pytest.mark.parametrize("more", [{}, ALL_ON], ids=["gaussian", "t and beta"])
def test_no_digit_depends_on_chunks_row_order_or_the_kernels_short_cuts(more):
    plain = [
        Position(keys=Keys(50 + n, 50 + n // 2, 0), parts=KINDS[kind]) for n, kind in enumerate(list(KINDS)[:2] * 3)
    ]
    positions, given = [*every_kind(), *plain], {"economy": ECONOMY, "scenarios": 5000, **more}
    portfolio, whole = first_pass(positions, **given)
    backwards = importance.tuned(Portfolio(positions[::-1], Assumptions(**given)))
    chunks = [backwards.simulate(*span, yearly=0) for span in ((0, 1), (1, 2500), (2501, 2499))]
    assert np.array_equal(np.concatenate([chunk.losses for chunk in chunks]), whole.losses)
    first, second = valuation.merge(portfolio, [whole]), valuation.merge(backwards, chunks)
    assert (first.levels, first.rows, first.shares) == (second.levels, second.rows[::-1], second.shares[::-1])


def test_shares_are_those_of_the_whole_run_and_a_memorandum_item_moves_none_that_is_booked():
    positions = [replace(position, implicit=n % 3 == 0) for n, position in enumerate(every_kind())]
    portfolio, chunk = first_pass(positions, economy=ECONOMY, scenarios=5000)
    result = valuation.merge(portfolio, [chunk])
    assert valuation.shares(positions, portfolio.assumptions, True) == (
        result.explicit_var,
        result.explicit_contributions,
    )
    explicit = first_pass([p for p in positions if not p.implicit], economy=ECONOMY, scenarios=5000)[1]
    assert np.array_equal(explicit.losses, chunk.explicit_losses)
    assert Payments.of(chunk).amounts @ positions[0].discount(12) == approx(chunk.losses)


@pytest.mark.parametrize("more", [{"rho": 0.0}, {"rho": 1.0}, {"rho": 1.0, "degrees_of_freedom": 3}])
def test_the_edges_of_probability_and_correlation(more):
    def loan(number, *hazard):
        return Position(
            keys=Keys(number, number), parts=[Acceleration(exposure=[2.0**number] * len(hazard), hazard=hazard)]
        )

    _, chunk = first_pass([loan(0, 1.0), loan(1, 0.0), loan(2, 0.0, 1.0), loan(3, 0.0, 0.0), loan(4, 0.3, 0.0)], **more)
    assert set(chunk.losses) == {5, 21}
    mean, error = mean_of(chunk.losses, chunk.weights)
    assert mean == approx(5 + 0.3 * 16, abs=4 * error)
