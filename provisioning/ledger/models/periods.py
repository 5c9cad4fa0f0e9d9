"""Periods, what is booked in each for each liability, and overrides of the policy."""

from datetime import date, datetime, timedelta
from typing import Self

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.dates import add_months
from clregister.common.models import Versioned, money_column
from clregister.common.money import ZERO
from clregister.reference.policy import BASES, CASH, STANDARDS
from clregister.register.models import Liability
from simulations.runs.models import Run

CLOSED = "A closed period cannot change"
OF_CLOSED = "EXISTS (SELECT FROM ledger_period WHERE id = {row}.period_id AND status <> 'open')"
# The one change that a closed period allows: the latest in force is marked as withdrawn, and nothing else differs.
_MARKS = " - 'status' - 'withdrawn_by' - 'withdrawn_at' - 'withdrawn_reason'"
_BEING_WITHDRAWN = (
    f"TG_OP = 'UPDATE' AND OLD.status = 'closed' AND NEW.status = 'withdrawn' AND to_jsonb(NEW){_MARKS} = "
    f"to_jsonb(OLD){_MARKS} AND NOT EXISTS (SELECT FROM ledger_period p WHERE p.status = 'closed' AND "
    "(p.end_date > OLD.end_date OR p.restates_id = OLD.id))"
)


class PeriodQuerySet(models.QuerySet["Period"]):
    def closed(self) -> Self:
        """Those in force: closed, and not since restated or withdrawn."""
        restatements = Period.objects.filter(restates=OuterRef("pk"), status=Period.State.CLOSED)
        return self.filter(~Exists(restatements), status=Period.State.CLOSED)

    def current(self) -> Self:
        """Without those that were withdrawn, and the open ones that were booked on top of such a one."""
        beneath = _withdrawn_since(OuterRef("prepared_at"))
        return self.filter(Q(status=Period.State.CLOSED) | Q(~Exists(beneath), status=Period.State.OPEN))


def _withdrawn_since(moment: datetime | OuterRef) -> PeriodQuerySet:
    """The periods that were closed at that moment, and have since been withdrawn."""
    return Period.objects.filter(closed_at__lt=moment, withdrawn_at__gt=moment)


