"""Defining the fields that an office adds to its liabilities."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import chain, count
from typing import Any

from django.db.models import F, Func, JSONField, QuerySet, Value
from django.db.models.fields.json import KeyTextTransform
from django.utils.translation import gettext, ngettext, override
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ValidationError

from clregister.accounts.approval import Service
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.database import REGISTER, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor
from clregister.common.schema import Schema, Values
from clregister.common.spelling.text import unaccented
from clregister.common.types import Input, JsonObject, Label
from clregister.register.descriptions import DescriptionSchema, spec_of, stored_form
from clregister.register.kinds import KINDS
from clregister.register.models import CustomField, Liability, fold
from clregister.register.schemas import schema_for

MOST_FIELDS, MOST_CHOICES, LONGEST_LABEL = 200, 200, 100


class _Lines(fields.Paragraph):
    """A list of short texts, which a form gives one to a line. Blanks and repeats are dropped."""

    def __init__(self, label: Label, help_text: Label) -> None:
        super().__init__(label, help_text, default=None, limit=200)

    def to_internal_value(self, data: Input) -> list[str]:  # type: ignore[override]
        lines = data.splitlines() if isinstance(data, str) else data
        if not isinstance(lines, list) or len(lines) > MOST_CHOICES:
            raise ValidationError(gettext("This must be a list of at most %(most)d texts.") % {"most": MOST_CHOICES})
        distinct: dict[str, str] = {}
        for text in filter(None, map(fields.Text("").to_internal_value, lines)):
            distinct.setdefault(fold(text), text)
        return list(distinct.values())

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": super().json_schema(), "maxItems": MOST_CHOICES}


class CustomFieldSchema(RecordSchema):
    label = fields.Text(  # type: ignore[assignment]
        _("Name"), _("An import reads the column that has this heading."), required=True, limit=LONGEST_LABEL
    )
    code = fields.Text(_("Code"), _("Its key in a liability's `custom`. It never changes."), read_only=True)
    column = fields.Text(_("Column"), _("Its column in files, and the name of its filter."), read_only=True)
    type = fields.Choice(_("Type"), choices=CustomField.Type.choices, default="text")
    choices = _Lines(_("Choices"), _("For a choice, write one on each line."))
    replacement = fields.Text(
        _("Replace removed choices with"),
        _("If you remove or rename a choice that is in use, the liabilities that have it take this one."),
        write_only=True,
    )
    retired = fields.Flag(_("Retired"), _("It leaves the forms and templates, and liabilities keep their values."))


def _letters(text: str) -> str:
    """What tells two headings apart."""
    return "".join(filter(str.isalnum, unaccented(text.replace("%", "percent"))))


@cache
def _our_names() -> set[str]:
    schemas: list[type[Schema[Any]]] = [*map(schema_for, KINDS), DescriptionSchema]
    with override(None):
        spellings = [(path.rpartition(".")[2], str(spec.label)) for s in schemas for path, spec in s.leaves()]
    return {_letters(text) for pair in spellings for text in pair} | {"sector", "grade", "rating"}


def _is_ours(label: str) -> bool:
    return _letters(label) in _our_names()


def _new_code(label: str) -> str:
    """A name for programs. It starts with a letter, since PostgreSQL would take digits for a place in a list."""
    stem = "_".join(re.findall(r"[a-z0-9]+", unaccented(label)))[:40].rstrip("_")
    # A line ministry is shown no part of the history whose path has the step "risk".
    if not stem[:1].isalpha() or stem == "risk":
        stem = f"field_{stem}".rstrip("_")
    taken = set(map(_letters, CustomField.objects.values_list("code", flat=True)))
    return next(code for code in chain([stem], (f"{stem}_{n}" for n in count(2))) if _letters(code) not in taken)


def holders(field: CustomField) -> QuerySet[Liability]:
    """The liabilities that have a value in a field."""
    return Liability.objects.filter(custom__has_key=field.code)


def _carry_values(field: CustomField, spec: fields.Value, replacement: str) -> None:
    """Bring the stored values into line with a new type or new choices, or refuse."""
    held = holders(field).annotate(value=KeyTextTransform(field.code, "custom"))
    try:
        replacement = stored_form(spec, replacement)
    except ValidationError as error:
        raise Invalid.at("replacement", str(error.args[0])) from None
    moves = {}
    for value in held.order_by("value").values_list("value", flat=True).distinct():
        try:
            moves[value] = stored_form(spec, value)
        except ValidationError:
            if not (replacement and isinstance(spec, fields.Choice)):
                raise _in_use(value, held.filter(custom__contains={field.code: value}).count(), spec) from None
            moves[value] = replacement
    for old, new in moves.items():
        if new != old:
            change = Value({field.code: new}, JSONField())
            merged = Func("custom", change, template="(%(expressions)s)", arg_joiner=" || ", output_field=JSONField())
            Liability.objects.filter(custom__contains={field.code: old}).update(custom=merged, version=F("version") + 1)


def _in_use(value: str, number: int, spec: fields.Value) -> Invalid:
    found = ngettext(
        "One liability has the value %(value)s.", "%(count)d liabilities have the value %(value)s.", number
    )
    found %= {"count": number, "value": fields.quoted(value)}
    if isinstance(spec, fields.Choice):
        return Invalid.at("choices", f"{found} {gettext('Keep it as a choice, or say which choice replaces it.')}")
    return Invalid.at("type", f"{found} {gettext('That does not fit this type. Correct it first.')}")


def _columns(values: Values, field: CustomField) -> Values:
    label, is_choice = values["label"], values["type"] == CustomField.Type.CHOICE
    if not _letters(label):
        raise Invalid.at("label", gettext("A name needs a letter or a digit."))
    if label != field.label and _is_ours(label):
        raise Invalid.at("label", gettext("The register already has a field of this name. Use it, or choose another."))
    if is_choice and not values["choices"]:
        raise Invalid.at("choices", gettext("Give at least one choice."))
    if not field.pk and CustomField.objects.count() >= MOST_FIELDS:
        raise Conflict(gettext("An office may have at most %(most)d fields of its own.") % {"most": MOST_FIELDS})
    # Only a choice has choices. Those of a field that was one are dropped, but new ones show a slip.
    if not is_choice and values["choices"] and field.type != CustomField.Type.CHOICE:
        raise Invalid.at("choices", gettext("Only a field of the type “Choice” has choices."))
    shape = {"type": values["type"], "choices": values["choices"] if is_choice else []}
    if field.pk and shape != {"type": field.type, "choices": field.choices}:
        _carry_values(field, spec_of(CustomField(label=label, **shape)), values["replacement"])
    former = [name for name in (*field.former_labels, field.label) if name and _letters(name) != _letters(label)]
    names = {"label": label, "folded": _letters(label), "former_labels": former, "code": field.code or _new_code(label)}
    return names | shape | {"retired": values["retired"]}


def _require_unused(field: CustomField) -> None:
    if number := holders(field).count():
        message = ngettext(
            "One liability has a value in “%(label)s”, so it cannot be deleted. Retire it instead.",
            "%(count)d liabilities have a value in “%(label)s”, so it cannot be deleted. Retire it instead.",
            number,
        )
        raise Conflict(message % {"count": number, "label": field.label})


class _AddedAtOnce(Service[CustomField]):
    """A new field is empty, so it needs no second person. A change may alter liabilities, and does."""

    def __call__(self, actor: Actor, *, aids: dict[str, Any] | None = None, **arguments: Any) -> CustomField:
        if arguments.get("pk"):
            return super().__call__(actor, aids=aids, **arguments)
        with writing(actor, self.direct, REGISTER):
            return self.work(actor, **arguments)


custom_fields = Records(
    "custom-field", CustomField, CustomFieldSchema, ["folded"], prepare=_columns, before_delete=_require_unused
)
custom_fields.save = _AddedAtOnce(custom_fields.save.name, custom_fields.save.work)


def define_field(actor: Actor, label: str, type: str = "text", choices: Sequence[str] = ()) -> CustomField:
    """The office's field for a file's heading, added if there is none. Its `column` is what a mapping names.

    `type` is "text", "number", "date" or "choice". It never waits for approval. A heading that is too long is cut,
    and one that names a field of ours, or a retired one, gets a number: "Currency (2)".
    """
    with writing(actor, custom_fields.save.direct, REGISTER):
        stem, known = " ".join(label.split()), CustomField.objects.in_bulk(field_name="folded")
        stem = stem[:LONGEST_LABEL] if _letters(stem) else gettext("Column")
        names = chain([stem], (f"{stem[: LONGEST_LABEL - 6]} ({number})" for number in count(2)))
        retired = {folded for folded, field in known.items() if field.retired}
        name = next(name for name in names if not _is_ours(name) and _letters(name) not in retired)
        data = {"label": name, "type": type, "choices": list(choices)}
        return known.get(_letters(name)) or custom_fields.save(actor, data=data)
