"""Studies through the API and the pages."""

import hashlib
import io
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from django.db import IntegrityError, transaction
from pytest import approx

from simulations.engine import fund
from simulations.studies.disasters import work
from simulations.studies.disasters.models import Step, Study
from simulations.studies.disasters.results import FLOWS
from tests.disasters.tools import INDIA, REQUEST, finish, finished
from tests.support import form_data, loan, messages, of_kind
from tests.workers import wait_for

SEARCH = {"credit_to": 60, "credit_steps": 3, "reserves_to": 200, "reserves_steps": 3, "buffer_steps": 5}
MARKUP = '<img src=x onerror="alert(1)">'


def test_three_return_periods_are_enough_and_terms_left_out_take_their_defaults(analyst):
    loss = {"expected": "100", "return_periods": {"2": "86", "10": "172", "500": "464"}}
    whole = REQUEST | {"loss": loss, "scenarios": 100_000}
    study = finished(analyst, whole)
    for result, name in zip(study["results"], ("No credit", "Credit"), strict=True):
        assert result["name"] == name
        ends = [float(result["net_reserves"][f"p{percent}"]) for percent in (1, 10, 50, 90, 99)]
        assert ends == sorted(set(ends))
    least = {name: value for name, value in whole.items() if name not in ("years", "scenarios", "seed")}
    least["strategies"] = [{"name": "No credit"}, {"name": "Credit", "contingent_credit": 25}]
    for left_out in ({}, {"multiples": None, "search": None, "currency": None, "grace_years": None}):
        assert analyst.post("disaster-studies/", least | left_out, 202)["inputs_sha256"] == study["inputs_sha256"]


def test_india_gives_the_known_answers(analyst, auditor):
    queued = analyst.post("disaster-studies/", REQUEST | {"scenarios": 100_000}, 202)
    assert (queued["status"], queued["progress"], queued["results"]) == ("queued", 0, None)
    study = finish(analyst, queued["id"])
    none, credit = study["results"]
    assert (none["name"], none["crunch_probability"], none["drawdown_probability"]) == (
        "No credit",
        approx(0.05, abs=0.0033),
        0,
    )
    assert (credit["crunch_probability"], credit["drawdown_probability"]) == approx((0.010, 0.051), abs=0.0033)
    assert [float(credit["net_reserves"][name]) for name in ("p10", "p50", "mean")] == approx([20, 96, 127], abs=2)
    gain = Decimal(credit["net_reserves"]["mean"]) - Decimal(none["net_reserves"]["mean"])
    assert abs(Decimal(credit["benefit"]["mean"]) - gain) <= Decimal("0.01")
    assert (study["recommendation"]["strategy"], study["recommendation"]["meets_target"]) == ("Credit", True)
    assert analyst.get(f"disaster-studies/{study['id']}/benefit/")["better"] == credit["benefit"]["better"]
    assert (
        analyst.get(f"disaster-studies/{study['id']}/benefit/?strategy=1&over=2")["worse"]
        == credit["benefit"]["better"]
    )
    trail = [(entry["actor"], entry["after"]["status"]) for entry in auditor.rows("audit/?table=disasters_study")]
    assert (trail[-1], trail[0]) == (("analyst", "queued"), ("analyst", "succeeded"))


def test_the_sealed_inputs_have_their_hash_and_their_download_is_audited(analyst, auditor):
    study = analyst.post("disaster-studies/", REQUEST, 202)
    answer = analyst.api.get(f"/api/v1/disaster-studies/{study['id']}/inputs/")
    assert hashlib.sha256(answer.content).hexdigest() == study["inputs_sha256"]
    assert [entry["actor"] for entry in auditor.rows("audit/?action=export")] == ["analyst"]


