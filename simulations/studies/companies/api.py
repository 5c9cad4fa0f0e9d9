"""The API of company stress tests."""

from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint, Readable
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Permission
from clregister.credit.sources.market import BeneficiaryFilters
from clregister.credit.sources.pages import DaySchema, day_of
from clregister.register.models import Party
from simulations.studies.companies import services
from simulations.studies.companies._values import BreakingPoint, CashYear, ScenarioResult
from simulations.studies.companies.display import CASH_LINES
from simulations.studies.companies.exposure import GradeCost, expected_by_grade
from simulations.studies.companies.models import CompanyStudy
from simulations.studies.companies.schemas import DRIVER_LABELS, CompanyStudySchema


def _money(help_text: str | None = None) -> serializers.DecimalField:
    return serializers.DecimalField(32, 2, help_text=help_text)


class CashYearSerializer(serializers.Serializer[CashYear]):
    year_end = serializers.DateField()
    cover = serializers.FloatField(allow_null=True, help_text="Cash available over debt service.")
    first_distress_probability = serializers.FloatField()
    distress_probability = serializers.FloatField()
    cumulative_probability = serializers.FloatField()
    standard_error = serializers.FloatField(help_text="Of the cumulative probability.")

    def get_fields(self) -> SerializerFields:
        return super().get_fields() | {name: _money() for name in (*CASH_LINES, "mean_shortfall")}


class BreakingPointSerializer(serializers.Serializer[BreakingPoint]):
    driver = serializers.ChoiceField(list(DRIVER_LABELS))
    shock = serializers.FloatField(
        allow_null=True, help_text="A fraction. Null if no shock in the range searched uses up the cash."
    )
    year_end = serializers.DateField(allow_null=True)


class CashScenarioSerializer(serializers.Serializer[ScenarioResult]):
    name = serializers.CharField()
    role = serializers.ChoiceField(["plan", "baseline", "downside"])
    cost = _money(help_text="The shortfalls, added up.")
    present_cost = _money()
    expected_cost = _money(help_text="The present value of the mean simulated shortfall.")
    years = CashYearSerializer(many=True)
    breaking_points = BreakingPointSerializer(many=True)


class CompanyStudyResultSerializer(serializers.ModelSerializer[CompanyStudy]):
    beneficiary = serializers.CharField(source="beneficiary.name")
    results = CashScenarioSerializer(many=True, allow_null=True)
    error = serializers.SerializerMethodField()

    class Meta:
        model = CompanyStudy
        fields = [
            *("id", "status", "progress", "error", "beneficiary", "name", "currency", "results", "notes"),
            *("request", "inputs", "engine_version", "requested_by", "created_at"),
        ]

    def get_error(self, study: CompanyStudy) -> str | None:
        return study.error or None


class CompanyStudyEndpoint(Readable[CompanyStudy]):
    """A company's plan under macro scenarios. Amounts are in the study's `currency`."""

    queryset = CompanyStudy.objects.select_related("beneficiary")
    serializer_class = CompanyStudyResultSerializer
    filterset_class = BeneficiaryFilters
    write_permission = Permission.RUN

    @extend_schema(request=CompanyStudySchema, responses={202: CompanyStudyResultSerializer})
    def create(self, request: Request) -> Response:
        study = services.study_start(self.actor, request.data)
        response = self.answer(study, 202)
        response["Location"] = reverse("api:company-study-detail", args=[study.pk])
        return response

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.answer(services.study_cancel(self.actor, int(pk)))


class GradeCostSerializer(serializers.Serializer[GradeCost]):
    grade = serializers.IntegerField()
    expected_loss = _money()
    framework_2 = _money()
    liability_count = serializers.IntegerField()


class GradeCostEndpoint(Endpoint[Party]):
    queryset = Party.objects.none()

    @extend_schema(
        parameters=[DaySchema], responses=GradeCostSerializer(many=True), operation_id="parties_cost_by_grade"
    )
    def by_grade(self, request: Request, pk: int) -> Response:
        """What this beneficiary's liabilities would cost at each grade, in the reporting currency."""
        costs = expected_by_grade(get_object_or_404(Party, pk=pk), day_of(self.asked(DaySchema)))
        return self.page_of(costs, GradeCostSerializer)
