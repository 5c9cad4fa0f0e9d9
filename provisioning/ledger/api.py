"""The API of periods."""

from typing import Any

import django_filters
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Readable
from clregister.common.filters import Filters
from clregister.common.roles import Permission
from provisioning.ledger import services
from provisioning.ledger.cautions import cautions
from provisioning.ledger.models import Line, Period
from provisioning.ledger.movements import Driver, movement_of


def money(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(32, 2, **options)


class PeriodFilters(Filters):
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Period.State.choices)
    period_type = django_filters.ChoiceFilter(label=_("Length"), choices=Period.Length.choices)


class PeriodSerializer(serializers.ModelSerializer[Period]):
    as_of = serializers.DateField(source="end_date")

    class Meta:
        model = Period
        fields = [
            *("id", "name", "status", "as_of", "period_type", "fiscal_year", "run", "framework", "currency"),
            *("total", "provision", "loss_allowance", "memorandum", "include_implicit", "previous"),
            *("prepared_by", "prepared_at", "closed_by", "closed_at"),
        ]


class LineSerializer(serializers.ModelSerializer[Line]):
    class Meta:
        model = Line
        fields = ["liability", "reference", "title", "kind", "beneficiary", "treatment", "amount"]


class MoveSerializer(serializers.Serializer[Any]):
    liability = serializers.IntegerField(source="line.liability_id")
    reference = serializers.CharField(source="line.reference")
    beneficiary = serializers.CharField(source="line.beneficiary")
    driver = serializers.ChoiceField(Driver.choices, allow_null=True)
    opening = money()
    change = money()
    closing = money()


class MovementSerializer(serializers.Serializer[Any]):
    previous = serializers.IntegerField(source="previous.pk", allow_null=True)
    currency = serializers.CharField(source="period.currency")
    opening = money()
    closing = money()
    change = money()
    directions = serializers.DictField(child=money())
    lines = serializers.DictField(child=money(), help_text="The accounting table. It adds up to `change`.")
    drivers = serializers.DictField(child=money(), help_text="Why it moved. They add up to `change`.")


class CautionsSerializer(serializers.Serializer[Any]):
    cautions = serializers.ListField(child=serializers.CharField())


class PeriodEndpoint(Readable):
    """Booked provisions. `total` is `provision` plus the `loss_allowance` on on-lending."""

    queryset = Period.objects.all()
    serializer_class = PeriodSerializer
    filterset_class = PeriodFilters
    write_permission = Permission.PREPARE
    permissions = {"close": Permission.APPROVE}

    @extend_schema(request=services.BookingSchema)
    def create(self, request: Request) -> Response:
        """Book a finished run of the whole register. `framework` is the policy's if it is left out."""
        return self.answer(services.period_book(self.actor, request.data), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard an open period."""
        services.period_discard(self.actor, self.get_object().pk)
        return Response(status=204)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, pk: str) -> Response:
        return self.answer(services.period_close(self.actor, self.get_object().pk))

    @extend_schema(responses=MovementSerializer)
    @action(detail=True)
    def movements(self, request: Request, pk: str) -> Response:
        """Against the closed period before it."""
        return Response(MovementSerializer(movement_of(self.get_object())).data)

    @extend_schema(responses=MoveSerializer(many=True), filters=False)
    @action(detail=True, url_path="movements/liabilities")
    def moves(self, request: Request, pk: str) -> Response:
        """Each booked liability's movement, the largest first."""
        return self.page_of(movement_of(self.get_object()).moves, MoveSerializer)

    @extend_schema(responses=LineSerializer(many=True), filters=False)
    @action(detail=True)
    def liabilities(self, request: Request, pk: str) -> Response:
        return self.page_of(self.get_object().lines.all(), LineSerializer)

    @extend_schema(responses=CautionsSerializer)
    @action(detail=True)
    def cautions(self, request: Request, pk: str) -> Response:
        """What an approver should know before closing it."""
        return Response({"cautions": list(cautions(self.get_object()))})
