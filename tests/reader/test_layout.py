from decimal import Decimal as D

import pytest

from clregister.imports.reader import Column
from clregister.imports.reader.units import stated_scale

from .files import places, read, said, values

LOANS = "reference,beneficiary,currency,amount\nG1,Port,USD,100\nG2,Rail,USD,200\n"


def test_headings_in_any_case_and_their_synonyms():
    table = read("Interest rate (%), LOAN  Number *,MaturityDate,Colour\n5,G1,x,red")
    assert table.matched == {
        "reference": "LOAN Number *",
        "interest_percent": "Interest rate (%)",
        "maturity_date": "MaturityDate",
    }
    assert "Colour" in said(table.warnings)


def test_an_error_names_the_files_heading():
    assert said(read("ref,Balance\nG1,lots").errors) == 'Under "Balance": "lots" is not a number.'


def test_two_headings_for_one_field():
    assert values(read("reference,borrower,beneficiary\nG1,A,B"), "beneficiary") == ["B"]
    assert places(read("reference,borrower,obligor\nG1,A,B").errors) == [(1, "beneficiary")]
    assert places(read("reference,amount,Amount\nG1,1,2").errors) == [(1, "amount")]


def test_a_missing_column_is_one_error():
    table = read("amount\n1\n2")
    assert places(table.errors) == [(1, "reference")]
    assert [row.failed for row in table.rows] == [{"reference"}] * 2


def test_an_unmapped_file_still_describes_itself():
    table = read("Relatório;;;\nCurrency:;BRL;;\n\nContrato;Borower;Saldo;Fase\nA;Pará;1,5;x\nB;Pará;2;y")
    assert table.headings == ["Contrato", "Borower", "Saldo", "Fase"]
    assert (table.samples["Saldo"], table.samples["Borower"]) == (["1,5", "2"], ["Pará"])
    assert (table.matched, table.suggested, table.rows) == ({}, {"beneficiary": "Borower"}, [])
    assert places(table.errors) == [(4, "reference")]


def test_wide_columns():
    def wide(heading):
        return Column(heading, "number") if heading in ("USD", "JPY") else None

    table = read("Rates\nDate,USD,JPY,\n2022-04-29,1.054,N/A,", [Column("date", "date")], wide)
    assert (values(table, "USD"), values(table, "JPY"), table.warnings) == ([D("1.054")], [None], [])
    assert places(read("Date,USD,USD\n2022-04-29,1,2", [Column("date", "date")], wide).errors) == [(1, "USD")]


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        ("Total,,,300", "It agrees"),
        (",Grand total:,USD,300", "It agrees"),
        (",,,300", "It agrees"),
        (",Energy total,,300", "It agrees"),
        (",Total (2 loans),,300", "It agrees"),
        ("Total,,,350", "shows 350 but the rows add up to 300"),
        ("Total,,,#REF!", "could not be compared"),
    ],
)
def test_a_totals_row_is_skipped_and_compared(row, verdict):
    table = read(LOANS + row)
    assert (values(table, "amount"), table.skipped) == ([100, 200], 1)
    assert verdict in said(table.warnings)


def test_subtotals_and_totals_by_currency():
    table = read(LOANS + "Subtotal,,,300\nG3,Air,EUR,50\nSubtotal,,,50\nTotal,,USD,300\nTotal,,EUR,50")
    assert (len(table.rows), table.skipped, said(table.warnings).count("It agrees")) == (3, 4, 4)


@pytest.mark.parametrize(
    "row",
    [
        "G3,Total,USD,300",
        "3,Total,USD,300",
        "3,Total Kenya,USD,300",
        "TOTAL-1,,USD,300",
        ",Total Kenya,USD,7",
        ",,USD,7",
    ],
)
def test_a_record_is_not_taken_for_a_total(row):
    table = read(LOANS + row)
    assert (len(table.rows), table.skipped) == (3, 0)


def test_a_value_that_happens_to_be_the_sum_is_not_a_total():
    table = read("note,years\nshort,1\n,2\n,3", [Column("note", "text"), Column("years", "number")])
    assert values(table, "years") == [1, 2, 3]


def test_repeated_headings_units_and_footnotes_are_reported():
    head = "reference,amount,interest_percent\n"
    table = read(f"{head},USD,%\nG1,5,1\n{head}G2,6,2\nSource: Treasury\n")
    assert (values(table, "amount"), places(table.warnings)) == ([5, 6], [(2, None), (4, None), (6, None)])


@pytest.mark.parametrize(
    ("text", "scale"),
    [("Values are in millions of dollars", 10**6), ("Balance (USD '000)", 1000), ("US$m", 10**6),
     ("$000", 1000),
     ("EURbn", 10**9), ("R$ mil", 1000), ("balance_usd_m", 10**6), ("At 30.06.2023 millions", 10**6),
     ("Loans over 5 million", None), ("Billion-Dollar Disasters", None), ("Bank form (b)", None),
     ("Up to 1,000", None)],
)  # fmt: skip
def test_wordings_of_a_scale(text, scale):
    assert stated_scale(text) == scale


@pytest.mark.parametrize(
    "text",
    [
        "In thousands\n" + LOANS,
        LOANS + "Note: in thousands",
        LOANS.replace("amount\n", "amount\n,,,USD '000\n"),
    ],
)
def test_a_stated_scale_must_be_answered(text):
    assert '"1000 USD"' in said(read(text).errors)
    assert values(read(text, currencies={"USD": "1000 USD"}), "amount") == [100_000, 200_000]
    assert values(read(text, currencies={"USD": "1 USD"}), "amount") == [100, 200]


def test_a_scale_on_only_some_columns_is_refused():
    table = read(
        "ref,currency,Due (m),fee\nG1,USD,1,2",
        columns={"amount": "Due (m)"},
        currencies={"USD": "1000000 USD"},
    )
    assert "not in every column" in said(table.errors)


def test_a_scale_with_no_currency_to_hang_on():
    text = "In millions\nreference,amount\nG1,5"
    assert "Give the rows a currency" in said(read(text).errors)
    assert "cannot apply" in said(read("reference,amount\nG1,5", currencies={"K": "1000 USD"}).errors)
    table = read(text, [Column("reference", "text"), Column("amount", "money")])
    assert (values(table, "amount"), places(table.warnings)) == ([5], [(1, None)])


def test_a_heading_in_another_currency_is_reported():
    table = read("ref,currency,Due (USD)\nG1,EUR,1", columns={"amount": "Due (USD)"})
    assert places(table.warnings) == [(1, "amount")]
