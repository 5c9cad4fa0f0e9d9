"""The pages and API of a table of simple records."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path, reverse
from django.utils.functional import cached_property
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.records import Records
from clregister.common.api import Writable
from clregister.common.fields import ByYear
from clregister.common.models import Versioned
from clregister.common.pages import Action, Button, FormPage, ListPage
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input

_Record = TypeVar("_Record", bound=Versioned)


class RecordsEndpoint(Writable[_Record]):
    records: Records[_Record]
    approvable = True

    def __init_subclass__(cls) -> None:
        cls.serializer_class = cls.records.schema
        cls.write_permission = cls.records.propose
        cls.queryset = cls.records.model._default_manager.all()

    def save(self, pk: int | None, data: Input, version: int | None) -> _Record:
        return self.records.save(self.actor, pk=pk, data=data, version=version)

    def destroy(self, request: Request, pk: str) -> Response:
        self.records.delete(self.actor, pk=self.get_object().pk, version=self.version())
        return Response(status=204)


class RecordsPage(ListPage[_Record]):
    """The list. `routes` adds its forms, named after the records: `rate-new`, `rate-edit`, `rate-delete`."""

    records: Records[_Record]
    # The kind of import that fills this table, if there is one.
    import_kind = ""

    def rows(self) -> QuerySet[_Record]:
        return self.records.model._default_manager.all()

    def buttons(self) -> Iterable[Button]:
        if self.import_kind:
            yield Button(_("Import"), f"{reverse('import-new')}?kind={self.import_kind}", self.records.propose)
        label = _("Add %(record)s") % {"record": self.records.model._meta.verbose_name}
        yield Button(label, reverse(f"{self.records.name}-new"), self.records.propose, primary=True)

    def edit_link(self) -> Callable[[_Record], str | None]:
        """A column's `linkify` that leads to the record's form, if this user may edit it."""
        may = self.actor.may(self.records.propose)
        return lambda record: reverse(f"{self.records.name}-edit", args=[record.pk]) if may else None

    @classmethod
    def routes(cls, address: str, list_name: str, form_page: "type[RecordForm] | None" = None) -> list[URLPattern]:
        name = cls.records.name
        shared = {"records": cls.records, "permission": cls.records.propose, "list_name": list_name}
        form = (form_page or RecordForm).as_view(place=cls.place, **shared)
        return [
            path(address, cls.as_view(), name=list_name),
            path(f"{address}new/", form, name=f"{name}-new"),
            path(f"{address}<int:pk>/edit/", form, name=f"{name}-edit"),
            path(f"{address}<int:pk>/delete/", RecordDelete.as_view(**shared), name=f"{name}-delete"),
        ]


class RecordForm(FormPage):
    records: Any = None
    list_name = ""

    @cached_property
    def record(self) -> Any:
        return get_object_or_404(self.records.model, pk=self.kwargs["pk"]) if self.kwargs else None

    def respond(self, context: Context, status: int = 200) -> HttpResponseBase:
        what = self.records.model._meta.verbose_name
        self.title = f"{capfirst(what)}: {self.record}" if self.record else _("New %(record)s") % {"record": what}
        return super().respond(context, status)

    def schema(self) -> type[Schema]:
        schema: type[Schema] = self.records.schema
        return schema

    def initial(self) -> Mapping[str, Input]:
        return self.schema().dump(self.record) if self.record else self.records.start() | self._asked()

    def _asked(self) -> Values:
        """The initial values that the URL's query gives. A list by year repeats its name for each year."""
        lists = {path.rpartition(".")[2] for path, spec in self.schema().leaves() if isinstance(spec, ByYear)}
        return {name: values if name in lists else values[-1] for name, values in self.request.GET.lists()}

    def buttons(self) -> Iterable[Button]:
        if self.record:
            address = reverse(f"{self.records.name}-delete", args=[self.record.pk])
            yield Button(_("Delete"), address, post=True, confirm=_("Delete this record?"))

    def back(self) -> str:
        return reverse(self.list_name)

    def save(self, values: Values) -> str:
        saved = self.records.save(self.actor, pk=self.kwargs.get("pk"), data=values, version=self.version())
        return str(saved.get_absolute_url()) if hasattr(saved, "get_absolute_url") else self.back()


class RecordDelete(Action):
    records: Any = None
    list_name = ""

    def act(self) -> str:
        self.records.delete(self.actor, pk=self.kwargs["pk"], version=self.version())
        return _("Deleted. The audit trail keeps a copy.")

    def back(self) -> str:
        return reverse(self.list_name)
