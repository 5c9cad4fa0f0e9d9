"""The API of collection. A recovery is an event, and goes to `events/`."""

from datetime import date

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.api import Endpoint
from clregister.common.errors import Conflict
from clregister.common.protocol import PendingSerializer
from clregister.common.roles import Permission
from clregister.common.schema import Schema
from clregister.register.models import Event, Liability, Party
from provisioning.collection import services
from provisioning.collection._calls import Call, calls_for, matches
from provisioning.collection._lending import Instalment, lending_on
from provisioning.collection._ministries import MinistryAccount, ministry_accounts
from provisioning.collection._papers import Paper, dated_query
from provisioning.collection._schemas import PartyQuery, SearchQuery, WriteOffSchema
from provisioning.collection._statement import BorrowerStatement, statement_of
from provisioning.collection.models import MinistryPayment
from provisioning.planning.reporting import serializer_of


def _parameters(query: type[Schema]) -> list[OpenApiParameter]:
    return [
        OpenApiParameter(
            name, spec.json_schema(), required=spec.required, description=f"{spec.label}. {spec.help_text}"
        )
        for name, spec in query.leaves()
    ]


class _DayList(Endpoint[Liability]):
    queryset = Liability.objects.none()
    read_permission = Permission.READ_REGISTER

    def query(self) -> tuple[date, str]:
        asked = dated_query(SearchQuery, self.request.query_params)
        return asked["as_of"], asked["search"]


class CallEndpoint(_DayList):
    """Receivables by call, oldest first, with those that are settled."""

    serializer_class = serializer_of(Call)

    @extend_schema(parameters=_parameters(SearchQuery))
    def list(self, request: Request) -> Response:
        as_of, search = self.query()
        calls = [call for call in calls_for(self.actor, as_of) if matches(search, call.beneficiary, call.reference)]
        return self.page_of(calls, self.get_serializer_class())


class LendingEndpoint(_DayList):
    """The overdue instalments of on-lending, and then each loan's next one. A missing index curve is a 409."""

    serializer_class = serializer_of(Instalment)

    @extend_schema(parameters=_parameters(SearchQuery))
    def list(self, request: Request) -> Response:
        as_of, search = self.query()
        found = lending_on(Liability.objects.visible_to(self.actor), as_of)
        if found.unknown:
            raise Conflict(" ".join(f"{reference}: {cause}" for reference, cause in found.unknown.items()))
        rows = [one for one in (*found.overdue, *found.coming) if matches(search, one.beneficiary, one.reference)]
        return self.page_of(rows, self.get_serializer_class())


class MinistryShareEndpoint(_DayList):
    """What line ministries are billed for their shares of losses, by liability and currency."""

    serializer_class = serializer_of(MinistryAccount)

    @extend_schema(parameters=_parameters(SearchQuery))
    def list(self, request: Request) -> Response:
        as_of, search = self.query()
        found = ministry_accounts(Liability.objects.visible_to(self.actor), as_of)
        rows = [one for one in found if matches(search, one.ministry, one.beneficiary, one.reference)]
        return self.page_of(rows, self.get_serializer_class())


class StatementEndpoint(Endpoint[Party]):
    """A borrower's calls, interest, recoveries and write-offs with a running balance, and its on-lending."""

    serializer_class = serializer_of(BorrowerStatement)

    @extend_schema(parameters=_parameters(PartyQuery))
    def retrieve(self, request: Request) -> Response:
        asked = dated_query(PartyQuery, request.query_params)
        found = statement_of(get_object_or_404(Party, pk=asked["party"]), asked["as_of"])
        return Response(serializer_of(BorrowerStatement)(found).data)


class WriteOffEndpoint(Endpoint[Event]):
    """Propose a write-off. It always waits for an approver, who decides it under `changes/`."""

    queryset = Event.objects.none()

    @extend_schema(request=WriteOffSchema, responses={202: PendingSerializer})
    def create(self, request: Request) -> Response:
        # It always waits for an approver, which raises and answers 202.
        services.write_off_propose(self.actor, data=request.data)
        return Response(status=202)


class MinistryPaymentEndpoint(RecordsEndpoint[MinistryPayment]):
    """What line ministries have paid of their shares of losses, and refunds to them."""

    records = services.ministry_payments
    read_permission = Permission.READ_REGISTER

    def visible(self) -> QuerySet[MinistryPayment]:
        return MinistryPayment.objects.filter(liability__in=Liability.objects.visible_to(self.actor)).select_related()


def paper_route(address: str, name: str, paper: Paper, permission: Permission, description: str) -> URLPattern:
    class PaperEndpoint(Endpoint[Liability]):
        read_permission = permission

        @extend_schema(
            parameters=_parameters(paper.query),
            responses={(200, "application/pdf"): OpenApiTypes.BINARY},
            description=description,
        )
        def download(self, request: Request) -> HttpResponseBase:
            return paper.download(self.actor, request.query_params)

    return path(address, PaperEndpoint.as_view({"get": "download"}), name=name)
