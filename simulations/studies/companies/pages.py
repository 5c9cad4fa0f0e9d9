"""The pages of cash-flow studies, and of what each grade would cost."""

from collections.abc import Iterable, Mapping

from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common import tables
from clregister.common.describe import facts
from clregister.common.fields import is_id
from clregister.common.pages import Action, Button, CalculatorPage, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.credit.sources.adoption import AdoptionForm, curve_data
from clregister.credit.sources.market import BeneficiaryFilters
from clregister.credit.sources.pages import DaySchema, day_of
from clregister.register.grades import GRADES
from clregister.register.models import Party
from clregister.register.parties import current_name
from simulations.studies.companies import display, services
from simulations.studies.companies.exposure import expected_by_grade
from simulations.studies.companies.models import CompanyStudy
from simulations.studies.companies.schemas import STARTING_SENSITIVITIES, CompanyStudySchema


def _as_typed(study: CompanyStudy) -> Values:
    return dict(study.request) | {
        "beneficiary": study.beneficiary.name,
        "downsides": "; ".join(study.request["downsides"] or ()),
    }


class StudyList(ListPage[CompanyStudy]):
    filters = BeneficiaryFilters
    place = "company-studies"
    title = _("Company stress tests")
    lead = _("Can a company service its debt on its own plan, on the budget's baseline, and when things go wrong?")

    def rows(self) -> QuerySet[CompanyStudy]:
        return CompanyStudy.objects.all()

    def table(self, rows: QuerySet[CompanyStudy]) -> tables.Table:
        return display.study_table(
            rows, beneficiary=tables.Text(_("Company"), linkify=True, order_by="beneficiary__folded")
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New study"), reverse("company-study-new"), Permission.RUN, primary=True)


class StudyForm(FormPage):
    permission = Permission.RUN
    place = "company-studies"
    title = _("New company stress test")
    lead = _("It takes the years of the corporate plan that follow the company's latest accounts.")
    submit = _("Run")
    done = ""

    def schema(self) -> type[Schema]:
        return CompanyStudySchema

    def initial(self) -> Mapping[str, Input]:
        """A study that was asked for by its id, or else the company's latest."""
        like, name = self.request.GET.get("like", ""), self.request.GET.get("beneficiary", "").replace("\0", "")
        earlier = CompanyStudy.objects.filter(
            **{"pk": like} if is_id(like) else {"beneficiary__folded": current_name(name)}
        ).first()
        return _as_typed(earlier) if earlier else {"beneficiary": name, "sensitivities": STARTING_SENSITIVITIES}

    def save(self, values: Values) -> str:
        return services.study_start(self.actor, values).get_absolute_url()


class StudyPage(Page):
    template_name = "companies/study.html"
    place = "company-studies"

    @cached_property
    def study(self) -> CompanyStudy:
        return get_object_or_404(CompanyStudy, pk=self.kwargs["pk"])

    def context(self) -> Context:
        study, given = self.study, facts(CompanyStudySchema, _as_typed(self.study))
        context: Context = {
            "title": str(study),
            "kind": _("Company stress test"),
            "state": (study.status, study.get_status_display()),
            "job": study,
            "facts": given,
            "grids": [fact for fact in given if fact.columns],
        }
        if not study.results:
            return context
        return context | {
            "table": display.summary_table(study),
            "cash": display.cash_chart(study),
            "distress": display.distress_chart(study),
            "breaking": display.breaking_table(study.results),
            "scenario": list(map(display.cash_table, study.results)),
        }

    def buttons(self) -> Iterable[Button]:
        if self.study.pending:
            yield Button(_("Cancel"), reverse("company-study-cancel", args=[self.study.pk]), Permission.RUN, post=True)
        if self.study.results:
            yield Button(_("Export all"), "?export=all.xlsx")
        yield Button(_("Change and run again"), f"{reverse('company-study-new')}?like={self.study.pk}", Permission.RUN)


class StudyAdoption(AdoptionForm):
    """A downside's simulated curve is offered as the company's stress, and any other's in place of its grade."""

    def initial(self) -> Mapping[str, Input]:
        study, place = get_object_or_404(CompanyStudy, pk=self.kwargs["study"]), self.kwargs["place"]
        if not study.results or place >= len(study.results):
            raise Http404
        result = study.results[place]
        origin = _("Company stress test %(id)d, simulated around “%(name)s”.") % {
            "id": study.pk,
            "name": result["name"],
        }
        marginal = [year["first_distress_probability"] for year in result["years"]]
        stress = result["name"] if result["role"] == "downside" else ""
        return curve_data(study.beneficiary, marginal, origin, timezone.localdate(), stress)


class StudyCancel(Action):
    permission = Permission.RUN

    def act(self) -> str:
        services.study_cancel(self.actor, self.kwargs["pk"])
        return str(_("Cancelled."))

    def back(self) -> str:
        return reverse("company-study", args=[self.kwargs["pk"]])


class GradeCostPage(CalculatorPage):
    template_name = "companies/by_grade.html"
    place = "companies"
    submit = _("Show")

    @cached_property
    def party(self) -> Party:
        return get_object_or_404(Party, pk=self.kwargs["pk"])

    def schema(self) -> type[Schema]:
        return DaySchema

    def context(self) -> Context:
        lead = _("Its liabilities at each grade, on the policy's assumptions, in %s. Nothing is stored.")
        return {
            "title": self.party.name,
            "kind": _("What each grade would cost"),
            "lead": lead % Installation.current().reporting_currency,
        }

    def answer(self, values: Values) -> Context:
        when = day_of(DaySchema.clean(values))
        rating = self.party.ratings.filter(effective_date__lte=when).first()
        table = tables.table(
            [
                vars(cost) | {"held": cost.grade == (rating and rating.grade) or None}
                for cost in expected_by_grade(self.party, when)
            ],
            _("None of its liabilities can be valued from a grade on this date."),
            grade=tables.Code(_("Grade"), dict(GRADES).get),
            held=tables.Flag(_("Its grade")),
            expected_loss=tables.Amount(_("Expected loss"), 0),
            framework_2=tables.Amount(_("Stress-based (2)"), 0),
            liability_count=tables.Figure(_("Liabilities")),
        )
        return {"table": table}
