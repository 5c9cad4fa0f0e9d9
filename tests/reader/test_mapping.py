import json
from datetime import date
from decimal import Decimal as D

import pytest

from clregister.imports.reader import Mapping, ReadError

from .files import places, read, said, values


def test_a_mapping_survives_being_saved():
    given = {
        "columns": {"title": None},
        "constants": {"payments": 2},
        "only": {"Kind": ["A"]},
        "decimal": ",",
    }
    assert Mapping.parse(json.dumps(given | {"values": {}}).encode("utf-8-sig")).as_dict() == given
    assert Mapping.parse(None) == Mapping.parse(" ") == Mapping()


@pytest.mark.parametrize(
    "source",
    ["{", "[]", "[" * 100_000, b"\xff{", '{"colums": {}}', '{"columns": []}', '{"columns": {"a": 1}}',
     '{"decimal": ";"}', '{"date_order": "dym"}', '{"encoding": "rot13"}', '{"encoding": "x"}',
     '{"sheet": 1}',
     '{"currencies": {"K": "0 JPY"}}', '{"currencies": {"K": "1000 JPK"}}', '{"constants": {"a": NaN}}',
     '{"constants": {"a": "\\u0000"}}', '{"only": {"a": []}}', '{"sheet": "a", "sheet": "b"}',
     '{"columns": {"a": "A"}, "constants": {"a": 1}}'],
    ids=lambda source: repr(source)[:40],
)  # fmt: skip
def test_malformed_mappings(source):
    with pytest.raises(ReadError, match="mapping"):
        Mapping.parse(source)


def test_columns_may_share_a_heading_or_be_declined():
    table = read("No,amount\nG1,x", columns={"reference": "no", "beneficiary": "No", "amount": None})
    assert (table.errors, table.rows[0].values) == ([], {"reference": "G1", "beneficiary": "G1"})


def test_a_heading_mapped_to_one_field_is_no_longer_anothers_synonym():
    assert read("ref,balance\nG1,5", columns={"fee": "balance"}).rows[0].values == {
        "reference": "G1",
        "fee": 5,
    }


@pytest.mark.parametrize(
    ("mapping", "named"),
    [
        ({"columns": {"colour": "reference"}}, "colour"),
        ({"constants": {"colour": "red"}}, "colour"),
        ({"values": {"colour": {"a": "b"}}}, "colour"),
        ({"columns": {"amount": "Saldo"}}, "Saldo"),
        ({"only": {"Kind": "A"}}, "Kind"),
        ({"constants": {"start_date": "01/02/2026"}}, "start_date"),
        ({"values": {"amount": {"5": "lots"}}}, "lots"),
    ],
)
def test_a_mapping_that_does_not_fit_is_one_error(mapping, named):
    (error,) = read("reference,amount\nG1,5\nG2,5", **mapping).errors
    assert named in error.message


def test_constants_and_replacements_ignore_the_files_formats():
    table = read(
        "reference;amount;secured\nG1;1.000,5;Garanti\nG2;repaid;",
        constants={"start_date": "2023-06-30", "payments": 2, "rate": "1.125", "pd_percent": [2, 1.5]},
        values={"amount": {"Repaid": "0.50"}, "secured": {"garanti": True, "": False}},
    )
    assert (values(table, "amount"), values(table, "secured")) == ([D("1000.5"), D("0.5")], [True, False])
    constants = {
        "start_date": date(2023, 6, 30),
        "payments": 2,
        "rate": D("1.125"),
        "pd_percent": [2, D("1.5")],
    }
    assert table.rows[1].values.items() >= constants.items()


def test_a_currencys_scale_multiplies_only_money():
    table = read(
        "reference,currency,amount,floor,rate\nG1,JPK,1.5,1;2,3\nG2,USD,1.5,1;2,3",
        currencies={"JPK": "1000 JPY"},
    )
    assert [(row.scale, *row.values.values()) for row in table.rows] == [
        (1000, "G1", "JPY", 1500, 3, [1000, 2000]),
        (1, "G2", "USD", D("1.5"), 3, [1, 2]),
    ]


def test_rows_left_out_raise_no_errors_but_lend_evidence():
    table = read(
        "reference;Kind;amount;start_date\nG1;Firm;1.000;01/02/2026\nG2;State;2,5;31/01/2026\nG3;State;x;y",
        only={"kind": ["FIRM"]},
    )
    assert (values(table, "amount"), values(table, "start_date")) == ([1000], [date(2026, 2, 1)])
    assert table.skipped == 2


def test_a_filter_that_finds_nothing_or_cannot_decide_says_so():
    assert 'No row has "Frim"' in said(read("reference,Kind\nG1,Firm", only={"Kind": "Frim"}).warnings)
    assert places(read("reference,Kind\nG1,#REF!", only={"Kind": "Firm"}).errors) == [(2, None)]
