"""The API of payments due and of demands."""

from collections.abc import Callable
from datetime import date

import django_filters
from django.db.models import QuerySet
from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields
from clregister.common.api import Endpoint, Readable
from clregister.common.filters import Exact, Filters, Id, Search
from clregister.common.protocol import ExactJSONParser, PendingSerializer
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Input, JsonObject
from clregister.register.api import NoteSerializer
from clregister.register.loans.arrears import Amounts
from clregister.register.models import Note, fold
from clregister.register.schemas import NoteSchema
from provisioning.committee.uploads import fields_of
from provisioning.desk import _due as due
from provisioning.desk import _schemas as schemas
from provisioning.desk import demands
from provisioning.desk._assessment import Assessment, assess
from provisioning.desk._calendar import calendar_download
from provisioning.desk._confirming import instalments_confirm
from provisioning.desk._instalments import Instalment, Status
from provisioning.desk._order import order_download
from provisioning.desk.models import OPEN, Demand, State


class PaymentDueSerializer(serializers.Serializer[due.Reported]):
    liability = serializers.IntegerField(source="liability.pk")
    reference = serializers.CharField(source="liability.reference")
    kind = serializers.CharField(source="liability.kind")
    beneficiary = serializers.CharField(source="liability.beneficiary.name")
    currency = serializers.CharField(source="liability.currency")
    date = serializers.DateField()
    principal = fields.Money("Principal of the whole contract", required=True)
    interest = fields.Money("Interest of the whole contract", required=True)
    guaranteed = fields.Money("The guaranteed share of both, before any cap", required=True)
    reporting_currency = serializers.CharField()
    guaranteed_reporting = fields.Money("That share in the reporting currency, if there is a rate")
    status = serializers.ChoiceField(Status.choices)
    overdue = fields.Money("Principal and interest that are unpaid today", required=True)
    guaranteed_overdue = fields.Money("The guaranteed part of that", required=True)
    called = serializers.BooleanField(help_text="Whether the government has paid any of it.")
    confirmable = serializers.BooleanField(help_text="Whether it has fallen due and has no record.")
    lacks_index = serializers.BooleanField(help_text="Whether its floating index has no curve, and is treated as nil.")


class ConfirmedSerializer(serializers.Serializer[JsonObject]):
    events = serializers.ListField(child=serializers.IntegerField(), help_text="The ids of the repayments.")


_CHOICE = [OpenApiParameter("reference", str), OpenApiParameter("status", str, enum=Status.values)]
_WINDOW = [
    OpenApiParameter("from", date, description="Today, if left out."),
    OpenApiParameter("to", date, description="30 days after `from`, if left out. Both days are included."),
    *_CHOICE,
]


def chosen(actor: Actor, asked: Values, window: tuple[date, date] | None) -> list[Instalment]:
    """The instalments in a window, or with none those that are past and still open."""
    rows = due.with_instalments(actor)
    if asked["reference"]:
        rows = rows.filter(folded=fold(asked["reference"]))
    found = due.due_between(rows, *window) if window else due.still_open(rows)
    return [one for one in found if asked["status"] in (None, one.status)]


class PaymentDueEndpoint(Endpoint):
    """The instalments of guaranteed loans, on-lending and payment guarantees, by date."""

    serializer_class = PaymentDueSerializer
    filter_backends = []
    read_permission = Permission.READ_REGISTER
    write_permission = Permission.PROPOSE
    approvable = True

    def _in_window(self) -> list[Instalment]:
        asked = self.asked(schemas.WindowSchema)
        return chosen(self.actor, asked, schemas.window_of(asked))

    @extend_schema(parameters=_WINDOW)
    def list(self, request: Request) -> Response:
        return self.page_of(due.reported(self._in_window()), PaymentDueSerializer)

    @extend_schema(parameters=_CHOICE, responses=PaymentDueSerializer(many=True))
    @action(detail=False)
    def open(self, request: Request) -> Response:
        """What is past, and is missed, part paid or unconfirmed."""
        found = chosen(self.actor, self.asked(schemas.WindowSchema), None)
        return self.page_of(due.reported(found), PaymentDueSerializer)

    @extend_schema(parameters=_WINDOW, responses={(200, "text/calendar"): OpenApiTypes.BINARY})
    @action(detail=False)
    def calendar(self, request: Request) -> FileResponse:
        """The same list as an iCalendar file."""
        return calendar_download(self.actor, self._in_window())

    @extend_schema(request=schemas.InstalmentsPaidSchema, responses={201: ConfirmedSerializer})
    @action(methods=["post"], detail=False)
    def confirm(self, request: Request) -> Response:
        """Record instalments as paid, part paid or missed: all of them, or none."""
        recorded = instalments_confirm(self.actor, data=request.data)
        return Response({"events": [event.pk for event in recorded]}, status=201)


class DemandFilters(Filters):
    search = Search("liability__reference", "liability__beneficiary__name", "creditor", "creditor_reference")
    status = django_filters.ChoiceFilter(label=_("Status"), choices=State.choices)
    open = django_filters.BooleanFilter(label=_("Open"), method="filter_open")
    reference = Exact("liability__reference", label=_("Guarantee"))
    liability = Id("liability_id")
    shown = ("search", "status")

    def filter_open(self, rows: QuerySet[Demand], name: str, value: bool) -> QuerySet[Demand]:
        return rows.filter(status__in=OPEN) if value else rows.exclude(status__in=OPEN)


