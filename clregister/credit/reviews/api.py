"""The API of rating reviews."""

import django_filters
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.approval import ReasonSchema
from clregister.common.api import Writable
from clregister.common.filters import Filters, Search
from clregister.common.roles import Permission
from clregister.common.schema import require_object
from clregister.common.types import Input
from clregister.credit.models import Opinion, Review
from clregister.credit.reviews import schemas, services
from clregister.credit.scorecards.scoring import GradeMove, ScoreLine, ScoreResult
from clregister.register.filters import Folded


class ReviewFilters(Filters):
    search = Search("beneficiary__name", "prepared_by")
    beneficiary = Folded("beneficiary__folded", label=_("Beneficiary"))
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Review.State.choices)
    shown = ("search", "status")


class GradeMoveSerializer(serializers.Serializer[GradeMove]):
    score = serializers.IntegerField()
    value = serializers.FloatField(
        allow_null=True, help_text="The ratio to reach for an upgrade, or to pass for a downgrade."
    )


class ScoreLineSerializer(serializers.Serializer[ScoreLine]):
    name = serializers.CharField()
    ratio = serializers.CharField(allow_null=True)
    value = serializers.FloatField(allow_null=True)
    score = serializers.IntegerField(allow_null=True)
    comment = serializers.CharField(allow_blank=True)
    weight = serializers.FloatField()
    contribution = serializers.FloatField(allow_null=True)
    to_upgrade = GradeMoveSerializer(allow_null=True)
    to_downgrade = GradeMoveSerializer(allow_null=True)


class ScoreResultSerializer(serializers.Serializer[ScoreResult]):
    score = serializers.FloatField()
    missing = serializers.ListField(child=serializers.CharField())
    missing_weight = serializers.FloatField()
    lines = ScoreLineSerializer(many=True)
    currency = serializers.CharField()
    figures = serializers.DictField(child=serializers.CharField(allow_null=True))


class RatingViewSerializer(serializers.ModelSerializer[Opinion]):
    class Meta:
        model = Opinion
        fields = ["member", "grade", "comment", "given_at"]


class RatingReviewSerializer(serializers.ModelSerializer[Review]):
    beneficiary = serializers.CharField(source="beneficiary.name")
    scorecard = serializers.CharField(source="scorecard.name")
    scorecard_id = serializers.IntegerField()
    scores = schemas.FactorScoreSchema(many=True)
    result = ScoreResultSerializer()
    views = RatingViewSerializer(source="opinions", many=True)

    class Meta:
        model = Review
        fields = [
            *("id", "version", "status", "beneficiary", "scorecard", "scorecard_id", "year_end", "scores", "result"),
            *("scorecard_grade", "prepared_by", "proposed_grade", "rationale", "effective_date", "review_date"),
            *("views", "grade", "reason", "decided_by", "decided_at", "rating"),
        ]


_SCORING = extend_schema(request=schemas.ScoringSchema)


@extend_schema_view(create=_SCORING, update=_SCORING, partial_update=_SCORING)
class ReviewEndpoint(Writable[Review]):
    """A company scored on a card. Its author proposes a grade, other analysts give views, and an approver decides."""

    queryset = Review.objects.select_related("beneficiary", "scorecard").prefetch_related("opinions")
    serializer_class = RatingReviewSerializer
    filterset_class = ReviewFilters
    permissions = {"confirm": Permission.APPROVE, "reject": Permission.APPROVE}

    def save(self, pk: int | None, data: Input, version: int | None) -> Review:
        if pk is None:
            return services.review_start(self.actor, data)
        changed = {name: value for name, value in require_object(data).items() if name not in _READ_ONLY}
        return services.review_rescore(self.actor, pk, changed, version)

    @extend_schema(request=schemas.ProposalSchema)
    @action(detail=True, methods=["post"])
    def propose(self, request: Request, pk: str) -> Response:
        return self._saved(services.review_propose(self.actor, int(pk), request.data, self.version()))

    @extend_schema(request=schemas.OpinionSchema)
    @action(detail=True, methods=["post"])
    def views(self, request: Request, pk: str) -> Response:
        """Give your view as a member of the rating committee."""
        return self._saved(services.opinion_give(self.actor, int(pk), request.data))

    @extend_schema(request=schemas.ConfirmationSchema)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """Confirm the proposed grade, or override it with a reason. The grade then stands in `ratings/`."""
        return self._saved(services.review_confirm(self.actor, int(pk), request.data, self.version()))

    @extend_schema(request=ReasonSchema)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        return self._saved(services.review_reject(self.actor, int(pk), request.data))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self._saved(services.review_withdraw(self.actor, int(pk)))


# What a GET gives but a write passes over, so that a record can be read and sent back.
_READ_ONLY = set(RatingReviewSerializer.Meta.fields) - set(schemas.ScoringSchema.inputs())
