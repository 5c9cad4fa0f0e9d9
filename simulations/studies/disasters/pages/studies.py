"""The list of studies, a study, and looking into one."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import fields, tables
from clregister.common.models import Status
from clregister.common.pages import Action, Button, CalculatorPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from simulations.engine import fund
from simulations.engine.fund.study import FAN_HISTORIES
from simulations.studies.disasters import advice, results, services
from simulations.studies.disasters.display import summary
from simulations.studies.disasters.display.curves import Axis, curves
from simulations.studies.disasters.display.figures import StudyCharts, benefit_chart
from simulations.studies.disasters.filters import StudyFilters
from simulations.studies.disasters.models import Study


class StudyList(ListPage[Study]):
    place = "disaster-studies"
    title = _("Disaster financing")
    lead = _(
        "A study compares combinations of reserves, contingent credit and reinsurance under the same simulated "
        "disasters."
    )
    filters = StudyFilters

    def rows(self) -> QuerySet[Study]:
        return Study.objects.all()

    def table(self, rows: QuerySet[Study]) -> tables.Table:
        return summary.studies_table(rows)

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New study"), reverse("disaster-study-new"), Permission.RUN, primary=True)


class OfStudy:
    kwargs: dict[str, Any]
    place = "disaster-studies"

    @cached_property
    def study(self) -> Study:
        return get_object_or_404(Study, pk=self.kwargs["pk"])

    def back(self) -> str:
        return self.study.get_absolute_url()


class StudyPage(OfStudy, Page):
    template_name = "disasters/study.html"
    per_page = 30

    def context(self) -> Context:
        study, found, warnings = self.study, results.results_of(self.study), advice.warnings_of(self.study)
        charts = StudyCharts(study, found)
        context: Context = {
            "title": study.name,
            "kind": _("Disaster study %(id)d") % {"id": study.pk},
            "state": (study.status, study.get_status_display()),
            "study": study,
            "job": study,
            "warnings": warnings,
            "settings": summary.settings_of(study),
        }
        if recommendation := advice.recommendation_of(study):
            context |= {"advice": recommendation, "recommendation": summary.in_words(study, recommendation, warnings)}
            context |= self._results(charts, found) | self._search(charts)
            context["best"] = next(result for result in found if result["name"] == recommendation["strategy"])
        return context | {
            "perils": summary.perils(study),
            "return_periods": charts.return_periods(),
            "reinsurance": charts.reinsurance(),
            "multiples": summary.multiples(study),
        }

    def _results(self, charts: StudyCharts, found: list[Values]) -> Context:
        study = self.study
        benefits = [result["benefit"] | {"strategy": result["name"], "over": found[0]["name"]} for result in found[1:]]
        return {
            "strategies": summary.comparison(study, found),
            "percentiles": summary.percentiles(study, found),
            "fan": charts.fans(),
            "fan_histories": FAN_HISTORIES if study.inputs["scenarios"] > FAN_HISTORIES else None,
            "crunch": charts.crunch(),
            "credit": charts.credit(),
            "layers": charts.layers(),
            "parametric": summary.parametric(found),
            "cumulative": charts.cumulative(),
            "density": charts.density(),
            "gains": summary.gains(benefits) if benefits else None,
            "benefit": benefit_chart(study.currency, benefits, 1) if benefits else None,
            "terms": summary.terms(found),
        }

    def _search(self, charts: StudyCharts) -> Context:
        if (search := results.search_of(self.study)) is None:
            return {}
        confirmations = summary.searched(search["confirmations"], confirmed=tables.Flag(_("Confirmed")))
        confirmations.empty_text = _("None met the target with a margin. Widen the ranges, or raise the allocation.")
        tried = summary.searched(search["tried"])
        return {"frontier": charts.frontier(search), "confirmations": confirmations, "tried": tried}

    def buttons(self) -> Iterable[Button]:
        study = self.study
        again = f"{reverse('disaster-study-new')}?copy={study.pk}"
        if study.pending:
            yield Button(_("Cancel"), reverse("disaster-study-cancel", args=[study.pk]), Permission.RUN, post=True)
            return
        yield Button(_("Change and run again"), again, Permission.RUN)
        if study.status == Status.SUCCEEDED:
            if not study.inputs["search"]["enabled"]:
                yield Button(_("Search for the cheapest"), f"{again}&search=1", Permission.RUN)
            if study.model_version == fund.VERSION:
                yield Button(
                    _("Verify"), reverse("disaster-study-verify", args=[study.pk]), Permission.VERIFY, post=True
                )
            yield Button(_("Export all"), "?export=all.xlsx")
            if services.BRIEFS:
                yield Button(_("Brief as PDF"), reverse("api:disaster-study-brief", args=[study.pk]), primary=True)


class StudyCancel(OfStudy, Action):
    permission = Permission.RUN

    def act(self) -> str:
        services.study_cancel(self.actor, self.study.pk)
        return str(_("Cancelled."))


class StudyVerify(OfStudy, Action):
    permission = Permission.VERIFY

    def act(self) -> str:
        self.study = services.study_verify(self.actor, self.study.pk)
        return ""


class Inquiry(OfStudy, CalculatorPage):
    """A question to a finished study, in which strategies are chosen by name."""

    template_name = "disasters/inquiry.html"
    submit = _("Show")
    asked: type[Schema]

    def schema(self) -> type[Schema]:
        names = list(enumerate(results.names_of(self.study), 1))
        chosen = {
            name: fields.Choice(spec.label, choices=names, default=min(spec.absent, len(names)))
            for name, spec in self.asked.inputs().items()
            if name in ("strategy", "over")
        }
        return type("Inquiry", (Schema,), self.asked().get_fields() | chosen)

    def context(self) -> Context:
        return {"kind": self.study.name, "lead": _("Amounts are in %(currency)s.") % {"currency": self.study.currency}}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("The study"), self.back())


class LedgerPage(Inquiry):
    title = _("One scenario, year by year")
    asked = services.LedgerSchema

    def initial(self) -> Mapping[str, Input]:
        return {"history": 1}

    def answer(self, values: Values) -> Context:
        """Typed losses go before a number that was left in its box."""
        asked = values | ({"history": None} if values.get("losses") else {})
        found = services.study_ledger(self.study, asked)
        years = found["years"]
        crunches = ", ".join(str(year["year"]) for year in years if year["crunch"])
        calm, short = (
            _("“%(strategy)s” has no funding shortfall"),
            _("“%(strategy)s” is short of cash in year %(years)s"),
        )
        lines = {
            "net_reserves": _("Net reserves"),
            "loss": _("Loss"),
            "debt": _("Debt"),
            "attachment": _("Attachment point"),
        }
        chart = curves(
            (short if crunches else calm) % (found | {"years": crunches}),
            _("In simulated scenario %(history)s.") % asked
            if asked["history"]
            else _("With the losses that you typed."),
            Axis(_("Year"), "year"),
            [year["year"] for year in years],
            Axis(_("Amount"), "money", self.study.currency),
            [(label, [year[name] for year in years]) for name, label in lines.items()],
        )
        for line in chart.traces:
            line["mode"] = "lines+markers"
        chart.layout["xaxis"]["dtick"] = 1 if len(years) <= 15 else 5
        return {"table": summary.ledger(years), "chart": chart}


class BenefitPage(Inquiry):
    title = _("One strategy against another")
    asked = services.BenefitSchema

    def answer(self, values: Values) -> Context:
        found = services.study_benefit(self.study, values)
        return {"table": summary.gains([found]), "chart": benefit_chart(self.study.currency, [found])}
