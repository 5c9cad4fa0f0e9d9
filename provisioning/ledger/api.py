"""The API of periods, overrides, the chart of accounts and the journal."""

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.api import Endpoint, Readable
from clregister.common.errors import Fault, Invalid
from clregister.common.protocol import PendingSerializer
from clregister.common.roles import Permission
from provisioning.ledger import journal, services
from provisioning.ledger._withdrawal import PeriodWithdrawalSchema, period_withdraw
from provisioning.ledger.cautions import cautions
from provisioning.ledger.filters import EntryFilters, LineFilters, OverrideFilters, PeriodFilters
from provisioning.ledger.models import Driver, JournalEntry, Override, Period
from provisioning.ledger.movements import GROUPS
from provisioning.ledger.queries import MovementQuery
from provisioning.ledger.serializers import (
    BookedReceivableSerializer,
    CautionsSerializer,
    ChartedSerializer,
    ClassSerializer,
    GroupSerializer,
    JournalEntrySerializer,
    LineSerializer,
    MovementSerializer,
    MoveSerializer,
    PeriodSerializer,
)

_SINCE = OpenApiParameter(
    "since", int, description="An earlier closed period, or the one that this restates. If left out, the one before."
)
_BY = OpenApiParameter("by", str, enum=list(GROUPS), default="kind")
_CHOOSING = [OpenApiParameter("driver", str, enum=Driver.values), *(OpenApiParameter(name, str) for name in GROUPS)]


class PeriodEndpoint(Readable):
    """Booked provisions. `total` is `provision` plus the `loss_allowance` on on-lending."""

    queryset = Period.objects.prefetch_related("restatements")
    serializer_class = PeriodSerializer
    filterset_class = PeriodFilters
    write_permission = Permission.PREPARE
    permissions = {"close": Permission.APPROVE, "withdraw": Permission.PROPOSE_POLICY}

    @extend_schema(request=services.BookingSchema)
    def create(self, request: Request) -> Response:
        """Book a finished run of the whole register. `framework` is the policy's if it is left out.

        To correct a closed period, give its id as `restates`, a `reason`, and a new run of the same date.
        """
        return self.answer(services.period_book(self.actor, request.data), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard an open period."""
        services.period_discard(self.actor, self.get_object().pk)
        return Response(status=204)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, pk: str) -> Response:
        return self.answer(services.period_close(self.actor, self.get_object().pk))

    @extend_schema(request=PeriodWithdrawalSchema, responses={200: PeriodSerializer, 202: PendingSerializer})
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """Withdraw the latest closed period, and reverse its journal. An analyst's request waits for an approver."""
        return self.answer(period_withdraw(self.actor, pk=self.get_object().pk, data=request.data))

    def _query(self) -> MovementQuery:
        query = MovementQuery(self.request.query_params, self.get_object())
        query.require_sound()
        return query

    @extend_schema(responses=MovementSerializer, parameters=[_SINCE])
    @action(detail=True)
    def movements(self, request: Request, pk: str) -> Response:
        """Against the closed period before it, or any earlier one."""
        return Response(MovementSerializer(self._query().movement()).data)

    @extend_schema(responses=MoveSerializer(many=True), filters=False, parameters=[_SINCE, *_CHOOSING])
    @action(detail=True, url_path="movements/liabilities")
    def moves(self, request: Request, pk: str) -> Response:
        """Each booked liability's movement, the largest first."""
        query = self._query()
        return self.page_of(query.chosen(query.movement()), MoveSerializer)

    @extend_schema(responses=GroupSerializer(many=True), filters=False, parameters=[_SINCE, _BY])
    @action(detail=True, url_path="movements/groups")
    def groups(self, request: Request, pk: str) -> Response:
        """The movement and its drivers by kind, sector, beneficiary or currency."""
        query = self._query()
        return self.page_of(query.movement().by(query.get("by")), GroupSerializer)

    @extend_schema(responses=ClassSerializer(many=True), filters=False, parameters=[_SINCE, _BY])
    @action(detail=True, url_path="movements/accounting")
    def accounting(self, request: Request, pk: str) -> Response:
        """The movement table of the amount recognised for each class."""
        query = self._query()
        return self.page_of(query.movement().accounts(query.get("by")), ClassSerializer)

    @extend_schema(
        responses=LineSerializer(many=True),
        filters=False,
        parameters=[OpenApiParameter(name, str) for name in LineFilters.base_filters],
    )
    @action(detail=True)
    def liabilities(self, request: Request, pk: str) -> Response:
        """Each liability's prudential figure (`amount`) beside its accounting one (`accounted`)."""
        filters = LineFilters(request.query_params, self.get_object().lines.all())
        if not filters.is_valid():
            raise Invalid(Fault(name, " ".join(errors)) for name, errors in filters.errors.items())
        return self.page_of(filters.qs, LineSerializer)

    @extend_schema(responses=BookedReceivableSerializer(many=True), filters=False)
    @action(detail=True)
    def receivables(self, request: Request, pk: str) -> Response:
        """Each call that is owed back at its end. `balance` and `allowance` are in the period's currency."""
        rows = self.get_object().receivables.filter(brought_forward=False).exclude(own_balance=0)
        return self.page_of(rows, BookedReceivableSerializer)

    @extend_schema(responses=JournalEntrySerializer(many=True), filters=False)
    @action(detail=True, url_path="journal")
    def entries(self, request: Request, pk: str) -> Response:
        """What closing it posted, or would post. A withdrawn period also has the entries that reversed them."""
        return self.page_of(journal.entries_of(self.get_object()), JournalEntrySerializer)

    @extend_schema(responses=CautionsSerializer)
    @action(detail=True)
    def cautions(self, request: Request, pk: str) -> Response:
        """What an approver should know before closing it."""
        return Response({"cautions": list(cautions(self.get_object()))})


class OverrideEndpoint(RecordsEndpoint[Override]):
    """How a liability departs from the policy, from a date until its next override. An analyst's needs approval."""

    records = services.overrides
    filterset_class = OverrideFilters

    def visible(self) -> QuerySet[Override]:
        return super().visible().select_related("liability")


class ConfirmationEndpoint(RecordsEndpoint):
    """Balances of calls from before the first period, or with no liability. An analyst's needs approval."""

    records = services.confirmations


class AccountEndpoint(RecordsEndpoint):
    """The codes and names that replace the starting ones in the chart of accounts."""

    records = services.accounts


class ChartEndpoint(Endpoint):
    """Every account that entries may use, as it is coded now."""

    serializer_class = ChartedSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        return self.page_of([*journal.chart().values()], ChartedSerializer)


class JournalEntryEndpoint(Readable):
    """Posted entries, oldest first. None ever changes, so fetch what is new with `after` the last id that you have."""

    queryset = JournalEntry.objects.all()
    serializer_class = JournalEntrySerializer
    filterset_class = EntryFilters
