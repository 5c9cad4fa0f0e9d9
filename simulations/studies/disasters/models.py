"""Tables of losses, studies of how to finance them, and a study's steps of work."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Job
from clregister.common.models import UNFINISHED, Status, StoredFile, Versioned


class LossTable(Versioned):
    """Losses as they were given. Each stands for `unit` times as much of `currency`.

    A history's rows are year, date, peril, event and loss. A model's are period, sample, weight and loss.
    """

    class Kind(models.TextChoices):
        HISTORY = "history", _("History")
        MODEL = "model", _("Catastrophe model")

    name = models.CharField(max_length=200, unique=True)
    kind = models.CharField(max_length=10, choices=Kind.choices, default=Kind.HISTORY)
    currency = models.CharField(max_length=3)
    unit = models.BigIntegerField(default=1)
    first_year = models.PositiveSmallIntegerField(null=True)
    last_year = models.PositiveSmallIntegerField(null=True)
    periods = models.PositiveIntegerField(null=True)
    samples = models.PositiveIntegerField(default=1)
    rows = models.JSONField(default=list)
    # These stand for the rows in the audit trail.
    row_count = models.PositiveIntegerField(default=0)
    rows_sha256 = models.CharField(max_length=64)

    named_by = ("name",)
    # Too large for the audit trail, so an import that replaces them keeps them for its undo.
    bulky = ("rows",)
    confidential = True

    class Meta:
        verbose_name = _("loss table")
        ordering = ["name"]
        constraints = [
            models.CheckConstraint(condition=models.Q(last_year__gte=models.F("first_year")), name="years_in_order"),
            models.CheckConstraint(condition=models.Q(unit__gte=1, samples__gte=1), name="unit_and_samples_positive"),
        ]
        triggers = [audited(hide=["version", "rows"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("loss-table", args=[self.pk])


class Study(models.Model):
    """Strategies for a disaster fund, on the same histories of loss. Its figures follow from `sealed` alone."""

    name = models.CharField(max_length=200)
    currency = models.CharField(max_length=3)
    # The request, with every default filled in.
    inputs = models.JSONField()
    # What was found when the inputs were sealed: the losses' curve, the Cat DDO ceiling, and notes.
    setting = models.JSONField()
    sealed = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    inputs_sha256 = models.CharField(max_length=64)
    model_version = models.CharField(max_length=20)
    # The ids of the liabilities whose distribution it shares.
    liabilities = models.JSONField(default=list)
    repeats = models.ForeignKey("self", models.PROTECT, null=True, related_name="repetitions")
    identical = models.BooleanField(null=True)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    figures = models.JSONField(null=True)
    requested_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    named_by = ("name",)
    confidential = True

    class Meta:
        verbose_name = _("disaster study")
        ordering = ["-pk"]
        triggers = [
            audited(hide=["progress", "setting", "figures", "sealed_id", "created_at", "finished_at"]),
            *frozen("A finished study cannot change", "{row}.status NOT IN ('queued', 'running')"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("disaster-study", args=[self.pk])

    @property
    def pending(self) -> bool:
        return self.status in UNFINISHED


class Step(Job):
    """About a second of a study's work, from the figures so far. The next joins the back of the queue."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="step")
    figures = models.JSONField()

    def __str__(self) -> str:
        return str(self.study_id)
