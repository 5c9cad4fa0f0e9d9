"""The minister's decision, and the limits that it waives."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import StoredFile, money_column
from provisioning.committee.models.applications import APPROVING, Application, Outcome
from provisioning.committee.models.meetings import Item
from provisioning.committee.models.rules import Limit
from provisioning.committee.values import HeadroomValues, OptionFigures


class Decision(models.Model):
    """`figures` are the chosen option's as appraised, and `headroom` is each limit's as the decision was recorded."""

    item = models.OneToOneField(Item, models.PROTECT, related_name="decision")
    application = models.ForeignKey(Application, models.PROTECT, related_name="decisions")
    outcome = models.CharField(max_length=30, choices=Outcome.choices)
    option = models.PositiveSmallIntegerField()
    date = models.DateField()
    signed_by = models.CharField(max_length=200)
    departs = models.BooleanField()
    reasons = models.TextField(blank=True)
    # The only words of a decision that the applicant reads, beside its conditions.
    notice = models.TextField(blank=True)
    conditions = models.JSONField(default=list)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    filename = models.CharField(max_length=200)
    figures: models.JSONField[OptionFigures, OptionFigures] = models.JSONField()
    headroom: models.JSONField[list[HeadroomValues], list[HeadroomValues]] = models.JSONField()
    # What an approval adds to the exposure, in the liability's own currency. Null if it is not quantified.
    increase = money_column(null=True)
    lapses_on = models.DateField(null=True)
    recorded_by = models.CharField(max_length=150)
    recorded_at = models.DateTimeField(auto_now_add=True)

    named_by = ("application", "date")
    confidential = True

    class Meta:
        verbose_name = _("decision")
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["application"], condition=~Q(outcome="defer"), name="one_final_decision"),
            models.CheckConstraint(
                condition=Q(outcome__in=[outcome.value for outcome in APPROVING]) ^ Q(lapses_on=None),
                name="an_approval_lapses",
            ),
        ]
        triggers = [audited(hide=["figures", "headroom", "recorded_at"]), *frozen("A decision cannot change")]

    def __str__(self) -> str:
        return f"{self.get_outcome_display()}, {self.date}"

    @property
    def approves(self) -> bool:
        return self.outcome in APPROVING


class Waiver(models.Model):
    """Permission to exceed one limit. `excess` is in the reporting currency, and null if it could not be measured."""

    decision = models.ForeignKey(Decision, models.PROTECT, related_name="waivers")
    limit = models.ForeignKey(Limit, models.PROTECT, related_name="waivers")
    label = models.CharField(max_length=300)
    currency = models.CharField(max_length=3)
    excess = money_column(null=True)
    reason = models.TextField()

    named_by = ("label",)
    confidential = True

    class Meta:
        verbose_name = _("waiver")
        ordering = ["-pk"]
        triggers = [audited(), *frozen("A waiver cannot change")]

    def __str__(self) -> str:
        return self.label
