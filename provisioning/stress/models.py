"""A stress test that was kept, with its figures."""

import pgtrigger
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited
from provisioning.stress._values import Figures, Question
from simulations.runs.models import Run


class SavedStress(models.Model):
    """It never changes. Its figures are stored because limits, the policy and macro scenarios can."""

    name = models.CharField(max_length=200)
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    question: models.JSONField[Question, Question] = models.JSONField()
    figures: models.JSONField[Figures, Figures] = models.JSONField()
    saved_by = models.CharField(max_length=150)
    saved_at = models.DateTimeField(auto_now_add=True)

    named_by = ("name",)
    confidential = True

    class Meta:
        verbose_name = _("stress test")
        ordering = ["-pk"]
        triggers = [
            audited(hide=["figures", "saved_at"]),
            pgtrigger.Protect(name="unchanging", operation=pgtrigger.Update),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("stress-saved", args=[self.pk])
