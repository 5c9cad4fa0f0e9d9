"""The page and the API view of a report that stores nothing: its inputs are in the address."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields as values
from clregister.common import tables
from clregister.common.api import Endpoint
from clregister.common.errors import Conflict, Invalid, Refusal
from clregister.common.forms import SchemaForm
from clregister.common.models import Status
from clregister.common.pages import Button, Page
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input, Label
from provisioning.ledger.models import Period
from simulations.runs.models import Run

_RUNS_OFFERED = 60
_PLAIN: dict[type, type[serializers.Field]] = {
    str: serializers.CharField,
    int: serializers.IntegerField,
    float: serializers.FloatField,
    bool: serializers.BooleanField,
    date: serializers.DateField,
}


def _field(name: str, kind: Any, allow_null: bool = False) -> serializers.Field:
    if isinstance(kind, UnionType):
        return _field(name, next(one for one in get_args(kind) if one is not NoneType), allow_null=True)
    if get_origin(kind) is list:
        return serializers.ListField(child=_field(name, get_args(kind)[0]), allow_null=allow_null)
    if kind not in _PLAIN and kind is not Decimal:
        return serializer_of(kind)(allow_null=allow_null)
    if kind is Decimal:
        return serializers.DecimalField(40, 6 if name.endswith("_percent") else 2, allow_null=allow_null)
    return _PLAIN[kind](allow_null=allow_null)


@cache
def serializer_of(result: type) -> type[serializers.Serializer]:
    """A serializer of a dataclass's public fields, so that the JSON and its OpenAPI schema cannot part from it."""
    hints = get_type_hints(result)
    declared = {item.name: _field(item.name, hints[item.name]) for item in fields(result) if item.name[0] != "_"}
    # Prefixed with its module, since OpenAPI has one space of names for the whole product.
    name = f"{result.__module__.split('.')[1].title()}{result.__name__}Serializer"
    return type(name, (serializers.Serializer,), {"__doc__": result.__doc__, **declared})


def _finished() -> QuerySet[Run]:
    return Run.objects.filter(status=Status.SUCCEEDED).order_by("-as_of", "-pk")


def chosen_run(pk: int | None) -> Run:
    """The one named, or the latest of the whole register.

    One that is booked goes first, as does one that follows the policy and whose period was not withdrawn.
    """
    if pk:
        run = _finished().filter(pk=pk).first()
        if run is None:
            raise Invalid.at("run", _("There is no finished valuation %(run)s.") % {"run": pk})
        return run
    whole = _finished().filter(scope={})
    booked = Q(pk__in=Period.objects.current().values("run_id"))
    withdrawn = Q(pk__in=Period.objects.filter(status=Period.State.WITHDRAWN).values("run_id"))
    run = whole.filter(booked | Q(~withdrawn, departures=[])).first() or whole.first()
    if run is None:
        raise Conflict(_("This follows from a valuation of the whole register, and there is none yet. Make one first."))
    return run


class RunQuery(Schema):
    run = values.Integer(gettext_lazy("Valuation"), gettext_lazy("The latest, if left out."), least=1)


@dataclass(frozen=True)
class Report:
    """`build` takes the query's fields as keywords and gives a dataclass. A `RunQuery` hands it the valuation."""

    query: type[Schema]
    build: Callable[..., Any]

    def __call__(self, given: Mapping[str, Input]) -> tuple[Any, Values]:
        """The result, and the arguments that it was built from."""
        asked = self.query.clean({name: given.get(name) for name in self.query.inputs()})
        if issubclass(self.query, RunQuery):
            asked["run"] = chosen_run(asked["run"])
        return self.build(**asked), asked

    def route(self, address: str, name: str, description: str) -> URLPattern:
        """For an app's `api_patterns`."""
        report, serializer = self, serializer_of(get_type_hints(self.build)["return"])
        parameters = [
            OpenApiParameter(key, spec.json_schema(), description=f"{spec.label}. {spec.help_text}".strip())
            for key, spec in self.query.leaves()
        ]

        class ReportEndpoint(Endpoint):
            serializer_class = serializer

            @extend_schema(parameters=parameters, description=description)
            def retrieve(self, request: Request) -> Response:
                return Response(serializer(report(request.query_params)[0]).data)

        return path(address, ReportEndpoint.as_view({"get": "retrieve"}), name=name)


class ReportPage(Page):
    """A row of inputs above the answer. A refusal is shown in the answer's place."""

    report: ClassVar[Report]
    # Gives the context that shows the report's result.
    show: ClassVar[Callable[..., Context]]
    # The pages that stand side by side under one entry of the menu, by URL name.
    tabs: ClassVar[Mapping[str, Label]] = {}

    def buttons(self) -> Iterable[Button]:
        query = self.request.GET.copy()
        query["export"] = "all.xlsx"
        if self.answered:
            yield Button(_("Export all"), f"?{query.urlencode()}")

    def _form(self) -> SchemaForm:
        defaults = {name: str(spec.absent) for name, spec in self.report.query.leaves() if spec.absent is not None}
        form = SchemaForm(self.report.query, defaults | self.request.GET.dict())
        if "run" in form.fields:
            runs = _finished().values_list("pk", "as_of")
            asked = form.data.get("run", "")
            offered = dict(runs[:_RUNS_OFFERED]) | dict(runs.filter(pk=asked) if values.is_id(asked) else ())
            choices = [(pk, f"{day(as_of)} (#{pk})") for pk, as_of in offered.items()]
            form.fields["run"].widget = forms.Select(choices=[("", _("The latest")), *choices])
        return form

    def _about(self, result: Any, run: Run | None) -> tables.Table:
        """A workbook's last sheet, so that its figures do not travel without their date and currency."""
        facts = [(_("Report"), str(self.title)), (_("Currency, unless a row names its own"), result.currency)]
        facts += [(_("As of"), result.as_of)] if hasattr(result, "as_of") else []
        facts += [(_("Valuation"), run.pk), (_("SHA-256 of its inputs"), run.inputs_sha256)] if run else []
        if getattr(result, "unmodelled_count", 0):
            facts += [(_("Exposure left out because it has no probability"), result.unmodelled_exposure)]
        rows = [{"fact": fact, "value": value} for fact, value in facts]
        return tables.table(rows, fact=tables.Text(_("About")), value=tables.Text(_("Value")))

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        form = self._form()
        context: Context = {}
        try:
            if form.is_valid():
                result, asked = self.report(form.values())
                context = {"result": result, **self.show(result)}
                run = asked["run"] if issubclass(self.report.query, RunQuery) else None
                context |= {"run": run, "about": self._about(result, run)}
        except Invalid as invalid:
            form.show(invalid.faults)
        except Refusal as refusal:
            context = {"refusal": str(refusal)}
        self.answered = "result" in context
        return self.respond({"form": form, "tabs": self.tabs, **context}, 400 if form.errors else 200)
