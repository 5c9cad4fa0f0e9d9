"""The page of one step: a form about a record, which goes back to that record."""

from collections.abc import Callable
from typing import Generic, TypeVar

from django.contrib import messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.functional import cached_property

from clregister.common import fields
from clregister.common.errors import Refusal
from clregister.common.pages import FormPage
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Actor
from clregister.common.schema import Schema, Values
from clregister.common.types import Context
from provisioning.committee.models import Application, Meeting, Task

_Subject = TypeVar("_Subject", Application, Meeting, Task)


class StepForm(FormPage, Generic[_Subject]):
    """`service` takes the actor, the record's id and the values. `ready` refuses before anything is typed."""

    asks: type[Schema] | None = None
    service: Callable[[Actor, int, Values], Model] | None = None

    def find(self) -> _Subject:
        raise NotImplementedError

    def ready(self) -> None:
        return None

    @cached_property
    def subject(self) -> _Subject:
        return self.find()

    def schema(self) -> type[Schema]:
        assert self.asks
        return self.asks

    def context(self) -> Context:
        return {"kind": str(self.subject)}

    def back(self) -> str:
        return str(self.subject.get_absolute_url())

    def save(self, values: Values) -> str:
        assert self.service
        self.service(self.actor, self.subject.pk, values)
        return self.back()

    def _unless_refused(self, handler: Callable[..., HttpResponseBase], **kwargs: str | int) -> HttpResponseBase:
        try:
            return handler(self.request, **kwargs)
        except Refusal as refusal:
            messages.error(self.request, str(refusal))
            return redirect(self.back())

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        def show(request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
            self.ready()
            return FormPage.get(self, request, **kwargs)

        return self._unless_refused(show, **kwargs)

    def post(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        return self._unless_refused(super().post, **kwargs)


def with_fields(schema: type[Schema], **replacements: fields.Value) -> type[Schema]:
    """For a form that offers by name what the API takes by number. Each field keeps its place."""

    def get_fields(self: Schema) -> SerializerFields:
        return schema.get_fields(self) | replacements

    return type(schema.__name__, (schema,), {"get_fields": get_fields})
