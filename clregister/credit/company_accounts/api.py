"""The API of accounts, corporate plans and their ratios."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint
from clregister.common.types import Context
from clregister.credit.company_accounts import services
from clregister.credit.company_accounts.analysis import TRENDS, Scored, latest_accounts, scored, trend
from clregister.credit.company_accounts.pages import StatementFilters
from clregister.credit.company_accounts.ratios import GROUPS, RATIOS
from clregister.credit.company_accounts.schemas import StatementSchema, YearsSchema
from clregister.credit.models import Statement
from clregister.credit.scorecards.services import card_for, cards_in_use


class RatioSerializer(serializers.Serializer[Any]):
    ratio = serializers.ChoiceField(list(RATIOS))
    group = serializers.ChoiceField(list(GROUPS))
    unit = serializers.ChoiceField(["percent", "times", "days"])
    value = serializers.FloatField(allow_null=True)
    score = serializers.IntegerField(allow_null=True, help_text="From 1 (best) to 9. Null if a figure is missing.")
    note = serializers.CharField(allow_blank=True)


class TrendSerializer(RatioSerializer):
    trend = serializers.ChoiceField(list(TRENDS), allow_null=True)


class CompanySerializer(serializers.Serializer[Any]):
    beneficiary = serializers.CharField()
    statement = serializers.IntegerField()
    year_end = serializers.DateField()
    ratios = RatioSerializer(many=True)


def _described(item: Scored) -> Context:
    return vars(item) | {"group": RATIOS[item.ratio].group, "unit": RATIOS[item.ratio].unit}


class StatementEndpoint(RecordsEndpoint[Statement]):
    """A company's accounts or corporate plan, a record for each year."""

    records = services.statements
    filterset_class = StatementFilters

    def visible(self) -> QuerySet[Statement]:
        return Statement.objects.select_related("beneficiary")

    @extend_schema(request=YearsSchema, responses={201: StatementSchema(many=True)}, filters=False)
    @action(detail=False, methods=["post"], pagination_class=None)
    def years(self, request: Request) -> Response:
        """Record several years at once, with a list for each line."""
        return Response(StatementSchema(services.years_save(self.actor, data=request.data), many=True).data, 201)

    @extend_schema(responses=TrendSerializer(many=True), filters=False)
    @action(detail=True)
    def ratios(self, request: Request, pk: str) -> Response:
        """This year's ratios, each with its trend over the three years that end with it."""
        statement = self.get_object()
        card = card_for(statement.beneficiary, cards_in_use())
        earlier = statement.beneficiary.statements.filter(basis=statement.basis, year_end__lte=statement.year_end)
        years = [scored(year, card) for year in earlier.order_by("year_end")]
        rows = [_described(item) | {"trend": trend(years, code)} for code, item in years[-1].items()]
        return self.page_of(rows, TrendSerializer)

    @extend_schema(responses=CompanySerializer(many=True), filters=True)
    @action(detail=False, url_path="heat-map")
    def heat_map(self, request: Request) -> Response:
        """Each company's latest accounts, as scored ratios."""
        rows = [
            {
                "beneficiary": year.beneficiary.name,
                "statement": year.pk,
                "year_end": year.year_end,
                "ratios": list(map(_described, ratios.values())),
            }
            for year, ratios in latest_accounts(self.filter_queryset(self.get_queryset()))
        ]
        return self.page_of(rows, CompanySerializer)
