"""A run's simulation as its user meets it: what drives it, what it tells, and what can be asked of it."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from pytest import approx
from scipy.stats import multivariate_normal, norm

from clregister.accounts.models import AuditEntry
from clregister.common import jobs
from clregister.register.models import Liability, Party
from simulations.runs import limits, whatif
from simulations.runs.models import Run, RunLiability, SealedInputs, Sensitivities
from simulations.runs.payments import payments_of
from tests.support import PLAIN, UKGI, loan, messages, of_kind

DAY = "2020-12-31"
VIEWS = ("", "tail/", "payments/", "what-if/", "sensitivities/", "compare/")
EURO = {"name": "EUR", "kind": "exchange_rate", "volatility_percent": 20, "cycle_correlation": -0.8}
ROAD = {"floor": [90] * 2, "forecast": [100, 103], "volatility_percent": 20}


def one_year(reference, chance=10, **common):
    common = {"beneficiary": f"Borrower {reference}", **common}
    return loan(reference, terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [chance]}, **common)


def near(totals, name, expected):
    return float(totals[name]) == approx(expected, abs=4 * float(totals[f"{name}_standard_error"]))


def record_model(approver, *variables):
    approver.post("market-models/", {"effective_date": "2020-01-01", "variables": list(variables)})


@pytest.fixture
def run(analyst):
    analyst.post("exchange-rates/", {"date": DAY, "currency": "EUR", "rate": "1.2"})
    analyst.add(loan("A", beneficiary="<b>Power</b>", risk={"pd_percent": [5], "lgd_percent": 50}))
    analyst.add(one_year("B", currency="EUR"))
    analyst.add(of_kind("revenue_guarantee", reference="ROAD", beneficiary="Road", terms=ROAD, basis="implicit"))
    analyst.add(loan("BARE", beneficiary="Mill"))
    return analyst.value(DAY, **PLAIN, scenarios=8000, confidence=0.99)


def test_a_currency_that_rises_in_bad_times_is_wrong_way_risk(analyst, approver):
    analyst.post("exchange-rates/", {"date": DAY, "currency": "EUR", "rate": "1"})
    analyst.add(one_year("B", currency="EUR"))
    record_model(approver, EURO)
    linked, still, single = (
        analyst.value(DAY, **PLAIN, scenarios=100_000, rho=0.5, **more)["totals"]
        for more in ({}, {"market_links": False}, {"correlation": 0.5})
    )
    # Weighting by the lognormal rate moves the latent variable by their covariance: the rate's first shock has 0.6
    # of the factor, which is tied by -0.8 to a cycle that has 0.5 of the latent variable.
    assert near(linked, "simulated_mean", 1000 * norm.cdf(norm.ppf(0.1) + 0.2 * 0.6 * 0.8 * 0.5))
    assert float(linked["wrong_way_risk"]) > 5
    assert {totals["expected_loss"] for totals in (linked, still, single)} == {"100.00"}
    assert near(still, "simulated_mean", 100)
    assert (still["var"], single["var"]) == ("1000.00", "1000.00")


def test_a_floating_rate_moves_the_interest_that_is_not_yet_set(analyst, approver):
    analyst.post("index-curves/", {"date": DAY, "index": "SOFR", "rate_percent": [10]})
    terms = {"rate_index": "SOFR", "repayment": "bullet", "maturity_date": "2022-12-31"}
    analyst.add(loan(terms=terms, risk={"pd_percent": [100], "exposure_basis": "debt_service"}))
    record_model(approver, {"name": "sofr", "kind": "interest_rate", "volatility_percent": 1, "cycle_correlation": 0})
    totals = analyst.value(DAY, **PLAIN, scenarios=20_000, confidence=0.99)["totals"]
    assert near(totals, "var", 1200 + 1000 * 0.01 * 2**0.5 * norm.ppf(0.99))


def test_a_risk_factor_of_an_implicit_liability_does_not_drive_its_beneficiarys_guarantees(analyst):
    analyst.post("risk-factors/", {"name": "Rainfall", "category": "natural"})
    analyst.add(one_year("A", 20))
    analyst.add(one_year("RESCUE", 20) | {"basis": "implicit", "beneficiary": one_year("A", 20)["beneficiary"]})
    entry = {"liability": "RESCUE", "factor": "Rainfall", "level": "high", "date": DAY, "reason": "Hydro"}
    analyst.post("risk-factor-log/", entry)
    assert analyst.value(DAY)["status"] == "succeeded"
    notes = {row.reference: " ".join(row.notes) for row in Run.objects.get().rows.all()}
    assert ("Rainfall" in notes["RESCUE"], "Rainfall" in notes["A"]) == (True, False)


def test_a_shared_risk_factor_makes_two_borrowers_fail_together(analyst):
    analyst.post("risk-factors/", {"name": "Rainfall", "category": "natural"})
    for reference in "AB":
        analyst.add(one_year(reference, 20))
        entry = {"liability": reference, "factor": "Rainfall", "level": "high", "date": DAY, "reason": "Hydro"}
        analyst.post("risk-factor-log/", entry)
    run = analyst.value(DAY, **PLAIN, rho=0, loading_high=0.8, scenarios=20_000)
    (year,) = analyst.get(f"runs/{run['id']}/payments/?budget=1000")["years"]
    both = multivariate_normal(cov=[[1, 0.64], [0.64, 1]]).cdf([norm.ppf(0.2)] * 2)
    assert year["chance_above_budget"] == approx(both, abs=4 * year["chance_standard_error"])
    assert "Rainfall (high)" in " ".join(run["rows"]["A"]["notes"])
    factors = {factor["name"]: factor["deviations"] for factor in analyst.get(f"runs/{run['id']}/tail/")["factors"]}
    assert factors["Rainfall"] < -1 < -0.1 < factors["Credit cycle"]


@pytest.mark.parametrize("by", ["sector", "beneficiary", "kind", "currency", "reference"])
def test_contributions_add_up_to_the_cent(analyst, run, by):
    groups = analyst.rows(f"runs/{run['id']}/contributions/?by={by}")
    for part, total in {
        "var": "var",
        "shortfall_contribution": "expected_shortfall",
        "simulated_mean": "simulated_mean",
    }.items():
        assert sum(Decimal(group[part]) for group in groups) == Decimal(run["totals"][total])
    page = analyst.page(f"/valuations/{run['id']}/tail/?by={by}")
    assert "of value at risk" in page
    assert "<b>Power" not in page


def test_the_worst_scenarios_and_the_benefit_of_diversifying(analyst, run):
    tail, totals = analyst.get(f"runs/{run['id']}/tail/"), run["totals"]
    assert [level["confidence"] for level in tail["levels"]] == [0.5, 0.9, 0.95, 0.99, 0.999]
    assert tail["levels"][3]["var"] == tail["worst"][0]["loss"] == totals["var"]
    for scenario in tail["worst"]:
        assert sum(float(payer["loss"]) for payer in scenario["largest"]) == approx(float(scenario["loss"]), abs=0.02)
    assert [run["rows"][name]["stand_alone_var"] for name in ("A", "B", "BARE")] == ["500.00", "1200.00", None]
    alone = sum(Decimal(row["stand_alone_shortfall"] or 0) for row in run["rows"].values())
    assert Decimal(totals["diversification_benefit"]) == alone - Decimal(totals["expected_shortfall"]) > 0


def test_payments_by_year_and_the_chance_of_passing_a_budget(analyst):
    analyst.add(UKGI)
    pk = analyst.value(DAY, scenarios=30_000)["id"]
    found = analyst.get(f"runs/{pk}/payments/?budget=210600000&cumulative=true")
    assert found["scenarios"] == 20_000
    # Only a default in year 1 costs more than year 2's 324 million x 65%.
    assert all(
        year["chance_above_budget"] == approx(0.02, abs=4 * year["chance_standard_error"]) for year in found["years"]
    )
    assert near(found["years"][-1], "mean", 10_666_500)
    assert "Probability of exceeding it" in analyst.page(f"/valuations/{pk}/payments/?calculate=1&budget=100")
    assert "not a number" in messages(analyst.get(f"runs/{pk}/payments/?budget=x", 400))["budget"]
    net, gross = (payments_of(Run.objects.get(), gross=gross, years=2) for gross in (False, True))
    assert (net.years, net.mean()) == (2, approx(0.65 * gross.mean()))
    chances, errors = gross.chance_ever_above([500e6, 350e6, 1e9])
    assert chances == approx([0, 0.02, 0.02], abs=4 * errors.max())


def test_an_increment_is_what_a_new_run_gives_and_touches_nothing(analyst, committee, run, monkeypatch):
    ids, new = dict(Liability.objects.values_list("reference", "pk")), one_year("C", 30)
    question = {
        "add": [{"liability": new}, {"replaces": ids["A"], "liability": {"guaranteed_percent": 40}}],
        "remove": [ids["BARE"]],
    }
    before = AuditEntry.objects.count(), Party.objects.count()
    answer = committee.post(f"runs/{run['id']}/incremental/", question, 200)
    assert (AuditEntry.objects.count(), Party.objects.count()) == before
    analyst.add(new)
    analyst.patch(f"liabilities/{ids['A']}/", {"guaranteed_percent": 40})
    analyst.event("cancellation", DAY, reference="BARE")
    monkeypatch.setattr("simulations.engine.importance._improved", lambda *args: Run.objects.get(pk=run["id"]).shift)
    again = analyst.value(DAY, **PLAIN, scenarios=8000, confidence=0.99)["totals"]
    assert answer.pop("added")[0]["expected_loss"] == "300.00"
    assert {name: (c["before"], c["after"]) for name, c in answer.items()} == {
        n: (run["totals"][n], again[n]) for n in answer
    }


def test_an_unchanged_liability_changes_nothing(run):
    base, pk = Run.objects.get(), run["rows"]["B"]["liability"]
    same = whatif.value_unsaved({}, base.as_of, base.assumptions, replaces=pk)
    assert same.by_year == [{"year": 1, "exposure": 1200, "probability": 0.1, "expected_payment": approx(120)}]
    changes = whatif.incremental(base, add=[same], explicit=True)
    assert {(change.change, change.standard_error or 0) for change in changes.values()} == {(0, 0)}
    assert changes["framework_4"].before == Decimal(run["totals"]["framework_4_explicit"])


def test_a_question_about_a_field_that_was_amended_since_is_still_answered(analyst, run):
    pk = run["rows"]["B"]["liability"]
    analyst.patch(f"liabilities/{pk}/", {"guaranteed_percent": 80, "effective_date": "2021-06-30", "reason": "Less"})
    question = {"add": [{"replaces": pk, "liability": {"guaranteed_percent": 50}}]}
    # Half of 1,200 at 10%.
    assert analyst.post(f"runs/{run['id']}/incremental/", question, 200)["expected_loss"]["change"] == "-60.00"


def test_a_proposal_that_starts_later_is_valued_on_its_first_day_at_an_assumed_grade(run):
    later = loan("NEW", beneficiary="Newcomer", start_date="2023-12-31")
    unsaved = whatif.value_unsaved(later, Run.objects.get().as_of, PLAIN | {"scenarios": 1000}, grade=6)
    assert (str(unsaved.as_of), unsaved.row.expected_loss, unsaved.row.grade) == ("2023-12-31", Decimal("39.04"), 6)


@pytest.mark.parametrize(
    ("question", "field", "message"),
    [
        ({}, None, "Say what"),
        ({"remove": [999_999]}, "remove", "not in this valuation"),
        ({"remove": "A"}, "remove", "list"),
        ({"add": [{"replaces": 999_999}]}, "add.0.replaces", "no liability"),
        ({"add": [{"liability": loan(terms={"principal": "-1"})}]}, "add.0.terms.principal", "less than"),
    ],
)
def test_a_faulty_question_is_named(analyst, run, question, field, message):
    (error,) = analyst.post(f"runs/{run['id']}/incremental/", question, 400)["errors"]
    assert (error["field"] or None, message in error["message"]) == (field, True)


def test_the_what_if_page(committee, run):
    address = f"/valuations/{run['id']}/what-if/?calculate=1&"
    assert "expected loss by USD 39.04" in committee.page(f"{address}beneficiary=New&principal=1000&years=1&grade=6")
    assert "expected loss by USD −60.00" in committee.page(f"{address}change=b&new_share_percent=50")
    assert "There is no liability" in committee.page(f"{address}remove=Z", 400)
    assert "no exchange rate" in committee.page(f"{address}beneficiary=New&principal=1&currency=JPY", 400)


def test_sensitivities(analyst, auditor):
    analyst.add(loan(terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [10], "lgd_percent": 50}))
    pk = analyst.value(DAY, **PLAIN, scenarios=20_000)["id"]
    analyst.get(f"runs/{pk}/sensitivities/", 404)
    analyst.post(f"runs/{pk}/sensitivities/", expect=202)
    assert analyst.post(f"runs/{pk}/sensitivities/cancel/", expect=200)["status"] == "cancelled"
    for _ in range(2):
        analyst.pages.post(f"/valuations/{pk}/sensitivities/start/")
    jobs.attempt("runs.Sensitivities", Sensitivities.objects.get(pending=True).pk)
    moved = {row["name"]: row for row in auditor.get(f"runs/{pk}/sensitivities/")["results"]["variations"]}
    assert [moved["lgd"][way]["var"] for way in ("down", "up")] == ["-100.00", "100.00"]
    assert (moved["discount_rates"]["up"]["var"], moved["revenue"]["up"]["var"]) == ("-4.95", "0.00")
    assert float(moved["probabilities"]["up"]["simulated_mean"]) == approx(12.5, rel=0.25)
    assert "moves most with: Loss given default" in auditor.page(f"/valuations/{pk}/sensitivities/")
    assert AuditEntry.objects.filter(table="runs_sensitivities", actor="analyst").exists()


def test_two_runs_side_by_side(analyst, run):
    analyst.add(one_year("C", 30))
    pk = analyst.value(DAY, **PLAIN, scenarios=8000, confidence=0.95)["id"]
    found = analyst.get(f"runs/{pk}/compare/?with={run['id']}")
    assert {row["name"]: row["change"] for row in found["totals"]}["expected_loss"] == "300.00"
    assert found["assumptions"] == [{"name": "confidence", "first": 0.99, "second": 0.95}]
    assert [row["reference"] for row in found["liabilities"] if row["state"] == "added"] == ["C"]
    assert all(analyst.page(f"/valuations/{pk}/{view}") for view in VIEWS)
    analyst.get(f"runs/{pk}/compare/?with=x", 400)


def test_a_precision_adds_scenarios_until_it_is_met_or_says_that_it_is_not(analyst, monkeypatch):
    analyst.add(of_kind("revenue_guarantee", terms=ROAD))
    run = analyst.value(DAY, **PLAIN, precision_percent="0.4", confidence=0.99)
    totals = run["totals"]
    assert float(totals["var_standard_error"]) <= 0.004 * float(totals["var"])
    assert 20_000 < totals["scenario_count"] < 500_000
    assert analyst.post(f"runs/{run['id']}/verify/", expect=200)["identical"]
    monkeypatch.setattr(limits, "MOST_WORK", 25_000)
    assert "not reached in the 25,000" in analyst.value(DAY, **PLAIN, precision_percent="0.01")["notes"][0]


@pytest.mark.parametrize(
    ("limit", "value", "status", "words"),
    [
        ("MOST_WORK", 1999, 400, "at most 999 scenarios"),
        ("MOST_LIABILITIES", 1, 400, "may cover 1"),
        ("MOST_UNFINISHED", 0, 409, "under way"),
    ],
)
def test_a_request_past_a_limit_is_refused_at_once(analyst, monkeypatch, limit, value, status, words):
    analyst.add(one_year("A"))
    analyst.add(one_year("B"))
    monkeypatch.setattr(limits, limit, value)
    assert words in str(analyst.post("runs/", {"as_of": DAY, "assumptions": {"scenarios": 1000}}, status))
    assert not Run.objects.exists()


def test_a_liability_with_no_risk_fields_is_valued_before_its_amendment(analyst):
    pk = analyst.add(of_kind("revenue_guarantee", terms=ROAD))
    before = analyst.figures()["expected_loss"]
    analyst.patch(f"liabilities/{pk}/", {"guaranteed_percent": 50, "effective_date": "2021-06-30"})
    assert analyst.figures()["expected_loss"] == before


def test_every_view_opens_for_an_empty_register_and_waits_for_an_unfinished_run(analyst):
    pk, waiting = analyst.value(DAY)["id"], analyst.post("runs/", {"as_of": DAY}, 202)["id"]
    assert all(analyst.page(f"/valuations/{pk}/{view}") for view in VIEWS)
    assert analyst.pages.get(f"/valuations/{waiting}/tail/")["Location"] == f"/valuations/{waiting}/"
    assert "no finished valuation" in analyst.get(f"runs/{waiting}/tail/", 409)["detail"]


def test_a_run_stored_by_engine_version_1_still_opens_and_verify_says_why_it_cannot(analyst):
    kept = json.loads((Path(__file__).parent / "version_1.json").read_text())
    run = Run.objects.create(**kept["run"] | {"id": None, "status": "running"})
    SealedInputs.objects.create(run=run, document=gzip.compress(kept["inputs"].encode()))
    for row in kept["rows"]:
        liability = analyst.add(loan(row["reference"]))
        RunLiability.objects.create(**row | {"id": None, "run_id": run.pk, "liability_id": liability})
    Run.objects.update(status="succeeded")
    later = analyst.value(DAY)["id"]
    assert analyst.get(f"runs/{run.pk}/")["totals"] == kept["run"]["totals"]
    assert all("engine version 1" in analyst.page(f"/valuations/{run.pk}/{view}").lower() for view in VIEWS)
    assert all(analyst.page(row.get_absolute_url()) for row in run.rows.all())
    assert analyst.get(f"runs/{later}/compare/?with={run.pk}")["liabilities"]
    assert len(analyst.get(f"runs/{run.pk}/payments/")["years"]) == 5
    assert "made by engine version 1. This is version 3" in analyst.post(f"runs/{run.pk}/verify/", expect=409)["detail"]
    analyst.post(f"runs/{run.pk}/incremental/", {"remove": [liability]}, 409)
    with pytest.raises(CommandError, match="engine version 1"):
        call_command("verify", run.pk)