class DemandSerializer(serializers.ModelSerializer[Demand]):
    name = serializers.CharField(source="__str__")
    reference = serializers.CharField(source="liability.reference")
    beneficiary = serializers.CharField(source="liability.beneficiary.name")
    payable = fields.Money("What was verified or paid")
    overdue = serializers.BooleanField(help_text="Whether it is still open after its deadline.")
    reversed = serializers.BooleanField(help_text="Whether its call has since been reversed.")
    pay_to = serializers.SerializerMethodField(help_text="Empty for a line ministry.")

    class Meta:
        model = Demand
        fields = [
            *("id", "version", "name", "liability", "reference", "beneficiary", "status", "creditor"),
            *("creditor_reference", "due_date", "currency", "amount", "claims_late_interest", "deadline", "overdue"),
            *("payable", "principal", "interest", "late_interest", "pay_to", "payment_reference", "event", "reversed"),
            *("received_on", "received_by", "notified_on", "notified_by", "notified_how", "verified_on"),
            *("verified_by", "approved_on", "approved_by", "closed_on", "closed_by", "reason"),
        ]

    def get_pay_to(self, demand: Demand) -> str:
        return demand.pay_to if self.context["request"].user.may(Permission.READ_ALL) else ""


class DemandPartsSerializer(serializers.Serializer[Amounts]):
    principal = fields.Money("Principal", required=True)
    interest = fields.Money("Interest", required=True)
    late_interest = fields.Money("Late interest", required=True)
    total = fields.Money("Total", required=True)


class DemandAssessmentSerializer(serializers.Serializer[Assessment]):
    day = serializers.DateField()
    overdue = DemandPartsSerializer()
    guaranteed = DemandPartsSerializer()
    reserved = DemandPartsSerializer()
    cap_left = fields.Money("The cap, less calls paid and other verified demands")
    payable = DemandPartsSerializer()


class DemandDocumentSchema(NoteSchema):
    file = serializers.FileField(write_only=True, required=False)


def notes_of(actor: Actor, demand: Demand) -> QuerySet[Note]:
    notes: QuerySet[Note] = Note.objects.visible_to(actor).filter(attachment__demand=demand)
    return notes


class DemandEndpoint(Readable[Demand]):
    """Creditors' demands: received, notified, verified, approved and paid, or else cured or rejected."""

    queryset = Demand.objects.none()
    serializer_class = DemandSerializer
    filterset_class = DemandFilters
    read_permission = Permission.READ_REGISTER
    permissions = {
        "approve": demands.APPROVE.permission,
        "reject": demands.REJECT.permission,
        "attach": Permission.ANNOTATE,
        "order": Permission.READ_ALL,
    }

    def visible(self) -> QuerySet[Demand]:
        return Demand.objects.visible_to(self.actor)

    def _take(self, service: Callable[[Actor, int, Input, int | None], Demand]) -> Response:
        return self.answer(service(self.actor, self.get_object().pk, self.request.data, self.version()))

    @extend_schema(request=schemas.ReceiptSchema, responses={201: DemandSerializer})
    def create(self, request: Request) -> Response:
        return self.answer(demands.demand_receive(self.actor, request.data), 201)

    @extend_schema(responses=DemandAssessmentSerializer)
    @action(detail=True)
    def assessment(self, request: Request, pk: str) -> Response:
        """What verifying would find today."""
        return Response(DemandAssessmentSerializer(assess(self.get_object(), timezone.localdate())).data)

    @extend_schema(request=None, responses={200: DemandSerializer, 202: PendingSerializer})
    @action(methods=["post"], detail=True)
    def missed(self, request: Request, pk: str) -> Response:
        """Record the instalment as missed, where the register counts it as paid."""
        return self.answer(demands.demand_record_missed(self.actor, self.get_object().pk))

    @extend_schema(request=demands.NOTIFY.asks)
    @action(methods=["post"], detail=True)
    def notify(self, request: Request, pk: str) -> Response:
        """Record that the borrower has been told of the demand."""
        return self._take(demands.demand_notify)

    @extend_schema(request=demands.VERIFY.asks)
    @action(methods=["post"], detail=True)
    def verify(self, request: Request, pk: str) -> Response:
        """Hold the amount to what is overdue, the cover, the share and the cap. Any approval is withdrawn."""
        return self._take(demands.demand_verify)

    @extend_schema(request=demands.APPROVE.asks)
    @action(methods=["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """For an approver who neither recorded nor verified it."""
        return self._take(demands.demand_approve)

    @extend_schema(request=demands.PAY.asks)
    @action(methods=["post"], detail=True)
    def pay(self, request: Request, pk: str) -> Response:
        """Check it again, record the call with late interest to the day, and issue the payment order."""
        return self._take(demands.demand_pay)

    @extend_schema(request=demands.CURE.asks)
    @action(methods=["post"], detail=True)
    def cure(self, request: Request, pk: str) -> Response:
        """Close it because the borrower has paid."""
        return self._take(demands.demand_cure)

    @extend_schema(request=demands.REJECT.asks)
    @action(methods=["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        return self._take(demands.demand_reject)

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def order(self, request: Request, pk: str) -> FileResponse:
        """The payment order of a demand that has been paid."""
        return order_download(self.actor, self.get_object())

    @extend_schema(responses=NoteSerializer(many=True), filters=False)
    @action(detail=True, parser_classes=[ExactJSONParser, MultiPartParser])
    def documents(self, request: Request, pk: str) -> Response:
        """Its notes and documents. Each file is at `notes/{id}/document/`."""
        return self.page_of(notes_of(self.actor, self.get_object()), NoteSerializer)

    @extend_schema(request=DemandDocumentSchema, responses={201: NoteSerializer})
    @documents.mapping.post
    def attach(self, request: Request, pk: str) -> Response:
        """Add a note, or as multipart a document."""
        note = demands.demand_attach(
            self.actor, self.get_object().pk, fields_of(request.data), request.FILES.get("file")
        )
        return Response(NoteSerializer(note).data, status=201)
