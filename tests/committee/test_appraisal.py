"""An appraisal's figures, against known answers and closed forms."""

from datetime import date
from decimal import Decimal
from math import log, sqrt
from statistics import NormalDist

import pytest

from clregister.common import jobs
from clregister.register.models import Liability
from provisioning.committee.appraisal.portfolio import Liquidity
from provisioning.committee.clock import on_day
from provisioning.planning.gap import liquidity_gap
from simulations.runs.models import Run
from simulations.runs.whatif import value_unsaved
from tests.committee.office import ANSWERS, days, request
from tests.support import MILLION, UKGI, loan, messages


def ukgi(**terms):
    proposal = {name: value for name, value in UKGI.items() if name not in ("reference", "risk")}
    return request() | {"proposal": proposal | {"title": "The example", "terms": UKGI["terms"] | terms}}


def millions(option, *names):
    return [float(option[name]) / MILLION for name in names]


@pytest.fixture
def example(office):
    with on_day(date(2020, 12, 31)):
        yield office


def test_the_three_questions_for_the_worked_example(example):
    (asked,) = example.appraise(example.submitted(ukgi(fee_percent="1")), risk=UKGI["risk"])["figures"]["options"]
    years = asked["by_year"]
    assert [year["complete"] for year in years] == pytest.approx([0.02, 0.015, 0.01, 0.005, 0.0025])
    assert [year["partial"] for year in years] == [0] * 5
    assert [millions(year, "exposure")[0] for year in years] == [404, 324, 244, 164, 84]
    assert millions(years[0], "maximum_loss", "mean_if_called", "expected") == pytest.approx([262.6, 262.6, 5.252])
    assert millions(asked, "expected_loss", "stressed_cost") == pytest.approx([10.6665, 21.641584], abs=1e-6)
    # 1% of 400, 320, 240, 160 and 80, paid in each year that the borrower gets through.
    fees = 4 * 0.98 + 3.2 * 0.965 + 2.4 * 0.955 + 1.6 * 0.95 + 0.8 * 0.9475
    assert millions(asked, "expected_fees", "net_expected_loss") == pytest.approx([fees, 10.6665 - fees])
    assert {level["confidence"]: level["cost"] for level in asked["levels"]}[0.999] == "262600000.00"


def test_the_usual_alternatives_stand_side_by_side(example):
    pk = example.submitted(ukgi())
    started = example.analyst.post(f"applications/{pk}/appraise/", {"risk": UKGI["risk"]}, 202)
    jobs.attempt("committee.Appraisal", started["id"])
    asked, less, collateral, fee, direct = example.analyst.get(f"appraisals/{started['id']}/")["figures"]["options"]
    assert (less["guaranteed_percent"], *millions(less, "expected_loss")) == ("60", pytest.approx(10.6665 * 0.75))
    secured = 0.65 * (279 * 0.02 + 199 * 0.015 + 119 * 0.01 + 39 * 0.005)
    assert millions(collateral, "collateral_value", "expected_loss") == pytest.approx([125, secured])
    # With no charge on capital or for administration the fee would be 10.6665 / 1,157.8, so it is at least that.
    assert Decimal(fee["fee_percent"]) == Decimal(asked["risk_based_fee_percent"]) >= Decimal("0.93")
    assert float(fee["net_expected_loss"]) <= 0 < float(asked["subsidy"])
    assert (direct["kind"], *millions(direct, "expected_loss")) == ("on_lending", pytest.approx(10.6665 / 0.8))
    page = example.members[0].page(f"/committee/applications/{pk}/")
    assert all(
        name in page for name in ("Less cover", "Collateral", "Risk-based fee", "Direct loan", "has not been valued")
    )


def test_a_capped_floor_has_partial_and_complete_calls(office):
    terms = {"floor": [90], "forecast": [100], "volatility_percent": 20, "annual_cap": 10}
    data = request(kind="revenue_guarantee")
    data["proposal"]["terms"] = terms
    alternatives = [{"name": "Priced", "risk_based_fee": True}]
    asked, priced = office.appraise(office.submitted(data), alternatives=alternatives)["figures"]["options"]
    below = [NormalDist().cdf((log(level / 100) + 0.02) / 0.2) for level in (90, 80)]
    (year,) = asked["by_year"]
    assert year["partial"] + year["complete"] == pytest.approx(below[0])
    assert year["complete"] == pytest.approx(below[1], abs=4 * sqrt(below[1] * (1 - below[1]) / 4000))
    assert (year["maximum_loss"], year["bad_if_called"]) == ("10.00", "10.00")
    assert float(priced["annual_charge"]) >= float(asked["expected_loss"])
    assert float(priced["subsidy"]) == pytest.approx(0, abs=0.011)


def test_what_it_does_to_the_portfolio(office):
    """Both loans default for certain in their first year, and half is lost."""
    terms = {"principal": "3000", "maturity_date": "2025-06-15"}
    office.analyst.add(
        loan(beneficiary="Railways", start_date=days(0), terms=terms, risk={"pd_percent": [100], "lgd_percent": 50})
    )
    office.value()
    office.limit("stock", 3500)
    alternatives = [{"name": "Lend", "direct_loan": True}]
    appraisal = office.appraise(
        office.submitted(), grade=9, sector="Energy", risk={"lgd_percent": 50}, alternatives=alternatives
    )
    asked, lent = appraisal["figures"]["options"]
    assert [asked[name] for name in ("var_before", "var_after", "var_increase")] == ["1500.00", "2000.00", "500.00"]
    assert asked["concentration"]["beneficiary"] == {"name": "Power Company", "before": 0, "after": 0.25}
    assert asked["concentration"]["currency"]["after"] == 1
    assert Decimal(asked["gap_after"]) - Decimal(asked["gap_before"]) == Decimal(asked["gap_before"]) / 3 < 0
    assert [(row["left"], row["needs_waiver"]) for row in asked["headroom"]] == [("-500.00", True)]
    # On-lending is an asset, and outside the stock of guarantees.
    assert lent["headroom"] == []


