"""What a user stored with the release opens whole, repeats to the cent, and can be built on."""

import io
import re
from decimal import Decimal

import openpyxl
import pytest
from django.core.management import call_command

from tests.disasters.tools import finish
from tests.release.restored import differences, listed, released_figures

RUNS = [run["id"] for run in listed("runs/")]
PERIODS = [period["id"] for period in listed("periods/")]
CLOSED = [period["id"] for period in listed("periods/") if period["status"] == "closed"]
STATEMENTS = [route for route, body in released_figures().items() if "document" in body and "statement" in body]


def without_wording(route, body):
    """A disaster study's advice is not stored but worded when it is read, so only its names and figures must stay."""
    if not (route.startswith("disaster-studies/") and body.get("recommendation")):
        return body
    advice, facts = body["recommendation"], re.compile(r"“[^”]*”|−?\d+(?:[.,]\d+)*%?").findall
    kept = {name: [facts(sentence) for sentence in advice[name]] for name in ("steps", "reasons")}
    return body | {"recommendation": advice | kept | {"headline": facts(advice["headline"])}}


def changed_figures(reader, routes):
    lines = []
    for route in routes:
        old, new = released_figures()[route], reader.get(f"{route}?page_size=1000")
        lines += differences(without_wording(route, old), without_wording(route, new), route)
    return lines


def test_the_backup_holds_what_it_is_kept_for():
    assert len({liability["kind"] for liability in listed("liabilities/")}) == 10
    assert {period["as_of"]: period["status"] for period in listed("periods/")} == {
        "2023-12-31": "closed",
        "2024-12-31": "closed",
        "2025-06-30": "open",
    }
    assert [run["totals"]["fallback_count"] for run in listed("runs/")] == [0] * 4
    assert (len(STATEMENTS), len(listed("decisions/")), len(listed("appraisals/"))) == (16, 1, 1)


def test_every_stored_figure_is_as_the_release_gave_it(restored):
    assert changed_figures(restored.auditor, released_figures()) == []


@pytest.mark.parametrize(
    ("new", "found"),
    [
        ({"rows": [{"loss": "1.00", "more": 2}], "open": False, "added": 1}, []),
        ({"rows": [{"loss": "1.01"}], "open": False}, [".rows[0].loss was '1.00', and is '1.01'"]),
        ({"rows": [{}], "open": False}, [".rows[0].loss is gone"]),
        ({"rows": [], "open": False}, [".rows had 1 items, and has 0"]),
        ({"rows": [{"loss": "1.00"}], "open": 0}, [".open was False, and is 0"]),
    ],
)
def test_the_comparison_allows_new_fields_and_nothing_else(new, found):
    assert list(differences({"rows": [{"loss": "1.00"}], "open": False}, new)) == found


@pytest.mark.parametrize("run", RUNS)
def test_verify_repeats_an_old_run(restored, run):
    said = io.StringIO()
    call_command("verify", run, stdout=said)
    assert "is repeated exactly" in said.getvalue()


def test_the_old_disaster_study_is_repeated_and_opens(restored):
    repetition = restored.auditor.post("disaster-studies/1/verify/", expect=202)
    assert finish(restored.auditor, repetition["id"])["identical"] is True
    assert "Cyclone fund" in restored.auditor.page("/disasters/1/")


@pytest.mark.parametrize("run", RUNS)
def test_an_old_runs_pages_open(restored, run):
    assert "GRADED" in restored.analyst.page(f"/valuations/{run}/")
    for part in ("tail/", "payments/", "what-if/", "sensitivities/", f"compare/?with={RUNS[0]}"):
        restored.analyst.page(f"/valuations/{run}/{part}")


def test_the_working_of_every_liability_opens(restored):
    for reference, pk in restored.liabilities.items():
        assert reference in restored.analyst.page(f"/valuations/{restored.runs['2024-12-31']}/liabilities/{pk}/")
        assert reference in restored.analyst.page(f"/register/{pk}/")


def test_an_old_run_answers_what_if(restored):
    run = restored.runs["2024-12-31"]
    old, graded = released_figures(), restored.liabilities["GRADED"]
    answer = restored.analyst.post(f"runs/{run}/incremental/", {"remove": [graded]}, 200)
    assert answer["expected_loss"]["before"] == old[f"runs/{run}/"]["totals"]["expected_loss"]
    assert answer["expected_loss"]["change"] == "-" + old[f"runs/{run}/liabilities/{graded}/"]["expected_loss"]

    terms = {"principal": "1000000", "maturity_date": "2029-12-31"}
    loan = {"reference": "NEW", "beneficiary": "Airline", "currency": "USD", "start_date": "2024-12-31", "terms": terms}
    answer = restored.analyst.post(f"runs/{run}/incremental/", {"add": [{"liability": loan}]}, 200)
    assert Decimal(answer["expected_loss"]["change"]) == Decimal(answer["added"][0]["expected_loss"]) > 0


