"""Observed series, and the dated model of how sectors and markets move together."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited
from clregister.common.models import Versioned


class Observation(Versioned):
    series = models.CharField(max_length=200)
    folded = models.TextField()
    date = models.DateField()
    value = models.DecimalField(max_digits=32, decimal_places=12)

    named_by = ("series", "date")

    class Meta:
        verbose_name = _("observation")
        ordering = ["folded", "-date"]
        constraints = [models.UniqueConstraint(fields=["folded", "date"], name="one_observation_a_day")]
        triggers = [audited(hide=["version", "folded"])]

    def __str__(self) -> str:
        return f"{self.series}, {self.date}"


class MarketModel(Versioned):
    """`variables` and `correlations` are rows as their schemas write them."""

    effective_date = models.DateField(unique=True)
    note = models.TextField(blank=True)
    variables = models.JSONField()
    correlations = models.JSONField(default=list)

    named_by = ("effective_date",)
    confidential = True

    class Meta:
        verbose_name = _("market model")
        ordering = ["-effective_date"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)
