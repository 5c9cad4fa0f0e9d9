"""The API of imports."""

from django.http import FileResponse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields
from clregister.common.api import Readable
from clregister.common.errors import Invalid
from clregister.common.models import Status
from clregister.common.pages import stored_download
from clregister.common.protocol import ErrorSerializer
from clregister.common.roles import Permission
from clregister.common.schema import Schema, require_object
from clregister.common.types import JsonObject
from clregister.imports import services
from clregister.imports._guessing import when_asked
from clregister.imports.models import Import, SavedMapping
from clregister.imports.report import ListedProblem
from clregister.imports.templates import template_of


class ProblemSerializer(serializers.Serializer[ListedProblem]):
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_null=True)
    message = serializers.CharField()


class ImportSerializer(serializers.Serializer[Import]):
    id = serializers.IntegerField(allow_null=True, help_text="Null if nothing was kept.")
    kind = serializers.CharField()
    filename = serializers.CharField()
    dry_run = serializers.BooleanField()
    status = serializers.ChoiceField(Status.choices)
    progress = serializers.FloatField()
    error = serializers.SerializerMethodField()
    change = serializers.IntegerField(
        source="change_id",
        allow_null=True,
        help_text="With four eyes on, the proposal that must be approved.",
    )
    undone_at = serializers.DateTimeField(allow_null=True, help_text="Null unless the import was undone.")
    undone_by = serializers.CharField(allow_blank=True)
    created = serializers.IntegerField(source="report.created", default=0)
    updated = serializers.IntegerField(source="report.updated", default=0)
    unchanged = serializers.IntegerField(source="report.unchanged", default=0)
    skipped = serializers.IntegerField(source="report.skipped", default=0)
    warnings = ProblemSerializer(source="report.warnings", many=True, default=list)
    errors = ProblemSerializer(source="report.errors", many=True, default=list)  # type: ignore[assignment]
    new_parties = serializers.ListField(source="report.new_parties", child=serializers.CharField(), default=list)
    suggested_mapping = serializers.JSONField(
        source="report.suggested_mapping",
        default=dict,
        help_text="The mapping that was given, with what could be guessed added to it.",
    )

    def get_error(self, record: Import) -> str | None:
        errors = record.report.get("errors")
        return errors[0]["message"] if errors else None


class ImportRefusalSerializer(serializers.Serializer[JsonObject]):
    """If the file was read, this also has the rest of an import's fields."""

    detail = serializers.CharField()
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]


_ANSWERS = {**dict.fromkeys((200, 201, 202), ImportSerializer), 400: ImportRefusalSerializer}
# The file's faults, or the mapping's.
_PREVIEW_REFUSAL = PolymorphicProxySerializer("PreviewRefusal", [ImportRefusalSerializer, ErrorSerializer], None)


class KeepSchema(Schema):
    keep = fields.Flag("Keep", "Gives a dry run an id, under which it can be previewed again or committed.")


class _GuessSchema(Schema):
    guess = fields.Flag(
        "Guess",
        "Guesses what the mapping leaves open. If left out, only for a file that would otherwise be refused.",
        default=None,
    )


class PreviewSerializer(_GuessSchema):
    mapping = serializers.JSONField()


class UploadSerializer(services.ImportSchema, KeepSchema, _GuessSchema):
    file = serializers.FileField()
    mapping = serializers.CharField(required=False, help_text="A mapping, as JSON text.")


def refused(invalid: Invalid) -> JsonObject:
    """A fault in the request itself, in the shape of an import's report."""
    errors = [{"row": None, "column": None, "field": f.field, "message": f.message} for f in invalid.faults]
    counts = dict.fromkeys(("created", "updated", "unchanged", "skipped"), 0)
    return {"detail": str(invalid), "status": Status.FAILED, **counts, "warnings": [], "errors": errors}


class ImportEndpoint(Readable[Import]):
    """Files loaded into the register: all rows or none."""

    queryset = Import.objects.defer("effects", "layout")
    serializer_class = ImportSerializer
    parser_classes = [MultiPartParser]
    permissions = {"template": Permission.READ_REGISTER}

    @extend_schema(request=UploadSerializer, responses=_ANSWERS)
    def create(self, request: Request) -> Response:
        """200 for a dry run, 201 once loaded, and 202 if it waits for a worker or for an approver."""
        data = dict(require_object(request.data).items())
        data.pop("file", None)
        mapping = data.pop("mapping", None)
        try:
            source = mapping.read(2**20 + 1) if hasattr(mapping, "read") else mapping
            keep = KeepSchema.clean({"keep": data.pop("keep", None)})["keep"]
            guess = _GuessSchema.clean({"guess": data.pop("guess", None)})["guess"]
            record = services.import_start(self.actor, request.FILES.get("file"), data, source, keep=keep, guess=guess)
        except Invalid as invalid:
            return Response(refused(invalid), status=400)
        return self._outcome(record)

    @extend_schema(
        request=PreviewSerializer, responses={200: ImportSerializer, 202: ImportSerializer, 400: _PREVIEW_REFUSAL}
    )
    @action(detail=True, methods=["post"], parser_classes=[JSONParser])
    def preview(self, request: Request, pk: str) -> Response:
        """Try a kept file again with another mapping."""
        data = require_object(request.data)
        when = when_asked(_GuessSchema.clean({"guess": data.get("guess")})["guess"])
        return self._outcome(services.import_preview(self.actor, self.get_object().pk, data.get("mapping"), guess=when))

    @extend_schema(request=None, responses=_ANSWERS)
    @action(detail=True, methods=["post"], parser_classes=[JSONParser])
    def commit(self, request: Request, pk: str) -> Response:
        """Load what was previewed, unless a record that it alters has changed since."""
        return self._outcome(services.import_commit(self.actor, self.get_object().pk))

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=False, url_path="templates/(?P<kind>[a-z_]+)")
    def template(self, request: Request, kind: str) -> FileResponse:
        """An empty workbook for a kind of liability or of import."""
        return template_of(kind)

    def _outcome(self, record: Import) -> Response:
        body = ImportSerializer(record).data
        if record.status == Status.FAILED:
            return Response({"detail": _("The file has errors, so nothing was written."), **body}, status=400)
        return Response(body, status=202 if record.pending or record.change_id else 200 if record.dry_run else 201)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The file as it was uploaded."""
        return stored_download(self.actor, self.get_object())

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.answer(services.import_cancel(self.actor, self.get_object().pk))


class MappingSerializer(services.NameSchema):
    id = serializers.IntegerField(read_only=True)
    kind = serializers.CharField(required=False)
    mapping = serializers.JSONField()


class MappingEndpoint(Readable[SavedMapping]):
    """Mappings saved for next time."""

    queryset = SavedMapping.objects.all()
    serializer_class = MappingSerializer

    def create(self, request: Request) -> Response:
        return self.answer(services.mapping_save(self.actor, request.data), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        services.mapping_delete(self.actor, self.get_object().pk)
        return Response(status=204)
