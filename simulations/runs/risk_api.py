"""The API of a finished run's simulation: its tail, its payments, and the questions that can be put to it."""

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields
from clregister.common.api import Readable
from clregister.common.errors import Invalid
from clregister.common.models import Status
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, ValuesT
from simulations.runs import analysis, questions, services
from simulations.runs.models import FIGURES, SIMULATED, Run, Sensitivities
from simulations.runs.payments import payments_of

_SIMULATED = ("simulated_mean", "var", "expected_shortfall")


def _money(*names: str, null: bool = False) -> SerializerFields:
    return {name: s.DecimalField(32, 2, allow_null=null) for name in names}


def _shape(name: str, /, *groups: SerializerFields, **named: s.Field) -> type[s.Serializer]:
    declared = {key: field for group in (*groups, named) for key, field in group.items()}
    return type(inline_serializer(name, declared))


Level = _shape(
    "TailLevel",
    {"confidence": s.FloatField()},
    _money("var", "var_standard_error", "expected_shortfall", "expected_shortfall_standard_error"),
)
Payer = _shape("TailPayer", _money("loss"), liability=s.IntegerField(), reference=s.CharField())
Worst = _shape(
    "TailScenario",
    _money("loss"),
    scenario=s.IntegerField(),
    chance=s.FloatField(help_text="Of a loss at least as large."),
    paying=s.IntegerField(help_text="How many liabilities cost something."),
    largest=Payer(many=True),
)
Factor = _shape(
    "TailFactor",
    name=s.CharField(),
    kind=s.CharField(),
    deviations=s.FloatField(help_text="Its mean beyond value at risk, in standard deviations."),
    move=s.FloatField(allow_null=True, help_text="A market variable's mean distance from its forecast in year 3."),
)
Tail = _shape("Tail", levels=Level(many=True), worst=Worst(many=True), factors=Factor(many=True))
Contribution = _shape(
    "RiskContribution",
    {"name": s.CharField(allow_blank=True), "count": s.IntegerField()},
    _money("expected_loss", "var"),
    _money(*SIMULATED, null=True),
)
Year = _shape(
    "PaymentYear",
    {"year": s.IntegerField()},
    _money("mean", "mean_standard_error"),
    _money("budget", null=True),
    chance_above_budget=s.FloatField(allow_null=True),
    chance_standard_error=s.FloatField(allow_null=True),
    levels=Level(many=True),
)
Years = _shape("PaymentYears", scenarios=s.IntegerField(), years=Year(many=True))
Change = _shape("IncrementalChange", _money("before", "after", "change"), _money("standard_error", null=True))
Alone = _shape(
    "AddedLiability",
    {"reference": s.CharField(), "fallback_reason": s.CharField(allow_blank=True)},
    _money(*FIGURES[:7], null=True),
)
Increment = _shape("Increment", {name: Change() for name in (*FIGURES[1:7], *_SIMULATED)}, added=Alone(many=True))
Figures = _shape("SimulatedFigures", _money(*_SIMULATED))
Variation = _shape("Variation", name=s.ChoiceField(list(analysis.VARIATIONS)), down=Figures(), up=Figures())
Varied = _shape("Variations", scenarios=s.IntegerField(), base=Figures(), variations=Variation(many=True))
Tornado = _shape(
    "Sensitivities",
    status=s.ChoiceField(Status.choices),
    progress=s.FloatField(),
    error=s.CharField(allow_blank=True),
    results=Varied(allow_null=True),
)
Moved = _shape("ComparedFigure", _money("first", "second", "change", null=True))
Total = _shape(
    "ComparedTotal",
    {"name": s.CharField()},
    _money("first", "second", "change", "first_standard_error", "second_standard_error", null=True),
)
Differing = _shape(
    "ComparedAssumption", name=s.CharField(), first=s.JSONField(allow_null=True), second=s.JSONField(allow_null=True)
)
MovedRow = _shape(
    "ComparedLiability",
    {"liability": s.IntegerField(), "reference": s.CharField(), "state": s.ChoiceField(["added", "removed", "kept"])},
    {name: Moved() for name in analysis.ROW_COMPARED},
)
Comparison = _shape(
    "RunComparison", totals=Total(many=True), assumptions=Differing(many=True), liabilities=MovedRow(many=True)
)


