"""Reading a file and loading it: all its rows or none."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import connections, transaction
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service, observed
from clregister.accounts.models import actor_named
from clregister.common.database import REGISTER, set_audit_actor, writing
from clregister.common.doubts import collecting, raise_doubts
from clregister.common.errors import AwaitingApproval, Conflict
from clregister.common.models import Status, StoredFile
from clregister.common.roles import Actor, Permission
from clregister.imports.loaders import LOADERS
from clregister.imports.loaders.base import Progress
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.models import Import
from clregister.imports.reader import Mapping, ReadError, Table, read_table
from clregister.imports.report import Rejected, Report
from clregister.register.doubts import doubts_of_names


def read(kind: str, content: bytes, filename: str, mapping: dict[str, Any]) -> Table:
    """A file that cannot be read at all gives a table with that one error."""
    loader = LOADERS[kind]
    try:
        table = read_table(
            content, filename, loader.columns(), Mapping.parse(mapping), wide=loader.wide, lines=loader.lines
        )
    except ReadError as error:
        table = Table()
        table.error(str(error))
    return table


def _load(
    actor: Actor,
    kind: str,
    file: int,
    filename: str,
    mapping: dict[str, Any],
    previewed: str = "",
    table: Table | None = None,
    progress: Progress = lambda part: None,
) -> Report:
    """`previewed` is the fingerprint of a preview, which the load must still match."""
    table = table or read(kind, bytes(StoredFile.objects.get(pk=file).content), filename, mapping)
    report = Report(table)
    with collecting() as doubts, observed(keep=True) as trial:
        if all(name in table.matched or name in mapping.get("constants", {}) for name in LOADERS[kind].required):
            LOADERS[kind](actor, report, progress).load(table.rows)
        if LOADERS[kind] is not LiabilityLoader:
            # The writer of liabilities questions its own new parties, by row.
            raise_doubts(doubts_of_names(dict.fromkeys(report.new_parties, ("", None))))
        report.take_doubts(doubts)
        if report.failed:
            raise Rejected(report)
    if previewed and trial.fingerprint != previewed:
        report.error(None, None, _("The register has changed since the preview. Preview the file again."))
        raise Rejected(report)
    return report


import_load = Service(
    "import.load", _load, summarise=lambda filename, **others: _("Import %(file)s") % {"file": filename}
)


def process(record: Import, table: Table, progress: Progress = lambda part: None) -> None:
    """Preview or load a file, and store the outcome in the same transaction."""
    actor = actor_named(record.requested_by)
    arguments = {
        "kind": record.kind,
        "file": record.file_id,
        "filename": record.filename,
        "mapping": record.mapping,
    }
    aids: dict[str, Any] = {"table": table, "progress": progress}
    with transaction.atomic():
        record.status, record.effects, record.effect_count = Status.SUCCEEDED, [], 0
        try:
            if record.dry_run:
                with writing(actor, Permission.RECORD, REGISTER), observed(keep=False) as trial:
                    report = _load(actor, **arguments, **aids)
                record.effects, record.effect_count = trial.effects, trial.count
                record.fingerprint = trial.fingerprint
            else:
                report = import_load(actor, aids=aids, previewed=record.fingerprint, **arguments)
        except AwaitingApproval as held:
            report, record.change_id = held.result, held.change_id
        except Rejected as rejected:
            report, record.status, record.fingerprint = rejected.report, Status.FAILED, ""
        if record.pending and not Import.objects.select_for_update().filter(pk=record.pk, pending=True).exists():
            raise Conflict(_("The import was cancelled."))
        names = ("headings", "matched", "suggested", "samples", "encoding", "sheets", "sheet")
        record.layout = {name: getattr(table, name) for name in names}
        record.report, record.pending, record.progress = report.as_json(), False, 1
        set_audit_actor(actor=actor.username)
        record.save()


@contextmanager
def _progress_of(record: Import) -> Iterator[Progress]:
    """Progress goes through a connection of its own, since nobody can see into the loading transaction."""
    connection = connections.create_connection("default")

    def tell(part: float) -> None:
        with connection.cursor() as cursor:
            cursor.execute(
                "UPDATE imports_import SET progress = %s WHERE id = %s AND pending",
                [0.2 + 0.75 * part, record.pk],
            )
            if not cursor.rowcount:
                raise Conflict(_("The import was cancelled."))

    try:
        yield tell
    finally:
        connection.close()


def perform(record: Import) -> None:
    """The work of a large file, on a worker."""
    with transaction.atomic():
        set_audit_actor(actor=record.requested_by)
        Import.objects.filter(pk=record.pk, pending=True).update(status=Status.RUNNING, progress=0.02)
    table = read(record.kind, bytes(record.file.content), record.filename, record.mapping)
    with _progress_of(record) as progress:
        progress(0)
        try:
            process(record, table, progress)
        except PermissionDenied as denied:
            raise Conflict(str(denied)) from None
