"""The pages of an import: upload, match the columns, preview, commit."""

from collections.abc import Collection, Iterable, Mapping

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.control_pages import effects_table
from clregister.common import tables
from clregister.common.errors import Invalid, Refusal
from clregister.common.forms import SchemaForm
from clregister.common.models import Status
from clregister.common.pages import Action, Button, FormPage, Guarded, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.imports import _matching, mapping_form, services
from clregister.imports.loaders import IMPORT_CHOICES, LOADERS
from clregister.imports.models import Import, SavedMapping
from clregister.imports.templates import template_of
from clregister.register.kinds import KIND_CHOICES

OUTCOMES = [
    *Status.choices,
    ("preview", _("Preview only")),
    ("unready", _("Needs attention")),
    ("pending", _("Waits for approval")),
    ("rejected", _("Not approved")),
    ("undone", _("Undone")),
]


def outcome_of(record: Import) -> str:
    if record.undone_at:
        return "undone"
    if record.change:
        return {"pending": "pending", "approved": Status.SUCCEEDED}.get(record.change.status, "rejected")
    if record.dry_run:
        return {Status.SUCCEEDED: "preview", Status.FAILED: "unready"}.get(Status(record.status), record.status)
    return record.status


class _Outcome(tables.Tag):
    def render(self, record: Import) -> str:
        return self.format(outcome_of(record))

    def value(self, record: Import) -> str:
        return outcome_of(record)


