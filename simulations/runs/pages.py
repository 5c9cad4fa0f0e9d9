"""The pages of valuations."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet, Sum
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import exports, tables
from clregister.common.database import writing
from clregister.common.describe import facts
from clregister.common.doubts import Unconfirmed
from clregister.common.errors import Conflict, Invalid
from clregister.common.forms import SchemaForm
from clregister.common.models import Status
from clregister.common.money import ZERO
from clregister.common.pages import Action, Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input, Label
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.policy import FRAMEWORKS, method_name, policy_on
from clregister.register.kinds import KINDS
from simulations.runs import comparison, display, services
from simulations.runs._missing_rates import RatesForm
from simulations.runs.filters import RowFilters, RunFilters
from simulations.runs.lacks import with_mends
from simulations.runs.models import FIGURES, SIMULATED, Run, RunLiability
from simulations.runs.provision import methods_of
from simulations.runs.readiness import lacks_on, latest_balance_date
from simulations.runs.values import Lack

# Buttons that the apps above add to a finished run's page.
RUN_BUTTONS: list[Callable[[Run], Iterable[Button]]] = []


def scope_in_words(scope: Values) -> str:
    return "; ".join(f"{fact.label}: {fact.value}" for fact in facts(services.ScopeSchema, scope))


def departures_of(run: Run) -> list[str]:
    specs = dict(AssumptionsSchema.leaves())
    return [str(specs[path].label) for path in run.departures]


def views_of(run: Run) -> list[tuple[str, Label]]:
    """The pages of a finished run."""
    views = {
        "run": _("Figures"),
        "run-tail": _("Large losses"),
        "run-payments": _("By year"),
        "run-what-if": _("What if"),
        "run-sensitivities": _("Sensitivities"),
        "run-compare": _("Compare"),
    }
    return [(reverse(name, args=[run.pk]), label) for name, label in views.items()]


class RunList(ListPage[Run]):
    place = "runs"
    title = _("Valuations")
    lead = _(
        "A valuation freezes its inputs, so it can be repeated exactly at any later time. The totals here include "
        "implicit liabilities. Open a valuation to see its prudential provision."
    )
    filters = RunFilters

    def rows(self) -> QuerySet[Run]:
        return Run.objects.defer("histogram", "details")

    def table(self, rows: QuerySet[Run]) -> tables.Table:
        def total(name: str, label: Label) -> tables.Amount:
            return tables.Amount(label, 0, accessor=f"totals__{name}", orderable=False)

        return tables.table(
            rows,
            _("Nothing has been valued yet. Record some liabilities, then start a valuation."),
            id=tables.Code(_("No."), str, linkify=True),
            as_of=tables.Day(_("As of"), linkify=True),
            scope=tables.Text(_("Scope"), lambda scope: scope_in_words(scope) or _("Whole register"), orderable=False),
            status=tables.Tag(_("Status"), Status.choices),
            currency=tables.Code(_("Currency")),
            expected_loss=total("expected_loss", _("Expected loss")),
            **{f"framework_{n}": total(f"framework_{n}", method_name(n)) for n in FRAMEWORKS},
            requested_by=tables.Text(_("By")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New valuation"), reverse("run-new"), Permission.RUN, primary=True)


class RunForm(FormPage):
    permission = Permission.RUN
    template_name = "runs/new.html"
    place = "runs"
    title = _("New valuation")
    submit = _("Start valuation")
    done = ""
    # What the valuation that was asked for would lack.
    lacks: Sequence[Lack] = ()

    @cached_property
    def rates(self) -> RatesForm:
        return RatesForm(self.lacks, self.request.POST)

    @cached_property
    def proposed_date(self) -> str | None:
        """The date that the link gave, or for the very first valuation that of the balances."""
        if "as_of" in self.request.GET:
            return self.request.GET["as_of"]
        latest = None if Run.objects.exists() else latest_balance_date()
        return latest.isoformat() if latest else None

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        if self.proposed_date:
            # A date that cannot be read is reported when the form is sent.
            with suppress(Invalid):
                self.lacks = lacks_on(services.RunSchema.clean({"as_of": self.proposed_date})["as_of"])
        return super().get(request, **kwargs)

    def context(self) -> Context:
        return {"lacks": with_mends(self.lacks), "rates": self.rates} if self.lacks else {}

    def schema(self) -> type[Schema]:
        return services.RunSchema

    def initial(self) -> Mapping[str, Input]:
        today = timezone.localdate()
        return {
            "as_of": self.proposed_date or today.isoformat(),
            "assumptions": policy_on(today).assumptions,
        }

    def leave_out(self) -> Collection[str]:
        return [f"scope.{name}" for name in ("search", "status", "gap", "facility")]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        form.folded = {
            "portfolio",
            "discount_percent",
            "pd_multiplier",
            "unexpected_loss",
            "confidence",
            "rho",
            "minor_impact_amount",
        }
        return form

    def save(self, values: Values) -> str:
        """Only what was changed is sent, so that the rest comes from the policy of the valuation's own date."""
        clean = services.RunSchema.clean(values)
        offered = AssumptionsSchema.load(policy_on(timezone.localdate()).assumptions)
        changed = {name: value for name, value in clean["assumptions"].items() if value != offered[name]}
        self.lacks = lacks_on(clean["as_of"], {name: one for name, one in clean["scope"].items() if one}, changed)
        if not (self.rates.is_filled() and all(lack["needed"].keys() & {"currency", "index"} for lack in self.lacks)):
            # There is nothing to confirm: the form comes back, with what is lacking above it.
            raise Unconfirmed([])
        with writing(self.actor, Permission.RUN):
            waiting = self.rates.record(self.actor)
            if not waiting:
                return services.run_start(self.actor, values | {"assumptions": changed}).get_absolute_url()
        messages.info(self.request, _("The rates wait for an approver. Start the valuation once they are approved."))
        return reverse("changes")


