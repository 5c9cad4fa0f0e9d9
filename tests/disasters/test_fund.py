"""The fund model: known answers, hand workings, and a ledger that always balances."""

from dataclasses import replace
from math import exp, log1p, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.stats import binomtest, norm

from simulations.engine import fund
from simulations.engine.draws import philox
from simulations.engine.fund import outcomes, search
from simulations.engine.fund.histories import Histories
from simulations.engine.fund.losses import Losses
from simulations.engine.fund.projection import ledger, project
from simulations.engine.fund.strategy import MULTIPLES, Market, Strategy, parametric_cover, reinsurance_premium
from simulations.engine.return_periods import LossCurve
from tests.disasters.tools import COSTA_RICA, INDIA, costa_rica, in_numpy, india

# A loss of 400 in one year of four. A layer from a to 400 then costs 2 x 0.25 x (400 - a).
COIN = Losses([0, 400], [0.75, 0.25])
FLAT = Market(COIN, [(0, 2)])
BARE = Strategy(reserves=0, allocation=0, buffer=0, minimum_attachment=0, exhaustion=400, reinsured=0)


def by_quadrature(points, attachment):
    """The premium up to the last point, on the continuous curve."""
    (quiet, _), (first, least), *_ = points if not points[0][1] else [(1, 0), *points]
    exponent, known = LossCurve(points, 100).exponent, [point for point in points if point[1]]

    def price(x):
        beyond = np.exp(-np.interp(x, [loss for _, loss in known], np.log([years for years, _ in known])))
        within = 1 / quiet - (1 / quiet - 1 / first) * (x / least) ** (1 / exponent)
        return [multiple for start, multiple in MULTIPLES if x >= 100 * start][-1] * (within if x < least else beyond)

    corners = [x for x in (100, 150, 400, 1000, *(loss for _, loss in known)) if attachment < x < points[-1][1]]
    return quad(price, attachment, points[-1][1], points=corners)[0]


@pytest.mark.parametrize(("points", "percent"), [(INDIA, 46.50490), (COSTA_RICA, 268.35336)])
def test_the_cost_of_reinsurance_from_the_expected_loss_to_exhaustion(points, percent):
    """The figures are the integral in closed form. The paper has 47 and 267."""
    premium = reinsurance_premium(Losses.from_return_periods(points, 100), MULTIPLES, 100, points[-1][1])
    assert [premium, by_quadrature(points, 100)] == approx([percent, percent], abs=1e-3)


def test_without_credit_costa_ricas_90th_percentile_is_all_but_a_decade_without_loss():
    """An independent program has 2,687 for this, and 268.3 for the premium above, where exact ones give 2,686.4 and
    268.353. One cause would explain both: premiums that are lower by 1 part in 10,000.
    """

    best, (losses, strategy) = 400, costa_rica()
    for _ in range(10):
        best = (best + 300 - by_quadrature(COSTA_RICA, best - 80)) * 1.03
    priced = [Market(losses).price(replace(strategy, price=price), 10) for price in (1, 0.9999)]
    exact, lower = project(Histories(losses, 10, 1), priced, 100_000)
    assert exact.final.max() == approx(best, abs=0.01)
    assert best - 0.1 < np.quantile(exact.final, 0.9) < best
    assert (round(np.quantile(lower.final, 0.9)), round(0.9999 * by_quadrature(COSTA_RICA, 100), 1)) == (2687, 268.3)


