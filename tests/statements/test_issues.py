"""Issuing, reading and exporting statements."""

from io import BytesIO

import openpyxl
import pytest
from django.db import DatabaseError, transaction
from pypdf import PdfReader

from clregister.accounts.models import AuditEntry
from clregister.common.jobs import attempt
from provisioning.ledger.services import closed
from provisioning.statements import issuing
from provisioning.statements.issuing import issue_at_close
from provisioning.statements.models import Issue, Order, Paper
from provisioning.statements.papers import EDITIONS, STATEMENTS
from tests.statements.tools import close, fetch, read, table
from tests.support import loan, messages

EVERY = [(statement, edition) for statement in STATEMENTS for edition in EDITIONS]


def test_a_closed_periods_statements_read_the_same_whatever_is_recorded_later(analyst, approver, admin):
    analyst.add(loan())
    pk = close(analyst, approver, "2021-12-31")
    address = f"reports/periods/{pk}/guarantees/internal/"
    # Nobody has read them yet, and these would change them.
    admin.patch("settings/", {"country": "Renamed"})
    analyst.event("fee", "2021-06-01", "12.34")
    first = read(analyst, pk, "guarantees"), fetch(analyst, f"{address}pdf/")
    assert "12.34" not in str(first[0])
    assert first[0]["issuer"] == ""

    assert messages(approver.post(f"reports/periods/{pk}/issues/", {}, 400)).keys() == {"reason"}
    approver.post(f"reports/periods/{pk}/issues/", {"reason": "A late fee"})
    assert "12.34" in str(read(analyst, pk, "guarantees"))
    assert (read(analyst, pk, "guarantees", query="?issue=1"), fetch(analyst, f"{address}pdf/?issue=1")) == first
    assert analyst.get(f"{address}?issue=1")["cautions"] == ["A later issue has replaced this one."]
    issues = analyst.rows(f"reports/periods/{pk}/issues/")
    assert [(row["number"], row["issued_by"]) for row in issues] == [(2, "approver"), (1, "approver")]
    assert AuditEntry.objects.filter(table=Issue._meta.db_table, actor="approver").count() == 2
    assert AuditEntry.objects.filter(action="export", actor="analyst").count() == 2
    for model in (Paper, Issue):
        with pytest.raises(DatabaseError, match="cannot change"), transaction.atomic():
            model.objects.update(id=model.objects.first().pk)


def test_a_period_closed_without_statements_gets_them_when_first_read(analyst, approver):
    closed.disconnect(issue_at_close)
    try:
        pk = close(analyst, approver, "2021-12-31")
    finally:
        closed.connect(issue_at_close)
    assert not Issue.objects.exists()
    for statement, edition in EVERY:
        assert analyst.get(f"reports/periods/{pk}/{statement}/{edition}/")["issue"] == 1


def test_a_missing_rate_is_named_and_does_not_bar_the_close(analyst, approver):
    analyst.add(loan())
    analyst.event("capital_injection", "2021-06-01", 5, reference="", beneficiary="Power Company", currency="JPY")
    pk = close(analyst, approver, "2021-12-31")
    assert "no exchange rate from JPY" in analyst.page(f"/reports/periods/{pk}/notes/internal/", 409)
    assert not Issue.objects.exists()
    analyst.post("exchange-rates/", {"date": "2021-12-31", "currency": "JPY", "rate": 2})
    page = analyst.page(f"/reports/periods/{pk}/notes/internal/")
    assert "USD\u00a010.00 in unplanned capital injections" in page
    assert "no exchange rate is recorded for their day: JPY (1 Jun 2021)" in page
    assert "no exchange rate is recorded" not in str(read(analyst, pk, "gfsm"))


