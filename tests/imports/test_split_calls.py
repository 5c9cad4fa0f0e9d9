"""Calls with their due dates and parts, and files in which those headings mean something else."""

import pytest

from tests.support import loan

# Invented, in the shape of a treasury's report: titles, Latin-1, semicolons, decimal commas and two equal rows.
REPORT = """Relatório de pagamentos;;;;;;;
Emitido em 05/05/2023;;;;;;;
;;;;;;;
Vencimento;Contrato;Mutuário;Pago em;Principal (R$);Juros (R$);Mora (R$);Total (R$)
15/03/2022;G1;Estado do Norte;23/03/2022;1.000,00;250,50;3,25;1.253,75
15/03/2022;G1;Estado do Norte;23/03/2022;1.000,00;250,50;3,25;1.253,75
28/12/2021;G1;Estado do Norte;04/01/2022;0;80,00;0,10;80,10
20/09/2021;G1;Estado do Norte;17/09/2021;2.000,00;0;0;2.000,00
30/06/2021;X9;Estado do Norte;08/07/2021;10,00;5,00;1,00;16,01
"""
COLUMNS = {"due_date": "Vencimento", "reference": "Contrato", "beneficiary": "Mutuário", "date": "Pago em"}
COLUMNS |= {
    "principal": "Principal (R$)",
    "interest": "Juros (R$)",
    "late_interest": "Mora (R$)",
    "amount": "Total (R$)",
}


def stored(analyst, names="date due_date amount principal interest late_interest"):
    return sorted(tuple(row[name] for name in names.split()) for row in analyst.rows("events/"))


def test_a_report_of_calls_loads_with_its_due_dates_and_parts(analyst):
    analyst.add(loan(beneficiary="Estado do Norte", currency="BRL", terms={"principal": 100_000}))
    mapping = {"columns": COLUMNS, "constants": {"type": "call", "currency": "BRL"}}
    report = analyst.upload(REPORT.encode("latin-1"), kind="events", mapping=mapping)
    assert any("“X9” is not in the register" in warning["message"] for warning in report["warnings"])
    assert stored(analyst) == [
        ("2021-07-08", "2021-06-30", "16.01", "10.00", "5.00", "1.00"),
        ("2021-09-17", "2021-09-20", "2000.00", "2000.00", "0.00", "0.00"),
        ("2022-01-04", "2021-12-28", "80.10", "0.00", "80.00", "0.10"),
        *[("2022-03-23", "2022-03-15", "1253.75", "1000.00", "250.50", "3.25")] * 2,
    ]
    assert analyst.upload(REPORT.encode("latin-1"), kind="events", mapping=mapping)["unchanged"] == 5


@pytest.mark.parametrize("heading", ["Principal", "Interest"])
def test_a_heading_that_the_mapping_gives_to_another_field_is_not_also_a_part(analyst, heading):
    pk = analyst.add(loan())
    content = f"Reference,Type,Due date,{heading}\nG1,balance,2021-03-31,900\nG1,call,2021-06-30,40\n"
    report = analyst.upload(content, kind="events", mapping={"columns": {"amount": heading, "date": "Due date"}})
    assert report["warnings"] == []
    assert stored(analyst) == [
        ("2021-03-31", None, "900.00", None, None, None),
        ("2021-06-30", None, "40.00", None, None, None),
    ]
    assert analyst.get(f"liabilities/{pk}/position/?as_of=2021-04-30")["overdue_principal"] == "0.00"


def test_an_unreadable_part_is_left_out_with_a_warning_unless_the_mapping_asks_for_it(analyst):
    analyst.add(loan())
    content = "Reference,Type,Date,Amount,Interest\nG1,call,2021-06-30,40,fixed\nG1,call,2021-07-30,50,5\n"
    refused = analyst.upload(content, 400, kind="events", mapping={"columns": {"interest": "Interest"}})
    assert [(error["row"], error["column"]) for error in refused["errors"]] == [(2, "interest")]
    (warning,) = analyst.upload(content, kind="events")["warnings"]
    assert (warning["row"], warning["column"]) == (2, "interest")
    assert stored(analyst, "amount interest") == [("40.00", None), ("50.00", "5.00")]


@pytest.mark.parametrize("note", ["Sécurité gérée", "Оплата"])
def test_one_stray_byte_does_not_garble_a_utf8_file(analyst, note):
    content = (
        f"reference,type,date,amount,note\nG1,call,2021-06-30,40,{note}\nG1,call,2021-07-30,5,".encode() + b"\xe9\n"
    )
    (error,) = analyst.upload(content, 400, kind="events")["errors"]
    assert error["message"].startswith("Line 3 is not utf-8 text.")