@pytest.mark.parametrize(
    ("case", "credit", "percentiles", "mean", "crunch", "drawn"),
    [
        (india, 0, (20, 96, 209), 111, 0.050, 0),
        (india, 25, (20, 96, 295), 127, 0.010, 0.051),
        (costa_rica, 0, (249, 1612), 1535, 0.016, 0),
        (costa_rica, 1100, (-187, 3127, 3856), 2526, 0.038, 0.190),
    ],
)
def test_ten_years_agree_with_an_independent_program(case, credit, percentiles, mean, crunch, drawn):
    """Within four standard errors, and half of the last digit to which the known answer is given."""
    count, (losses, strategy) = 400_000, case(credit=credit)
    (found,) = project(Histories(losses, 10, 1), [Market(losses).price(strategy, 10)], count)
    for part, known in zip((0.1, 0.5, 0.9), percentiles, strict=False):
        margin = 4 * sqrt(part * (1 - part) / count)
        low, high = np.quantile(found.final, [part - margin, part + margin])
        assert low - 0.5 <= known <= high + 0.5
    assert found.final.mean() == approx(mean, abs=4 * found.final.std() / sqrt(count) + 0.5)
    for name, known in (("crunch", crunch), ("drawdown", drawn)):
        assert found.means[name][-1] == approx(known, abs=4 * sqrt(known * (1 - known) / count) + 0.0005)


def test_without_a_buffer_india_comes_near_the_published_means():
    losses, _ = india()
    priced = [Market(losses).price(india(credit=credit, buffer=0)[1], 10) for credit in (0, 25)]
    for found, known in zip(project(Histories(losses, 10, 1), priced, 100_000), (262, 344), strict=True):
        assert found.final.mean() == approx(known, abs=4 * found.final.std() / sqrt(100_000) + 0.5)


def test_costa_ricas_printed_rules_draw_in_over_5_percent_of_first_years():
    losses, strategy = costa_rica(credit=1100)
    priced = Market(losses).price(strategy, 1)
    assert ledger(priced, [0])[0].attachment == 1420
    assert project(Histories(losses, 1, 1), [priced], 100_000)[0].means["drawdown"][0] > 0.05


def test_two_years_by_hand():
    strategy = Strategy(reserves=100, allocation=130, buffer=80, minimum_attachment=80, exhaustion=400, credit=200)
    first, second = ledger(FLAT.price(strategy, 2), [400, 450])
    # It attaches at 100 + 200 - 80. Cash is 100 + 130 - 90 - 1 - 400 + 180 = -81.
    assert (first.attachment, first.premium, first.fee, first.recovered) == approx((220, 90, 1, 180))
    assert (first.drawn, first.reserves, first.debt) == approx((81, 0, 81))
    # 119 - 80 is under the minimum. Cash is 130 - 160 - 3.564 - 450 + 320 = -163.564, against 119 of credit.
    assert (second.attachment, second.premium, second.interest, second.drawn) == approx((80, 160, 3.564, 119))
    assert (second.cash, second.reserves, second.debt) == approx((-44.564, -44.564 * 1.08, 200))


def test_fees_fall_in_years_1_4_7_and_a_drawing_is_repaid_from_its_sixth_year():
    strategy = replace(BARE, allocation=50, credit=1000)
    lines = ledger(FLAT.price(strategy, 33), [295] + [0] * 32)
    assert lines[0].drawn == 250
    assert [line.fee for line in lines[:8]] == approx([5, 0, 0, 1.875, 0, 0, 1.875, 0])
    assert [line.repayment for line in lines] == approx([0] * 6 + [10] * 25 + [0] * 2)
    assert lines[-1].debt == approx(0, abs=1e-9)


def test_a_line_neither_revolves_nor_outlasts_its_term():
    short = replace(BARE, credit=100, front_fee=0, credit_rate=0, grace_years=0, maturity_years=1, allocation=100)
    assert [line.drawn for line in ledger(FLAT.price(short, 3), [200, 0, 150])] == [100, 0, 0]
    closed = ledger(FLAT.price(replace(short, drawdown_years=3), 4), [100, 100, 110, 400])
    assert [(line.drawn, line.fee) for line in closed[2:]] == [(10, 0), (0, 0)]


def test_an_allocation_responds_to_net_reserves_within_its_bounds():
    rule = {"response": 0.5, "target_reserves": 200, "minimum_allocation": 20, "maximum_allocation": 180}
    strategy = replace(BARE, reserves=100, allocation=100, carry_return=0, **rule)
    lines = ledger(FLAT.price(strategy, 5), [250, 0, 0, 0, 0])
    assert [line.allocation for line in lines] == [150, 180, 110, 55, 27.5]
    assert ledger(FLAT.price(replace(strategy, reserves=900), 1), [0])[0].allocation == 20


