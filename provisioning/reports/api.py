"""The API of the overview and the trends."""

from typing import Any

from django.db.models import prefetch_related_objects
from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint
from provisioning.ledger.movements import GROUPS
from provisioning.ledger.serializers import MovementSerializer, MoveSerializer, PeriodSerializer, amounts, money
from provisioning.reports.overview import MatrixRow, Overview
from provisioning.reports.pages import chosen_period
from provisioning.reports.trends import INTERVALS, MEASURES, Point, TrendQuery, Trends


class ExposureSerializer(serializers.Serializer[Any]):
    beneficiary = serializers.CharField()
    count = serializers.IntegerField()
    maximum_exposure = money(source="exposure")
    expected_loss = money(source="expected", allow_null=True)
    booked = money()


class KindTotalSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    count = serializers.IntegerField()
    maximum_exposure = money(source="exposure", allow_null=True)
    unquantified_count = serializers.IntegerField(source="unquantified")


class MatrixRowSerializer(serializers.Serializer[MatrixRow]):
    direct = money(allow_null=True)
    contingent = money(allow_null=True)
    kinds = KindTotalSerializer(many=True)


class OverviewSerializer(serializers.Serializer[Overview]):
    period = PeriodSerializer()
    years = PeriodSerializer(many=True)
    movement = MovementSerializer()
    movers = MoveSerializer(many=True)
    exposures = ExposureSerializer(many=True)
    matrix = serializers.DictField(child=MatrixRowSerializer(), help_text="By `explicit` and `implicit`.")


class OverviewEndpoint(Endpoint):
    """The overview's figures for a closed period, the latest unless one is named."""

    serializer_class = OverviewSerializer

    @extend_schema(parameters=[OpenApiParameter("period", int)])
    def retrieve(self, request: Request) -> Response:
        period = chosen_period(request.query_params.get("period"))
        if period is None:
            raise Http404
        overview = Overview(period)
        prefetch_related_objects([period, *overview.years], "restatements")
        return Response(OverviewSerializer(overview).data)


class PointSerializer(serializers.Serializer[Point]):
    period = serializers.IntegerField(source="period.pk")
    name = serializers.CharField(source="period.name")
    as_of = serializers.DateField(source="period.end_date")
    total = money()
    change = money(allow_null=True)
    growth = serializers.FloatField(allow_null=True)
    share_of_gdp = serializers.FloatField(allow_null=True)
    groups = amounts("The total, by kind, sector, beneficiary or currency.")
    drivers = amounts("Why the prudential provision moved since the point before.")


class TrendsSerializer(serializers.Serializer[Trends]):
    currency = serializers.CharField(allow_null=True)
    points = PointSerializer(many=True)


class TrendsEndpoint(Endpoint):
    """The closed periods side by side, oldest first. A year is shown by its last closed period."""

    serializer_class = TrendsSerializer

    @extend_schema(
        parameters=[
            OpenApiParameter(name, str, enum=list(choices), default=next(iter(choices)))
            for name, choices in (("every", INTERVALS), ("measure", MEASURES), ("by", GROUPS))
        ]
    )
    def retrieve(self, request: Request) -> Response:
        query = TrendQuery(request.query_params)
        query.require_sound()
        return Response(TrendsSerializer(query.trends()).data)
