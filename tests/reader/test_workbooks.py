import io
import struct
from datetime import date, datetime
from decimal import Decimal as D

import openpyxl
import pytest

from clregister.imports.reader import ReadError

from .files import edited, ods, ods_row, places, read, said, values, xls, xlsx, zipped

TWO = [["reference", "amount"], ["G1", 1.4], ["G2", 1803.60]]
TYPED = [
    ["reference", "beneficiary", "amount", "interest_percent", "start_date"],
    [(123, "00000"), 123, 0.1 + 0.2, (0.07, "0%"), (date(2026, 12, 31), "date")],
    ["00124", "NA", "#DIV/0!", 80, 46387],
]


def _ods_cell(kind, value, text=""):
    attribute = "date-value" if kind == "date" else "value"
    start = f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}">'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def _typed_ods():
    error = '<table:table-cell office:value-type="string" calcext:value-type="error">'
    error += "<text:p>#DIV/0!</text:p></table:table-cell>"
    return ods(
        ods_row(*TYPED[0])
        + ods_row(
            _ods_cell("float", 123, "00123"),
            _ods_cell("float", 123, "123"),
            _ods_cell("currency", 0.1 + 0.2),
            _ods_cell("percentage", 0.07),
            _ods_cell("date", "2026-12-31T00:00:00"),
        )
        + ods_row("00124", "NA", error, _ods_cell("float", 80), _ods_cell("float", 46387))
        + ods_row('<table:table-cell table:number-columns-repeated="16384"/>', repeat=1_048_573),
        hidden_rows=ods_row(*TYPED[0]) + ods_row("old"),
    )


def _typed_xlsx():
    rows = [TYPED[0], [*TYPED[1][:4], date(2026, 12, 31)], TYPED[2]]
    return xlsx(rows, finish=lambda book, sheet: sheet.write_formula(2, 2, "=1/0", None, "#DIV/0!"))


@pytest.mark.parametrize("build", [_typed_xlsx, _typed_ods, lambda: xls(TYPED)], ids=["xlsx", "ods", "xls"])
def test_every_format_gives_what_its_user_sees(build):
    table = read(build())
    assert [list(row.values.values()) for row in table.rows] == [
        ["00123", "123", D("0.3"), D(7), date(2026, 12, 31)],
        ["00124", "NA", D(80), date(2026, 12, 31)],
    ]
    assert places(table.errors) == [(3, "amount")]
    assert "#DIV/0!" in said(table.errors)


def test_numbers_are_free_of_float_noise():
    amounts = values(read(xlsx([*TWO, ["G3", 12345678901234.56]])), "amount")
    assert list(map(str, amounts)) == ["1.4", "1803.6", "12345678901234.56"]


def test_a_percent_sign_in_quotes_does_not_multiply():
    table = read(xlsx([["reference", "interest_percent"], ["G1", (5, '0.0"%"')], ["G2", (0.05, 10)], ["G3", 0.8]]))
    assert values(table, "interest_percent") == [5, 5, D("0.8")]
    assert places(table.warnings) == [(4, "interest_percent")]


def test_cells_that_the_spreadsheet_has_converted():
    table = read(xlsx([["reference", "amount", "start_date"], [1.23e17, date(2026, 5, 1), (0, "dd/mm/yyyy")]]))
    assert set(places(table.errors)) == {(2, "reference"), (2, "amount"), (2, "start_date")}
    half = read(xlsx([["reference", "start_date"], ["G1", date(2026, 1, 2)], ["G2", "13/02/2026"]]))
    assert "swapped" in said(half.warnings)


def test_the_1904_date_system():
    rows = [["reference", "start_date"], ["G1", datetime(2026, 12, 31, 18)], ["G2", 46387 - 1462]]
    assert values(read(xlsx(rows, options={"date_1904": True})), "start_date") == [date(2026, 12, 31)] * 2


