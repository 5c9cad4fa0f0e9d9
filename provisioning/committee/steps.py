"""The page of one step: a form about a record, which goes back to that record."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.functional import cached_property

from clregister.common.errors import Refusal
from clregister.common.pages import FormPage
from clregister.common.schema import Schema, Values


class StepForm(FormPage):
    """`service` takes the actor, the record's id and the values. `ready` refuses before anything is typed."""

    asks: Any = None
    service: Any = None

    def find(self) -> Any:
        raise NotImplementedError

    def ready(self) -> None:
        return None

    @cached_property
    def subject(self) -> Any:
        return self.find()

    def schema(self) -> type[Schema]:
        schema: type[Schema] = self.asks
        return schema

    def context(self) -> dict[str, Any]:
        return {"kind": str(self.subject)}

    def back(self) -> str:
        return str(self.subject.get_absolute_url())

    def save(self, values: Values) -> str:
        self.service(self.actor, self.subject.pk, values)
        return self.back()

    def _unless_refused(self, handler: Callable[..., HttpResponseBase], **kwargs: Any) -> HttpResponseBase:
        try:
            return handler(self.request, **kwargs)
        except Refusal as refusal:
            messages.error(self.request, str(refusal))
            return redirect(self.back())

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        def show(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            self.ready()
            return FormPage.get(self, request, **kwargs)

        return self._unless_refused(show, **kwargs)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return self._unless_refused(super().post, **kwargs)


def with_fields(schema: type[Schema], **replacements: Any) -> type[Schema]:
    """For a form that offers by name what the API takes by number. Each field keeps its place."""

    def get_fields(self: Schema) -> dict[str, Any]:
        return schema.get_fields(self) | replacements

    return type(schema.__name__, (schema,), {"get_fields": get_fields})
