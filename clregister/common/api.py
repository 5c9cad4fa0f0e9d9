"""The base of every API view: permissions, ETags and idempotent writes."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpResponseBase
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import Direction, OpenApiParameter
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.viewsets import GenericViewSet

from clregister.common import repeats
from clregister.common.database import holding
from clregister.common.doubts import collecting, has_written, shortened, shown_to
from clregister.common.errors import AwaitingApproval, Stale
from clregister.common.protocol import ErrorSerializer, PendingSerializer, as_warnings
from clregister.common.roles import Actor, Permission, actor_of
from clregister.common.schema import Schema, Values
from clregister.common.types import Input, JsonObject, Shown

_Record = TypeVar("_Record", bound=Model)
_Row = TypeVar("_Row")


class Documentation(AutoSchema):
    """Adds the headers and answers that all routes share."""

    def get_override_parameters(self) -> list[Any]:
        headers = {}
        if self.method not in SAFE_METHODS:
            headers["Idempotency-Key"] = "Sent again with the same body, this gets the first answer."
            if self.method != "POST" or "{" in self.path:
                headers["If-Match"] = "The record's ETag as last read. If it is stale, the answer is 412."
        return [OpenApiParameter(name, str, "header", description=text) for name, text in headers.items()]

    def _get_response_bodies(self, direction: Direction = "response") -> JsonObject:
        bodies = super()._get_response_bodies(direction)
        if self.method not in SAFE_METHODS and getattr(self.view, "approvable", False):
            bodies.setdefault("202", self._get_response_for_code(PendingSerializer, "202"))
        bodies["4XX"] = self._get_response_for_code(ErrorSerializer, "400")
        wait = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
        bodies["429"] = bodies["4XX"] | {"description": "Too many requests.", "headers": wait}
        return bodies


class Endpoint(GenericViewSet[_Record]):
    """Reads need `read_permission`. Writes need `write_permission`, or their action's own in `permissions`."""

    schema = Documentation()
    lookup_value_regex = "[0-9]{1,18}"
    read_permission = Permission.READ_ALL
    write_permission = Permission.RECORD
    permissions: ClassVar[dict[str, Permission]] = {}
    # Whether a write may be held for a second person.
    approvable = False
    # Off where the answer holds a secret, which must not be stored.
    replayable = True

    @property
    def actor(self) -> Actor:
        return actor_of(self.request)

    def visible(self) -> QuerySet[_Record]:
        """The records that this user may see. Without a user, as for OpenAPI, `queryset` stands in."""
        return super().get_queryset()

    def get_queryset(self) -> QuerySet[_Record]:
        return super().get_queryset() if getattr(self, "swagger_fake_view", False) else self.visible()

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        usual = self.read_permission if request.method in SAFE_METHODS else self.write_permission
        self.actor.require(self.permissions.get(self.action, usual))

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        method = str(request.method).lower()
        if request.method not in SAFE_METHODS and (handler := getattr(self, method, None)):
            setattr(self, method, lambda *args, **kwargs: self._write(lambda: handler(*args, **kwargs)))

    def _write(self, handler: Callable[[], HttpResponseBase]) -> HttpResponseBase:
        """A repeat gets its first answer before its ETag, which is stale by then, is looked at."""

        def attempt() -> HttpResponseBase:
            with collecting() as doubts:
                try:
                    with self._as_read():
                        response = handler()
                except AwaitingApproval as held:
                    response = self.handle_exception(held)
                accepted = has_written() and response.status_code < 400
            if accepted and isinstance(response, Response) and isinstance(response.data, dict):
                own = list(response.data.get("warnings", ()))
                raised = as_warnings(shortened(shown_to(self.actor, doubts)))
                response.data["warnings"] = own + [warning for warning in raised if warning not in own]
            return response

        key = self.request.headers.get("Idempotency-Key")
        return repeats.once(self.request, key, attempt) if key and self.replayable else attempt()

    @contextmanager
    def _as_read(self) -> Iterator[None]:
        """Refuse a write to a record, or any step on it, unless If-Match has the ETag that a GET would give now."""
        header, pk = self.request.headers.get("If-Match", "").strip(), self.kwargs.get("pk")
        if header in ("", "*") or pk is None or not hasattr(self, "retrieve"):
            yield
            return
        with holding(f"if-match:{type(self).__name__}:{int(pk)}"):
            if not repeats.matches(header, repeats.etag_of(self.retrieve(self.request, pk=pk))):
                raise Stale
            yield

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        if isinstance(response, Response) and request.method == "GET" and response.status_code == 200:
            if "ETag" in response:
                # What follows from a record, such as its status, can change while its version does not.
                request.META.pop("HTTP_IF_NONE_MATCH", None)
            elif self.action == "retrieve":
                response["ETag"] = repeats.etag_of(response)
        return super().finalize_response(request, response, *args, **kwargs)

    def version(self) -> int | None:
        """The version that If-Match asks for, or else the one in a body that was read and is now sent back."""
        header = self.request.headers.get("If-Match", "").strip()
        if not header:
            sent = self.request.data.get("version") if isinstance(self.request.data, dict) else None
            return sent if isinstance(sent, int) else None
        if match := re.fullmatch(r'(?:W/)?"?v([0-9]{1,9})"?', header):
            return int(match[1])
        if header == "*" or "pk" in self.kwargs:
            return None
        raise Stale

    def asked(self, schema: type[Schema]) -> Values:
        """The query's parameters that this schema has, cleaned."""
        return schema.clean({name: self.request.query_params.get(name) for name in schema.inputs()})

    def answer(self, record: _Record, status: int = 200) -> Response:
        headers = {"ETag": f'"v{record.version}"'} if hasattr(record, "version") else {}
        return Response(self.get_serializer(record).data, status=status, headers=headers)

    def page_of(self, rows: QuerySet[Any] | Sequence[Shown], serializer: type[BaseSerializer[Any]]) -> Response:
        page = self.paginate_queryset(rows)
        return self.get_paginated_response(serializer(page, many=True, context=self.get_serializer_context()).data)


class Readable(Endpoint[_Record]):
    def list(self, request: Request) -> Response:
        return self.page_of(self.filter_queryset(self.get_queryset()), self.get_serializer_class())

    def retrieve(self, request: Request, pk: str) -> Response:
        return self.answer(self.get_object())

    def filter_queryset(self, queryset: QuerySet[_Record, _Row]) -> QuerySet[_Record, _Row]:
        return queryset if self.detail else super().filter_queryset(queryset)


class Writable(Readable[_Record]):
    """A collection whose records one service creates and amends."""

    def save(self, pk: int | None, data: Input, version: int | None) -> _Record:
        raise NotImplementedError

    def _saved(self, record: _Record, status: int = 200) -> Response:
        return self.answer(self.get_queryset().get(pk=record.pk), status)

    def create(self, request: Request) -> Response:
        return self._saved(self.save(None, request.data, None), 201)

    def update(self, request: Request, pk: str) -> Response:
        """Fields that are left out keep their stored values."""
        return self._saved(self.save(self.get_object().pk, request.data, self.version()))

    def partial_update(self, request: Request, pk: str) -> Response:
        return self.update(request, pk)
