"""The API of conditions and actions, the watchlist, and what waits for the caller."""

import django_filters
from django.db.models import Prefetch, QuerySet, prefetch_related_objects
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.models import user_of
from clregister.common import fields
from clregister.common.api import Endpoint, Readable
from clregister.common.filters import Filters
from clregister.common.pages import stored_download
from clregister.common.protocol import ExactJSONParser
from clregister.common.roles import Permission
from provisioning.committee import uploads
from provisioning.committee.clock import today
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.models import Evidence, Notice, Task
from provisioning.committee.monitoring import follow_up, notices
from provisioning.committee.monitoring.display import TaskFilters
from provisioning.committee.monitoring.waiting import Waiting, waiting_for
from provisioning.committee.monitoring.warnings import Alert, Sign, Watched, watchlist


class EvidenceSerializer(serializers.ModelSerializer[Evidence]):
    class Meta:
        model = Evidence
        fields = ["id", "text", "filename", "author", "date"]


class EvidenceUploadSerializer(follow_up.EvidenceSchema):
    file = serializers.FileField(required=False)


class TaskSerializer(serializers.ModelSerializer[Task]):
    overdue = serializers.BooleanField()
    evidence = EvidenceSerializer(many=True)

    class Meta:
        model = Task
        fields = [
            *("id", "version", "kind", "application", "meeting", "text", "owner", "due_date", "before_issue"),
            *("status", "overdue", "evidence", "remark", "settled_by", "settled_on"),
        ]


class TaskEndpoint(Readable[Task]):
    """Conditions of decisions, and actions. Outside the treasury: one's ministry's conditions and one's own actions."""

    queryset = Task.objects.none()
    serializer_class = TaskSerializer
    filterset_class = TaskFilters
    read_permission = Permission.SIGN_IN
    write_permission = follow_up.WATCH
    permissions = {"evidence": Permission.SIGN_IN}

    def visible(self) -> QuerySet[Task]:
        return Task.objects.visible_to(self.actor).prefetch_related(self._evidence())

    def _evidence(self) -> "Prefetch[str]":
        return Prefetch("evidence", Evidence.objects.visible_to(self.actor))

    @extend_schema(request=follow_up.ActionSchema)
    def create(self, request: Request) -> Response:
        """Add an action. Conditions come from decisions."""
        return self.answer(follow_up.action_add(self.actor, request.data), 201)

    @extend_schema(request=follow_up.AssignmentSchema)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Only an approver moves a condition's date."""
        return self.answer(follow_up.task_assign(self.actor, int(pk), request.data, self.version()))

    @extend_schema(request=EvidenceUploadSerializer, responses={201: TaskSerializer})
    @action(detail=True, methods=["post"], parser_classes=[ExactJSONParser, MultiPartParser])
    def evidence(self, request: Request, pk: str) -> Response:
        given = follow_up.evidence_add(self.actor, int(pk), uploads.fields_of(request.data), request.FILES.get("file"))
        prefetch_related_objects([given.task], self._evidence())
        return self.answer(given.task, 201)

    @extend_schema(
        parameters=[OpenApiParameter("evidence", int, "path")],
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    )
    @action(detail=True, url_path=r"evidence/(?P<evidence>[0-9]{1,18})/document")
    def document(self, request: Request, pk: str, evidence: str) -> FileResponse:
        shown = Evidence.objects.visible_to(self.actor)
        return stored_download(self.actor, get_object_or_404(shown, task=self.get_object(), pk=evidence))

    @extend_schema(request=follow_up.SettlementSchema)
    @action(detail=True, methods=["post"])
    def settle(self, request: Request, pk: str) -> Response:
        """Find it met, or send the evidence back. Only an approver waives."""
        return self.answer(follow_up.task_settle(self.actor, int(pk), request.data))


class EarlyWarningSerializer(serializers.Serializer[Alert]):
    sign = serializers.ChoiceField(Sign.choices)
    label = serializers.CharField(help_text="The warning in a few words.")  # type: ignore[assignment]
    text = serializers.CharField()
    address = serializers.CharField(help_text="The page that shows it.")


class WatchedSerializer(serializers.Serializer[Watched]):
    name = serializers.CharField(help_text="A beneficiary or a limit.")
    exposure = fields.Money("Exposure", "A beneficiary's, in the reporting currency.")
    warnings = EarlyWarningSerializer(many=True)


class WatchlistEndpoint(Endpoint):
    """Today's early warnings, by name. Those with the most kinds of warning come first."""

    serializer_class = WatchedSerializer
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of(watchlist(Limits(today())), WatchedSerializer)


class WaitingSerializer(serializers.Serializer[Waiting]):
    text = serializers.CharField()
    address = serializers.CharField(help_text="The page on which to do it.")
    due_date = serializers.DateField(allow_null=True)
    overdue = serializers.BooleanField()


class WaitingEndpoint(Endpoint):
    """What waits for the caller."""

    serializer_class = WaitingSerializer
    read_permission = Permission.SIGN_IN
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of(waiting_for(user_of(self.request)), WaitingSerializer)


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    class Meta:
        model = Notice
        fields = ["id", "date", "text", "address", "read"]


class NoticeFilters(Filters):
    read = django_filters.BooleanFilter()


class NoticeEndpoint(Readable[Notice]):
    """The caller's notices and reminders, the latest first."""

    queryset = Notice.objects.none()
    serializer_class = NoticeSerializer
    filterset_class = NoticeFilters
    read_permission = write_permission = Permission.SIGN_IN

    def visible(self) -> QuerySet[Notice]:
        return Notice.objects.visible_to(self.actor)

    @extend_schema(request=None, responses={204: None})
    @action(detail=False, methods=["post"])
    def read(self, request: Request) -> Response:
        """Mark them all as read."""
        notices.notices_read(self.actor)
        return Response(status=204)
