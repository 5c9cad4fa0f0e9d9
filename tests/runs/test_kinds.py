"""Each other kind from the API to its figures."""

from math import exp, log

import pytest
from pytest import approx
from scipy.stats import norm

from tests.support import MILLION, loan, of_kind

REVENUE = {
    "floor": [90 * MILLION] * 5,
    "forecast": [round(100 * MILLION * 1.03**year, 2) for year in range(5)],
    "volatility_percent": 20,
}


def indemnity(category, terms=None, **risk):
    terms = {"end_date": "2040-12-31", "worst_case": 100 * MILLION, **(terms or {})}
    return of_kind("indemnity", terms=terms, risk={"categories": [{"name": "Claims", **category}], **risk})


def expected_by_year(analyst, pk, row, part=0):
    years = analyst.get(f"runs/{row['run']}/liabilities/{pk}/")["working"]["parts"][part]["years"]
    return [chance * loss for chance, loss in zip(years["probability"], years["loss"], strict=True)]


def test_a_revenue_guarantee_is_a_put_for_each_year(analyst):
    pk = analyst.add(of_kind("revenue_guarantee", terms=REVENUE))
    row = analyst.figures(discount_percent=5)
    puts = [n * MILLION for n in (3.58911, 5.55416, 6.90995, 7.94948, 8.79061)]
    assert expected_by_year(analyst, pk, row) == approx(puts, abs=5)
    assert (row["expected_loss"], row["framework_2"]) == (approx(27_852_780, abs=5), approx(53_013_790, abs=5))
    assert row["framework_1"] == 450 * MILLION


def test_a_revenue_guarantee_loses_its_years_as_they_pass(analyst):
    analyst.add(of_kind("revenue_guarantee", guaranteed_percent=50, terms=REVENUE | {"annual_cap": 30 * MILLION}))
    assert [analyst.figures(day)["framework_1"] for day in ("2022-12-30", "2022-12-31")] == [120e6, 90e6]
    assert analyst.value("2025-12-31")["rows"] == {}


def test_calls_use_up_a_lifetime_cap(analyst):
    analyst.add(of_kind("revenue_guarantee", terms=REVENUE | {"lifetime_cap": 100 * MILLION}))
    analyst.event("call", "2022-03-01", 30 * MILLION, reference="K1")
    assert [analyst.figures(day)["framework_1"] for day in ("2022-02-28", "2022-03-01")] == [100e6, 70e6]


def test_a_payment_guarantee_adds_termination_net_of_the_asset(analyst):
    terms = {"payments": [100, 200], "termination_payment": [1000, 800], "asset_value": [400, 900]}
    risk = {"pd_percent": [10, 20], "lgd_percent": 50, "termination_pd_percent": [2, 1]}
    analyst.add(of_kind("payment_guarantee", terms=terms, risk=risk))
    row = analyst.figures(scenarios=50_000)
    assert (row["expected_loss"], row["framework_1"]) == ((10 + 40) * 0.5 + 0.02 * 600, 1300)
    # The payments can recur, so their probability is cumulative: 10%, then 1 - 0.9 x 0.8.
    assert row["framework_2"] == approx((0.1 * 100 + 0.28 * 200) * 0.5 + 0.02 * 600)
    totals = row["totals"]
    assert float(totals["simulated_mean"]) == approx(37, abs=4 * float(totals["simulated_mean_standard_error"]))


def test_an_exchange_rate_guarantee_is_a_call_on_the_rate(analyst):
    terms = {"foreign_currency": "EUR", "strike": "1.3", "worst_case_rate": 2, "notional": [0, MILLION]}
    analyst.add(of_kind("exchange_rate_guarantee", terms=terms, risk={"volatility_percent": 15, "drift_percent": 2}))
    analyst.post("exchange-rates/", {"date": "2020-12-31", "currency": "EUR", "rate": "1.2"})

    def black(forward, spread=0.15 * 2**0.5):
        d1 = log(forward / 1.3) / spread + spread / 2
        return MILLION * (forward * norm.cdf(d1) - 1.3 * norm.cdf(d1 - spread))

    row = analyst.figures(scenarios=100_000, stress={"fx_rise_percent": 30})
    assert (row["expected_loss"], row["framework_1"]) == (approx(black(1.2 * 1.02**2), abs=0.01), 700_000)
    assert row["framework_2"] == approx(black(1.3 * 1.2 * 1.02**2), abs=0.01)
    error = float(row["totals"]["simulated_mean_standard_error"])
    assert float(row["totals"]["simulated_mean"]) == approx(row["expected_loss"], abs=4 * error)


def test_three_million_once_in_ten_years_for_twenty_years(analyst):
    pk = analyst.add(indemnity({"frequency": "0.1", "severity": 3 * MILLION}, {"annual_charge": 250_000}))
    row = analyst.figures()
    assert expected_by_year(analyst, pk, row) == approx([300_000] * 20)
    assert (row["expected_loss"], row["net_expected_loss"], row["framework_1"]) == (6e6, 1e6, 100e6)
    assert row["framework_3"] == approx(6e6 + 3e6 * 2**0.5)
    assert row["framework_4"] % 3e6 == 0


