"""The overview, which is everyone's first page."""

from urllib.parse import urlencode

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.first_start import first_start_is_due
from clregister.common import charts, tables
from clregister.common.fields import is_id
from clregister.common.models import Status
from clregister.common.pages import Page
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import brief
from clregister.common.types import Context, JsonObject
from clregister.reference.policy import FRAMEWORKS
from clregister.register.models import Liability
from provisioning.ledger import display
from provisioning.ledger.models import Period
from provisioning.reports.overview import Overview
from simulations.runs.display import places_for
from simulations.runs.models import Run


def chosen_period(pk: str | None) -> Period | None:
    """The closed period of this id, or else the latest."""
    closed = Period.objects.closed().select_related("run")
    period: Period | None = closed.filter(pk=pk).first() if pk and is_id(pk) else None
    if pk and period is None:
        raise Http404
    return period or closed.first()


def _years_chart(overview: Overview) -> charts.Chart:
    years, currency = overview.years, overview.period.currency
    scale, names = charts.Scale(currency, (year.total for year in years)), [year.name for year in years]
    peak = max(years, key=lambda year: year.total)
    title = (
        _("Provisions are at their highest, %(amount)s")
        if peak == years[-1]
        else _("Provisions are below their %(peak)s peak of %(amount)s")
    )
    if len(years) == 1:
        title = _("Provisions stand at %(amount)s")
    totals: JsonObject = {
        "text": scale.texts(year.total for year in years),
        "textposition": "outside",
        "cliponaxis": False,
    }
    traces = [
        charts.bars(_("Provisions"), names, scale(year.provision for year in years)),
        charts.bars(
            _("Loss allowance on on-lending"),
            names,
            scale(year.loss_allowance for year in years),
            charts.PALE,
            **totals,
        ),
    ]
    places = places_for(peak.total)
    table = tables.table(
        years,
        name=tables.Code(_("Period"), linkify=True),
        provision=tables.Amount(_("Provisions"), places),
        loss_allowance=tables.Amount(_("Loss allowance"), places),
        total=tables.Amount(_("Total"), places),
    )
    return charts.Chart(
        title % {"peak": peak.name, "amount": f"{currency} {brief(peak.total)}"},
        _("The last closed period of each fiscal year."),
        traces,
        charts.axes("", scale.label, barmode="stack", showlegend=True),
        table,
    )


def _exposures_table(overview: Overview) -> tables.Table:
    run, places = overview.period.run, places_for(overview.period.total)
    return tables.table(
        overview.exposures,
        _("No explicit liability was in force."),
        beneficiary=tables.Text(
            _("Beneficiary"),
            linkify=lambda value: f"{run.get_absolute_url()}?{urlencode({'search': value, 'basis': 'explicit'})}#table",
        ),
        count=tables.Figure(_("Liabilities")),
        exposure=tables.Amount(_("Maximum exposure"), places),
        expected=tables.Amount(_("Expected loss"), places),
        booked=tables.Amount(_("Booked"), places),
    )


class OverviewPage(Page):
    permission = Permission.SIGN_IN
    template_name = "reports/overview.html"
    place = "overview"
    title = gettext_lazy("Overview")

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        if not self.actor.may(Permission.READ_ALL):
            return redirect("first-start" if first_start_is_due(self.actor) else "home")
        return super().get(request, **kwargs)

    def context(self) -> Context:
        period = chosen_period(self.request.GET.get("period"))
        if period is None:
            return {
                "recorded": Liability.objects.count(),
                "run": Run.objects.filter(status=Status.SUCCEEDED).first(),
                "open_period": Period.objects.current().first(),
            }
        overview = Overview(period)
        return {
            "period": period,
            "periods": overview.closed,
            "framework": FRAMEWORKS[period.framework],
            "overview": overview,
            "share_of_gdp": overview.share_of_gdp(period.total),
            "years": _years_chart(overview),
            "waterfall": display.waterfall(overview.movement),
            "movers": display.moves_table(overview.movement, overview.movers, in_full=False),
            "exposures": _exposures_table(overview),
        }
