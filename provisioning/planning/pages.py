"""The planning pages, and the pages and API of planned flows."""

from collections.abc import Iterable

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import tables
from clregister.common.filters import Filters, Search
from clregister.common.pages import Button
from provisioning.planning import reports, services
from provisioning.planning.display import backtest, calls, debt, gap, strategy
from provisioning.planning.models import PlannedFlow
from provisioning.planning.reporting import ReportPage


class CallsPage(ReportPage):
    report, show = reports.CALLS, staticmethod(calls.context)
    template_name = "planning/calls.html"
    place = "budget-calls"
    title = _("Calls by budget year")
    lead = _("The cash that explicit liabilities are expected to take from each budget, before any recovery.")


class StrategyPage(ReportPage):
    report, show = reports.STRATEGY, staticmethod(strategy.context)
    template_name = "planning/strategy.html"
    place = "debt-strategy"
    title = _("Debt strategy")
    lead = _("What a medium-term debt strategy takes from the register. “Export all” gives it as one workbook.")


class DebtPage(ReportPage):
    report, show = reports.DEBT, staticmethod(debt.context)
    template_name = "planning/debt.html"
    place = "debt-to-gdp"
    title = _("Debt to GDP")
    lead = _("Government debt alone, and with contingent liabilities counted in four ways. On-lending is left out.")


class GapPage(ReportPage):
    report, show = reports.GAP, staticmethod(gap.context)
    template_name = "planning/gap.html"
    place = "liquidity-gap"
    title = _("Liquidity gap")
    lead = _("Cash from assets against cash to liabilities, and the funding needed by each date.")

    def buttons(self) -> Iterable[Button]:
        return [Button(_("Planned flows"), reverse("planned-flows")), *super().buttons()]


class BackTestPage(ReportPage):
    report, show = reports.BACK_TEST, staticmethod(backtest.context)
    template_name = "planning/backtest.html"
    place = "back-test"
    title = _("Back-test")
    lead = _("The calls that each closed year expected for the next, against actual calls.")


class FlowFilters(Filters):
    search = Search("name")


class PlannedFlowPage(RecordsPage):
    records = services.planned_flows
    filters = FlowFilters
    place = "liquidity-gap"
    title = _("Planned flows")
    lead = _("What the liquidity gap counts beside the register's own calls, fees and on-lending.")

    def table(self, rows: QuerySet[PlannedFlow]) -> tables.Table:
        return tables.table(
            rows,
            _(
                "None yet. Add the inflows that are available to pay calls, and the debt service that must be "
                "paid from them."
            ),
            name=tables.Text(_("Name"), linkify=self.edit_link()),
            direction=tables.Text(_("Direction")),
            date=tables.Day(_("Date")),
            currency=tables.Code(_("Currency")),
            amount=tables.Amount(_("Amount")),
            every_months=tables.Figure(_("Repeats every, months")),
            last_date=tables.Day(_("Until")),
        )


class PlannedFlowEndpoint(RecordsEndpoint):
    """Cash from assets and to liabilities outside the register, for the gap analysis."""

    records = services.planned_flows
    filterset_class = FlowFilters
