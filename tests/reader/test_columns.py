from datetime import date
from decimal import Decimal as D

import pytest

from .files import places, read, said, values


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("reference;amount\nG1;1.000,4\nG2;23,7", "amount", ["1000.4", "23.7"]),
        ("reference;amount\nG1;1.000\nG2;23,7", "amount", ["1000", "23.7"]),
        ("reference;amount;fee\nG1;1.000;2,5", "amount", ["1000"]),
        ("reference;amount;other\nG1;1.000;1.200,50", "amount", ["1000"]),
        ('reference,amount\nG1,"1,000"', "amount", ["1000"]),
        ("reference,rate\nG1,140.523", "rate", ["140.523"]),
        ("reference;rate;start_date\nG1;140.523;2023-06-30", "rate", ["140.523"]),
        ("reference;interest_percent\nG1;1,125", "interest_percent", ["1.125"]),
        ("reference;interest_percent\nG1;80%\nG2;80", "interest_percent", ["80", "80"]),
        ("reference;amount\nG1;-\nG2;(5,50)", "amount", ["0", "-5.5"]),
    ],
)
def test_the_decimal_mark_is_found(text, name, expected):
    assert values(read(text), name) == [D(number) for number in expected]


@pytest.mark.parametrize(
    "text",
    [
        "reference;amount\nG1;1.000\nG2;2.500",
        "reference\tamount\nG1\t1,000\nG2\t2,500",
        "reference,amount\nG1,250.000\nG2,100.000",
        "reference;amount;section\nG1;1.000;1.1\nG2;2.500;1.2",
        "reference;amount;fee;rate\nG1;1.000;2,5;2.5\nG2;2.500;1;1",
    ],
)
def test_an_unsettled_decimal_mark_is_asked_once(text):
    table = read(text)
    assert places(table.errors) == [(2, "amount")]
    assert '"decimal"' in said(table.errors)
    assert all(row.failed == {"amount"} and "amount" not in row.values for row in table.rows)


def test_the_mapping_settles_the_decimal_mark():
    assert values(read("reference;amount\nG1;1.000", decimal=","), "amount") == [1000]
    assert places(read("reference;amount\nG1;1.5", decimal=",").errors) == [(2, "amount")]
    assert places(read("reference;interest_percent\nG1;1.125", decimal=",").errors) == [(2, "interest_percent")]


def test_money_read_with_three_decimals_on_borrowed_evidence_is_reported():
    table = read("reference;amount;rate\nG1;250.000;1.5")
    assert (values(table, "amount"), places(table.warnings)) == ([250], [(2, "amount")])


def test_a_column_has_one_decimal_mark():
    assert places(read("reference;amount\nG1;1,5\nG2;2.5\nG3;3,5").errors) == [(3, "amount")]


def test_one_date_settles_its_column_and_its_neighbours():
    table = read("reference,maturity_date,start_date\nG1,12/31/2026,01/02/2020\nG2,12/01/2026,-")
    assert values(table, "maturity_date") == [date(2026, 12, 31), date(2026, 12, 1)]
    assert values(table, "start_date") == [date(2020, 1, 2), None]


def test_an_unsettled_date_order_is_asked_once():
    text = "reference,start_date\nG1,05/05/2026\nG2,12/01/2026\nG3,01/02/2026\nG4,2026-12-31"
    table = read(text)
    assert places(table.errors) == [(3, "start_date")]
    assert '"date_order"' in said(table.errors)
    assert values(read(text, date_order="dmy"), "start_date")[1] == date(2026, 1, 12)


def test_a_column_has_one_date_order():
    assert places(read("reference,start_date\nG1,31/12/2026\nG2,12/31/2026").errors) == [(3, "start_date")]
    assert places(read("reference,start_date\nG1,12/31/2026", date_order="dmy").errors) == [(2, "start_date")]


def test_two_digit_years():
    table = read("reference,start_date\nG1,31/12/45\nG2,01-Feb-83")
    assert values(table, "start_date") == [date(2045, 12, 31), date(1983, 2, 1)]
    assert "31 December 2045" in said(table.warnings)
    assert "either century" in said(read("reference,start_date\nG1,31/12/65").errors)
    assert '"date_order"' in said(read("reference,start_date\nG1,26-12-31").errors)
    assert values(read("reference,start_date\nG1,26/12/31", date_order="ymd"), "start_date") == [date(2026, 12, 31)]


def test_each_type_and_its_blanks():
    table = read(
        "reference,currency,payments,pd_percent,secured,start_date\nG1,€,2.0,2;1.5;1,Yes,19800410\nG2,N/A,n.a.,3,no,"
    )
    assert [list(row.values.values()) for row in table.rows] == [
        ["G1", "EUR", 2, [2, D("1.5"), 1], date(1980, 4, 10), True],
        ["G2", None, None, [3], None, False],
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("amount", "5%"), ("amount", "inf"), ("payments", "2.5"), ("rate", "5%"), ("interest_percent", "$5"),
     ("pd_percent", "2;;1"), ("secured", "maybe"), ("currency", "$"), ("start_date", "2030"),
     ("beneficiary", "#REF!")],
)  # fmt: skip
def test_a_bad_cell_fails_alone(name, cell):
    table = read(f"reference,{name}\nG1,{cell}\nG2,{cell}")
    assert places(table.errors) == [(2, name), (3, name)]
    assert cell in table.errors[0].message
    assert (table.rows[0].values, table.rows[0].failed) == ({"reference": "G1"}, {name})


def test_an_amounts_sign_must_fit_the_rows_currency():
    table = read("reference,currency,amount\nG1,JMD,$5\nG2,USD,€5\nG3,EUR,$5\nG4,EUR,5 EUR")
    assert places(table.errors) == [(3, "amount"), (4, "amount")]


@pytest.mark.parametrize(
    ("name", "cell", "remark"),
    [("amount", "1.23457E+11", "lost digits"), ("floor", '"100,200,300"', "one number"),
     ("interest_percent", "-", "0%"), ("beneficiary", "1.23457E+15", "rounded")],
)  # fmt: skip
def test_values_that_deserve_a_second_look(name, cell, remark):
    table = read(f"reference,{name}\nG1,{cell}")
    assert (table.errors, places(table.warnings)) == ([], [(2, name)])
    assert remark in said(table.warnings)
