"""Files of liabilities, from upload to the register."""

import io
import json
from datetime import date

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.accounts.models import AuditEntry
from clregister.imports.loaders.liabilities import paths_of
from clregister.imports.models import Import
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, Party
from tests.support import form_data, loan, of_kind
from tests.workers import wait_for

HEADER = "reference,beneficiary,currency,principal"
CONSTANTS = {"constants": {"beneficiary": "Power Company", "currency": "USD"}}


def counts(report):
    return [report[name] for name in ("created", "updated", "unchanged", "skipped")]


def places(problems):
    return [(problem["row"], problem["column"]) for problem in problems]


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def amounts(analyst):
    return [row["amount"] for row in analyst.rows("liabilities/")]


def test_a_debt_offices_own_file_is_valued_in_its_own_currency(admin, analyst):
    """Nil as a dash, brackets, thousands of yen, doubled spaces, and only a balance and a maturity."""
    file = (
        "loan_no,debtor,category,ccy,signed,ends,stock\n"
        'A_1,Air  Lines,Corporation,USD,14/11/2017,15/11/2027,"1,000.50"\n'
        'A_2,Air Lines,Corporation,JPK,01/02/2007,20/05/2047,"2,000.00"\n'
        "A_3,Ports,Corporation,EUR,01/02/1997,01/01/2022,-\n"
        'B_1,Treasury,Central,XYZ,01/02/1983,01/01/2033,"(5.00)"\n'
    )
    columns = {
        "reference": "loan_no",
        "beneficiary": "debtor",
        "start_date": "signed",
        "maturity_date": "ends",
        "outstanding": "stock",
    }
    mapping = {
        "only": {"category": "Corporation"},
        "columns": columns,
        "constants": {"balance_date": "2023-06-30", "payments_per_year": 2},
        "currencies": {"JPK": "1000 JPY"},
    }
    admin.patch("settings/", {"reporting_currency": "KES"})
    assert counts(analyst.upload(file, mapping=mapping)) == [3, 0, 0, 1]
    analyst.upload("date,currency,rate\n2023-06-30,USD,140\n2023-06-30,JPY,0.97", kind="exchange_rates")
    assert analyst.value("2023-06-30")["totals"]["framework_4"] == "2080070.00"
    mapping["constants"]["rating"] = 6
    analyst.upload(file, mapping=mapping)
    totals = analyst.value("2023-06-30")["totals"]
    assert (totals["framework_1"], totals["fallback_amount"]) == ("2080070.00", "0.00")
    assert len({totals[f"framework_{n}"] for n in (1, 2, 3, 4)}) == 4


def test_decimal_commas(analyst):
    analyst.upload("reference;principal\nG1;1.000,4\nG2;23,7", mapping=CONSTANTS)
    assert amounts(analyst) == ["1000.40", "23.70"]


def test_a_file_with_a_byte_order_mark_updates_the_stored_record_and_leaves_its_other_fields(analyst):
    analyst.add(loan(title="Dam"))
    assert counts(analyst.upload("\ufeffreference,principal\nG1,700")) == [0, 1, 0, 0]
    (record,) = analyst.rows("liabilities/")
    assert (record["amount"], record["title"], record["terms"]["maturity_date"]) == ("700.00", "Dam", "2024-12-31")


def test_the_order_of_dates_is_decided_for_the_column_or_asked_for(analyst):
    analyst.upload("reference,principal,maturity\nG1,1,12/31/2026\nG2,1,12/01/2026", mapping=CONSTANTS)
    assert [row["terms"]["maturity_date"] for row in analyst.rows("liabilities/")] == ["2026-12-31", "2026-12-01"]
    assert "date_order" in analyst.upload("reference,maturity\nG1,12/01/2026", 400)["errors"][0]["message"]


def test_workbook_numbers_over_the_same_stored_values_are_no_change(analyst):
    analyst.add(loan(terms={"principal": "1803.60", "interest_percent": "1.4"}))
    file = workbook(
        ["reference", "principal", "interest_percent", "start_date"], ["G1", 1803.6, 1.4, date(2020, 12, 31)]
    )
    assert counts(analyst.upload(file, name="a.xlsx")) == [0, 0, 1, 0]


def test_text_is_kept_as_typed(analyst):
    analyst.upload(f"{HEADER}\n00123,NA,USD,1")
    assert [(row["reference"], row["beneficiary"]) for row in analyst.rows("liabilities/")] == [("00123", "NA")]


