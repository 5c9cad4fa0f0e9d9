"""A calibration of alpha, with the figures that it was made from."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import money_column


class Calibration(models.Model):
    class Method(models.TextChoices):
        LOSSES = "losses", _("From recorded losses")
        LIABILITIES = "liabilities", _("From past liabilities' probabilities")

    date = models.DateField()
    method = models.CharField(max_length=12, choices=Method.choices)
    from_register = models.BooleanField()
    currency = models.CharField(max_length=3)
    cases = models.JSONField()
    average_exposure = money_column()
    average_expected_loss = money_column()
    deviation = money_column()
    alpha = models.FloatField()
    note = models.TextField(blank=True)
    made_by = models.CharField(max_length=150)

    named_by = ("date",)
    confidential = True

    class Meta:
        verbose_name = _("calibration of alpha")
        ordering = ["-date", "-pk"]
        triggers = [audited(hide=["cases"]), *frozen("A calibration cannot change; make another")]

    def __str__(self) -> str:
        return str(self.date)

    def get_absolute_url(self) -> str:
        return reverse("calibration", args=[self.pk])
