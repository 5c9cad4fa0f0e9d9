"""What describes a liability without being one of its terms: remarks, its authority, and the office's own fields.

They are kept apart from the terms, so that no amendment and no valuation ever sees them.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Unpack

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.describe import Fact, facts, in_words
from clregister.common.errors import Fault, Invalid
from clregister.common.schema import Schema, Values
from clregister.common.types import Input, JsonObject, Label
from clregister.register.models import CUSTOM_PREFIX, CustomField, Liability, fold

TEXTS = ("approval_reference", "legal_authority", "remarks")
NAMES = (*TEXTS, "custom")


class DescriptionSchema(Schema):
    headings = {"approval_reference": gettext_lazy("Approval and remarks")}

    approval_reference = fields.Text(
        gettext_lazy("Approval reference"),
        gettext_lazy("The number of the decision that approved it."),
        limit=500,
        synonyms=["approval", "approval number", "cabinet decision", "decision number"],
    )
    legal_authority = fields.Text(
        gettext_lazy("Legal authority"),
        gettext_lazy("The act and section under which it was given."),
        limit=500,
        synonyms=["legal basis"],
    )
    remarks = fields.Paragraph(
        gettext_lazy("Remarks"),
        gettext_lazy("The line ministry can read these. Put anything confidential in a note."),
        synonyms=["remark", "comments"],
    )


class CustomValues(fields.Value):
    """Stands for `custom` in the OpenAPI schema, which is the same for every office."""

    def json_schema(self) -> JsonObject:
        return {"type": "object", "additionalProperties": {"type": "string", "nullable": True}}


class _OwnChoice(fields.Choice):
    """Its codes are the office's own words. Only case and spacing are passed over, since "BB-" is not "BB"."""

    def __init__(
        self, *args: Label, choices: Iterable[tuple[str, str]], **options: Unpack[fields.FieldOptions]
    ) -> None:
        super().__init__(*args, choices=choices, **options)
        self.spellings = {fold(str(code)): code for code in self.choices}

    def to_internal_value(self, data: Input) -> str:
        if (choice := self.spellings.get(fold(str(data)))) is None:
            message = _("%(value)s is not one of: %(choices)s.")
            raise ValidationError(
                message % {"value": fields.quoted(data), "choices": ", ".join(map(str, self.choices))}
            )
        return str(choice)


def _spec(label: str, kind: str, choices: Sequence[str]) -> fields.Value:
    if kind == CustomField.Type.CHOICE:
        return _OwnChoice(label, choices=[(choice, choice) for choice in choices])
    if kind == CustomField.Type.NUMBER:
        return fields.Number(label, least=-fields.MAX_AMOUNT)
    return fields.Date(label) if kind == CustomField.Type.DATE else fields.Text(label, limit=1000)


def spec_of(field: CustomField) -> fields.Value:
    return _spec(field.label, field.type, field.choices)


def stored_form(spec: fields.Value, value: Input) -> str:
    """A value as `custom` holds it, which is always text, or "" if it is blank. Raises `ValidationError`."""
    clean = spec.run_validation(value)
    return "" if clean is None else str(spec.to_representation(clean))


def described(liability: Liability) -> Values:
    """Its description as JSON."""
    return {name: getattr(liability, name) for name in NAMES}


def by_column(custom: Mapping[str, str]) -> dict[str, str]:
    """A liability's own values under the names that forms and files use."""
    return {CUSTOM_PREFIX + code: value for code, value in custom.items()}


def gather_custom(values: Values) -> Values:
    """A form's or a row's values, with the columns of the office's own fields gathered under `custom`."""
    custom = {name.removeprefix(CUSTOM_PREFIX): values[name] for name in values if name.startswith(CUSTOM_PREFIX)}
    rest = {name: value for name, value in values.items() if not name.startswith(CUSTOM_PREFIX)}
    return rest | {"custom": custom} if custom else rest


def at_columns(invalid: Invalid) -> Invalid:
    """The same faults, with those of `custom.region` put at the column `custom_region`."""
    return Invalid(Fault(fault.field.replace("custom.", CUSTOM_PREFIX, 1), fault.message) for fault in invalid.faults)


@lru_cache(maxsize=8)
def _form_schema(defined: tuple[tuple[str, str, str, tuple[str, ...]], ...]) -> type[Schema]:
    specs = {column: _spec(*definition) for column, *definition in defined}  # type: ignore[arg-type]
    first = {column: gettext_lazy("The office's own fields") for column in list(specs)[:1]}
    return type("Describing", (DescriptionSchema,), {**specs, "headings": DescriptionSchema.headings | first})


def form_schema() -> type[Schema]:
    """The description with an input for each of the office's fields that is not retired."""
    in_use = CustomField.objects.filter(retired=False)
    return _form_schema(tuple((field.column, field.label, field.type, tuple(field.choices)) for field in in_use))


def description_facts(liability: Liability) -> list[Fact]:
    defined = CustomField.objects.filter(code__in=liability.custom) if liability.custom else []
    own = [Fact(field.label, in_words(spec_of(field), liability.custom[field.code])) for field in defined]
    return [*facts(DescriptionSchema, {name: getattr(liability, name) for name in TEXTS[:2]}), *own]


class Describer:
    """Lays what was given over stored descriptions. It reads the office's definitions once."""

    @cached_property
    def _defined(self) -> dict[str, tuple[CustomField, fields.Value]]:
        return {field.code: (field, spec_of(field)) for field in CustomField.objects.all()}

    def changes(self, liability: Liability, given: Mapping[str, Input]) -> tuple[Values, list[Fault]]:
        """The columns that would change, and the faults. A field that is left out keeps its value."""
        values: Values = {}
        faults: list[Fault] = []
        if texts := {name: given[name] for name in TEXTS if name in given}:
            try:
                values = {name: text for name, text in DescriptionSchema.clean(texts).items() if name in texts}
            except Invalid as invalid:
                faults += invalid.faults
        custom = given.get("custom")
        if isinstance(custom, Mapping):
            values["custom"] = self._custom(liability.custom, custom, faults)
        elif custom is not None:
            faults.append(Fault("custom", _("This must be an object of named fields.")))
        return {name: value for name, value in values.items() if value != getattr(liability, name)}, faults

    def _custom(self, stored: Mapping[str, str], given: Mapping[str, Input], faults: list[Fault]) -> dict[str, str]:
        custom = dict(stored)
        for code, value in given.items():
            path = f"custom.{fields.quoted(code)[1:-1]}"
            if code not in self._defined:
                faults.append(Fault(path, _("The office has no such field. Add it under Register > Own fields.")))
                continue
            field, spec = self._defined[code]
            try:
                custom[code] = stored_form(spec, value)
            except ValidationError as error:
                faults.append(Fault(path, str(error.args[0])))
                continue
            if field.retired and custom[code] not in ("", stored.get(code)):
                faults.append(Fault(path, _("“%(label)s” is retired, so it takes no new value.") % vars(field)))
        return {code: value for code, value in custom.items() if value}
