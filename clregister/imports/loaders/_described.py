"""The columns that describe a liability: remarks, its authority, and the office's own fields."""

from collections.abc import Mapping, Sequence

from clregister.common import fields
from clregister.imports.reader import Column
from clregister.imports.reader.headings import key
from clregister.register.descriptions import spec_of
from clregister.register.models import CUSTOM_PREFIX, CustomField


def is_own(column: str) -> bool:
    return column.startswith(CUSTOM_PREFIX)


def is_by_label(column: str, matched: Mapping[str, str]) -> bool:
    """Whether an own field is read from under a heading other than its column's name, which may mean something else."""
    return is_own(column) and key(matched.get(column, column)) != key(column)


def own_specs(*, retired: bool = True) -> dict[str, fields.Value]:
    return {field.column: spec_of(field) for field in CustomField.objects.all() if retired or not field.retired}


def own_columns(ours: Sequence[Column]) -> list[Column]:
    """An office's field answers to its name and its former names, but never to a heading that we already read."""
    taken = {key(text) for column in ours for text in (column.name, *column.synonyms)}
    defined = list(CustomField.objects.all())
    headings: dict[str, list[str]] = {field.column: [] for field in defined}
    # A field's present name goes before another's former one.
    claims = [(field, field.label) for field in defined] + [(f, name) for f in defined for name in f.former_labels]
    for field, heading in claims:
        if not field.retired and key(heading) not in taken:
            taken.add(key(heading))
            headings[field.column].append(heading)
    return [Column(f.column, spec_of(f).column_type, tuple(headings[f.column]), incidental=True) for f in defined]
