"""The gaps that the register itself can see, and where a liability stands in each stage."""

from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from django.db.models import BooleanField, Case, Exists, OuterRef, Q, When
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common.dates import add_years
from clregister.common.types import Label
from clregister.reference.market import Market, MissingData
from clregister.register.gaps import GAPS, Gap, Stage, lacks
from clregister.register.kinds import KINDS, LOAN_KINDS
from clregister.register.models import Event, EventType, Liability


def _lacking(attribute: str) -> Q:
    return reduce(or_, (kind.condition & lacks(*getattr(kind, attribute)) for kind in KINDS.values()))


def _no_schedule() -> Q:
    undated = Q(start_date=None) & lacks("terms.balance_date", "terms.first_repayment_date", "terms.schedule")
    empty_custom = Q(terms__repayment="custom") & lacks("terms.schedule")
    return Q(kind__in=LOAN_KINDS) & (_lacking("model_fields") | undated | empty_custom)


def _no_rate() -> Q:
    market, base, missing = Market(timezone.localdate()), Installation.current().reporting_currency, []
    for currency in Liability.objects.order_by().values_list("currency", flat=True).distinct():
        try:
            market.quote(currency, base)
        except MissingData:
            missing.append(currency)
    return Q(currency__in=missing)


def _old_balance() -> Q:
    limit = add_years(timezone.localdate(), -1)
    recent = Event.objects.in_force().filter(liability=OuterRef("pk"), type=EventType.BALANCE, date__gte=limit)
    stated = Q(terms__has_key="balance_date", terms__balance_date__gte=limit.isoformat())
    return Q(kind__in=LOAN_KINDS) & ~stated & ~Q(start_date__gte=limit) & ~Q(Exists(recent))


REGISTER_GAPS = (
    Gap(
        "no_amount",
        Stage.RECORD,
        _("No amount"),
        _("It is counted as not quantified."),
        lambda: _lacking("amount_fields"),
    ),
    Gap(
        "no_schedule",
        Stage.RECORD,
        _("No repayment schedule"),
        _("It is provided for in full."),
        _no_schedule,
    ),
    Gap(
        "no_start",
        Stage.RECORD,
        _("No start date"),
        _("Valuations of any earlier date include it."),
        lambda: Q(start_date=None),
    ),
    Gap(
        "no_sector",
        Stage.IDENTIFY,
        _("Beneficiary has no sector"),
        _("The simulation puts it in one sector with all others that have none."),
        lambda: Q(beneficiary__sector=""),
    ),
    Gap(
        "no_source",
        Stage.IDENTIFY,
        _("Source of likelihood or amount not stated"),
        _("An auditor cannot tell where the estimate came from."),
        lambda: ~Q(kind__in=LOAN_KINDS) & (lacks("risk.likelihood_source") | lacks("risk.amount_source")),
    ),
    Gap(
        "no_model",
        Stage.QUANTIFY,
        _("Nothing to estimate the cost from"),
        _("It is provided for in full."),
        lambda: (
            ~Q(kind__in=LOAN_KINDS) & (_lacking("model_fields") | Q(risk__contains={"likelihood": "unable_to_assess"}))
        ),
    ),
    Gap("no_rate", Stage.QUANTIFY, _("No exchange rate"), _("Any valuation that includes it fails."), _no_rate),
    Gap(
        "arrears",
        Stage.MONITOR,
        _("In arrears"),
        _("What is overdue is valued as lost, at the loss given default."),
        lambda: Q(arrears_since__lte=timezone.localdate()),
    ),
    Gap(
        "unfallen_balance",
        Stage.MONITOR,
        _("Balance has not fallen"),
        _("Instalments fell due, but no arrears are recorded. They are spread over the dates that remain."),
        lambda: Q(unfallen_on__isnull=False),
    ),
    Gap(
        "old_balance",
        Stage.MONITOR,
        _("Balance not confirmed for a year"),
        _("Its instalments are assumed to have been paid."),
        _old_balance,
    ),
)


class StageStanding(NamedTuple):
    label: Label
    gaps: list[Gap]


def stages_of(liability: Liability) -> list[StageStanding]:
    flags = {
        f"gap_{code}": Case(When(gap.condition(), then=True), default=False, output_field=BooleanField())
        for code, gap in GAPS.items()
        if gap.holds_for is None
    }
    found: Any = Liability.objects.filter(pk=liability.pk).values(**flags).get()
    gaps = [gap for code, gap in GAPS.items() if (gap.holds_for(liability) if gap.holds_for else found[f"gap_{code}"])]
    return [StageStanding(stage.label, [gap for gap in gaps if gap.stage == stage]) for stage in Stage]


def gap_counts() -> list[dict[str, Any]]:
    """For each gap, the number of active liabilities that have it."""
    live = Liability.objects.live()
    gaps = sorted(GAPS.values(), key=lambda gap: list(Stage).index(gap.stage))
    return [
        {
            "code": gap.code,
            "stage": str(gap.stage.label),
            "label": str(gap.label),
            "consequence": str(gap.consequence),
            "count": live.filter(gap.condition()).count(),
        }
        for gap in gaps
    ]
