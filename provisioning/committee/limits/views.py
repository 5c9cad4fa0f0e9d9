"""The page and the API of limits."""

import django_filters
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.models import Installation
from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import fields, tables
from clregister.common.api import Readable
from clregister.common.filters import Filters, Id
from clregister.common.schema import Schema
from clregister.common.templatetags.figures import day
from clregister.common.types import Context
from provisioning.committee.clock import today
from provisioning.committee.limits.display import headroom_table, unit_of
from provisioning.committee.limits.headroom import Headroom, compute_headroom, in_force, rule_of
from provisioning.committee.limits.schemas import BY_SUBJECT, limits
from provisioning.committee.models import Limit, Measure, Waiver


class _Day(Schema):
    as_of = fields.Date(_("On"))


class LimitFilters(Filters):
    measure = django_filters.ChoiceFilter(label=_("Limit on"), choices=Measure.choices)


class LimitPage(RecordsPage[Limit]):
    template_name = "committee/limits.html"
    records = limits
    place = "limits"
    title = _("Limits")

    def table(self, rows: QuerySet[Limit]) -> tables.Table:
        current, edit = {limit.pk for limit in in_force(today())}, self.edit_link()
        listed = [
            {
                "address": edit(limit),
                "measure": limit.get_measure_display(),
                "subject": limit.subject or (_("Each") if limit.measure in BY_SUBJECT else None),
                "rule": rule_of(limit),
                "in_force": limit.pk in current,
                **{name: getattr(limit, name) for name in ("effective_date", "end_date", "authority")},
            }
            for limit in rows
        ]
        return tables.table(
            listed,
            _("No limit has been set."),
            measure=tables.Text(_("Limit on"), linkify=lambda record: record["address"]),
            subject=tables.Text(_("For"), str),
            rule=tables.Code(_("Rule"), orderable=False),
            effective_date=tables.Day(_("From")),
            end_date=tables.Day(_("Last day")),
            in_force=tables.Flag(_("In force")),
            authority=tables.Text(_("Authority")),
        )

    def context(self) -> Context:
        waivers = tables.table(
            Waiver.objects.select_related("decision__application"),
            _("No limit has been waived."),
            date=tables.Day(_("Date"), accessor="decision__date"),
            application=tables.Text(
                _("Application"),
                str,
                accessor="decision__application",
                linkify=lambda record: reverse("application", args=[record.decision.application_id]),
            ),
            label=tables.Text(_("Limit")),
            currency=tables.Code(_("Currency")),
            excess=tables.Amount(_("Exceeded by"), 0, default=_("Not measured")),
            reason=tables.Text(_("Reason")),
        )
        rows = compute_headroom(today())
        facts = {"date": day(today()), "unit": unit_of(rows) or Installation.current().reporting_currency}
        lead = _("On %(date)s, in %(unit)s. An approval uses headroom from the day that it is recorded.") % facts
        return super().context() | {"lead": lead, "headroom": headroom_table(rows), "waivers": waivers}


class HeadroomSerializer(serializers.Serializer[Headroom]):
    limit = serializers.IntegerField()
    measure = serializers.ChoiceField(Measure.choices)
    subject = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    rule = serializers.CharField()
    currency = serializers.CharField()
    ceiling = fields.Money("Ceiling")
    used = fields.Money("In use")
    reserved = fields.Money("Approved and not yet issued")
    asked = fields.Money("What the application adds")
    left = fields.Money("Headroom", "Negative when the limit is exceeded.")
    share = serializers.FloatField(allow_null=True, help_text="The fraction of the ceiling that is already in use.")
    needs_waiver = serializers.BooleanField()
    problem = serializers.CharField(help_text="Why it cannot be measured, if it cannot.")


class LimitEndpoint(RecordsEndpoint):
    """Dated limits, each an amount or a share of GDP or revenue."""

    records = limits
    filterset_class = LimitFilters

    @extend_schema(
        responses=HeadroomSerializer(many=True),
        parameters=[OpenApiParameter("as_of", OpenApiTypes.DATE, description="Today, if left out.")],
        filters=False,
    )
    @action(detail=False)
    def headroom(self, request: Request) -> Response:
        """Under each limit in force. One on each beneficiary, sector or currency gives a row for each."""
        as_of = _Day.clean({"as_of": request.query_params.get("as_of")})["as_of"]
        return self.page_of(compute_headroom(as_of or today()), HeadroomSerializer)


class WaiverSerializer(serializers.ModelSerializer[Waiver]):
    class Meta:
        model = Waiver
        fields = ["id", "decision", "limit", "label", "currency", "excess", "reason"]


class WaiverFilters(Filters):
    limit = Id("limit_id")
    application = Id("decision__application_id")


class WaiverEndpoint(Readable[Waiver]):
    """The limits that decisions have passed. A waiver is recorded with its decision."""

    queryset = Waiver.objects.all()
    serializer_class = WaiverSerializer
    filterset_class = WaiverFilters
