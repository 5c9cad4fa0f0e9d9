from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.ledger import api, pages

router = SimpleRouter()
router.register("periods", api.PeriodEndpoint, "period")
api_patterns = router.urls

urlpatterns = [
    path("accounts/", pages.PeriodList.as_view(), name="periods"),
    path("valuations/<int:pk>/book/", pages.BookingForm.as_view(), name="period-new"),
    path("accounts/<int:pk>/", pages.PeriodPage.as_view(), name="period"),
    path("accounts/<int:pk>/close/", pages.PeriodClose.as_view(), name="period-close"),
    path("accounts/<int:pk>/discard/", pages.PeriodDiscard.as_view(), name="period-discard"),
]
menu = {"accounts": {"periods": _("Periods")}}
