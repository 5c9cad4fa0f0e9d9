"""The state of the installation, for its administrators: what runs, what waits, and what needs attention."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TypedDict

from django.apps import apps
from django.db.models import Count, Min, Model, Q
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from clregister.common.models import UNFINISHED, Status
from clregister.common.roles import Actor, Permission
from clregister.common.types import Label
from clregister.launcher.backups.folder import Folder
from clregister.launcher.database import query
from clregister.launcher.processes import version
from clregister.operations import health
from clregister.operations.models import Backup, Pulse

FAILURES_SHOWN_FOR = timedelta(days=7)
MOST_FAILURES = 50
# The schedule is looked at each hour, and a backup takes time.
BACKUP_GRACE_HOURS = 2


class Queue(TypedDict):
    """The jobs of one kind that wait, run or have lately failed."""

    kind: str
    label: Label | None
    waiting: int
    running: int
    failed: int
    oldest: datetime | None


class Failure(TypedDict):
    kind: str
    label: Label | None
    id: int
    requested_by: str
    created_at: datetime
    error: str | None


class InstallationStatus(TypedDict):
    problems: list[str]
    version: str
    database_size: int
    queued_messages: int | None
    services: list[Pulse]
    queues: list[Queue]
    failures: list[Failure]
    last_backup: Backup | None
    backup_folder: str
    backup_hours: float
    backups_kept: int


def _kinds_of_work() -> Iterator[type[Model]]:
    """Every model whose rows are work that someone asked for and that a worker does."""
    for model in apps.get_models():
        fields = {field.name: field for field in model._meta.concrete_fields}
        states = dict(fields["status"].flatchoices) if "status" in fields else {}
        if Status.QUEUED in states and {"requested_by", "created_at"} <= fields.keys():
            yield model


def _failed() -> Q:
    return Q(status=Status.FAILED, created_at__gte=timezone.now() - FAILURES_SHOWN_FOR)


def _queue(model: type[Model]) -> Queue:
    counts = model._default_manager.filter(Q(status__in=UNFINISHED) | _failed()).aggregate(
        waiting=Count("pk", filter=Q(status=Status.QUEUED)),
        running=Count("pk", filter=Q(status=Status.RUNNING)),
        failed=Count("pk", filter=Q(status=Status.FAILED)),
        oldest=Min("created_at", filter=Q(status__in=UNFINISHED)),
    )
    return {
        "kind": model._meta.label_lower,
        "label": capfirst(model._meta.verbose_name),
        "waiting": counts["waiting"],
        "running": counts["running"],
        "failed": counts["failed"],
        "oldest": counts["oldest"],
    }


def _failures(actor: Actor, model: type[Model]) -> Iterator[Failure]:
    """The latest failed jobs of a kind. A cause may quote the register, so only its readers are given it."""
    readable = hasattr(model, "error") and (model is Backup or actor.may(Permission.READ_ALL))
    columns = ("id", "requested_by", "created_at", *(["error"] if readable else []))
    for row in model._default_manager.filter(_failed()).order_by("-pk").values(*columns)[:MOST_FAILURES]:
        yield {
            "kind": model._meta.label_lower,
            "label": capfirst(model._meta.verbose_name),
            "error": row.get("error"),
            "id": row["id"],
            "requested_by": row["requested_by"],
            "created_at": row["created_at"],
        }


def _problems(state: InstallationStatus) -> Iterator[str]:
    alive = {pulse.service for pulse in state["services"] if pulse.alive}
    if state["queued_messages"] is None:
        yield _("The broker does not answer. Pages work, and jobs wait until it is back.")
    if Pulse.Service.WORKER not in alive:
        yield _("No worker is reporting, so valuations, large imports and backups wait.")
    if Pulse.Service.SCHEDULER not in alive:
        yield _("The scheduler is not reporting, so interrupted jobs are not resumed and no backup is scheduled.")
    tried, last, hours = Backup.objects.filter(pending=False).first(), state["last_backup"], state["backup_hours"]
    if tried and tried.status == Status.FAILED:
        yield _("The last backup failed. %(error)s") % {"error": tried.error}
    elif last is None:
        yield _("No backup has been made yet.")
    elif hours and last.finished_at and timezone.now() - last.finished_at > timedelta(hours=hours + BACKUP_GRACE_HOURS):
        yield _("The last backup is more than %(hours)d hours old.") % {"hours": hours}


def status_of(actor: Actor) -> InstallationStatus:
    actor.require(Permission.ADMINISTER)
    folder, kinds = Folder.chosen(), list(_kinds_of_work())
    failures = [failure for model in kinds for failure in _failures(actor, model)]
    state: InstallationStatus = {
        "problems": [],
        "version": version(),
        "database_size": query("SELECT pg_database_size(current_database())")[0][0],
        "queued_messages": health.queued_messages(),
        "services": list(Pulse.objects.all()),
        "queues": [_queue(model) for model in kinds],
        "failures": sorted(failures, key=lambda failure: failure["created_at"], reverse=True)[:MOST_FAILURES],
        "last_backup": Backup.objects.filter(status=Status.SUCCEEDED).first(),
        "backup_folder": str(folder.path),
        "backup_hours": folder.hours,
        "backups_kept": folder.keep,
    }
    return state | {"problems": list(_problems(state))}
