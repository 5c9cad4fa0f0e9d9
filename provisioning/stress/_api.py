"""The API of stress tests."""

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint, Readable
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Permission
from provisioning.documents.files import CONTENT_TYPES
from provisioning.statements.api import AnyAccept
from provisioning.stress import services
from provisioning.stress._display import download_brief
from provisioning.stress._question import SavedStressSchema, StressQuestionSchema
from provisioning.stress._values import BudgetCalls, Change, Explicit, Figures, LimitUse, Mover, Provision, Question
from provisioning.stress.models import SavedStress
from simulations.runs.api import TOTALS
from simulations.runs.models import Run


@extend_schema_field(TOTALS)
class _Totals(s.JSONField):
    """As the run stores them."""


class StressAskedSerializer(s.Serializer[Question]):
    depreciation_percent = s.CharField()
    downgrades = s.DictField(child=s.IntegerField())
    defaults = s.ListField(child=s.CharField())
    scenario = s.CharField(allow_blank=True)


class StressChangeSerializer(s.Serializer[Change]):
    before = s.DecimalField(40, 2)
    after = s.DecimalField(40, 2)


class StressExplicitSerializer(s.Serializer[Explicit]):
    maximum_exposure = StressChangeSerializer()
    expected_loss = StressChangeSerializer()
    var = StressChangeSerializer(help_text="With the liabilities that have no probability in full.")


class StressProvisionSerializer(s.Serializer[Provision]):
    before = s.DecimalField(40, 2)
    after = s.DecimalField(40, 2)
    framework = s.IntegerField(help_text="The general one: as booked, or else the policy's.")
    mixed = s.BooleanField(help_text="Whether some liabilities take another, by their kind or by an override.")


class StressCallsSerializer(s.Serializer[BudgetCalls]):
    name = s.CharField(allow_blank=True, help_text="Blank in the last row, which holds all later years.")
    end = s.DateField(allow_null=True)
    before = s.DecimalField(40, 2)
    after = s.DecimalField(40, 2)


class StressLimitSerializer(s.Serializer[LimitUse]):
    limit = s.IntegerField()
    label = s.CharField()  # type: ignore[assignment]
    ceiling = StressChangeSerializer(allow_null=True)
    used = StressChangeSerializer(allow_null=True, help_text="With what is approved and not yet issued.")
    problem = s.CharField(allow_blank=True, help_text="Why it cannot be measured.")


class StressMoverSerializer(s.Serializer[Mover]):
    beneficiary = s.CharField()
    maximum_exposure = StressChangeSerializer()
    expected_loss = StressChangeSerializer()
    provision = StressChangeSerializer(
        allow_null=True, help_text="Null if every liability uses the value at risk method (4)."
    )


class StressFiguresSerializer(s.Serializer[Figures]):
    run = s.IntegerField()
    as_of = s.DateField()
    currency = s.CharField()
    question = StressAskedSerializer()
    description = s.CharField()
    before = _Totals()
    after = _Totals()
    explicit = StressExplicitSerializer()
    provision = StressProvisionSerializer()
    cash = StressCallsSerializer(many=True, help_text="Expected calls on explicit liabilities, by budget year.")
    limits = StressLimitSerializer(many=True)
    movers = StressMoverSerializer(many=True)
    notes = s.ListField(child=s.CharField(), help_text="Where a shock could not apply.")


class KeptStressSerializer(s.Serializer[SavedStress]):
    """A saved stress test: who saved it under what name, and its figures."""

    id = s.IntegerField()
    name = s.CharField()
    saved_by = s.CharField()
    saved_at = s.DateTimeField()

    def get_fields(self) -> SerializerFields:
        figures = StressFiguresSerializer().get_fields()
        for name, field in figures.items():
            field.source = f"figures.{name}"
        return super().get_fields() | figures


class RunStressEndpoint(Endpoint):
    serializer_class = StressFiguresSerializer
    write_permission = Permission.READ_ALL

    @extend_schema(request=StressQuestionSchema, responses=StressFiguresSerializer, operation_id="runs_stress")
    def ask(self, request: Request, pk: int) -> Response:
        """The run's `totals` before and after the shocks, in its own scenarios. Nothing is stored."""
        figures = services.stress_ask(self.actor, get_object_or_404(Run, pk=pk), request.data)
        return Response(StressFiguresSerializer(figures).data)


class SavedStressEndpoint(Readable[SavedStress]):
    """Saved stress tests, with their figures as they were when saved."""

    queryset = SavedStress.objects.all()
    serializer_class = KeptStressSerializer
    write_permission = Permission.RUN

    @extend_schema(request=SavedStressSchema, responses={201: KeptStressSerializer})
    def create(self, request: Request) -> Response:
        return self.answer(services.stress_save(self.actor, request.data), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        services.stress_delete(self.actor, self.get_object().pk)
        return Response(status=204)

    @extend_schema(responses={(200, CONTENT_TYPES["pdf"]): OpenApiTypes.BINARY})
    @action(detail=True, content_negotiation_class=AnyAccept)
    def brief(self, request: Request, pk: str) -> HttpResponseBase:
        """The one-page brief."""
        return download_brief(self.actor, self.get_object())
