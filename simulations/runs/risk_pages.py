"""The pages of a finished run's simulation."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.describe import in_words
from clregister.common.errors import Invalid
from clregister.common.fields import is_id
from clregister.common.forms import SchemaForm
from clregister.common.models import Status
from clregister.common.pages import Action, Button, CalculatorPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import brief, day, field_name, level, whole
from clregister.common.types import Context, Input, Label
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.policy import FRAMEWORKS, method_name
from clregister.register.kinds import KIND_CHOICES
from simulations import engine
from simulations.runs import analysis, display, questions, risk_charts, services
from simulations.runs.models import Run
from simulations.runs.pages import OfRun, scope_in_words, views_of
from simulations.runs.payments import payments_of
from simulations.runs.values import WorstScenario

LABELS = {
    "outstanding": _("Principal outstanding"),
    "maximum_exposure": _("Maximum exposure"),
    "expected_loss": _("Expected loss"),
    **{f"framework_{number}": method_name(number) for number in FRAMEWORKS},
    "simulated_mean": _("Simulated mean"),
    "var": _("Simulated value at risk"),
    "expected_shortfall": _("Expected shortfall"),
    "diversification_benefit": _("Diversification benefit"),
}


class _View(OfRun, Page):
    """One view of a finished run."""

    place = "runs"

    @property
    def places(self) -> int:
        assert self.run.totals
        return display.places_for(self.run.totals["framework_1"])

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        if self.run.status != Status.SUCCEEDED:
            return redirect(self.run)
        return super().get(request, **kwargs)

    def respond(self, context: Context, status: int = 200) -> HttpResponseBase:
        run = self.run
        frame: Context = {
            "kind": _("Valuation %(id)d, as of %(date)s") % {"id": run.pk, "date": day(run.as_of)},
            "run": run,
            "totals": run.totals,
            "views": views_of(run),
            "earlier": run.engine_version not in engine.REPEATED,
        }
        return super().respond(frame | context, status)

    def tail_columns(self) -> dict[str, tables.Amount]:
        return {
            "var": tables.Amount(LABELS["var"], self.places),
            "var_standard_error": tables.Amount(_("± Value at risk"), self.places),
            "expected_shortfall": tables.Amount(_("Expected shortfall"), self.places),
            "expected_shortfall_standard_error": tables.Amount(_("± Expected shortfall"), self.places),
        }


class TailPage(_View):
    template_name = "runs/tail.html"
    title = _("What causes large losses")
    lead = _("How large a rare loss could be, who would cause it, and in what economic conditions.")

    def _worst(self, scenarios: list[WorstScenario[Decimal]]) -> tables.Table:
        def payers(scenario: WorstScenario[Decimal]) -> str:
            return "; ".join(f"{payer['reference']} ({brief(payer['loss'])})" for payer in scenario["largest"])

        return tables.table(
            [
                {**scenario, "odds": int(float(f"{1 / scenario['chance']:.2g}")), "payers": payers(scenario)}
                for scenario in scenarios
            ],
            odds=tables.Figure(_("Probability of this loss or more"), lambda odds: _("1 in %s") % whole(odds)),
            loss=tables.Amount(_("Loss"), self.places),
            paying=tables.Figure(_("Liabilities with a loss")),
            payers=tables.Text(_("The largest"), orderable=False),
        )

    def context(self) -> Context:
        by = self.request.GET.get("by", "")
        by = by if by in analysis.GROUPINGS else "sector"
        tail, names = analysis.tail_of(self.run), dict(KIND_CHOICES) if by == "kind" else {"": _("No sector")}
        groups = [
            row | {"name": str(names.get(row["name"], row["name"]))} for row in analysis.contributions(self.run, by)
        ]
        return {
            "by": by,
            "groupings": analysis.GROUPINGS,
            "places": self.places,
            "contributions": groups and risk_charts.contributions(self.run, groups, analysis.GROUPINGS[by]),
            "levels": tail["levels"]
            and tables.table(tail["levels"], confidence=tables.Code(_("Confidence"), level), **self.tail_columns()),
            "worst": tail["worst"] and self._worst(tail["worst"]),
            "factors": tail["factors"] and risk_charts.factors(tail["factors"]),
        }


class PaymentsPage(_View, CalculatorPage):
    template_name = "runs/payments.html"
    title = _("Payments by year")
    lead = _("What each year's budget may have to pay, and the probability that a given amount is not enough.")
    submit = _("Show")
    per_page = 100

    def schema(self) -> type[questions.BudgetSchema]:
        return questions.BudgetSchema

    def answer(self, values: Values) -> Context:
        asked = questions.BudgetSchema.clean(values)
        payments = payments_of(self.run, explicit=asked["explicit"])
        years = analysis.by_year(payments, asked["budget"], asked["cumulative"])
        if not years:
            return {}
        budget = {
            "budget": tables.Amount(_("Budget"), self.places),
            "chance_above_budget": tables.Chance(_("Probability of exceeding it"), 2),
            "chance_standard_error": tables.Chance(_("± Probability"), 2),
        }
        return {
            "fan": risk_charts.fan(self.run, years, asked["cumulative"], len(payments.weights)),
            "table": tables.table(
                [{**year, **year["levels"][analysis.YEARLY_LEVELS.index(0.99)]} for year in years],
                year=tables.Code(_("Year")),
                **budget if asked["budget"] else {},
                mean=tables.Amount(_("Mean"), self.places),
                **self.tail_columns(),
            ),
        }


class WhatIfPage(_View, CalculatorPage):
    template_name = "runs/what_if.html"
    title = _("What if")
    lead = _("Add, change or remove a liability in this valuation's own scenarios. The register does not change.")

    def schema(self) -> type[Schema]:
        return questions.QuestionSchema

    def initial(self) -> Mapping[str, Input]:
        return {"currency": self.run.currency}

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        form.folded = {name for name in ("change", "remove") if not (data and data.get(name))}
        return form

    def answer(self, values: Values) -> Context:
        question = questions.as_increment(self.run, values)
        try:
            changes, added = questions.increment(self.run, question)
        except Invalid as invalid:
            # Its faults are named as the API's fields, which this form does not have.
            raise Invalid.at(
                "", " ".join(f"{field_name(f.field)}: {f.message}".lstrip(": ") for f in invalid.faults)
            ) from None
        return {
            "var": changes["var"],
            "expected": changes["expected_loss"],
            "added": [unsaved.row for unsaved in added],
            "table": tables.table(
                [{"name": str(label), **changes[name]._asdict()} for name, label in LABELS.items() if name in changes],
                name=tables.Text(_("Figure"), orderable=False),
                before=tables.Amount(_("Before"), self.places),
                after=tables.Amount(_("After"), self.places),
                change=tables.Amount(_("Change"), self.places),
                standard_error=tables.Amount(_("Its standard error"), self.places),
            ),
        }


class SensitivitiesPage(_View):
    template_name = "runs/sensitivities.html"
    title = _("Sensitivities")
    lead = _("Each input is moved down and up in turn, on the same random numbers.")

    def context(self) -> Context:
        study = self.run.sensitivities.first()
        results = study.results if study else None
        figures = ("var", "expected_shortfall", "simulated_mean")
        tornadoes = (risk_charts.tornado(self.run, results, name, LABELS[name]) for name in figures if results)
        return {"job": study, "tornadoes": [chart for chart in tornadoes if chart]}

    def buttons(self) -> Iterable[Button]:
        study, pk = self.run.sensitivities.first(), self.run.pk
        if study and study.pending:
            yield Button(_("Cancel"), reverse("run-sensitivities-cancel", args=[pk]), Permission.RUN, post=True)
        elif not (study and study.results) and self.run.engine_version in engine.REPEATED:
            address = reverse("run-sensitivities-start", args=[pk])
            yield Button(_("Calculate the sensitivities"), address, Permission.RUN, primary=True, post=True)


class SensitivitiesStart(OfRun, Action):
    permission = Permission.RUN

    def act(self) -> str:
        services.sensitivities_start(self.actor, self.run.pk)
        return ""

    def back(self) -> str:
        return reverse("run-sensitivities", args=[self.run.pk])


class SensitivitiesCancel(SensitivitiesStart):
    def act(self) -> str:
        services.sensitivities_cancel(self.actor, self.run.pk)
        return str(_("Cancelled."))


class ComparePage(_View):
    template_name = "runs/compare.html"
    title = _("Two valuations side by side")

    def _other(self, others: QuerySet[Run]) -> Run | None:
        """The one asked for, or else the latest earlier one of the same scope."""
        given, earlier = self.request.GET.get("with", ""), others.filter(pk__lt=self.run.pk, scope=self.run.scope)
        return (others.filter(pk=given) if is_id(given) else earlier).first() or others.first()

    def context(self) -> Context:
        others = Run.objects.filter(status=Status.SUCCEEDED, currency=self.run.currency).exclude(pk=self.run.pk)
        other = self._other(others)
        if other is None:
            return {}
        found, specs = analysis.compared(other, self.run), dict(AssumptionsSchema.leaves())
        sides = {"first": _("Valuation %d") % other.pk, "second": _("Valuation %d") % self.run.pk}
        states: dict[str, Label] = {"added": sides["second"], "removed": sides["first"], "kept": _("Both")}
        listed = dict.fromkeys([other, *others.only("as_of", "scope")[:100]])
        return {
            "other": other,
            "others": [(run.pk, f"{run.pk}. {day(run.as_of)} {scope_in_words(run.scope)}") for run in listed],
            "curves": risk_charts.side_by_side([other, self.run]),
            "figures": tables.table(
                [row | {"name": str(LABELS[row["name"]])} for row in found["totals"]],
                name=tables.Text(_("Figure"), orderable=False),
                **{side: tables.Amount(label, self.places) for side, label in sides.items()},
                change=tables.Amount(_("Change"), self.places),
                **{f"{side}_standard_error": tables.Amount(f"± {label}", self.places) for side, label in sides.items()},
            ),
            "assumptions": tables.table(
                [
                    {
                        "name": str(specs[row["name"]].label),
                        **{side: in_words(specs[row["name"]], row.get(side)) for side in sides},
                    }
                    for row in found["assumptions"]
                ],
                _("Their assumptions are the same."),
                name=tables.Text(_("Assumption")),
                **{side: tables.Text(label) for side, label in sides.items()},
            ),
            "table": tables.table(
                found["liabilities"],
                _("No liability's figures differ."),
                reference=tables.Code(_("Reference"), linkify=tables.link("liability", "liability")),
                state=tables.Text(_("In"), states.get),
                **{
                    name: tables.Amount(LABELS[name], self.places, accessor=f"{name}__change")
                    for name in analysis.ROW_COMPARED
                },
            ),
        }