def test_parametric_cover_without_basis_risk_is_a_layer():
    strategy = replace(BARE, parametric_trigger=300, parametric_limit=60, basis_risk=0)
    assert parametric_cover(COIN, strategy) == approx((15, 0.25, 0))
    (line,) = ledger(FLAT.price(strategy, 1), [400])
    assert (line.parametric_premium, line.payout) == approx((30, 60))


def test_basis_risk_is_priced_as_it_is_simulated():
    strategy = replace(BARE, parametric_trigger=300, parametric_limit=200, parametric_multiple=1, basis_risk=0.4)
    sigma = sqrt(log1p(0.4**2))
    payout = quad(lambda z: min(max(400 * exp(sigma * z - sigma**2 / 2) - 300, 0), 200) * norm.pdf(z), -6, 6)[0] / 4
    cover = parametric_cover(COIN, strategy)
    assert cover.expected_payout == approx(payout, rel=0.002)
    assert cover.missed == approx(norm.cdf((np.log(0.75) + sigma**2 / 2) / sigma), abs=1 / 256)
    # At a multiple of 1 and no interest, the cover gains nothing on average.
    fair = replace(strategy, carry_return=0, crunch_rate=0)
    with_it, without = project(
        Histories(COIN, 1, 1), [FLAT.price(s, 1) for s in (fair, replace(fair, parametric_limit=0))], 200_000
    )
    gains = with_it.final - without.final
    assert len(np.unique(gains)) > 50
    assert gains.mean() == approx(0, abs=4 * gains.std() / sqrt(200_000))


amounts, rates = st.floats(0, 500), st.floats(0, 0.2)
STRATEGIES = st.builds(
    Strategy,
    **dict.fromkeys(("reserves", "allocation", "buffer", "minimum_attachment", "exhaustion", "credit"), amounts),
    **dict.fromkeys(("parametric_limit", "parametric_trigger", "target_reserves"), amounts),
    **dict.fromkeys(("front_fee", "renewal_fee", "credit_rate", "within_year_return", "carry_return"), rates),
    **dict.fromkeys(("reinsured", "response", "basis_risk"), st.floats(0, 1)),
    crunch_rate=rates,
    renewal_years=st.integers(1, 4),
    drawdown_years=st.none() | st.integers(1, 10),
    grace_years=st.integers(0, 3),
    maturity_years=st.integers(4, 9),
)
INDIAN = Market(india()[0])


@settings(max_examples=150)
@given(STRATEGIES, st.lists(st.floats(0, 1500), min_size=1, max_size=25))
def test_the_ledger_balances_in_every_year(strategy, losses):
    reserves, debt, drawn = strategy.reserves, 0.0, 0.0
    for year, line in enumerate(ledger(INDIAN.price(strategy, len(losses)), losses)):
        income = line.allocation + line.earned + line.recovered + line.payout + line.carried
        costs = line.premium + line.parametric_premium + line.fee + line.interest + line.loss
        assert line.reserves == approx(reserves + income - costs + line.drawn - line.repayment, abs=1e-7)
        assert line.debt == approx(debt + line.drawn - line.repayment, abs=1e-7)
        # Equation 15, as the paper writes it.
        before = reserves + line.allocation - line.premium - line.parametric_premium - line.fee
        cash = before * (1 + strategy.within_year_return) + line.debt - debt * (1 + strategy.credit_rate)
        cash += line.recovered + line.payout - losses[year]
        rate = strategy.crunch_rate if cash < 0 else strategy.carry_return
        assert line.reserves == approx(cash * (1 + rate), abs=1e-7)
        reserves, debt, drawn = line.reserves, line.debt, drawn + line.drawn
        assert 0 <= line.recovered <= line.loss
        assert drawn <= strategy.credit + 1e-9
        assert not line.drawn or line.cash <= 0
        assert line.cash >= 0 or drawn == approx(strategy.credit) or year >= strategy.drawdown_years


