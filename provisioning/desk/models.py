"""Creditors' demands, and their documents."""

from datetime import date
from decimal import Decimal
from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import Versioned, money_column
from clregister.common.money import ZERO
from clregister.common.roles import Actor, Permission
from clregister.register.loans.arrears import Amounts
from clregister.register.models import Event, Liability, Note


class State(models.TextChoices):
    RECEIVED = "received", _("Received")
    NOTIFIED = "notified", _("Borrower notified")
    VERIFIED = "verified", _("Verified")
    APPROVED = "approved", _("Approved")
    PAID = "paid", _("Paid")
    CURED = "cured", _("Cured")
    REJECTED = "rejected", _("Rejected")


# In these states a demand has a claim on its instalment and on the cap, which other demands must leave to it.
COMMITTED = (State.VERIFIED, State.APPROVED)
OPEN = (State.RECEIVED, State.NOTIFIED, *COMMITTED)


class DemandQuerySet(models.QuerySet["Demand"]):
    def visible_to(self, actor: Actor) -> Self:
        rows = self.select_related("liability__beneficiary")
        if actor.may(Permission.READ_ALL):
            return rows
        return rows.filter(liability__in=Liability.objects.visible_to(actor))

    def open(self) -> Self:
        return self.filter(status__in=OPEN).select_related("liability__beneficiary").order_by("deadline", "pk")


class Demand(Versioned):
    """A creditor's demand that the government pay one instalment. Once it is closed, it cannot change."""

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="demands")
    status = models.CharField(max_length=10, choices=State.choices, default=State.RECEIVED)
    creditor = models.CharField(max_length=200)
    creditor_reference = models.CharField(max_length=100, blank=True)
    due_date = models.DateField()
    currency = models.CharField(max_length=3)
    amount = money_column()
    claims_late_interest = models.BooleanField()
    deadline = models.DateField()
    received_on = models.DateField()
    received_by = models.CharField(max_length=150)
    notified_on = models.DateField(null=True)
    notified_by = models.CharField(max_length=150, blank=True)
    notified_how = models.CharField(max_length=300, blank=True)
    verified_on = models.DateField(null=True)
    verified_by = models.CharField(max_length=150, blank=True)
    # Those who could have acted as the verifier, and so are no second person.
    keyholders = models.JSONField(default=list)
    pay_to = models.TextField(blank=True)
    # What was verified. Paying brings the late interest up to the day of payment, at the verified rate.
    principal = money_column(null=True)
    interest = money_column(null=True)
    late_interest = money_column(null=True)
    late_interest_percent = models.DecimalField(max_digits=16, decimal_places=12, null=True)
    approved_on = models.DateField(null=True)
    approved_by = models.CharField(max_length=150, blank=True)
    closed_on = models.DateField(null=True)
    closed_by = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True)
    payment_reference = models.CharField(max_length=100, blank=True)
    event = models.OneToOneField(Event, models.PROTECT, related_name="+", null=True)
    # The payment order as it was issued.
    order = models.JSONField(null=True)

    objects = DemandQuerySet.as_manager()
    named_by = ("liability", "due_date")
    # Its audit entries hold the creditor's account.
    confidential = True

    class Meta:
        verbose_name = _("demand")
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(status__in=State.values), name="known_demand_status"),
            models.CheckConstraint(condition=Q(amount__gt=0), name="demand_is_positive"),
            models.CheckConstraint(condition=Q(status=State.PAID) ^ Q(event=None), name="paid_demand_has_its_call"),
            models.CheckConstraint(
                condition=~Q(status__in=(State.APPROVED, State.PAID))
                | ~(Q(approved_by="") | Q(approved_by=F("verified_by"))),
                name="demand_has_a_second_person",
            ),
        ]
        triggers = [
            audited(hide=["version", "keyholders", "order"], liability="liability_id"),
            *frozen("A closed demand cannot change", "{row}.closed_on IS NOT NULL"),
        ]

    def __str__(self) -> str:
        return f"D-{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("demand", args=[self.pk])

    @property
    def split(self) -> Amounts:
        return Amounts(self.principal or ZERO, self.interest or ZERO, self.late_interest or ZERO)

    @property
    def payable(self) -> Decimal | None:
        """What was verified or paid. One that was cured or rejected has nothing to pay."""
        return self.split.total if self.status in (*COMMITTED, State.PAID) else None

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def overdue(self) -> bool:
        return self.is_open and self.deadline < timezone.localdate()

    @property
    def reversed(self) -> bool:
        """Whether the call that paid it has since been reversed."""
        return self.event_id is not None and Event.objects.filter(reverses=self.event_id).exists()

    @property
    def last_step_on(self) -> date:
        return self.approved_on or self.verified_on or self.notified_on or self.received_on


class Attachment(models.Model):
    """Ties one of a liability's notes or documents to a demand."""

    demand = models.ForeignKey(Demand, models.PROTECT, related_name="attachments")
    note = models.OneToOneField(Note, models.PROTECT, related_name="attachment")

    named_by = ("demand", "note")

    class Meta:
        verbose_name = _("document of a demand")
        triggers = [audited()]

    def __str__(self) -> str:
        return f"{self.demand}: {self.note}"
