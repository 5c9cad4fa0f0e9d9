"""Signs of life from workers and the scheduler, and the backups that have been made."""

from datetime import timedelta

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.jobs import Job
from clregister.common.models import Status

PULSE_SECONDS = 10
SILENT_AFTER = timedelta(seconds=45)


class Pulse(models.Model):
    """When a worker or the scheduler was last known to be in touch with both the broker and the database."""

    class Service(models.TextChoices):
        WORKER = "worker", _("Worker")
        SCHEDULER = "scheduler", _("Scheduler")

    service = models.CharField(max_length=10, choices=Service.choices)
    host = models.CharField(max_length=255)
    process = models.PositiveIntegerField()
    # How many jobs it can do at once.
    capacity = models.PositiveIntegerField(null=True)
    seen_at = models.DateTimeField()

    class Meta:
        ordering = ["service", "host", "process"]
        constraints = [models.UniqueConstraint(fields=["service", "host", "process"], name="one_pulse_a_process")]

    def __str__(self) -> str:
        return f"{self.service} {self.host} {self.process}"

    @property
    def alive(self) -> bool:
        return timezone.now() - self.seen_at < SILENT_AFTER


class Backup(Job):
    """A backup that was made or tried. Its file may since have been moved or thinned out."""

    class Occasion(models.TextChoices):
        SCHEDULED = "scheduled", _("Scheduled")
        REQUESTED = "requested", _("Requested")
        COMMAND = "command", _("Command line")

    occasion = models.CharField(max_length=10, choices=Occasion.choices)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED)
    error = models.TextField(blank=True)
    file = models.TextField(blank=True)
    size = models.BigIntegerField(null=True, help_text="In bytes.")
    requested_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("backup")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.file or str(self.pk)

    def abandon(self, cause: str) -> None:
        self.pending, self.status, self.error, self.finished_at = False, Status.FAILED, cause, timezone.now()
        self.save()