def test_a_change_is_measured_against_the_present_terms_on_the_same_day(office):
    office.analyst.add(loan(ministry="Energy", guaranteed_percent=50, terms={"repayment": "bullet"}))
    office.analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 3, "effective_date": "2020-01-01"})
    office.value("2020-12-31")
    office.analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 9, "effective_date": "2021-03-01"})
    change = {"summary": "More.", "target": "G1", "proposal": {"guaranteed_percent": 80}, "answers": ANSWERS}
    pk = office.submitted(change)
    figures = office.appraise(pk)["figures"]
    (asked,) = figures["options"]
    assert (figures["present"]["expected_loss"], asked["expected_loss"]) == ("500.00", "800.00")
    assert (asked["increase"], asked["var_increase"]) == ("300.00", "300.00")
    assert "50 → <strong>80</strong>" in office.members[0].page(f"/committee/applications/{pk}/")


def test_with_no_probability_it_is_shown_in_full_and_never_as_nothing(office):
    office.value()
    pk = office.submitted()
    figures = office.appraise(pk)["figures"]
    (asked,) = figures["options"]
    assert (asked["expected_loss"], asked["maximum_exposure"], asked["var_increase"]) == (None, "1000.00", "1000.00")
    assert "provided for in full" in office.members[0].page(f"/committee/applications/{pk}/")


def test_a_missing_exchange_rate_fails_the_appraisal_by_name(office):
    pk = office.submitted(request(currency="EUR"))
    started = office.analyst.post(f"applications/{pk}/appraise/", {"grade": 5}, 202)
    jobs.attempt("committee.Appraisal", started["id"])
    assert "no exchange rate from EUR to USD" in office.analyst.page(f"/committee/applications/{pk}/")
    office.analyst.post(f"appraisals/{started['id']}/advise/", {"outcome": "accept", "reasons": "Fine."}, 409)


@pytest.mark.parametrize(
    ("inputs", "field", "words"),
    [
        ({"grade": 2}, "grade", "holds grade 6"),
        ({"risk": {"lgd_percent": 101}}, "risk.lgd_percent", "more than 100"),
        ({"alternatives": [{"name": "Same"}]}, "alternatives", "changes nothing"),
        ({"alternatives": [{"name": "as asked", "fee_percent": 1}]}, "alternatives", "name of its own"),
        ({"alternatives": [{"name": "Charge", "annual_cap": 1}]}, "alternatives", "no such field"),
    ],
)
def test_faulty_inputs_are_refused(office, inputs, field, words):
    office.analyst.add(loan())
    office.analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 6, "effective_date": "2020-01-01"})
    pk = office.submitted()
    assert words in messages(office.analyst.post(f"applications/{pk}/appraise/", inputs, 400))[field]
    assert office.analyst.rows("appraisals/") == []


def test_a_calculation_can_be_cancelled(office):
    pk = office.submitted()
    started = office.analyst.post(f"applications/{pk}/appraise/", {}, 202)["id"]
    assert "Cancel the calculation" in office.analyst.page(f"/committee/applications/{pk}/")
    assert office.analyst.post(f"appraisals/{started}/cancel/", expect=200)["status"] == "cancelled"
    assert not jobs.attempt("committee.Appraisal", started)
    office.analyst.post(f"appraisals/{started}/cancel/", expect=409)


@pytest.mark.parametrize(
    ("kind", "terms", "risk"),
    [
        ("on_lending", {"principal": 1000, "maturity_date": "2025-06-15"}, {"exposure_basis": "debt_service"}),
        (
            "payment_guarantee",
            {"payments": [90, 90], "termination_payment": [500, 400]},
            {"termination_pd_percent": [1]},
        ),
        (
            "indemnity",
            {"end_date": "2024-06-15", "worst_case": 900},
            {"categories": [{"name": "Injury", "frequency": "0.5", "severity": 40, "variation_percent": 50}]},
        ),
        ("other", {"worst_case": 700, "horizon_years": 3}, {}),
        ("other", {}, {}),
    ],
)
def test_other_kinds_go_from_request_to_register_at_the_appraised_cost(office, kind, terms, risk):
    office.value()
    data = request(kind=kind)
    data["proposal"]["terms"] = terms
    pk = office.approved(data, risk=risk)
    office.members[0].page(f"/committee/applications/{pk}/")
    office.issue(pk, reference="NEW")
    decided, valued = office.analyst.rows("decisions/")[0]["figures"], office.value()["rows"]["NEW"]
    assert [decided[name] for name in ("expected_loss", "maximum_exposure")] == [
        valued["expected_loss"],
        valued["maximum_exposure"],
    ]
    assert sum(float(year["expected"]) for year in decided["by_year"]) == pytest.approx(
        float(valued["expected_loss"] or 0), abs=0.03
    )


def test_the_liquidity_gap_with_a_proposal_is_the_one_that_the_whole_analysis_gives(office):
    office.analyst.add(loan(risk={"pd_percent": [3]}))
    run = Run.objects.get(pk=office.value()["id"])
    position = value_unsaved(loan("G2", terms={"fee_percent": 2}, risk={"pd_percent": [7]}), run.as_of).position
    whole = [row.stressed_cumulative for row in liquidity_gap(run, extra=[position]).rows]
    liquidity = Liquidity(run)
    assert liquidity.with_(Liability(kind="loan_guarantee"), position) == whole != liquidity.base
