"""A study of one company's cash flows."""

from collections.abc import Callable

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Study
from clregister.register.models import Party
from simulations.studies.companies._values import ScenarioResult, StudyInputs
from simulations.studies.companies.work import work_out


class CompanyStudy(Study):
    """`request` is what was asked, and `inputs` the plan and the scenarios as they then stood."""

    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="studies")
    name = models.CharField(max_length=200, blank=True)
    currency = models.CharField(max_length=3)
    request = models.JSONField()
    inputs: models.JSONField[StudyInputs, StudyInputs] = models.JSONField()
    notes = models.JSONField(default=list)
    engine_version = models.CharField(max_length=20)
    results: models.JSONField[list[ScenarioResult] | None, list[ScenarioResult] | None] = models.JSONField(null=True)

    named_by = ("beneficiary", "name")
    confidential = True

    class Meta:
        verbose_name = _("company stress test")
        ordering = ["-pk"]
        triggers = [
            audited(hide=[*Study.BOOKKEEPING, "inputs", "notes", "results"]),
            *frozen("A finished study cannot change", Study.FINISHED),
        ]

    def __str__(self) -> str:
        return " · ".join(filter(None, (self.beneficiary.name, self.name)))

    def get_absolute_url(self) -> str:
        return reverse("company-study", args=[self.pk])

    def calculate(self, tell: Callable[[float], None]) -> dict[str, list[ScenarioResult]]:
        return {"results": work_out(self.inputs, tell)}
