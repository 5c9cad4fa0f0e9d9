"""The kinds of value that a schema holds. One declaration serves validation, forms, imports and OpenAPI."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypedDict, Unpack

from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError
from rest_framework.fields import Field, empty

from clregister.common.dates import MAX_YEARS
from clregister.common.money import plain, to_money
from clregister.common.spelling import SpellingError, parse_currency, parse_number
from clregister.common.types import Input, Json, JsonObject, Label, Numeric

_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1b\x7f\ud800-\udfff\ufffe\uffff]")
MAX_AMOUNT = 10**18


def quoted(value: Any) -> str:
    """A user's value as it stands in a message."""
    text = _NOT_TEXT.sub("?", str(value))
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"


def is_id(text: str) -> bool:
    """Whether the text could be a record's id."""
    return text.isascii() and text.isdigit() and len(text) < 19


class _SerializerOptions(TypedDict, total=False):
    read_only: bool
    write_only: bool
    source: str


class FieldOptions(_SerializerOptions, total=False):
    """The keywords that every kind of value takes."""

    required: bool
    default: Input
    synonyms: Sequence[str]


class TextOptions(FieldOptions, total=False):
    limit: int
    suggest: str


class NumberOptions(FieldOptions, total=False):
    least: Decimal | int | str
    most: Decimal | int | str
    above: bool


class Value(Field[Any, Input, Json, Any]):
    """One value. Left out, null and blank all mean "not given", which takes the default."""

    column_type = "text"

    def __init__(
        self,
        label: Label,
        help_text: Label = "",
        *,
        required: bool = False,
        default: Input = None,
        synonyms: Sequence[str] = (),
        **options: Unpack[_SerializerOptions],
    ) -> None:
        super().__init__(label=label, help_text=help_text, required=required, allow_null=not required, **options)
        self.absent: Any = default
        self.synonyms = tuple(synonyms)

    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        if data is empty or data is None or data == [] or (isinstance(data, str) and not data.strip()):
            if self.required:
                raise ValidationError(_("This is required."))
            return True, self.absent
        return False, data

    def to_representation(self, value: Any) -> Json:
        return value

    def json_schema(self) -> JsonObject:
        return {"type": "string"}


class Text(Value):
    """One line. `suggest` names a list of known values for a form to offer."""

    def __init__(self, *args: Label, limit: int = 200, suggest: str = "", **options: Unpack[FieldOptions]) -> None:
        options.setdefault("default", "")
        super().__init__(*args, **options)
        self.limit = limit
        self.suggest = suggest

    def tidy(self, text: str) -> str:
        return " ".join(text.split())

    def to_internal_value(self, data: Input) -> str:
        if isinstance(data, bool) or not isinstance(data, str | int):
            raise ValidationError(_("This must be text."))
        if _NOT_TEXT.search(str(data)):
            raise ValidationError(_("This holds a control character, which is not text."))
        text = unicodedata.normalize("NFC", self.tidy(str(data)))
        if len(text) > self.limit:
            raise ValidationError(_("This may have at most %(limit)d characters.") % {"limit": self.limit})
        return text

    def json_schema(self) -> JsonObject:
        return {"type": "string", "maxLength": self.limit}


_ANY_TEXT = Text("")


class Paragraph(Text):
    """Text that keeps its line breaks."""

    def __init__(self, *args: Label, **options: Unpack[TextOptions]) -> None:
        options.setdefault("limit", 5000)
        super().__init__(*args, **options)

    def tidy(self, text: str) -> str:
        return "\n".join(text.strip().splitlines())


class Secret(Text):
    def tidy(self, text: str) -> str:
        return text


class Currency(Value):
    column_type = "currency"

    def to_internal_value(self, data: Input) -> str:
        try:
            return parse_currency(_ANY_TEXT.to_internal_value(data))
        except SpellingError as error:
            raise ValidationError(str(error)) from None

    def json_schema(self) -> JsonObject:
        return {"type": "string", "example": "USD"}


