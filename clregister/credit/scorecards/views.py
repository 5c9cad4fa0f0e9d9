"""The pages and API of scorecards."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

import django_filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.api import Writable
from clregister.common.fields import is_id
from clregister.common.filters import Exact, Filters
from clregister.common.pages import Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.credit.company_accounts.ratios import GROUPS, RATIOS
from clregister.credit.models import Scorecard
from clregister.credit.scorecards.schemas import LIMITS, ScorecardSchema
from clregister.credit.scorecards.services import latest_versions, limits_of, scorecard_save


def _versions_table(rows: QuerySet[Scorecard]) -> tables.Table:
    return tables.table(
        rows,
        name=tables.Text(_("Scorecard"), linkify=True),
        version=tables.Figure(_("Version")),
        sectors=tables.Text(_("For the sectors")),
        retired=tables.Flag(_("Retired")),
        created_by=tables.Text(_("By")),
        created_at=tables.Day(_("On")),
    )


class ScorecardList(ListPage[Scorecard]):
    place = "scorecards"
    title = _("Scorecards")
    lead = _(
        "A scorecard combines weighted business factors and financial ratios into a stand-alone grade from 1 "
        "(best) to 9."
    )

    def rows(self) -> QuerySet[Scorecard]:
        return latest_versions()

    def table(self, rows: QuerySet[Scorecard]) -> tables.Table:
        return _versions_table(rows)

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add scorecard"), reverse("scorecard-new"), Permission.PROPOSE_POLICY, primary=True)


class ScorecardPage(Page):
    template_name = "credit/scorecard.html"
    place = "scorecards"

    @cached_property
    def card(self) -> Scorecard:
        return get_object_or_404(Scorecard, pk=self.kwargs["pk"])

    @cached_property
    def latest(self) -> Scorecard:
        card: Scorecard = latest_versions().get(family=self.card.family)
        return card

    def context(self) -> Context:
        card = self.card
        factors = [row | {"weight": Decimal(row["weight_percent"])} for row in card.factors]
        ratios = []
        for row in card.ratios:
            ratio = RATIOS[row["ratio"]]
            sign = "≥" if ratio.higher_is_better else "≤"
            limits = {name: f"{sign} {ratio.show(limit)}" for name, limit in zip(LIMITS, limits_of(row), strict=True)}
            ratios.append(
                {"group": GROUPS[ratio.group], "ratio": ratio.label, "weight": Decimal(row["weight_percent"])} | limits
            )
        return {
            "title": card.name,
            "kind": _("Scorecard, version %(version)d") % {"version": card.version},
            "lead": card.note,
            "later": None if self.latest == card else self.latest,
            "factors": tables.table(
                factors,
                _("It has no business factors."),
                name=tables.Code(_("Factor")),
                weight=tables.Amount(_("Weight, %"), 1, total=sum(row["weight"] for row in factors)),
                guidance=tables.Text(_("Scoring guidance"), orderable=False),
            ),
            "ratios": tables.table(
                ratios,
                _("It has no ratios."),
                group=tables.Code(_("Group")),
                ratio=tables.Text(_("Ratio")),
                weight=tables.Amount(
                    _("Weight, %"), 1, total=sum(Decimal(row["weight_percent"]) for row in card.ratios)
                ),
                **{name: tables.Figure(str(score), str, orderable=False) for score, name in enumerate(LIMITS, 1)},
            ),
            "versions": _versions_table(Scorecard.objects.filter(family=card.family)),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Copy"), f"{reverse('scorecard-new')}?like={self.card.pk}", Permission.PROPOSE_POLICY)
        if self.latest == self.card:
            yield Button(_("Edit"), reverse("scorecard-edit", args=[self.card.pk]), Permission.PROPOSE_POLICY, True)


class ScorecardForm(FormPage):
    permission = Permission.PROPOSE_POLICY
    place = "scorecards"
    title = _("Scorecard")
    lead = _("Saving adds a version. Scores already given keep the version that they were given on.")

    @cached_property
    def record(self) -> Scorecard | None:
        return get_object_or_404(Scorecard, pk=self.kwargs["pk"]) if self.kwargs else None

    def schema(self) -> type[Schema]:
        return ScorecardSchema

    def initial(self) -> Mapping[str, Input]:
        if is_id(like := self.request.GET.get("like", "")):
            return ScorecardSchema.dump(get_object_or_404(Scorecard, pk=like)) | {"name": "", "sectors": "", "note": ""}
        return ScorecardSchema.dump(self.record) if self.record else {}

    def save(self, values: Values) -> str:
        saved = scorecard_save(self.actor, pk=self.kwargs.get("pk"), data=values, version=self.version())
        return saved.get_absolute_url()


class ScorecardFilters(Filters):
    name = Exact(label=_("Name"))
    latest = django_filters.BooleanFilter(label=_("The latest version of its scorecard"), method="_latest")

    def _latest(self, rows: QuerySet[Scorecard], name: str, wanted: bool) -> QuerySet[Scorecard]:
        return (rows.filter if wanted else rows.exclude)(pk__in=latest_versions().values("pk"))


class ScorecardEndpoint(Writable[Scorecard]):
    """Every version of every card. A change adds the next version, which has an id of its own."""

    queryset = Scorecard.objects.all()
    serializer_class = ScorecardSchema
    filterset_class = ScorecardFilters
    write_permission = Permission.PROPOSE_POLICY
    approvable = True

    def save(self, pk: int | None, data: Input, version: int | None) -> Scorecard:
        return scorecard_save(self.actor, pk=pk, data=data, version=version)