class ImportList(ListPage[Import]):
    template_name = "imports/list.html"
    place = "imports"
    title = _("Imports")

    def rows(self) -> QuerySet[Import]:
        return Import.objects.select_related("change").defer("effects", "layout", "change__effects")

    def context(self) -> Context:
        def forget(saved: SavedMapping) -> Button:
            address = reverse("mapping-delete", args=[saved.pk])
            return Button(_("Delete"), address, Permission.RECORD, post=True, confirm=_("Delete this mapping?"))

        mappings = tables.table(
            SavedMapping.objects.all(),
            _("Save a mapping from any import, and it is offered next time."),
            name=tables.Text(_("Name")),
            kind=tables.Text(_("For"), dict(IMPORT_CHOICES).get),
            forget=tables.Control(forget),
        )
        return super().context() | {"mappings": mappings}

    def table(self, rows: QuerySet[Import]) -> tables.Table:
        return tables.table(
            rows,
            _("No file has been imported."),
            filename=tables.Text(_("File"), linkify=True),
            kind=tables.Text(_("Holds"), dict(IMPORT_CHOICES).get),
            status=_Outcome(_("Outcome"), OUTCOMES),
            created=tables.Figure(_("New"), accessor="report__created"),
            updated=tables.Figure(_("Updated"), accessor="report__updated"),
            requested_by=tables.Text(_("By")),
            created_at=tables.Day(_("When")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Import a file"), reverse("import-new"), Permission.RECORD, primary=True)


class Upload(FormPage):
    permission = Permission.RECORD
    template_name = "imports/upload.html"
    place = "imports"
    title = _("Import a file")
    lead = _("You will see what would change before anything is written.")
    submit = _("Preview")
    done = ""

    def schema(self) -> type[Schema]:
        return services.ImportSchema

    def initial(self) -> Mapping[str, Input]:
        return {"kind": self.request.GET.get("kind", "liabilities")}

    def leave_out(self) -> Collection[str]:
        return ["dry_run"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        form.files = self.request.FILES
        form.fields["file"] = forms.FileField(
            label=_("File"), help_text=_("CSV, TSV, xlsx, xls or ods, up to 50 MB."), allow_empty_file=True
        )
        form.fields["saved"] = forms.ModelChoiceField(
            SavedMapping.objects.all(), label=_("Saved mapping"), required=False, empty_label="—"
        )
        form.fields["mapping"] = forms.FileField(
            label=_("Or a mapping file"),
            help_text=_("Most files need neither. We propose how to read yours, and you check it."),
            required=False,
        )
        return form

    def context(self) -> Context:
        return {"templates": [*KIND_CHOICES, *IMPORT_CHOICES[1:]]}

    def save(self, values: Values) -> str:
        saved = SavedMapping.objects.filter(pk=self.request.POST.get("saved") or 0).first()
        mapping: bytes | None = None
        if upload := self.request.FILES.get("mapping"):
            mapping = upload.read(2**20 + 1)
        data = {"kind": saved.kind if saved else values["kind"], "dry_run": True}
        file = self.request.FILES.get("file")
        saved = None if mapping else saved
        record = services.import_start(self.actor, file, data, mapping, keep=True, guess=True, saved=saved)
        return record.get_absolute_url()


class OfImport:
    kwargs: dict[str, int]

    @cached_property
    def file(self) -> Import:
        return get_object_or_404(Import, pk=self.kwargs["pk"])

    def back(self) -> str:
        return self.file.get_absolute_url()


class ImportPage(OfImport, Page):
    template_name = "imports/import.html"
    place = "imports"
    per_page = 20

    def context(self, data: QueryDict | None = None) -> Context:
        record, loader = self.file, LOADERS[self.file.kind]
        outcome = outcome_of(record)
        context: Context = {
            "title": record.filename,
            "state": (outcome, dict(OUTCOMES)[outcome]),
            "kind": loader.label,
            "job": record,
            "outcome": outcome,
            "destination": reverse(loader.destination),
            "effects": effects_table(self.actor, record.effects) if outcome == "preview" else None,
        }
        if loader.destination == "register":
            context["onward"] = Button(_("Value the register"), reverse("run-new"), Permission.RUN, primary=True)
        can_match = record.open and record.requested_by == self.actor.username
        context |= _matching.report_context(record, can_match=can_match)
        return context | (_matching.form_context(record, data) if can_match else {})

    def buttons(self) -> Iterable[Button]:
        yield Button(_("The file"), reverse("api:import-file", args=[self.file.pk]))
        if self.file.loaded and not self.file.undone_at:
            yield Button(_("Undo this import"), reverse("import-undo", args=[self.file.pk]), Permission.RECORD)
        if self.file.pending:
            yield Button(_("Cancel"), reverse("import-cancel", args=[self.file.pk]), Permission.RECORD, post=True)
        elif self.file.mapping:
            yield Button(_("Save this mapping"), reverse("mapping-save", args=[self.file.pk]), Permission.RECORD)

    def post(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        self.actor.require(Permission.RECORD)
        form = mapping_form.options_form(self.file, request.POST)
        try:
            if form.is_valid():
                _matching.preview_again(self.actor, self.file, form, request.POST, self.version())
                return redirect(self.back())
        except Invalid as invalid:
            form.show(invalid.faults)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        return self.respond(self.context(request.POST) | {"form": form}, 400)


class Commit(OfImport, Action):
    permission = Permission.RECORD

    def act(self) -> str:
        services.import_commit(self.actor, self.file.pk, self.version())
        return ""


class Cancel(OfImport, Action):
    permission = Permission.RECORD

    def act(self) -> str:
        services.import_cancel(self.actor, self.file.pk)
        return str(_("Cancelled. Nothing was written."))


class MappingSave(OfImport, FormPage):
    permission = Permission.RECORD
    place = "imports"
    title = _("Save this mapping")
    lead = _("A later file with the same headings is then read in the same way.")

    def schema(self) -> type[Schema]:
        return services.NameSchema

    def save(self, values: Values) -> str:
        services.mapping_save(self.actor, values | {"kind": self.file.kind, "mapping": self.file.mapping})
        return self.back()


class MappingDelete(Action):
    permission = Permission.RECORD

    def act(self) -> str:
        services.mapping_delete(self.actor, self.kwargs["pk"])
        return str(_("Deleted."))

    def back(self) -> str:
        return reverse("imports")


class Template(Guarded):
    permission = Permission.READ_REGISTER

    def get(self, request: HttpRequest, kind: str) -> HttpResponseBase:
        return template_of(kind)
