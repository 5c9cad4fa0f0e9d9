"""Registers as treasuries lay them out, where a column with the right name may hold another figure."""

import io
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clregister.accounts.models import actor_named
from clregister.imports import work
from clregister.imports._floating import fixed_rate
from clregister.imports._guess import propose
from clregister.imports._guess.contents import agency_grade
from clregister.imports.loaders import LOADERS
from clregister.imports.models import Import
from clregister.imports.reader import Mapping
from clregister.imports.reader.units import stated_scale
from clregister.imports.services import import_preview
from clregister.register.events import require_no_overpayment
from clregister.register.models import Event, Liability
from provisioning.demo.threads import imports as demo

TITLE = "Guarantees as at 30 June 2024"


def register(first, second, title=TITLE, above="", below=""):
    lines = [title, above, f"Ref;Borrower;Currency;Loan amount;{first};{second}", below]
    return "\n".join([*filter(None, lines), "G1;Power;USD;1000;900;800", "G2;Rail;USD;1000;700;600"])


def guess(content):
    """The first row's values, and the fields for which the import stops."""
    content = content.encode() if isinstance(content, str) else content

    def read(mapping):
        return work.read("liabilities", content, "file", mapping.as_dict())

    proposal, table = propose(LOADERS["liabilities"], read, Mapping(), read(Mapping()))
    return table.rows[0].values, [problem.column for problem in proposal.stops or table.errors]


def test_the_balance_is_what_is_owed_now_in_the_rows_currency(db):
    for text in (
        register("Projected balance 30 June 2025", "Balance 30 June 2024"),
        register("Balance 2099", "Balance 2024"),
        register("Balance 31/12/23", "Balance 30/06/24"),
        register("Solde d'ouverture", "Solde de clôture"),
        register("Outstanding", "Outstanding (original currency)"),
        register("Balance", "", below=";;;;Opening;Closing"),
        register("Outstanding", "", below=";;;;31/12/2023;30/06/2024"),
        register("Outstanding", "", below=";;;;Local currency;Loan currency"),
        register("Balance in KES", "Balance", f"{TITLE}, with equivalents in KES"),
        register("Repaid", "Balance", below="A. Energy;;;;;"),
    ):
        values, stops = guess(text)
        assert (values.get("outstanding"), values.get("balance_date"), stops) == (800, date(2024, 6, 30), []), text
    for text in (
        register("Balance 1 July 2023", "Closing balance"),
        register("Balance brought forward", "Repaid"),
        register("Outstanding debt, national currency", "Repaid"),
        register("Encours (FCFA)", "Repaid"),
        register("Saldo en pesos", "Repaid"),
        register("Balance", "Repaid", f"{TITLE} (all amounts in Kenya shillings)"),
        register("Outstanding", "", below=";;;;KES;USD"),
        register("Outstanding", "Repaid", above=";;;In loan currency;In KES;"),
    ):
        assert guess(text)[1] == ["outstanding"], text
    assert guess(register("Repaid", "Balance", below="In USD millions;;;;;"))[1]


def test_headings_that_are_merged_over_two_rows(db):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["Ref", "Borrower", "Loan"],
        [None, None, "Currency", "Principal", "Maturity"],
        ["G1", "Power", "USD", 1000, date(2035, 1, 15)],
    ):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:E1"):
        book.active.merge_cells(cells)
    book.save(file)
    values, stops = guess(file.getvalue())
    assert (values["reference"], values["beneficiary"], values["principal"], stops) == ("G1", "Power", 1000, [])


@pytest.mark.parametrize(
    ("title", "headings", "currency", "code", "maturity"),
    [
        ("Stand 30. Juni 2024", "Aktenzeichen;Schuldner;Währung;Restschuld;Fälligkeit", "Euro", "EUR", "15.01.2035"),
        ("per 30 Juni 2024", "Nomor;Terjamin;Mata Uang;Saldo Akhir;Jatuh Tempo", "Rupiah", "IDR", "15 Januari 2035"),
        ("30 Haziran 2024", "Kod;Borçlu;Döviz;Bakiye;Vade", "TL", "TRY", "15 Ocak 2035"),
        ("Гарантии", "Номер;Принципал;Валюта;Остаток на 30.06.2024;Дата погашения", "руб.", "RUB", "15.01.2035 г."),
        ("30/06/2024", "الرقم;المستفيد;العملة;الرصيد;الاستحقاق", "دولار أمريكي", "USD", "15 يناير 2035"),
        ("截至2024年6月30日", "编号;被担保人;币种;余额;到期日", "人民币", "CNY", "2035年1月15日"),
    ],
)
def test_registers_in_other_languages(db, title, headings, currency, code, maturity):
    rows = f"G-1;Power;{currency};800;{maturity}\nG-2;Rail;{currency};600;{maturity}"
    expected = {"reference": "G-1", "beneficiary": "Power", "currency": code, "outstanding": 800}
    dates = {"maturity_date": date(2035, 1, 15), "balance_date": date(2024, 6, 30)}
    assert guess(f"{title}\n{headings}\n{rows}") == (expected | dates, [])