def test_a_balance_just_below_zero_is_nil_with_a_warning(analyst):
    mapping = {"constants": CONSTANTS["constants"] | {"balance_date": "2022-05-31"}}
    assert places(analyst.upload("reference,outstanding\nG1,-0.99", mapping=mapping)["warnings"]) == [
        (2, "outstanding")
    ]
    assert amounts(analyst) == ["0.00"]
    analyst.upload("reference,outstanding\nG2,-1", 400, mapping=mapping)


def test_a_loan_that_was_repaying_before_it_was_signed_is_taken_if_it_has_a_balance(analyst):
    dates = {"first_repayment_date": "2019-12-31"}
    assert list(analyst.refused(loan(terms=dates))) == ["terms.first_repayment_date"]
    pk = analyst.add(loan(terms=dates | {"outstanding": 600, "balance_date": "2022-12-31"}))
    assert [principal for _, principal, _ in analyst.flows(pk)][-2:] == ["300.00", "300.00"]


def test_every_error_comes_at_once_and_nothing_is_written(analyst):
    before = AuditEntry.objects.count()
    lines = [
        "G1,A,USD,5,2030-01-01,6",
        "G2,A,USD,five,2030-01-01,",
        "G3,,ZZZ,5,,",
        "g1,A,USD,5,,",
        "G5,B,USD,5,2030-02-30,12",
    ]
    report = analyst.upload("\n".join([f"{HEADER},maturity_date,rating", *lines]), 400)
    assert sorted(places(report["errors"])) == [
        *((3, "principal"), (4, "beneficiary"), (4, "currency"), (5, "reference"), (6, "maturity_date"), (6, "rating"))
    ]
    assert (counts(report), AuditEntry.objects.count(), Import.objects.count()) == ([0, 0, 0, 0], before, 0)


def test_a_column_that_every_row_needs_is_asked_for_once(analyst):
    report = analyst.upload("reference,beneficiary,principal\n" + "\n".join(f"G{n},A,5" for n in range(9)), 400)
    assert places(report["errors"]) == [(2, "currency")]


@pytest.mark.parametrize(
    ("content", "fields"),
    [
        (b"", {}),
        (b"\x00\x01PK", {}),
        (b"a,b\n1,2", {}),
        (HEADER, {"kind": "poems"}),
        (HEADER, {"mapping": {"colums": {}}}),
    ],
)
def test_a_file_that_cannot_be_read_gets_a_report(analyst, content, fields):
    assert analyst.upload(content, 400, **fields)["errors"][0]["message"]


def test_a_dry_run_names_new_parties_and_near_duplicates_and_writes_nothing(analyst):
    analyst.add(loan())
    report = analyst.upload(f"{HEADER},colour\nG2,Power Co. Ltd,USD,5,red\nG3,Railways,USD,5,blue", 200, dry_run="true")
    assert (counts(report), report["new_parties"]) == ([2, 0, 0, 0], ["Power Co. Ltd", "Railways"])
    told = " ".join(warning["message"] for warning in report["warnings"])
    assert "colour" in told
    assert "“Power Co. Ltd” looks like “Power Company”" in told
    assert (Liability.objects.count(), Import.objects.count()) == (1, 0)


def test_a_rating_and_a_sector_go_to_the_beneficiary_and_a_second_import_changes_nothing(analyst):
    file = (
        f"{HEADER},start_date,outstanding,balance_date,rating_date,rating,sector\n"
        "G1,A,USD,9,2020-01-01,,,,Ba2,Energy\nG2,B,USD,9,2020-01-01,5,2021-01-01,,6,\nG3,C,USD,9,2020-01-01,5,2021-01-01,2022-01-01,7,"
    )
    analyst.upload(file)
    ratings = {row["beneficiary"]: (row["grade"], row["effective_date"]) for row in analyst.rows("ratings/")}
    assert ratings == {"A": (5, "2020-01-01"), "B": (6, "2021-01-01"), "C": (7, "2022-01-01")}
    assert Party.objects.get(name="A").sector == "Energy"
    assert counts(analyst.upload(file)) == [0, 0, 3, 0]
    assert counts(analyst.upload("reference,rating\nG1,4\nG2,6")) == [0, 1, 1, 0]
    assert places(analyst.upload("reference,beneficiary,sector\nG1,D,Water\nG2,D,Rail")["warnings"]) == [(3, "sector")]
    assert places(analyst.upload("reference,beneficiary,rating\nG2,E,4\nG3,E,5", 400)["errors"]) == [(3, "rating")]


