"""The pages and API of grades and risk factors."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import tables
from clregister.common.api import Readable
from clregister.common.filters import Filters, Id, Search
from clregister.common.pages import Button, FormPage, ListPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.register.filters import Folded
from clregister.register.grades import GRADES
from clregister.risk import services
from clregister.risk.grade_table import table_on
from clregister.risk.models import Assessment, GradeTable, Rating, RiskFactor
from clregister.risk.scales import MOODYS_NOTCHES, SP_NOTCHES
from clregister.risk.schemas import AssessmentSchema
from clregister.risk.sections import current_assessments, log_table


class RatingFilters(Filters):
    search = Search("beneficiary__name", "note")
    beneficiary = Folded("beneficiary__folded", label=_("Beneficiary"))
    grade = django_filters.ChoiceFilter(label=_("Grade"), choices=GRADES)
    shown = ("search", "grade")


class FactorFilters(Filters):
    search = Search("name", "description")
    category = django_filters.ChoiceFilter(label=_("Category"), choices=RiskFactor.Category.choices)


class AssessmentFilters(Filters):
    search = Search("liability__reference", "factor__name", "reason")
    level = django_filters.ChoiceFilter(label=_("Level"), choices=Assessment.Level.choices)
    liability = Id("liability_id")
    factor = Id("factor_id")


class _Due(tables.Day):
    def value(self, record: Rating) -> date | None:
        """Blank unless it was stated, so that importing the export changes nothing."""
        return record.review_date


class RatingPage(RecordsPage[Rating]):
    records = services.ratings
    import_kind = "ratings"
    filters = RatingFilters
    place = "ratings"
    title = _("Grades")
    lead = _("A valuation uses each beneficiary's latest grade, unless a liability has its own probabilities.")

    def rows(self) -> QuerySet[Rating]:
        return Rating.objects.select_related("beneficiary", "review").defer("review__result")

    def table(self, rows: QuerySet[Rating]) -> tables.Table:
        return tables.table(
            rows,
            _("No beneficiary has a grade yet. Until it has one, its liabilities are provided for in full."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            beneficiary=tables.Text(_("Beneficiary"), linkify=True, order_by="beneficiary__folded"),
            grade=tables.Code(_("Grade")),
            due=_Due(_("To be reviewed by"), orderable=False),
            confirmed_by=tables.Text(_("Confirmed by"), default=_("No committee")),
            note=tables.Text(_("Reason")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Agency ratings"), reverse("agency-ratings"))
        yield Button(_("Market spreads"), reverse("spreads"))
        yield from super().buttons()

    def edit_link(self) -> Callable[[Rating], str | None]:
        edit = super().edit_link()
        return lambda record: record.review.get_absolute_url() if record.confirmed_by else edit(record)


class GradeTablePage(RecordsPage[GradeTable]):
    records = services.grade_tables
    template_name = "risk/grade_tables.html"
    place = "sources"
    title = _("Grade table")
    lead = _(
        "The probability of first distress in each year, by grade. After the last year, the last conditional "
        "probability continues."
    )

    def context(self) -> Context:
        current = table_on(timezone.localdate())
        curves = [current.marginal_percent[f"grade_{grade}"] for grade, _label in GRADES]
        rows = [
            {
                "grade": label,
                "moodys": ", ".join(MOODYS_NOTCHES[grade]),
                "sp": ", ".join(SP_NOTCHES[grade]),
                **{f"year_{year}": Decimal(percent) for year, percent in enumerate(curve, 1)},
            }
            for (grade, label), curve in zip(GRADES, curves, strict=True)
        ]
        years = {
            f"year_{year}": tables.Amount(_("Year %(year)d") % {"year": year}, 3)
            for year in range(1, max(map(len, curves)) + 1)
        }
        probabilities = tables.table(
            rows,
            grade=tables.Code(_("Grade")),
            moodys=tables.Text("Moody's"),
            sp=tables.Text(_("S&P and Fitch")),
            **years,
        )
        return super().context() | {"current": current, "probabilities": probabilities}

    def table(self, rows: QuerySet[GradeTable]) -> tables.Table:
        return tables.table(
            rows,
            _("No table of your own is recorded, so the starting table applies on every date."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            source=tables.Text(_("Source")),
        )


class FactorPage(RecordsPage[RiskFactor]):
    records = services.risk_factors
    filters = FactorFilters
    place = "risk-factors"
    title = _("Catalogue of risk factors")
    lead = _("What can make a liability more likely to be called, or more costly.")

    def table(self, rows: QuerySet[RiskFactor]) -> tables.Table:
        current = list(current_assessments(Assessment.objects.all()).values_list("factor_id", "level"))
        counts, high = (
            Counter(pk for pk, _level in current),
            Counter(pk for pk, level in current if level == "high"),
        )
        factors: list[Any] = list(rows)  # Each gains two counts, which are not fields of the model.
        for factor in factors:
            factor.count, factor.high = counts[factor.pk], high[factor.pk]
        return tables.table(
            factors,
            _("The catalogue is empty. Add the factors that matter to your liabilities."),
            name=tables.Text(_("Name"), linkify=self.edit_link()),
            category=tables.Code(_("Category")),
            driver=tables.Code(_("Follows")),
            description=tables.Text(_("Description")),
            count=tables.Figure(
                _("Liabilities"), linkify=lambda record: f"{reverse('assessments')}?factor={record.pk}"
            ),
            high=tables.Figure(_("Of which high")),
        )


class AssessmentPage(ListPage[Assessment]):
    filters = AssessmentFilters
    place = "assessments"
    title = _("Log of risk factors")
    lead = _("What changed for each liability, and why. Entries are added, never altered.")

    def rows(self) -> QuerySet[Assessment]:
        return Assessment.objects.all()

    def table(self, rows: QuerySet[Assessment]) -> tables.Table:
        return log_table(rows, liability=tables.Code(_("Liability"), linkify=True, order_by="liability__folded"))

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add entry"), reverse("assessment-new"), Permission.RECORD, primary=True)


class AssessmentForm(FormPage):
    permission = Permission.RECORD
    place = "assessments"
    title = _("Add or change a risk factor")

    def schema(self) -> type[Schema]:
        return AssessmentSchema

    def initial(self) -> Mapping[str, Input]:
        return {"liability": self.request.GET.get("liability", ""), "date": timezone.localdate().isoformat()}

    def save(self, values: Values) -> str:
        return f"{services.factor_assess(self.actor, data=values).liability.get_absolute_url()}#factors"


class RatingEndpoint(RecordsEndpoint[Rating]):
    """Dated grades of beneficiaries, from 1 (best) to 9. One that follows the committee's waits for an approver."""

    records = services.ratings
    filterset_class = RatingFilters

    def visible(self) -> QuerySet[Rating]:
        return Rating.objects.select_related("beneficiary")


class GradeTableEndpoint(RecordsEndpoint):
    """Dated tables of marginal default probabilities. An analyst's waits for an approver."""

    records = services.grade_tables


class FactorEndpoint(RecordsEndpoint):
    """The catalogue of risk factors."""

    records = services.risk_factors
    filterset_class = FactorFilters


class AssessmentEndpoint(Readable[Assessment]):
    """The log of each liability's risk factors. It is added to, never changed."""

    queryset = Assessment.objects.select_related("liability", "factor")
    serializer_class = AssessmentSchema
    filterset_class = AssessmentFilters
    approvable = True

    def create(self, request: Request) -> Response:
        return self.answer(services.factor_assess(self.actor, data=request.data), 201)
