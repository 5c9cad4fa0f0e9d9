"""Recording liabilities through the API and in forms."""

import json
import re
import threading
from urllib.parse import urlencode

import pytest
from django.db import IntegrityError, connection, transaction

from clregister.common.tables import LongData
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, Party
from clregister.register.pages.lists import RegisterPage
from tests.support import UKGI, loan, messages


def test_a_record_needs_only_a_reference_a_beneficiary_a_currency_and_an_amount(analyst):
    least = {"reference": "A/1", "beneficiary": "NA", "currency": "usd", "terms": {"principal": 1.005}}
    record = analyst.post("liabilities/", least)
    assert [record[name] for name in ("kind", "basis", "guarantor", "currency", "guaranteed_percent", "status")] == [
        *("loan_guarantee", "explicit", "Government", "USD", "100", "active")
    ]
    assert (record["terms"]["principal"], record["terms"]["day_count"], record["risk"]["lgd_percent"]) == (
        "1.01",
        "30/360",
        "100",
    )
    assert [row["id"] for row in analyst.rows("liabilities/?reference=a/1")] == [record["id"]]


def test_the_cash_flows_are_those_of_the_whole_loan(analyst):
    assert analyst.flows(analyst.add(UKGI)) == [
        (f"{year}-12-31", "100000000.00", "5000000.00") for year in range(2021, 2026)
    ]


def test_a_patch_leaves_the_rest_alone_and_a_get_can_be_sent_back(analyst):
    pk = analyst.add(UKGI)
    before = analyst.get(f"liabilities/{pk}/")
    assert analyst.send("PUT", f"liabilities/{pk}/", before).json() == before
    after = analyst.patch(f"liabilities/{pk}/", {"terms": {"interest_percent": "2"}})
    assert after == before | {"version": 2, "terms": before["terms"] | {"interest_percent": "2"}}


def test_a_name_in_another_case_or_spacing_is_the_same_party(analyst):
    analyst.add(loan("G1"))
    assert analyst.post("liabilities/", loan("G2", beneficiary=" POWER  company"))["beneficiary"] == "Power Company"
    assert "already recorded" in analyst.post("parties/", {"name": "power company"}, 400)["detail"]


def test_a_renamed_party_keeps_its_draws_and_a_namesake_gets_others(analyst):
    analyst.add(loan())
    party = Party.objects.get(name="Power Company")
    analyst.patch(f"parties/{party.pk}/", {"name": "Energy Holdings"})
    analyst.add(loan("G2"))
    keys = dict(Party.objects.values_list("name", "draw_key"))
    assert party.draw_key == keys["Energy Holdings"] != keys["Power Company"]
    analyst.delete(f"parties/{party.pk}/", 409)


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (loan(""), "reference"),
        (loan("x" * 101), "reference"),
        (loan(title="a\0b"), "title"),
        (loan(title="\ud800"), "title"),
        (loan(beneficiary=["a"]), "beneficiary"),
        (loan(currency="DOLLARS?"), "currency"),
        (loan(kind="wager"), "kind"),
        (loan(kind={"a": 1}), "kind"),
        (loan(guaranteed_percent=101), "guaranteed_percent"),
        (loan(start_date="0001-01-01"), "start_date"),
        (loan(rating=6), "rating"),
        (loan(facility="none"), "facility"),
        (loan(terms={"principal": None}), "terms.principal"),
        (loan(terms={"principal": -1}), "terms.principal"),
        (loan(terms={"principal": "1e400"}), "terms.principal"),
        (loan(terms={"principal": float("inf")}), "terms.principal"),
        (loan(terms={"principal": "1,000"}), "terms.principal"),
        (loan(terms={"principal": True}), "terms.principal"),
        (loan(terms={"outstanding": 5}), "terms.balance_date"),
        (loan(terms={"maturity_date": "2020-12-31"}), "terms.maturity_date"),
        (loan(terms={"maturity_date": "2121-01-01"}), "terms.maturity_date"),
        (loan(terms={"maturity_date": "2023-02-29"}), "terms.maturity_date"),
        (loan(terms={"first_repayment_date": "2026-01-01"}), "terms.maturity_date"),
        (loan(terms={"payments_per_year": 5}), "terms.payments_per_year"),
        (loan(terms={"undrawn": 1001}), "terms.undrawn"),
        (loan(terms={"repayment": "custom", "schedule": [{"date": "2024-12-31", "principal": 9}]}), "terms.schedule"),
        (loan(terms={"disbursements": [{"date": "2021-06-30", "amount": 9}]}), "terms.disbursements"),
        (loan(risk={"pd_percent": [60, 50]}), "risk.pd_percent"),
        (loan(risk={"pd_percent": [1, None]}), "risk.pd_percent"),
        (loan(risk={"lgd_percent": 60, "worst_lgd_percent": 50}), "risk.worst_lgd_percent"),
        (loan() | {"terms": "none"}, "terms"),
        ([1], ""),
    ],
)
def test_bad_input_names_its_field_and_writes_nothing(analyst, record, field):
    assert list(analyst.refused(record)) == [field]
    assert not Party.objects.exists()


