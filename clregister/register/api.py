"""The API of the register."""

from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, PolymorphicProxySerializer, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.api import HistorySerializer
from clregister.accounts.approval import ReasonSchema
from clregister.accounts.audit import history
from clregister.accounts.checked import unchecked
from clregister.accounts.record_views import RecordsEndpoint
from clregister.common import fields
from clregister.common.api import Endpoint, Readable, Writable
from clregister.common.doubts import Doubt, shown_to, standing
from clregister.common.errors import Invalid
from clregister.common.pages import stored_download
from clregister.common.protocol import ExactJSONParser, Pages, as_warnings
from clregister.common.roles import Permission
from clregister.common.schema import require_object
from clregister.common.types import Input
from clregister.register import dated, filters, quality, selectors, services
from clregister.register._totals_api import RegisterTotalsSerializer, totals_of
from clregister.register.custom_fields import custom_fields
from clregister.register.descriptions import CustomValues, DescriptionSchema, described
from clregister.register.doubts import EventJudge, doubts_of_liability
from clregister.register.facilities import uses
from clregister.register.kinds import KINDS
from clregister.register.loans.arrears import Overdue
from clregister.register.loans.schedule import Flow
from clregister.register.models import CustomField, Event, EventType, Liability, Note, Party
from clregister.register.positions import AsOfSchema, ContractPosition, position_on
from clregister.register.receivables import Owing, by_debtor, receivables_on
from clregister.register.schemas import AmendmentSchema, EventSchema, LiabilitySchema, NoteSchema, WarningSerializer


def _group(name: str) -> Any:
    schemas = list(dict.fromkeys(getattr(kind, name) for kind in KINDS.values()))

    @extend_schema_field(PolymorphicProxySerializer(name.title(), schemas, resource_type_field_name=None))
    class Group(serializers.JSONField):
        pass

    return Group(required=False, help_text="The fields depend on `kind`.")


def allow_overlap(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """In the OpenAPI schema. Kinds share fields, so one record's terms can fit the schemas of several."""
    for name in ("Terms", "Risk"):
        component = result["components"]["schemas"][name]
        component["anyOf"] = component.pop("oneOf")
    return result


class LiabilitySerializer(LiabilitySchema, DescriptionSchema, AmendmentSchema):
    """`risk` is left out for a line ministry. `effective_date` makes a change a dated amendment."""

    terms = _group("terms")
    risk = _group("risk")
    custom = CustomValues(
        "Own fields",
        "Values by the `code` of each field in `custom-fields/`. One that is left out is kept, and null clears it.",
    )

    def to_representation(self, liability: Liability) -> dict[str, Any]:
        kind, stored = KINDS[liability.kind], dated.stored_values(liability)
        shown = {
            "id": liability.pk,
            "version": liability.version,
            "status": liability.status,
            **stored,
            **described(liability),
            "amount": None if liability.amount is None else f"{liability.amount:.2f}",
            "ends_on": liability.ends_on,
            "warnings": as_warnings(shown_to(self.context["request"].user, doubts_of_liability(liability))),
            "terms": {name: liability.terms.get(name) for name in kind.terms.inputs()},
            "risk": {name: liability.risk.get(name) for name in kind.risk.inputs()},
        }
        if not self.context["request"].user.may(Permission.READ_ALL):
            del shown["risk"]
        return shown


class FlowSerializer(serializers.Serializer[Flow]):
    date = fields.Date("Date", required=True)
    principal = fields.Money("Principal", "For a kind other than a loan, the amount covered.", required=True)
    interest = fields.Money("Interest", required=True)
    disbursement = fields.Money("Disbursement", required=True)
    balance = fields.Money("Balance")


class NextPaymentSerializer(serializers.Serializer[Flow]):
    date = fields.Date("Date", required=True)
    principal = fields.Money("Principal", "For a kind other than a loan, the amount covered.", required=True)
    interest = fields.Money("Interest", required=True)


class OverdueSerializer(serializers.Serializer[Overdue]):
    due_date = fields.Date("Due date", required=True)
    principal = fields.Money("Principal", source="whole.principal", required=True)
    interest = fields.Money("Interest", source="whole.interest", required=True)
    late_interest = fields.Money("Late interest", source="whole.late_interest", required=True)
    guaranteed = fields.Money("Guaranteed", "The part of all three.", source="guaranteed.total", required=True)


class PositionSerializer(serializers.Serializer[ContractPosition]):
    as_of = fields.Date("Date", required=True)
    currency = serializers.CharField()
    outstanding = fields.Money("Principal owed", "Overdue principal is included. Null if no balance is known.")
    overdue_principal = fields.Money("Overdue principal", required=True)
    overdue_interest = fields.Money("Overdue interest", required=True)
    late_interest = fields.Money("Late interest", required=True)
    accrued_interest = fields.Money("Accrued interest", "Since the last payment date.", required=True)
    guaranteed_overdue = fields.Money("Guaranteed arrears", "What a creditor could call.", required=True)
    days_past_due = serializers.IntegerField()
    next_payment = NextPaymentSerializer(allow_null=True)
    arrears = OverdueSerializer(many=True)


class WholeLoan(Pages):
    page_size = max_page_size = 2000


class GapSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="The `gap` filter of `liabilities/` takes it.")
    stage = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    consequence = serializers.CharField()


