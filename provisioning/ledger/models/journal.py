"""The chart of accounts, and the journal."""

from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import Versioned, money_column
from clregister.common.money import ZERO
from provisioning.ledger.models.periods import Period


class Account(Versioned):
    """The code and name that the government's own chart of accounts has for a role."""

    role = models.CharField(max_length=40, unique=True)
    code = models.CharField(max_length=60)
    name = models.CharField(max_length=200)

    named_by = ("role",)

    class Meta:
        verbose_name = _("ledger account")
        ordering = ["code", "role"]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"


class JournalEntry(models.Model):
    """One debit and the equal credit, with the accounts as they were coded then. A mistake is reversed."""

    # The period whose closing or withdrawal posted it. A restatement also posts on the date of the period after it.
    period = models.ForeignKey(Period, models.PROTECT, related_name="entries")
    date = models.DateField(db_index=True)
    source = models.CharField(max_length=40)
    description = models.TextField()
    reference = models.TextField(blank=True)
    debit_role = models.CharField(max_length=40)
    debit_code = models.CharField(max_length=60)
    debit_name = models.CharField(max_length=200)
    credit_role = models.CharField(max_length=40)
    credit_code = models.CharField(max_length=60)
    credit_name = models.CharField(max_length=200)
    currency = models.CharField(max_length=3)
    amount = money_column()
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")

    named_by = ("date", "description")
    confidential = True

    class Meta:
        verbose_name = _("journal entry")
        ordering = ["pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="entry_is_positive")]
        triggers = [audited(), *frozen("A journal entry cannot change; it is reversed")]

    def __str__(self) -> str:
        return self.description

    @property
    def lines(self) -> list[dict[str, Any]]:
        return [
            {
                **{name: getattr(self, f"{side}_{name}") for name in ("role", "code", "name")},
                **{column: self.amount if column == side else ZERO for column in ("debit", "credit")},
            }
            for side in ("debit", "credit")
        ]

    @property
    def debit(self) -> str:
        return f"{self.debit_code} {self.debit_name}"

    @property
    def credit(self) -> str:
        return f"{self.credit_code} {self.credit_name}"