def test_one_file_can_hold_several_kinds_and_a_field_of_another_kind_is_an_error(analyst):
    file = (
        "reference,beneficiary,currency,kind,principal,outcomes,start_date,floor\n"
        "G1,A,USD,,5,,,\nC1,B,USD,Legal claim,,Win|75; Lose \\| pay|25|1 000,,\n"
        "R1,C,USD,revenue_guarantee,,,2020-12-31,90;95"
    )
    analyst.upload(file)
    claim, _, revenue = analyst.rows("liabilities/")
    assert claim["risk"]["outcomes"][1] == {
        "description": "Lose | pay",
        "probability_percent": "25",
        "amount": "1000.00",
    }
    assert revenue["terms"]["floor"] == ["90.00", "95.00"]
    assert places(analyst.upload("reference,floor\nG1,5", 400)["errors"]) == [(2, "floor")]


def test_a_name_means_one_type_of_value_in_every_kind():
    types = {(name, spec.column_type) for kind in KINDS for name, (_, spec) in paths_of(kind).items()}
    assert len(types) == len(dict(types))


@pytest.mark.parametrize(
    ("kind", "field"), [("on_lending", "principal"), ("legal_claim", "claimed_amount"), ("disaster", "worst_case")]
)
def test_a_filled_template_imports_as_its_kind(analyst, kind, field):
    book, file = openpyxl.load_workbook(io.BytesIO(analyst.download(f"/imports/templates/{kind}.xlsx"))), io.BytesIO()
    values = {"reference": "T1", "beneficiary": "A", "currency": "USD", field: 5}
    book[kind].append([values.get(cell.value) for cell in book[kind][1]])
    book.save(file)
    analyst.upload(file.getvalue(), name="t.xlsx")
    assert [(row["kind"], row["amount"]) for row in analyst.rows("liabilities/")] == [(kind, "5.00")]


texts = st.text(st.sampled_from("aZ09 é日=+-@'\",;|\\<>&%\n"), min_size=1, max_size=12).filter(str.strip)
money = st.decimals("0.01", "1e16", places=2)
percents = st.decimals(0, 20, places=3)
loans = st.builds(
    loan,
    title=texts,
    beneficiary=texts,
    guaranteed_percent=percents,
    draft=st.booleans(),
    terms=st.fixed_dictionaries(
        {"principal": money, "interest_percent": percents, "payments_per_year": st.sampled_from([1, 12])}
    ),
    risk=st.fixed_dictionaries({"pd_percent": st.lists(percents, max_size=4)}),
)
modes = st.fixed_dictionaries({"mode": texts, "cause": texts, "likelihood_percent": percents, "severity_low": money})
analyses = st.builds(
    of_kind,
    st.just("other"),
    terms=st.fixed_dictionaries({"worst_case": money, "horizon_years": st.integers(1, 9)}),
    risk=st.fixed_dictionaries({"failure_modes": st.lists(modes, max_size=3)}),
)


@settings(max_examples=25)
@given(st.dictionaries(texts, loans | analyses, min_size=1, max_size=3), st.sampled_from(["csv", "xlsx"]))
def test_an_export_imports_as_no_change_and_rebuilds_an_emptied_register(analyst, records, file_format):
    def register():
        return [row | {"id": 0, "version": 0} for row in analyst.rows("liabilities/")]

    analyst.page("/register/")
    with transaction.atomic():
        for number, (reference, record) in enumerate(records.items()):
            analyst.add(record | {"reference": f"{reference}{number}"})
        before, file = register(), analyst.download(f"/register/?export=table.{file_format}")
        assert counts(analyst.upload(file)) == [0, 0, len(records), 0]
        Liability.objects.all().delete()
        analyst.upload(file)
        assert register() == before
        transaction.set_rollback(True)


def preview(analyst, content):
    file = io.BytesIO(content.encode())
    file.name = "file.csv"
    return analyst.pages.post("/imports/new/", {"kind": "liabilities", "file": file})["Location"]


def test_in_the_browser_columns_are_matched_previewed_committed_and_saved_for_next_time(analyst):
    content = "Numéro;Emprunteur;Montant;Title\nG1;Eau;1.000,5;Barrage"
    address = preview(analyst, content)
    assert "Nothing was written" in analyst.page(address)
    matched = {"field": ["reference", "beneficiary", "principal", ""], "all_currency": "EUR"}
    analyst.pages.post(address, form_data(analyst.page(address)) | matched)
    assert "This is a preview" in analyst.page(address)
    assert not Liability.objects.exists()
    analyst.pages.post(f"{address}save-mapping/", {"name": "Quarterly"})
    analyst.pages.post(f"{address}commit/", form_data(analyst.page(address)))
    assert [(row["amount"], row["currency"], row["title"]) for row in analyst.rows("liabilities/")] == [
        ("1000.50", "EUR", "")
    ]
    assert "already done" in analyst.pages.post(f"{address}commit/", follow=True).content.decode()
    assert counts(analyst.upload(content, mapping=analyst.rows("mappings/")[0]["mapping"])) == [0, 0, 1, 0]