def test_every_term_reaches_the_ledger(analyst):
    terms = {"contingent_credit": 200, "front_fee_percent": 1, "renewal_fee_percent": 2, "renewal_years": 1}
    terms |= {"credit_interest_percent": 10, "grace_years": 0, "maturity_years": 2, "drawdown_years": 2}
    terms |= {"buffer_percent": 90, "minimum_attachment_percent": 150, "exhaustion_years": 20, "reinsured_percent": 50}
    terms |= {"within_year_return_percent": 10, "return_percent": 1, "crunch_interest_percent": 20, "price_percent": 0}
    terms |= {"response_percent": 50, "target_reserves": 60, "minimum_allocation": 115, "maximum_allocation": 140}
    terms |= {"parametric_limit": 30, "parametric_trigger_years": 100, "parametric_multiple": 0}
    study = finished(analyst, REQUEST | {"strategies": [{"name": "All", **terms}]})
    advice = study["recommendation"]
    assert advice["headline"].startswith("“All” ")
    assert advice["steps"][2:4] == ["Pay in at least USD 115.00 a year.", "Pay in at most USD 140.00 a year."]
    first, second, third = analyst.get(f"disaster-studies/{study['id']}/ledger/?losses=364.3;160;500")["years"]

    def part(year, names):
        return [float(year[name]) for name in names.split()]

    assert part(first, "attachment allocation fee earned payout drawn") == [210, 115, 2, 21.3, 30, 100]
    assert part(second, "attachment allocation fee interest repayment recovered drawn") == [
        150,
        140,
        2,
        10,
        50,
        5,
        63.2,
    ]
    # 154 in cash, less 11.32 of interest, 81.60 of principal and 440 of the loss.
    assert (part(third, "fee drawn reserves debt"), third["crunch"]) == ([0, 0, -454.70, 31.6], True)


def test_a_percentile_opens_a_history_that_ends_there_and_adds_up(analyst):
    request = REQUEST | {"strategies": [{"name": "Mixed", "contingent_credit": 25, "parametric_limit": 40}]}
    study = finished(analyst, request)
    (figures,) = analyst.get(f"disaster-studies/{study['id']}/figures/")["strategies"]
    assert figures["years"][-1]["net_reserves"]["p1"] == figures["net_reserves"]["p1"]
    for name, history in figures["histories"].items():
        years = analyst.get(f"disaster-studies/{study['id']}/ledger/?history={history}")["years"]
        assert float(years[-1]["net_reserves"]) == approx(float(figures["net_reserves"][name]), abs=0.011)
        assert max(abs(float(year["rounding"])) for year in years) <= 0.07
        for year in years:
            moved = sum(sign * Decimal(year[flow]) for flow, sign in FLOWS.items()) + Decimal(year["rounding"])
            assert Decimal(year["opening"]) + moved == Decimal(year["reserves"])
    for query in ("history=5001", "history=1&strategy=2", "", "losses=1;-2"):
        analyst.get(f"disaster-studies/{study['id']}/ledger/?{query}", 400)


def test_a_search_finds_the_cheapest_safe_strategy_and_confirms_it_on_fresh_histories(analyst):
    study = finished(analyst, REQUEST | {"search": SEARCH, "crunch_target_percent": 2})
    search = analyst.get(f"disaster-studies/{study['id']}/figures/")["search"]
    winner, (fresh,) = study["results"][-1], search["confirmations"]
    assert len(search["tried"]) == 45
    clearly_safe = [row for row in search["tried"] if row["crunch_probability"] < 0.0167]
    cheapest = min(clearly_safe, key=lambda row: Decimal(row["cost"]))
    assert (winner["cost"], winner["crunch_probability"]) == (cheapest["cost"], cheapest["crunch_probability"])
    assert fresh["confirmed"]
    assert fresh["cost"] != winner["cost"]
    assert study["recommendation"]["strategy"] == winner["name"] == "Cheapest found"
    # Its terms, typed in again, give the same figures.
    (again,) = finished(analyst, REQUEST | {"strategies": [{"name": "Again", **winner["terms"]}]})["results"]
    assert again["net_reserves"] == winner["net_reserves"]


def test_a_winner_that_fails_on_fresh_histories_gives_way_to_the_next(analyst):
    pk = analyst.post("disaster-studies/", REQUEST | {"search": SEARCH, "crunch_target_percent": 2}, 202)["id"]
    step = Step.objects.get()
    work.analysis_of(step.study).advance(step.figures)
    # The first has no credit, reserves or buffer. Let it have had all the luck in the world.
    step.figures["tried"][0] |= {"crunch_probability": 0.015, "cost": 0}
    step.save()
    study = finish(analyst, pk)
    lucky, sound = analyst.get(f"disaster-studies/{pk}/figures/")["search"]["confirmations"]
    assert (lucky["initial_reserves"], lucky["confirmed"], sound["confirmed"]) == ("0.00", False, True)
    assert study["results"][-1]["terms"]["initial_reserves"] == sound["initial_reserves"]