def _loosely(text: Input | Label) -> str:
    """A spelling without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", str(text)).casefold()


class Choice(Value):
    """One of a list, given by its code or its label, in any case."""

    def __init__(
        self,
        *args: Label,
        choices: Iterable[tuple[str | int, Label]],
        aliases: Mapping[str, str | int | None] | None = None,
        **options: Unpack[FieldOptions],
    ) -> None:
        super().__init__(*args, **options)
        self.choices = dict(choices)
        # A field is copied from its arguments, which an iterator or a dictionary's view would not survive.
        self._kwargs["choices"] = list(self.choices.items())  # type: ignore[attr-defined]
        self.spellings = {
            **{_loosely(label): code for code, label in self.choices.items()},
            **{_loosely(alias): code for alias, code in (aliases or {}).items()},
            **{_loosely(code): code for code in self.choices},
        }

    def to_internal_value(self, data: Input) -> Any:
        spelling = _loosely(data)
        if spelling not in self.spellings and isinstance(next(iter(self.choices), None), int):
            with suppress(SpellingError):
                spelling = plain(parse_number(str(data)))
        if spelling not in self.spellings or str(data).startswith("-"):
            raise ValidationError(
                _("%(value)s is not one of: %(choices)s.")
                % {"value": quoted(data), "choices": ", ".join(map(str, self.choices))}
            )
        return self.spellings[spelling]

    def json_schema(self) -> JsonObject:
        codes = list(self.choices)
        kind = "integer" if isinstance(codes[0], int) else "string"
        return {"type": kind, "enum": codes if self.required or self.absent in codes else [*codes, self.absent]}


class Choices(Choice):
    """Several of a list."""

    def to_internal_value(self, data: Input) -> list[str | int]:
        if not isinstance(data, list):
            raise ValidationError(_("This must be a list."))
        chosen = {Choice.to_internal_value(self, item) for item in data}
        return [code for code in self.choices if code in chosen]

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": super().json_schema()}


class Flag(Value):
    column_type = "boolean"

    def __init__(self, *args: Label, **options: Unpack[FieldOptions]) -> None:
        options.setdefault("default", False)
        super().__init__(*args, **options)

    def to_internal_value(self, data: Input) -> bool:
        word = str(data).strip().casefold()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise ValidationError(_("%(value)s is neither true nor false.") % {"value": quoted(data)})
        return word in ("true", "yes", "on", "1")

    def json_schema(self) -> JsonObject:
        return {"type": "boolean"}


class Date(Value):
    column_type = "date"

    def to_internal_value(self, data: Any) -> date:
        try:
            day = data if isinstance(data, date) and not isinstance(data, datetime) else date.fromisoformat(data)
        except (TypeError, ValueError):
            raise ValidationError(
                _("%(value)s is not a date. Write it as 2024-12-31.") % {"value": quoted(data)}
            ) from None
        if not 1900 <= day.year <= 2200:
            raise ValidationError(_("The year must be between 1900 and 2200."))
        return day

    def to_representation(self, value: date) -> str:
        return value.isoformat()

    def json_schema(self) -> JsonObject:
        return {"type": "string", "format": "date"}


class Number(Value):
    """A decimal between `least` and `most`; with `above`, strictly more than `least`."""

    column_type = "number"
    places = 12

    def __init__(
        self,
        *args: Label,
        least: Decimal | int | str = 0,
        most: Decimal | int | str = MAX_AMOUNT,
        above: bool = False,
        **options: Unpack[FieldOptions],
    ) -> None:
        super().__init__(*args, **options)
        self.least, self.most, self.above = Decimal(least), Decimal(most), above
        if self.absent is not None:
            self.absent = self.rounded(Decimal(self.absent))

    def rounded(self, number: Decimal) -> Decimal | int:
        return Decimal(plain(Decimal(f"{number:.{self.places}f}")))

    def to_internal_value(self, data: Input) -> Any:
        text = str(data).strip()
        if isinstance(data, bool) or len(text) > 80 or not _PLAIN_NUMBER.fullmatch(text):
            raise ValidationError(_("%(value)s is not a number.") % {"value": quoted(data)})
        number = Decimal(text)
        if number > self.most:
            raise ValidationError(
                _("%(value)s is more than %(most)s.") % {"value": quoted(text), "most": f"{self.most:,f}"}
            )
        if number < self.least:
            raise ValidationError(
                _("%(value)s is less than %(least)s.") % {"value": quoted(text), "least": f"{self.least:,f}"}
            )
        value = self.rounded(number)
        if self.above and value <= self.least:
            raise ValidationError(_("This must be more than %(least)s.") % {"least": self.least})
        return value

    def to_representation(self, value: Numeric) -> str | float:
        return plain(Decimal(value))

    def json_schema(self) -> JsonObject:
        return {"type": "string", "format": "decimal"}


class Money(Number):
    column_type = "money"

    def rounded(self, number: Decimal) -> Decimal:
        return to_money(number)

    def to_representation(self, value: Numeric) -> str:
        return f"{Decimal(value):.2f}"

    def json_schema(self) -> JsonObject:
        return super().json_schema() | {"example": "1250000.00"}


class Percent(Number):
    column_type = "percent"

    def __init__(self, *args: Label, **options: Unpack[NumberOptions]) -> None:
        options.setdefault("most", 100)
        super().__init__(*args, **options)


class Real(Number):
    """A model's parameter, which JSON carries as a number."""

    def to_representation(self, value: Numeric) -> float:
        return float(value)

    def json_schema(self) -> JsonObject:
        return {"type": "number", "minimum": float(self.least), "maximum": float(self.most)}


class Integer(Number):
    column_type = "integer"

    def rounded(self, number: Decimal) -> int:
        if number != number.to_integral_value():
            raise ValidationError(_("%(value)s is not a whole number.") % {"value": quoted(number)})
        return int(number)

    def to_representation(self, value: Any) -> int:
        return value

    def json_schema(self) -> JsonObject:
        return {"type": "integer", "minimum": int(self.least), "maximum": int(self.most)}


class ByYear(Value):
    """A list of numbers, one for each year."""

    def __init__(self, *args: Label, item: Number, **options: Unpack[FieldOptions]) -> None:
        super().__init__(*args, **options)
        self.item = item
        self.column_type = f"{item.column_type}_list"

    def to_internal_value(self, data: Input) -> list[Decimal]:
        items = data.split(";") if isinstance(data, str) else data if isinstance(data, list) else [data]
        if len(items) > MAX_YEARS:
            raise ValidationError(_("This may cover at most %(years)d years.") % {"years": MAX_YEARS})
        values = []
        for year, item in enumerate(items, 1):
            try:
                values.append(self.item.to_internal_value(item))
            except ValidationError as error:
                raise ValidationError(_("Year %(year)d: %(fault)s") % {"year": year, "fault": error.args[0]}) from None
        return values

    def to_representation(self, value: Sequence[Numeric]) -> list[Json]:
        return [self.item.to_representation(item) for item in value]

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": self.item.json_schema(), "maxItems": MAX_YEARS}
