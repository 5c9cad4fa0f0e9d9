"""Why the booked figures moved, liability by liability."""

from collections.abc import Iterable
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from clregister.common.database import frozen
from clregister.common.models import money_column
from clregister.common.money import ZERO
from clregister.register.models import Liability
from provisioning.ledger.models.periods import CLOSED, OF_CLOSED, Line, Period
from provisioning.standards.ipsas19 import LINES
from simulations.runs.models import Run

_EXPLAINS_CLOSED = (
    "EXISTS (SELECT FROM ledger_explanation e JOIN ledger_period p ON p.id = e.period_id "
    "WHERE e.id = {row}.explanation_id AND p.status <> 'open')"
)


class Explanation(models.Model):
    """The movement from `previous`, or from nothing, to `period`. It is worked out once, and kept."""

    period = models.ForeignKey(Period, models.CASCADE, related_name="explanations")
    previous = models.ForeignKey(Period, models.PROTECT, null=True, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["period", "previous"], nulls_distinct=False, name="explained_once")
        ]
        triggers = frozen(CLOSED, OF_CLOSED)

    def __str__(self) -> str:
        return f"{self.previous} to {self.period}"


class Driver(models.TextChoices):
    """Why a figure moved. The last two hold what no step of the revaluation explains."""

    NEW = "new", _("New")
    ENDED = "ended", _("Ended")
    CALLS = "calls", _("Calls")
    TIME = "time", _("Time and repayments")
    EXCHANGE_RATES = "exchange_rates", _("Exchange rates")
    PROBABILITIES = "probabilities", _("Ratings and probabilities")
    LGD = "lgd", _("Loss given default")
    DISCOUNT = "discount", _("Discount curve")
    METHOD = "method", _("Change of method")
    INCREASED = "increased", _("Other increases")
    RELEASED = "released", _("Other releases")


def _adds_up(prefix: str, parts: Iterable[str]) -> Q:
    opening: Any = F(f"{prefix}opening")
    return Q((f"{prefix}closing", sum((F(prefix + part) for part in parts), opening)))


def _part() -> Any:
    return money_column(default=ZERO)


class Shift(models.Model):
    """One liability's part of an explanation, under the names that it last had."""

    explanation = models.ForeignKey(Explanation, models.CASCADE, related_name="shifts")
    liability = models.ForeignKey(Liability, models.PROTECT, related_name="+")
    # The run that holds its latest working, if either does.
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+", db_index=False)
    reference = models.CharField(max_length=100)
    title = models.CharField(max_length=300, blank=True)
    kind = models.CharField(max_length=30)
    beneficiary = models.CharField(max_length=200)
    sector = models.CharField(max_length=200, blank=True)
    currency = models.CharField(max_length=3)
    treatment = models.CharField(max_length=20, choices=Line.Treatment.choices)
    booked_before = models.BooleanField()
    booked_after = models.BooleanField()
    quantified = models.BooleanField()
    paid, recovered = _part(), _part()
    # What was settled without cash: debt that was assumed, or on-lending that was written off.
    without_cash = money_column(default=ZERO, db_default=ZERO)

    # The prudential figure: its drivers, and its movement table.
    opening, closing = _part(), _part()
    new, ended, calls, time, exchange_rates, probabilities = _part(), _part(), _part(), _part(), _part(), _part()
    lgd, discount, method, increased, released = _part(), _part(), _part(), _part(), _part()
    additions, used, reversed_unused, unwinding, exchange_differences = _part(), _part(), _part(), _part(), _part()

    # The accounting figure: the roles of the accounts that held it and hold it, and its movement table.
    account_before = models.CharField(max_length=40)
    account = models.CharField(max_length=40)
    accounted_opening, accounted_closing = _part(), _part()
    accounted_additions, accounted_used, accounted_reversed_unused = _part(), _part(), _part()
    accounted_unwinding, accounted_exchange_differences = _part(), _part()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["explanation", "liability"], name="one_shift_a_liability"),
            models.CheckConstraint(condition=_adds_up("", Driver.values), name="drivers_add_up"),
            models.CheckConstraint(condition=_adds_up("", LINES), name="lines_add_up"),
            models.CheckConstraint(condition=_adds_up("accounted_", LINES), name="accounted_lines_add_up"),
        ]
        triggers = frozen(CLOSED, _EXPLAINS_CLOSED)

    def __str__(self) -> str:
        return self.reference


class Digest(models.Model):
    """What the overview shows of an explanation and its period, so that it need read no liability's rows."""

    explanation = models.OneToOneField(Explanation, models.CASCADE, primary_key=True, related_name="digest")
    flows = models.JSONField(encoder=DjangoJSONEncoder)
    directions = models.JSONField(encoder=DjangoJSONEncoder)
    # The ids of the shifts that changed most.
    movers = models.JSONField()
    # The beneficiaries with the largest explicit exposure, and the totals by basis and kind.
    exposures = models.JSONField(encoder=DjangoJSONEncoder)
    kinds = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        triggers = frozen(CLOSED, _EXPLAINS_CLOSED)

    def __str__(self) -> str:
        return str(self.explanation_id)
