"""The receivables that a period holds, and the confirmations that let older ones onto the books."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import Versioned, money_column
from clregister.register.models import Event, Liability, Party
from provisioning.ledger.models.periods import CLOSED, OF_CLOSED, Period


class BookedReceivable(models.Model):
    """One call's receivable at a period's end, in the period's currency. A settled one stays, at nil.

    A row that is `brought_forward` is instead the balance with which the receivable first came onto the books.
    """

    period = models.ForeignKey(Period, models.CASCADE, related_name="receivables")
    call = models.ForeignKey(Event, models.PROTECT, related_name="+")
    brought_forward = models.BooleanField(default=False)
    # Whether it is on the books by an approver's confirmation.
    confirmed = models.BooleanField(default=False)
    liability = models.ForeignKey(Liability, models.PROTECT, null=True, related_name="+")
    reference = models.CharField(max_length=100, blank=True)
    kind = models.CharField(max_length=30, blank=True)
    beneficiary = models.CharField(max_length=200)
    paid_on = models.DateField()
    # In the call's own currency: what is owed, and all the interest that has accrued.
    currency = models.CharField(max_length=3)
    own_balance = money_column()
    own_interest = money_column()
    rate = models.DecimalField(max_digits=40, decimal_places=20)
    balance = money_column()
    allowance = money_column()
    allowance_percent = models.DecimalField(max_digits=15, decimal_places=12)
    # Totals so far, each payment at the rate of its day.
    paid = money_column()
    written_off = money_column()
    # By the kind of the liability that each recovery names, with "" for those that name none.
    recoveries = models.JSONField(default=dict)
    # For a foreign currency: by event, the rate at which each payment was posted.
    payment_rates = models.JSONField(default=dict)

    class Meta:
        ordering = ["beneficiary", "paid_on", "call_id"]
        constraints = [
            models.UniqueConstraint(fields=["period", "call", "brought_forward"], name="one_receivable_a_call")
        ]
        triggers = frozen(CLOSED, OF_CLOSED, inserts=True)

    def __str__(self) -> str:
        return f"{self.reference or self.beneficiary}, {self.paid_on}"


class Confirmation(Versioned):
    """An approver's word that a beneficiary owes this for the calls, paid by a date, that the books have not seen.

    Those are the calls from before the first period, and the calls that name no liability.
    """

    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="+")
    currency = models.CharField(max_length=3)
    effective_date = models.DateField()
    balance = money_column()
    allowance_percent = models.DecimalField(max_digits=15, decimal_places=12)
    reason = models.TextField()
    # The ids of the calls that make up the balance.
    calls = models.JSONField(default=list)

    named_by = ("beneficiary", "currency", "effective_date")
    confidential = True

    class Meta:
        verbose_name = _("confirmed receivable")
        ordering = ["-effective_date", "-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["beneficiary", "currency", "effective_date"], name="one_confirmation_a_day"
            ),
            models.CheckConstraint(condition=Q(allowance_percent__range=(0, 100)), name="allowance_is_a_percent"),
        ]
        triggers = [audited(hide=["version", "calls"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.effective_date}"
