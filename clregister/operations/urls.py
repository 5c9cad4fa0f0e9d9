from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.operations import api, pages

router = SimpleRouter()
router.register("backups", api.BackupEndpoint, "backup")
api_patterns = [path("status/", api.StatusEndpoint.as_view({"get": "retrieve"}), name="status"), *router.urls]

urlpatterns = [
    path("administration/status/", pages.StatusPage.as_view(), name="status"),
    path("administration/status/back-up/", pages.BackUpNow.as_view(), name="backup-now"),
]
menu = {"administration": {"status": _("Status")}}
