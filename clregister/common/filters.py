"""Filters that pages and the API share."""

from collections.abc import Collection
from functools import reduce
from operator import or_
from typing import TypedDict, TypeVar, Unpack

import django_filters
from django import forms
from django.db.models import CharField, Func, Model, Q, QuerySet, TextField
from django.db.models.expressions import Combinable
from django.db.models.functions import Collate, Upper
from django.db.models.lookups import Contains
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema_field

from clregister.common.types import Label

_Record = TypeVar("_Record", bound=Model)


class _FilterOptions(TypedDict, total=False):
    label: Label


class _IdOptions(_FilterOptions, total=False):
    lookup_expr: str
    method: str


class Search(django_filters.CharFilter):
    """Every word typed must stand in one of these fields."""

    def __init__(self, *fields: str, **options: Unpack[_FilterOptions]) -> None:
        super().__init__(**{"label": _("Search"), "max_length": 200, **options})
        self.searched = fields

    def filter(self, qs: QuerySet[_Record], value: str) -> QuerySet[_Record]:
        texts = {f.name for f in qs.model._meta.concrete_fields if isinstance(f, CharField | TextField) and not f.null}
        # A word with digits is likelier to rule a row out, so it is tried first.
        for word in sorted((value or "").split(), key=str.isalpha):
            # One pass over a record's own texts is quicker than one over each. A word cannot span two, having no space.
            own = [name for name in self.searched if name in texts and word.isascii()]
            found = [_containing(qs.model, name, word) for name in self.searched if name not in own]
            if own:
                joined = Func(*own, template="(%(expressions)s)", arg_joiner=" || ' ' || ", output_field=TextField())
                found.insert(0, _has_ascii(joined, word))
            qs = qs.filter(reduce(or_, found))
        return qs


def _has_ascii(text: str | Combinable, word: str) -> Q:
    """The C collation changes the case of ASCII alone, which is enough here and several times as fast."""
    return Q(Contains(Upper(Collate(text, "C")), word.upper()))


def _containing(model: type[Model], path: str, word: str) -> Q:
    """A related record's text is searched once, not once for each row that points to it."""
    first, _dunder, rest = path.partition("__")
    field = next((field for field in model._meta.concrete_fields if field.name == first), None)
    if rest and field and field.many_to_one and field.related_model:
        return Q(
            **{f"{first}__in": field.related_model._base_manager.filter(_containing(field.related_model, rest, word))}
        )
    if word.isascii() and not rest and isinstance(field, CharField | TextField):
        return _has_ascii(path, word)
    return Q(**{f"{path}__icontains": word})


@extend_schema_field(int)
class Id(django_filters.NumberFilter):
    """The id of a related record. A link sets it, so a page does not show it."""

    field_class = forms.IntegerField

    def __init__(self, field_name: str, min_value: int = 1, **options: Unpack[_IdOptions]) -> None:
        super().__init__(field_name, min_value=min_value, max_value=2**62, widget=forms.HiddenInput, **options)

    def get_max_validator(self) -> None:
        return None


class Exact(django_filters.CharFilter):
    """The whole of a text, in any case."""

    def __init__(self, field_name: str | None = None, **options: Unpack[_FilterOptions]) -> None:
        super().__init__(field_name, lookup_expr="iexact", **options)


class Day(django_filters.DateFilter):
    def __init__(self, field_name: str, lookup_expr: str, **options: Unpack[_FilterOptions]) -> None:
        super().__init__(field_name, lookup_expr, widget=forms.DateInput({"type": "date"}), **options)


class Filters(django_filters.FilterSet):
    """A page offers the filters in `shown`, or all; any other appears once a link has set it."""

    shown: Collection[str] = ()
    # These are offered under "More filters", until they have a value.
    folded: Collection[str] = ()

    def offered(self) -> list[forms.BoundField]:
        return [field for field in self.form if not self.shown or field.name in self.shown or field.value()]

    def more(self) -> list[forms.BoundField]:
        return [field for field in self.form if field.name in self.folded and not field.value()]
