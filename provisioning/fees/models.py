"""The fee policy, what has been billed and waived, and the contingency reserve account.

A liability's own fee is among its terms, and fees received, calls and recoveries are events of the register.
"""

from typing import Any, Self

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import Versioned, money_column
from clregister.common.roles import Actor, Permission
from clregister.register.models import Liability


def _percent(**options: Any) -> Any:
    return models.DecimalField(max_digits=15, decimal_places=12, **options)


class FeePolicy(Versioned):
    """How guarantees are priced and billed, from a date on."""

    class Method(models.TextChoices):
        FLAT = "flat", _("Flat")
        GRID = "grid", _("By grade and maturity")
        RISK_BASED = "risk_based", _("Risk-based")

    effective_date = models.DateField(unique=True)
    method = models.CharField(max_length=10, choices=Method.choices)
    note = models.TextField(blank=True)
    flat_percent = _percent(null=True)
    grid = models.JSONField(null=True)
    capital_charge_percent = _percent()
    administration_percent = _percent()
    spreads = models.JSONField(null=True)
    bills_per_year = models.PositiveSmallIntegerField()
    payment_days = models.PositiveSmallIntegerField()
    penalty_percent = _percent()

    named_by = ("effective_date",)
    confidential = True

    class Meta:
        verbose_name = _("fee policy")
        ordering = ["-effective_date"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)


class FeeEntryQuerySet(models.QuerySet["FeeEntry"]):
    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        return self.filter(liability__in=Liability.objects.visible_to(actor))

    def in_force(self) -> Self:
        return self.filter(reverses=None, reversal=None)


class FeeEntry(models.Model):
    """A bill or a waiver, booked on `date`. It is never changed: a mistake gets a second row that reverses it."""

    class Type(models.TextChoices):
        FEE = "fee", _("Fee")
        PENALTY = "penalty", _("Penalty")
        WAIVER = "waiver", _("Waiver")

    class Timing(models.TextChoices):
        ADVANCE = "advance", _("Fee in advance")
        UPFRONT = "upfront", _("Up-front fee")

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="fee_entries")
    type = models.CharField(max_length=10, choices=Type.choices)
    # Blank for a fee in arrears, a single charge, a penalty and a waiver.
    timing = models.CharField(max_length=10, choices=Timing.choices, blank=True, default="", db_default="")
    date = models.DateField()
    amount = money_column()
    currency = models.CharField(max_length=3)
    due_date = models.DateField(null=True)
    # For a fee that follows from the terms: the days that it covers, and a loan's mean guaranteed balance on them.
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    average_balance = money_column(null=True)
    penalty_percent = _percent(default=0)
    # The bill that a penalty or a waiver belongs to.
    bill = models.ForeignKey("self", models.PROTECT, related_name="+", null=True)
    reverses = models.OneToOneField("self", models.PROTECT, related_name="reversal", null=True)
    note = models.TextField(blank=True)
    recorded_by = models.CharField(max_length=150)

    objects = FeeEntryQuerySet.as_manager()
    named_by = ("liability", "type", "date")
    # The reason for a waiver may speak of the borrower's credit.
    confidential = True

    class Meta:
        verbose_name = _("fee entry")
        ordering = ["-date", "-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="positive_fee_entry"),
            models.CheckConstraint(condition=Q(last_day__gte=F("first_day")), name="fee_days_in_order"),
            models.CheckConstraint(condition=Q(type="fee") ^ Q(bill__isnull=False), name="only_a_fee_stands_alone"),
            models.CheckConstraint(condition=Q(type="waiver") ^ Q(due_date__isnull=False), name="a_bill_falls_due"),
        ]
        triggers = [
            audited(hide=["recorded_by"], liability="liability_id"),
            *frozen("A fee entry cannot change; reverse it"),
        ]

    def __str__(self) -> str:
        return f"{self.label}, {self.date}"

    @property
    def label(self) -> str:
        return str(self.get_timing_display() or self.get_type_display())


class ReserveRule(Versioned):
    """How the reserve account works from a date on. The first rule opens the account."""

    effective_date = models.DateField(unique=True)
    funded = models.BooleanField()
    fee_share_percent = _percent()
    yearly_appropriation = money_column()
    currency = models.CharField(max_length=3)
    note = models.TextField(blank=True)

    named_by = ("effective_date",)

    class Meta:
        verbose_name = _("reserve rule")
        ordering = ["-effective_date"]
        constraints = [models.CheckConstraint(condition=Q(fee_share_percent__range=(0, 100)), name="fee_share")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)


class ReserveEntry(Versioned):
    """A movement of the reserve account that is no event of the register."""

    class Type(models.TextChoices):
        APPROPRIATION = "appropriation", _("Appropriation")
        INTEREST = "interest", _("Interest earned")
        RELEASE = "release", _("Release to the budget")

    type = models.CharField(max_length=15, choices=Type.choices)
    date = models.DateField()
    amount = money_column()
    currency = models.CharField(max_length=3)
    note = models.CharField(max_length=500, blank=True)

    named_by = ("type", "date")

    class Meta:
        verbose_name = _("reserve entry")
        ordering = ["-date", "-pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="positive_reserve_entry")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.get_type_display()}, {self.date}"
