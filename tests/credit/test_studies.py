"""Cash-flow studies, macro scenarios in framework 2, and alpha."""

from datetime import date
from math import log, sqrt
from statistics import NormalDist

import pytest

from clregister.common import jobs
from simulations.engine.company.cash_flow import Plan
from simulations.studies.alpha.cases import recorded_losses
from tests.credit.tools import COMPANY, company, grade
from tests.support import form_data, loan, messages, of_kind
from tests.workers import wait_for

# With the accounts' cash of 100, the plan ends its years with 150 and 200.
PLAN = {
    "revenue": [1000] * 2,
    "operating_costs": [600] * 2,
    "operating_cash_flow": [400] * 2,
    "debt_service": [350] * 2,
}
PLAIN = {"beneficiary": COMPANY, "paths": 100, "sensitivities": []}


def plan(analyst, **lines):
    data = {"beneficiary": COMPANY, "basis": "plan", "currency": "USD", "first_year_end": "2021-12-31"}
    analyst.post("financial-statements/years/", data | (lines or PLAN))


def study(analyst, **request):
    pk = analyst.post("company-studies/", PLAIN | request, 202)["id"]
    jobs.attempt("companies.CompanyStudy", pk)
    found = analyst.get(f"company-studies/{pk}/")
    assert found["status"] == "succeeded", found["error"]
    return {result["name"]: result for result in found["results"]} | {"id": pk}


def line(result, name):
    return [float(year[name]) for year in result["years"]]


def test_south_africas_table_4():
    table = Plan(
        opening_cash=100,
        **dict.fromkeys(("revenue", "operating_costs", "floating_debt"), [0] * 5),
        operations=[90, 120, 170, 200, 210],
        interest_received=[3, 3, 2, 2, 1.5],
        other_financing=[0, 2, 1, -3, 10],
        investment=[-80, -100, -90, -110, -60],
        net_borrowing=[50, 50, 55, 50, 60],
        debt_service=[130, 105, 130, 100, 210],
    )
    lines = table.statement(table.as_planned())
    assert lines["closing_cash"].tolist() == [33, 3, 11, 50, 61.5]
    assert lines["cash_available"].tolist() == [163, 108, 141, 150, 271.5]


def test_a_scenario_moves_the_plan_and_its_shortfall_is_the_cost(analyst, approver):
    company(analyst)
    plan(analyst)
    approver.post("macro-scenarios/", {"name": "Budget", "drivers": {"gdp_percent": [25]}})
    shocks = {"fx_rise_percent": 20, "interest_rise_percent": 4}
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": shocks, "drivers": {"gdp_percent": [0, 25]}})
    assert "plan_assumes.gdp_percent" in messages(analyst.post("company-studies/", PLAIN, 400))
    moves = [{"driver": "gdp", "revenue": 1, "operating_costs": 0.5}, {"driver": "exchange_rate", "debt_service": 0.5}]
    found = study(analyst, baseline="budget", sensitivities=moves)
    assert line(found["Budget"], "closing_cash") == line(found["Corporate plan"], "closing_cash") == [150, 200]
    # GDP stays at 0.8 of the plan's: revenue is 200 less and costs 60 less. A quarter of the debt of 1,000
    # pays 4 points more, and half of debt service is 20% dearer: (350 + 10) x 1.1.
    slump = found["Slump"]
    assert (line(slump, "operations"), line(slump, "debt_service")) == ([260, 260], [396, 396])
    assert (line(slump, "shortfall"), line(slump, "closing_cash")) == ([36, 136], [0, 0])
    assert line(slump, "cover") == pytest.approx([360 / 396, 260 / 396])
    assert (slump["cost"], float(slump["present_cost"])) == ("172.00", round(36 / 1.05 + 136 / 1.05**2, 2))
    assert (line(slump, "first_distress_probability"), line(slump, "distress_probability")) == ([1, 0], [1, 1])
    assert "“Slump” would cost the government USD 172.00" in analyst.page(f"/risk/studies/{found['id']}/")