class GapCountSerializer(GapSerializer):
    count = serializers.IntegerField()


class LiabilityEndpoint(Writable):
    """Contingent liabilities of every kind. Parties are given by name, and a new name makes a new party.

    Each of `custom-fields/` is also a filter, named by its `column`: `custom_region=North`. Text is matched in part.
    A number or a date also has `__gte` and `__lte`, as in `custom_staff__gte=100`.
    """

    queryset = Liability.objects.with_status().none()
    serializer_class = LiabilitySerializer
    filterset_class = filters.RegisterFilters
    read_permission = Permission.READ_REGISTER
    write_permission = Permission.PROPOSE
    permissions = {"destroy": Permission.RECORD, "gaps": Permission.READ_ALL}
    approvable = True

    def visible(self) -> QuerySet[Liability]:
        return selectors.liabilities_for(self.actor)

    def save(self, pk: int | None, data: Input, version: int | None) -> Liability:
        return services.liability_save(self.actor, data=data, pk=pk, version=version)

    def destroy(self, request: Request, pk: str) -> Response:
        """Only a liability that nothing refers to can be deleted."""
        services.liability_delete(self.actor, pk=self.get_object().pk, version=self.version())
        return Response(status=204)

    @extend_schema(responses=FlowSerializer(many=True), filters=False)
    @action(detail=True, url_path="cash-flows", pagination_class=WholeLoan)
    def cash_flows(self, request: Request, pk: str) -> Response:
        """The dated payments of the whole loan, not of the guaranteed share."""
        return self.page_of(selectors.cash_flows(self.get_object()), FlowSerializer)

    @extend_schema(responses=PositionSerializer, parameters=[OpenApiParameter("as_of", OpenApiTypes.DATE)])
    @action(detail=True)
    def position(self, request: Request, pk: str) -> Response:
        """What is owed and overdue at the end of `as_of`, or today, for the whole contract and in its currency."""
        as_of = self.asked(AsOfSchema)["as_of"] or timezone.localdate()
        return Response(PositionSerializer(position_on(self.get_object(), as_of)).data)

    @extend_schema(
        responses=RegisterTotalsSerializer,
        filters=True,
        parameters=[
            OpenApiParameter("as_of", OpenApiTypes.DATE),
            OpenApiParameter(
                "group", description="Such as `beneficiary`, `sector`, `currency` or an own field's column."
            ),
        ],
    )
    @action(detail=False, pagination_class=None)
    def totals(self, request: Request) -> Response:
        """What the matching liabilities owe at the end of `as_of`, or today, in the reporting currency."""
        as_of, asked = self.asked(AsOfSchema)["as_of"] or timezone.localdate(), request.query_params
        rows = self.filter_queryset(selectors.liabilities_for(self.actor, as_of))
        totals = totals_of(rows, as_of, asked.get("group", ""), many=not asked.get("gap"))
        return Response(RegisterTotalsSerializer(totals).data)

    @extend_schema(responses=HistorySerializer(many=True), filters=False)
    @action(detail=True)
    def history(self, request: Request, pk: str) -> Response:
        return self.page_of(history(self.actor, selectors.history_of(self.get_object())), HistorySerializer)

    @extend_schema(responses=GapSerializer(many=True), filters=False)
    @action(detail=True)
    def gaps(self, request: Request, pk: str) -> Response:
        """What it lacks, by stage."""
        return self.page_of(
            [gap for stage in quality.stages_of(self.get_object()) for gap in stage.gaps], GapSerializer
        )


