from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from simulations.runs import api, pages

router = SimpleRouter()
router.register("runs", api.RunEndpoint, "run")
api_patterns = router.urls

urlpatterns = [
    path("valuations/", pages.RunList.as_view(), name="runs"),
    path("valuations/new/", pages.RunForm.as_view(), name="run-new"),
    path("valuations/<int:pk>/", pages.RunPage.as_view(), name="run"),
    path("valuations/<int:pk>/cancel/", pages.RunCancel.as_view(), name="run-cancel"),
    path("valuations/<int:pk>/verify/", pages.RunVerify.as_view(), name="run-verify"),
    path("valuations/<int:pk>/liabilities/<int:liability>/", pages.WorkingPage.as_view(), name="working"),
]
menu = {"valuations": {"runs": _("Valuations")}}
