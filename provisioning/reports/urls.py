from django.urls import path
from django.utils.translation import gettext_lazy as _

from provisioning.reports import api, dashboard, pages

api_patterns = [
    path("reports/overview/", api.OverviewEndpoint.as_view({"get": "retrieve"}), name="overview"),
    path("reports/trends/", api.TrendsEndpoint.as_view({"get": "retrieve"}), name="trends"),
]
urlpatterns = [
    path("", pages.OverviewPage.as_view(), name="overview"),
    path("trends/", dashboard.TrendsPage.as_view(), name="trends"),
]
menu = {"overview": {"overview": _("Overview"), "trends": _("Trends")}}