def test_when_nothing_meets_the_target_it_says_so(analyst):
    study = finished(analyst, REQUEST | {"annual_allocation": 20, "search": SEARCH})
    assert (len(study["results"]), study["recommendation"]["meets_target"]) == (2, False)
    assert "No strategy keeps" in analyst.page(f"/disasters/{study['id']}/")


def test_the_advice_leaves_out_cover_that_cannot_be_bought_and_differences_that_cannot_be_seen(analyst):
    strategies = [{"name": "A"}, {"name": "B", "initial_reserves": 10**9 - 1}]
    request = REQUEST | {"scenarios": 100, "initial_reserves": 10**9, "strategies": strategies}
    advice = finished(analyst, request | {"minimum_attachment_percent": 500})["recommendation"]
    assert (advice["strategy"], advice["steps"][-1]) == ("B", "Buy no reinsurance in the first year.")
    assert "does worse" not in " ".join(advice["reasons"])
    # Here the fund is too rich to reinsure at first, but may come to need it.
    assert "Each later year" in " ".join(finished(analyst, request)["recommendation"]["steps"])


def test_a_study_repeats_exactly_however_its_work_is_cut(analyst, auditor, monkeypatch):
    study = finished(analyst, REQUEST | {"search": SEARCH})
    monkeypatch.setattr(work, "STEP_SECONDS", 0)
    monkeypatch.setattr("simulations.engine.fund.study._MOST_IN_A_PIECE", 7)
    verify = f"disaster-studies/{study['id']}/verify/"
    again = finish(auditor, auditor.post(verify, expect=202)["id"])
    assert (again["repeats"], again["identical"], again["results"]) == (study["id"], True, study["results"])
    assert finished(analyst, study["inputs"])["inputs_sha256"] == study["inputs_sha256"]
    monkeypatch.setattr("simulations.engine.fund.study.FAN_HISTORIES", 4000)
    assert finish(auditor, auditor.post(verify, expect=202)["id"])["identical"] is False
    monkeypatch.setattr(fund, "VERSION", "2")
    assert "cannot repeat" in auditor.post(verify, expect=409)["detail"]
    assert "Cheapest found" in auditor.page(f"/disasters/{study['id']}/")
    with pytest.raises(IntegrityError, match="cannot change"), transaction.atomic():
        Study.objects.update(name="Another")


@pytest.mark.slow
def test_a_long_search_lets_a_valuation_by_and_can_be_cancelled(start_worker, analyst):
    start_worker()
    analyst.add(loan())
    steps = {"credit_steps": 50, "reserves_steps": 20}
    pk = analyst.post("disaster-studies/", REQUEST | {"scenarios": 2_000_000, "search": steps}, 202)["id"]
    wait_for(lambda: analyst.get(f"disaster-studies/{pk}/")["progress"] > 0)
    run = analyst.post("runs/", {"as_of": "2020-12-31", "assumptions": {"scenarios": 1000}}, 202)["id"]
    wait_for(lambda: analyst.get(f"runs/{run}/")["status"] == "succeeded")
    assert analyst.get(f"disaster-studies/{pk}/")["status"] == "running"
    assert "Working:" in analyst.page(f"/disasters/{pk}/")
    assert analyst.post(f"disaster-studies/{pk}/cancel/", expect=200)["status"] == "cancelled"
    short = analyst.post("disaster-studies/", REQUEST, 202)["id"]
    wait_for(lambda: analyst.get(f"disaster-studies/{short}/")["status"] == "succeeded")
    assert (analyst.get(f"disaster-studies/{pk}/")["results"], Step.objects.count()) == (None, 0)
    analyst.post(f"disaster-studies/{pk}/cancel/", expect=409)
    analyst.get(f"disaster-studies/{pk}/figures/", 409)


def test_a_study_shares_a_liabilitys_distribution_and_notices_a_change(analyst):
    risk = {"return_periods": [{"years": years, "loss": loss} for years, loss in INDIA], "annual_expected_loss": 100}
    terms = {"worst_case": 10**5, "horizon_years": 1}
    pk = analyst.add(of_kind("disaster", terms=terms, risk=risk, guaranteed_percent=50))
    study = finished(analyst, REQUEST | {"loss": {"liability": "k1"}, "gdp": 10**6})
    loss = analyst.get(f"disaster-studies/{study['id']}/figures/")["loss"]
    assert (float(loss["expected"]), loss["exhaustion"]) == (analyst.figures()["expected_loss"], "232.00")
    assert [row["id"] for row in analyst.rows(f"disaster-studies/?liability={pk}")] == [study["id"]]
    assert "Cyclone fund" in analyst.page(f"/register/{pk}/")
    assert form_data(analyst.page(f"/disasters/new/?liability={pk}"))["liability"] == ["K1"]
    assert study["warnings"] == []
    analyst.patch(f"liabilities/{pk}/", {"risk": {"annual_expected_loss": 101}})
    assert "have changed in the register" in analyst.get(f"disaster-studies/{study['id']}/")["warnings"][0]
    twice = {"liability": "K1", "perils": [{"liability": "K1"}]}
    (doubled,) = analyst.post("disaster-studies/", REQUEST | {"loss": twice, "gdp": 10**6}, 202)["warnings"]
    assert "count twice" in doubled


