"""Files in an office's own words: what is guessed, what is asked, and what is remembered."""

import html
import io
import re
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from clregister.imports import work
from clregister.imports._floating import split_floating_rate
from clregister.imports._guess import propose
from clregister.imports._guess.wording import currencies_in, dates_of_titles
from clregister.imports.loaders import LOADERS
from clregister.imports.reader import Column, Mapping, read_table
from tests.imports.offices import ROWS, office_workbook
from tests.support import form_data


def guessed(text, kind="liabilities", **given):
    def read(mapping):
        return work.read(kind, text.encode(), "file.csv", mapping.as_dict())

    mapping = Mapping.parse(given)
    return propose(LOADERS[kind], read, mapping, read(mapping))[0]


def counts(report):
    return report["created"], report["updated"], report["unchanged"]


def said(report, sort="warnings"):
    return " ".join(problem["message"] for problem in report[sort])


def joined(text, **columns):
    wanted = [Column("reference", "text"), Column("start", "date"), Column("amount", "money")]
    return read_table(text.encode(), "file.csv", wanted, Mapping.parse({"columns": columns}))


def test_a_column_is_named_by_its_letter_and_equal_twins_need_no_choice():
    assert joined("Name,Name,\nA,B,7", reference="$B", amount="$c").rows[0].values == {"reference": "B", "amount": 7}
    assert joined("Name,amount,Name\nA,1,A", reference="Name").rows[0].values["reference"] == "A"
    assert '"$A"' in joined("Name,amount,Name\nA,1,A\nB,2,C", reference="Name").errors[0].message
    assert "does not have" in joined("Name,amount\nA,1", reference="$F").errors[0].message
    assert "read as the headings" in joined("A,100\nB,200", reference="$A", amount="$B").warnings[0].message


def test_joined_headings_give_the_same_text_however_the_file_was_saved():
    parts = ["Name", "start", "amount"]
    for row in ("Port;2020-01-15;1000.50", "Port;15/01/2020;1.000,5"):
        assert (
            joined(f"Name;start;amount\n{row}", reference=parts).rows[0].values["reference"] == "Port 2020-01-15 1000.5"
        )
    long = joined(f"Name,start,amount\n{'x' * 120},2020-01-15,1\n{'x' * 120},2020-01-16,1", reference=parts)
    assert [len(text) for text in {row.values["reference"] for row in long.rows}] == [100, 100]
    assert joined("Y,M,D\n2020,1,5", start=["Y", "M", "D"]).rows[0].values["start"] == date(2020, 1, 5)
    assert "Only text and dates" in joined("reference,a,b\nG,1,200", amount=["a", "b"]).errors[0].message


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("SOFR + 1.5%", ("SOFR", Decimal("1.5"))),
        ("6M Euribor+75 bps", ("6M EURIBOR", Decimal("0.75"))),
        ("0,5% + CDI", ("CDI", Decimal("0.5"))),
        ("SONIA - 0.1% p.a.", ("SONIA", Decimal("-0.1"))),
        ("LIBOR 6M", ("LIBOR 6M", 0)),
        *((text, None) for text in ("SOFR + 150", "Fixed - 4%", "120% CDI", "SOFR + 1% + 2%", "SOFR or 4")),
    ],
)
def test_floating_rates(text, rate):
    assert split_floating_rate(text) == rate


def test_dates_and_currencies_in_titles():
    for title in ("As at June 30th, 2026", "Situation au 30/06/2026", "Saldo al 30 de junio de 2026", "End June 2026"):
        assert dates_of_titles(["Printed on 14 July 2026", title], None) == ({date(2026, 6, 30)}, True)
    assert dates_of_titles(["Position 01/02/2026"], None)[0] == {date(2026, 2, 1), date(2026, 1, 2)}
    assert dates_of_titles(["Under the Act of 3 May 2012", "Data de emissão: 11/05/2022"], None)[0] == set()
    for title, codes in {
        "Montants en euros": {"EUR"},
        "Valores em reais": {"BRL"},
        "Cifras en dólares estadounidenses": {"USD"},
        "Balance (US$)": {"USD"},
        "ALL GUARANTEES, in dollars": set(),
    }.items():
        assert set(currencies_in(title).values()) == codes


