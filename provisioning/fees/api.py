"""The API of fee entries, the fee policy and the reserve's records."""

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.approval import ReasonSchema
from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.api import Readable
from clregister.common.filters import Day, Filters, Id, Search
from clregister.common.roles import Permission
from clregister.reference.views import DatedFilters
from provisioning.fees import schemas, services
from provisioning.fees.models import FeeEntry, ReserveEntry
from provisioning.fees.serializers import BilledSerializer, FeeEntrySerializer


class FeeEntryFilters(Filters):
    # Notes are not searched, since a line ministry may not read them.
    search = Search("liability__reference", "liability__beneficiary__name")
    type = django_filters.ChoiceFilter(label=_("Entry"), choices=FeeEntry.Type.choices)
    since = Day("date", "gte", label=_("From"))
    until = Day("date", "lte", label=_("To"))
    liability = Id("liability_id")


class ReserveEntryFilters(DatedFilters):
    type = django_filters.ChoiceFilter(label=_("Entry"), choices=ReserveEntry.Type.choices)


class FeeEntryEndpoint(Readable[FeeEntry]):
    """Bills for fees and penalties, and waivers. A fee received is an event of the type `fee`."""

    queryset = FeeEntry.objects.all()
    serializer_class = FeeEntrySerializer
    filterset_class = FeeEntryFilters
    read_permission = Permission.READ_REGISTER
    permissions = dict.fromkeys(("waive", "reverse"), Permission.PROPOSE_POLICY)
    approvable = True

    def visible(self) -> QuerySet[FeeEntry]:
        return FeeEntry.objects.visible_to(self.actor).select_related("liability", "reversal")

    @extend_schema(request=schemas.ChargeSchema, responses={201: FeeEntrySerializer})
    def create(self, request: Request) -> Response:
        """Bill a single charge that does not follow from the terms."""
        return self.answer(services.fee_charge(self.actor, data=request.data), 201)

    @extend_schema(request=schemas.BillingSchema, responses={200: BilledSerializer})
    @action(methods=["post"], detail=False)
    def bill(self, request: Request) -> Response:
        """Bill the fees in every liability's terms, and penalties. No day is billed twice."""
        return Response(services.fees_bill(self.actor, data=request.data))

    @extend_schema(request=schemas.WaiverSchema, responses={201: FeeEntrySerializer})
    @action(methods=["post"], detail=True)
    def waive(self, request: Request, pk: str) -> Response:
        """Waive all or part of what is unpaid on a bill. An analyst's waiver waits for an approver."""
        return self.answer(services.fee_waive(self.actor, pk=self.get_object().pk, data=request.data), 201)

    @extend_schema(request=ReasonSchema, responses={201: FeeEntrySerializer})
    @action(methods=["post"], detail=True)
    def reverse(self, request: Request, pk: str) -> Response:
        """Undo a mistake from today. The days of a reversed fee can be billed afresh."""
        return self.answer(services.fee_reverse(self.actor, pk=self.get_object().pk, data=request.data), 201)


class FeePolicyEndpoint(RecordsEndpoint):
    """Dated fee policies. A new one starts from the one now in force; an analyst's waits for an approver."""

    records = services.fee_policies


class ReserveRuleEndpoint(RecordsEndpoint):
    """How the contingency reserve account works from a date on. The first rule opens it."""

    records = services.reserve_rules


class ReserveEntryEndpoint(RecordsEndpoint):
    """Appropriations to the reserve account, its interest, and releases from it."""

    records = services.reserve_entries
    filterset_class = ReserveEntryFilters
