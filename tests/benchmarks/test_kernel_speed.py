"""The kernel against its peers, in warm CPU time. Each starts from its own arrays, and our time includes the pilot."""

import time
from dataclasses import replace

import numpy as np
import pytest

from simulations.engine import importance, valuation
from simulations.engine.basics import Assumptions
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import Sample, mean_of
from tests.benchmarks.peers import LGD, RHO, SCENARIOS, SHARED, Loans, creditriskengine

pytestmark = pytest.mark.benchmark
SEEDS = 20


def timed(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def best(work, repeats=5):
    work()
    return min((timed(work) for _ in range(repeats)), key=lambda run: run[0])


def laid_out(loans, shared=SHARED):
    portfolio = Portfolio(loans.positions(), Assumptions(rho=RHO, sector_correlation=shared))
    portfolio.simulate(0, 1)
    return portfolio


def ours(portfolio, seed=1):
    seeded = portfolio.resampled(replace(portfolio.assumptions, seed=seed))
    return importance.tuned(seeded).simulate(0, SCENARIOS, yearly=0)


def report(what, ratio, target, detail):
    print(f"\n{what}: {ratio:,.1f} times (target {target}: {'met' if ratio >= target else 'MISSED'}); {detail}", end="")


def assert_same_mean(chunk, losses):
    mean, error = mean_of(chunk.losses, chunk.weights)
    assert mean == pytest.approx(losses.mean(), abs=4 * np.hypot(error, losses.std() / SCENARIOS**0.5))


def test_one_year_against_creditriskengine(tmp_path):
    peer = creditriskengine(tmp_path)
    if peer is None:
        pytest.skip("creditriskengine 0.31 could not be installed, so the one-year comparison is left out.")
    loans = Loans(years=1, sectors=1)
    portfolio, inputs = (
        laid_out(loans, 1.0),
        (loans.hazard[loans.grade, 0], np.full(1000, LGD), loans.values[:, 0] / LGD),
    )
    theirs, losses = best(lambda: peer(*inputs, RHO, SCENARIOS, seed=1), 3)
    own, chunk = best(lambda: ours(portfolio))
    assert_same_mean(chunk, losses)
    report("One year, against creditriskengine", theirs / own, 10, f"{own:.3f} s against {theirs:.3f} s")


def test_thirty_years_against_numpy():
    loans = Loans(years=30, sectors=5)
    portfolio = laid_out(loans)
    assert_same_mean(ours(portfolio), loans.in_numpy(1))
    own_times, own_levels, times, quantiles = [], [], [], []
    for seed in range(SEEDS):
        seconds, chunk = timed(lambda seed=seed: ours(portfolio, seed))
        own_times.append(seconds)
        own_levels.append(Sample(chunk.losses, chunk.weights).level(0.9995))
        seconds, losses = timed(lambda seed=seed: loans.in_numpy(seed))
        times.append(seconds)
        quantiles.append(Sample(losses).quantile(0.9995))
    own, theirs = np.median(own_times), np.median(times)
    report("30 years, against NumPy", theirs / own, 9, f"{own:.3f} s against {theirs:.3f} s")
    spread, plain = np.std([level.var for level in own_levels], ddof=1), np.std(quantiles, ddof=1)
    reported, var = np.mean([level.var_standard_error for level in own_levels]), np.mean(quantiles)
    assert own_levels[0].var == pytest.approx(var, abs=4 * np.hypot(reported, plain / SEEDS**0.5))
    detail = (
        f"over {SEEDS} seeds it spreads {spread / var:.3%} (reported {reported / var:.3%}) against {plain / var:.3%}"
    )
    report("The same standard error of VaR 99.95%", theirs / own * (plain / spread) ** 2, 200, detail)


def test_everything_that_a_run_works_out():
    positions = Loans(years=30, sectors=5).positions()

    def everything():
        portfolio, chunk = valuation.first_pass(Portfolio(positions, Assumptions()))
        return valuation.merge(portfolio, [chunk])

    seconds, result = best(everything, 2)
    assert sum(result.contributions) == pytest.approx(result.expected_shortfall)
    print(f"\n30 years with payments by year, contributions and the frameworks: {seconds:.3f} s", end="")