class PartyEndpoint(RecordsEndpoint):
    """Guarantors, beneficiaries and creditors."""

    records = services.parties
    filterset_class = filters.PartyFilters
    read_permission = Permission.READ_REGISTER

    def visible(self) -> QuerySet[Party]:
        return Party.objects.visible_to(self.actor)


class CustomFieldEndpoint(RecordsEndpoint[CustomField]):
    """The fields that the office has defined for its liabilities. One that is in use can be retired, not deleted."""

    records = custom_fields
    read_permission = Permission.READ_REGISTER
    filter_backends = []


class UseSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField(source="liability.reference")
    amount = fields.Money("Amount", "In the facility's currency.", required=True)


class FacilityEndpoint(RecordsEndpoint):
    """Umbrella facilities."""

    records = services.facilities
    filterset_class = filters.FacilityFilters

    @extend_schema(responses=UseSerializer(many=True), filters=False)
    @action(detail=True)
    def loans(self, request: Request, pk: str) -> Response:
        """What each loan uses of the limit today."""
        return self.page_of(uses(self.get_object(), timezone.localdate()), UseSerializer)


class EventSerializer(EventSchema):
    id = serializers.IntegerField(read_only=True)
    type = fields.Choice("Event", required=True, choices=EventType.choices)
    beneficiary = serializers.CharField(source="party.name", required=False)  # type: ignore[assignment]
    liability = serializers.IntegerField(source="liability_id", read_only=True, allow_null=True)
    reverses = serializers.IntegerField(source="reverses_id", read_only=True, allow_null=True)
    reversed = serializers.SerializerMethodField()
    recorded_by = serializers.CharField(read_only=True)
    warnings = serializers.SerializerMethodField()

    @extend_schema_field(WarningSerializer(many=True))
    def get_warnings(self, event: Event) -> list[dict[str, str]]:
        if event.reverses_id or self.get_reversed(event):
            return []
        return as_warnings(self._judge.doubts_of(event))

    @cached_property
    def _judge(self) -> EventJudge:
        return EventJudge()

    def get_reversed(self, event: Event) -> bool:
        return hasattr(event, "reversal")


class EventEndpoint(Readable):
    """Dated events. They are reversed, never changed; an amendment is made by changing the liability."""

    queryset = Event.objects.none()
    serializer_class = EventSerializer
    filterset_class = filters.EventFilters
    read_permission = Permission.READ_REGISTER
    permissions = {"create": Permission.PROPOSE}
    approvable = True

    def visible(self) -> QuerySet[Event]:
        siblings = Prefetch("liability__events", Event.objects.in_force(), "_events_in_force")
        return selectors.events_for(self.actor).prefetch_related(siblings)

    def create(self, request: Request) -> Response:
        return self.answer(services.event_record(self.actor, data=request.data), 201)

    @extend_schema(request=ReasonSchema, responses={201: EventSerializer})
    @action(detail=True, methods=["post"], url_path="reverse", url_name="reverse")
    def undo(self, request: Request, pk: str) -> Response:
        return self.answer(services.event_reverse(self.actor, pk=self.get_object().pk, data=request.data), 201)


