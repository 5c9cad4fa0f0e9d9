from django.urls import path

from provisioning.reports import api, pages

api_patterns = [path("reports/overview/", api.OverviewEndpoint.as_view({"get": "retrieve"}), name="overview")]
urlpatterns = [path("", pages.OverviewPage.as_view(), name="overview")]
