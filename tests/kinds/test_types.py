"""The types that mypy holds the code to are true of what the schemas return."""

from datetime import date
from decimal import Decimal
from typing import get_type_hints

import pytest

from clregister.common import fields
from clregister.common.schema import Rows
from clregister.register import values
from clregister.register.kinds import KINDS
from clregister.register.schemas import schema_for

_TYPES = [
    (fields.Integer, int),
    (fields.Number, Decimal),
    (fields.Date, date),
    (fields.Flag, bool),
    (fields.ByYear, list[Decimal]),
    (fields.Text | fields.Currency, str),
]


def declared_for(schema):
    return getattr(values, f"{schema.__name__}Values")


def type_of(field):
    if isinstance(field, Rows):
        given = list[declared_for(field.row)]
    elif isinstance(field, fields.Choice):
        given = type(next(iter(field.choices)))
    else:
        given = next(python for kind, python in _TYPES if isinstance(field, kind))
    return given if field.required or field.absent is not None else given | None


GROUPS = {schema for kind in KINDS.values() for schema in (kind.terms, kind.risk)}
ROWS = {field.row for schema in GROUPS for field in schema.inputs().values() if isinstance(field, Rows)}


@pytest.mark.parametrize("schema", sorted(GROUPS | ROWS, key=str), ids=lambda schema: schema.__name__)
def test_each_field_of_a_kind_has_its_type(schema):
    assert get_type_hints(declared_for(schema)) == {name: type_of(field) for name, field in schema.inputs().items()}


def test_each_common_field_has_its_type():
    declared, inputs = get_type_hints(values.LiabilityValues), schema_for("other").inputs()
    assert declared.keys() == inputs.keys()
    assert all(declared[name] == type_of(inputs[name]) for name in inputs.keys() - {"terms", "risk"})
