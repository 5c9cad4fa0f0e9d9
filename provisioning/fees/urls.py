from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.fees import api, pages, reports, reserve_pages

router = SimpleRouter()
router.register("fee-entries", api.FeeEntryEndpoint, "fee-entry")
router.register("fee-policies", api.FeePolicyEndpoint, "fee-policy")
router.register("reserve-rules", api.ReserveRuleEndpoint, "reserve-rule")
router.register("reserve-entries", api.ReserveEntryEndpoint, "reserve-entry")
api_patterns = [
    *router.urls,
    reports.STATEMENT.route("fees/", "fees", "Fees billed, waived, received, owed and late."),
    reports.ACCRUALS.route("fees/accruals/", "fee-accruals", "Fees receivable, accrued, prepaid and not yet earned."),
    reports.PRICES.route("fees/prices/", "fee-prices", "Each valued liability's price, subsidy and interest saving."),
    reports.QUOTE.route("fees/quote/", "fee-quote", "The same for the one liability that `reference` names."),
    reports.RESERVE.route("reserve/", "reserve", "The reserve account, and the probability that it lasts three years."),
]

urlpatterns = [
    path("accounts/fees/", pages.FeesPage.as_view(), name="fees"),
    path("accounts/fees/accruals/", pages.AccrualsPage.as_view(), name="fee-accruals"),
    path("accounts/fees/bill/", pages.BillingForm.as_view(), name="fee-bill"),
    path("accounts/fees/charge/", pages.ChargeForm.as_view(), name="fee-charge"),
    path("accounts/fees/entries/", pages.FeeEntryList.as_view(), name="fee-entries"),
    path("accounts/fees/entries/<int:pk>/waive/", pages.WaiverForm.as_view(), name="fee-waive"),
    path("accounts/fees/entries/<int:pk>/reverse/", pages.ReversalForm.as_view(), name="fee-reverse"),
    path("accounts/fees/prices/", pages.PricesPage.as_view(), name="fee-prices"),
    path("accounts/fees/quote/", pages.QuotePage.as_view(), name="fee-quote"),
    *pages.FeePolicyPage.routes("accounts/fees/policy/", "fee-policies"),
    path("accounts/reserve/", reserve_pages.ReservePage.as_view(), name="reserve"),
    *reserve_pages.ReserveEntryPage.routes("accounts/reserve/entries/", "reserve-entries"),
    *reserve_pages.ReserveRulePage.routes("accounts/reserve/rules/", "reserve-rules"),
]
menu = {"accounts": {"fees": _("Fees"), "reserve": _("Reserve account")}}
