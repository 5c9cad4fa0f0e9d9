"""What holds for any dated loan: its figures move smoothly with its dates, and its simulation has its mean."""

from dataclasses import replace
from datetime import date, timedelta
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.common.dates import add_months, years_between
from simulations.engine.basics import NORMAL, Assumptions
from simulations.engine.costs import Acceleration, DatedAcceleration, DebtService, Instalments, Owed
from simulations.engine.draws import Keys
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.engine.statistics import mean_of
from tests.engine.tools import alone

HAZARD = [0.15, 0.13, 0.1, 0.3]
DAY = timedelta(1)
LIMITS = st.sampled_from([{}, {"cap": 450.0}, {"collateral": 150.0}, {"cap": 700.0, "collateral": 250.0, "lgd": 0.6}])


def model(basis, as_of, maturity, months, count, **terms):
    """1,000 in equal instalments, counted back from maturity."""
    days = [day for n in reversed(range(count)) if (day := add_months(maturity, -n * months)) > as_of]
    times, each = [years_between(as_of, day) for day in days], 1000 / count
    if basis == "acceleration":
        exposure = [each * (len(days) - n) for n in range(len(days))]
        return DatedAcceleration(paid_at=times, exposure=exposure, hazard=HAZARD, **terms)
    own = {"curve_years": [int(np.ceil(time)) - 1 for time in times]} if basis in ("own", "high") else {}
    return Instalments(
        paid_at=times,
        exposure=[each] * len(days),
        chances=[0.9, 0.2, 0.95] if basis == "high" else HAZARD,
        graded=not own,
        persistence=0.625,
        defaulted=basis == "default",
        **own | terms,
    )


def position(*parts):
    return Position(keys=Keys(1, 2, 3), parts=parts, spot=[0.03, 0.06])


LIVES = {
    "as_of": st.dates(date(2023, 12, 1), date(2025, 3, 5)),
    "days": st.one_of(st.integers(2, 2000), st.sampled_from([365, 366, 730, 731])),
    "months": st.sampled_from([1, 3, 6, 12]),
    "count": st.integers(1, 12),
}


@given(basis=st.sampled_from(["acceleration", "graded", "default"]), **LIVES)
@settings(max_examples=300)
def test_a_days_move_of_either_date_moves_the_loss_little_unless_a_payment_falls_due(basis, as_of, days, months, count):
    maturity = as_of + days * DAY
    base = model(basis, as_of, maturity, months, count)
    for moved in (
        model(basis, as_of + DAY, maturity, months, count),
        model(basis, as_of, maturity + DAY, months, count),
    ):
        if len(moved.paid_at) == len(base.paid_at):
            # A month's end can move an instalment by three days, each worth at most half of a hundredth a year.
            assert position(moved).expected_loss() == pytest.approx(
                position(base).expected_loss(), abs=1000 * 3 * 0.6 / 365
            )


@given(basis=st.sampled_from(["acceleration", "graded", "own", "high", "default"]), limits=LIMITS, **LIVES)
@settings(max_examples=60)
def test_the_simulated_mean_of_a_dated_loan_is_its_closed_form(basis, limits, as_of, days, months, count):
    held = position(model(basis, as_of, as_of + days * DAY, months, count, **limits), Owed(exposure=[30.0], lgd=0.5))
    for horizon in (None, 1):
        chunk = Portfolio([held], Assumptions(horizon=horizon)).simulate(0, 40_960, yearly=0)
        listed = held.within(horizon).parts[0].present_values(held.spot)
        expected = held.within(horizon).expected_loss()
        assert float(listed.values @ listed.probabilities) + 15 == pytest.approx(expected)
        assert mean_of(chunk.losses, chunk.weights)[0] == pytest.approx(
            expected, abs=4 * (listed.variance / 40_960) ** 0.5 + 1e-6
        )


@given(limits=LIMITS, **LIVES)
@settings(max_examples=25)
def test_instalments_cost_what_distress_from_each_instant_would(limits, as_of, days, months, count):
    """Against a sum over a fine grid of times at which distress begins, and over the whole years that it lasts."""
    part = model("graded", as_of, as_of + days * DAY, months, count, **limits)
    times, grid = np.array(part.paid_at), np.linspace(0, part.paid_at[-1], 20_001)
    alive = [
        np.prod([1 - HAZARD[min(n, 3)] for n in range(floor(t))]) * (1 - HAZARD[min(floor(t), 3)]) ** (t % 1)
        for t in grid[::100]
    ]
    begins, chances = (grid[1:] + grid[:-1]) / 2, -np.diff(np.exp(np.interp(grid, grid[::100], np.log(alive))))
    total = 0.0
    for years in range(1, 8):
        paid = ((times >= begins[:, None]) & (times < begins[:, None] + years)) @ np.array(part.exposure)
        loss = np.maximum(np.minimum(paid, part.cap or np.inf) - part.collateral, 0) * part.lgd
        total += 0.625 ** (years - 1) * (1 if years == 7 else 0.375) * (chances @ loss)
    assert part.expected_payments().sum() == pytest.approx(total, rel=2e-3, abs=0.02)


@pytest.mark.parametrize("limits", [{}, {"cap": 450.0, "collateral": 150.0}])
@pytest.mark.parametrize("basis", ["acceleration", "graded", "own", "high"])
def test_payments_on_the_anniversaries_give_the_figures_of_whole_years(basis, limits):
    dated = model(basis, date(2020, 12, 31), date(2025, 12, 31), 12, 5, **limits)
    if basis == "acceleration":
        yearly = Acceleration(exposure=dated.exposure, hazard=[*HAZARD, 0.3], **limits)
    else:
        chances = [*dated.chances, *dated.chances[-1:] * 2][:5]
        yearly = DebtService(exposure=dated.exposure, chances=chances, graded=dated.graded, persistence=0.625, **limits)
    for name, column in vars(yearly.profile(NORMAL)).items():
        assert getattr(dated.profile(NORMAL), name) == pytest.approx(column), name
    (old, before), (new, after) = (alone(part, 0.05, scenarios=5000) for part in (yearly, dated))
    assert (new.framework_3, after.var, after.simulated_mean) == pytest.approx(
        (old.framework_3, before.var, before.simulated_mean)
    )


def test_a_beneficiarys_loans_on_different_dates_fail_in_the_same_scenarios():
    as_of = date(2024, 12, 31)
    first, second = (position(model("acceleration", as_of, date(2027, month, 1), 6, 6)) for month in (3, 11))
    losses = [
        Portfolio([held.within(2)], Assumptions()).simulate(0, 4096).losses
        for held in (first, replace(second, keys=Keys(9, 2, 3)))
    ]
    assert np.array_equal(losses[0] > 0, losses[1] > 0)
    assert 0 < np.mean(losses[0] > 0) < 1
