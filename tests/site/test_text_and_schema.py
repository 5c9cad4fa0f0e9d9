import csv
import io

import openpyxl
import pytest
from django.core.management import call_command
from django.test import Client

from clregister.common.exports import write_csv, write_xlsx
from clregister.register.models import Party
from tests.support import loan

MARKUP = '<img src=x onerror="alert(1)">'
AWKWARD = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=quoted", "<r><t>x</t></r>", "http://example.invalid", "{=1}", "00123"]


def test_users_text_stays_text_on_every_page(analyst, approver, auditor):
    pk = analyst.add(loan(MARKUP, title=MARKUP, beneficiary=MARKUP, portfolio=MARKUP, risk={"pd_percent": [5]}))
    analyst.event("call", "2021-01-01", 5, reference=MARKUP, note=MARKUP)
    analyst.post("notes/", {"liability": pk, "text": MARKUP})
    run = analyst.value("2020-12-31")["id"]
    period = approver.post(f"periods/{analyst.post('periods/', {'run': run})['id']}/close/", expect=200)["id"]
    addresses = ["/", "/register/", f"/register/{pk}/", f"/register/{pk}/edit/", "/register/events/", "/risk/losses/"]
    addresses += [
        f"/register/parties/{Party.objects.get(name=MARKUP).pk}/",
        f"/valuations/{run}/",
        f"/accounts/{period}/",
    ]
    addresses += [f"/valuations/{run}/liabilities/{pk}/", f"/register/?search={MARKUP}"]
    for page in [*map(analyst.page, addresses), auditor.page("/audit/")]:
        assert "<img" not in page
        assert "&lt;img" in page


def test_text_is_never_a_formula_in_a_spreadsheet_and_negative_numbers_stay_numbers():
    rows, workbook, text = [["heading"], *([cell] for cell in AWKWARD), [-5]], io.BytesIO(), io.BytesIO()
    write_xlsx({"sheet": rows}, workbook)
    cells = [row[0] for row in openpyxl.load_workbook(workbook).active.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [*((cell, "s") for cell in AWKWARD), (-5, "n")]
    write_csv(rows, text)
    written = [row[0] for row in csv.reader(io.StringIO(text.getvalue().decode("utf-8-sig")))]
    assert written[1:6] == ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "''=quoted"]
    assert written[-1] == "-5"


@pytest.mark.parametrize(
    "query",
    ["search=%00", "kind=nonsense", "sort=terms__x", "page=999", "page=x", "per_page=0", "per_page=-1", "export=x.y"],
)
def test_a_mangled_address_never_breaks_a_list(analyst, query):
    analyst.add(loan())
    analyst.page(f"/register/?{query}")
    assert analyst.send("GET", f"liabilities/?{query}").status_code in (200, 400, 404)


def test_the_openapi_schema_is_valid_and_has_no_warnings(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    schema = Client().get("/api/v1/schema/?format=json").json()
    assert {"/api/v1/liabilities/{id}/cash-flows/", "/api/v1/periods/{id}/movements/"} <= set(schema["paths"])
    assert schema["components"]["schemas"]["LoanTerms"]["properties"]["principal"]["type"] == "string"


def test_a_content_type_that_cannot_be_read_is_refused():
    from clregister.site.wsgi import application

    statuses = []
    application({"CONTENT_TYPE": "application/json; a*=bad''%ff"}, lambda status, headers: statuses.append(status))
    assert statuses == ["400 Bad Request"]


def test_a_table_too_long_for_a_workbook_is_refused_and_not_cut(analyst, monkeypatch):
    monkeypatch.setattr("clregister.common.exports.EXCEL_ROWS", 2)
    analyst.add(loan("A"))
    assert analyst.pages.get("/register/?export=table.xlsx").status_code == 200
    analyst.add(loan("B"))
    assert "export it as CSV" in analyst.pages.get("/register/?export=table.xlsx", follow=True).text
