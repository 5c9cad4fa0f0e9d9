"""The API of disaster studies, loss tables, the calculators and the paper's examples."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.api import Endpoint, Readable
from clregister.common.pages import exported
from clregister.common.roles import Permission
from simulations.studies.disasters import advice, calculators, examples, results, services, shapes
from simulations.studies.disasters.filters import StudyFilters
from simulations.studies.disasters.loaders import export_table
from simulations.studies.disasters.loss_tables import PartSchema, Reading, loss_tables
from simulations.studies.disasters.models import LossTable, Study
from simulations.studies.disasters.schemas import DisasterStudySchema


class DisasterStudyResultsSerializer(serializers.ModelSerializer[Study]):
    error = serializers.SerializerMethodField()
    results = serializers.SerializerMethodField()
    recommendation = serializers.SerializerMethodField()
    warnings = serializers.SerializerMethodField()
    inputs = serializers.SerializerMethodField()

    class Meta:
        model = Study
        fields = [
            *("id", "name", "status", "progress", "error", "currency", "results", "recommendation", "warnings"),
            *("inputs", "inputs_sha256", "model_version", "repeats", "identical"),
            *("requested_by", "created_at", "finished_at"),
        ]

    def get_error(self, study: Study) -> str | None:
        return study.error or None

    @extend_schema_field(shapes.Result(many=True, allow_null=True))
    def get_results(self, study: Study) -> Any:
        return shapes.Result(results.results_of(study), many=True).data or None

    @extend_schema_field(shapes.Recommendation(allow_null=True))
    def get_recommendation(self, study: Study) -> Any:
        return advice.recommendation_of(study)

    def get_warnings(self, study: Study) -> list[str]:
        return advice.warnings_of(study)

    @extend_schema_field(DisasterStudySchema)
    def get_inputs(self, study: Study) -> Any:
        return study.inputs


def _asked(request: Request) -> dict[str, str]:
    """The query. A list may be a repeated name, or separated by semicolons."""
    return {name: ";".join(values) for name, values in request.query_params.lists()}


class StudyEndpoint(Readable[Study]):
    """Strategies for a disaster fund, compared on the same scenarios. Amounts are in the study's `currency`."""

    queryset = Study.objects.all()
    serializer_class = DisasterStudyResultsSerializer
    filterset_class = StudyFilters
    write_permission = Permission.RUN
    permissions = {"verify": Permission.VERIFY}

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple[BaseRenderer, str]:
        """A client that asks for the brief as a PDF must not be told that only JSON is on offer."""
        return super().perform_content_negotiation(request, force or self.action == "brief")

    def _accepted(self, study: Study) -> Response:
        address = reverse("api:disaster-study-detail", args=[study.pk])
        return Response(self.get_serializer(study).data, 202, headers={"Location": address})

    @extend_schema(request=DisasterStudySchema, responses={202: DisasterStudyResultsSerializer})
    def create(self, request: Request) -> Response:
        """Terms left out are those of Clarke and Mahul. `"search": {}` adds a search for the cheapest strategy."""
        return self._accepted(services.study_start(self.actor, request.data))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.answer(services.study_cancel(self.actor, self.get_object().pk))

    @extend_schema(request=None, responses={202: DisasterStudyResultsSerializer})
    @action(detail=True, methods=["post"])
    def verify(self, request: Request, pk: str) -> Response:
        """Start a repetition from the frozen inputs. Once it has succeeded, its `identical` is the verdict."""
        return self._accepted(services.study_verify(self.actor, self.get_object().pk))

    @extend_schema(responses=shapes.Figures)
    @action(detail=True)
    def figures(self, request: Request, pk: str) -> Response:
        """All that the charts show."""
        study = self.get_object()
        services.figures_of(study)
        found = {"strategies": results.results_of(study), "search": results.search_of(study)}
        return Response(shapes.Figures(study.setting | found).data)

    @extend_schema(parameters=[services.LedgerSchema], responses=shapes.Ledger)
    @action(detail=True)
    def ledger(self, request: Request, pk: str) -> Response:
        """One simulated or typed history, year by year."""
        return Response(shapes.Ledger(services.study_ledger(self.get_object(), _asked(request))).data)

    @extend_schema(parameters=[services.BenefitSchema], responses=shapes.Benefit)
    @action(detail=True)
    def benefit(self, request: Request, pk: str) -> Response:
        """The final net reserves of one strategy less those of another, within the same history."""
        return Response(shapes.Benefit(services.study_benefit(self.get_object(), _asked(request))).data)

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def brief(self, request: Request, pk: str) -> HttpResponseBase:
        """The recommendation, with its main figures, as a PDF."""
        return services.study_brief(self.actor, self.get_object())

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def inputs(self, request: Request, pk: str) -> HttpResponse:
        """The frozen inputs, whose SHA-256 is `inputs_sha256`."""
        document = bytes(self.get_object().sealed.content)
        exported.send(type(self), actor=self.actor, name=request.get_full_path())
        return HttpResponse(document, "application/json")


class LossTableEndpoint(RecordsEndpoint):
    """Histories and models' tables. They come from `imports/`, or from a POST with `yearly_losses`."""

    records = loss_tables

    def visible(self) -> QuerySet[LossTable]:
        return LossTable.objects.defer("rows")

    @extend_schema(parameters=[PartSchema], responses=shapes.TableSummary)
    @action(detail=True)
    def summary(self, request: Request, pk: str) -> Response:
        """Yearly totals and fitted distributions, in the table's own unit."""
        return Response(
            shapes.TableSummary(Reading(self.get_object(), **PartSchema.clean(_asked(request))).summary()).data
        )

    @extend_schema(responses=shapes.TableRow(many=True))
    @action(detail=True)
    def rows(self, request: Request, pk: str) -> Response:
        """A history's events, or a model's total for each period and sample."""
        heading, *rows = export_table(self.get_object())
        return self.page_of([dict(zip(heading, row, strict=True)) for row in rows], shapes.TableRow)


class CalculatorEndpoint(Endpoint):
    """The calculators of Clarke and Mahul (2011). Nothing is stored."""

    write_permission = Permission.READ_ALL

    @extend_schema(request=calculators.MultiplesSchema, responses=shapes.Multiples)
    @action(detail=False, methods=["post"])
    def multiples(self, request: Request) -> Response:
        """The cost of a unit of expected loss by reinsurance, direct credit and contingent credit."""
        return Response(shapes.Multiples(calculators.multiples_of(request.data)).data)

    @extend_schema(request=calculators.ExposureLimitSchema, responses=shapes.ExposureLimit)
    @action(detail=False, methods=["post"], url_path="exposure-limit")
    def exposure_limit(self, request: Request) -> Response:
        """The costs of three strategies under a lender's limit for the country."""
        return Response(shapes.ExposureLimit(calculators.exposure_limit_of(request.data)).data)

    @extend_schema(request=calculators.OptimumSchema, responses=shapes.Optimum)
    @action(detail=False, methods=["post"])
    def optimum(self, request: Request) -> Response:
        """The best credit line, deductible and layers over two periods."""
        return Response(shapes.Optimum(calculators.optimum_of(request.data)).data)


class ExampleEndpoint(Endpoint):
    """The cases of Clarke and Mahul (2011): their results beside ours, in percent of the annual expected loss."""

    serializer_class = shapes.Example
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of([examples.comparison(code) for code in examples.EXAMPLES], shapes.Example)