class Period(models.Model):
    """One valuation, booked. Several may be prepared for a date, and one is in force.

    `framework` is the general one, from which a line may depart. `total` is the prudential figure, and
    `accounted` what the accounts recognise.
    """

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Closed")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    class Length(models.TextChoices):
        QUARTER = "quarter", _("Quarter")
        YEAR = "year", _("Year")

    run = models.ForeignKey(Run, models.PROTECT, related_name="periods")
    framework = models.PositiveSmallIntegerField()
    end_date = models.DateField()
    period_type = models.CharField(max_length=10, choices=Length.choices)
    name = models.CharField(max_length=20)
    fiscal_year = models.CharField(max_length=10)
    currency = models.CharField(max_length=3)
    include_implicit = models.BooleanField()
    provision = money_column()
    loss_allowance = money_column()
    total = money_column()
    memorandum = money_column()
    accounting_basis = models.CharField(max_length=10, choices=list(BASES.items()), default=CASH)
    accounted = money_column(default=ZERO)
    # Whether it is a first adoption, whose figures go against accumulated surplus.
    opening = models.BooleanField(default=False, db_default=False)
    # Whether its books hold receivables and concessions. Those on the cash basis do not, nor do those of release 0.1.
    holds_assets = models.BooleanField(default=False, db_default=False)
    status = models.CharField(max_length=10, choices=State.choices, default=State.OPEN)
    # The closed period that it follows, fixed when it closes.
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="followers")
    # The closed period that it corrects, and why.
    restates = models.ForeignKey("self", models.PROTECT, null=True, related_name="restatements")
    reason = models.TextField(blank=True)
    prepared_by = models.CharField(max_length=150)
    prepared_at = models.DateTimeField(auto_now_add=True)
    closed_by = models.CharField(max_length=150, blank=True)
    closed_at = models.DateTimeField(null=True)
    withdrawn_by = models.CharField(max_length=150, blank=True, default="", db_default="")
    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_reason = models.TextField(blank=True, default="", db_default="")

    objects = PeriodQuerySet.as_manager()
    named_by = ("name",)
    confidential = True

    class Meta:
        verbose_name = _("period")
        ordering = ["-end_date", "-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["end_date"], condition=Q(status="closed", restates=None), name="one_closed_period_a_date"
            ),
            models.UniqueConstraint(fields=["restates"], condition=Q(status="closed"), name="restated_once"),
            models.CheckConstraint(condition=Q(framework__range=(0, 4)), name="one_of_five_methods"),
            models.CheckConstraint(condition=Q(total=F("provision") + F("loss_allowance")), name="total_adds_up"),
            models.CheckConstraint(
                condition=Q(status__in=["open", "closed"], withdrawn_at=None)
                | Q(~Q(withdrawn_reason=""), status="withdrawn", closed_at__isnull=False, withdrawn_at__isnull=False),
                name="withdrawal_has_a_reason",
            ),
        ]
        triggers = [
            audited(hide=["prepared_at", "closed_at", "withdrawn_at"]),
            *frozen(CLOSED, f"OLD.status <> 'open' AND NOT ({_BEING_WITHDRAWN})"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("period", args=[self.pk])

    @property
    def closed(self) -> bool:
        """Whether its figures are final. One that was later restated or withdrawn is no longer in force."""
        return self.status != self.State.OPEN

    @property
    def withdrawn(self) -> bool:
        return self.status == self.State.WITHDRAWN

    @property
    def withdrawn_beneath(self) -> "Period | None":
        """For an open period: one that was closed when this was booked, and has since been withdrawn."""
        return None if self.closed else _withdrawn_since(self.prepared_at).first()

    @property
    def start_date(self) -> date:
        return add_months(self.end_date + timedelta(days=1), -12 if self.period_type == self.Length.YEAR else -3)

    @property
    def restated_by(self) -> "Period | None":
        return next((other for other in self.restatements.all() if other.status == self.State.CLOSED), None)

    @property
    def state(self) -> str:
        """As its pages show it. One that was restated is still closed."""
        return "restated" if self.restated_by else self.status

    @property
    def following(self) -> "Period | None":
        """The period in force after this one."""
        later: Period | None = Period.objects.closed().filter(end_date__gt=self.end_date).last()
        return later


class Line(models.Model):
    """A liability's figures in a period. `amount` is the prudential one, and null if it is not quantified."""

    class Treatment(models.TextChoices):
        PROVISION = "provision", _("Provision")
        LOSS_ALLOWANCE = "loss_allowance", _("Loss allowance")
        MEMORANDUM = "memorandum", _("Memorandum")

    class Recognition(models.TextChoices):
        RECOGNISED = "recognised", _("Recognised")
        DISCLOSED = "disclosed", _("Disclosed")
        REMOTE = "remote", _("Remote")
        NONE = "none", _("No obligation")

    period = models.ForeignKey(Period, models.CASCADE, related_name="lines")
    liability = models.ForeignKey(Liability, models.PROTECT, related_name="booked")
    reference = models.CharField(max_length=100)
    title = models.CharField(max_length=300, blank=True)
    kind = models.CharField(max_length=30)
    beneficiary = models.CharField(max_length=200)
    treatment = models.CharField(max_length=20, choices=Treatment.choices)
    amount = money_column(null=True)
    # Null stands for the period's.
    framework = models.PositiveSmallIntegerField(null=True)
    framework_reason = models.TextField(blank=True)
    standard = models.CharField(max_length=10, choices=list(STANDARDS.items()), blank=True)
    recognition = models.CharField(max_length=10, choices=Recognition.choices, default=Recognition.DISCLOSED)
    accounted = money_column(default=ZERO)
    # The present value of the expected loss, and the chance of any outflow, over the liability's life.
    estimate = money_column(null=True)
    probability = models.FloatField(null=True)
    stage = models.PositiveSmallIntegerField(null=True)
    expected_credit_loss = money_column(null=True)
    # What is left of an up-front fee that is earned by days.
    unearned_fee = money_column(default=ZERO, db_default=ZERO)
    # For a loan below the market rate: its concession now, and when the period or the loan began.
    concession = money_column(default=ZERO, db_default=ZERO)
    opening_concession = money_column(default=ZERO, db_default=ZERO)
    # The first probabilities of its own that were on record, with which later ones are compared.
    first_probabilities = models.JSONField(null=True)
    grounds = models.TextField(blank=True)
    withheld_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["reference"]
        constraints = [models.UniqueConstraint(fields=["period", "liability"], name="one_line_a_liability")]
        triggers = frozen(CLOSED, OF_CLOSED, inserts=True)

    def __str__(self) -> str:
        return self.reference

    @property
    def framework_used(self) -> int:
        return self.period.framework if self.framework is None else self.framework


class Override(Versioned):
    """How one liability departs from the policy, from a date until its next override."""

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="overrides")
    effective_date = models.DateField()
    framework = models.PositiveSmallIntegerField(null=True)
    recognition = models.CharField(max_length=10, null=True)  # noqa: DJ001 - a choice that is not made is null
    stage = models.PositiveSmallIntegerField(null=True)
    not_in_default = models.BooleanField(default=False, db_default=False)
    initial_value = money_column(null=True)
    withheld_reason = models.TextField(blank=True)
    reason = models.TextField()

    named_by = ("liability", "effective_date")
    confidential = True

    class Meta:
        verbose_name = _("override")
        ordering = ["-effective_date", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["liability", "effective_date"], name="one_override_a_day"),
            models.CheckConstraint(condition=~Q(reason=""), name="override_has_a_reason"),
        ]
        triggers = [audited(hide=["version"], liability="liability_id")]

    def __str__(self) -> str:
        return f"{self.liability}, {self.effective_date}"