class _Grouping(Schema):
    by = fields.Choice(
        "", choices=list(analysis.GROUPINGS.items()), default="sector", aliases={"liability": "reference"}
    )


def _asked(request: Request, schema: type[Schema[ValuesT]]) -> ValuesT:
    return schema.clean({name: request.query_params.get(name) for name in schema.inputs()})


class RiskActions(Readable[Run]):
    @extend_schema(responses=Tail)
    @action(detail=True)
    def tail(self, request: Request, pk: str) -> Response:
        """The tail at several levels, some of the worst scenarios, and where the factors stand in them."""
        return Response(Tail(analysis.tail_of(self.get_object())).data)

    @extend_schema(
        responses=Contribution(many=True),
        filters=False,
        parameters=[OpenApiParameter("by", str, enum=list(analysis.GROUPINGS))],
    )
    @action(detail=True)
    def contributions(self, request: Request, pk: str) -> Response:
        """The modelled liabilities in groups. `var` and `shortfall_contribution` add up to the run's."""
        return self.page_of(analysis.contributions(self.get_object(), _asked(request, _Grouping)["by"]), Contribution)

    @extend_schema(
        responses=Years,
        parameters=[
            OpenApiParameter("budget", str, description="One amount, or one for each year separated by `;`."),
            *(OpenApiParameter(name, bool) for name in ("cumulative", "explicit")),
        ],
    )
    @action(detail=True)
    def payments(self, request: Request, pk: str) -> Response:
        """Each year's undiscounted payments, net of recoveries, and the probability that they exceed a budget."""
        run, asked = self.get_object(), _asked(request, questions.BudgetSchema)
        payments = payments_of(run, explicit=asked["explicit"])
        years = analysis.by_year(payments, asked["budget"], asked["cumulative"])
        return Response(Years({"scenarios": len(payments.weights), "years": years}).data)

    @extend_schema(request=questions.IncrementSchema, responses=Increment)
    @action(detail=True, methods=["post"])
    def incremental(self, request: Request, pk: str) -> Response:
        """What adding, changing or removing liabilities would do, in the run's own scenarios. Nothing is stored."""
        changes, added = questions.increment(self.get_object(), request.data)
        return Response(Increment(changes | {"added": [unsaved.row for unsaved in added]}).data)

    @extend_schema(methods=["get"], responses=Tornado)
    @extend_schema(methods=["post"], request=None, responses={202: Tornado})
    @action(detail=True, methods=["get", "post"])
    def sensitivities(self, request: Request, pk: str) -> Response:
        """POST starts the analysis. `down` and `up` are changes from `base`."""
        run = self.get_object()
        if request.method == "POST":
            return Response(Tornado(services.sensitivities_start(self.actor, run.pk)).data, 202)
        return Response(Tornado(get_object_or_404(Sensitivities.objects.filter(run=run)[:1])).data)

    @extend_schema(request=None, responses=Tornado)
    @action(detail=True, methods=["post"], url_path="sensitivities/cancel")
    def sensitivities_cancel(self, request: Request, pk: str) -> Response:
        return Response(Tornado(services.sensitivities_cancel(self.actor, self.get_object().pk)).data)

    @extend_schema(responses=Comparison, parameters=[OpenApiParameter("with", int, required=True)])
    @action(detail=True)
    def compare(self, request: Request, pk: str) -> Response:
        """The run named by `with` is `first`, and this one `second`."""
        run, given = self.get_object(), request.query_params.get("with", "")
        other = Run.objects.filter(pk=given).first() if fields.is_id(given) else None
        if other is None:
            raise Invalid.at("with", _("Give the id of a valuation to compare with."))
        return Response(Comparison(analysis.compared(other, run)).data)
