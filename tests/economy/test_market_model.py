"""The market model: its matrix, its estimation from series, and its pages."""

from math import exp, log
from statistics import NormalDist, correlation, stdev

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from clregister.economy import matrix
from clregister.economy.models import MarketModel
from tests.support import form_data, messages

PAGE = "/valuations/market-model/"
GROWTH = [0.03, -0.02, 0.05, 0.01, 0.04, -0.01]
DEFAULTS = [2, 5, 1, 3, 2.5, 4]


def variable(name, tied=0, kind="commodity", **more):
    return {"name": name, "kind": kind, "volatility_percent": 10, "cycle_correlation": tied, **more}


def pair(first, second, figure):
    return {"first": first, "second": second, "correlation": figure}


AT_ODDS = {
    "variables": [variable(name) for name in ("Oil", "Gas", "Coal", "Wheat")],
    "correlations": [pair("Oil", "Gas", 0.9), pair("Gas", "Coal", 0.9), pair("Oil", "Coal", -0.5)],
}


def load(analyst, **series):
    lines = [
        f"{name.replace('_', ' ')},{2014 + n}-12-31,{v}"
        for name, values in series.items()
        for n, v in enumerate(values)
        if v is not None
    ]
    return analyst.upload("\n".join(["Series,Date,Value", *lines]), kind="series")


def levels(growth):
    return [round(100 * exp(sum(growth[:n])), 9) for n in range(len(growth) + 1)]


def test_the_nearest_matrix_is_highams():
    found = matrix.nearest(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert (found[0, 1], found[0, 2]) == approx((0.7607, 0.1573), abs=3e-4)


@settings(max_examples=30)
@given(st.integers(2, 12), st.integers(0, 1000))
def test_the_nearest_matrix_is_still_valid_once_it_is_written_as_rows(size, seed):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (size, size)).round(2), 1)
    rows = matrix.rows_of([variable(f"V{n}") for n in range(size - 1)], matrix.nearest(upper + upper.T + np.eye(size)))
    assert np.linalg.eigvalsh(matrix.matrix_of(rows["variables"], rows["correlations"]))[0] > -1e-12


def test_correlations_that_cannot_hold_are_named_and_the_nearest_offered(approver, auditor):
    model = {"effective_date": "2020-01-01", **AT_ODDS}
    message = messages(approver.post("market-models/", model, 400))["correlations"]
    assert "between Oil, Gas, Coal are inconsistent" in message
    assert "Oil with Coal from -0.50 to" in message
    offered = auditor.post("market-models/nearest/", AT_ODDS, 200)
    assert approver.post("market-models/", model | {"use_nearest": True})["correlations"] == offered["correlations"]
    assert "strongest correlation" in auditor.page(PAGE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"variables": [variable("Oil"), variable("oil")]}, "is already in use"),
        ({"variables": [variable("Dollar sign", kind="exchange_rate")]}, "currency's code"),
        ({"variables": [variable("Oil", volatility_percent=None)]}, "except for a sector"),
        ({"variables": [variable("Oil", 1.1)]}, "more than 1"),
        ({"correlations": [pair("Oil", "Tin", 0)]}, "not one of the variables"),
        ({"correlations": [pair("Oil", "Oil", 0)]}, "once"),
    ],
)
def test_a_faulty_model_is_refused(approver, change, words):
    model = {"effective_date": "2020-01-01", "variables": [variable("Oil")]} | change
    assert words in " ".join(messages(approver.post("market-models/", model, 400)).values())


def test_an_analysts_model_waits_for_an_approver(analyst, approver):
    held = analyst.post("market-models/", {"effective_date": "2020-01-01", "variables": [variable("Oil")]}, 202)
    assert not MarketModel.objects.exists()
    approver.post(f"changes/{held['change']}/approve/", expect=200)
    assert MarketModel.objects.get().variables[0]["harm"] == "rise"


def test_estimates_match_hand_working(analyst):
    rates = [4, 6, 5, 3, 4, 7, 6]
    assert load(analyst, GDP=levels(GROWTH), Credit_cycle=[None, *DEFAULTS], SOFR=rates)["created"] == 20
    for year, rate in enumerate([1.0, 1.2, 1.1, 1.0, 1.3, 1.25, 1.4]):
        analyst.post("exchange-rates/", {"date": f"{2014 + year}-12-31", "currency": "EUR", "rate": rate})
    # A year that is not yet whole is left out.
    analyst.post("observations/", {"series": "gdp", "date": "2021-03-31", "value": "500"})
    asked = [
        {"name": "GDP", "kind": "gdp"},
        {"name": "SOFR", "kind": "interest_rate"},
        {"name": "EUR", "kind": "exchange_rate"},
    ]
    found = analyst.post("market-models/estimate/", {"variables": asked}, 200)
    gdp, sofr, euro = found["variables"]
    cycle = [-NormalDist().inv_cdf(rate / 100) for rate in DEFAULTS]
    moves = [log(ratio) for ratio in (1.2, 1.1 / 1.2, 1 / 1.1, 1.3, 1.25 / 1.3, 1.4 / 1.25)]
    assert (float(gdp["volatility_percent"]), float(euro["volatility_percent"])) == approx(
        (100 * stdev(GROWTH), 100 * stdev(moves)), abs=0.005
    )
    assert gdp["cycle_correlation"] == approx(correlation(GROWTH, cycle), abs=0.005)
    assert found["correlations"][1] == pair("GDP", "EUR", approx(correlation(GROWTH, moves), abs=0.005))
    (slope, _), squares = np.polyfit(rates[:-1], rates[1:], 1, full=True)[:2]
    assert float(sofr["reversion_percent"]) == approx(100 * (1 - slope), abs=0.05)
    assert float(sofr["volatility_percent"]) == approx((squares[0] / 4) ** 0.5, abs=0.005)


@pytest.mark.parametrize(
    ("values", "words"), [([1, 2, 3], "more than 5 years"), ([5] * 8, "that varies"), (GROWTH, "Give levels")]
)
def test_a_series_that_gives_no_estimate_is_named(analyst, values, words):
    load(analyst, GDP=values)
    assert (
        words in analyst.post("market-models/estimate/", {"variables": [{"name": "GDP", "kind": "gdp"}]}, 409)["detail"]
    )


def test_an_estimate_is_reviewed_and_recorded_in_the_browser(analyst, approver):
    load(analyst, GDP=levels(GROWTH))
    assert 'value="GDP"' in approver.page(f"{PAGE}estimate/")
    query = "?calculate=1&variables-name=GDP&variables-kind=gdp"
    assert "6 years, from 2015 to 2020" in approver.page(f"{PAGE}estimate/{query}")
    assert (
        approver.pages.post(
            f"{PAGE}estimated/{query}", form_data(approver.page(f"{PAGE}estimated/{query}"))
        ).status_code
        == 302
    )
    assert float(MarketModel.objects.get().variables[0]["volatility_percent"]) == round(100 * stdev(GROWTH), 2)
