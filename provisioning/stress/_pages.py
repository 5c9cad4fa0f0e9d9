"""The stress page, and a saved stress test."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from textwrap import shorten

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.errors import Conflict, Fault, Invalid, Refusal
from clregister.common.fields import is_id
from clregister.common.forms import SchemaForm
from clregister.common.models import Status
from clregister.common.pages import Action, Button, CalculatorPage, Guarded, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input
from clregister.reference.models import MacroScenario
from provisioning.documents import files, page
from provisioning.planning.reporting import chosen_run
from provisioning.stress import services
from provisioning.stress._display import Display, download_brief
from provisioning.stress._figures import difference
from provisioning.stress._question import StressFormSchema, query_of, question_in
from provisioning.stress._values import Figures
from provisioning.stress.models import SavedStress
from simulations.runs.models import Run, RunLiability

_RUNS_OFFERED = 60
_BRIEF = "brief.pdf"


def _shown(figures: Figures, run: Run) -> Context:
    display, first_year = Display(figures, run), figures["cash"][0]
    headline = [*display.headline(), (gettext("Expected calls in %s") % first_year["name"], first_year)]
    tiles: list[Context] = [
        {"label": label, "before": one["before"], "after": one["after"], "change": difference(one)}
        for label, one in headline
    ]
    return {"figures": figures, "run": run, "tiles": tiles, **page.context(display.on_page(), display.links())}


class StressPage(CalculatorPage):
    template_name = "stress/ask.html"
    place = "stress"
    title = _("Stress test")
    lead = _("See what a fall in the currency, downgrades, defaults or a macro scenario would do to a valuation.")
    submit = _("Run the stress test")
    figures: Figures | None = None

    @cached_property
    def _runs(self) -> list[Run]:
        """Those that the form offers. The first is the one asked for, or else the latest of the whole register."""
        finished = Run.objects.filter(status=Status.SUCCEEDED).order_by("-as_of", "-pk").only("as_of", "scope")
        asked = self.request.GET.get("run", "")
        first = list(finished.filter(pk=asked)) if is_id(asked) else []
        with suppress(Conflict):
            first.append(chosen_run(None))
        return list(dict.fromkeys([*first, *finished[:_RUNS_OFFERED]]))

    def schema(self) -> type[Schema]:
        return StressFormSchema

    def initial(self) -> Mapping[str, Input]:
        return {"run": self._runs[0].pk} if self._runs else {}

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        def label(run: Run) -> str:
            words = gettext("%(date)s (#%(id)d, part of the register)") if run.scope else "%(date)s (#%(id)d)"
            return words % {"date": day(run.as_of), "id": run.pk}

        form, scenarios = super().form(data), MacroScenario.objects.values_list("name", "name")
        form.fields["run"].widget = forms.Select(choices=[(run.pk, label(run)) for run in self._runs])
        form.fields["scenario"].widget = forms.Select(choices=[("", gettext("None")), *scenarios])
        return form

    def answer(self, values: Values) -> Context:
        if "calculate" not in self.request.GET:
            return {}
        asked = StressFormSchema.clean(values)
        self.run = chosen_run(asked["run"])
        try:
            self.figures = services.stress_ask(self.actor, self.run, question_in(asked))
        except Invalid as invalid:
            # The form has one grid for the API's two lists of names.
            renamed = {"downgrades": "shocks", "defaults": "shocks"}
            raise Invalid(Fault(renamed.get(field, field), message) for field, message in invalid.faults) from None
        return _shown(self.figures, self.run) | {
            "query": self._query(self.figures),
            "name": shorten(self.figures["description"], 120, placeholder=" …").removesuffix("."),
            "may_save": self.actor.may(Permission.RUN),
        }

    @staticmethod
    def _query(figures: Figures) -> str:
        return urlencode(query_of(figures["question"], figures["run"]), doseq=True)

    def buttons(self) -> Iterable[Button]:
        if self.figures:
            yield Button(_("One-page brief (PDF)"), f"?{self._query(self.figures)}&export={_BRIEF}")
        elif not self._runs:
            yield Button(_("Value the register"), reverse("run-new"), Permission.RUN, primary=True)

    def context(self) -> Context:
        names = RunLiability.objects.filter(run__in=self._runs[:1]).order_by("beneficiary").distinct()
        saved = tables.table(
            SavedStress.objects.select_related("run").only("name", "saved_by", "saved_at", "run__as_of"),
            _("None has been saved yet. An analyst can save a stress test after running it."),
            name=tables.Text(_("Name"), linkify=True),
            as_of=tables.Day(_("Valuation"), accessor="run__as_of"),
            saved_by=tables.Text(_("Saved by")),
            saved_at=tables.Day(_("Saved on")),
        )
        known = {"beneficiaries": names.values_list("beneficiary", flat=True)}
        return {"valued": bool(self._runs), "known": known, "saved": saved}

    def respond(self, context: Context, status: int = 200) -> HttpResponseBase:
        if self.figures and self.request.GET.get("export") == _BRIEF:
            brief = Display(self.figures, self.run).brief("", timezone.localdate())
            return files.download(self.actor, brief, f"stress-test-{self.run.as_of}", "pdf")
        return super().respond(context, status)


class StressSave(Guarded):
    """The question is in the address, as on the stress page, and the name is posted."""

    permission = Permission.RUN

    def post(self, request: HttpRequest) -> HttpResponseBase:
        form, back = SchemaForm(StressFormSchema, request.GET), f"{reverse('stress')}?{request.GET.urlencode()}"
        if not form.is_valid():
            return redirect(back)
        try:
            asked = StressFormSchema.clean(form.values())
            data = question_in(asked) | {"run": asked["run"], "name": request.POST.get("name")}
            saved = services.stress_save(self.actor, data)
        except Refusal as refusal:
            messages.error(request, f"{gettext('Nothing was saved.')} {refusal}")
            return redirect(back)
        messages.success(request, gettext("Saved."))
        return redirect(saved)


class SavedStressPage(Page):
    template_name = "stress/saved.html"
    place = "stress"

    @cached_property
    def saved(self) -> SavedStress:
        return get_object_or_404(SavedStress.objects.select_related("run"), pk=self.kwargs["pk"])

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        if request.GET.get("export") == _BRIEF:
            return download_brief(self.actor, self.saved)
        return super().get(request, **kwargs)

    def context(self) -> Context:
        saved = self.saved
        lead = gettext("Saved by %(name)s on %(date)s. Its figures are kept as they were then.")
        lead %= {"name": saved.saved_by, "date": day(saved.saved_at)}
        return _shown(saved.figures, saved.run) | {"title": saved.name, "kind": _("Stress test"), "lead": lead}

    def buttons(self) -> Iterable[Button]:
        again = urlencode(query_of(self.saved.question), doseq=True)
        yield Button(_("One-page brief (PDF)"), f"?export={_BRIEF}", primary=True)
        yield Button(_("Run it again"), f"{reverse('stress')}?{again}")
        address = reverse("stress-delete", args=[self.saved.pk])
        yield Button(_("Delete"), address, Permission.RUN, post=True, confirm=_("Delete this saved stress test?"))


class StressDelete(Action):
    permission = Permission.RUN

    def act(self) -> str:
        services.stress_delete(self.actor, self.kwargs["pk"])
        return gettext("The stress test is deleted.")

    def back(self) -> str:
        return reverse("stress")
