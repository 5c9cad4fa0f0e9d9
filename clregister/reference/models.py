"""Dated market data, national figures and policy."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited
from clregister.common.models import Versioned, money_column


def percent_list() -> ArrayField:
    return ArrayField(models.DecimalField(max_digits=16, decimal_places=12))


class ExchangeRate(Versioned):
    """Units of `base` for one unit of `currency`."""

    date = models.DateField()
    currency = models.CharField(max_length=3)
    base = models.CharField(max_length=3)
    rate = models.DecimalField(max_digits=32, decimal_places=18)

    named_by = ("currency", "base", "date")

    class Meta:
        verbose_name = _("exchange rate")
        ordering = ["-date", "currency", "base"]
        constraints = [
            models.UniqueConstraint(fields=["currency", "base", "date"], name="one_rate_a_day"),
            models.CheckConstraint(condition=Q(rate__gt=0) & ~Q(currency=F("base")), name="sound_rate"),
        ]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.currency} in {self.base}, {self.date}"


class DiscountCurve(Versioned):
    """Risk-free spot rates for 1, 2, 3... years."""

    date = models.DateField()
    currency = models.CharField(max_length=3)
    spot_percent = percent_list()

    named_by = ("currency", "date")

    class Meta:
        verbose_name = _("discount curve")
        ordering = ["-date", "currency"]
        constraints = [models.UniqueConstraint(fields=["currency", "date"], name="one_curve_a_day")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.currency}, {self.date}"


class IndexCurve(Versioned):
    """The path of a floating-rate index in each year from `date`."""

    date = models.DateField()
    index = models.CharField(max_length=40)
    rate_percent = percent_list()

    named_by = ("index", "date")

    class Meta:
        verbose_name = _("index curve")
        ordering = ["-date", "index"]
        constraints = [models.UniqueConstraint(fields=["index", "date"], name="one_index_curve_a_day")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.index}, {self.date}"


class NationalFigure(Versioned):
    """A figure from outside the register, which puts it in proportion."""

    class Series(models.TextChoices):
        GDP = "gdp", _("Gross domestic product")
        REVENUE = "revenue", _("Government revenue")
        DIRECT_DEBT = "direct_debt", _("Government debt")
        IMPLICIT_DIRECT = "implicit_direct", _("Future pensions and other implicit commitments")

    date = models.DateField()
    series = models.CharField(max_length=30, choices=Series.choices)
    currency = models.CharField(max_length=3)
    amount = money_column()

    named_by = ("series", "date")

    class Meta:
        verbose_name = _("national figure")
        ordering = ["-date", "series"]
        constraints = [models.UniqueConstraint(fields=["series", "date"], name="one_figure_a_day")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.get_series_display()}, {self.date}"


class Policy(Versioned):
    """The provisioning policy from a date on."""

    effective_date = models.DateField(unique=True)
    note = models.TextField(blank=True)
    framework = models.PositiveSmallIntegerField()
    include_implicit = models.BooleanField()
    # The framework for each kind of liability that does not take the general one.
    frameworks = models.JSONField(default=dict)
    accounting = models.JSONField(default=dict)
    assumptions = models.JSONField()

    named_by = ("effective_date",)

    class Meta:
        verbose_name = _("policy")
        ordering = ["-effective_date"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)


class MacroScenario(Versioned):
    """A named state of the economy, for framework 2's stress and for companies' cash flows."""

    name = models.CharField(max_length=200, unique=True)
    description = models.TextField(blank=True)
    shocks = models.JSONField()
    drivers = models.JSONField()

    named_by = ("name",)

    class Meta:
        verbose_name = _("macro scenario")
        ordering = ["name"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return self.name
