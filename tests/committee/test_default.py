"""Appraisals and credit quality with part-years, arrears and default. Today is 15 June 2021."""

import pytest
from pytest import approx

from provisioning.committee.meetings import quality
from simulations.runs.models import Run
from tests.committee.office import ANSWERS, request
from tests.support import loan

TEN = {"pd_percent": [10], "lgd_percent": 100}
PRICED = [{"name": "Priced", "risk_based_fee": True}]


def begun(reference="G1", **more):
    """1,000, of which the first 250 falls due today."""
    return loan(reference, ministry="Energy", start_date="2020-06-15", terms={"maturity_date": "2024-06-15"}, **more)


def test_a_years_maximum_is_that_of_its_worst_period(office):
    data = request(terms={"maturity_date": "2022-06-15", "payments_per_year": 2})
    ((year,),) = [o["by_year"] for o in office.appraise(office.submitted(data), risk=TEN)["figures"]["options"]]
    first = 1 - 0.9 ** (183 / 365)
    expected = 1000 * first + 500 * (0.1 - first)
    assert (year["complete"], year["partial"]) == (approx(0.1), 0)
    assert (year["exposure"], year["maximum_loss"]) == ("1000.00", "1000.00")
    assert [float(year["expected"]), float(year["mean_if_called"])] == [round(expected, 2), round(10 * expected, 2)]


def test_small_arrears_add_to_the_cost_but_make_no_call_certain(office):
    office.analyst.add(begun(risk=TEN))
    office.analyst.event("repayment", "2021-06-15", 249)
    change = {"summary": "A fee.", "target": "G1", "proposal": {"terms": {"fee_percent": 1}}, "answers": ANSWERS}
    figures = office.appraise(office.submitted(change))["figures"]
    year = figures["options"][0]["by_year"][0]
    assert (year["complete"], year["partial"]) == (approx(0.1), 0)
    assert [year[name] for name in ("maximum_loss", "mean_if_called", "expected")] == ["751.00", "751.00", "76.00"]
    assert not any("default" in caution for caution in figures["cautions"])


def test_the_level_charge_allows_for_a_part_year(office):
    """The cover lasts 183 days, and so does the charge."""
    data = request(kind="indemnity")
    data["proposal"]["terms"] = {"end_date": "2021-12-15", "worst_case": 50_000}
    risk = {"categories": [{"name": "Injury", "frequency": 1, "severity": 365, "variation_percent": 0}]}
    asked, priced = office.appraise(office.submitted(data), risk=risk, alternatives=PRICED)["figures"]["options"]
    assert (asked["expected_loss"], priced["annual_charge"], priced["net_expected_loss"]) == (
        "183.00",
        "365.00",
        "0.00",
    )


def test_the_gap_takes_a_proposals_dates_from_its_own_start(office):
    """The fifth budget year ends on 31 December 2025, before its only payment."""
    office.value()
    data = request(start_date="2025-06-15", terms={"maturity_date": "2026-06-15"})
    (asked,) = office.appraise(office.submitted(data), risk=TEN)["figures"]["options"]
    assert (asked["expected_loss"], asked["gap_date"], asked["gap_after"]) == ("100.00", "2025-12-31", "0.00")


@pytest.mark.parametrize("kind", ["loan_guarantee", "revenue_guarantee"])
def test_an_appraisal_says_that_the_beneficiary_is_in_default(office, kind):
    office.analyst.add(begun())
    office.analyst.event("call", "2021-06-15", 250)
    data = request(kind=kind)
    if kind == "revenue_guarantee":
        data["proposal"]["terms"] = {"floor": [90], "forecast": [100], "volatility_percent": 20}
    pk = office.submitted(data)
    figures = office.appraise(pk, grade=3, alternatives=PRICED)["figures"]
    assert "because the government has had to pay for it" in office.members[0].page(f"/committee/applications/{pk}/")
    assert any("no risk-based fee" in caution for caution in figures["cautions"]) == (kind == "loan_guarantee")
    if kind == "loan_guarantee":
        asked, priced = figures["options"]
        assert (asked["expected_loss"], priced["fee_percent"], asked["by_year"][0]["complete"]) == ("1000.00", None, 1)


def test_cents_overdue_leave_the_probability_alone_and_a_default_makes_it_certain(office):
    office.analyst.add(begun(risk=TEN))
    office.analyst.event("repayment", "2021-06-15", "249.97")
    past = {"principal": None, "outstanding": "0.05", "balance_date": "2021-01-01", "maturity_date": "2019-12-31"}
    office.analyst.add(loan("OLD", start_date="2010-01-01", terms=past))
    office.analyst.add(begun("G2", beneficiary="Railways", risk=TEN | {"exposure_basis": "debt_service"}))
    office.analyst.event("call", "2021-06-15", 250, reference="G2")
    found = quality.positions(Run.objects.get(pk=office.value()["id"]))
    chances = {float(item.exposure): item.chance for item in found}
    assert chances == {750.03: approx(0.1), 0.05: None, 750: 1}
    assert quality.weighted_chance(found) == approx((75.003 + 750) / 1500.03)