def test_the_least_shock_that_uses_up_the_cash(analyst):
    company(analyst)
    plan(analyst)
    result = study(analyst, sensitivities=[{"driver": "oil", "operating_costs": 0.25}])["Corporate plan"]
    shocks = {point["driver"]: point["shock"] for point in result["breaking_points"] if point["shock"]}
    # 200 is left after two years, so 100 a year can be lost.
    assert shocks == pytest.approx(
        {"oil": 100 / 150, "policy_rate": 100 / 250, "collection": -0.1, "revenue": -0.1, "operating_costs": 1 / 6}
    )


def test_the_simulation_agrees_with_a_put_on_revenue(analyst):
    company(analyst)
    plan(analyst, revenue=[1000], operating_costs=[600], operating_cash_flow=[400], debt_service=[400])
    noise = [{"driver": "revenue", "volatility_percent": 20, "downturn": -0.5}]
    (year,) = study(analyst, sensitivities=noise, paths=105_000)["Corporate plan"]["years"]
    # It is short when revenue is below 900. The put is worth 35.8911, and its deviation is under 70.
    assert year["cumulative_probability"] == pytest.approx(
        NormalDist().cdf((log(0.9) + 0.02) / 0.2), abs=4 * year["standard_error"]
    )
    assert float(year["mean_shortfall"]) == pytest.approx(35.8911, abs=4 * 70 / sqrt(105_000))


def test_a_study_needs_a_whole_plan(analyst):
    company(analyst)
    assert "no corporate plan" in str(analyst.post("company-studies/", PLAIN, 400))
    plan(analyst, revenue=[1, 1], operating_costs=[1, 1], debt_service=[1, 1])
    assert "no cash from operations for the year to 2021-12-31" in str(analyst.post("company-studies/", PLAIN, 400))
    assert analyst.rows("company-studies/") == []


def test_a_study_runs_on_a_worker_repeats_exactly_and_can_be_cancelled(start_worker, analyst):
    company(analyst)
    plan(analyst)
    address = f"/risk/studies/new/?beneficiary={COMPANY}"
    cancelled, *pks = [
        int(analyst.pages.post(address, form_data(analyst.page(address)))["Location"].split("/")[-2]) for _ in range(3)
    ]
    analyst.post(f"company-studies/{cancelled}/cancel/", expect=200)
    start_worker()
    first, second = (wait_for(lambda pk=pk: analyst.get(f"company-studies/{pk}/")["results"]) for pk in pks)
    assert first == second
    assert 0 < first[0]["years"][1]["cumulative_probability"] < 1
    assert analyst.get(f"company-studies/{cancelled}/")["results"] is None
    analyst.post(f"company-studies/{pks[0]}/cancel/", expect=409)


def one_year_loan(analyst, **terms):
    analyst.add(loan(terms={"maturity_date": "2021-12-31", **terms}, risk={"lgd_percent": "50"}))
    grade(analyst, 5)


def test_a_named_scenario_is_framework_2s_stress(analyst, approver):
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [5]})
    one_year_loan(analyst, rate_index="SOFR")
    shocks = {"grades_down": 2, "pd_multiplier": 2, "lgd_add_percent": 10, "interest_rise_percent": 5}
    scenario = approver.post("macro-scenarios/", {"name": "Slump", "shocks": shocks})
    row = analyst.figures(stress={"scenario": "slump"})
    assert row["expected_loss"] == round(1050 * 0.0111 * 0.5, 2)
    assert row["framework_2"] == round(1100 * 0.15894 * 2 * 0.6, 2)
    approver.patch(f"macro-scenarios/{scenario['id']}/", {"shocks": {"grades_down": 8}})
    assert analyst.post(f"runs/{row['run']}/verify/", expect=200)["identical"]
    assert analyst.figures(stress={"scenario": "Slump"})["framework_2"] == 1100 * 0.6
    assert "no macro scenario" in str(
        analyst.post("runs/", {"as_of": "2020-12-31", "assumptions": {"stress": {"scenario": "x"}}}, 400)
    )
    approver.post("policies/", {"effective_date": "2020-01-01", "assumptions": {"stress": {"scenario": "Slump"}}})
    approver.delete(f"macro-scenarios/{scenario['id']}/", 409)


