"""The API of the sources of default probability."""

from typing import Any, Unpack

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common import fields
from clregister.common.api import Endpoint
from clregister.common.filters import Exact, Filters
from clregister.common.protocol import SerializerOptions
from clregister.common.roles import Permission
from clregister.common.schema import Schema
from clregister.credit.sources import adoption, compare, curves, history, published, reference
from clregister.credit.sources.pages import DaySchema, HistorySchema, day_of
from clregister.register.models import Party
from clregister.risk.scales import MOODYS_NOTCHES, SP_NOTCHES, grade_of
from clregister.risk.schemas import GradeTableSchema
from clregister.risk.services import grade_tables


def _floats(**options: Unpack[SerializerOptions]) -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), **options)


class RatingCurveSerializer(serializers.Serializer[Any]):
    rating = serializers.CharField()
    grade = serializers.IntegerField(allow_null=True)
    cumulative = _floats()


class CandidateSerializer(serializers.Serializer[compare.Candidate]):
    code = serializers.CharField()
    label: Any = serializers.CharField()
    date = serializers.DateField()
    origin = serializers.CharField(allow_blank=True)
    in_use = serializers.BooleanField()
    fault = serializers.CharField(allow_blank=True, help_text="Why the source gives no curve.")
    marginal = _floats(help_text="As far as the source runs.")
    cumulative = serializers.SerializerMethodField()

    def get_cumulative(self, candidate: compare.Candidate) -> list[float]:
        return candidate.cumulative(curves.YEARS)


class CohortSerializer(serializers.Serializer[history.Cohort]):
    grade = serializers.IntegerField(allow_null=True, help_text="Null for all beneficiaries together.")
    years = serializers.IntegerField()
    failures = serializers.IntegerField()
    rate = serializers.FloatField()
    at_most = serializers.FloatField()


class AssetClassSerializer(serializers.Serializer[Any]):
    asset_class = serializers.CharField()
    pd_percent = serializers.DecimalField(4, 1)
    lgd_percent = serializers.DecimalField(4, 1)


class ReferenceSerializer(serializers.Serializer[Any]):
    default_rates_origin = serializers.CharField()
    default_rates_percent = serializers.DictField(child=serializers.DictField(child=serializers.DecimalField(5, 2)))
    asset_classes_origin = serializers.CharField()
    asset_classes = AssetClassSerializer(many=True)
    moodys = serializers.DictField(child=serializers.ListField(child=serializers.CharField()))
    sp_and_fitch = serializers.DictField(child=serializers.ListField(child=serializers.CharField()))


class EffectiveDateSchema(Schema):
    effective_date = fields.Date(_("In force from"), required=True)


class SourceFilters(Filters):
    name = Exact(label=_("Name"))


class SourceEndpoint(RecordsEndpoint):
    """Published tables of cumulative or marginal default rates, and one-year transition matrices."""

    records = published.sources
    filterset_class = SourceFilters
    permissions = {"adopt": Permission.PROPOSE_POLICY}

    @extend_schema(request=EffectiveDateSchema, responses={201: GradeTableSchema})
    @action(detail=True, methods=["post"])
    def adopt(self, request: Request, pk: str) -> Response:
        """Make this the grade table, for the grades that it has. An analyst's change waits for an approver."""
        data = adoption.grade_table_data(self.get_object(), EffectiveDateSchema.clean(request.data)["effective_date"])
        return Response(GradeTableSchema(grade_tables.save(self.actor, data=data)).data, 201)

    @extend_schema(responses=RatingCurveSerializer(many=True), filters=False)
    @action(detail=True)
    def curves(self, request: Request, pk: str) -> Response:
        found = published.curves_of(self.get_object()).items()
        rows = [{"rating": rating, "grade": grade_of(rating), "cumulative": curve} for rating, curve in found]
        return self.page_of(rows, RatingCurveSerializer)


class ProbabilityEndpoint(Endpoint[Party]):
    queryset = Party.objects.none()

    @extend_schema(
        parameters=[DaySchema], responses=CandidateSerializer(many=True), operation_id="parties_default_curves"
    )
    def compared(self, request: Request, pk: int) -> Response:
        """The curve that each source gives for this beneficiary."""
        when = day_of(self.asked(DaySchema))
        return self.page_of(compare.candidates(get_object_or_404(Party, pk=pk), when), CandidateSerializer)

    @extend_schema(parameters=[HistorySchema], responses=CohortSerializer(many=True))
    def own_rates(self, request: Request) -> Response:
        """Yearly default rates by grade, from the recorded credit events."""
        values = self.asked(HistorySchema)
        return self.page_of(history.cohorts(day_of(values), values["years"]), CohortSerializer)

    @extend_schema(responses=ReferenceSerializer)
    def reference(self, request: Request) -> Response:
        """Published benchmarks, and the agencies' ratings that each grade stands for."""
        figures = {
            "default_rates_origin": reference.RATES_ORIGIN,
            "default_rates_percent": reference.DEFAULT_RATES,
            "asset_classes_origin": reference.CLASSES_ORIGIN,
            "asset_classes": reference.ASSET_CLASSES,
            "moodys": MOODYS_NOTCHES,
            "sp_and_fitch": SP_NOTCHES,
        }
        return Response(ReferenceSerializer(figures).data)