def test_perils_are_combined_in_the_studys_currency(analyst):
    analyst.post("loss-tables/", {"name": "Floods", "currency": "EUR", "first_year": 2020, "yearly_losses": [30, 10]})
    request = REQUEST | {"loss": REQUEST["loss"] | {"perils": [{"table": "Floods", "fit": "observed"}]}}
    assert "no exchange rate from EUR to USD" in messages(analyst.post("disaster-studies/", request, 400))["currency"]
    analyst.post("exchange-rates/", {"date": "2020-01-01", "currency": "EUR", "rate": "1.5"})
    loss = analyst.get(f"disaster-studies/{finished(analyst, request)['id']}/figures/")["loss"]
    assert [loss["expected"], *(peril["expected"] for peril in loss["perils"])] == ["130.00", "100.00", "30.00"]


@pytest.mark.parametrize(
    ("gdp", "credit", "words"),
    [
        (10**4, "25", ""),
        (10**4, "25.01", "ceiling of USD 25.00,"),
        (10**13, "500000001", "ceiling of USD 500.0 million"),
        (None, "25", "was not checked"),
    ],
)
def test_a_line_above_the_cat_ddo_ceiling_gets_a_warning(analyst, gdp, credit, words):
    request = REQUEST | {"gdp": gdp, "strategies": [{"name": "Line", "contingent_credit": credit}]}
    assert [words in text for text in analyst.post("disaster-studies/", request, 202)["warnings"]] == [True] * bool(
        words
    )


def test_the_ceiling_takes_the_recorded_gdp(analyst):
    analyst.post("national-figures/", {"date": "2020-12-31", "series": "gdp", "currency": "USD", "amount": 8000})
    assert "ceiling of USD 20.00" in analyst.post("disaster-studies/", REQUEST, 202)["warnings"][0]


def points(expected="100", **changed):
    changes = {name.removeprefix("in"): loss for name, loss in changed.items()}
    return {"loss": {"expected": expected, "return_periods": REQUEST["loss"]["return_periods"] | changes}}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        (points(in100="200"), "loss.return_periods", "1-in-100 loss is less than the 1-in-20 loss"),
        (points(in20="-1"), "loss.return_periods", "point at “20” years"),
        (points(in1="5"), "loss.return_periods", "point at “1” years"),
        (points("500"), "loss.return_periods", "The 1-in-2 loss is too small"),
        (points("5"), "loss.return_periods", "losses from 1-in-2 on"),
        (points(None), "loss.expected", "is needed with"),
        ({"loss": None}, "loss.return_periods", "Give return periods"),
        ({"loss": {"table": "None"}}, "loss.table", "no loss table “None”"),
        ({"loss": {"perils": [{"liability": "X"}]}}, "loss.perils", "Row 1, liability: The register has no"),
        ({"initial_reserves": "-1"}, "initial_reserves", "less than 0"),
        ({"annual_allocation": None}, "annual_allocation", "required"),
        ({"strategies": [{"name": "A", "front_fee_percent": -1}]}, "strategies", "Row 1, front_fee_percent"),
        ({"strategies": [{"name": "A", "maturity_years": 5}]}, "strategies", "“A”, grace_years"),
        ({"strategies": [{"name": "A"}, {"name": "a"}]}, "strategies", "Two strategies"),
        ({"maximum_allocation": 100}, "maximum_allocation", "below the annual allocation, 130"),
        ({"strategies": [{"name": "A", "minimum_allocation": 131}]}, "strategies", "above the annual allocation"),
        ({"loss": {"share_percent": 10, "perils": [REQUEST["loss"]]}}, "loss.share_percent", "each its own"),
        ({"multiples": [{"from_percent": 5, "multiple": 2}]}, "multiples", "start from 0"),
        ({"years": 50, "scenarios": 5 * 10**6}, "scenarios", "at most 2000000"),
        ({"search": {"credit_steps": 100, "reserves_steps": 100}}, "search.credit_steps", "50000 strategies"),
        ({"search": {}, "crunch_target_percent": "0.01"}, "crunch_target_percent", "5000 scenarios"),
    ],
)
def test_inconsistent_input_names_the_point_at_fault(analyst, changes, field, words):
    assert words in messages(analyst.post("disaster-studies/", REQUEST | changes, 400))[field]
    assert not Study.objects.exists()


