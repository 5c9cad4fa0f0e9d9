"""Bulk writes, ETags and idempotency keys, and the schema's examples."""

from django.test import Client

from clregister.integration.examples import REQUESTS
from simulations.runs.models import Run
from simulations.runs.work import finish_here
from tests.support import Caller, loan, messages


def bulk(caller, *liabilities, expect=200):
    return caller.post("liabilities/bulk/", {"liabilities": list(liabilities)}, expect)


def test_a_bulk_write_finds_records_by_reference(analyst):
    bulk(analyst, loan("A/1"), loan("B"))
    balance = {"reference": "a/1", "terms": {"outstanding": "700", "balance_date": "2021-12-31"}}
    report = bulk(analyst, balance, loan("B"), loan("C"))
    assert [(row["reference"], row["outcome"]) for row in report["results"]] == [
        ("A/1", "updated"),
        ("B", "unchanged"),
        ("C", "created"),
    ]
    assert (report["created"], report["updated"], report["unchanged"]) == (1, 1, 1)
    outstanding = [analyst.value(day)["rows"]["A/1"]["outstanding"] for day in ("2020-12-31", "2021-12-31")]
    assert outstanding == ["1000.00", "700.00"]


def test_a_bulk_write_is_all_or_none(analyst):
    analyst.add(loan("A"))
    faults = messages(
        bulk(analyst, loan("B"), loan("C", currency="?"), loan("D"), loan("d"), 7, loan("\0"), expect=400)
    )
    assert set(faults) == {
        f"liabilities.{path}" for path in ("1.currency", "2.reference", "3.reference", "4", "5.reference")
    }
    bulk(analyst, loan("B"), {"reference": "A", "title": "Late", "version": 9}, expect=412)
    bulk(analyst, expect=400)
    assert [row["reference"] for row in analyst.rows("liabilities/")] == ["A"]


def test_a_line_ministrys_bulk_write_stays_in_its_ministry_and_waits(analyst, agency, approver):
    analyst.add(loan("THEIRS", ministry="Health"))
    assert "Another liability" in str(bulk(agency, {"reference": "THEIRS", "title": "Ours"}, expect=400))
    held = bulk(agency, loan("OURS"), expect=202)
    approver.post(f"changes/{held['change']}/approve/", expect=200)
    assert [row["ministry"] for row in analyst.rows("liabilities/")] == ["Energy", "Health"]


def test_any_write_can_be_repeated_with_its_key(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    headers = {"Idempotency-Key": "one", "If-Match": '"v1"'}
    first = analyst.patch(route, {"title": "First"}, headers=headers)
    analyst.patch(route, {"title": "Second"})
    assert analyst.patch(route, {"title": "First"}, headers=headers) == first
    assert analyst.get(route)["title"] == "Second"
    assert analyst.send("PUT", route, {"title": "First"}, headers).status_code == 422
    assert [analyst.send("DELETE", route, None, {"Idempotency-Key": "two"}).status_code for _ in "12"] == [204, 204]


def test_a_step_on_any_record_heeds_its_etag(analyst):
    analyst.add(loan())
    route = f"runs/{analyst.post('runs/', {'as_of': '2020-12-31'}, 202)['id']}/"
    queued = analyst.send("GET", route)["ETag"]
    Run.objects.update(status="running")
    analyst.post(f"{route}cancel/", expect=412, headers={"If-Match": queued})
    assert analyst.get(route)["status"] == "running"
    analyst.post(f"{route}cancel/", expect=200, headers={"If-Match": f"W/{analyst.send('GET', route)['ETag']}"})


def test_a_cached_liability_is_not_called_fresh_when_its_balance_has_moved(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    etag = analyst.send("GET", route)["ETag"]
    analyst.event("balance", "2021-06-30", "900")
    assert analyst.send("GET", route, headers={"If-None-Match": etag}).json()["amount"] == "900.00"


def test_every_example_in_the_schema_succeeds(db):
    caller, schema, last = (
        Caller("all", "admin", "analyst", "approver"),
        Client().get("/api/v1/schema/?format=json").json(),
        {},
    )
    for method, route, summary, body in REQUESTS:
        shown = schema["paths"][f"/api/v1/{route}"][method]["requestBody"]["content"]["application/json"]["examples"]
        assert {"summary": summary, "value": body} in shown.values()
        collection = route.partition("/")[0]
        if route == "periods/":
            assert finish_here(Run.objects.get(pk=last["runs"])).error == ""
            body = body | {"run": last["runs"]}
        response = caller.send(method.upper(), route.format(id=last.get(collection)), body)
        assert response.status_code in (200, 201, 202), (route, response.content)
        assert "change" not in response.json()
        last[collection] = response.json().get("id", last.get(collection))


def test_revoking_a_token_again_under_the_same_key_gets_the_first_answer(admin):
    route = f"tokens/{admin.post('tokens/', {'user': 'admin'})['id']}/revoke/"
    first, second = (admin.post(route, expect=200, headers={"Idempotency-Key": "once"}) for _ in range(2))
    assert first == second
    admin.post(route, expect=409)
