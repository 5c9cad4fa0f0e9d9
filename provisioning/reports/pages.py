"""The overview, which is everyone's first page."""

from urllib.parse import urlencode

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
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
from clregister.reference.policy import method_name
from clregister.register.models import Liability
from provisioning.ledger import display
from provisioning.ledger.models import Period
from provisioning.reports._now import position_now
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
        _("The prudential provision is at its highest, %(amount)s")
        if peak == years[-1]
        else _("The prudential provision is below its %(peak)s peak of %(amount)s")
    )
    if len(years) == 1:
        title = _("The prudential provision stands at %(amount)s")
    totals: JsonObject = {
        "text": scale.texts(year.total for year in years),
        "textposition": "outside",
        "cliponaxis": False,
    }
    traces = [
        charts.bars(_("For contingent liabilities"), names, scale(year.provision for year in years)),
        charts.bars(
            _("For on-lending"),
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
        provision=tables.Amount(_("For contingent liabilities"), places),
        loss_allowance=tables.Amount(_("For on-lending"), places),
        total=tables.Amount(_("Prudential provision"), places),
    )
    return charts.Chart(
        title % {"peak": peak.name, "amount": f"{currency} {brief(peak.total)}"},
        _("The last closed period of each fiscal year."),
        traces,
        charts.axes("", scale.label, barmode="stack", showlegend=True),
        table,
    )


def _exposures_table(overview: Overview, unit: int) -> tables.Table:
    def valued(record: Context) -> str:
        query = urlencode({"search": record["beneficiary"], "basis": "explicit"})
        return f"{overview.period.run.get_absolute_url()}?{query}#table"

    return tables.table(
        overview.exposures,
        _("No explicit liability was in force."),
        beneficiary=tables.Text(
            _("Beneficiary"), linkify=lambda value: f"{reverse('search')}?{urlencode({'q': value})}"
        ),
        count=tables.Figure(_("Liabilities"), linkify=valued),
        exposure=tables.Scaled(_("Maximum exposure"), unit),
        expected=tables.Scaled(_("Expected loss"), unit),
        booked=tables.Scaled(_("Prudential provision"), unit),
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
        chosen = self.request.GET.get("period")
        # One query serves the period that is shown, the list to choose from, and any later one that is still open.
        periods = list(Period.objects.current().select_related("run").defer("run__histogram", "run__details"))
        restated = {period.restates_id for period in periods if period.closed}
        closed = [period for period in periods if period.closed and period.pk not in restated]
        period = next((one for one in closed if not chosen or str(one.pk) == chosen), None)
        if chosen and period is None:
            raise Http404
        later = (one for one in periods if not closed or one.end_date > closed[0].end_date)
        now = position_now() | {"open_period": next(later, None)}
        if period is None:
            return now | {
                "recorded": Liability.objects.count(),
                "run": Run.objects.filter(status=Status.SUCCEEDED).first(),
            }
        overview = Overview(period, closed)
        compared = display.comparison_of(overview.movement)
        unit = compared.unit
        return (
            now
            | compared.context()
            | {
                "period": period,
                "periods": closed,
                "method": method_name(period.framework),
                "overview": overview,
                "movement": overview.movement,
                "maximum_exposure": compared.maximum_exposure,
                "share_of_gdp": overview.share_of_gdp(period.total),
                "years": _years_chart(overview),
                "waterfall": display.waterfall(overview.movement),
                "movers": display.moves_table(overview.movement, overview.movers, in_full=False, unit=unit),
                "exposures": _exposures_table(overview, unit),
            }
        )
