"""What the pages and the API both read."""

from datetime import date
from typing import Any

from django.db.models import Count, Q, QuerySet, Sum
from django.db.models.functions import ExtractYear
from django.utils import timezone

from clregister.accounts.models import AuditEntry
from clregister.common.money import ZERO
from clregister.common.roles import Actor
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.schedule import Flow
from clregister.register.models import CALLS, CREDIT_EVENTS, Event, EventType, Liability


def liabilities_for(actor: Actor, as_of: date | None = None) -> QuerySet[Liability]:
    """Each with its status on a day, or today."""
    return Liability.objects.visible_to(actor).with_status(as_of).with_parties()


def events_for(actor: Actor) -> QuerySet[Event]:
    return Event.objects.visible_to(actor).select_related("party", "reversal", "liability")


def cash_flows(liability: Liability) -> list[Flow]:
    """On its present terms, with any floating index as now projected."""
    moved = dated.movements(liability)
    return KINDS[liability.kind].cash_flows(dated.values_on(liability), moved, Market(timezone.localdate()))


def history_of(liability: Liability) -> Any:
    return AuditEntry.objects.filter(liability_id=liability.pk)


def loss_history(events: Any) -> Any:
    """Credit events and recoveries, by calendar year and currency."""

    def total(*types: str) -> Sum:
        return Sum("amount", filter=Q(type__in=types), default=ZERO)

    return (
        events.in_force()
        .filter(type__in=(*CREDIT_EVENTS, EventType.SETTLEMENT, EventType.RECOVERY), amount__gt=0)
        .annotate(year=ExtractYear("date"))
        .order_by("-year", "currency")
        .values("year", "currency")
        .annotate(
            count=Count("pk", filter=~Q(type=EventType.RECOVERY)),
            calls=total(*CALLS, EventType.SETTLEMENT),
            debt_service_paid=total(EventType.DEBT_SERVICE_PAID),
            capital_injections=total(EventType.CAPITAL_INJECTION),
            recoveries=total(EventType.RECOVERY),
        )
    )
