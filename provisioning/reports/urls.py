from django.urls import path
from django.utils.translation import gettext_lazy as _

from provisioning.reports import api, pages

api_patterns = [path("reports/overview/", api.OverviewEndpoint.as_view({"get": "retrieve"}), name="overview")]
urlpatterns = [path("", pages.OverviewPage.as_view(), name="overview")]
menu = {"overview": {"overview": _("Overview")}}
