"""The pages of periods."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.pages import Action, Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.reference.policy import FRAMEWORKS, policy_on
from provisioning.ledger import display, services
from provisioning.ledger.api import PeriodFilters
from provisioning.ledger.cautions import cautions
from provisioning.ledger.models import Line, Period
from provisioning.ledger.movements import movement_of
from simulations.runs.display import places_for
from simulations.runs.pages import OfRun


class PeriodList(ListPage):
    place = "periods"
    title = _("Periods")
    lead = _("An analyst books a valuation as a quarter or a year, and an approver closes it for good.")
    filters = PeriodFilters

    def rows(self) -> Any:
        return Period.objects.all()

    def table(self, rows: Any) -> tables.Table:
        return tables.table(
            rows,
            _("Nothing is booked yet. Value the register at a quarter's end, then book that valuation."),
            name=tables.Code(_("Period"), linkify=True, order_by="end_date"),
            end_date=tables.Day(_("Ends")),
            status=tables.Tag(_("Status"), Period.State.choices),
            framework=tables.Code(_("Framework"), lambda number: f"{number}. {FRAMEWORKS[number]}"),
            currency=tables.Code(_("Currency")),
            provision=tables.Amount(_("Provisions"), 0),
            loss_allowance=tables.Amount(_("Loss allowance"), 0),
            total=tables.Amount(_("Total booked"), 0),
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

    def context(self) -> dict[str, Any]:
        return {"title": _("Book valuation %(id)d, as of %(date)s") % {"id": self.run.pk, "date": day(self.run.as_of)}}

    def schema(self) -> type[Schema]:
        return services.BookingSchema

    def initial(self) -> Mapping[str, Any]:
        return {"framework": policy_on(self.run.as_of).framework}

    def leave_out(self) -> Collection[str]:
        return ["run"]

    def save(self, values: Values) -> str:
        return services.period_book(self.actor, values | {"run": self.run.pk}).get_absolute_url()


class PeriodPage(Page):
    template_name = "ledger/period.html"
    place = "periods"

    @cached_property
    def period(self) -> Period:
        period: Period = get_object_or_404(Period, pk=self.kwargs["pk"])
        return period

    def context(self) -> dict[str, Any]:
        period = self.period
        movement, places = movement_of(period), places_for(period.total)
        implicit = period.lines.filter(treatment=Line.Treatment.MEMORANDUM)
        memorandum = tables.table(
            implicit.select_related("period"),
            reference=tables.Code(_("Reference"), linkify=tables.link("working", "period__run_id", "liability_id")),
            title=tables.Text(_("Title")),
            beneficiary=tables.Text(_("Beneficiary")),
            amount=tables.Amount(_("Would be booked"), places, period.memorandum, default=_("Not quantified")),
        )
        return {
            "title": _("Period %(name)s") % vars(period),
            "state": (period.status, period.get_status_display()),
            "period": period,
            "framework": FRAMEWORKS[period.framework],
            "places": places,
            "movement": movement,
            "cautions": list(cautions(period)),
            "waterfall": display.waterfall(movement),
            "table": display.moves_table(movement, movement.moves, in_full=True),
            "memorandum": memorandum if implicit.exists() else None,
        }

    def buttons(self) -> Iterable[Button]:
        if not self.period.closed:
            args = [self.period.pk]
            yield Button(
                _("Discard"),
                reverse("period-discard", args=args),
                Permission.PREPARE,
                post=True,
                confirm=_("Discard this booking?"),
            )
            warning = _("Close %(name)s for good? Nothing up to %(end_date)s can then be booked.") % vars(self.period)
            yield Button(_("Close period"), reverse("period-close", args=args), Permission.APPROVE, True, True, warning)


class PeriodClose(Action):
    permission = Permission.APPROVE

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
