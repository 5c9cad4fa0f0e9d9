"""The page and the API route that undo an import."""

from django.shortcuts import get_object_or_404
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.control_pages import effects_table
from clregister.common import fields, tables
from clregister.common.errors import Refusal
from clregister.common.pages import FormPage
from clregister.common.protocol import ExactJSONParser, PendingSerializer
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context
from clregister.imports import api
from clregister.imports.models import Import
from clregister.imports.undo_services import first_effects, import_undo, import_undo_preview
from clregister.imports.undoing import CannotUndo, Undoing, Undone


class _ReasonSchema(Schema):
    reason = fields.Paragraph(_("Reason"), _("The audit trail keeps it."))


class ImportUndoSchema(_ReasonSchema):
    dry_run = fields.Flag(_("Dry run"), _("Says what would happen, and writes nothing."))


class UndoneRecordsSerializer(serializers.Serializer[Undone]):
    what = serializers.CharField()
    removed = serializers.IntegerField()
    restored = serializers.IntegerField()


class ImportUndoneSerializer(serializers.Serializer[Undoing]):
    id = serializers.IntegerField(source="record.pk")
    dry_run = serializers.SerializerMethodField()
    records = UndoneRecordsSerializer(source="counts", many=True)
    notes = serializers.ListField(child=serializers.CharField())

    def get_dry_run(self, undoing: Undoing) -> bool:
        return bool(self.context["dry_run"])


class ImportEndpoint(api.ImportEndpoint):
    @extend_schema(request=ImportUndoSchema, responses={200: ImportUndoneSerializer, 202: PendingSerializer})
    @action(detail=True, methods=["post"], parser_classes=[ExactJSONParser, MultiPartParser])
    def undo(self, request: Request, pk: str) -> Response:
        """Put back what it changed, and take away what it created. A 409 names whatever stands in the way."""
        record, values = self.get_object(), ImportUndoSchema.clean(request.data)
        if dry_run := values["dry_run"] or self.asked(ImportUndoSchema)["dry_run"]:
            undoing = import_undo_preview(self.actor, record.pk)
        else:
            undoing = import_undo(self.actor, pk=record.pk, reason=values["reason"])
        return Response(ImportUndoneSerializer(undoing, context={"dry_run": dry_run}).data)


class UndoPage(FormPage):
    permission = Permission.RECORD
    template_name = "imports/undo.html"
    place = "imports"
    submit = _("Undo the import")
    done = _("The import is undone.")

    @cached_property
    def file(self) -> Import:
        return get_object_or_404(Import.objects.only("filename"), pk=self.kwargs["pk"])

    def schema(self) -> type[Schema]:
        return _ReasonSchema

    def back(self) -> str:
        return self.file.get_absolute_url()

    def context(self) -> Context:
        context: Context = {"title": _("Undo the import of %s") % self.file}
        try:
            undoing = import_undo_preview(self.actor, self.file.pk)
        except CannotUndo as refusal:
            return context | {"obstacles": refusal.obstacles, "form": None}
        except Refusal as refusal:
            return context | {"refusal": str(refusal), "form": None}
        counts = tables.table(
            [row._asdict() for row in undoing.counts],
            what=tables.Text(_("Record")),
            removed=tables.Figure(_("Removed")),
            restored=tables.Figure(_("Restored")),
        )
        effects, total = first_effects(undoing), sum(row.removed + row.restored for row in undoing.counts)
        listed: Context = {"effects": effects_table(self.actor, effects), "partly": len(effects) < total}
        return context | {"counts": counts, "notes": undoing.notes, **listed}

    def save(self, values: Values) -> str:
        import_undo(self.actor, pk=self.file.pk, reason=_ReasonSchema.clean(values)["reason"])
        return self.back()