class NoteSerializer(NoteSchema):
    id = serializers.IntegerField(read_only=True)
    liability = serializers.IntegerField(source="liability_id", required=False, allow_null=True)
    party = serializers.IntegerField(source="party_id", required=False, allow_null=True)
    file = serializers.FileField(write_only=True, required=False)
    filename = serializers.CharField(read_only=True)
    author = serializers.CharField(read_only=True)
    created_at = serializers.DateTimeField(read_only=True)


class NoteEndpoint(Readable):
    """Notes and documents, each on one liability or one party."""

    queryset = Note.objects.none()
    serializer_class = NoteSerializer
    filterset_class = filters.NoteFilters
    parser_classes = [ExactJSONParser, MultiPartParser]
    read_permission = Permission.READ_REGISTER
    write_permission = Permission.ANNOTATE

    def visible(self) -> QuerySet[Note]:
        return Note.objects.visible_to(self.actor)

    def create(self, request: Request) -> Response:
        data = dict(require_object(request.data).items())
        data.pop("file", None)
        given = {model: data.pop(name, None) for name, model in (("liability", Liability), ("party", Party))}
        named = [(model, str(pk)) for model, pk in given.items() if pk]
        if len(named) != 1 or not fields.is_id(named[0][1]):
            raise Invalid.at("liability", _("Give the id of one liability or one party."))
        model, pk = named[0]
        subject: Any = get_object_or_404(model.objects.visible_to(self.actor), pk=pk)
        return self.answer(services.note_add(self.actor, subject, data, request.FILES.get("file")), 201)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def document(self, request: Request, pk: str) -> FileResponse:
        return stored_download(self.actor, self.get_object())


class ReceivableSerializer(serializers.Serializer[Owing]):
    beneficiary = serializers.CharField(source="party.name")
    currency = serializers.CharField()
    paid = fields.Money("Paid", required=True)
    interest = fields.Money("All the interest that has accrued", required=True)
    recovered = fields.Money("Recovered", required=True)
    written_off = fields.Money("Written off", required=True)
    receivable = fields.Money("Receivable, with interest", required=True)


class ReceivableEndpoint(Endpoint):
    """What each beneficiary owes the government for the calls that give recourse."""

    serializer_class = ReceivableSerializer
    filter_backends = []

    @extend_schema(parameters=[OpenApiParameter("as_of", date, description="Today, if left out.")])
    def list(self, request: Request) -> Response:
        as_of = AsOfSchema.clean({"as_of": request.query_params.get("as_of")})["as_of"] or timezone.localdate()
        return self.page_of(by_debtor(receivables_on(as_of)), ReceivableSerializer)


class LossYearSerializer(serializers.Serializer[Any]):
    year = serializers.IntegerField()
    currency = serializers.CharField()
    count = serializers.IntegerField()
    calls = fields.Money("Calls", required=True)
    debt_service_paid = fields.Money("Debt service paid", required=True)
    capital_injections = fields.Money("Capital injections", required=True)
    recoveries = fields.Money("Recoveries", required=True)


class LossHistoryEndpoint(Endpoint):
    """Credit events by calendar year and currency."""

    serializer_class = LossYearSerializer
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of(selectors.loss_history(Event.objects.all()), LossYearSerializer)


class StandingWarningSerializer(serializers.Serializer[Doubt]):
    subject = serializers.CharField(help_text="The record that it is about.")
    field = serializers.CharField()
    message = serializers.CharField()
    key = serializers.CharField(help_text="Post it to checked-warnings/, with a reason, to mark this as checked.")


class QualityEndpoint(Endpoint):
    """How many active liabilities have each gap."""

    serializer_class = GapCountSerializer
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of(quality.gap_counts(), GapCountSerializer)

    @extend_schema(responses=StandingWarningSerializer(many=True))
    @action(detail=False)
    def warnings(self, request: Request) -> Response:
        """What was accepted, still looks wrong, and is not marked as checked."""
        return self.page_of([*unchecked(standing())], StandingWarningSerializer)