def test_the_page_keeps_text_as_text_and_exports_everything(analyst):
    strategies = [{"name": MARKUP}, {"name": "=1+1", "contingent_credit": 25, "parametric_limit": 10}]
    loss = REQUEST["loss"] | {"title": MARKUP}
    study = finished(analyst, REQUEST | {"name": MARKUP, "loss": loss, "strategies": strategies, "search": SEARCH})
    address = f"/disasters/{study['id']}/"
    for page in (
        "/disasters/",
        address,
        f"{address}ledger/",
        f"{address}benefit/",
        f"/disasters/new/?copy={study['id']}",
    ):
        shown = analyst.page(page)
        assert "<img" not in shown
        assert "&lt;img" in shown
    book = openpyxl.load_workbook(io.BytesIO(analyst.download(f"{address}?export=all.xlsx")))
    assert book.worksheets[0]["B3"].value == study["recommendation"]["headline"]
    assert {"fan3", "crunch", "credit2", "layers", "benefit", "frontier", "reinsurance"} <= set(book.sheetnames)
    assert book["percentiles"]["A3"].data_type == "s"
    assert book["percentiles"]["D3"].value == float(study["results"][1]["net_reserves"]["p50"])


def test_the_brief_gives_the_recommendation_and_the_warnings(analyst, committee):
    study = finished(analyst, REQUEST | {"name": "#panic() *fund*", "gdp": 8000, "crunch_target_percent": 2})
    address = f"/api/v1/disaster-studies/{study['id']}/brief/"
    assert address in committee.page(f"/disasters/{study['id']}/")
    answer = committee.api.get(address, headers={"Accept": "application/pdf"})
    pages = pypdf.PdfReader(io.BytesIO(b"".join(answer.streaming_content))).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    for words in ("#panic() *fund*", "Choose “Credit”", "a credit line of USD 25.00", "ceiling of USD 20.00"):
        assert words in text
    assert study["results"][1]["net_reserves"]["p50"] in text


def test_the_form_sends_a_study_again_as_it_was(analyst):
    perils = [{"title": "Quake", "expected": "5", "return_periods": {"10": "10", "100": "50.5"}}]
    strategies = [{"name": "A"}, {"name": "B", "contingent_credit": "25", "grace_years": 2, "price_percent": "120.125"}]
    request = REQUEST | {"loss": REQUEST["loss"] | {"perils": perils}, "strategies": strategies, "search": SEARCH}
    study = finished(analyst, request)
    typed = form_data(analyst.page(f"/disasters/new/?copy={study['id']}"))
    assert analyst.pages.post("/disasters/new/", typed).status_code == 302
    assert Study.objects.first().inputs == study["inputs"]
    refused = analyst.pages.post("/disasters/new/", typed | {"departures-strategy": ["C", "B", "", ""]})
    assert "needs the name of a strategy" in refused.content.decode()


@pytest.mark.parametrize(
    "changes",
    [
        {"years": 1, "strategies": None, "initial_reserves": 0, "annual_allocation": 0, "exhaustion_years": "1.01"},
        {"years": 50, "initial_reserves": 10**18, "return_percent": 100, "within_year_return_percent": 100},
        {"loss": {"table": "Certain"}, "search": {"reserves_steps": 1, "credit_steps": 1}},
    ],
)
def test_extreme_terms_still_give_a_page(analyst, changes):
    analyst.post("loss-tables/", {"name": "Certain", "first_year": 2020, "yearly_losses": [7]})
    pk = finished(analyst, REQUEST | {"scenarios": 100} | changes)["id"]
    assert "Recommendation" in analyst.page(f"/disasters/{pk}/")
    assert "Net reserves" in analyst.page(f"/disasters/{pk}/ledger/")
    assert analyst.get(f"disaster-studies/{pk}/figures/")["strategies"]
