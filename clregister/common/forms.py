"""A page's form, built from a schema."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypedDict

from django import forms

from clregister.common.errors import Fault
from clregister.common.fields import Money
from clregister.common.schema import Schema, Values, flatten, nest
from clregister.common.types import Input, Label
from clregister.common.widgets import TypedField


class Section(TypedDict):
    heading: Label | None
    fields: list[forms.BoundField]
    folded: bool
    # A folded section is open if this is set.
    at_fault: bool


class SchemaForm(forms.Form):
    """Each input is named by the last step of its field's path."""

    template_name = "parts/form.html"
    use_required_attribute = False
    # The sections, named by their first field, that stay shut until opened or at fault.
    folded: Collection[str] = ()

    def __init__(
        self,
        schema: type[Schema[Any]],
        data: Mapping[str, Input] | None = None,
        *,
        initial: Mapping[str, Input] | None = None,
        leave_out: Collection[str] = (),
    ) -> None:
        given = {path.rpartition(".")[2]: value for path, value in flatten(initial or {}).items()}
        super().__init__(data, initial=given)
        self.paths: dict[str, str] = {}
        self.headings = _headings(schema)
        for path, spec in schema.leaves():
            if path not in leave_out and path.partition(".")[0] not in leave_out:
                name = path.rpartition(".")[2]
                self.paths[name] = path
                self.fields[name] = TypedField(spec)

    def values(self) -> Values:
        """What was typed, in the schema's groups."""
        return nest({path: self.cleaned_data.get(name) for name, path in self.paths.items()})

    def show(self, faults: Iterable[Fault]) -> None:
        """Put each fault beside its field, unless that field already has one."""
        unreadable = set(self.errors)
        for fault in faults:
            name = fault.field.rpartition(".")[2]
            if name not in self.fields:
                self.add_error(None, fault.message)
            elif name not in unreadable:
                self.add_error(name, fault.message)

    def sections(self) -> list[Section]:
        sections: list[Section] = []
        for field in self.visible_fields():
            if field.name in self.headings or not sections:
                folded = field.name in self.folded
                sections.append(
                    {"heading": self.headings.get(field.name), "fields": [], "folded": folded, "at_fault": False}
                )
            sections[-1]["fields"].append(field)
            sections[-1]["at_fault"] |= bool(field.errors)
        return sections

    def takes_amounts(self) -> bool:
        return any(isinstance(getattr(field, "spec", None), Money) for field in self.fields.values())

    def suggestions(self) -> set[str]:
        """The lists of known values that the inputs refer to."""
        return {getattr(getattr(field, "spec", None), "suggest", "") for field in self.fields.values()} - {""}


def _headings(schema: type[Schema]) -> dict[str, Label]:
    headings = dict(schema.headings)
    for field in schema.inputs().values():
        if isinstance(field, Schema):
            headings |= _headings(type(field))
    return headings