def test_headings_in_four_languages(db):
    names = ("reference", "beneficiary", "creditor", "principal", "outstanding", "start_date", "maturity_date")
    for line in (
        "Guarantee No;Borrowing agency;Financier;Original loan amt;Oustanding 31-Dec-2025;DateSigned;Expiry date",
        "N° de prêt;Emprunteur;Bailleur de fonds;Montant initial;Encours au 31/12/2025;Date de signature;Échéance",
        "Nº de aval;Entidad;Acreedor;Monto contratado;Saldo al 31 de diciembre de 2025;Fecha de firma;Vencimiento",
        "Nº do contrato;Mutuário;Credor;Valor contratado;Saldo devedor em 31/12/2025;Assinatura;Data de vencimento",
    ):
        mapping = guessed(f"{line};Zz\nA-1;Port;Bank;900;700;15/01/2020;15/01/2030;EUR").mapping
        expected = dict(zip(names, line.split(";"), strict=True)) | {"currency": "Zz"}
        assert {name: heading for name, heading in mapping.columns.items() if heading} == expected
        assert mapping.constants == {"balance_date": "2025-12-31"}


def test_what_could_be_a_wrong_figure_is_not_guessed(db):
    def of(headings, cells, **given):
        return guessed(f"reference,beneficiary,{headings}\nG1,Port,{cells}", **given)

    others = of("Amount repaid,Interest outstanding,Opening balance,Undisbursed balance", "1,2,3,4")
    assert others.mapping.columns == {"undrawn": "Undisbursed balance"}
    assert of("Stock 2025,Stock 2024", "1,2").mapping.as_dict() == {"columns": {"outstanding": "Stock 2025"}}
    for headings, cells, field in (
        ("Encours,Saldo", "1,2", "outstanding"),
        ("currency,Balance (USD)", "JPY,2", "outstanding"),
        ("Amount guaranteed,coverage", "80,80%", "principal"),
    ):
        asked = of(headings, cells)
        assert ([stop.column for stop in asked.stops], asked.mapping.columns) == ([field], {})
    twice = of("currency,Balance (USD),Balance (loan currency)", "JPY,1,150")
    assert twice.mapping.columns == {"outstanding": "Balance (loan currency)"}
    assert of("Saldo pagado,Valor dos juros,Encours précédent", "1,2,3").guesses == []
    assert of("Encours", "#REF!").mapping.columns == {"outstanding": "Encours"}
    assert of("Remarks,Remarks", "Late,Checked").mapping.columns == {"remarks": ["$C", "$D"]}
    assert of("rating", "B").mapping.values == {}
    assert of("currency", "Dollar").mapping.currencies == {}
    assert of("currency", "Franc suisse").mapping.currencies == {"Franc suisse": "CHF"}
    own = {"columns": {"principal": "Encours", "title": None}, "constants": {"currency": "KES"}}
    assert of("Encours,Objet,Devise", "1,Dam,EUR", **own).mapping.as_dict() == own
    assert guessed("A-1,Port,USD,500\nA-2,Rail,USD,600\nA-3,Air,USD,700\nA-4,Dam,USD,1").guesses == []


def test_references_are_made_from_columns_that_still_feed_their_own_fields(db):
    for text, references in {
        "No.,Borrower,Signing date\n2,Port,2020-01-15\n1,Port,2021-03-20": ["Port 2020-01-15", "Port 2021-03-20"],
        "Borrower,Lender\nPort,Bank\nRail,Bank": ["Port", "Rail"],
    }.items():
        rows = work.read("liabilities", text.encode(), "file.csv", guessed(text).mapping.as_dict()).rows
        assert [(row.values["reference"], row.values["beneficiary"]) for row in rows] == [
            (r, r[:4]) for r in references
        ]