@settings(max_examples=40)
@given(STRATEGIES, st.integers(0, 2**53))
def test_the_simulation_is_the_ledger_of_each_history(strategy, seed):
    histories, priced = Histories(INDIAN.losses, 14, seed), INDIAN.price(strategy, 14)
    (found,) = project(histories, [priced], 9, paths=9)
    losses = histories.losses(0, 9)
    indexes = losses * priced.errors[histories.errors(0, 9)]
    ledgers = [ledger(priced, losses[:, n], indexes[:, n]) for n in range(9)]
    assert found.paths[0, 1:].T.tolist() == [[line.reserves - line.debt for line in lines] for lines in ledgers]
    assert found.means["crunch"][-1] * 9 == approx(sum(min(line.cash for line in lines) < -1e-8 for lines in ledgers))


def test_forty_years_agree_with_the_rules_in_numpy():
    losses, strategy = costa_rica(credit=1100)
    histories, attachments = Histories(losses, 40, 3), np.linspace(80, 3391, 50_001)
    premiums = reinsurance_premium(losses, MULTIPLES, attachments, 3391)
    final, crunched, drew = in_numpy(histories.losses(0, 5000), strategy, attachments, premiums)
    (found,) = project(histories, [Market(losses).price(strategy, 40)], 5000)
    assert found.final == approx(final, rel=1e-3, abs=0.5)
    assert (found.means["crunch"][-1], found.means["drawdown"][-1]) == (crunched.mean(), drew.mean())


def test_a_history_depends_only_on_the_seed_its_stream_and_its_number():
    """If this has to change, stored studies no longer repeat, and the model needs a new version."""
    assert fund.VERSION == "1"
    # The known answer of Random123 for a counter and key of zero.
    words = [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    assert list(philox(0, 0, 0, 0, 0, 0)) == words
    even = Losses(range(256), [1 / 256] * 256)
    assert Histories(even, 4, 0).losses(0, 1)[:, 0].tolist() == [word >> 24 for word in words]
    long = Histories(even, 10, 7).losses(0, 3000)
    assert (Histories(even, 6, 7).losses(2500, 500) == long[:6, 2500:]).all()
    for other in (
        Histories(even, 10, 7, 1).losses(0, 3000),
        Histories(even, 10, 7).errors(0, 3000),
        np.roll(long, 4, 0),
    ):
        assert abs(np.corrcoef(long.ravel(), other.ravel())[0, 1]) < 4 / sqrt(30_000)


def test_the_cost_is_what_is_paid_in_less_what_is_left():
    priced = Market(Losses([30], [1])).price(replace(BARE, reserves=100, allocation=50), 2)
    (found,) = project(Histories(Losses([30], [1]), 2, 1), [priced], 10)
    left = (120 * 1.03 + 20) * 1.03
    assert outcomes.present_cost(priced, found, 0.1) == approx(100 + 50 + 50 / 1.1 - left / 1.21)


def test_the_layers_of_a_loss_add_up_to_it():
    strategy = Strategy(reserves=100, allocation=130, buffer=80, minimum_attachment=80, exhaustion=400, credit=200)
    parts = {"loss": 600, "reserves": 139, "credit": 200, "reinsurance": 180, "parametric": 0, "unfunded": 81}
    assert outcomes.layers(FLAT.price(strategy, 1), 600) == approx(parts)


def test_the_frontier_and_the_choice():
    rows = [(10, 0.2), (12, 0.049), (11, 0.3), (15, 0.01), (15, 0.02), (20, 0.0)]
    tried = [{"cost": cost, "crunch_probability": chance} for cost, chance in rows]
    assert search.frontier(tried) == [0, 1, 3, 5]
    assert search.contenders(tried, 0.05, 1000) == [3, 5]
    assert search.contenders(tried, 0.05, 10**6) == [1, 3, 5]
    assert (search.choice(tried, 0.05), search.choice(tried[:3], 0.01)) == ((1, True), (1, False))
    assert search.upper_bound(0.049, 1000) == approx(binomtest(49, 1000).proportion_ci(0.9, "wilson").high)
