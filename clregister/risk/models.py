"""Grades, the table of default probabilities behind them, and risk factors."""

from datetime import date
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.dates import add_years
from clregister.common.errors import Invalid
from clregister.common.models import Versioned
from clregister.reference.models import MacroScenario
from clregister.register.grades import GRADES
from clregister.register.models import Liability, Party


class Rating(Versioned):
    """A beneficiary's stand-alone grade from a date on."""

    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="ratings")
    effective_date = models.DateField()
    grade = models.PositiveSmallIntegerField(choices=GRADES)
    note = models.TextField(blank=True)
    review_date = models.DateField(null=True)
    # The chair of the rating committee, if the grade came from it.
    confirmed_by = models.CharField(max_length=150, blank=True, default="")

    named_by = ("beneficiary", "effective_date")
    confidential = True

    class Meta:
        verbose_name = _("grade")
        ordering = ["-effective_date", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["beneficiary", "effective_date"], name="one_grade_a_day"),
            models.CheckConstraint(condition=Q(grade__range=(1, 9)), name="grade_from_1_to_9"),
        ]
        triggers = [
            audited(hide=["version"]),
            *frozen("A grade that the rating committee gave cannot change", "{row}.confirmed_by <> ''"),
        ]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.effective_date}"

    def write(self, values: dict[str, Any]) -> bool:
        if self.confirmed_by and any(getattr(self, name) != value for name, value in values.items()):
            message = _(
                "The rating committee gave grade %(grade)d from %(date)s, which cannot change. Add a later grade."
            )
            raise Invalid.at("grade", message % {"grade": self.grade, "date": self.effective_date})
        return super().write(values)

    @property
    def due(self) -> date:
        """When it must be reviewed."""
        return self.review_date or add_years(self.effective_date, 1)


class AdoptedCurve(Versioned):
    """Marginal probabilities in percent that stand in for a beneficiary's grade.

    They hold until a later grade or curve. With a `scenario`, they are its stressed probabilities.
    """

    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="adopted_curves")
    effective_date = models.DateField()
    scenario = models.ForeignKey(MacroScenario, models.PROTECT, related_name="adopted_curves", null=True)
    origin = models.CharField(max_length=800)
    marginal_percent = models.JSONField()
    reason = models.TextField()

    named_by = ("beneficiary", "effective_date")
    confidential = True

    class Meta:
        verbose_name = _("adopted curve")
        ordering = ["-effective_date", "-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["beneficiary", "effective_date", "scenario"],
                nulls_distinct=False,
                name="one_adopted_curve_a_day",
            )
        ]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.effective_date}"


class GradeTable(Versioned):
    """Marginal probabilities of first distress in percent, by year, under `grade_1` to `grade_9`."""

    effective_date = models.DateField(unique=True)
    source = models.CharField(max_length=500)
    marginal_percent = models.JSONField()

    named_by = ("effective_date",)
    confidential = True

    class Meta:
        verbose_name = _("grade table")
        ordering = ["-effective_date"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)


class RiskFactor(Versioned):
    """An entry of the shared catalogue."""

    class Category(models.TextChoices):
        ECONOMIC = "economic", _("Economic")
        MARKET = "market", _("Market")
        CREDIT = "credit", _("Credit")
        OPERATIONAL = "operational", _("Operational")
        LEGAL = "legal", _("Legal and political")
        NATURAL = "natural", _("Natural")

    name = models.CharField(max_length=200)
    folded = models.TextField(unique=True)
    category = models.CharField(max_length=20, choices=Category.choices)
    description = models.TextField(blank=True)
    driver = models.CharField(max_length=200, blank=True, default="")

    named_by = ("name",)

    class Meta:
        verbose_name = _("risk factor")
        ordering = ["folded"]
        triggers = [audited(hide=["version", "folded"])]

    def __str__(self) -> str:
        return self.name


class Assessment(models.Model):
    """One line of a liability's log: how much a factor matters from a date on, and why."""

    class Level(models.TextChoices):
        HIGH = "high", _("High")
        MEDIUM = "medium", _("Medium")
        LOW = "low", _("Low")
        NONE = "none", _("No longer applies")

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="assessments")
    factor = models.ForeignKey(RiskFactor, models.PROTECT, related_name="assessments")
    date = models.DateField()
    level = models.CharField(max_length=10, choices=Level.choices)
    reason = models.TextField()
    recorded_by = models.CharField(max_length=150)

    named_by = ("liability", "factor")
    confidential = True

    class Meta:
        verbose_name = _("risk factor entry")
        ordering = ["-date", "-pk"]
        triggers = [
            audited(hide=["recorded_by"], liability="liability_id"),
            *frozen("The log of risk factors cannot change; add to it"),
        ]

    def __str__(self) -> str:
        return f"{self.factor}, {self.date}"
