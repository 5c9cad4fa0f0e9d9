"""A run, its sealed inputs, its steps of work, and its results."""

from typing import get_args

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Job, Study
from clregister.common.models import UNFINISHED, Status, money_column
from clregister.register.models import Liability
from simulations.engine.economy import Mix
from simulations.runs.values import Figure, SensitivityResults, SimulatedFigure, Totals

_FINISHED = "{row}.status NOT IN ('queued', 'running')"
_OF_FINISHED = "EXISTS (SELECT FROM runs_run WHERE id = {row}.run_id AND status NOT IN ('queued', 'running'))"

FIGURES: tuple[Figure, ...] = get_args(Figure)
SIMULATED: tuple[SimulatedFigure, ...] = get_args(SimulatedFigure)


class Run(models.Model):
    """A valuation of the register, or of part of it, at the end of a day."""

    as_of = models.DateField()
    scope = models.JSONField(default=dict)
    assumptions = models.JSONField()
    # The assumptions that differ from the policy in force on the date.
    departures = models.JSONField(default=list)
    currency = models.CharField(max_length=3)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    engine_version = models.CharField(max_length=20, blank=True)
    inputs_sha256 = models.CharField(max_length=64, blank=True)
    sealed_at = models.DateTimeField(null=True)
    totals: models.JSONField[Totals | None, Totals | None] = models.JSONField(null=True)
    notes = models.JSONField(default=list)
    histogram = models.JSONField(null=True)
    # The shift, the number of scenarios, the tail at several levels, and the worst scenarios with their factors.
    details = models.JSONField(default=dict, db_default={})
    requested_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    named_by = ("as_of",)
    confidential = True

    class Meta:
        verbose_name = _("valuation")
        ordering = ["-pk"]
        triggers = [
            audited(hide=["progress", "histogram", "details", "notes", "departures", "created_at", "finished_at"]),
            *frozen("A finished valuation cannot change", _FINISHED),
        ]

    def __str__(self) -> str:
        return f"{self.pk} ({self.as_of})"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def pending(self) -> bool:
        return self.status in UNFINISHED

    @property
    def shift(self) -> Mix:
        return tuple(map(tuple, self.details.get("shift", ())))

    @property
    def scenario_count(self) -> int:
        """As simulated, which for a precision is not known until the run is."""
        return int(self.details.get("scenarios", self.assumptions["scenarios"]))


class SealedInputs(models.Model):
    """Everything that the figures follow from, as gzipped JSON."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="inputs")
    document = models.BinaryField()

    class Meta:
        triggers = frozen("Sealed inputs cannot change")

    def __str__(self) -> str:
        return str(self.run_id)


class StoredScenarios(models.Model):
    """Each scenario's loss and weight, and the first scenarios' payments by year, as NumPy arrays."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="+")
    arrays = models.BinaryField()

    class Meta:
        triggers = frozen("The scenarios of a valuation cannot change", _OF_FINISHED, inserts=True)

    def __str__(self) -> str:
        return str(self.run_id)


class Step(Job):
    """A stage of a run, or a part of one: `count` liabilities or scenarios from `first`. Deleted when the run ends."""

    class Stage(models.TextChoices):
        SEAL = "seal"
        READ = "read"
        GATHER = "gather"
        SIMULATE = "simulate"
        TAIL = "tail"
        VALUE = "value"
        MERGE = "merge"

    run = models.ForeignKey(Run, models.CASCADE, related_name="steps")
    stage = models.CharField(max_length=10, choices=Stage.choices)
    first = models.BigIntegerField(default=0)
    count = models.BigIntegerField(default=0)
    priority = models.PositiveSmallIntegerField(default=0)
    result = models.BinaryField(null=True)
    # What the next stage reads before it reads the result.
    outline = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "stage", "first"], name="each_step_once")]

    def __str__(self) -> str:
        return f"{self.stage} {self.first}"


class RunLiability(models.Model):
    """One liability's figures in the run's currency, with its names as they were then."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="rows")
    liability = models.ForeignKey(Liability, models.PROTECT, related_name="valuations")
    reference = models.CharField(max_length=100)
    title = models.CharField(max_length=300, blank=True)
    kind = models.CharField(max_length=30)
    basis = models.CharField(max_length=10)
    beneficiary = models.CharField(max_length=200)
    sector = models.CharField(max_length=200, blank=True)
    currency = models.CharField(max_length=3)
    grade = models.PositiveSmallIntegerField(null=True)
    outstanding = money_column(null=True)
    undrawn = money_column(null=True)
    maximum_exposure = money_column(null=True)
    maximum_loss = money_column(null=True)
    expected_loss = money_column(null=True)
    expected_fees = money_column(null=True)
    net_expected_loss = money_column(null=True)
    ministry_expected_loss = money_column(null=True)
    framework_1 = money_column(null=True)
    framework_2 = money_column(null=True)
    framework_3 = money_column(null=True)
    framework_4 = money_column(null=True)
    # Framework 4 among the explicit liabilities alone, so that a memorandum item cannot move what is booked.
    framework_4_explicit = money_column(null=True)
    simulated_mean = money_column(null=True)
    shortfall_contribution = money_column(null=True)
    stand_alone_var = money_column(null=True)
    stand_alone_shortfall = money_column(null=True)
    fallback_reason = models.TextField(blank=True)
    in_arrears = models.BooleanField(default=False)
    in_default = models.BooleanField(default=False, db_default=False)
    # If the run has a horizon: the expected loss of the events that begin within it.
    horizon_expected_loss = money_column(null=True)
    loses_buffer = models.BooleanField(default=False)
    notes = models.JSONField(default=list)
    working = models.JSONField(default=dict)

    class Meta:
        ordering = ["reference"]
        constraints = [models.UniqueConstraint(fields=["run", "liability"], name="one_row_a_liability")]
        triggers = frozen("The results of a valuation cannot change", _OF_FINISHED, inserts=True)

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("working", args=[self.run_id, self.liability_id])


class Sensitivities(Study):
    """How a run's tail moves with each of its inputs."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="sensitivities")
    results: models.JSONField[SensitivityResults | None, SensitivityResults | None] = models.JSONField(null=True)

    named_by = ("run",)
    confidential = True
    priority = 3

    class Meta:
        verbose_name = _("sensitivity analysis")
        ordering = ["-pk"]
        triggers = [
            audited(hide=[*Study.BOOKKEEPING, "results"]),
            *frozen("A finished sensitivity analysis cannot change", Study.FINISHED),
        ]

    def __str__(self) -> str:
        return str(self.run_id)
