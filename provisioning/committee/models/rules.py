"""What the committee works under: its charter, its members and the limits."""

from datetime import date
from typing import Self

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import User
from clregister.common.database import audited
from clregister.common.models import Versioned, money_column


class Charter(Versioned):
    """The committee's rules and the checklist's questions, from a date on."""

    effective_date = models.DateField(unique=True)
    quorum = models.PositiveSmallIntegerField()
    lapse_months = models.PositiveSmallIntegerField()
    reminder_days = models.PositiveSmallIntegerField()
    nearly_used_percent = models.DecimalField(max_digits=15, decimal_places=12)
    large_call_percent = models.DecimalField(max_digits=15, decimal_places=12)
    questions = models.JSONField()

    named_by = ("effective_date",)

    class Meta:
        verbose_name = _("charter")
        ordering = ["-effective_date"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return str(self.effective_date)


class MemberQuerySet(models.QuerySet["Member"]):
    def sitting(self, day: date) -> Self:
        """Those in office on a day who can still sign in and vote."""
        in_office = self.filter(Q(until=None) | Q(until__gte=day), since__lte=day)
        return in_office.filter(user__is_active=True, user__roles__contains=["committee"]).select_related("user")


class Member(Versioned):
    user = models.OneToOneField(User, models.PROTECT, related_name="membership")
    division = models.CharField(max_length=200)
    chair = models.BooleanField(default=False)
    since = models.DateField()
    until = models.DateField(null=True)

    objects = MemberQuerySet.as_manager()
    named_by = ("user",)
    confidential = True

    class Meta:
        verbose_name = _("member")
        ordering = ["-chair", "division", "pk"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return self.user.username


class Measure(models.TextChoices):
    STOCK = "stock", _("Total stock")
    ISSUANCE = "issuance", _("New issuance in the year")
    DEBT_AND_GUARANTEES = "debt_and_guarantees", _("Debt plus guarantees")
    BENEFICIARY = "beneficiary", _("Beneficiary")
    SECTOR = "sector", _("Sector")
    CURRENCY = "currency", _("Currency")
    VAR = "var", _("Value at risk")


class Limit(Versioned):
    """A ceiling from a date on: an `amount`, or `share_percent` of a national figure."""

    class Base(models.TextChoices):
        GDP = "gdp", _("GDP")
        REVENUE = "revenue", _("revenue")

    measure = models.CharField(max_length=30, choices=Measure.choices)
    # The beneficiary, sector or currency. Blank means each one that has no limit of its own.
    subject = models.CharField(max_length=200, blank=True)
    folded = models.TextField(blank=True)
    # A limit on one beneficiary follows it through a change of name.
    party = models.ForeignKey("register.Party", models.PROTECT, null=True, related_name="+")
    effective_date = models.DateField()
    end_date = models.DateField(null=True)
    amount = money_column(null=True)
    currency = models.CharField(max_length=3)
    share_percent = models.DecimalField(max_digits=18, decimal_places=12, null=True)
    share_of = models.CharField(max_length=10, choices=Base.choices, blank=True)
    authority = models.CharField(max_length=500, blank=True)

    named_by = ("measure", "subject", "effective_date")
    confidential = True

    class Meta:
        verbose_name = _("limit")
        ordering = ["-effective_date", "measure", "folded"]
        constraints = [
            models.UniqueConstraint(fields=["measure", "folded", "effective_date"], name="one_limit_a_day"),
            models.CheckConstraint(condition=Q(amount=None) ^ Q(share_percent=None), name="an_amount_or_a_share"),
        ]
        triggers = [audited(hide=["version", "folded", "party_id"])]

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.get_measure_display(), self.subject, str(self.effective_date))))
