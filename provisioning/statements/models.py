"""A closed period's statements, kept as they were issued."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Job
from provisioning.ledger.models import Period

_ISSUED = "An issued statement cannot change; issue it again"


class Issue(models.Model):
    """All of a period's statements at one moment. The first is made when it closes, and later ones need a reason."""

    period = models.ForeignKey(Period, models.PROTECT, related_name="issues")
    number = models.PositiveIntegerField()
    reason = models.TextField(blank=True)
    # The period of the comparative figures, and the ids of the liabilities that the public editions leave out.
    compared_with = models.ForeignKey(Period, models.PROTECT, null=True, related_name="+")
    withheld = models.JSONField(default=list)
    issued_by = models.CharField(max_length=150)
    issued_at = models.DateTimeField()

    named_by = ("period", "number")
    confidential = True

    class Meta:
        verbose_name = _("issue of statements")
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["period", "number"], name="each_issue_once"),
            models.CheckConstraint(condition=Q(number=1) | ~Q(reason=""), name="reissue_has_a_reason"),
        ]
        triggers = [audited(hide=["issued_at", "withheld"]), *frozen(_ISSUED)]

    def __str__(self) -> str:
        return f"{self.period}, {self.number}"


class Order(Job):
    """An issue that is left to a worker. The issue itself is what the audit trail records."""

    period = models.ForeignKey(Period, models.PROTECT, related_name="statement_orders")
    reason = models.TextField(blank=True)
    requested_by = models.CharField(max_length=150)
    error = models.TextField(blank=True)

    class Meta:
        verbose_name = _("order for statements")

    def __str__(self) -> str:
        return str(self.period)

    def abandon(self, cause: str) -> None:
        Order.objects.filter(pk=self.pk).update(pending=False, error=cause)


class Paper(models.Model):
    """One edition of one statement, as a document's JSON."""

    issue = models.ForeignKey(Issue, models.PROTECT, related_name="papers")
    statement = models.CharField(max_length=30)
    edition = models.CharField(max_length=10)
    document = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issue", "statement", "edition"], name="each_paper_once")]
        triggers = frozen(_ISSUED)

    def __str__(self) -> str:
        return f"{self.statement}, {self.edition}"
