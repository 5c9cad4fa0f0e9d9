from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.economy import api, pages

router = SimpleRouter()
router.register("observations", api.ObservationEndpoint, "observation")
router.register("market-models", api.MarketModelEndpoint, "market-model")
api_patterns = router.urls

urlpatterns = [
    *pages.ModelPage.routes("valuations/market-model/", "market-models"),
    path("valuations/market-model/estimate/", pages.EstimatePage.as_view(), name="market-estimate"),
    path("valuations/market-model/estimated/", pages.EstimatedForm.as_view(), name="market-model-estimated"),
    *pages.ObservationPage.routes("valuations/series/", "observations"),
]
menu = {"valuations": {"market-models": _("Market model")}}
specialist = ["market-models"]
