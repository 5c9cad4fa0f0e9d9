from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from simulations.studies.alpha import views

router = SimpleRouter()
router.register("alpha-calibrations", views.CalibrationEndpoint, "calibration")

api_patterns = router.urls
urlpatterns = [
    path("valuations/alpha/", views.CalibrationList.as_view(), name="calibrations"),
    path("valuations/alpha/new/", views.CalibrationForm.as_view(), name="calibration-new"),
    path("valuations/alpha/<int:pk>/", views.CalibrationPage.as_view(), name="calibration"),
    path("valuations/alpha/<int:pk>/adopt/", views.AdoptionForm.as_view(), name="calibration-adopt"),
]
menu = {"valuations": {"calibrations": _("Risk margin (alpha)")}}
specialist = ["calibrations"]
