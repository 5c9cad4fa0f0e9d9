"""Multiples, the exposure limit, the two-period optimum, and the published examples."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

from simulations.engine.fund.losses import Losses
from simulations.engine.fund.multiples import ExposureLimit, level_repayments, repayments_after_grace
from simulations.engine.fund.optimum import TwoPeriods
from tests.disasters.tools import REQUEST
from tests.support import form_data, messages


@pytest.mark.parametrize(("discount", "multiple"), [("4.4", 1.01), ("8", 0.690771)])
def test_the_multiple_of_a_cat_ddo(committee, discount, multiple):
    asked = {"discount_percent": discount, "premium": "30", "layer_expected_loss": "12"}
    found = committee.post("disaster-calculators/multiples/", asked, 200)
    assert found["contingent_credit"] == approx(multiple, abs=5e-7)
    assert (found["direct_credit"], found["reinsurance"]) == (approx(multiple - 0.01, abs=5e-7), 2.5)
    at_8 = {line["loss_on_line"]: line["multiples"][8] for line in found["by_loss_on_line"]}
    assert at_8 == approx({0.001: 1.680771, 0.01: 0.780771, 0.1: 0.690771, 1: 0.681771}, abs=5e-7)


def test_repayments_follow_the_papers_equations_and_their_limits():
    i, rho, n = 0.08, 0.044, 30
    assert level_repayments(i, rho, n) == approx(
        rho * (1 + rho) ** n / (i * (1 + i) ** n) * ((1 + i) ** n - 1) / ((1 + rho) ** n - 1)
    )
    assert (level_repayments(i, rho, 1), level_repayments(i, rho, 2000)) == approx((1.044 / 1.08, rho / i))
    assert (level_repayments(0, 0, n), repayments_after_grace(0, 0, n, 5)) == approx((1, 1))
    assert level_repayments(0.25, 0, 2) == approx((0.8 + 0.64) / 2)
    # Undiscounted, interest is paid on the whole for 5 years and on 13 years' worth after that.
    assert repayments_after_grace(0, rho, n, 5) == approx(1 + 18 * rho)


rates = st.floats(0, 0.3)


@given(st.floats(0.01, 0.5), st.floats(0.5, 1), rates, rates, rates, st.floats(0.5, 4))
def test_equations_9_and_10_agree_with_the_costs_of_table_1(chance, weight, low, more, discount, multiple):
    case = ExposureLimit(100, chance, 500, weight, low, low + more, discount, multiple)
    reinsure, above, within = (costs.expected for costs in case.strategies())
    if abs(within - above) > 1e-9:
        assert case.prefers_within() == (within < above)
    assert reinsure - min(above, within) == approx(100 * chance * (multiple - case.break_even_multiple()), abs=1e-9)


def test_table_1_by_hand(analyst):
    rates = {"low_interest_percent": 0, "high_interest_percent": 50, "discount_percent": 25}
    asked = {"loss": 100, "probability_percent": 10, "limit": 500, "weight_percent": 15, "reinsurance_multiple": 2}
    found = analyst.post("disaster-calculators/exposure-limit/", asked | rates, 200)
    assert [(row["without_loss"], row["with_loss"], row["expected"]) for row in found["strategies"]] == [
        ("-80.00", "-80.00", "-80.00"),
        ("-100.00", "20.00", "-88.00"),
        ("-97.00", "-17.00", "-89.00"),
    ]
    assert (found["cheapest"], found["break_even_multiple"]) == ("Keep a credit line within the limit", approx(1.1))


SHOCKS = np.linspace(0, 0.8, 13)
CHANCES = np.exp(-4 * SHOCKS) / np.exp(-4 * SHOCKS).sum()
MODEL = TwoPeriods(Losses(SHOCKS, CHANCES), 1.2, 1, 2, 0.97, 0.03, 0.15, 0.02, 1.3)


def utility(model, credit, indemnity, drawn, savings):
    first = model.first_income - model.fee * credit - model.multiple * CHANCES @ indemnity
    first = first + indemnity + drawn - savings - SHOCKS
    second = model.second_income - (1 + model.credit_rate) * drawn + (1 + model.savings_rate) * savings
    power = 1 - model.risk_aversion
    first, second = (np.log(c) if not power else c**power / power for c in np.maximum([first, second], 1e-6))
    return CHANCES @ (first + model.patience * second)


@pytest.mark.parametrize(
    "changes", [{}, {"risk_aversion": 1}, {"risk_aversion": 5}, {"multiple": 4}, {"fee": 0.4}, {"first_income": 0.7}]
)
def test_a_general_optimiser_finds_nothing_better(changes):
    model, n = replace(MODEL, **changes), len(SHOCKS)
    best = model.solve()
    plan = model.plan(best.credit, best.deductible, SHOCKS)
    ours = utility(model, best.credit, plan.indemnity, plan.drawn, plan.savings)
    general = minimize(
        lambda v: -utility(model, v[0], *v[1:].reshape(3, n)),
        np.concatenate(([0.1], SHOCKS, np.zeros(2 * n))),
        method="SLSQP",
        bounds=[(0, 0.85)] * (3 * n + 1),
        constraints={"type": "ineq", "fun": lambda v: v[0] - v[1 + n : 1 + 2 * n]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert -1e-9 <= ours + general.fun < 1e-5
    assert general.x[0] == approx(best.credit, abs=0.003)


def test_the_optimum_has_the_five_layers_of_proposition_1():
    best = MODEL.solve()
    edges = [0, *best.boundaries, 0.8]
    assert np.diff(edges).min() > 0
    slopes = []
    for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        plan = MODEL.plan(best.credit, best.deductible, [low, (low + high) / 2, high])
        lines = np.diff(plan[:3]) / ((high - low) / 2)
        assert lines[:, 0] == approx(lines[:, 1], abs=1e-9)
        slopes.append(lines[:, 0])
    (saving, *others), still, (_, drawing, _), used_up, insured = slopes
    assert -1 < saving < 0 < drawing < 1
    assert [*others, *still, *used_up, *insured] == approx([0] * 10 + [1], abs=1e-9)
    assert MODEL.plan(best.credit, best.deductible, best.boundaries[2]).drawn == approx(best.credit)


OPTIMUM = REQUEST["loss"] | {"first_income": "1000", "second_income": "900"}


def test_at_a_multiple_of_1_everything_is_insured(analyst):
    found = analyst.post("disaster-calculators/optimum/", OPTIMUM | {"insurance_multiple": 1}, 200)
    assert (found["deductible"], found["premium"]) == ("0.00", "100.00")
    assert all(point["indemnity"] == point["loss"] for point in found["plan"])
    assert sum(layer["probability"] for layer in found["layers"]) == approx(1)


@pytest.mark.parametrize(
    ("route", "asked", "field", "words"),
    [
        ("multiples", {"grace_years": 30}, "grace_years", "shorter"),
        ("multiples", {"premium": 5}, "layer_expected_loss", "both"),
        ("optimum", OPTIMUM | {"first_income": 50}, "first_income", "must exceed"),
        ("optimum", OPTIMUM | {"interest_percent": 3}, "interest_percent", "above the return"),
        ("optimum", OPTIMUM | {"expected": 5}, "return_periods", "1-in-2"),
    ],
)
def test_a_calculator_names_what_is_at_fault(analyst, route, asked, field, words):
    assert words in messages(analyst.post(f"disaster-calculators/{route}/", asked, 400))[field]


@pytest.mark.parametrize("address", ["multiples", "exposure-limit", "optimum"])
def test_a_calculators_page_answers_at_once_and_again_when_sent(auditor, address):
    page = auditor.page(f"/disasters/{address}/")
    again = auditor.pages.get(f"/disasters/{address}/", form_data(page))
    assert again.status_code == 200
    assert again.content.decode().count('class="figure"') == page.count('class="figure"') > 0


def test_the_examples_show_the_published_figures_beside_ours_and_start_studies(analyst):
    india, _fiji, costa_rica = cases = analyst.rows("disaster-examples/")
    published, ours = costa_rica["net_reserves_percent"][3:5]
    assert (published["mean"], published["drawdown_probability"]) == (2660, 0)
    assert (ours["mean"], ours["drawdown_probability"]) == (approx(2526, abs=25), approx(0.19, abs=0.006))
    assert (india["published_premium_percent"], india["premium_percent"]) == (47, approx(46.5, abs=0.05))
    assert "1,420%" in analyst.page("/disasters/examples/")
    over = ["Cat DDO" in "".join(analyst.post("disaster-studies/", c["request"], 202)["warnings"]) for c in cases]
    assert over == [False, True, True]
