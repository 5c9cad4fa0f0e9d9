"""What keeps a grade, a stress or an alpha from changing, or going stale, unseen."""

import re
from html import unescape

import pytest

from clregister.register.models import Liability
from clregister.risk.sections import _no_factors, _old_grade
from provisioning.demo.accounts_of_companies import utility_plan
from tests.credit.test_ratings import proposed
from tests.credit.test_sources import table
from tests.credit.test_studies import calibrate, line, one_year_loan, plan, study
from tests.credit.tools import ACCOUNTS, CARD, COMPANY, company, grade
from tests.support import form_data, messages

CURVE = {"beneficiary": COMPANY, "effective_date": "2020-01-01", "origin": "A study", "reason": "Its own"}


def test_no_analyst_alone_displaces_the_committees_grade(analyst, approver):
    company(analyst)
    approver.post(f"{proposed(analyst)}confirm/", {}, 200)
    earlier = f"ratings/{grade(analyst, 7, '2019-01-01')['id']}/"
    analyst.patch(earlier, {"effective_date": "2021-01-01"}, 202)
    change = analyst.post("ratings/", {"beneficiary": COMPANY, "grade": 1, "effective_date": "2021-01-01"}, 202)
    file = f"beneficiary,grade,date\n{COMPANY},1,2021-01-01\n"
    assert "committee gave grade 5" in analyst.upload(file, 400, kind="ratings")["errors"][0]["message"]
    loans = analyst.upload("reference,rating,rating_date\nG1,1,2021-02-01\n", kind="liabilities")
    assert "was not stored" in loans["warnings"][0]["message"]
    assert analyst.figures("2021-06-30")["grade"] == 5
    approver.post(f"changes/{change['change']}/approve/", expect=200)
    assert analyst.figures("2021-06-30")["grade"] == 1
    analyst.upload(file, kind="ratings")
    later = f"ratings/{analyst.rows('ratings/')[0]['id']}/"
    analyst.patch(later, {"note": "Only words"})
    analyst.patch(later, {"effective_date": "2018-01-01"}, 202)
    analyst.delete(later, 202)
    analyst.delete(earlier)
    assert "valuations use a later grade: 1" in analyst.page(
        f"/risk/reviews/{analyst.rows('rating-reviews/')[0]['id']}/"
    )


@pytest.mark.parametrize("ended_by", ["grade", "curve"])
def test_a_later_view_ends_a_stress_curve(analyst, approver, ended_by):
    one_year_loan(analyst)
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": {"pd_multiplier": 2}})
    approver.post("adopted-curves/", CURVE | {"scenario": "Slump", "marginal_percent": [3]})
    if ended_by == "grade":
        grade(analyst, 7, "2020-06-30")
    else:
        approver.post("adopted-curves/", CURVE | {"effective_date": "2020-06-30", "marginal_percent": ["15.894"]})
    assert analyst.figures(stress={"scenario": "Slump"})["framework_2"] == 158.94


def test_a_curve_that_has_ended_hides_no_old_grade(analyst, approver):
    company(analyst)
    grade(analyst, 5)
    approver.post("adopted-curves/", CURVE | {"marginal_percent": [3]})
    assert not Liability.objects.filter(_old_grade()).exists()
    grade(analyst, 6, "2020-06-30")
    assert Liability.objects.filter(_old_grade()).exists()


def test_a_liability_has_no_factor_once_its_last_no_longer_applies(analyst):
    company(analyst)
    analyst.post("risk-factors/", {"name": "Hail", "category": "natural"})
    lacking = [Liability.objects.filter(_no_factors()).exists()]
    for day, level in (("2021-01-01", "high"), ("2020-01-01", "none"), ("2021-01-01", "none"), ("2090-01-01", "low")):
        entry = {"liability": "G1", "factor": "Hail", "date": day, "level": level, "reason": "Seen"}
        analyst.post("risk-factor-log/", entry)
        lacking.append(Liability.objects.filter(_no_factors()).exists())
    assert lacking == [True, False, False, True, True]


def test_the_shocks_of_a_policy_in_force_stay(approver):
    route = f"macro-scenarios/{approver.post('macro-scenarios/', {'name': 'Slump'})['id']}/"
    stress = {"assumptions": {"stress": {"scenario": "slump"}}}
    approver.post("policies/", stress | {"effective_date": "2090-01-01"})
    approver.patch(route, {"shocks": {"pd_multiplier": 1.1, "fx_rise_percent": "12.5"}})
    approver.post("policies/", stress | {"effective_date": "2020-01-01"})
    assert "2020-01-01" in approver.patch(route, {"shocks": {"pd_multiplier": 3}}, 409)["detail"]
    approver.patch(route, {"description": "Reworded", "drivers": {"gdp_percent": [1]}})