def test_other_kinds_of_liability_and_of_file(db):
    claims = guessed("Case no,Plaintiff,Court,Amount claimed (EUR)\nHC 1/24,Builder,High Court,500").mapping
    assert claims.constants == {"kind": "legal_claim", "currency": "EUR"}
    calls = guessed(
        "Contrat;Nature;Échéance;Date de paiement;Devise;Total payé (devise);Total payé (XOF);Intérêts (XOF)\n"
        "A-1;Appel en garantie;15/01/2024;25/01/2024;EUR;100;65596;596",
        "events",
    ).mapping
    assert (calls.constants, calls.values) == ({"currency": "XOF"}, {"type": {"Appel en garantie": "call"}})
    assert [calls.columns[name] for name in ("date", "due_date", "amount", "interest")] == [
        *("Date de paiement", "Échéance", "Total payé (XOF)", "Intérêts (XOF)")
    ]
    plan = guessed("Préstamo,Fecha,Amortización,Intereses\nA-1,2030-01-15,5,1", "schedules").mapping
    assert list(plan.columns.keys() ^ {"reference", "date", "principal", "interest"}) == []
    grades = guessed("Notes au 30 juin 2025,\nSociété,Notation\nPort,BBB- (stable)\nRail,B+", "ratings").mapping
    assert grades.constants == {"effective_date": "2025-06-30"}
    assert grades.values == {"grade": {"BBB- (stable)": 4, "B+": 6}}


def test_an_offices_workbook_loads_as_it_is_this_quarter_and_the_next(analyst):
    assert "no column for reference" in said(analyst.upload(office_workbook(), 400, guess=False), "errors")
    report = analyst.upload(office_workbook())
    assert counts(report) == (4, 0, 0)
    assert "A guess (almost certain): “Balance date” was read as 31 March 2025" in said(report)
    loans = {row["title"]: row for row in analyst.rows("liabilities/")}
    buses = loans["Buses"]
    assert (buses["reference"], buses["remarks"], buses["approval_reference"]) == (
        "City Transit 2020-08-03",
        "Late",
        "C/20/1",
    )
    assert [buses["terms"][name] for name in ("outstanding", "balance_date", "rate_index", "spread_percent")] == [
        *("30000000.00", "2025-03-31", "SOFR", "2.25")
    ]
    assert (loans["Dam"]["terms"]["interest_percent"], loans["Dam"]["terms"]["rate_index"]) == ("3.5", None)
    assert sorted(row["grade"] for row in analyst.rows("ratings/")) == [5, 5, 7]
    again = analyst.upload(office_workbook(rows=ROWS[::-1]), mapping=report["suggested_mapping"], guess=False)
    assert counts(again) == (0, 0, 4)

    later = analyst.upload(office_workbook("30 June 2025", ROWS[::-1]))
    assert (counts(later), "as in the import of" in said(later)) == ((0, 4, 0), True)
    assert {row["terms"]["balance_date"] for row in analyst.rows("liabilities/")} == {"2025-06-30"}
    renamed = analyst.upload(office_workbook("30 June 2025", [("Town Transit", *ROWS[2][1:])]), 200, dry_run=True)
    assert "“City Transit 2020-08-03”, which is in the register and not in the file" in said(renamed)


def test_a_file_that_loads_as_it_is_is_guessed_only_on_request(analyst, tmp_path):
    text = "reference,beneficiary,currency,principal,Bailleur\nG1,Port,USD,5,Fund"
    report = analyst.upload(text)
    assert (report["suggested_mapping"], "guess" in said(report)) == ({"columns": {"creditor": "Bailleur"}}, False)
    (file := tmp_path / "file.csv").write_text(text)
    call_command("import", file, "--guess", stdout=io.StringIO(), stderr=io.StringIO())
    assert analyst.rows("liabilities/")[0]["creditor"] == "Fund"
    file.write_text("Borrower,Amount,Currency\nRail,7,USD")
    with pytest.raises(CommandError):
        call_command("import", file, "--no-guess", stdout=io.StringIO(), stderr=io.StringIO())


