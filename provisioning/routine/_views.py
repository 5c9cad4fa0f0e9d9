"""The checklist's page and its API."""

from collections.abc import Iterable
from datetime import timedelta

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields
from clregister.common.api import Endpoint
from clregister.common.errors import Invalid
from clregister.common.pages import Button, Page
from clregister.common.schema import Schema
from clregister.common.types import Context
from provisioning.routine._steps import Progress, Quarter, Step

_DAY = timedelta(days=1)


class QuarterChoice(Schema):
    date = fields.Date(_("Date"), _("Any day in the quarter. Left out, it is the last quarter that has ended."))


class ChecklistPage(Page):
    template_name = "routine/checklist.html"
    place = "quarter-checklist"

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        try:
            self.quarter = Quarter(QuarterChoice.clean({"date": request.GET.get("date")})["date"])
        except Invalid as invalid:
            messages.error(request, invalid.faults[0].message)
            return redirect(self.place)
        return super().get(request, **kwargs)

    def context(self) -> Context:
        quarter = self.quarter
        is_over = quarter.closed or quarter.overtaken_by
        return {
            "title": _("Checklist for %(name)s") % {"name": quarter.name},
            "start": quarter.start_date,
            "end": quarter.end_date,
            "steps": quarter.steps,
            "done": sum(step.status == Progress.DONE for step in quarter.steps),
            "next": None if is_over else next((step for step in quarter.steps if step.status == Progress.TO_DO), None),
            "is_over": bool(is_over),
            "closed": quarter.closed,
            "overtaken_by": quarter.overtaken_by,
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Previous quarter"), f"{reverse(self.place)}?date={self.quarter.start_date - _DAY}")
        if self.quarter.end_date < timezone.localdate():
            yield Button(_("Next quarter"), f"{reverse(self.place)}?date={self.quarter.end_date + _DAY}")


class QuarterStepSerializer(serializers.Serializer[Step]):
    code = serializers.CharField()
    title = serializers.CharField()
    status = serializers.CharField(help_text="`done`, `review`, `to_do` or `waiting`.")
    detail = serializers.CharField()
    url = serializers.CharField(help_text="The page where it is done.")


class QuarterChecklistSerializer(serializers.Serializer[Quarter]):
    name = serializers.CharField()
    start_date = serializers.DateField()
    end_date = serializers.DateField()
    steps = QuarterStepSerializer(many=True)


class QuarterChecklistEndpoint(Endpoint):
    """A quarter's steps, from balances to statements, with their status as the records stand now."""

    area = "accounts"
    serializer_class = QuarterChecklistSerializer

    @extend_schema(parameters=[QuarterChoice])
    def retrieve(self, request: Request) -> Response:
        return Response(QuarterChecklistSerializer(Quarter(self.asked(QuarterChoice)["date"])).data)