@pytest.mark.parametrize(("estimate", "expected"), [("upper", 4000), ("midpoint", 2000)])
def test_fifteen_years_with_no_claim_put_the_frequency_between_0_and_a_fifth(analyst, estimate, expected):
    analyst.add(indemnity({"claim_free_years": 15, "severity": 1000}, estimate=estimate))
    row = analyst.figures()
    assert row["expected_loss"] == expected
    assert "runs from 0.00 to 4,000.00" in " ".join(row["notes"])


@pytest.mark.parametrize(
    ("terms", "risk", "expected"),
    [
        ({"excess": 200, "supplier_share_percent": 25}, {}, 2 * 0.5 * 600),
        ({"claim_cap": 300}, {}, 2 * 0.5 * 300),
        ({"claim_cap": 300, "reinstated": False}, {}, 300 * (1 - exp(-1))),
        ({"annual_cap": 1000}, {}, 2 * 1000 * (1 - exp(-0.5))),
        ({}, {"inflation_percent": 10}, 500 * (1.1 + 1.21)),
        ({}, {"inflation_percent": 10, "lag_years": 1}, 500 * (1.21 + 1.331)),
        ({"end_date": "2022-07-01"}, {}, 500 * (1 + 182 / 365)),
    ],
)
def test_an_indemnitys_terms(analyst, terms, risk, expected):
    """A claim of 1,000 every other year, for two years."""
    analyst.add(indemnity({"frequency": "0.5", "severity": 1000}, {"end_date": "2022-12-31", **terms}, **risk))
    assert analyst.figures()["expected_loss"] == approx(expected, abs=0.006)


def test_claims_are_still_owed_after_cover_ends_until_the_lag_has_run(analyst):
    analyst.add(indemnity({"frequency": "0.5", "severity": 1000}, {"end_date": "2022-12-31"}, lag_years=2))
    assert analyst.figures("2023-12-31")["expected_loss"] == 500
    assert analyst.value("2024-12-31")["rows"] == {}


def test_a_premium_less_its_margin_stands_for_the_loss(analyst):
    terms = {"horizon_years": 3, "lifetime_cap": 10 * MILLION}
    analyst.add(of_kind("indemnity", terms=terms, risk={"premium": 80_000, "premium_margin_percent": 25}))
    assert analyst.figures()["expected_loss"] == 180_000


def test_a_legal_claims_outcomes(analyst):
    outcomes = [{"probability_percent": p, "amount": a * MILLION} for p, a in ((75, 0), (20, 1), (5, 4))]
    analyst.add(of_kind("legal_claim", terms={"expected_date": "2022-06-30"}, risk={"outcomes": outcomes}))
    row = analyst.figures()
    assert (row["expected_loss"], row["framework_1"], row["framework_4"]) == (400_000, 4e6, 4e6)
    assert row["framework_3"] == approx(400_000 + (1 - 0.16) ** 0.5 * MILLION)
    assert analyst.figures(discount_percent=10)["expected_loss"] == approx(400_000 / 1.1 ** (1 + 181 / 365))


@pytest.mark.parametrize(
    ("band", "expected"), [("low", 300), ("medium", 700), ("high", 1000), ("unable_to_assess", None)]
)
def test_a_band_is_valued_at_its_upper_end(analyst, band, expected):
    analyst.add(of_kind("legal_claim", terms={"claimed_amount": 1000}, risk={"likelihood": band}))
    row = analyst.figures()
    assert (row["expected_loss"], row["framework_2"]) == (expected, expected or 1000)


def test_an_impact_takes_the_policys_amount_or_is_not_quantified(analyst):
    analyst.add(of_kind("legal_claim", risk={"likelihood": "low", "impact": "significant"}))
    assert analyst.figures()["framework_1"] is None
    assert analyst.figures(significant_impact_amount=5000)["expected_loss"] == 1500


def test_a_schemes_tail_is_vasiceks(analyst):
    segments = [{"name": "Firms", "balance": MILLION, "run_off_years": 1, "pd_percent": 2}]
    analyst.add(of_kind("scheme", terms={"balance_date": "2020-12-31"}, risk={"segments": segments}))
    row = analyst.figures(scenarios=200_000, confidence=0.999)
    assert (row["expected_loss"], row["outstanding"]) == (20_000, MILLION)
    assert row["framework_4"] == approx(128_237, abs=4 * float(row["totals"]["var_standard_error"]))


def test_a_schemes_segments_run_off_and_annualise_a_lifetime_rate(analyst):
    segments = [
        # Over an average maturity of two years, 19% is 10% a year.
        {"name": "Firms", "balance": 3000, "run_off_years": 3, "lifetime_default_percent": 19, "lgd_percent": 50},
        {"name": "Deposits", "balance": 10_000, "grade": 6},
    ]
    terms = {"balance_date": "2020-12-31", "horizon_years": 1}
    analyst.add(of_kind("scheme", terms=terms, risk={"segments": segments}))
    assert analyst.figures()["expected_loss"] == approx((300 + 180 + 81) / 2 + 390.4)
    assert analyst.figures("2021-12-31")["outstanding"] == 12_000