class OfRun:
    kwargs: dict[str, Any]

    @cached_property
    def run(self) -> Run:
        return get_object_or_404(Run, pk=self.kwargs["pk"])

    def back(self) -> str:
        return self.run.get_absolute_url()


class RunPage(OfRun, Page):
    template_name = "runs/run.html"
    place = "runs"

    def context(self) -> Context:
        run = self.run
        context: Context = {
            "title": _("Valuation %(id)d, as of %(date)s") % {"id": run.pk, "date": day(run.as_of)},
            "lead": scope_in_words(run.scope),
            "state": (run.status, run.get_status_display()),
            "run": run,
            "job": run,
            "assumptions": facts(AssumptionsSchema, run.assumptions),
            "departures": departures_of(run),
        }
        if "lacks" in run.details:
            context |= {"lacks": with_mends(run.details["lacks"]), "may_mend": self.actor.may(Permission.RECORD)}
        if run.totals is None:
            return context
        methods = methods_of(run)
        every_row = methods.with_provision(run.rows.defer("working"))
        filters = RowFilters(self.request.GET, every_row)
        rows = filters.qs if filters.is_valid() else every_row.none()
        sums = rows.aggregate(provided=Sum("provision"), **{f"all_{name}": Sum(name) for name in FIGURES})
        provision = every_row.aggregate(total=Sum("provision", default=ZERO))["total"]
        compared = comparison.Comparison(
            run, comparison.sums_by_kind(run), methods.framework, methods.include_implicit, provision
        )
        scale = compared.scale
        table = tables.table(
            rows,
            _("No liability is in force on this date, or none matches."),
            reference=tables.Code(_("Reference"), linkify=True, footer=_("Total")),
            beneficiary=tables.Text(_("Beneficiary")),
            provision=scale.column(_("Prudential provision"), sums["provided"]),
            **display.figure_columns(scale.places, {name: sums[f"all_{name}"] for name in FIGURES}, scale.unit),
        )
        modelled = run.rows.exclude(expected_loss=None).exists()
        return (
            context
            | compared.context()
            | {
                "totals": run.totals,
                "views": views_of(run),
                "scale": scale,
                "modelled": modelled,
                "provision": provision,
                "method": methods.name,
                "booking": methods.booking,
                "maximum_exposure": compared.maximum_exposure,
                "distribution": display.distribution_chart(run) if modelled else None,
                "table": table,
                "filters": filters,
            }
        )

    def export_rows(self, name: str, table: tables.Table) -> exports.Sheet:
        if name != "table":
            return table.export_rows()
        described = ("reference", "title", "kind", "basis", "beneficiary", "sector", "currency", "grade")
        columns = (*described, *FIGURES, "fallback_reason", "in_arrears", "loses_buffer", *SIMULATED, "in_default")
        stored = table.data.data.values_list(*columns, "provision").iterator()
        rows = ((*row, self.run.currency, self.run.as_of, provision) for *row, provision in stored)
        return exports.with_heading((*columns, "figures_in", "as_of", "provision"), rows)

    def buttons(self) -> Iterable[Button]:
        run = self.run
        if run.pending:
            yield Button(_("Cancel"), reverse("run-cancel", args=[run.pk]), Permission.RUN, post=True)
        elif run.status == Status.SUCCEEDED:
            yield Button(_("Verify"), reverse("run-verify", args=[run.pk]), Permission.VERIFY, post=True)
            for more in RUN_BUTTONS:
                yield from more(run)
        else:
            yield Button(_("New valuation"), f"{reverse('run-new')}?as_of={run.as_of}", Permission.RUN, primary=True)


class RunCancel(OfRun, Action):
    permission = Permission.RUN

    def act(self) -> str:
        services.run_cancel(self.actor, self.run.pk)
        return str(_("Cancelled."))


class RunVerify(OfRun, Action):
    permission = Permission.VERIFY

    def act(self) -> str:
        verdict = services.run_verify(self.actor, self.run.pk)
        if not verdict.identical:
            message = _("%(count)d figures differ from a repeat of this valuation. The first is %(first)s.")
            raise Conflict(message % {"count": len(verdict.differences), "first": verdict.differences[0]})
        return _("Repeated from its frozen inputs: all %(count)d figures are identical.") % {"count": verdict.figures}


class WorkingPage(OfRun, Page):
    template_name = "runs/working.html"
    place = "runs"
    per_page = 150

    @cached_property
    def row(self) -> RunLiability:
        return get_object_or_404(self.run.rows, liability=self.kwargs["liability"])

    def context(self) -> Context:
        row, run = self.row, self.run
        worked = display.working_tables(row) if "parts" in row.working else {}
        parts = [
            {
                "name": part["name"],
                **{sort: worked.get(f"{sort}_{n}") for sort in ("expected", "scenario", "simulated")},
            }
            for n, part in enumerate(row.working.get("parts", ()), 1)
        ]
        return worked | {
            "title": _("%(reference)s: the working") % {"reference": row.reference},
            "kind": KINDS[row.kind].label,
            "lead": " · ".join(filter(None, (row.title, row.beneficiary))),
            "is_loan": KINDS[row.kind].has_balance,
            "run": run,
            "row": row,
            "flags": display.flags_of(row),
            "working": row.working,
            "stress": run.assumptions["stress"],
            "parts": parts,
            "places": display.places_for(row.framework_1),
            "provided": comparison.of_one_liability(row, methods_of(run)),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("The liability"), reverse("liability", args=[self.row.liability_id]))
        yield Button(_("The whole valuation"), self.back())
