"""The API of the statements and of the auditor's workbook."""

from collections.abc import Iterable

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint
from clregister.common.roles import Permission
from provisioning.documents.files import CONTENT_TYPES
from provisioning.ledger.models import Period
from provisioning.statements import services
from provisioning.statements.models import Issue, Order
from provisioning.statements.papers import EDITIONS, STATEMENTS

_NAMES = [
    OpenApiParameter("statement", str, "path", enum=list(STATEMENTS)),
    OpenApiParameter("edition", str, "path", enum=list(EDITIONS)),
    OpenApiParameter("issue", int, description="The number of an issue. If left out, the latest."),
]


class StatementIssueSerializer(serializers.ModelSerializer[Issue]):
    class Meta:
        model = Issue
        fields = ("id", "period", "number", "reason", "compared_with", "issued_by", "issued_at")
        read_only_fields = fields


class StatementOrderSerializer(serializers.ModelSerializer[Order]):
    class Meta:
        model = Order
        fields = ("period", "reason", "requested_by")
        read_only_fields = fields


class IssuedStatementSerializer(serializers.Serializer[services.Reading]):
    period = serializers.IntegerField(source="period.pk")
    statement = serializers.CharField()
    edition = serializers.CharField()
    issue = serializers.IntegerField(source="issue.number", allow_null=True, help_text="Null for a draft.")
    withdrawn = serializers.BooleanField(source="period.withdrawn", help_text="Whether its period was withdrawn.")
    cautions = serializers.SerializerMethodField(help_text="What has happened since it was issued.")
    document = serializers.DictField(
        source="document.to_json",
        help_text="`title`, `subtitle` and `blocks`, each with a `type`: heading, paragraph, bullets, facts, table "
        "or chart. Amounts are decimal strings in whole units.",
    )

    def get_cautions(self, reading: services.Reading) -> list[str]:
        return services.cautions(reading.period, reading.issue)


class AnyAccept(DefaultContentNegotiation):
    """A caller may ask for a file's own type, and still gets an error as JSON."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        first = next(iter(renderers))
        return first, first.media_type


class StatementEndpoint(Endpoint):
    serializer_class = IssuedStatementSerializer
    content_negotiation_class = AnyAccept

    def _reading(self, pk: int, statement: str, edition: str) -> services.Reading:
        return services.statement_read(self.actor, pk, statement, edition, self.request.query_params.get("issue"))

    @extend_schema(parameters=_NAMES, operation_id="reports_statement")
    def statement(self, request: Request, pk: int, statement: str, edition: str) -> Response:
        """One edition of a statement: as it was issued, or a draft if the period is open."""
        reading = self._reading(pk, statement, edition)
        reading.require_fit_to_leave()
        return self.answer(reading)

    @extend_schema(
        parameters=[*_NAMES, OpenApiParameter("file_format", str, "path", enum=list(CONTENT_TYPES))],
        responses={(200, content_type): OpenApiTypes.BINARY for content_type in CONTENT_TYPES.values()},
        operation_id="reports_statement_file",
    )
    def file(self, request: Request, pk: int, statement: str, edition: str, file_format: str) -> HttpResponseBase:
        """The same as a PDF or a workbook."""
        return self._reading(pk, statement, edition).download(self.actor, file_format)

    @extend_schema(responses={(200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY})
    def workbook(self, request: Request, pk: int) -> HttpResponseBase:
        """Expected loss and methods 1 and 2, as live formulas over the period's frozen inputs."""
        return services.workbook_download(self.actor, pk)


class IssueEndpoint(Endpoint[Issue]):
    queryset = Issue.objects.all()
    serializer_class = StatementIssueSerializer
    write_permission = Permission.APPROVE

    def list(self, request: Request, pk: int) -> Response:
        """The issues of a period's statements, the latest first."""
        return self.page_of(get_object_or_404(Period, pk=pk).issues.all(), StatementIssueSerializer)

    @extend_schema(
        request=services.ReissueSchema, responses={201: StatementIssueSerializer, 202: StatementOrderSerializer}
    )
    def create(self, request: Request, pk: int) -> Response:
        """Issue a closed period's statements again. For a large register a worker does it, and the answer is 202."""
        made = services.statements_reissue(self.actor, pk, request.data)
        return Response(StatementOrderSerializer(made).data, 202) if isinstance(made, Order) else self.answer(made, 201)
