"""A document that comes with a step: from a form or a multipart request, and into the database."""

import json
from collections.abc import Collection

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.common.forms import SchemaForm
from clregister.common.models import ExactDecoder, StoredFile
from clregister.common.schema import Values, require_object
from clregister.common.types import Input, Label
from clregister.register.services import MAX_DOCUMENT_MB, safe_filename


def kept(upload: UploadedFile) -> Values:
    """The `file` and `filename` of a stored upload."""
    if not 0 < (upload.size or 0) <= MAX_DOCUMENT_MB * 2**20:
        raise Invalid.at("file", _("A document must not be empty or over %(size)d MB.") % {"size": MAX_DOCUMENT_MB})
    return {"filename": safe_filename(upload.name), "file": StoredFile.keep(upload.read())}


def with_file(form: SchemaForm, files: "MultiValueDict[str, UploadedFile]", label: Label) -> SchemaForm:
    form.files = files
    size = _("Up to %(size)d MB.") % {"size": MAX_DOCUMENT_MB}
    form.fields["file"] = forms.FileField(label=label, help_text=size, required=False)
    return form


def fields_of(data: Input, as_json: Collection[str] = ()) -> Values:
    """A request's fields beside its file. In a multipart request, those in `as_json` are JSON text."""
    found = {name: value for name, value in require_object(data).items() if name != "file"}
    for name in found.keys() & as_json if isinstance(data, QueryDict) else ():
        try:
            found[name] = json.loads(found[name] or "null", cls=ExactDecoder)
        except (TypeError, ValueError, ArithmeticError, RecursionError):
            raise Invalid.at(name, _("This must be JSON text.")) from None
    return found