def test_a_worker_issues_a_large_registers_statements_and_says_why_it_cannot(analyst, approver, monkeypatch):
    def work():
        assert attempt("statements.Order", Order.objects.get(pending=True).pk)

    monkeypatch.setattr(issuing, "MOST_AT_ONCE", 0)
    monkeypatch.setattr("provisioning.statements.edition.MOST_ROWS", 2)
    for number in (1, 3, 2):
        analyst.add(loan(f"G{number}", terms={"principal": 100 * number}))
    analyst.event("capital_injection", "2020-06-01", 5, reference="", beneficiary="Power Company", currency="JPY")
    pk = close(analyst, approver, "2020-12-31")
    address, again = f"reports/periods/{pk}/gfsm/internal/", (f"reports/periods/{pk}/issues/", {"reason": "Late"})
    assert "A worker is issuing" in analyst.get(address, 409)["detail"]
    approver.post(*again, 409)
    work()
    assert "no exchange rate from JPY" in analyst.page("/reports/")
    analyst.post("exchange-rates/", {"date": "2020-01-01", "currency": "JPY", "rate": 2})
    analyst.get(address, 409)
    work()
    assert approver.post(*again, 202)["reason"] == "Late"
    assert analyst.get(address)["issue"] == 1
    work()
    assert [(one.number, one.issued_by) for one in Issue.objects.all()] == [(2, "approver"), (1, "analyst")]
    assert analyst.get(address)["cautions"] == []
    rows = table(read(analyst, pk, "guarantees"), "Guaranteed debt, by guarantee")
    assert {name: row["Closing"] for name, row in rows.items()} == {
        "G3": "300.00",
        "2 others": "300.00",
        "Total": "600.00",
    }


def test_an_open_period_has_drafts_that_are_not_kept(analyst, approver):
    assert "There is no period yet" in analyst.page("/reports/")
    pk = close(analyst, None, "2021-12-31")
    assert "these are drafts" in analyst.page("/reports/")
    assert read(analyst, pk, "notes", "public")["marking"] == "Draft · Public edition"
    approver.post(f"reports/periods/{pk}/issues/", {"reason": "Too soon"}, 409)
    assert not Issue.objects.exists()
    for route in ("nothing/public/", "notes/secret/", "notes/public/docx/", "notes/public/?issue=x"):
        analyst.page(f"/reports/periods/{pk}/{route}", 404)
    analyst.page("/reports/?period=x", 404)


def test_a_restatement_has_its_own_statements_and_the_others_say_so(analyst, approver):
    analyst.add(loan())
    original, later = (close(analyst, approver, day) for day in ("2020-12-31", "2021-12-31"))
    analyst.add(loan("MISSED"))
    restated = close(analyst, approver, "2020-12-31", restates=original, reason="One was missed")
    assert "One was missed" in str(read(analyst, restated, "notes"))
    assert "One was missed" not in str(read(analyst, restated, "notes", "public"))
    assert "MISSED" not in str(read(analyst, original, "notes"))
    assert "has since been restated" in analyst.page(f"/reports/?period={original}")
    assert "comparative figures has been restated" in analyst.page(f"/reports/periods/{later}/notes/public/")
    response = approver.pages.post(f"/reports/periods/{later}/issue/", {"reason": "New comparatives"}, follow=True)
    assert "lead to issue 2" in response.content.decode()
    assert "has been restated" not in response.content.decode()


def test_hostile_looking_names_stay_text_in_every_output(analyst, approver):
    name = '=1+1 <i>#x("%s %(a)s {0}")</i>'
    for number, beneficiary in enumerate((name, "Other")):
        terms = {"principal": 1000 - number}
        analyst.add(loan(f"@{number}", title=name, beneficiary=beneficiary, terms=terms, risk={"pd_percent": [5]}))
    pk = close(analyst, approver, "2020-12-31")
    for statement, edition in EVERY:
        address = f"reports/periods/{pk}/{statement}/{edition}/"
        named = edition == "internal" or statement in ("guarantees", "fiscal-risk")
        html = analyst.page(f"/{address}")
        assert ("<i>" in html, "&lt;i&gt;#x" in html) == (False, named)
        text = "".join(page.extract_text() for page in PdfReader(BytesIO(fetch(analyst, f"{address}pdf/"))).pages)
        assert (name.replace(" ", "") in "".join(text.split())) is named
        book = openpyxl.load_workbook(BytesIO(analyst.download(f"/{address}xlsx/")))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert (any(c.data_type == "f" for c in cells), any(c.value == name for c in cells)) == (False, named)
