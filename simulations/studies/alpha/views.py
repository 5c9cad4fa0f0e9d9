"""The pages and API of alpha's calibration."""

from collections.abc import Iterable, Mapping

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import tables
from clregister.common.api import Readable
from clregister.common.pages import Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input
from clregister.reference.policy import PolicySchema, policy_on
from simulations.studies.alpha import services
from simulations.studies.alpha.models import Calibration


class CalibrationList(ListPage[Calibration]):
    template_name = "alpha/list.html"
    place = "calibrations"
    title = _("Risk margin (alpha)")
    lead = _(
        "The risk margin is the number of standard deviations that is added in the stress-based (2) and mean plus "
        "risk margin (3) methods. It is 1 until you calibrate it and adopt the result."
    )

    def rows(self) -> QuerySet[Calibration]:
        return Calibration.objects.defer("cases")

    def context(self) -> Context:
        today = timezone.localdate()
        alpha = policy_on(today).assumptions["alpha"]
        return super().context() | {"alpha": alpha, "reminder": services.reminder(today, alpha)}

    def table(self, rows: QuerySet[Calibration]) -> tables.Table:
        return tables.table(
            rows,
            _("Alpha has not been calibrated."),
            date=tables.Day(_("Date"), linkify=lambda record: record.get_absolute_url()),
            method=tables.Text(_("Method")),
            alpha=tables.Amount(_("Risk margin (alpha)"), 3),
            note=tables.Text(_("Note")),
            made_by=tables.Text(_("By")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Calibrate"), reverse("calibration-new"), Permission.RUN, primary=True)


class CalibrationForm(FormPage):
    permission = Permission.RUN
    place = "calibrations"
    title = _("Calibrate alpha")
    lead = _("This changes no valuation until you adopt its result.")
    submit = _("Calibrate")
    done = ""

    def schema(self) -> type[Schema]:
        return services.CalibrationSchema

    def initial(self) -> Mapping[str, Input]:
        return {"date": timezone.localdate().isoformat()}

    def save(self, values: Values) -> str:
        return services.calibrate(self.actor, values).get_absolute_url()


class CalibrationPage(Page):
    template_name = "alpha/calibration.html"
    place = "calibrations"

    def context(self) -> Context:
        calibration = get_object_or_404(Calibration, pk=self.kwargs["pk"])
        cases = [services.CaseSchema.load(case) for case in calibration.cases]
        columns = {"loss": tables.Amount(_("Loss, net of recoveries"))}
        if calibration.method == Calibration.Method.LIABILITIES:
            cases = [case | dict(zip(("mean", "deviation"), services.moments(case), strict=True)) for case in cases]
            columns = {
                "probability_percent": tables.Amount(_("Probability, %"), 3),
                "mean": tables.Amount(_("Expected loss")),
                "deviation": tables.Amount(_("Standard deviation")),
            }
        return {
            "title": _("Alpha at %(date)s") % {"date": day(calibration.date)},
            "kind": calibration.get_method_display(),
            "lead": calibration.note,
            "calibration": calibration,
            "table": tables.table(
                cases, reference=tables.Code(_("Liability")), exposure=tables.Amount(_("Fixed exposure")), **columns
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(
            _("Adopt in the policy"),
            reverse("calibration-adopt", args=[self.kwargs["pk"]]),
            Permission.PROPOSE_POLICY,
            True,
        )


class AdoptionForm(FormPage):
    permission = Permission.PROPOSE_POLICY
    place = "calibrations"
    title = _("Adopt this alpha")
    lead = _("The rest of the policy stays as it is on that date.")

    def schema(self) -> type[Schema]:
        return services.AdoptionSchema

    def initial(self) -> Mapping[str, Input]:
        return {"effective_date": timezone.localdate().isoformat()}

    def save(self, values: Values) -> str:
        services.calibration_adopt(self.actor, self.kwargs["pk"], values)
        return reverse("policies")


class CalibrationResultSerializer(serializers.ModelSerializer[Calibration]):
    cases = services.CaseSchema(many=True)

    class Meta:
        model = Calibration
        fields = "__all__"


class CalibrationEndpoint(Readable[Calibration]):
    """Calibrations of alpha, each with its cases."""

    queryset = Calibration.objects.all()
    serializer_class = CalibrationResultSerializer
    write_permission = Permission.RUN
    permissions = {"adopt": Permission.PROPOSE_POLICY}

    @extend_schema(request=services.CalibrationSchema)
    def create(self, request: Request) -> Response:
        return self.answer(services.calibrate(self.actor, request.data), 201)

    @extend_schema(request=services.AdoptionSchema, responses={201: PolicySchema})
    @action(detail=True, methods=["post"], approvable=True)
    def adopt(self, request: Request, pk: str) -> Response:
        """Put this alpha in the policy. An analyst's change waits for an approver."""
        return Response(PolicySchema(services.calibration_adopt(self.actor, int(pk), request.data)).data, 201)
