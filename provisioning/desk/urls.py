from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.desk import _api
from provisioning.desk._pages import demands, due, steps

router = SimpleRouter()
router.register("payments-due", _api.PaymentDueEndpoint, "payment-due")
router.register("demands", _api.DemandEndpoint, "demand")
api_patterns = router.urls

urlpatterns = [
    path("payments/due/", due.PaymentsDuePage.as_view(), name="payments-due"),
    path("payments/due/confirm/", due.ConfirmPaid.as_view(), name="instalments-confirm"),
    path("payments/due/outcome/", due.OutcomeForm.as_view(), name="instalment-outcome"),
    path("payments/demands/", demands.DemandList.as_view(), name="demands"),
    path("payments/demands/new/", steps.ReceiptForm.as_view(), name="demand-new"),
    path("payments/demands/<int:pk>/", demands.DemandPage.as_view(), name="demand"),
    path("payments/demands/<int:pk>/order/", demands.OrderDownload.as_view(), name="demand-order"),
    path("payments/demands/<int:pk>/attach/", steps.AttachForm.as_view(), name="demand-attach"),
    path("payments/demands/<int:pk>/missed/", steps.RecordMissed.as_view(), name="demand-missed"),
    *(
        path(f"payments/demands/<int:pk>/{form.step.code}/", form.as_view(), name=f"demand-{form.step.code}")
        for form in steps.STEP_FORMS
    ),
]
menu = {"payments": {"payments-due": _("Payments due"), "demands": _("Demands")}}
