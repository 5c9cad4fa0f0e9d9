"""Totals in any language, scales, and figures in another unit than their field's."""

from decimal import Decimal as D

import pytest

from clregister.imports.reader import Column
from clregister.imports.reader.units import stated_scale
from tests.reader.files import ods, ods_row, places, read, said, values, xls, xlsx


@pytest.mark.parametrize("label", ["Total", "Jumlah", "Tổng cộng", "المجموع", "합계", "कुल", "Total da carteira"])
def test_a_total_is_skipped_when_one_heading_feeds_two_fields(label):
    mapping = {"reference": "Firm", "beneficiary": "Firm"}
    table = read(f"Firm,Balance\nHill Water,120\nCoast Rail,300\n{label},420", columns=mapping)
    assert (values(table, "amount"), table.skipped) == ([120, 300], 1)
    assert "It agrees" in said(table.warnings)


@pytest.mark.parametrize(
    "rows",
    [
        "P-1,,120\nP-2,,300\nIsamba,,420",
        "Dam,Hill Water,120\nLine,Coast Rail,300\nIsamba,,420",
        "P-1,,120\nP-2,,300\nIsamba,,420\nP-3,,1\nP-4,,2\nIsamba,,3\nKonke,,423",
        "A,,1\nB,,2\nC,,4\nD,,8\nE,,16\nIsamba,,31",
    ],
)
def test_a_row_that_is_only_a_sum_is_a_total_in_an_unknown_language(rows):
    table = read("reference,beneficiary,amount\n" + rows)
    assert values(table, "reference") == [
        row.split(",")[0] for row in rows.split("\n") if row[:3] not in ("Isa", "Kon")
    ]


def test_a_sum_that_may_be_a_coincidence_is_kept_and_questioned():
    table = read("reference,amount\nHill Water,120\nCoast Rail,300\nPort,420")
    assert (values(table, "amount"), places(table.warnings)) == ([120, 300, 420], [(4, None)])
    assert read("reference,amount\nG1,120\nG2,300\nG3,420").warnings == []
    assert read("reference,amount\nG1,120\nG2,300\nPort,7").warnings == []


@pytest.mark.parametrize(
    ("text", "power"),
    [("(dalam jutaan Rupiah)", 6), ("Rp miliar", 9), ("TEUR", 3), ("Mds €", 9), ("M$", 6), ("MSEK", 6), ("T€", 3),
     ("в миллионах тенге", 6), ("w tysiącach złotych", 3), ("bin TL", 3), ("tỷ đồng", 9), ("in miljoenen euro", 6),
     ("单位：万元", 4), ("（百万円）", 6), ("단위: 억원", 8), ("หน่วย: ล้านบาท", 6), ("بملايين الدولارات", 6),
     ("₹ करोड़", 7), ("mil milhões de euros", 9), ("in migliaia di euro", 3), ("Shilingi milioni", 6), ("mil euros", 3)],
)  # fmt: skip
def test_a_scale_is_noticed_in_the_worlds_languages(text, power):
    assert stated_scale(text) == 10**power


@pytest.mark.parametrize(
    "text",
    ["Miller Bank", "Ahmed bin Ali", "Treasury bill USD", "超过500万元的贷款", "Pinjaman di atas 5 juta", "千葉銀行"],
)
def test_a_name_or_an_amount_is_no_scale(text):
    assert stated_scale(text) is None


def test_amounts_that_a_format_shows_in_millions_are_not_multiplied_again():
    top = [["Loans, USD million"], ["reference", "currency", "amount"]]
    book = xlsx([*top, ["G1", "USD", (7_500_000, "#,##0.0,,")]])
    assert values(read(book), "amount") == values(read(book, currencies={"USD": "1 USD"}), "amount") == [7_500_000]
    assert "hold them in full" in said(read(book, currencies={"USD": "1000000 USD"}).errors)
    assert '"1000 USD"' in said(read(xlsx([*top, ["G1", "USD", (7_500, "0.0,")]])).errors)
    assert "one unit" in said(read(xlsx([*top, ["G1", "USD", (7_500_000, "0,,")], ["G2", "USD", 3]])).errors)
    cell = '<table:table-cell office:value-type="float" office:value="7500000"><text:p>7.5</text:p></table:table-cell>'
    sheet = ods_row(*top[0]) + ods_row(*top[1]) + ods_row("G1", "USD", cell)
    assert values(read(ods(sheet)), "amount") == [7_500_000]


@pytest.mark.parametrize("text", ["#REF!", "#N/A", "#WERT!", "Err:502"])
def test_an_error_that_openoffice_saves_as_zero_is_an_error(text):
    cell = f'<table:table-cell office:value-type="float" office:value="0"><text:p>{text}</text:p></table:table-cell>'
    assert places(read(ods(ods_row("reference", "amount") + ods_row("G1", cell))).errors) == [(2, "amount")]


@pytest.mark.parametrize("heading", ["Margin (bps)", "margin_bp", "Marge en points de base", "Margin, basis points"])
def test_basis_points_become_percent(heading):
    table = read(f"reference;{heading}\nG1;85\nG2;1.5%", columns={"interest_percent": heading})
    assert values(table, "interest_percent") == [D("0.85"), D("1.5")]


def test_a_unit_may_stand_under_its_heading_or_be_percent_for_basis_points():
    assert values(read("reference,interest rate\n,bps\nG1,85"), "interest_percent") == [D("0.85")]
    table = read("Spread %\n1.25", [Column("spread_bp", "number")], columns={"spread_bp": "Spread %"})
    assert values(table, "spread_bp") == [125]


@pytest.mark.parametrize(
    ("name", "cells", "warned"),
    [("guaranteed_percent", "1 0.8", True), ("lgd_percent", "0.45", True), ("interest_percent", "0.045 0.06", True),
     ("pd_percent", "0.02", True), ("guaranteed_percent", "100 0.8", False), ("interest_percent", "0.75", False),
     ("lgd_percent", "0.5%", False), ("lgd_percent", "0", False)],
)  # fmt: skip
def test_percentages_that_look_like_fractions_are_questioned(name, cells, warned):
    table = read("\n".join([name, *cells.split()]), [Column(name, "percent")])
    assert values(table, name)[0] == D(cells.split()[0].rstrip("%"))
    assert ("look like fractions" in said(table.warnings)) is warned


def test_a_first_row_of_dashes_is_not_a_record_of_zeros():
    assert values(read("reference,amount\n-,-\nG1,5"), "amount") == [5]


def test_an_xls_that_names_a_code_page_is_read():
    book = xls([["reference", "beneficiary"], ["G1", "Régie des eaux"]], code_page=1252)
    assert values(read(book), "beneficiary") == ["Régie des eaux"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("国家电网", "gbk"), ("北方电力公司", "gbk"), ("中国铁路", "gbk"),
     ("한국전력공사", "cp949"), ("東京電力株式会社", "cp932"), ("台灣電力公司", "big5"),
     ("햇빛 물결", "cp949"), ("県営メトロ", "cp932"), ("Вода Севера", "cp1251")],
)  # fmt: skip
def test_the_code_pages_of_short_files_are_told_apart(name, encoding):
    assert values(read(f"reference,beneficiary\nG1,{name}\n".encode(encoding)), "beneficiary") == [name]
