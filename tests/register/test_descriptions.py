"""Remarks, the approval reference, the legal authority, and the fields that an office defines for itself."""

import hashlib
from io import BytesIO

import pytest
from django.db import connection
from openpyxl import load_workbook

from clregister.accounts.models import Change
from clregister.register.custom_fields import define_field
from clregister.register.models import Event, Liability
from tests.support import form_data, loan, messages

DESCRIBED = {
    "remarks": "=First line\nSecond line",
    "approval_reference": "CAB/2021/14",
    "legal_authority": "Public Finance Act, s. 52",
    "custom": {"region": "North", "staff": "-12.5", "signed_on": "2021-02-03", "desk_officer": "007"},
}
HEAD = "reference,beneficiary,currency,principal"


@pytest.fixture
def defined(analyst):
    definitions = [
        {"label": "Région", "type": "choice", "choices": ["North", "South", "BB", "BB-"]},
        {"label": "Staff", "type": "number"},
        {"label": "Signed on", "type": "date"},
        {"label": "Desk officer"},
    ]
    return {field["code"]: field["id"] for field in (analyst.post("custom-fields/", one) for one in definitions)}


def described(caller, pk):
    record = caller.get(f"liabilities/{pk}/")
    return {name: record[name] for name in DESCRIBED}


def test_a_description_goes_through_the_api_the_form_the_filters_and_an_export(analyst, defined):
    pk = analyst.add(loan(**DESCRIBED))
    analyst.add(loan("G2", custom={"region": "bb-", "staff": 100, "signed_on": "2021-11-01"}))
    assert described(analyst, pk) == DESCRIBED
    page = analyst.page(f"/register/{pk}/")
    assert all(text in page for text in ("First line<br>Second line", "CAB/2021/14", "Région", "North", "3 Feb 2021"))

    for query, found in {
        "custom_region=BB-": ["G2"],
        "custom_region=BB": [],
        "custom_staff__gte=20": ["G2"],
        "custom_staff__gte=-20&custom_staff__lte=99": ["G1"],
        "custom_staff=100.0": ["G2"],
        "custom_signed_on__lte=2021-10-31": ["G1"],
        "custom_desk_officer=07": ["G1"],
        "legal_authority=finance+act": ["G1"],
        "search=second": ["G1"],
    }.items():
        assert [row["reference"] for row in analyst.rows(f"liabilities/?{query}")] == found, query
    assert "no such field" in messages(analyst.get("liabilities/?custom_colour=red", 400))["custom_colour"]
    page = analyst.page("/register/?custom_region=North")
    assert ">G1<" in page
    assert ">G2<" not in page
    assert 'name="custom_staff__gte"' in page

    for name in ("table.csv", "table.xlsx"):
        report = analyst.upload(analyst.download(f"/register/?export={name}"), name=name)
        assert (report["unchanged"], report["warnings"]) == (2, [])

    address = f"/register/{pk}/edit/"
    form = form_data(analyst.page(address))
    assert analyst.pages.post(address, form).status_code == 302
    assert Liability.objects.get(pk=pk).version == 1
    refused = analyst.pages.post(address, form | {"custom_region": "West"})
    assert refused.status_code == 400
    assert 'id="id_custom_region_error"' in refused.content.decode()
    analyst.pages.post(address, form | {"custom_staff": "1,200.5", "custom_desk_officer": ""})
    assert described(analyst, pk)["custom"] == {"region": "North", "staff": "1200.5", "signed_on": "2021-02-03"}

    faults = analyst.refused(loan("G3", currency="?", remarks=[1], custom={"staff": "many", "colour": "red"}))
    assert faults.keys() == {"currency", "remarks", "custom.staff", "custom.colour"}


def test_a_new_description_is_no_amendment_and_no_correction(analyst, defined):
    pk = analyst.add(loan())
    before = analyst.get(f"liabilities/{pk}/")
    after = analyst.patch(f"liabilities/{pk}/", DESCRIBED | {"effective_date": "2022-06-30"})
    assert after == before | DESCRIBED | {"version": 2}
    assert not Event.objects.exists()
    changed = {line["field"] for line in analyst.rows(f"liabilities/{pk}/history/")[0]["differences"]}
    assert changed >= {"remarks", "custom.region"}
    report = analyst.upload("reference,Remarks,REGION\nG1,Reviewed,south\n")
    assert (report["updated"], report["warnings"]) == (1, [])

    # An amendment that comes with a remark neither keeps the old remark nor brings it back.
    change = {"terms": {"maturity_date": "2026-12-31"}, "effective_date": "2022-06-30", "remarks": "Extended"}
    analyst.patch(f"liabilities/{pk}/", change | {"custom": {"staff": None}})
    assert list(Event.objects.get().replaced) == ["terms.maturity_date"]
    analyst.post(f"events/{Event.objects.get().pk}/reverse/", {"reason": "Not signed"})
    custom = {"region": "South", "signed_on": "2021-02-03", "desk_officer": "007"}
    assert described(analyst, pk) == DESCRIBED | {"remarks": "Extended", "custom": custom}


