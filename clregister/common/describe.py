"""Stored values in words, for pages that show a record as it was entered."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.schema import Rows, Schema, flatten
from clregister.common.templatetags import figures
from clregister.common.types import Label, Shown


class Fact(NamedTuple):
    """A label and its value. For a table, `columns` has the headings and `value` the rows."""

    label: Label | None
    value: Shown
    columns: Sequence[Label | None] | None = None


def in_words(spec: fields.Value, value: Any) -> str:
    if value is None or value == "":
        return figures.NONE
    if isinstance(spec, fields.ByYear):
        return "; ".join(in_words(spec.item, item) for item in value)
    if isinstance(spec, fields.Choices):
        return ", ".join(str(spec.choices[item]) for item in value)
    if isinstance(spec, fields.Choice):
        return str(spec.choices.get(value, value))
    if isinstance(spec, fields.Flag):
        return _("Yes") if value else _("No")
    if isinstance(spec, fields.Date):
        return figures.day(value)
    if isinstance(spec, fields.Money):
        return figures.money(value)
    return figures.number(value) if isinstance(spec, fields.Number) else str(value)


def facts(schema: type[Schema[Any]], stored: Mapping[str, Any]) -> list[Fact]:
    """A fact for each field that has a value."""
    values = flatten(stored)
    found = []
    for path, spec in schema.leaves():
        value = values.get(path)
        if value is None or value == "":
            continue
        if isinstance(spec, Rows):
            columns = dict(spec.row.leaves())
            rows = [[in_words(column, row.get(name)) for name, column in columns.items()] for row in value]
            found.append(Fact(spec.label, rows, [column.label for column in columns.values()]))
        else:
            found.append(Fact(spec.label, in_words(spec, value)))
    return found