def test_a_scenarios_own_probabilities_take_no_multiplier(analyst, approver):
    one_year_loan(analyst)
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": {"pd_multiplier": 2}})
    curve = {"beneficiary": COMPANY, "effective_date": "2020-01-01", "scenario": "Slump", "marginal_percent": [30]}
    approver.post("adopted-curves/", curve | {"origin": "A study", "reason": "Its own"})
    row = analyst.figures(stress={"scenario": "Slump"})
    assert (row["expected_loss"], row["framework_2"]) == (5.55, 150)
    assert analyst.figures(stress={"pd_multiplier": 2})["framework_2"] == 11.1


def test_what_each_grade_would_cost(analyst):
    one_year_loan(analyst)
    party = next(row["id"] for row in analyst.rows("parties/") if row["name"] == COMPANY)
    costs = analyst.rows(f"parties/{party}/cost-by-grade/?as_of=2020-12-31")
    # The starting policy discounts at 5%, doubles the probability and adds 10 points of loss.
    assert (float(costs[6]["expected_loss"]), float(costs[6]["framework_2"])) == (
        round(158.94 * 0.5 / 1.05, 2),
        round(317.88 * 0.6 / 1.05, 2),
    )


def calibrate(analyst, expect=201, **request):
    return analyst.post("alpha-calibrations/", {"date": "2020-12-31", **request}, expect)


def test_alpha_from_thirty_losses(analyst):
    cases = [{"exposure": 100, "loss": loss} for loss in (20, 60) * 15]
    assert calibrate(analyst, cases=cases)["alpha"] == pytest.approx(60 / sqrt(400 * 30 / 29), abs=1e-6)
    assert "there are 29" in str(calibrate(analyst, 400, cases=cases[1:]))
    assert "do not vary" in str(calibrate(analyst, 400, cases=cases[::2] * 2))


def test_alpha_from_the_registers_own_losses(analyst):
    for number in range(30):
        analyst.add(loan(f"L{number}"))
        analyst.event("call", "2021-06-30", 600, reference=f"L{number}")
        if number % 2:
            analyst.event("recovery", "2021-09-30", 400, reference=f"L{number}")
    found = calibrate(analyst, date="2021-12-31")
    assert (found["method"], found["average_exposure"], found["average_expected_loss"]) == (
        "losses",
        "1000.00",
        "400.00",
    )


def test_alpha_from_past_liabilities_is_adopted_and_grows_old(analyst, approver):
    approver.post(
        "policies/", {"effective_date": "2020-01-01", "assumptions": {"discount_percent": 0, "scenarios": 1000}}
    )
    for reference, percent in (("A", 20), ("B", 50)):
        analyst.add(loan(reference, terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [percent]}))
    assert "No liability had been valued" in str(calibrate(analyst, 400))
    analyst.value("2020-12-31")
    found = calibrate(analyst)
    # The means are 200 and 500, and the deviations 400 and 500.
    assert (found["method"], found["alpha"]) == ("liabilities", pytest.approx(650 / 450, abs=1e-6))
    assert "1.444" in analyst.page(f"/valuations/alpha/{found['id']}/")
    policy = approver.post(f"alpha-calibrations/{found['id']}/adopt/", {"effective_date": "2020-12-31"})
    assert (policy["assumptions"]["alpha"], policy["assumptions"]["scenarios"]) == (found["alpha"], 1000)
    assert "over a year before" in analyst.page("/valuations/alpha/")


def test_a_settlement_is_a_recorded_loss(analyst):
    analyst.add(of_kind("legal_claim", terms={"claimed_amount": 500}))
    analyst.event("settlement", "2021-06-30", 300, reference="K1")
    assert list(recorded_losses(date(2021, 12, 31), "USD")) == [{"reference": "K1", "exposure": 500, "loss": 300}]


def test_each_grade_costs_the_same_liabilities_and_grade_9_all_that_they_owe(analyst):
    one_year_loan(analyst)
    analyst.add(loan("OWN", beneficiary=COMPANY, risk={"pd_percent": [1]}))
    party = next(row["id"] for row in analyst.rows("parties/") if row["name"] == COMPANY)
    costs = analyst.rows(f"parties/{party}/cost-by-grade/?as_of=2020-12-31")
    assert ([cost["liability_count"] for cost in costs], costs[8]["expected_loss"]) == ([1] * 9, "500.00")
