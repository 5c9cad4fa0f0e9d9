from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.ledger import api
from provisioning.ledger.pages import _withdrawal, figures, journal, periods, settings

router = SimpleRouter()
router.register("periods", api.PeriodEndpoint, "period")
router.register("overrides", api.OverrideEndpoint, "override")
router.register("confirmed-receivables", api.ConfirmationEndpoint, "confirmed-receivable")
router.register("ledger-accounts", api.AccountEndpoint, "ledger-account")
router.register("chart-of-accounts", api.ChartEndpoint, "chart-of-accounts")
router.register("journal-entries", api.JournalEntryEndpoint, "journal-entry")
api_patterns = router.urls

urlpatterns = [
    path("accounts/", periods.PeriodList.as_view(), name="periods"),
    path("valuations/<int:pk>/book/", periods.BookingForm.as_view(), name="period-new"),
    path("accounts/<int:pk>/", periods.PeriodPage.as_view(), name="period"),
    path("accounts/<int:pk>/close/", periods.PeriodClose.as_view(), name="period-close"),
    path("accounts/<int:pk>/discard/", periods.PeriodDiscard.as_view(), name="period-discard"),
    path("accounts/<int:pk>/withdraw/", _withdrawal.WithdrawalForm.as_view(), name="period-withdraw"),
    path("accounts/<int:pk>/movement/", figures.MovementPage.as_view(), name="period-movement"),
    path("accounts/<int:pk>/accounting/", figures.AccountingPage.as_view(), name="period-accounting"),
    path("accounts/<int:pk>/journal/", journal.PeriodJournal.as_view(), name="period-journal"),
    path("accounts/journal/", journal.JournalPage.as_view(), name="journal"),
    *settings.OverridePage.routes("accounts/overrides/", "overrides"),
    *settings.ConfirmationPage.routes("accounts/older-receivables/", "confirmed-receivables"),
    *settings.ChartPage.routes("accounts/chart/", "chart-of-accounts"),
]
menu = {
    "accounts": {
        "periods": _("Periods"),
        "journal": _("Journal"),
        "chart-of-accounts": _("Chart of accounts"),
        "overrides": _("Overrides"),
        "confirmed-receivables": _("Older receivables"),
    }
}
