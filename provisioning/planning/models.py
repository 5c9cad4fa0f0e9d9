"""The flows from outside the register that the gap analysis counts."""

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited
from clregister.common.models import Versioned, money_column


class PlannedFlow(Versioned):
    """Cash that an asset will bring or a liability will take: once, or every so many months until `last_date`."""

    class Direction(models.TextChoices):
        IN = "inflow", _("Inflow, from an asset")
        OUT = "outflow", _("Outflow, to a liability")

    name = models.CharField(max_length=200)
    direction = models.CharField(max_length=10, choices=Direction.choices)
    date = models.DateField()
    amount = money_column()
    currency = models.CharField(max_length=3)
    every_months = models.PositiveSmallIntegerField(null=True)
    last_date = models.DateField(null=True)

    named_by = ("name", "date")

    class Meta:
        verbose_name = _("planned flow")
        ordering = ["date", "name"]
        constraints = [
            models.UniqueConstraint(fields=["name", "date"], name="one_flow_a_name_and_day"),
            models.CheckConstraint(condition=Q(amount__gt=0, every_months__gt=0), name="positive_flow"),
            models.CheckConstraint(condition=Q(last_date__gte=F("date")), name="flow_ends_after_start"),
        ]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.name}, {self.date}"
