from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.planning import pages, reports

router = SimpleRouter()
router.register("planned-flows", pages.PlannedFlowEndpoint, "planned-flow")
api_patterns = [
    *router.urls,
    reports.CALLS.route("planning/calls/", "budget-calls", "Expected and stressed calls by budget year."),
    reports.STRATEGY.route("planning/debt-strategy/", "debt-strategy", "Expected payments and equivalent loans."),
    reports.DEBT.route("planning/debt-to-gdp/", "debt-to-gdp", "Debt to GDP with and without contingent liabilities."),
    reports.GAP.route("planning/gap/", "liquidity-gap", "Cash in and out by date, and the funding needed."),
    reports.BACK_TEST.route("planning/back-test/", "back-test", "Past expected calls against actual calls."),
]

urlpatterns = [
    path("planning/", pages.CallsPage.as_view(), name="budget-calls"),
    path("planning/debt-strategy/", pages.StrategyPage.as_view(), name="debt-strategy"),
    path("planning/debt-to-gdp/", pages.DebtPage.as_view(), name="debt-to-gdp"),
    path("planning/gap/", pages.GapPage.as_view(), name="liquidity-gap"),
    path("planning/back-test/", pages.BackTestPage.as_view(), name="back-test"),
    *pages.PlannedFlowPage.routes("planning/flows/", "planned-flows"),
]
menu = {
    "reports": {
        "budget-calls": _("Calls by budget year"),
        "debt-strategy": _("Debt strategy"),
        "debt-to-gdp": _("Debt to GDP"),
        "liquidity-gap": _("Liquidity gap"),
        "back-test": _("Back-test"),
    }
}
