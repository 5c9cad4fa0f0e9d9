"""The API of the overview."""

from typing import Any

from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint
from provisioning.ledger.api import MovementSerializer, MoveSerializer, PeriodSerializer, money
from provisioning.reports.overview import Overview
from provisioning.reports.pages import chosen_period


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


class MatrixRowSerializer(serializers.Serializer[Any]):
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
        return Response(OverviewSerializer(Overview(period)).data)
