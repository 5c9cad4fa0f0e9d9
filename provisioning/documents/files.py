"""A paper as a download, noted in the audit trail."""

from io import BytesIO

from django.http import FileResponse, Http404

from clregister.common.pages import exported
from clregister.common.roles import Actor
from provisioning.documents import pdf, workbook
from provisioning.documents.model import Document

CONTENT_TYPES = {"pdf": "application/pdf", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def send(actor: Actor, content: bytes, stem: str, file_format: str) -> FileResponse:
    name = f"{stem}.{file_format}"
    exported.send(Document, actor=actor, name=name)
    return FileResponse(BytesIO(content), as_attachment=True, filename=name, content_type=CONTENT_TYPES[file_format])


def download(actor: Actor, document: Document, stem: str, file_format: str) -> FileResponse:
    """`file_format` is `pdf` or `xlsx`. The caller has checked that the actor may read the paper."""
    if file_format not in CONTENT_TYPES:
        raise Http404
    return send(actor, (pdf if file_format == "pdf" else workbook).render(document), stem, file_format)
