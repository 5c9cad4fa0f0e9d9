from django.urls import path
from django.utils.translation import gettext_lazy as _

from provisioning.routine import _views

api_patterns = [
    path("quarter-checklist/", _views.QuarterChecklistEndpoint.as_view({"get": "retrieve"}), name="quarter-checklist")
]
urlpatterns = [path("checklist/", _views.ChecklistPage.as_view(), name="quarter-checklist")]
menu = {"overview": {"quarter-checklist": _("The quarter's checklist")}}