class Matching:
    """An import's page, as a browser posts it."""

    def __init__(self, caller, text, kind="liabilities", **more):
        file = SimpleUploadedFile("file.csv", text.encode())
        self.caller, self.address = (
            caller,
            caller.pages.post("/imports/new/", {"kind": kind, "file": file, **more})["Location"],
        )

    @property
    def page(self):
        page = self.caller.page(self.address)
        words = (
            html.unescape(re.sub(r"<[^>]*>", " ", page)).replace("Save this mapping", "").replace("saved mapping", "")
        )
        assert not re.search(r'mapping|constant|["“]columns|date_order|balance_date|\{"', words)
        return page

    def choose(self, **changes):
        assert self.caller.pages.post(self.address, form_data(self.page) | changes).status_code == 302

    def commit(self):
        answer = self.caller.pages.post(f"{self.address}commit/", form_data(self.page), follow=True)
        assert "The file is imported" in answer.content.decode()


def test_what_a_file_does_not_say_is_chosen_on_the_page_and_remembered(analyst):
    def register(year, title="in thousands"):
        return (
            f"Debt ({title}),,,,,,,\n"
            f"Loan no,Debtor,Class,Ccy,Stock 30 June {year - 1},Stock 30 June {year},Signed,Grade\n"
            "L1,Port,Company,USD,9,8,01/02/2015,B\nL2,Rail,Company,YNM,7,6,03/04/2016,B\nL3,State,Central,ZZZ,5,4,,A"
        )

    def balances():
        return [(row["amount"], row["currency"], row["terms"]["balance_date"]) for row in analyst.rows("liabilities/")]

    first = Matching(analyst, register(2024))
    assert "Choose the order of dates below" in first.page
    assert "Guaranteed revenue" not in first.page
    first.choose(take_0="1", date_order="dmy", scale="1000")
    codes = {"currencies-code": "YNM", "currencies-currency": "JPY", "currencies-scale": "1000000"}
    first.choose(means_0="4", **codes)
    first.choose()
    first.commit()
    assert balances() == [("8000.00", "USD", "2024-06-30"), ("6000000.00", "JPY", "2024-06-30")]
    assert {row["grade"] for row in analyst.rows("ratings/")} == {4}

    assert "say which unit they have" in Matching(analyst, register(2025, "in millions")).page
    Matching(analyst, register(2025).replace("9,8", "8,3")).commit()
    assert balances() == [("3000.00", "USD", "2025-06-30"), ("6000000.00", "JPY", "2025-06-30")]


def test_a_saved_mapping_never_brings_its_old_date_and_a_declined_guess_stays_declined(analyst):
    mapping = {
        "columns": {"reference": "Key", "beneficiary": "Who", "outstanding": "Owed 31/03/2024"},
        "constants": {"currency": "EUR", "balance_date": "2024-03-31"},
    }
    saved = analyst.post("mappings/", {"name": "Quarterly", "mapping": mapping})["id"]
    text = "Key,Who,Owed 30/06/2024\nK1,Port,5"
    for chosen in ({}, {"saved": saved}):
        matching = Matching(analyst, text, **chosen)
        posted = form_data(matching.page)
        assert (posted["field"], posted["all_balance_date"]) == (
            ["reference", "beneficiary", "outstanding"],
            ["2024-06-30"],
        )
    matching.choose(all_balance_date="")
    assert "Say on which date this balance was owed" in matching.page
    matching.choose(all_balance_date="2024-03-31")
    assert "Check the balance date" in matching.page


def test_a_series_is_chosen_on_the_page(analyst):
    text = "Country Name,Indicator Name,2021,2022\nGhana,GDP,50,52\nKenya,GDP,100,104"
    matching = Matching(analyst, text, "series")
    matching.choose(take_0="1")
    assert "Ghana</option>" in matching.page
    matching.choose()
    assert re.search(r"New</span><b>2<", matching.page)
