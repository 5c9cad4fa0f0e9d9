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
from clregister.common.types import JsonObject
from clregister.imports._cautions import (
    warn_of_changed_references,
    warn_of_conversion,
    warn_of_stale_date,
    warn_of_unread,
)
from clregister.imports._floating import read_fixed_rates, read_floating_rates
from clregister.imports._guessing import Guessing
from clregister.imports._layout import describe, totals_by_currency
from clregister.imports._trace import traced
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
            content,
            filename,
            loader.columns(),
            Mapping.parse(mapping),
            wide=loader.wide,
            lines=loader.lines,
            shaper=loader.shaper,
        )
    except ReadError as error:
        table = Table()
        table.error(str(error))
    read_fixed_rates(table)
    read_floating_rates(table)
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
    warn_of_conversion(report)
    if kind == LiabilityLoader.kind:
        warn_of_stale_date(report)
        warn_of_changed_references(report)
    with collecting() as doubts, observed(keep=True) as trial, traced(file):
        if all(name in table.matched or name in mapping.get("constants", {}) for name in LOADERS[kind].required):
            LOADERS[kind](actor, report, progress).load(table.rows)
        if LOADERS[kind] is not LiabilityLoader:
            # The writer of liabilities questions its own new parties, by row.
            raise_doubts(doubts_of_names(dict.fromkeys(report.new_parties, ("", None))))
        report.take_doubts(doubts)
        report.similar += [doubt.alike for doubt in doubts if doubt.alike]
        if report.failed:
            raise Rejected(report)
    if previewed and trial.fingerprint != previewed:
        report.error(None, None, _("The register has changed since the preview. Preview the file again."))
        raise Rejected(report)
    return report


import_load = Service(
    "import.load", _load, summarise=lambda filename, **others: _("Import %(file)s") % {"file": filename}
)


def _attempt(record: Import, table: Table, progress: Progress) -> Report:
    """Preview or load a file. A failed attempt writes nothing."""
    actor = actor_named(record.requested_by)
    arguments = {
        "kind": record.kind,
        "file": record.file_id,
        "filename": record.filename,
        "mapping": record.mapping,
    }
    aids: dict[str, Any] = {"table": table, "progress": progress}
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
    return report


def _attempt_with_guesses(
    record: Import, table: Table, guessing: Guessing, progress: Progress
) -> tuple[Report, JsonObject]:
    """The outcome, and the mapping that would read the most of the file."""
    report = None
    # Headings that were joined from two rows are seldom ours, so the file could load without its main figures.
    is_tiered = bool(table.source and table.source.tiered)
    if guessing.when == "never" or (guessing.when == "if_refused" and not is_tiered):
        report = _attempt(record, table, progress)
        read_whole = len(set(table.matched.values())) >= len(table.headings)
        if guessing.when == "never" or (read_whole and not report.failed):
            return report, record.mapping
    proposal, guessed = guessing.propose(table)
    if report is None or (report.failed and (proposal.guesses or proposal.stops)):
        guessing.adopt(proposal, guessed)
        report = _attempt(record, guessed, progress)
    else:
        warn_of_unread(report, proposal)
    return report, proposal.mapping.as_dict()


def process(record: Import, table: Table, progress: Progress = lambda part: None) -> None:
    """Preview or load a file, and store the outcome in the same transaction."""
    loader = LOADERS[record.kind]
    with transaction.atomic():
        guessing = Guessing(
            record, lambda m: read(record.kind, bytes(record.file.content), record.filename, m.as_dict())
        )
        report, suggested = _attempt_with_guesses(record, table, guessing, progress)
        if record.pending and not Import.objects.select_for_update().filter(pk=record.pk, pending=True).exists():
            raise Conflict(_("The import was cancelled."))
        for_page = record.dry_run or report.failed
        # A choice that has been made stays on offer.
        chosen = {h: v for h, v in record.layout.get("choices", {}).items() if h in record.mapping.get("only", ())}
        report.table.choices = chosen | report.table.choices
        record.layout = describe(loader, report.table, Mapping.parse(record.mapping), for_page=for_page)
        record.layout |= guessing.remembered()
        report.table.warnings[:0] = guessing.warnings()
        totals = [] if report.failed else totals_by_currency(loader, report.table)
        record.report = {**report.as_json(), "suggested_mapping": suggested, "totals": totals}
        record.pending, record.progress = False, 1
        set_audit_actor(actor=record.requested_by)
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
