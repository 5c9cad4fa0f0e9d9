from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.imports import _undo_views, api, pages

router = SimpleRouter()
router.register("imports", _undo_views.ImportEndpoint, "import")
router.register("mappings", api.MappingEndpoint, "mapping")
api_patterns = router.urls

urlpatterns = [
    path("imports/", pages.ImportList.as_view(), name="imports"),
    path("imports/new/", pages.Upload.as_view(), name="import-new"),
    path("imports/<int:pk>/", pages.ImportPage.as_view(), name="import"),
    path("imports/<int:pk>/commit/", pages.Commit.as_view(), name="import-commit"),
    path("imports/<int:pk>/cancel/", pages.Cancel.as_view(), name="import-cancel"),
    path("imports/<int:pk>/undo/", _undo_views.UndoPage.as_view(), name="import-undo"),
    path("imports/<int:pk>/save-mapping/", pages.MappingSave.as_view(), name="mapping-save"),
    path("imports/mappings/<int:pk>/delete/", pages.MappingDelete.as_view(), name="mapping-delete"),
    path("imports/templates/<slug:kind>.xlsx", pages.Template.as_view(), name="import-template"),
]
menu = {"register": {"imports": _("Imports")}}