def test_a_reference_is_used_once_in_any_case(analyst):
    analyst.add(loan("G1"))
    assert list(analyst.refused(loan("g1", beneficiary="Other"))) == ["reference"]
    assert not Party.objects.filter(name="Other").exists()


@pytest.mark.parametrize(
    "body", ["{", "[" * 100_000, b"\xff\xfe\x00", '{"terms": {"principal": 1e99999999999999999999}}'], ids=range(4)
)
def test_a_body_that_is_not_json_is_refused(analyst, body):
    assert analyst.api.post("/api/v1/liabilities/", body, "application/json").status_code == 400


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("portfolio=soe", ["G1"]),
        ("kind=on_lending", ["G2"]),
        ("basis=implicit", ["G3"]),
        ("currency=eur", ["G2"]),
        ("search=dam+power", ["G1"]),
        ("search=%25", []),
        ("status=expired&page_size=2&page=2", ["G3"]),
    ],
)
def test_filters(analyst, query, found):
    analyst.add(loan("G1", portfolio="SOE", title="High dam"))
    analyst.add(loan("G2", kind="on_lending", currency="EUR"))
    analyst.add(loan("G3", basis="implicit"))
    assert [row["reference"] for row in analyst.rows(f"liabilities/?{query}")] == found


def test_a_write_with_a_stale_etag_is_refused(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    etag = {"If-Match": analyst.send("GET", route)["ETag"]}
    analyst.patch(route, {"title": "First"}, headers=etag)
    analyst.patch(route, {"title": "Second"}, 412, headers=etag)
    analyst.patch(route, {"title": "Third"}, 412, headers={"If-Match": '"nonsense"'})
    analyst.patch(route, {"title": "Fourth", "version": 1}, 412)
    assert analyst.get(route)["title"] == "First"


def test_a_post_repeated_with_its_key_gets_the_first_answer(analyst):
    key = {"Idempotency-Key": "k1"}
    assert analyst.post("liabilities/", loan(), headers=key) == analyst.post("liabilities/", loan(), headers=key)
    analyst.post("liabilities/", loan("G2"), 422, headers=key)
    assert Liability.objects.count() == 1


def at_once(*calls):
    barrier, answers = threading.Barrier(len(calls)), []

    def race(call):
        barrier.wait()
        try:
            answers.append(call().status_code)
        finally:
            connection.close()

    threads = [threading.Thread(target=race, args=[call]) for call in calls]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return sorted(answers)


def test_of_two_writers_at_once_only_one_wins(transactional_db, analyst):
    assert at_once(*[lambda: analyst.send("POST", "liabilities/", loan())] * 2) == [201, 400]
    route = f"liabilities/{Liability.objects.get().pk}/"
    edits = [lambda t=title: analyst.send("PATCH", route, {"title": t}, {"If-Match": '"v1"'}) for title in "AB"]
    assert at_once(*edits) == [200, 412]
    retries = [lambda: analyst.send("POST", "liabilities/", loan("G2"), {"Idempotency-Key": "k"})] * 3
    assert (at_once(*retries), Liability.objects.count()) == ([201] * 3, 2)


FORM = {
    **{"reference": "G1", "beneficiary": "Power Company", "currency": "eur", "start_date": "31 Dec 2020"},
    **{"principal": "1.234.567,5", "maturity_date": "31/12/2024", "interest_percent": "2,5%"},
    "pd_percent": ["2", "1,5", "", ""],
}


def test_a_form_takes_numbers_and_dates_as_people_type_them(analyst):
    assert analyst.pages.post("/register/new/loan_guarantee/", FORM).status_code == 302
    (record,) = analyst.rows("liabilities/")
    terms = record["terms"]
    assert (terms["principal"], terms["maturity_date"], terms["interest_percent"]) == (
        "1234567.50",
        "2024-12-31",
        "2.5",
    )
    assert (record["risk"]["pd_percent"], record["risk"]["pd_date"]) == (["2", "1.5"], "2020-12-31")


def test_a_form_shows_every_fault_beside_its_field_and_keeps_what_was_typed(analyst):
    typed = FORM | {"principal": "lots", "guaranteed_percent": "120", "beneficiary": "", "pd_percent": ["2", "", "1"]}
    response = analyst.pages.post("/register/new/loan_guarantee/", typed)
    assert response.status_code == 400
    assert set(response.context["form"].errors) == {"principal", "guaranteed_percent", "beneficiary", "pd_percent"}
    assert b'value="lots"' in response.content
    assert not Liability.objects.exists()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kinds_form_survives_a_date_that_cannot_be_read(analyst, kind):
    typed = {"reference": "T", "beneficiary": "B", "currency": "USD", "start_date": "31/02/2026"}
    assert "start_date" in analyst.pages.post(f"/register/new/{kind}/", typed).context["form"].errors


def test_a_form_drawn_before_someone_elses_edit_does_not_overwrite_it(analyst):
    pk = analyst.add(loan())
    analyst.patch(f"liabilities/{pk}/", {"title": "Theirs"})
    response = analyst.pages.post(f"/register/{pk}/edit/", FORM | {"title": "Mine", "version": 1})
    assert b"Someone else has changed" in response.content
    assert b'value="Mine"' in response.content
    assert analyst.get(f"liabilities/{pk}/")["title"] == "Theirs"


def test_the_audit_trail_has_who_when_before_and_after(analyst, auditor):
    pk = analyst.add(loan())
    analyst.patch(f"liabilities/{pk}/", {"creditor": "Bank", "terms": {"principal": 900}})
    changed, created = analyst.rows(f"liabilities/{pk}/history/")
    assert (created["action"], changed["action"], changed["actor"]) == ("insert", "update", "analyst")
    assert created["at"] < changed["at"]
    assert changed["differences"] == [
        {"field": "creditor", "before": "", "after": "Bank"},
        {"field": "terms.principal", "before": "1000.00", "after": "900.00"},
    ]
    analyst.delete(f"liabilities/{pk}/")
    assert auditor.rows(f"audit/?liability={pk}")[0]["before"]["terms"]["principal"] == "900.00"


def test_a_change_by_sql_is_in_the_audit_trail_which_itself_cannot_change(transactional_db, analyst, auditor):
    analyst.add(loan())
    Liability.objects.update(title="Behind the back")
    entry = auditor.rows("audit/")[0]
    assert (entry["actor"][:4], entry["after"]["title"]) == ("SQL:", "Behind the back")
    for statement in (
        "UPDATE accounts_auditentry SET actor = ''",
        "DELETE FROM accounts_auditentry",
        "TRUNCATE accounts_auditentry",
    ):
        with pytest.raises(IntegrityError), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
    assert "md5$" not in json.dumps(auditor.rows("audit/"))


def test_a_liability_says_what_it_lacks_and_the_quality_page_counts_it(analyst):
    pk = analyst.add(loan(currency="EUR", terms={"maturity_date": None}))
    analyst.add(loan("G2", terms={"outstanding": 5, "balance_date": "2025-01-01"}, risk={"pd_percent": [1]}))
    gaps = {gap["code"] for gap in analyst.rows(f"liabilities/{pk}/gaps/")}
    # With no rate for the euro, the dollars that are overdue are all that the beneficiary is known to owe.
    assert gaps == {
        "in_default",
        "no_schedule",
        "no_sector",
        "no_factors",
        "no_rate",
        "no_probability",
        "not_valued",
        "not_booked",
        "old_balance",
    }
    counts = {gap["code"]: gap["count"] for gap in analyst.rows("data-quality/")}
    assert (counts["no_sector"], counts["no_schedule"], counts["arrears"], counts["no_amount"]) == (2, 1, 1, 0)
    assert [row["reference"] for row in analyst.rows("liabilities/?gap=arrears")] == ["G2"]


def test_the_log_of_risk_factors_keeps_every_entry_and_the_latest_counts(analyst):
    pk = analyst.add(loan(terms={"maturity_date": "2060-12-31"}))
    entry = {"liability": "g1", "factor": "Rainfall", "level": "high", "date": "2021-01-01", "reason": "Drought"}
    assert "factor" in messages(analyst.post("risk-factor-log/", entry, 400))
    analyst.post("risk-factors/", {"name": "Rainfall", "category": "natural"})
    analyst.post("risk-factor-log/", entry)
    assert analyst.rows("liabilities/?gap=no_factors") == []
    analyst.post("risk-factor-log/", entry | {"level": "none", "date": "2022-01-01", "reason": "The dam was sold"})
    assert [row["id"] for row in analyst.rows("liabilities/?gap=no_factors")] == [pk]
    assert [row["reason"] for row in analyst.rows(f"risk-factor-log/?liability={pk}")] == [
        "The dam was sold",
        "Drought",
    ]


def test_a_new_grade_table_holds_from_its_date_and_is_checked(analyst, approver):
    analyst.add(loan(terms={"repayment": "bullet", "maturity_date": "2021-12-31"}))
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": "B2", "effective_date": "2020-01-01"})
    table = {"effective_date": "2021-01-01", "source": "Our own history"}
    approver.post("grade-tables/", table | {"marginal_percent": {"grade_6": [70, 40]}}, 400)
    approver.post("grade-tables/", table | {"marginal_percent": {"grade_6": [7]}})
    # With 364 days left: 1,000 x (1 - 0.93^(364/365)).
    assert [analyst.figures(day)["expected_loss"] for day in ("2020-12-31", "2021-01-01")] == [39.04, 69.82]


def test_search_takes_any_case_and_script_and_no_wildcard(analyst):
    analyst.add(loan("A", title="Barrage de l'Été 100%", creditor="Банк"))
    analyst.add(loan("B", title="Barrage 1000", beneficiary="Harbour"))
    found = {
        words: "".join(row["reference"] for row in analyst.rows(f"liabilities/?{urlencode({'search': words})}"))
        for words in ("bARRAGE", "éTÉ", "100%", "1_0", "бАНК", "barrage HARB")
    }
    assert list(found.values()) == ["AB", "A", "A", "", "A", "B"]


def test_a_long_list_shows_each_row_once_however_many_tie(analyst, monkeypatch):
    monkeypatch.setattr(LongData, "LEADING", 4)
    monkeypatch.setattr(RegisterPage, "per_page", 2)
    for number in range(7):
        analyst.add(loan(f"R{number}"))
    pages = [analyst.page(f"/register/?sort=-amount&page={number}") for number in range(1, 5)]
    assert [re.findall(r">R(\d)<", page) for page in pages] == [["0", "1"], ["2", "3"], ["4", "5"], ["6"]]
    assert "Rows 7 to 7 of 7" in pages[-1]
