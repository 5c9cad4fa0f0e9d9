"""Backups on a schedule and on request, and the record of each backup and restore."""

import logging
from datetime import timedelta
from pathlib import Path

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.audit import audit_note
from clregister.accounts.models import CommandLine
from clregister.common import jobs
from clregister.common.database import lock, writing
from clregister.common.errors import Conflict
from clregister.common.models import Status
from clregister.common.roles import Actor, Permission
from clregister.launcher import database
from clregister.launcher.backups import dump
from clregister.launcher.backups.folder import Folder
from clregister.launcher.backups.restore import Manifest
from clregister.launcher.messages import LaunchError
from clregister.operations.models import Backup, Pulse

logger = logging.getLogger(__name__)

QUEUE = "backups"
SCHEDULE = "(schedule)"
# The chore comes round each hour, give or take, and the time of day should not creep.
SLACK = timedelta(minutes=30)


def _queue(occasion: str, username: str) -> Backup:
    backup = Backup.objects.create(occasion=occasion, requested_by=username, pending=True)
    jobs.send([backup])
    return backup


def backup_request(actor: Actor) -> Backup:
    """Have a worker make a backup in the folder of backups."""
    with writing(actor, Permission.ADMINISTER, QUEUE):
        if Backup.objects.filter(pending=True).exists():
            raise Conflict(_("A backup is already under way."))
        return _queue(Backup.Occasion.REQUESTED, actor.username)


def back_up_if_due() -> None:
    """Start a scheduled backup if one is due. This runs each hour, so a failed backup is tried an hour later."""
    if not (hours := Folder.chosen().hours):
        return
    with transaction.atomic():
        lock(QUEUE)
        scheduled = Backup.objects.filter(occasion=Backup.Occasion.SCHEDULED)
        since = timezone.now() - timedelta(hours=hours) + SLACK
        if not (scheduled.filter(pending=True) | scheduled.filter(status=Status.SUCCEEDED, created_at__gt=since)):
            _queue(Backup.Occasion.SCHEDULED, SCHEDULE)


def perform(backup: Backup) -> None:
    Backup.objects.filter(pk=backup.pk).update(status=Status.RUNNING)
    try:
        with database.migration_lock(shared=True):
            path = dump.back_up_to_folder(backup.occasion)
    except LaunchError as error:
        logger.error("The backup failed: %s", error)
        backup.abandon(str(error))
    else:
        note_made(backup, path)


@transaction.atomic
def note_made(backup: Backup, path: Path) -> None:
    backup.pending, backup.status, backup.finished_at = False, Status.SUCCEEDED, timezone.now()
    backup.file, backup.size = _printable(path), path.stat().st_size
    backup.save()
    audit_note(backup.requested_by, "backup", file=backup.file)


def note_restored(path: Path, manifest: Manifest) -> None:
    """Add the restore to the audit trail, and forget what was true only of the machine that was backed up."""
    Pulse.objects.all().delete()
    Backup.objects.filter(pending=True).delete()  # a scheduled backup sees itself as under way
    audit_note(CommandLine.username, "restore", file=_printable(path), made_at=manifest["made_at"])


def _printable(path: Path) -> str:
    """The path as text. Bytes in it that cannot be encoded are replaced."""
    return str(path).encode(errors="replace").decode()
