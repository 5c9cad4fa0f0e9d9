"""A small table in one cell of a file: rows parted by `;`, their values by `|`, and `\\` before either as text."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.common.schema import Rows, Values
from clregister.common.spelling import SpellingError
from clregister.common.types import Input
from clregister.common.widgets import read_typed


def write_rows(spec: Rows, rows: Iterable[Mapping[str, Input]]) -> str:
    def text(value: Input) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if value is None else re.sub(r"([\\|;])", r"\\\1", str(value))

    return "; ".join("|".join(text(row.get(name)) for name in spec.row.inputs()) for row in rows)


def read_rows(name: str, spec: Rows, cell: str, scale: Decimal) -> list[Values]:
    """The rows, with their money multiplied by `scale`. Values left off the end of a row are blank."""
    table = [[""]]
    for token in re.findall(r"\\.|[^\\|;]+|.", cell):
        if token == ";":
            table.append([""])
        elif token == "|":
            table[-1].append("")
        else:
            table[-1][-1] += token[1:] if token[0] == "\\" and len(token) == 2 else token
    columns, rows = spec.row.inputs(), []
    for number, texts in enumerate((row for row in table if "".join(row).strip()), 1):
        if len(texts) > len(columns):
            message = _("Row %(row)d has too many values. They are: %(names)s.")
            raise Invalid.at(name, message % {"row": number, "names": " | ".join(columns)})
        row = {}
        for (column, field), text in zip(columns.items(), texts, strict=False):
            try:
                value = read_typed(field, text)
            except SpellingError as error:
                raise Invalid.at(name, f"{_('Row')} {number}, {column}: {error}") from None
            row[column] = (
                value * scale if value and isinstance(value, Decimal) and isinstance(field, fields.Money) else value
            )
        rows.append(row)
    return rows