def test_a_disaster_costs_the_governments_share_of_the_annual_expected_loss(analyst):
    points = [{"years": years, "loss": loss} for years, loss in ((2, 0), (10, 900), (50, 4200))]
    risk = {"return_periods": points, "annual_expected_loss": 360}
    analyst.add(of_kind("disaster", guaranteed_percent=50, terms={"worst_case": 5000, "horizon_years": 1}, risk=risk))
    row = analyst.figures(scenarios=100_000, confidence=0.98)
    assert (row["expected_loss"], row["framework_1"]) == (180, 5000)
    assert row["framework_4"] == approx(2100, abs=4 * float(row["totals"]["var_standard_error"]))


def test_failure_modes_are_the_cost_model_and_fill_the_worksheet(analyst):
    modes = [
        {"mode": "Large bank", "likelihood_percent": 2, "severity_low": 4000, "severity_high": 8000},
        {"mode": "Small bank", "likelihood_percent": 10, "severity_low": 500},
    ]
    pk = analyst.add(of_kind("other", terms={"worst_case": 9000, "horizon_years": 2}, risk={"failure_modes": modes}))
    row = analyst.figures()
    assert row["expected_loss"] == 2 * (120 + 50)
    chance = 1 - 0.98 * 0.9
    assert row["framework_2"] == approx((chance + 1 - (1 - chance) ** 2) * 170 / chance, abs=0.005)
    page = analyst.page(f"/register/{pk}/")
    assert '<td class="heat-4"><p>Large bank</p>' in page
    assert '<td class="heat-2"><p>Small bank</p>' in page


@pytest.mark.parametrize(
    ("kind", "terms", "amount"),
    [
        ("revenue_guarantee", {"floor": [60, 70], "lifetime_cap": 100}, 100),
        ("payment_guarantee", {"payments": [60, 70]}, 130),
        (
            "exchange_rate_guarantee",
            {"foreign_currency": "EUR", "strike": 1, "worst_case_rate": 3, "notional": [5]},
            10,
        ),
        ("indemnity", {"claim_cap": 40}, 40),
        ("legal_claim", {"claimed_amount": 50}, 50),
        ("scheme", {"balance_date": "2020-12-31", "outstanding": 60}, 60),
        ("disaster", {"worst_case": 70}, 70),
        ("other", {"worst_case": 80}, 80),
        *((kind, {}, None) for kind in ("revenue_guarantee", "payment_guarantee", "indemnity", "legal_claim", "other")),
    ],
)
def test_an_incomplete_record_falls_back_or_is_not_quantified(analyst, kind, terms, amount):
    pk = analyst.add(of_kind(kind, terms=terms))
    row = analyst.figures()
    assert [row[f"framework_{n}"] for n in (1, 2, 3, 4)] == [amount] * 4
    assert (row["expected_loss"], row["totals"]["unquantified_count"]) == (None, int(amount is None))
    assert row["fallback_reason"] in analyst.page(f"/valuations/{row['run']}/liabilities/{pk}/")


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (of_kind("revenue_guarantee", terms={"floor": [1, 2], "forecast": [1]}), "terms.forecast"),
        (of_kind("revenue_guarantee", terms={"floor": [1], "forecast": [1]}), "terms.volatility_percent"),
        (of_kind("revenue_guarantee", terms={"floor": [1]}, start_date=None), "start_date"),
        (of_kind("revenue_guarantee", terms={"principal": 1}), "terms.principal"),
        (of_kind("payment_guarantee", risk={"termination_pd_percent": [60, 50]}), "risk.termination_pd_percent"),
        (
            of_kind("exchange_rate_guarantee", terms={"foreign_currency": "USD", "strike": 1, "worst_case_rate": 2}),
            "terms.foreign_currency",
        ),
        (indemnity({"frequency": 1, "severity": 1}, {"worst_case": None}), "terms.worst_case"),
        (indemnity({"frequency": 1, "severity": 1}, {"end_date": None}), "terms.horizon_years"),
        (indemnity({"frequency": 2, "frequency_high": 1, "severity": 1}), "risk.categories"),
        (indemnity({"claim_free_years": 3, "severity": 1}), "risk.categories"),
        (of_kind("legal_claim", risk={"outcomes": [{"probability_percent": "0.75"}]}), "risk.outcomes"),
        (
            of_kind("scheme", terms={"balance_date": "2020-12-31"}, risk={"segments": [{"name": "A", "balance": 1}]}),
            "risk.segments",
        ),
        (
            of_kind(
                "disaster",
                risk={"return_periods": [{"years": 5, "loss": 9}, {"years": 9, "loss": 5}], "annual_expected_loss": 1},
            ),
            "risk.return_periods",
        ),
        (loan(terms={"worst_case": 1}), "terms.worst_case"),
    ],
)
def test_each_kind_has_its_own_rules(analyst, record, field):
    assert list(analyst.refused(record)) == [field]
