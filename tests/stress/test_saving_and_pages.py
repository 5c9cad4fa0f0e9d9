"""Saved stress tests, the brief, and the answer on a beneficiary's page."""

import re
from io import BytesIO

import pytest
from django.db import DatabaseError, transaction
from django.utils import timezone
from pypdf import PdfReader

from clregister.accounts.models import AuditEntry
from clregister.common.dates import add_months
from clregister.register.models import Party
from provisioning.stress.models import SavedStress
from tests.stress.tools import AIRLINE, AS_OF, QUESTION, bullet, rate, stress, two_loans
from tests.support import PLAIN, loan


def pages_of(content):
    return [page.extract_text() for page in PdfReader(BytesIO(content)).pages]


def test_a_saved_stress_keeps_its_figures(analyst, approver, auditor):
    assert "there is none yet" in analyst.page("/stress/")
    assert "there is none yet" in analyst.post("stresses/", {"name": "Early"}, 409)["detail"]
    two_loans(analyst)
    run = analyst.value(AS_OF, **PLAIN)
    answer, saved = stress(analyst, run, QUESTION), analyst.post("stresses/", {"name": "<b>Crisis", **QUESTION})
    assert {name: saved[name] for name in answer} == answer
    approver.post("policies/", {"effective_date": "2024-01-01", "framework": 1})
    assert auditor.get(f"stresses/{saved['id']}/") | {"warnings": []} == saved
    page = auditor.page(f"/stress/{saved['id']}/")
    assert ("&lt;b&gt;Crisis" in page, "617,880" in page, "<b>Crisis" in page) == (True, True, False)
    (text,) = pages_of(b"".join(auditor.send("GET", f"stresses/{saved['id']}/brief/").streaming_content))
    assert ("Airline defaults now." in text, "617,880" in text) == (True, True)
    with pytest.raises(DatabaseError), transaction.atomic():
        SavedStress.objects.update(name="Another")

    unknown = "?calculate=1&shocks-beneficiary=Nobody&shocks-event=default"
    assert "There is no beneficiary called “Nobody”." in analyst.page(f"/stress/{unknown}", 400)
    assert analyst.pages.post(f"/stress/save/{unknown}", {"name": "Lost"})["Location"].startswith("/stress/?")
    analyst.delete(f"stresses/{saved['id']}/")
    trail = AuditEntry.objects.filter(table=SavedStress._meta.db_table).values_list("action", "actor")
    assert list(trail) == [("delete", "analyst"), ("insert", "analyst")]


def test_the_brief_is_one_page_however_long_the_names(analyst, approver):
    names = [f"National Company Number {number} " + "WATER AND POWER WORKS " * 7 for number in range(6)]
    for number, name in enumerate(names):
        analyst.add(bullet(f"G{number}", name, "48000000"))
        analyst.add(bullet(f"Own {number}", name, "100000", risk={"pd_percent": [1]}))
        rate(analyst, name, 5)
    approver.post("limits/", {"measure": "beneficiary", "amount": 10**7, "effective_date": "2024-01-01"})
    analyst.value(AS_OF)
    saved = analyst.post("stresses/", {"name": "W" * 200, "downgrades": dict.fromkeys(names, 2)})
    assert len(saved["limits"]) == len(saved["movers"]) == len(saved["notes"]) == 6
    assert len(pages_of(analyst.download(f"/stress/{saved['id']}/?export=brief.pdf"))) == 1


def test_a_beneficiarys_page_says_what_its_failure_costs_before_any_valuation(analyst, agency):
    today = timezone.localdate()
    stated = {"principal": None, "outstanding": "1000", "balance_date": today}
    yearly = {"maturity_date": add_months(today, 42)}
    common = {"beneficiary": AIRLINE, "ministry": "Energy", "start_date": add_months(today, -6)}
    # All of the first falls due, of which we cover 80%. Of the second we pay one instalment of four.
    analyst.add(loan("A1", terms=stated | yearly, guaranteed_percent=80, **common))
    serviced = {"exposure_basis": "debt_service", "lgd_percent": 10}
    analyst.add(loan("A2", terms=stated | yearly, risk=serviced, currency="EUR", **common))
    analyst.add(loan("A3", terms=stated | yearly, kind="on_lending", **common))
    address = Party.objects.get(name=AIRLINE).get_absolute_url()

    def tiles():
        section = analyst.page(address).partition('id="failure"')[2].partition("</section>")[0]
        return re.findall(r"<b>USD ([^<]*)</b>", section), "leave out the liabilities in EUR" in section

    assert tiles() == (["1,800.00", "800.00"], True)
    analyst.post("exchange-rates/", {"date": today, "currency": "EUR", "rate": "2"})
    assert tiles() == (["3,800.00", "1,300.00"], False)
    analyst.add(loan("A4", terms=stated | yearly | {"undrawn": "250"}, **common))
    assert re.search(r"principal outstanding, 4,800.00\. Undrawn[^<]* add 250.00\.", analyst.page(address))
    assert "If it fails" not in agency.page(address)
