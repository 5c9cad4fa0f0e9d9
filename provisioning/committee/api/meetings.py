"""The API of meetings and their agenda items."""

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Readable, Writable
from clregister.common.filters import Filters, Id
from clregister.common.roles import Permission
from clregister.common.types import Input, JsonObject
from provisioning.committee.api.serializers import AgendaItemSerializer, without_read_only
from provisioning.committee.meetings import services
from provisioning.committee.meetings.minutes import paper_file, paper_of
from provisioning.committee.meetings.pages import MeetingFilters
from provisioning.committee.models import Item, Meeting, Paper, Seat
from provisioning.documents.files import CONTENT_TYPES


class SeatSerializer(serializers.ModelSerializer[Seat]):
    class Meta:
        model = Seat
        fields = ["member", "division", "chair", "present"]


class MeetingSerializer(services.MeetingSchema):
    status = serializers.ChoiceField(Meeting.State.choices, read_only=True)
    quorum = serializers.IntegerField(read_only=True, allow_null=True)
    discussion = serializers.CharField(read_only=True)
    seats = SeatSerializer(many=True, read_only=True, help_text="Those called, from the day that it is circulated.")
    items = serializers.SerializerMethodField(help_text="Their ids under `agenda-items/`.")

    def get_items(self, meeting: Meeting) -> list[int]:
        return [item.pk for item in meeting.items.all()]


class MeetingPaperSerializer(serializers.Serializer[JsonObject]):
    frozen_on = serializers.DateField(allow_null=True, help_text="Null while it is a draft.")
    document = serializers.DictField(help_text="Its title and its blocks: headings, text, tables and charts.")


_as_paper = extend_schema(
    parameters=[
        OpenApiParameter("download", str, enum=list(CONTENT_TYPES), description="For a file in place of JSON.")
    ],
    responses={
        (200, "application/json"): MeetingPaperSerializer,
        **{(200, content_type): OpenApiTypes.BINARY for content_type in CONTENT_TYPES.values()},
    },
)


class MeetingEndpoint(Writable[Meeting]):
    """A meeting is planned, then circulated, then closed. Once circulated, only `date` and `venue` can change."""

    queryset = Meeting.objects.prefetch_related("seats", "items")
    serializer_class = MeetingSerializer
    filterset_class = MeetingFilters
    write_permission = Permission.CONVENE

    def save(self, pk: int | None, data: Input, version: int | None) -> Meeting:
        return services.meeting_save(self.actor, without_read_only(MeetingSerializer, data), pk, version)

    def destroy(self, request: Request, pk: str) -> Response:
        services.meeting_delete(self.actor, int(pk))
        return Response(status=204)

    @extend_schema(request=services.AgendaSchema, responses={201: AgendaItemSerializer})
    @action(detail=True, methods=["post"])
    def agenda(self, request: Request, pk: str) -> Response:
        """Put an appraised application on the agenda."""
        return Response(AgendaItemSerializer(services.item_add(self.actor, int(pk), request.data)).data, 201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def circulate(self, request: Request, pk: str) -> Response:
        """Call the members, and freeze the pack and the agenda."""
        return self._saved(services.meeting_circulate(self.actor, int(pk)))

    @extend_schema(request=services.AttendanceSchema)
    @action(detail=True, methods=["post"])
    def attendance(self, request: Request, pk: str) -> Response:
        return self._saved(services.attendance_record(self.actor, int(pk), request.data))

    @extend_schema(request=services.ClosingSchema)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, pk: str) -> Response:
        """Freeze the minutes. An application with no recommendation waits for another agenda."""
        return self._saved(services.meeting_close(self.actor, int(pk), request.data))

    def _paper(self, kind: str) -> HttpResponseBase:
        if file_format := self.request.query_params.get("download"):
            return paper_file(self.actor, self.get_object(), kind, file_format)
        document, frozen = paper_of(self.get_object(), kind)
        return Response({"frozen_on": frozen and frozen.date, "document": document.to_json()})

    @_as_paper
    @action(detail=True)
    def pack(self, request: Request, pk: str) -> HttpResponseBase:
        return self._paper(Paper.Kind.PACK)

    @_as_paper
    @action(detail=True)
    def minutes(self, request: Request, pk: str) -> HttpResponseBase:
        return self._paper(Paper.Kind.MINUTES)


class ItemFilters(Filters):
    meeting = Id("meeting_id")
    application = Id("application_id")


class ItemEndpoint(Readable[Item]):
    """Applications on agendas, with the votes and the recommendation."""

    queryset = Item.objects.select_related("meeting", "application")
    serializer_class = AgendaItemSerializer
    filterset_class = ItemFilters
    write_permission = Permission.CONVENE
    permissions = {"vote": Permission.VOTE}

    def destroy(self, request: Request, pk: str) -> Response:
        """Take it off an agenda that has not been circulated."""
        services.item_remove(self.actor, int(pk))
        return Response(status=204)

    @extend_schema(request=services.VoteSchema, responses={201: AgendaItemSerializer})
    @action(detail=True, methods=["post"])
    def vote(self, request: Request, pk: str) -> Response:
        """Cast your own vote, once."""
        return self.answer(services.vote_cast(self.actor, int(pk), request.data).item, 201)

    @extend_schema(request=services.RecommendationSchema)
    @action(detail=True, methods=["post"])
    def recommend(self, request: Request, pk: str) -> Response:
        """Count the votes. `option` and `conditions` are the analyst's, if left out."""
        return self.answer(services.item_recommend(self.actor, int(pk), request.data))
