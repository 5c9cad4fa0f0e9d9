from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from simulations.runs import api, pages, risk_pages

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
    path("valuations/<int:pk>/tail/", risk_pages.TailPage.as_view(), name="run-tail"),
    path("valuations/<int:pk>/payments/", risk_pages.PaymentsPage.as_view(), name="run-payments"),
    path("valuations/<int:pk>/what-if/", risk_pages.WhatIfPage.as_view(), name="run-what-if"),
    path("valuations/<int:pk>/compare/", risk_pages.ComparePage.as_view(), name="run-compare"),
    path("valuations/<int:pk>/sensitivities/", risk_pages.SensitivitiesPage.as_view(), name="run-sensitivities"),
    path(
        "valuations/<int:pk>/sensitivities/start/",
        risk_pages.SensitivitiesStart.as_view(),
        name="run-sensitivities-start",
    ),
    path(
        "valuations/<int:pk>/sensitivities/cancel/",
        risk_pages.SensitivitiesCancel.as_view(),
        name="run-sensitivities-cancel",
    ),
]
menu = {"valuations": {"runs": _("Valuations")}}
