"""The types that the apps share for text, figures, input, JSON and what a page shows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Any, ClassVar, Protocol, TypeAlias

from django.db.models import Model
from django.forms import BaseForm, BoundField
from django_stubs_ext import StrOrPromise

# Text for a reader, which may be translated only when it is shown.
Label: TypeAlias = StrOrPromise

Numeric: TypeAlias = Decimal | float | int

# A JSON document that is only written. One that is read back has a `TypedDict` of its own.
Json: TypeAlias = str | int | float | bool | Sequence["Json"] | Mapping[str, "Json"] | None
JsonObject: TypeAlias = dict[str, Json]

# What a caller has sent and no schema has checked yet: a request's body, a form's values or a row of an import.
Input: TypeAlias = str | Numeric | bool | date | Sequence["Input"] | Mapping[str, "Input"] | None

# A cell of an exported sheet. A record is written as its name, and a list with semicolons between its items.
Cell: TypeAlias = Label | Numeric | bool | date | Model | Sequence["Cell"] | None


class _Dataclass(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]


# What a template or a table can show. Charts and buttons are dataclasses.
Shown: TypeAlias = Cell | Enum | BaseForm | BoundField | _Dataclass | Mapping[str, "Shown"] | Iterable["Shown"]
Context: TypeAlias = dict[str, Shown]
