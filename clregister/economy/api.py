"""The API of economic series and market models."""

from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.filters import Exact
from clregister.common.roles import Permission
from clregister.economy import estimation, schemas, services
from clregister.reference.views import DatedFilters


class ObservationFilters(DatedFilters):
    series = Exact(label=_("Series"))


class ProposedParameters(schemas.Parameters):
    notes = serializers.ListField(child=serializers.CharField())
    problem = serializers.CharField(allow_null=True, help_text="Why the correlations are inconsistent, if so.")


class ObservationEndpoint(RecordsEndpoint):
    """Dated values of economic series, from which a market model can be estimated."""

    records = services.observations
    filterset_class = ObservationFilters


class MarketModelEndpoint(RecordsEndpoint):
    """Dated volatilities and correlations. A new one starts from the one in force; an analyst's awaits an approver."""

    records = services.market_models
    permissions = {"estimate": Permission.READ_ALL, "nearest": Permission.READ_ALL}

    @extend_schema(request=schemas.EstimateSchema, responses=ProposedParameters)
    @action(detail=False, methods=["post"], approvable=False)
    def estimate(self, request: Request) -> Response:
        """Parameters from the recorded series. Nothing is stored."""
        return Response(estimation.estimate(request.data))

    @extend_schema(request=schemas.Parameters, responses=ProposedParameters)
    @action(detail=False, methods=["post"], approvable=False)
    def nearest(self, request: Request) -> Response:
        """The same parameters with the nearest valid correlation matrix. Nothing is stored."""
        return Response(services.nearest_valid(request.data))
