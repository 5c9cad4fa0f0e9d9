"""The API's conventions: exact numbers, pages of results, one shape of error, and their OpenAPI."""

import json
from collections.abc import Iterable, Mapping
from typing import IO, Any, TypeAlias, TypedDict

from django.core.exceptions import PermissionDenied
from django.http import Http404
from django.urls import reverse
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiSerializerFieldExtension
from drf_spectacular.utils import Direction
from rest_framework import exceptions, serializers
from rest_framework.pagination import PageNumberPagination
from rest_framework.parsers import JSONParser
from rest_framework.response import Response

from clregister.common.doubts import Doubt
from clregister.common.errors import AwaitingApproval, Fault, Invalid, Refusal, faults_of
from clregister.common.models import ExactDecoder
from clregister.common.types import JsonObject, Label

MAX_BODY = 5 * 2**20

# What a serializer's `get_fields` returns.
SerializerFields: TypeAlias = dict[str, serializers.Field]


class SerializerOptions(TypedDict, total=False):
    """The keywords that every field of Django REST framework takes."""

    allow_null: bool
    help_text: Label
    read_only: bool
    required: bool
    source: str


class ExactJSONParser(JSONParser):
    def parse(
        self, stream: IO[bytes], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        body = stream.read(MAX_BODY + 1)
        if len(body) > MAX_BODY:
            raise exceptions.ParseError(_("The body is over 5 MB. Send many records as an import."))
        try:
            data = json.loads(body, cls=ExactDecoder)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise exceptions.ParseError(_("The body is not JSON: %(cause)s") % {"cause": error}) from None
        if isinstance(data, dict):
            # Every write answers with these, and an answer may be sent back.
            data.pop("warnings", None)
        return data


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class FieldErrorSerializer(serializers.Serializer[Fault]):
    field = serializers.CharField(help_text="A dotted path; empty for the whole record.")
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer[JsonObject]):
    detail = serializers.CharField()
    errors = FieldErrorSerializer(many=True)  # type: ignore[assignment]
    request_id = serializers.CharField(required=False, help_text="Also in the X-Request-ID header, and in the log.")


class PendingSerializer(serializers.Serializer[JsonObject]):
    detail = serializers.CharField()
    status = serializers.CharField(help_text="Always `pending`.")
    change = serializers.IntegerField(help_text="The proposal's id under `changes/`.")


def as_warnings(doubts: Iterable[Doubt]) -> list[dict[str, str]]:
    return [{"field": doubt.field, "message": str(doubt)} for doubt in doubts]


def add_warnings(result: dict[str, Any], **context: object) -> dict[str, Any]:
    """In the OpenAPI schema, give `warnings` to each write's answer that has none of its own."""
    components, prefix = result["components"]["schemas"], "#/components/schemas/"
    listed = {"type": "array", "items": {"$ref": f"{prefix}Warning"}, "description": "What looks wrong in it."}
    components["Warned"] = {"type": "object", "properties": {"warnings": listed}}
    writes = (operation for path in result["paths"].values() for method, operation in path.items() if method != "get")
    answers = (answer for write in writes for status, answer in write["responses"].items() if status.startswith("2"))
    for body in filter(None, (answer.get("content", {}).get("application/json") for answer in answers)):
        shape = components.get(body["schema"].get("$ref", "").removeprefix(prefix), body["schema"])
        if shape.get("type") == "object" and "warnings" not in shape.get("properties", ()):
            body["schema"] = {"allOf": [body["schema"], {"$ref": f"{prefix}Warned"}]}
    return result


def error_response(status: int, detail: str, faults: list[Fault] | None = None) -> Response:
    return Response({"detail": detail, "errors": [fault._asdict() for fault in faults or []]}, status=status)


def answer_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, AwaitingApproval):
        return Response(
            {"detail": str(error), "status": "pending", "change": error.change_id},
            status=202,
            headers={"Location": reverse("api:change-detail", args=[error.change_id])},
        )
    if isinstance(error, exceptions.ValidationError):
        error = Invalid(faults_of(error.detail))
    if isinstance(error, Refusal):
        return error_response(error.status, str(error), getattr(error, "faults", None))
    if isinstance(error, PermissionDenied):
        return error_response(403, str(error))
    if isinstance(error, Http404):
        return error_response(404, _("There is nothing at this address that you may see."))
    if isinstance(error, exceptions.APIException):
        response = error_response(error.status_code, str(error.detail))
        if header := getattr(error, "auth_header", None):
            response["WWW-Authenticate"] = header
        return response
    return None


class ValueSchema(OpenApiSerializerFieldExtension):
    target_class = "clregister.common.fields.Value"
    match_subclasses = True

    def map_serializer_field(self, auto_schema: Any, direction: Direction) -> JsonObject:
        schema = self.target.json_schema()
        if direction == "request" and self.target.absent not in (None, ""):
            schema["default"] = self.target.to_representation(self.target.absent)
        return schema
