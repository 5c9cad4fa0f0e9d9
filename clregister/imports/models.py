"""Imports, and the mappings saved for next time."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Change
from clregister.common.database import audited
from clregister.common.jobs import Job
from clregister.common.models import Status, StoredFile, Versioned


class Import(Job):
    """A file with its mapping, and what came of the last attempt to preview or load it."""

    kind = models.CharField(max_length=30)
    filename = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT)
    mapping = models.JSONField(default=dict)
    dry_run = models.BooleanField()
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    report = models.JSONField(default=dict)
    # The file's headings and samples, from which the mapping page is drawn.
    layout = models.JSONField(default=dict)
    # What the preview would do, and the state of the records that it would alter.
    effects = models.JSONField(default=list)
    effect_count = models.PositiveIntegerField(default=0)
    fingerprint = models.CharField(max_length=64, blank=True)
    # Counts the previews, so that what is committed is the one that was seen.
    version = models.PositiveIntegerField(default=1)
    change = models.OneToOneField(Change, models.PROTECT, null=True, related_name="source")
    requested_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)
    undone_at = models.DateTimeField(null=True)
    undone_by = models.CharField(max_length=150, blank=True, default="", db_default="")
    undo_reason = models.TextField(blank=True, default="", db_default="")

    named_by = ("filename",)
    confidential = True

    class Meta:
        verbose_name = _("import")
        ordering = ["-pk"]
        triggers = [
            audited(
                hide=[
                    *("pending", "attempts", "sent_at", "file_id", "progress", "report", "layout"),
                    *("effects", "effect_count", "fingerprint", "version", "created_at"),
                ]
            )
        ]

    def __str__(self) -> str:
        return self.filename

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def open(self) -> bool:
        """Whether its mapping can still change: it is at rest, and nothing was loaded or proposed."""
        return not self.pending and (self.dry_run or self.status != Status.SUCCEEDED)

    @property
    def loaded(self) -> bool:
        """Whether its rows were written, even if that was later undone."""
        approved = self.change is None or self.change.status == Change.State.APPROVED
        return self.status == Status.SUCCEEDED and not (self.dry_run or self.pending) and approved

    def abandon(self, cause: str) -> None:
        report = {"errors": [{"row": None, "column": None, "message": cause}]}
        Import.objects.filter(pk=self.pk, pending=True).update(pending=False, status=Status.FAILED, report=report)


class Trace(models.Model):
    """The entries of the audit trail that the load of a file wrote: those of one transaction, between two ids."""

    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    transaction = models.BigIntegerField(db_default=models.Func(function="txid_current"))
    after_entry = models.BigIntegerField()
    last_entry = models.BigIntegerField()
    # By table and id, the earlier values of the columns that are too large for the trail.
    replaced = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"{self.after_entry}-{self.last_entry}"


class SavedMapping(Versioned):
    name = models.CharField(max_length=200, unique=True)
    kind = models.CharField(max_length=30)
    mapping = models.JSONField()

    named_by = ("name",)
    confidential = True

    class Meta:
        verbose_name = _("saved mapping")
        ordering = ["name"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return self.name