def test_a_formula_needs_a_saved_result():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (TWO[0], ["G1", "=1+1"]):
        book.active.append(row)
    book.save(buffer)
    for data in (buffer.getvalue(), xlsx([TWO[0], ["G1", "=1+1"]])):
        assert "no saved result" in said(read(data).errors)
    calculated = xlsx(TWO, finish=lambda book, sheet: sheet.write_formula(1, 1, "=1+1", None, 2))
    assert values(read(calculated), "amount")[0] == 2


def test_inline_and_rich_text():
    def rich(book, sheet):
        sheet.write_rich_string(2, 0, "G", book.add_format({"bold": True}), "2")
        sheet.write(3, 0, "G\r3")

    for options in ({}, {"constant_memory": True}):
        assert values(read(xlsx(TWO, options=options, finish=rich)), "reference") == ["G1", "G2", "G 3"]


def test_the_sheet_with_the_table_is_chosen_and_never_a_hidden_one():
    data = xlsx([["Read me"]], [TWO[0], ["old", 1]], TWO, finish=lambda book, *sheets: sheets[1].hide())
    table = read(data)
    assert (table.sheet, values(table, "reference")) == ("Sheet3", ["G1", "G2"])
    assert '"Sheet1", "Sheet2"' in said(table.warnings)
    assert values(read(data, sheet="sheet2"), "reference") == ["old"]
    with pytest.raises(ReadError, match="no sheet") as caught:
        read(data, sheet="Loans")
    assert caught.value.setting == "sheet"


def test_equal_sheets_are_asked_about():
    table = read(xlsx(TWO, TWO))
    assert '"sheet"' in said(table.errors)
    assert table.sheets == ["Sheet1", "Sheet2"]


def test_merged_cells_hold_for_each_row_unless_they_are_amounts():
    def merge(book, sheet):
        sheet.merge_range(1, 1, 2, 1, 80)
        sheet.merge_range(1, 2, 2, 2, 500)

    table = read(xlsx([["reference", "interest_percent", "amount"], ["G1"], ["G2"]], finish=merge))
    assert [row.values["interest_percent"] for row in table.rows] == [80, 80]
    assert places(table.errors) == [(3, "amount")]


def test_hidden_rows_are_read_and_reported():
    table = read(xlsx(TWO, finish=lambda book, sheet: sheet.set_row(2, options={"hidden": True})))
    assert (len(table.rows), places(table.warnings)) == (2, [(3, None)])


def test_a_sheet_formatted_down_to_its_last_row():
    rows = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (n, n) for n in range(4, 1_048_577))
    assert values(read(edited(xlsx(TWO), b"</sheetData>", rows + b"</sheetData>")), "reference") == [
        "G1",
        "G2",
    ]


def test_one_far_away_cell():
    table = read(xlsx(TWO, finish=lambda book, sheet: sheet.write(1_048_575, 16_383, "x")))
    assert values(table, "reference") == ["G1", "G2"]
    assert "Column XFD" in said(table.warnings)
    with pytest.raises(ReadError, match="stray"):
        read(xls(TWO, far_cell=(65_535, 255)))


def test_oversize_workbooks():
    data = bytearray(xlsx(TWO))
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 501 * 2**20)
    with pytest.raises(ReadError, match="500 MB"):
        read(bytes(data))
    with pytest.raises(ReadError, match="500,000 rows"):
        read(ods(ods_row("G", repeat=10**9)))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: xlsx(TWO)[:-100], "damaged"),
        (lambda: xls(TWO)[:1100], "damaged"),
        (lambda: edited(xlsx(TWO), b"</sheetData>", b""), "damaged"),
        (lambda: edited(xlsx(TWO), b"<worksheet", b"<!DOCTYPE a><worksheet"), "document type"),
        (lambda: zipped({"loans.csv": "reference"}), "zip archive"),
        (lambda: xlsx([]), "empty"),
    ],
)
def test_workbooks_that_cannot_be_read(build, cause):
    with pytest.raises(ReadError, match=cause):
        read(build())
