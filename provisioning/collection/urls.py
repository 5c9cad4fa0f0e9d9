from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.common.roles import Permission
from provisioning.collection import _api, _forms, _pages
from provisioning.collection._papers import LOAN_BILL, MINISTRY_BILL, STATEMENT

_ALL, _OWN = Permission.READ_ALL, Permission.READ_REGISTER

router = SimpleRouter()
router.register("collection/calls", _api.CallEndpoint, "collection-call")
router.register("collection/write-offs", _api.WriteOffEndpoint, "collection-write-off")
router.register("collection/on-lending", _api.LendingEndpoint, "on-lending")
router.register("collection/ministry-shares", _api.MinistryShareEndpoint, "ministry-share")
router.register("ministry-payments", _api.MinistryPaymentEndpoint, "ministry-payment")
api_patterns = [
    *router.urls,
    _pages.RATES.route("collection/recovery-rates/", "recovery-rates", "Own recovery rates, beside the assumed LGD."),
    path("collection/statement/", _api.StatementEndpoint.as_view({"get": "retrieve"}), name="collection-account"),
    _api.paper_route("collection/statement/pdf/", "collection-statement", STATEMENT, _ALL, "A borrower's statement."),
    _api.paper_route("collection/on-lending/bill/", "collection-loan-bill", LOAN_BILL, _OWN, "An on-lent loan's bill."),
    _api.paper_route(
        "collection/ministry-shares/bill/", "collection-ministry-bill", MINISTRY_BILL, _OWN, "A line ministry's bill."
    ),
]

_loan_bill = _pages.PaperDownload.as_view(paper=LOAN_BILL, permission=_OWN, back="on-lending")
_ministry_bill = _pages.PaperDownload.as_view(paper=MINISTRY_BILL, permission=_OWN, back="ministry-shares")
urlpatterns = [
    path("payments/receivables/", _pages.ReceivablesPage.as_view(), name="collection"),
    path("payments/receivables/recover/", _forms.RecoveryForm.as_view(), name="collection-recover"),
    path("payments/receivables/write-off/", _forms.WriteOffForm.as_view(), name="collection-write-off"),
    path("payments/receivables/statement/", _pages.PaperDownload.as_view(), name="collection-statement"),
    path("payments/receivables/recovery-rates/", _pages.RecoveryRatesPage.as_view(), name="recovery-rates"),
    path("payments/on-lending/", _pages.LendingPage.as_view(), name="on-lending"),
    path("payments/on-lending/repay/", _forms.RepaymentForm.as_view(), name="collection-repay"),
    path("payments/on-lending/bill/", _loan_bill, name="collection-loan-bill"),
    path("payments/ministries/", _pages.SharesPage.as_view(), name="ministry-shares"),
    path("payments/ministries/bill/", _ministry_bill, name="collection-ministry-bill"),
    *_pages.MinistryPaymentsPage.routes("payments/ministries/paid/", "ministry-payments", _forms.MinistryPaymentForm),
]
menu = {
    "payments": {
        "collection": _("Receivables"),
        "on-lending": _("On-lending"),
        "ministry-shares": _("Ministries' shares"),
    }
}