def test_a_commit_does_not_overwrite_an_edit_made_since_the_preview(analyst):
    pk = analyst.add(loan())
    address = preview(analyst, "reference,principal\nG1,700")
    analyst.patch(f"liabilities/{pk}/", {"terms": {"principal": 800}})
    assert "has changed since the preview" in analyst.pages.post(f"{address}commit/", follow=True).content.decode()
    assert amounts(analyst) == ["800.00"]


def test_a_large_file_goes_to_a_worker_and_can_be_cancelled(start_worker, analyst):
    file = "\n".join([HEADER, *(f"G{n},Name {n % 7},USD,{n + 1}" for n in range(5001))])
    cancelled, sent = analyst.upload(file, 202), analyst.upload(file.replace("G", "H"), 202)
    analyst.post(f"imports/{cancelled['id']}/cancel/", expect=200)
    start_worker()
    wait_for(lambda: 0 < analyst.get(f"imports/{sent['id']}/")["progress"] < 1)
    done = wait_for(lambda: (report := analyst.get(f"imports/{sent['id']}/"))["progress"] == 1 and report)
    assert (done["status"], done["created"], Liability.objects.count()) == ("succeeded", 5001, 5001)


def test_the_import_command(db, tmp_path):
    file, mapping, output, errors = tmp_path / "a file.csv", tmp_path / "m.json", io.StringIO(), io.StringIO()
    file.write_text("reference,principal\nG1,5")
    mapping.write_text(json.dumps(CONSTANTS))
    with pytest.raises(CommandError, match="nothing was written"):
        call_command("import", file, stdout=output, stderr=errors)
    assert (output.getvalue(), "row 2, currency" in errors.getvalue()) == ("", True)
    call_command("import", file, "--mapping", mapping, "--json", stdout=output)
    assert counts(json.loads(output.getvalue())) == [1, 0, 0, 0]
    with pytest.raises(CommandError, match="cannot be read"):
        call_command("import", tmp_path / "none.csv")


def test_a_saved_mapping_is_replaced_only_when_asked(analyst):
    mapping = {"name": "Quarterly", "mapping": {"date_order": "dmy"}}
    analyst.post("mappings/", mapping)
    analyst.post("mappings/", mapping | {"mapping": {}}, 400)
    assert analyst.post("mappings/", mapping | {"mapping": {}, "replace": True})["mapping"] == {}


def test_grades_as_spreadsheets_write_them_and_a_totals_row_that_adds_them_up(analyst):
    lines = ["1,Total,USD,5,6.0", "G2,B,USD,5,7E+00", "G3,C,USD,5,NR", "Total,,,15,13"]
    mapping = {"constants": {"start_date": "2020-12-31"}}
    assert counts(analyst.upload("\n".join([f"{HEADER},rating", *lines]), mapping=mapping)) == [3, 0, 0, 1]
    assert {row["beneficiary"]: row["grade"] for row in analyst.rows("ratings/")} == {"Total": 6, "B": 7}


def test_a_curly_apostrophe_does_not_make_another_party(analyst):
    analyst.add(loan(beneficiary="Société d'Eau"))
    assert analyst.upload(f"{HEADER}\nG2,Société d’Eau,USD,5")["new_parties"] == []


def test_the_api_previews_again_and_commits_a_kept_file(analyst):
    pk = analyst.upload("Which,beneficiary,currency,principal\nG1,Port,USD,5\n", 400, dry_run=True, keep=True)["id"]
    analyst.post(f"imports/{pk}/commit/", expect=409)
    assert analyst.post(f"imports/{pk}/preview/", {"mapping": {"columns": {"reference": "Which"}}}, 200)["created"] == 1
    assert analyst.rows("liabilities/") == []
    analyst.post(f"imports/{pk}/commit/")
    assert [row["reference"] for row in analyst.rows("liabilities/")] == ["G1"]
    assert analyst.send("GET", "imports/templates/events/")["Content-Disposition"].endswith('.xlsx"')


def test_a_column_that_only_shares_its_heading_with_a_newer_field_is_left_out_with_a_warning(analyst):
    report = analyst.upload(
        "reference,beneficiary,currency,principal,Tracking,Upfront fee,Overdue principal\nG1,Port,USD,500,X7,n.a.?,20"
    )
    assert report["created"] == 1
    assert {warning["column"] for warning in report["warnings"]} == {"tracking", "upfront_fee", "overdue_principal"}
