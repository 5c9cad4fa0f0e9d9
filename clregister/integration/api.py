"""The API of bulk writes and of the feed of changes."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields
from clregister.common.api import Endpoint
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Permission
from clregister.common.schema import Schema
from clregister.common.types import Input
from clregister.integration import feed, services
from clregister.integration.feed import FeedItem, FeedPage
from clregister.integration.services import Upserted, UpsertReport
from clregister.register.api import LiabilitySerializer


class UpsertItemSerializer(LiabilitySerializer):
    """Only `reference` is required of one that is stored. With `version`, a stale one fails the call with 412."""

    version = serializers.IntegerField(required=False)

    def get_fields(self) -> SerializerFields:
        found = super().get_fields()
        for name, field in found.items():
            field.required = name == "reference"
        return found


class UpsertSerializer(serializers.Serializer[Input]):
    liabilities = UpsertItemSerializer(many=True)


class UpsertedSerializer(serializers.Serializer[Upserted]):
    id = serializers.IntegerField()
    reference = serializers.CharField()
    version = serializers.IntegerField()
    outcome = serializers.ChoiceField(services.OUTCOMES)


class UpsertReportSerializer(serializers.Serializer[UpsertReport]):
    created = serializers.IntegerField()
    updated = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    results = UpsertedSerializer(many=True)


class UpsertEndpoint(Endpoint):
    area = "register"
    write_permission = Permission.PROPOSE
    approvable = True

    @extend_schema(request=UpsertSerializer, responses={200: UpsertReportSerializer}, operation_id="liabilities_bulk")
    def create(self, request: Request) -> Response:
        """Add or change up to 1,000 liabilities by their references, all or none. What is left out stays as it is."""
        return Response(services.liabilities_upsert(self.actor, data=request.data))


class FeedQuerySchema(Schema):
    cursor = fields.Text(
        "Cursor", "As last given. 0 is the beginning, and `now` passes over the past.", default=feed.START
    )
    type = fields.Text("Type", "Only the records of this route, such as `liabilities`.")
    page_size = fields.Integer("Page size", default=100, least=1, most=1000)


class FeedItemSerializer(serializers.Serializer[FeedItem]):
    at = serializers.DateTimeField()
    action = serializers.ChoiceField(feed.ACTIONS)
    type = serializers.CharField()
    id = serializers.IntegerField()
    url = serializers.CharField(help_text="Where the record is read as it now stands.")
    liability = serializers.IntegerField(allow_null=True, help_text="The liability that it bears on, if one.")


class FeedSerializer(serializers.Serializer[FeedPage]):
    cursor = serializers.CharField()
    more = serializers.BooleanField(help_text="True also while a long write holds the feed back.")
    results = FeedItemSerializer(many=True)


class FeedEndpoint(Endpoint):
    area = "feed"

    @extend_schema(parameters=[FeedQuerySchema], responses=FeedSerializer, operation_id="feed")
    def retrieve(self, request: Request) -> Response:
        """Each committed change once, however the commits overlap. Keep `cursor`, and ask again with it."""
        asked = self.asked(FeedQuerySchema)
        return Response(
            FeedSerializer(feed.changes_since(self.actor, asked["cursor"], asked["page_size"], asked["type"])).data
        )