def test_ratings_rates_and_scales_in_an_offices_words():
    ratings = ["Ba3 neg", "BB- *-", "BB stable outlook", "BB+ Watch Neg", "BB (neg)", "BB perspectiva negativa"]
    assert set(map(agency_grade, ratings)) == {5}
    assert set(map(agency_grade, ["AAA(mex)", "AA (bra)", "A+ (national scale)"])) == {None}
    assert set(map(fixed_rate, ["Fixed 3.5%", "3,5 % fixe", "3.5% p.a.", "3.5% (fixed)"])) == {Decimal("3.5")}
    assert set(map(fixed_rate, ["3.5%", "Fixed 3.5", "SOFR + 3.5%", "Fixed 3% then 4%"])) == {None}
    scales = {"Rs. Cr": 10**7, "Saldo (miles)": 10**3, "N'm": 10**6, "Saldo (MDP)": 10**6, "I'm told": None}
    assert {text: stated_scale(text) for text in scales} == scales


def test_a_file_that_loads_with_no_guess_still_does_and_is_warned_of_its_balances(analyst):
    def warned(text):
        return [w["message"] for w in analyst.upload(text, 200, dry_run=True)["warnings"] if w["column"]]

    assert "seems to hold the balances" in warned(register("Opening balance", "Closing balance"))[0]
    assert "own currency, such as USD" in warned(register("Drawn", "Repaid", "Amounts in KES"))[0]
    analyst.upload(register("Balance", "", below=";;;;Opening;Closing"))
    assert Liability.objects.get(reference="G1").terms["outstanding"] == "800.00"


def test_next_quarter_is_not_read_from_a_forecast_and_an_unread_balance_stays_in_sight(analyst):
    analyst.upload(register("Balance 30 June 2099", "Balance 30 June 2024"), guess=True)
    values, stops = guess(register("Balance 30 June 2099", "Balance 30 September 2024"))
    assert (values["outstanding"], values["balance_date"], stops) == (800, date(2024, 9, 30), [])
    record = analyst.upload(register("Balance b/f", "Balance c/f"), 400, dry_run=True, keep=True, guess=True)
    again = import_preview(actor_named("analyst"), record["id"], {"columns": {"reference": "Ref"}}, guess="meanings")
    assert any("No column was read as the balance" in warning["message"] for warning in again.report["warnings"])


def test_a_mapping_that_names_the_upper_heading_still_holds(db):
    mapping = {"columns": {"outstanding": "Balance"}, "only": {"Currency": "USD"}}
    table = work.read("liabilities", register("Balance", "", below=";;;;Now;Before").encode(), "file", mapping)
    assert (table.errors, table.rows[0].values["outstanding"]) == ([], 900)


def test_calls_with_no_recovery_are_checked_in_one_query(analyst):
    rows = "".join(f"\nCompany {number},call,2024-01-15,100,USD" for number in range(5))
    analyst.upload(f"beneficiary,type,date,amount,currency{rows}", kind="events")
    calls = list(Event.objects.select_related("party"))
    with CaptureQueriesContext(connection) as queries:
        require_no_overpayment(calls)
    assert len(queries) == 1


def test_the_demos_file_waits_at_its_preview(analyst, four_eyes):
    demo.today(SimpleNamespace(analyst=actor_named("analyst"), on=lambda year: date(2020 + year, 12, 31)))
    preview = Import.objects.get()
    (total,) = preview.report["totals"]
    assert (total["currency"], total["rows"], Decimal(total["amounts"]["outstanding"])) == ("USD", 3, 37_200_000)
    assert "Are these the same party?" in analyst.page(preview.get_absolute_url())
    assert not Liability.objects.exists()
