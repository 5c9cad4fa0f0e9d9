"""Each cost model against a closed form, and its simulation against its own expected loss."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from simulations.engine.basics import NORMAL, Stress
from simulations.engine.costs import Claims, Known, Option, Outcomes, Pool
from simulations.engine.return_periods import Inconsistent, LossCurve
from tests.engine.tools import alone

REVENUE = {
    "put": True,
    "forward": [100 * 1.03**year for year in range(5)],
    "strike": [90.0] * 5,
    "units": [1.0] * 5,
    "times": [1.0, 2.0, 3.0, 4.0, 5.0],
    "volatility": 0.2,
    "exposure": [90.0] * 5,
}
CYCLONES = [(2, 0), (10, 900), (50, 4200), (250, 9500)]


def claims(rate, mean, variation=0.0, years=3, maximum=1e4, **terms):
    source = {"poisson": True, "rate": rate, "severity": {"law": "lognormal", "mean": mean, "variation": variation}}
    return Claims(sources=[source], cover=[1.0] * years, growth=[1.0] * years, maximum=maximum, **terms)


def pool(**terms):
    return Pool(segments=[{"balance": [100.0, 50.0], "hazard": [0.02, 0.04], "lgd": 0.5}], correlation=0.1, **terms)


DISASTER = {"poisson": False, "rate": 1.0, "severity": {"law": "return_periods", "points": CYCLONES, "mean": 360}}
MODELS = {
    "revenue": Option(**REVENUE),
    "revenue with a yearly cap": Option(**REVENUE, annual_cap=10.0),
    "revenue with both caps": Option(**REVENUE, annual_cap=15.0, lifetime_cap=25.0),
    "exchange rate": Option(**REVENUE | {"put": False, "strike": [120.0] * 5}),
    "claims": claims(2.5, 10, 1.5),
    "claims in a layer": claims(2.5, 10, 1.5, excess=4.0, share=0.7, claim_cap=20.0),
    "claims with a yearly cap": claims(2.5, 10, 1.5, annual_cap=30.0, maximum=90.0),
    "claims with both caps": claims(2.5, 10, 1.5, annual_cap=30.0, lifetime_cap=50.0, maximum=50.0),
    "many small claims": claims(200, 1, 0.5, years=2, annual_cap=205.0, maximum=410.0),
    "disaster": Claims(sources=[DISASTER], cover=[1.0, 0.5], growth=[1.0] * 2, maximum=2e4, share=0.5),
    "legal claim": Outcomes(amounts=[0, 1, 4], probabilities=[0.75, 0.2, 0.05], year=2, maximum=4),
    "scheme": pool(),
    "scheme with a cap": pool(cap=2.5),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_simulation_agrees_with_the_expected_loss_and_its_spread(name):
    row, result = alone(MODELS[name], spot=0.05, scenarios=40_000)
    assert result.simulated_mean == approx(row.expected_loss, abs=4 * result.mean_standard_error)
    assert row.working["framework_3"]["deviation"] == approx(result.mean_standard_error * 200, rel=0.05)


def test_a_yearly_cap_on_revenue_matches_numerical_integration():
    revenue = stats.lognorm(0.2, scale=100 * exp(-0.02))
    first, second = (
        integrate.quad(lambda x, n=n: min(90 - x, 10) ** n * revenue.pdf(x), 0, 90, points=[80])[0] for n in (1, 2)
    )
    profile = Option(**REVENUE, annual_cap=10.0).profile(NORMAL)
    assert (profile.mean[0], profile.variance[0]) == (approx(first), approx(second - first**2))
    assert (profile.chance[0], profile.small[0]) == (approx(revenue.cdf(90)), approx(revenue.sf(85)))


def test_revenue_with_no_volatility_pays_the_known_shortfall():
    model = Option(**REVENUE | {"volatility": 0.0, "forward": [80.0, 90.0, 100.0, 0.0, 100.0]})
    assert model.profile(NORMAL).mean == approx([10, 0, 0, 90, 0])
    assert model.profile(NORMAL).chance == approx([1, 0, 0, 1, 0])
    assert model.profile(Stress(revenue_cut=0.2)).mean == approx([26, 18, 10, 90, 10])


def test_caps_on_claims_of_one_size_match_the_poisson_distribution():
    def limited(rate, most):
        return 3 * sum(min(count, most) * stats.poisson.pmf(count, rate) for count in range(60))

    assert claims(0.8, 3, annual_cap=6.0).profile(NORMAL).mean == approx([limited(0.8, 2)] * 3)
    lifetime = claims(0.8, 3, lifetime_cap=9.0).profile(NORMAL)
    assert np.cumsum(lifetime.mean) == approx([limited(0.8 * year, 3) for year in (1, 2, 3)])
    assert lifetime.chance[1] == approx((1 - exp(-0.8)) * stats.poisson.cdf(2, 0.8))


def test_a_layer_of_lognormal_claims_matches_numerical_integration():
    sigma = log(1 + 1.5**2) ** 0.5
    layer = integrate.quad(stats.lognorm(sigma, scale=10 * exp(-(sigma**2) / 2)).sf, 4, 24)[0]
    assert claims(2, 10, 1.5, excess=4.0, claim_cap=20.0).profile(NORMAL).mean[0] == approx(2 * layer, rel=1e-5)


def test_a_schemes_tail_is_vasiceks():
    model = Pool(segments=[{"balance": [1.0], "hazard": [0.02], "lgd": 1.0}], correlation=0.1)
    row, result = alone(model, scenarios=400_000, confidence=0.999)
    assert row.expected_loss == approx(0.02)
    assert result.var == approx(0.128237, abs=4 * result.var_standard_error)


def test_a_schemes_mean_does_not_depend_on_its_correlation():
    assert pool().profile(NORMAL).mean == approx([100 * 0.02 * 0.5, 50 * 0.98 * 0.04 * 0.5])


def test_stress_cannot_take_a_legal_claim_past_certainty():
    model = Outcomes(amounts=[0, 1, 4], probabilities=[0.2, 0.6, 0.2], year=1, maximum=4)
    assert model.profile(Stress(2)).mean == approx([0.75 * 1 + 0.25 * 4])


def test_a_known_yearly_loss_stays_within_its_limit():
    assert Known(amounts=[4.0] * 3, maximum=10.0).profile(NORMAL).mean == approx([4, 4, 2])


def test_a_loss_curve_passes_through_its_points_and_has_the_stated_mean():
    losses, chances = LossCurve(CYCLONES, 360).points()
    assert (chances.sum(), np.dot(losses, chances)) == (approx(1), approx(360))
    # Beyond the last point it goes on in a straight line against the logarithm of the return period.
    for years, loss in [*CYCLONES, (1250, 14_800)]:
        assert chances[losses > loss].sum() == approx(1 / years, rel=0.005)


@pytest.mark.parametrize(
    ("points", "mean", "message"),
    [
        ([(10, 900), (50, 800)], 100, "1-in-50 loss is less than the 1-in-10"),
        ([(10, 900), (10, 950)], 100, "10 years is given twice"),
        ([(2, 0), (10, 900)], 100, "at least two"),
        (CYCLONES, 50, "need an annual expected loss between"),
        (CYCLONES, 5000, "need an annual expected loss between"),
    ],
)
def test_points_that_make_no_distribution_are_named(points, mean, message):
    with pytest.raises(Inconsistent, match=message):
        LossCurve(points, mean)