def test_a_definition_changes_without_losing_a_value(analyst, defined):
    pk = analyst.add(loan(**DESCRIBED))
    region, staff, officer = (f"custom-fields/{defined[code]}/" for code in ("region", "staff", "desk_officer"))
    for label in ("currency", "Maturity date", "REGION", "?"):
        assert list(messages(analyst.post("custom-fields/", {"label": label}, 400))) == ["label"]

    assert analyst.patch(region, {"label": "Province"})["column"] == "custom_region"
    assert analyst.upload("reference,Region\nG1,North\n")["warnings"] == []
    assert (
        "One liability has the value “North”" in messages(analyst.patch(region, {"choices": ["South"]}, 400))["choices"]
    )
    analyst.patch(region, {"choices": ["Northern", "South"], "replacement": "Northern"})
    assert "type" in messages(analyst.patch(staff, {"type": "date"}, 400))
    analyst.patch(officer, {"type": "number"})
    assert described(analyst, pk)["custom"] == DESCRIBED["custom"] | {"region": "Northern", "desk_officer": "7"}

    assert "Retire it" in analyst.delete(staff, 409)["detail"]
    analyst.patch(staff, {"retired": True})
    assert "custom_staff" not in analyst.page(f"/register/{pk}/edit/")
    template = load_workbook(BytesIO(analyst.download("/imports/templates/loan_guarantee.xlsx")))
    headings = {cell.value for cell in template.worksheets[0][1]}
    assert {"remarks", "custom_region"} <= headings
    assert "custom_staff" not in headings
    assert analyst.upload(analyst.download("/register/?export=table.csv"))["unchanged"] == 1
    assert "retired" in messages(analyst.patch(f"liabilities/{pk}/", {"custom": {"staff": 1}}, 400))["custom.staff"]
    assert "Northern, South" in analyst.page("/register/fields/")
    address = f"/register/fields/{defined['region']}/edit/"
    assert analyst.pages.post(address, form_data(analyst.page(address))).status_code == 302
    assert analyst.get(region)["choices"] == ["Northern", "South"]
    analyst.patch(f"liabilities/{pk}/", {"custom": {"staff": None}})
    analyst.delete(staff)


def test_a_file_that_loaded_before_loads_as_before(analyst, defined):
    rows = f"G1,Water,USD,100,{'x' * 5001},West\nG2,Rail,USD,50,#REF!,North\nTotal,,,150,Excludes arrears,\n"
    report = analyst.upload(f"{HEAD},Remarks,Region\n{rows}")
    assert (report["created"], report["skipped"]) == (2, 1)
    warned = {(warning["row"], warning["column"]) for warning in report["warnings"]}
    assert warned >= {(2, "remarks"), (2, "custom_region"), (3, "remarks")}
    analyst.upload("reference,Remarks\nG1,A title\n", mapping={"columns": {"title": "Remarks"}})
    assert Liability.objects.values_list("title", "remarks").get(reference="G1") == ("A title", "")

    # An own field takes no heading from one of ours, and its own column's name leaves no doubt.
    analyst.post("custom-fields/", {"label": "Lender"})
    analyst.upload("reference,Lender\nG1,A bank\n")
    assert Liability.objects.values_list("creditor__name", "custom").get(reference="G1") == ("A bank", {})
    assert "custom_region" in messages(analyst.upload("reference,custom_region\nG1,West\n", 400))


def test_a_heading_becomes_a_field_at_once_and_a_change_waits(analyst, approver, four_eyes):
    field = define_field(analyst.user, "Currency", "choice", ["Hard", "Soft", "hard"])
    assert (field.label, field.column, field.choices) == ("Currency (2)", "custom_currency_2", ["Hard", "Soft"])
    assert define_field(analyst.user, "Currency") == field
    assert [define_field(analyst.user, name).code for name in ("2024", "地区", "部门")] == [
        "field_2024",
        "field",
        "field_2",
    ]
    analyst.patch(f"custom-fields/{field.pk}/", {"label": "Strength"}, 202)
    analyst.upload(
        f"{HEAD},Kind of money\nG1,Water,USD,100,soft\n", 202, mapping={"columns": {field.column: "Kind of money"}}
    )
    for change in Change.objects.all():
        approver.post(f"changes/{change.pk}/approve/", expect=200)
    assert Liability.objects.get().custom == {"currency_2": "Soft"}


def test_a_proposal_made_before_the_new_columns_can_still_be_approved(analyst, approver, agency):
    pk = analyst.add(loan(ministry="Energy"))
    change = agency.patch(f"liabilities/{pk}/", {"title": "Dam"}, 202)["change"]
    released = (
        "id reference title kind basis draft guarantor_id beneficiary_id creditor_id ministry portfolio facility_id "
        "currency guaranteed_percent start_date terms risk"
    )
    with connection.cursor() as cursor:
        columns = ", ".join(released.split())
        cursor.execute(f"SELECT md5(to_jsonb(old)::text) FROM (SELECT {columns} FROM register_liability) old")
        states = [("register_liability", pk, cursor.fetchone()[0])]
    assert Change.objects.get().fingerprint == hashlib.sha256(repr(states).encode()).hexdigest()
    approver.post(f"changes/{change}/approve/", expect=200)
