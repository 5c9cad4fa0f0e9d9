"""The pages of periods."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.pages import Action, Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input
from clregister.reference.policy import method_name, policy_on
from provisioning.ledger import display, services
from provisioning.ledger.cautions import cautions
from provisioning.ledger.filters import PeriodFilters
from provisioning.ledger.models import Line, Period
from provisioning.ledger.movements import movement_of
from simulations.runs.display import places_for
from simulations.runs.pages import OfRun

STATES = {**dict(Period.State.choices), "restated": _("Restated")}
_TABS = {
    "period": _("Summary"),
    "period-movement": _("Why it moved"),
    "period-accounting": _("Amount recognised"),
    "period-journal": _("Journal"),
}


class PeriodList(ListPage[Period]):
    place = "periods"
    title = _("Periods")
    lead = _(
        "An analyst books a valuation as a quarter or a year, and an approver closes it. A correction restates it. "
        "The latest period can be withdrawn, if it should not have been closed."
    )
    filters = PeriodFilters

    def rows(self) -> QuerySet[Period]:
        return Period.objects.prefetch_related("restatements")

    def table(self, rows: QuerySet[Period]) -> tables.Table:
        return tables.table(
            rows,
            _("Nothing is booked yet. Value the register at a quarter's end, then book that valuation."),
            name=tables.Code(_("Period"), linkify=True, order_by="end_date"),
            end_date=tables.Day(_("Ends")),
            state=tables.Tag(_("Status"), STATES.items(), order_by="status"),
            framework=tables.Code(_("Method"), method_name),
            currency=tables.Code(_("Currency")),
            total=tables.Amount(_("Prudential provision"), 0),
            loss_allowance=tables.Amount(_("Of which for on-lending"), 0),
            accounted=tables.Amount(_("Recognised in the financial statements"), 0),
            memorandum=tables.Amount(_("Memorandum"), 0),
            closed_by=tables.Text(_("Closed by")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New valuation"), reverse("run-new"), Permission.RUN, primary=True)


class BookingForm(OfRun, FormPage):
    permission = Permission.PREPARE
    place = "periods"
    submit = _("Book")
    done = _("Booked. The period stays open until an approver closes it.")

    @cached_property
    def original(self) -> Period | None:
        """The period in force on the valuation's date, which a booking could only restate."""
        period: Period | None = Period.objects.closed().filter(end_date=self.run.as_of).first()
        return period

    def context(self) -> Context:
        if self.original:
            return {
                "title": _("Restate %(name)s from valuation %(id)d") % {"name": self.original.name, "id": self.run.pk},
                "lead": _("The original is kept. Once an approver closes this, it takes the original's place."),
            }
        return {"title": _("Book valuation %(id)d, as of %(date)s") % {"id": self.run.pk, "date": day(self.run.as_of)}}

    def schema(self) -> type[Schema]:
        return services.BookingSchema

    def initial(self) -> Mapping[str, Input]:
        opening = bool(self.original and self.original.opening)
        return {"framework": (self.original or policy_on(self.run.as_of)).framework, "opening": opening}

    def leave_out(self) -> Collection[str]:
        follows = Period.objects.closed().filter(end_date__lt=self.run.as_of).exists()
        return ["run", "restates", "period_type" if self.original else "reason", *["opening"] * follows]

    def save(self, values: Values) -> str:
        given = {"run": self.run.pk, "restates": self.original and self.original.pk}
        return services.period_book(self.actor, values | given).get_absolute_url()


class OfPeriod(Page):
    """One of a period's pages."""

    place = "periods"

    @cached_property
    def period(self) -> Period:
        period: Period = get_object_or_404(Period.objects.prefetch_related("restatements"), pk=self.kwargs["pk"])
        return period

    def frame(self) -> Context:
        period = self.period
        return {
            "title": _("Period %(name)s") % vars(period),
            "state": (period.state, STATES[period.state]),
            "period": period,
            "method": method_name(period.framework),
            "tabs": {reverse(name, args=[period.pk]): label for name, label in _TABS.items()},
        }

    def buttons(self) -> Iterable[Button]:
        period, args = self.period, [self.period.pk]
        yield Button(_("Statements"), f"{reverse('statements')}?period={period.pk}")
        if not period.closed:
            question = _("Discard this booking?")
            yield Button(_("Discard"), reverse("period-discard", args=args), Permission.PREPARE, False, True, question)
        if period.withdrawn:
            yield Button(_("New valuation"), reverse("run-new"), Permission.RUN, primary=True)
        elif period.withdrawn_beneath:
            yield Button(_("Book again"), reverse("period-new", args=[period.run_id]), Permission.PREPARE, primary=True)
        elif not period.closed:
            warning = _("Close %(name)s and post its journal? It can then only be restated or withdrawn.") % vars(
                period
            )
            yield Button(_("Close period"), reverse("period-close", args=args), Permission.APPROVE, True, True, warning)
        elif not period.restated_by:
            yield Button(_("Value again to restate"), f"{reverse('run-new')}?as_of={period.end_date}", Permission.RUN)
            if not period.following:
                yield Button(_("Withdraw"), reverse("period-withdraw", args=args), Permission.PROPOSE_POLICY)


class PeriodPage(OfPeriod):
    template_name = "ledger/period.html"

    def _listed(self, lines: QuerySet[Line], **columns: tables.Text) -> tables.Table | None:
        reference = tables.Code(_("Reference"), linkify=tables.link("working", "period__run_id", "liability_id"))
        return tables.table(lines, reference=reference, title=tables.Text(_("Title")), **columns) if lines else None

    def context(self) -> Context:
        period = self.period
        movement = movement_of(period)
        compared = display.comparison_of(movement)
        scale = replace(compared.scale, places=places_for(period.total))
        return (
            self.frame()
            | compared.context()
            | {
                "cautions": list(cautions(period)),
                "movement": movement,
                "waterfall": display.waterfall(movement),
                "scale": scale,
                "lines": display.both_tables(movement, scale),
                "table": display.moves_table(movement, movement.moves, in_full=True, unit=scale.unit),
                "exceptions": self._listed(
                    period.lines.exclude(framework_reason=""),
                    framework=tables.Code(_("Method"), method_name),
                    framework_reason=tables.Text(_("Reason")),
                    amount=scale.column(_("Prudential provision")),
                ),
                "memorandum": self._listed(
                    period.lines.filter(treatment=Line.Treatment.MEMORANDUM),
                    beneficiary=tables.Text(_("Beneficiary")),
                    amount=scale.column(_("Provision if included"), period.memorandum, default=_("Not quantified")),
                ),
            }
        )


class PeriodClose(Action):
    permission = Permission.APPROVE
    asking_title = _("Close this period?")

    def act(self) -> str:
        return _("%(name)s is closed.") % vars(services.period_close(self.actor, self.kwargs["pk"]))

    def back(self) -> str:
        return reverse("period", args=[self.kwargs["pk"]])


class PeriodDiscard(Action):
    permission = Permission.PREPARE

    def act(self) -> str:
        services.period_discard(self.actor, self.kwargs["pk"])
        return str(_("Discarded. The valuation is kept."))

    def back(self) -> str:
        return reverse("periods")
