import csv
import io
import re
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.imports.reader import ReadError

from .files import places, read, said, values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_line_ends(encoding, separator, end):
    rows = [["reference", "beneficiary", "amount"], ["G1", "São Tomé Électricité", "12.50"]]
    table = read(end.join(separator.join(row) for row in rows).encode(encoding))
    assert table.rows[0].values == {"reference": "G1", "beneficiary": rows[1][1], "amount": Decimal("12.5")}
    assert ("windows-1252" in said(table.warnings)) == (encoding == "cp1252")


def test_another_alphabet_is_recognised_and_the_mapping_overrides_a_guess():
    name = "Министерство финансов и государственная железная дорога"
    table = read(f"reference,beneficiary\nG1,{name}".encode("cp1251"))
    assert (values(table, "beneficiary"), table.encoding) == ([name], "windows-1251")
    assert values(read("reference\nPlzeň".encode("cp1250"), encoding="cp1250"), "reference") == ["Plzeň"]


def test_a_file_that_is_only_partly_utf8_names_the_line():
    with pytest.raises(ReadError, match="Line 3") as caught:
        read("reference\nSociété\n".encode() + "Crédit".encode("cp1252"))
    assert caught.value.setting == "encoding"


def test_sep_line():
    assert values(read("sep=^\nreference^amount\nG1^1,5"), "amount") == [Decimal("1.5")]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    table = read('Loans, June;\n\nreference;amount\n"G\n 1";1\n;\nG2;x\n')
    assert [(row.number, row.values["reference"]) for row in table.rows] == [(4, "G 1"), (6, "G2")]
    assert (places(table.errors), table.skipped) == ([(6, "amount")], 0)


def test_text_stays_as_typed_but_for_the_exports_guard():
    table = read("reference,beneficiary\n00123,NA\n'=A1,''-x\n'quoted,-")
    assert values(table, "reference") == ["00123", "=A1", "'quoted"]
    assert values(table, "beneficiary") == ["NA", "'-x", "-"]


@pytest.mark.parametrize(
    "text",
    [
        "reference,amount\nG1,1,234.50",
        "reference,amount,fee\nG1,1,234.50,\nG2,5,",
        "reference,amount,fee\nG1,1,234.50,",
        "reference,amount,fee,rate\nG1,1,5,,\nG2,5,,",
        "reference,amount,\nG1,1,234.50,\nG2,5,",
    ],
)
def test_an_unquoted_separator_is_an_error(text):
    table = read(text)
    assert places(table.errors) == [(2, None)]
    assert table.rows[0].values == {}
    assert "amount" in table.rows[0].failed


def test_a_trailing_separator_is_harmless_and_a_short_row_is_reported():
    assert values(read("reference,amount\nG1,5,\nG2,6,"), "amount") == [5, 6]
    assert places(read("reference,amount\nG1,5\nG2").warnings) == [(3, None)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('reference,beneficiary\nG1,"Port\nG2,Rail\nG3,"Air"\n', "Row 2 opens a quotation"),
        ('reference,beneficiary\nG1,"Port\nG2,Rail\n', "Row 2 opens a quotation"),
        (b"", "empty"),
        (b"%PDF-1.7", "not a table"),
        (b"<html><table>", "web page"),
        (b"reference\nG1\nG\x002 and a long enough line", "Line 3"),
    ],
)
def test_files_that_cannot_be_read(data, cause):
    with pytest.raises(ReadError, match=cause):
        read(data)


def test_oversize_files():
    with pytest.raises(ReadError, match="50 MB"):
        read(b"x" * (50 * 2**20 + 1))
    with pytest.raises(ReadError, match="500,000 rows"):
        read(b"reference\n" + b"G\n" * 500_001)


_names = st.text("ab '\"=+-@,;|é1", min_size=1).map(lambda text: " ".join(text.split())).filter(bool)
_records = st.fixed_dictionaries(
    {
        "reference": _names,
        "beneficiary": _names,
        "amount": st.decimals(-(10**15), 10**15, places=2),
        "interest_percent": st.decimals(0, 100, places=3),
        "rate": st.decimals(0, 1000, places=3),
        "maturity_date": st.dates(date(1900, 1, 1), date(2200, 1, 1)),
    }
)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(_records, min_size=1, max_size=4))
def test_an_export_reads_back_with_no_question(records):
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(records[0])
    for record in records:
        writer.writerow(
            f"'{v}" if isinstance(v, str) and re.match(r"'*[=+\-@]", v) else v for v in map(record.get, records[0])
        )
    table = read(out.getvalue().encode("utf-8-sig"))
    tiny_rates = 0 < max(record["interest_percent"] for record in records) < Decimal("0.25")
    assert (table.errors, [warning.column for warning in table.warnings]) == ([], ["interest_percent"] * tiny_rates)
    assert [row.values for row in table.rows] == records