def test_a_downside_follows_the_baseline_where_it_is_silent(analyst, approver):
    company(analyst)
    plan(analyst)
    approver.post("macro-scenarios/", {"name": "Budget", "drivers": {"collection_percent": [90]}})
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": {"revenue_cut_percent": 5}})
    found = study(analyst, baseline="Budget", plan_assumes={"collection_percent": [100]})
    # Of 1,000 planned, 900 is collected on the baseline and 855 in the slump.
    assert (line(found["Budget"], "operations"), line(found["Slump"], "operations")) == ([300] * 2, [255] * 2)
    address = f"/risk/studies/{found['id']}/adopt/2/"
    assert address in analyst.page(f"/risk/studies/{found['id']}/")
    approver.pages.post(address, form_data(approver.page(address)) | {"reason": "Its own"})
    (curve,) = analyst.rows("adopted-curves/")
    # 100 + 255 - 350 leaves 5 after the first year.
    assert (curve["scenario"], list(map(float, curve["marginal_percent"]))) == ("Slump", [0, 100])
    analyst.page(address.replace("adopt/2", "adopt/3"), 404)


def test_a_table_becomes_the_grade_table_to_its_last_year(analyst, approver):
    source = analyst.post("default-tables/", table("cumulative", "1;19;20", B="4 40 50"))
    route = f"default-tables/{source['id']}/adopt/"
    assert "effective_date" in messages(analyst.post(route, {}, 400))
    change = analyst.post(route, {"effective_date": "2020-01-01"}, 202)["change"]
    approver.post(f"changes/{change}/approve/", expect=200)
    rows = analyst.rows("grade-tables/")[0]["marginal_percent"]
    assert [float(figure) for figure in (rows["grade_6"][0], rows["grade_6"][19], rows["grade_5"][0])] == [4, 10, 1.11]
    address = f"/risk/sources/{source['id']}/adopt/"
    approver.pages.post(address, form_data(approver.page(address)))
    assert [row["marginal_percent"] for row in analyst.rows("grade-tables/")] == [rows] * 2
    strange = analyst.post("default-tables/", table("cumulative", "1", Good="4") | {"name": "Own"})
    approver.post(f"default-tables/{strange['id']}/adopt/", {"effective_date": "2021-01-01"}, 409)


def test_a_curve_is_adopted_through_a_short_address(analyst, approver):
    party = company(analyst)
    grade(analyst, 6)
    analyst.post("default-tables/", table("cumulative", "1;2", B="4 10") | {"name": "Ж" * 200, "origin": "Ж" * 500})
    page = approver.page(f"/risk/companies/{party}/probabilities/")
    address = unescape(re.findall(r'href="([^"]*adopt/[^"]*)"', page)[0])
    assert len(address) < 100
    approver.pages.post(address, form_data(approver.page(address)) | {"reason": "Local"})
    assert list(map(float, analyst.rows("adopted-curves/")[0]["marginal_percent"])) == [4, 6]
    approver.page(f"{address}x", 404)


def test_a_copied_card_displaces_no_other(analyst):
    party = company(analyst)
    analyst.post("scorecards/", CARD | {"name": "A trial", "sectors": ""})
    analyst.post("scorecards/", CARD | {"name": "Ours", "sectors": "Energy"})
    for sector, name in (("", "General+corporate"), ("Energy", "Ours")):
        analyst.patch(f"parties/{party}/", {"sector": sector})
        assert f"scorecard={name}&" in analyst.pages.post("/risk/reviews/start/", {"beneficiary": COMPANY})["Location"]


def test_a_plan_is_not_taken_for_accounts_and_currencies_are_not_mixed(analyst):
    company(analyst)
    future = ACCOUNTS | {"year_end": "2090-12-31"}
    assert "Is it a plan" in messages(analyst.post("financial-statements/", future, 400))["basis"]
    analyst.post("financial-statements/", future | {"basis": "plan"})
    years = {"beneficiary": COMPANY, "currency": "EUR", "first_year_end": "2020-12-31", "revenue": [900]}
    assert "are in USD" in messages(analyst.post("financial-statements/years/", years, 400))["currency"]


def test_a_valuation_notes_the_age_of_the_alpha_that_it_uses(analyst):
    company(analyst)
    old = calibrate(analyst, date="2019-12-31", cases=[{"exposure": 100, "probability_percent": 20}])["alpha"]

    def notes(day, alpha):
        return [note for note in analyst.value(day, alpha=alpha)["notes"] if "calibrat" in note]

    assert (old, notes("2020-12-31", old)) == (2, [])
    assert notes("2021-01-01", 1) == ["Alpha was last calibrated on 2019-12-31, over a year before."]
    new = calibrate(analyst, cases=[{"exposure": 100, "probability_percent": 10}])["alpha"]
    assert (new, notes("2021-01-01", new)) == (3, [])
    assert "has not been adopted" in notes("2021-01-01", old)[0]


def test_an_alpha_too_large_for_the_policy_says_why(analyst, approver):
    found = calibrate(analyst, cases=[{"exposure": 10**6, "probability_percent": "0.003"}])
    refusal = approver.post(f"alpha-calibrations/{found['id']}/adopt/", {"effective_date": "2021-01-01"}, 409)
    assert "at most 100" in refusal["detail"]


def test_the_demos_planned_equity_moves_by_profit_and_dividends(analyst):
    company(analyst)
    plan(analyst, **utility_plan())
    lines = {name: list(map(float, figures)) for name, figures in utility_plan().items()}
    for year in range(1, 5):
        moved = lines["equity"][year] - lines["equity"][year - 1]
        assert moved == lines["net_profit"][year] + lines["other_financing"][year]
