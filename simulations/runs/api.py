"""The API of valuations."""

import gzip

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field, inline_serializer
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.pages import exported
from clregister.common.roles import Permission
from simulations.runs import services
from simulations.runs.filters import RowFilters, RunFilters
from simulations.runs.models import FIGURES, SIMULATED, Run, RunLiability, SealedInputs
from simulations.runs.risk_api import RiskActions
from simulations.runs.values import Totals

_TAIL = (
    *("var", "var_standard_error", "expected_shortfall", "unexpected_loss"),
    *("simulated_mean", "simulated_mean_standard_error", "fallback_amount"),
)
# Runs of engine version 1 have none of these, nor a `scenario_count`.
_LATER = (
    *("expected_shortfall_standard_error", "wrong_way_risk"),
    *("stand_alone_var", "stand_alone_shortfall", "diversification_benefit"),
)
TOTALS = inline_serializer(
    "Totals",
    {
        **{name: serializers.DecimalField(32, 2) for name in (*FIGURES, *_TAIL)},
        **{f"{name}_count": serializers.IntegerField() for name in ("liability", "fallback", "unquantified")},
        **{name: serializers.DecimalField(32, 2, required=False) for name in _LATER},
        "horizon_expected_loss": serializers.DecimalField(32, 2, required=False),
        "scenario_count": serializers.IntegerField(required=False),
    },
    allow_null=True,
)


class RunSerializer(serializers.ModelSerializer[Run]):
    totals = serializers.SerializerMethodField()
    error = serializers.SerializerMethodField()

    class Meta:
        model = Run
        fields = [
            *("id", "status", "progress", "error", "as_of", "currency", "totals", "notes", "scope"),
            *("assumptions", "departures", "engine_version", "inputs_sha256"),
            *("requested_by", "created_at", "finished_at"),
        ]

    @extend_schema_field(TOTALS)
    def get_totals(self, run: Run) -> Totals | None:
        return run.totals

    def get_error(self, run: Run) -> str | None:
        return run.error or None


class RowSerializer(serializers.ModelSerializer[RunLiability]):
    fallback_reason = serializers.SerializerMethodField()

    class Meta:
        model = RunLiability
        fields = [
            *(
                "liability",
                "reference",
                "title",
                "kind",
                "basis",
                "beneficiary",
                "sector",
                "currency",
                "grade",
            ),
            *FIGURES,
            *SIMULATED,
            *("fallback_reason", "in_arrears", "in_default", "horizon_expected_loss", "loses_buffer", "notes"),
        ]

    def get_fallback_reason(self, row: RunLiability) -> str | None:
        return row.fallback_reason or None


class WorkingSerializer(RowSerializer):
    class Meta(RowSerializer.Meta):
        fields = [*RowSerializer.Meta.fields, "working"]


class VerdictSerializer(serializers.Serializer[services.Verdict]):
    identical = serializers.BooleanField()
    figures = serializers.IntegerField()
    differences = serializers.ListField(child=serializers.CharField())


class RunEndpoint(RiskActions):
    """Valuations. Figures are in the run's `currency`."""

    queryset = Run.objects.all()
    serializer_class = RunSerializer
    filterset_class = RunFilters
    write_permission = Permission.RUN
    permissions = {"verify": Permission.VERIFY, "incremental": Permission.READ_ALL}

    @extend_schema(request=services.RunSchema, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Any assumption left out comes from the policy in force on `as_of`. `"stress": {}` means none."""
        run = services.run_start(self.actor, request.data)
        return Response(RunSerializer(run).data, 202, headers={"Location": reverse("api:run-detail", args=[run.pk])})

    @extend_schema(
        responses=RowSerializer(many=True),
        filters=False,
        parameters=[OpenApiParameter(name, str) for name in RowFilters.base_filters],
    )
    @action(detail=True)
    def liabilities(self, request: Request, pk: str) -> Response:
        filters = RowFilters(request.query_params, self.get_object().rows.defer("working"))
        if not filters.is_valid():
            raise ValidationError(filters.errors)
        return self.page_of(filters.qs, RowSerializer)

    @extend_schema(
        responses=WorkingSerializer,
        operation_id="runs_working",
        parameters=[OpenApiParameter("liability", int, "path")],
    )
    @action(detail=True, url_path="liabilities/(?P<liability>[0-9]{1,18})")
    def working(self, request: Request, pk: str, liability: str) -> Response:
        """One liability's figures with their year-by-year working, which is in its own currency."""
        return Response(WorkingSerializer(get_object_or_404(self.get_object().rows, liability=liability)).data)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def inputs(self, request: Request, pk: str) -> HttpResponse:
        """The frozen inputs, whose SHA-256 is `inputs_sha256`."""
        sealed = get_object_or_404(SealedInputs, pk=pk)
        exported.send(type(self), actor=self.actor, name=request.get_full_path())
        return HttpResponse(gzip.decompress(sealed.document), "application/json")

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def distribution(self, request: Request, pk: str) -> Response:
        """The simulated losses as bin `edges` and `probabilities`. The last bin also holds all beyond it."""
        return Response(self.get_object().histogram or {})

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.answer(services.run_cancel(self.actor, self.get_object().pk))

    @extend_schema(request=None, responses=VerdictSerializer)
    @action(detail=True, methods=["post"])
    def verify(self, request: Request, pk: str) -> Response:
        """Repeat the run from its frozen inputs, and compare every figure."""
        return Response(VerdictSerializer(services.run_verify(self.actor, self.get_object().pk)).data)
