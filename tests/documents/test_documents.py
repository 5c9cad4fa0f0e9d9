import json
import subprocess
import sys
from datetime import date
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
from django.test import RequestFactory
from pypdf import PdfReader

from clregister.common.pages import Page
from provisioning.documents import page, pdf, workbook
from provisioning.documents.model import Bullets, Chart, Column, Document, Facts, Heading, Paragraph, Series, Table
from provisioning.documents.plots import Plot
from provisioning.documents.typesetter import TEMPLATES, unprintable

HOSTILE = ['=HYPERLINK("x")', "<b>bold</b>", '#panic("no")', "*a* _b_ $c$ @d", "<r><t>x</t></r>", "] \\ // `e`", "+1"]


def sample(name="Water Board"):
    columns = [Column(name), Column("Due", "date"), Column("Owed", "amount"), Column("Share", "percent")]
    rows = [[name, date(2025, 3, 31), Decimal("1234567.89"), 0.25], ["007", None, "Withheld", None]]
    labels = ["Opening", name, "Repaid", "Closing"]
    one, two = Series(name, [5e6, 2e6, -3e6, 4e6]), Series("Other", [1e6, None, 2e6, 3e6])
    blocks = [
        Heading(name),
        Facts([(name, name), ("Calls", "3")], headline=True),
        Paragraph(name),
        Bullets([name]),
        Facts([(name, name)]),
        Table(name, columns, rows, ["Total", "", Decimal("1234567.89"), 1], "USD", 10**6, note=name),
        *(Chart(name, kind, labels, [one, two], "USD") for kind in ("bars", "stacked", "lines")),
        *(Chart(name, kind, labels, [one], "USD") for kind in ("ranking", "waterfall")),
    ]
    return Document(name, blocks, name, name, "Internal", name, contents=True, dated=date(2025, 4, 2))


def text_of(content):
    return " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(BytesIO(content)).pages).split())


def html_of(document):
    view = Page(template_name="documents/document.html")
    view.setup(RequestFactory().get("/"))
    return view.respond(page.context(document)).content.decode()


def test_a_stored_paper_gives_the_same_files():
    stored = Document.from_json(json.loads(json.dumps(sample().to_json())))
    assert stored.blocks[5].rows[0] == ["Water Board", "2025-03-31", "1234567.89", "0.25"]
    assert pdf.render(stored) == pdf.render(sample())
    assert workbook.render(stored) == workbook.render(sample())


def test_amounts_are_scaled_in_print_and_whole_in_a_workbook():
    assert "USD million Water Board Due Owed Share Water Board 31 Mar 2025 1.2 25.0% 007 — Withheld" in text_of(
        pdf.render(sample())
    )
    sheet = openpyxl.load_workbook(BytesIO(workbook.render(sample())))["Table 1"]
    assert [sheet[cell].value for cell in ("A2", "C5", "D5", "A6", "C6")] == [
        "USD · Internal",
        1234567.89,
        0.25,
        "007",
        "Withheld",
    ]


@pytest.mark.parametrize("name", HOSTILE)
def test_names_stay_text(name, db):
    document = sample(name)
    assert text_of(pdf.render(document)).count(name) >= 15
    book = openpyxl.load_workbook(BytesIO(workbook.render(document)))
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert [book["Table 1"][cell].value for cell in ("A1", "A4", "A5")] == [name] * 3
    html = html_of(document)
    assert "1.2</td>" in html
    assert "<b>bold" not in html
    assert "<r>" not in html


def test_a_character_without_a_font_is_printed_as_its_number_and_announced():
    # No font has U+0379, which Unicode leaves unassigned.
    text = text_of(pdf.render(Document("Paper", [Paragraph("Жук Ωμέγα Việt a\u0379b c\x01d")])))
    assert "Жук Ωμέγα Việt a[U+0379]b c[U+0001]d" in text
    assert "no font for some characters" in text
    assert "no font" not in text_of(pdf.render(Document("Paper", [Paragraph("Жук Ωμέγα Việt")])))


@pytest.mark.parametrize("name", ["电力公司", "የኢትዮጵያ", "การไฟฟ้า", "ភ្នំពេញ", "e\u0301\u200d\ufe0f", "كهرباء", "बिजली"])
def test_every_script_is_drawn_or_numbered(name):
    text = text_of(pdf.render(Document("Paper", [Paragraph(name)])))
    missing = unprintable(name)
    assert all(f"U+{ord(character):04X}" in text for character in missing)
    assert missing or set(text) & set(name)


@pytest.mark.parametrize("word", ["1\ufe0f\u20e3", "a\u0e31", "a\u0942", "a\u0615", "a\u3001", "a\uff08"])
def test_a_mark_or_a_sign_without_a_font_does_not_stop_the_paper(word):
    text = text_of(pdf.render(Document("Paper", [Paragraph(f"Việt {word} end")])))
    assert "Việt" in text
    assert word[-1] in text or (f"[U+{ord(word[-1]):04X}]" in text and "no font" in text)


def test_a_wide_table_turns_its_page_and_empty_blocks_are_set():
    wide = Table("Wide", [Column("Amount", "amount")] * 10, [[Decimal("123456789012.34")] * 10])
    empty = [Table("Empty", [Column("A")], []), Chart("Empty", "bars", [], [Series("A", [])]), Facts([]), Bullets([])]
    document = Document("Paper", [*empty, Heading("Annex"), wide])
    first, second = PdfReader(BytesIO(pdf.render(document))).pages
    assert (first.mediabox.width < first.mediabox.height, second.mediabox.width > second.mediabox.height) == (True,) * 2
    assert second.extract_text().count("123,456,789,012.34") == 10
    assert openpyxl.load_workbook(BytesIO(workbook.render(document)))["Table 1"]["A5"].value == "None."


def test_steps_and_stacks_stand_on_what_came_before():
    steps = Plot(Chart("", "waterfall", "abcd", [Series("", [5, 2, -3, 4])]))
    assert [(bar.base, bar.size) for bar in steps.bars()] == [(0, 5), (5, 2), (7, -3), (0, 4)]
    assert steps.ticks() == [0, 2, 4, 6, 8]
    stack = Plot(Chart("", "stacked", "a", [Series("", [3]), Series("", [-1]), Series("", [2])]))
    assert [(bar.base, bar.size) for bar in stack.bars()] == [(0, 3), (0, -1), (3, 2)]


def test_the_wheel_carries_the_templates(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    packed = {name for name in ZipFile(next(tmp_path.glob("*.whl"))).namelist() if name.endswith(".typ")}
    assert packed == {f"provisioning/documents/typst/{file.name}" for file in TEMPLATES.iterdir()}


def test_faulty_papers_are_refused():
    with pytest.raises(ValueError, match="needs 1 cells"):
        Table("T", [Column("A")], [[1, 2]])
    with pytest.raises(ValueError, match="cannot hold the figure nan"):
        Document("D", [Table("T", [Column("A", "amount")], [[float("nan")]])]).to_json()
    with pytest.raises(ValueError, match="later version"):
        Document.from_json({"format": 2})
