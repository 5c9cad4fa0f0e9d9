from django.urls import path
from django.utils.translation import gettext_lazy as _

from provisioning.statements import api, pages

_PERIOD = "reports/periods/<int:pk>/"
_STATEMENT = _PERIOD + "<slug:statement>/<slug:edition>/"
_FILE = _STATEMENT + "<slug:file_format>/"
_WORKBOOK = _PERIOD + "auditors-workbook/"

api_patterns = [
    path(_PERIOD + "issues/", api.IssueEndpoint.as_view({"get": "list", "post": "create"}), name="statement-issues"),
    path(_WORKBOOK, api.StatementEndpoint.as_view({"get": "workbook"}), name="auditors-workbook"),
    path(_STATEMENT, api.StatementEndpoint.as_view({"get": "statement"}), name="statement"),
    path(_FILE, api.StatementEndpoint.as_view({"get": "file"}), name="statement-file"),
]
urlpatterns = [
    path("reports/", pages.Shelf.as_view(), name="statements"),
    path(_PERIOD + "issue/", pages.ReissueForm.as_view(), name="statements-reissue"),
    path(_WORKBOOK, pages.AuditorsWorkbook.as_view(), name="auditors-workbook"),
    path(_STATEMENT, pages.StatementPage.as_view(), name="statement"),
    path(_FILE, pages.StatementFile.as_view(), name="statement-file"),
]
menu = {"reports": {"statements": _("Statements")}}
