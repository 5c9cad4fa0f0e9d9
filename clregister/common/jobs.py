"""Background work. PostgreSQL holds its state and Redis only carries reminders, so losing Redis loses nothing."""

import logging
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db import models, transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from kombu.exceptions import OperationalError

from clregister.common.database import holding, set_audit_actor
from clregister.common.errors import Conflict, Refusal
from clregister.common.models import Status
from clregister.site.celery import app

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
RESEND_AFTER = timedelta(seconds=20)


class Job(models.Model):
    """One piece of work that may be attempted more than once, but takes effect once."""

    pending = models.BooleanField(default=False, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    sent_at = models.DateTimeField(default=timezone.now)
    # From 0, the most urgent, to 9.
    priority: Any = 0

    class Meta:
        abstract = True

    def perform(self) -> None:
        """Do the work, and clear `pending` in the transaction that stores its result."""
        raise NotImplementedError

    def abandon(self, cause: str) -> None:
        """Record that the work cannot be done, and clear `pending`."""
        raise NotImplementedError


def send(jobs: Iterable[Job]) -> None:
    """Tell the workers about these jobs once the transaction commits."""
    messages = [((job._meta.label, job.pk), job.priority) for job in jobs]

    def publish() -> None:
        try:
            with app.connection_for_write() as broker:
                broker.ensure_connection(max_retries=0)
                for message, priority in messages:
                    app.send_task(
                        "clregister.common.tasks.work", message, connection=broker, retry=False, priority=priority
                    )
        except (OperationalError, OSError) as error:
            logger.warning("The broker cannot be reached, so work waits for the next sweep: %s", error)

    if messages:
        transaction.on_commit(publish, robust=True)


def attempt(label: str, pk: int) -> bool:
    """Make one attempt at a job, unless it is done or in other hands. Says whether one was made."""
    rows: Any = apps.get_model(label)._default_manager.filter(pk=pk, pending=True)
    with holding(f"{label}:{pk}", wait=False) as held:
        job = rows.first() if held else None
        if job is None:
            return False
        if job.attempts >= MAX_ATTEMPTS:
            job.abandon(_("The worker stopped %(count)d times while doing this.") % {"count": job.attempts})
            return True
        rows.update(attempts=models.F("attempts") + 1)
        try:
            job.perform()
        except Refusal as refusal:
            job.abandon(str(refusal))
        except Exception as error:
            logger.exception("%s %s failed", label, pk)
            if job.attempts + 1 >= MAX_ATTEMPTS:
                job.abandon(f"{type(error).__name__}: {error}")
        return True


def _named(model: type[Job], *names: str) -> list[str]:
    return [field.name for field in model._meta.concrete_fields if field.name in names]


def resend_lost() -> None:
    """Send again whatever has waited too long. A message too many is harmless."""
    now = timezone.now()
    for model in apps.get_models():
        if issubclass(model, Job):
            with transaction.atomic():
                late = model._default_manager.filter(pending=True, sent_at__lt=now - RESEND_AFTER)
                jobs = list(
                    late.select_for_update(skip_locked=True).only(*_named(model, "id", "priority")).order_by("pk")
                )
                model._default_manager.filter(pk__in=[job.pk for job in jobs]).update(sent_at=now)
                send(jobs)


class Study(Job):
    """A calculation that one worker does whole from stored inputs, with progress, and that can be cancelled."""

    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    requested_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    # For `audited(hide=...)` and `frozen(when=...)`.
    BOOKKEEPING = ("pending", "attempts", "sent_at", "progress", "created_at")
    FINISHED = "{row}.status NOT IN ('queued', 'running')"

    class Meta:
        abstract = True

    def calculate(self, tell: Callable[[float], None]) -> dict[str, Any]:
        """The fields that hold the result. `tell` takes the part done, and raises if the work was cancelled."""
        raise NotImplementedError

    def _update(self, actor: str, **values: Any) -> bool:
        with transaction.atomic():
            set_audit_actor(actor=actor)
            return bool(type(self)._default_manager.filter(pk=self.pk, pending=True).update(**values))

    def _tell(self, part: float) -> None:
        if not self._update(self.requested_by, status=Status.RUNNING, progress=part):
            raise Conflict(_("It was cancelled."))

    def perform(self) -> None:
        self._tell(0)
        result = self.calculate(self._tell)
        self._update(self.requested_by, pending=False, status=Status.SUCCEEDED, progress=1, **result)

    def abandon(self, cause: str) -> None:
        self._update(self.requested_by, pending=False, status=Status.FAILED, error=cause)

    def cancel(self, actor: str) -> None:
        if not self._update(actor, pending=False, status=Status.CANCELLED):
            raise Conflict(_("This has already ended."))
        self.refresh_from_db()
