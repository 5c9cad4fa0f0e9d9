"""Builds small files in each format, and reads them with a register's columns."""

import io
import struct
import zipfile
from datetime import date

import xlsxwriter

from clregister.imports.reader import Column, Mapping, read_table

COLUMNS = [
    Column("reference", "text", ("ref", "loan number"), required=True),
    Column("beneficiary", "text", ("borrower", "obligor")),
    Column("currency", "currency"),
    Column("amount", "money", ("balance",)),
    Column("fee", "money"),
    Column("rate", "number"),
    Column("payments", "integer"),
    Column("interest_percent", "percent", ("interest rate",)),
    Column("pd_percent", "percent_list"),
    Column("floor", "money_list"),
    Column("start_date", "date"),
    Column("maturity_date", "date"),
    Column("secured", "boolean"),
]


def read(data, fields=COLUMNS, wide=None, **mapping):
    data = data.encode() if isinstance(data, str) else data
    return read_table(data, "upload.csv", fields, Mapping.parse(mapping), wide=wide)


def values(table, name):
    assert table.errors == []
    return [row.values[name] for row in table.rows]


def places(problems):
    return [(problem.row, problem.column) for problem in problems]


def said(problems):
    return " ".join(problem.message for problem in problems)


def xlsx(*sheets, options=None, finish=None):
    """A workbook from lists of rows. A cell may be (value, number format)."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yyyy", **(options or {})}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(r, c, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(r, c, cell)
        if finish:
            finish(book, *book.worksheets())
    return buffer.getvalue()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(data, old, new, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


def ods_row(*cells, repeat=1):
    """A row of text cells and of cells given as XML."""
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    inner = "".join(cell if cell.startswith("<table:") else text.format(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeat}">{inner}</table:table-row>'


def ods(rows, hidden_rows=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    content = f"""<office:document-content {spaces}
        xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">
        <office:automatic-styles><style:style style:name="h">
        <style:table-properties table:display="false"/></style:style></office:automatic-styles>
        <office:body><office:spreadsheet>
        <table:table table:name="Old" table:style-name="h">{hidden_rows}</table:table>
        <table:table table:name="Loans">{rows}</table:table>
        </office:spreadsheet></office:body></office:document-content>"""
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def _record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def _xls_cell(row, column, cell):
    value, style = cell if isinstance(cell, tuple) else (cell, "General")
    at = struct.pack("<3H", row, column, ["General", "0%", "date", "00000"].index(style))
    if value == "#DIV/0!":
        return _record(0x205, at + b"\x07\x01")
    if isinstance(value, str) and value.isascii():
        return _record(0x204, at + struct.pack("<HB", len(value), 0) + value.encode())
    if isinstance(value, str):
        return _record(0x204, at + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
    number = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
    return _record(0x203, at + struct.pack("<d", number))


def xls(rows, far_cell=None, code_page=1200):
    """An Excel 97 workbook of one sheet, laid out by Microsoft's MS-XLS and MS-CFB."""
    head = _record(0x809, struct.pack("<HH12x", 0x600, 5)) + _record(0x42, struct.pack("<H", code_page))
    head += _record(0x41E, struct.pack("<HHB", 164, 5, 0) + b"00000")
    head += b"".join(_record(0xE0, struct.pack("<HH16x", 0, number)) for number in (0, 9, 14, 164))
    head += _record(0x85, struct.pack("<I4B", len(head) + 21, 0, 0, 5, 0) + b"Loans") + _record(0x0A)
    cells = [_xls_cell(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row)]
    cells += [_xls_cell(*far_cell, "x")] if far_cell else []
    stream = head + _record(0x809, struct.pack("<HH12x", 0x600, 0x10)) + b"".join(cells) + _record(0x0A)
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10I", 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    table = struct.pack("<10I", 0xFFFFFFFD, end, *range(3, 10), end)

    def entry(name, kind, child, start, size):
        raw = name.encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", raw, len(raw) + 2, kind, 1, free, free, child, start, size)

    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 4096)
    return b"".join(
        (
            header.ljust(512, b"\xff"),
            table.ljust(512, b"\xff"),
            directory.ljust(512, b"\0"),
            stream.ljust(4096, b"\0"),
        )
    )
