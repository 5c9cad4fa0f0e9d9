"""The base of every API view: permissions, ETags and idempotent POSTs."""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any, ClassVar

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.utils.translation import gettext as _
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework.permissions import SAFE_METHODS
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from clregister.common.database import lock
from clregister.common.errors import AwaitingApproval, Invalid, Stale
from clregister.common.models import Answer
from clregister.common.protocol import ErrorSerializer, PendingSerializer, error_response
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values


class Documentation(AutoSchema):
    """Adds the headers and answers that all routes share."""

    def get_override_parameters(self) -> list[Any]:
        header = {
            "POST": ("Idempotency-Key", "Sent again with the same body, this gets the first answer."),
            **dict.fromkeys(
                ("PUT", "PATCH", "DELETE"),
                ("If-Match", "The ETag last read. If it is stale, the answer is 412."),
            ),
        }.get(self.method)
        return [OpenApiParameter(header[0], str, "header", description=header[1])] if header else []

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        bodies = super()._get_response_bodies(direction)
        if self.method not in SAFE_METHODS and getattr(self.view, "approvable", False):
            bodies.setdefault("202", self._get_response_for_code(PendingSerializer, "202"))
        bodies["4XX"] = self._get_response_for_code(ErrorSerializer, "400")
        return bodies


class Endpoint(GenericViewSet[Any]):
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
    def actor(self) -> Any:
        return self.request.user

    def visible(self) -> Any:
        """The records that this user may see. Without a user, as for OpenAPI, `queryset` stands in."""
        return super().get_queryset()

    def get_queryset(self) -> Any:
        return self.queryset if getattr(self, "swagger_fake_view", False) else self.visible()

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        usual = self.read_permission if request.method in SAFE_METHODS else self.write_permission
        self.actor.require(self.permissions.get(self.action, usual))

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        key = request.headers.get("Idempotency-Key")
        if request.method == "POST" and key and self.replayable and hasattr(self, "post"):
            if len(key) > 200 or not key.isprintable():
                raise Invalid.at("Idempotency-Key", _("Use at most 200 printable characters."))
            handler = self.post  # type: ignore[has-type]
            self.post = lambda *args, **kwargs: self._once(key, lambda: handler(*args, **kwargs))

    def _once(self, key: str, handler: Callable[[], Response]) -> HttpResponseBase:
        """Do the work and store its answer in one transaction, so that a retry can never do it twice."""
        fingerprint = _fingerprint(self.request)
        with transaction.atomic():
            lock(f"answer:{self.actor.username}:{key}")
            answer = Answer.objects.filter(username=self.actor.username, key=key).first()
            if answer is None:
                try:
                    response = handler()
                except AwaitingApproval as held:
                    response = self.handle_exception(held)
                if response.status_code < 400:
                    Answer.objects.create(
                        username=self.actor.username,
                        key=key,
                        fingerprint=fingerprint,
                        status=response.status_code,
                        headers={name: response[name] for name in ("ETag", "Location") if name in response},
                        body=JSONRenderer().render(response.data),
                    )
                return response
        if answer.fingerprint != fingerprint:
            return error_response(422, _("This Idempotency-Key was already used with another request."))
        return HttpResponse(bytes(answer.body), "application/json", answer.status, headers=answer.headers)

    def version(self) -> int | None:
        """The version that If-Match asks for, or else the one in a body that was read and is now sent back."""
        header = self.request.headers.get("If-Match", "").strip()
        if not header:
            sent = self.request.data.get("version") if isinstance(self.request.data, dict) else None
            return sent if isinstance(sent, int) else None
        if header == "*":
            return None
        # A compressing proxy weakens an ETag on its way out.
        match = re.fullmatch(r'(?:W/)?"?v([0-9]{1,9})"?', header)
        if not match:
            raise Stale
        return int(match[1])

    def asked(self, schema: type[Schema]) -> Values:
        """The query's parameters that this schema has, cleaned."""
        return schema.clean({name: self.request.query_params.get(name) for name in schema.inputs()})

    def answer(self, record: Any, status: int = 200) -> Response:
        headers = {"ETag": f'"v{record.version}"'} if hasattr(record, "version") else {}
        return Response(self.get_serializer(record).data, status=status, headers=headers)

    def page_of(self, rows: Any, serializer: Any) -> Response:
        page = self.paginate_queryset(rows)
        return self.get_paginated_response(serializer(page, many=True, context=self.get_serializer_context()).data)


class Readable(Endpoint):
    def list(self, request: Request) -> Response:
        return self.page_of(self.filter_queryset(self.get_queryset()), self.get_serializer_class())

    def retrieve(self, request: Request, pk: str) -> Response:
        return self.answer(self.get_object())

    def filter_queryset(self, queryset: Any) -> Any:
        return queryset if self.detail else super().filter_queryset(queryset)


class Writable(Readable):
    """A collection whose records one service creates and amends."""

    def save(self, pk: int | None, data: Any, version: int | None) -> Any:
        raise NotImplementedError

    def _saved(self, record: Any, status: int = 200) -> Response:
        return self.answer(self.get_queryset().get(pk=record.pk), status)

    def create(self, request: Request) -> Response:
        return self._saved(self.save(None, request.data, None), 201)

    def update(self, request: Request, pk: str) -> Response:
        """Fields that are left out keep their stored values."""
        return self._saved(self.save(self.get_object().pk, request.data, self.version()))

    def partial_update(self, request: Request, pk: str) -> Response:
        return self.update(request, pk)


def _fingerprint(request: Request) -> str:
    def digest(upload: Any) -> str:
        if not isinstance(upload, UploadedFile):
            return str(upload)
        content = hashlib.sha256()
        for chunk in upload.chunks():
            content.update(chunk)
        upload.seek(0)
        return content.hexdigest()

    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    return hashlib.sha256(json.dumps([request.path, data], sort_keys=True, default=digest).encode()).hexdigest()