@pytest.mark.parametrize("period", PERIODS)
def test_an_old_periods_pages_open(restored, period):
    name = released_figures()[f"periods/{period}/"]["name"]
    for part in ("", "movement/", "accounting/", "journal/"):
        assert name in restored.analyst.page(f"/accounts/{period}/{part}")


def test_the_issued_statements_open(restored):
    for route in STATEMENTS:
        assert released_figures()[route]["document"]["title"] in restored.analyst.page(f"/{route}")
    assert restored.analyst.download(f"/{STATEMENTS[0]}pdf/").startswith(b"%PDF")
    assert restored.analyst.download(f"/{STATEMENTS[0]}xlsx/").startswith(b"PK")


@pytest.mark.parametrize("period", CLOSED)
def test_the_auditors_workbook_of_an_old_period_has_its_liabilities(restored, period):
    book = openpyxl.load_workbook(
        io.BytesIO(restored.auditor.download(f"/reports/periods/{period}/auditors-workbook/"))
    )
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert {line["reference"] for line in listed(f"periods/{period}/liabilities/")} <= cells


def test_the_committees_decision_opens(restored):
    (decision,), (appraisal,) = listed("decisions/"), listed("appraisals/")
    assert "New turbines" in restored.approver.page(f"/committee/applications/{decision['application']}/")
    assert "New turbines" in restored.approver.page(f"/committee/appraisals/{appraisal['id']}/")
    assert restored.approver.download(f"/committee/decisions/{decision['id']}/document/") == b"Signed."


@pytest.mark.parametrize("previous", ["2024-12-31", "2025-06-30"])
def test_a_new_period_is_booked_on_top_and_its_movement_adds_up(restored, previous):
    analyst, approver, earlier = restored.analyst, restored.approver, restored.periods[previous]
    if previous == "2025-06-30":
        approver.post(f"periods/{earlier}/close/", expect=200)
    run = analyst.value("2025-12-31")
    assert run["status"] == "succeeded", run["error"]
    pk = analyst.post("periods/", {"run": run["id"]})["id"]
    period = approver.post(f"periods/{pk}/close/", expect=200)

    movement, old = analyst.get(f"periods/{pk}/movements/"), released_figures()[f"periods/{earlier}/"]
    assert (movement["previous"], movement["opening"], movement["closing"]) == (earlier, old["total"], period["total"])
    change = Decimal(period["total"]) - Decimal(old["total"])
    assert Decimal(movement["change"]) == change != 0
    for table in ("lines", "drivers"):
        assert sum(map(Decimal, movement[table].values())) == change
    accounted = {name: Decimal(amount) for name, amount in movement["accounted"].items()}
    assert accounted["opening"] == Decimal(old["accounted"])
    assert accounted.pop("closing") == sum(accounted.values()) == Decimal(period["accounted"])

    closed = tuple(f"{start}periods/{pk}/" for pk in CLOSED for start in ("", "reports/"))
    assert changed_figures(analyst, [route for route in released_figures() if route.startswith(closed)]) == []


def test_an_old_period_is_withdrawn_and_closed_again(restored):
    analyst, approver, day = restored.analyst, restored.approver, "2024-12-31"
    old = restored.periods[day]
    approver.post(f"periods/{old}/withdraw/", {"reason": "Closed too soon"}, 200)
    entries = analyst.rows(f"journal-entries/?since={day}&page_size=1000")
    assert {e["reverses"] for e in entries if e["reverses"]} == {e["id"] for e in entries if not e["reverses"]} != set()
    pk = analyst.post("periods/", {"run": restored.runs[day]})["id"]
    again = approver.post(f"periods/{pk}/close/", expect=200)
    assert (again["previous"], again["total"]) == (
        restored.periods["2023-12-31"],
        analyst.get(f"periods/{old}/")["total"],
    )
    assert changed_figures(analyst, [f"periods/{old}/liabilities/", f"periods/{old}/movements/"]) == []
    assert "Closed too soon" in analyst.page(f"/accounts/{old}/")
