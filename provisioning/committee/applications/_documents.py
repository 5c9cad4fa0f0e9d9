"""Attaching a document to an application, and downloading it."""

from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, QueryDict
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from clregister.common.forms import SchemaForm
from clregister.common.pages import Guarded, stored_download
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from provisioning.committee import uploads
from provisioning.committee.applications import services
from provisioning.committee.applications.states import visible
from provisioning.committee.models import Application, Attachment
from provisioning.committee.steps import StepForm


def attachments_of(actor: Actor, application: Application) -> QuerySet[Attachment]:
    return Attachment.objects.visible_to(actor).filter(application=application)


def download(actor: Actor, pk: int, document: int) -> FileResponse:
    return stored_download(actor, get_object_or_404(attachments_of(actor, visible(actor, pk)), pk=document))


class AttachmentForm(StepForm[Application]):
    permission = Permission.ANNOTATE
    place = "applications"
    asks = services.AttachmentSchema
    title, submit, done = _("Attach a document"), _("Attach"), _("The document is attached.")
    lead = _("It stays on the application's record, and cannot be removed.")

    def find(self) -> Application:
        return visible(self.actor, self.kwargs["pk"])

    def leave_out(self) -> list[str]:
        return [] if services.is_treasury(self.actor) else ["internal"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = uploads.with_file(super().form(data), self.request.FILES, _("Document"))
        form.order_fields(["file"])
        return form

    def save(self, values: Values) -> str:
        services.attachment_add(self.actor, self.subject.pk, values, self.request.FILES.get("file"))
        return f"{self.back()}#documents"


class AttachmentDownload(Guarded):
    permission = Permission.READ_REGISTER

    def get(self, request: HttpRequest, pk: int, document: int) -> FileResponse:
        return download(self.actor, pk, document)
