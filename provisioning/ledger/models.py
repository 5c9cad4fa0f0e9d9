"""Periods, and the provision booked in each for each liability."""

from typing import Any, ClassVar, Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import money_column
from clregister.register.models import Liability
from simulations.runs.models import Run

_CLOSED = "A closed period cannot change"


class PeriodQuerySet(models.QuerySet["Period"]):
    def closed(self) -> Self:
        return self.filter(status=Period.State.CLOSED)


class Period(models.Model):
    """One valuation booked under one framework. Several may be prepared for a date, and one closed."""

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Closed")

    class Length(models.TextChoices):
        QUARTER = "quarter", _("Quarter")
        YEAR = "year", _("Year")

    run = models.ForeignKey(Run, models.PROTECT, related_name="periods")
    framework = models.PositiveSmallIntegerField()
    end_date = models.DateField()
    period_type = models.CharField(max_length=10, choices=Length.choices)
    name = models.CharField(max_length=20)
    fiscal_year = models.CharField(max_length=10)
    currency = models.CharField(max_length=3)
    include_implicit = models.BooleanField()
    provision = money_column()
    loss_allowance = money_column()
    total = money_column()
    memorandum = money_column()
    status = models.CharField(max_length=10, choices=State.choices, default=State.OPEN)
    # The closed period that it follows, fixed when it closes.
    previous = models.OneToOneField("self", models.PROTECT, null=True, related_name="following")
    prepared_by = models.CharField(max_length=150)
    prepared_at = models.DateTimeField(auto_now_add=True)
    closed_by = models.CharField(max_length=150, blank=True)
    closed_at = models.DateTimeField(null=True)

    objects: ClassVar[Any] = PeriodQuerySet.as_manager()
    named_by = ("name",)
    confidential = True

    class Meta:
        verbose_name = _("period")
        ordering = ["-end_date", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["end_date"], condition=Q(status="closed"), name="one_closed_period_a_date"),
            models.CheckConstraint(condition=Q(framework__range=(1, 4)), name="one_of_four_frameworks"),
            models.CheckConstraint(condition=Q(total=F("provision") + F("loss_allowance")), name="total_adds_up"),
        ]
        triggers = [audited(hide=["prepared_at", "closed_at"]), *frozen(_CLOSED, "{row}.status = 'closed'")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("period", args=[self.pk])

    @property
    def closed(self) -> bool:
        return self.status == self.State.CLOSED


class Line(models.Model):
    """A liability's figure in a period. `amount` is null if it is not quantified."""

    class Treatment(models.TextChoices):
        PROVISION = "provision", _("Provision")
        LOSS_ALLOWANCE = "loss_allowance", _("Loss allowance")
        MEMORANDUM = "memorandum", _("Memorandum")

    period = models.ForeignKey(Period, models.CASCADE, related_name="lines")
    liability = models.ForeignKey(Liability, models.PROTECT, related_name="booked")
    reference = models.CharField(max_length=100)
    title = models.CharField(max_length=300, blank=True)
    kind = models.CharField(max_length=30)
    beneficiary = models.CharField(max_length=200)
    treatment = models.CharField(max_length=20, choices=Treatment.choices)
    amount = money_column(null=True)

    class Meta:
        ordering = ["reference"]
        constraints = [models.UniqueConstraint(fields=["period", "liability"], name="one_line_a_liability")]
        triggers = frozen(
            _CLOSED,
            "EXISTS (SELECT FROM ledger_period WHERE id = {row}.period_id AND status = 'closed')",
            inserts=True,
        )

    def __str__(self) -> str:
        return self.reference
