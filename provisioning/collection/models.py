"""What line ministries have paid of their shares of losses. All else here follows from the register's events."""

from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited
from clregister.common.models import Versioned, money_column
from clregister.register.models import Liability


class MinistryPayment(Versioned):
    """A transfer between a liability's line ministry and the treasury."""

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="ministry_payments")
    date = models.DateField()
    amount = money_column()
    currency = models.CharField(max_length=3)
    refund = models.BooleanField(default=False)
    voucher = models.CharField(max_length=100, blank=True)

    named_by = ("liability", "date")

    class Meta:
        verbose_name = _("ministry's payment")
        ordering = ["-date", "-pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="positive_ministry_payment")]
        triggers = [audited(hide=["version"], liability="liability_id")]

    def __str__(self) -> str:
        return f"{self.liability}, {self.date}"

    @property
    def reference(self) -> str:
        return self.liability.reference

    @property
    def to_treasury(self) -> Decimal:
        return -self.amount if self.refund else self.amount
