from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from provisioning.stress import _api, _pages

router = SimpleRouter()
router.register("stresses", _api.SavedStressEndpoint, "stress")
api_patterns = [
    *router.urls,
    path("runs/<int:pk>/stress/", _api.RunStressEndpoint.as_view({"post": "ask"}), name="run-stress"),
]

urlpatterns = [
    path("stress/", _pages.StressPage.as_view(), name="stress"),
    path("stress/save/", _pages.StressSave.as_view(), name="stress-save"),
    path("stress/<int:pk>/", _pages.SavedStressPage.as_view(), name="stress-saved"),
    path("stress/<int:pk>/delete/", _pages.StressDelete.as_view(), name="stress-delete"),
]
menu = {"valuations": {"stress": _("Stress test")}}
