"""Previewing and making the undo of an import: all of it or none."""

from django.db import transaction
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.accounts.audit import Effect, audited_models, effects_of
from clregister.accounts.models import AuditEntry
from clregister.common.database import REGISTER, writing
from clregister.common.errors import Conflict
from clregister.common.roles import Actor, Permission
from clregister.imports._obstacles import MOST_NAMED, obstacles_to, spare_shared_parties
from clregister.imports._putting_back import put_back
from clregister.imports._trace import entries_in, trace_of
from clregister.imports.models import Import
from clregister.imports.undoing import UNDO_CHECKS, CannotUndo, Obstacle, Undoing

MOST_SHOWN = 200


def _read_trail(record: Import) -> Undoing:
    trace = trace_of(record)
    entries = list(entries_in(trace).values_list("pk", "action", "table", "record_id", "liability_id", "at"))
    if not entries:
        raise Conflict(_("This import changed nothing, so there is nothing to undo."))
    undoing, seen = Undoing(record, trace, loaded_at=entries[-1][-1]), set()
    for entry, action, table, pk, liability, _at in entries:
        model = audited_models()[table]
        if liability:
            undoing.liabilities.add(liability)
        if action == "delete":
            raise CannotUndo([Obstacle(_("It deleted a %s, which cannot be restored.") % model._meta.verbose_name)])
        if pk is None or (table, pk) in seen:
            continue
        seen.add((table, pk))
        if action == "insert":
            undoing.created.setdefault(model, []).append(pk)
        else:
            undoing.changed.setdefault(model, {})[pk] = entry
    return undoing


def _undo(actor: Actor, pk: int, reason: str = "") -> Undoing:
    record = get_object_or_404(Import.objects.select_for_update().defer("effects", "layout"), pk=pk)
    if record.undone_at:
        raise Conflict(_("%(undone_by)s has already undone this import.") % vars(record))
    if not record.loaded:
        raise Conflict(_("This file has not been loaded, so there is nothing to undo."))
    undoing = _read_trail(record)
    spare_shared_parties(undoing)
    for check in UNDO_CHECKS:
        check(undoing)
    if obstacles := [*undoing.obstacles, *obstacles_to(undoing)] or put_back(undoing)[:MOST_NAMED]:
        raise CannotUndo(obstacles)
    record.undone_at, record.undone_by, record.undo_reason = timezone.now(), actor.username, reason
    record.version += 1
    record.save(update_fields=["undone_at", "undone_by", "undo_reason", "version"])
    return undoing


def _summary(pk: int, reason: str = "") -> str:
    return _("Undo the import of %(filename)s") % Import.objects.values("filename").get(pk=pk)


import_undo = Service("import.undo", _undo, summarise=_summary)


def import_undo_preview(actor: Actor, pk: int) -> Undoing:
    with writing(actor, Permission.RECORD, REGISTER):
        undoing = _undo(actor, pk)
        transaction.set_rollback(True)
        return undoing


def first_effects(undoing: Undoing) -> list[Effect]:
    """The import's first changes in reverse, those to existing records ahead of the rest."""
    entries = entries_in(undoing.trace)
    changed = [entry for some in undoing.changed.values() for entry in list(some.values())[:MOST_SHOWN]]
    shown = list(entries.filter(pk__in=changed)[:MOST_SHOWN])
    for model, ids in undoing.created.items():
        shown += entries.filter(table=model._meta.db_table, record_id__in=ids[: MOST_SHOWN // 4], action="insert")
    effects = effects_of(
        AuditEntry(table=e.table, action="update" if e.before else "delete", before=e.after, after=e.before)
        for e in shown
    )
    return [{**effect, "differences": []} if effect["action"] == "delete" else effect for effect in effects]
