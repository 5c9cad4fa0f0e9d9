"""Starting, previewing, committing and cancelling imports, and saving their mappings."""

from typing import IO, Any, TypeAlias

from django.db import transaction
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import fields, jobs
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid, Stale
from clregister.common.models import Status, StoredFile
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, require_object
from clregister.common.types import Input, JsonObject
from clregister.imports import work
from clregister.imports._guessing import When, plan_guessing, when_asked
from clregister.imports.loaders import IMPORT_CHOICES
from clregister.imports.models import Import, SavedMapping
from clregister.imports.reader import Mapping, ReadError, Table
from clregister.register.services import safe_filename

MAX_MB = 50
# A file of more rows than this goes to a worker. One of more bytes is not even read first.
LARGE_ROWS = 5000
LARGE_BYTES = 8 * 2**20


# A mapping as JSON text, or already parsed.
_MappingSource: TypeAlias = str | bytes | JsonObject | None


class ImportSchema(Schema):
    kind = fields.Choice(gettext_lazy("The file holds"), choices=IMPORT_CHOICES, default="liabilities")
    dry_run = fields.Flag(gettext_lazy("Dry run"))


class NameSchema(Schema):
    name = fields.Text(gettext_lazy("Name"), required=True)
    replace = fields.Flag(gettext_lazy("Replace a saved mapping of this name"), write_only=True)


def _mapping(source: _MappingSource) -> dict[str, Any]:
    try:
        return Mapping.parse(source).as_dict()
    except ReadError as error:
        raise Invalid.at("mapping", str(error)) from None


def _count_rows(table: Table) -> int:
    """A file whose headings are yet to be matched has no records, but may be large."""
    return len(table.rows or (table.source.numbers if table.source else ()))


def _dispatch(record: Import, *, wait: bool = False) -> Import:
    content = bytes(record.file.content)
    table = None
    if wait or len(content) <= LARGE_BYTES:
        table = work.read(record.kind, content, record.filename, record.mapping)
    if table and (wait or _count_rows(table) <= LARGE_ROWS):
        work.process(record, table)
    else:
        record.status, record.progress, record.report = Status.QUEUED, 0, {}
        record.pending, record.attempts, record.sent_at = True, 0, timezone.now()
        record.save()
        jobs.send([record])
    return record


def import_start(
    actor: Actor,
    file: IO[bytes] | None,
    data: Input,
    mapping: _MappingSource = None,
    *,
    keep: bool = False,
    wait: bool = False,
    guess: bool | None = None,
    saved: SavedMapping | None = None,
) -> Import:
    """Preview or load a file; with `wait`, here and now however large it is.

    Unless `keep`, a dry run or a failure that is over at once leaves nothing behind, and its record has no id.
    What the mapping leaves open is guessed if `guess`, and by default only if the file would otherwise be refused.
    The guesses start from a `saved` mapping, brought up to the file's date.
    """
    with writing(actor, Permission.RECORD):
        values = ImportSchema.clean(data)
        if file is None:
            raise Invalid.at("file", _("Choose a file."))
        content = file.read(MAX_MB * 2**20 + 1)
        if len(content) > MAX_MB * 2**20:
            raise Invalid.at("file", _("The file is over %(size)d MB. Split it.") % {"size": MAX_MB})
        record = Import(
            **values,
            mapping=_mapping(mapping),
            filename=safe_filename(str(getattr(file, "name", ""))),
            file=StoredFile.keep(content),
            requested_by=actor.username,
        )
        plan_guessing(record, "always" if saved else when_asked(guess), saved)
        _dispatch(record, wait=wait)
        if record.open and not keep:
            transaction.set_rollback(True)
            record.pk = None
        return record


def _open(actor: Actor, pk: int, version: int | None) -> Import:
    record = get_object_or_404(Import.objects.select_for_update(), pk=pk)
    if not record.open:
        raise Conflict(_("This import is under way or already done."))
    if version not in (None, record.version):
        raise Stale(_("This file has been previewed again since you read this page."))
    if record.requested_by != actor.username:
        # Otherwise whoever chose the file could go on to approve it.
        raise Conflict(_("Only %(requested_by)s, who uploaded this file, can go on with it.") % vars(record))
    return record


def import_preview(
    actor: Actor, pk: int, mapping: _MappingSource, version: int | None = None, guess: When = "if_refused"
) -> Import:
    """Try the file again with another mapping."""
    with writing(actor, Permission.RECORD):
        record = _open(actor, pk, version)
        record.mapping, record.dry_run, record.version = _mapping(mapping), True, record.version + 1
        plan_guessing(record, guess)
        return _dispatch(record)


def import_commit(actor: Actor, pk: int, version: int | None = None) -> Import:
    """Load what was previewed, provided that the records that it alters have not moved since."""
    with writing(actor, Permission.RECORD):
        record = _open(actor, pk, version)
        if record.status != Status.SUCCEEDED:
            raise Conflict(_("The preview has errors. Correct them first."))
        record.dry_run = False
        plan_guessing(record, "never")
        return _dispatch(record)


def import_cancel(actor: Actor, pk: int) -> Import:
    with writing(actor, Permission.RECORD):
        if not Import.objects.filter(pk=pk, pending=True).update(pending=False, status=Status.CANCELLED):
            raise Conflict(_("This import is not under way."))
        return Import.objects.get(pk=pk)


def mapping_save(actor: Actor, data: Input) -> SavedMapping:
    """`data` has `name`, `kind`, `mapping` and, to write over one of the same name, `replace`."""
    with writing(actor, Permission.RECORD, "mappings"):
        given = dict(require_object(data))
        mapping, kind = (
            _mapping(given.pop("mapping", None)),
            ImportSchema.clean({"kind": given.pop("kind", None)})["kind"],
        )
        values = NameSchema.clean(given)
        saved = SavedMapping.objects.filter(name=values["name"]).first()
        if saved and not values["replace"]:
            raise Invalid.at("name", _("A mapping has this name already. Choose another, or replace it."))
        saved = saved or SavedMapping()
        saved.write({"name": values["name"], "kind": kind, "mapping": mapping})
        return saved


def mapping_delete(actor: Actor, pk: int) -> None:
    with writing(actor, Permission.RECORD, "mappings"):
        get_object_or_404(SavedMapping, pk=pk).delete()
