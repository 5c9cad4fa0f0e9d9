"""The register's own history, as the cases of a calibration. Amounts are in the reporting currency."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from django.db.models import QuerySet

from clregister.common.money import ZERO, to_money
from clregister.common.schema import Values
from clregister.reference.market import Market
from clregister.register.models import PAYMENTS, Event, EventType, Liability
from simulations.runs.models import RunLiability


def _valuations(day: date, currency: str) -> QuerySet[RunLiability]:
    """The valuations of explicit liabilities up to this day that were made on the policy's assumptions."""
    rows = RunLiability.objects.filter(
        run__as_of__lte=day, run__currency=currency, run__departures=[], basis="explicit"
    )
    rows = rows.filter(liability__removed_at=None)
    return rows.only("liability_id", "reference", "maximum_exposure", "maximum_loss", "expected_loss")


def past_liabilities(day: date, currency: str) -> Iterator[Values]:
    """Each liability as it was first valued: its maximum loss, and the probability that gives its expected loss."""
    rows = _valuations(day, currency).filter(maximum_loss__gt=0).exclude(expected_loss=None)
    for row in rows.order_by("liability_id", "run__as_of", "-run_id").distinct("liability_id"):
        chance = min(100 * row.expected_loss / row.maximum_loss, Decimal(100))
        yield {"reference": row.reference, "exposure": row.maximum_loss, "probability_percent": round(chance, 8)}


def recorded_losses(day: date, currency: str) -> Iterator[Values]:
    """Each liability on which the government has paid, less what it recovered, at each day's exchange rate.

    Its exposure is the maximum at the last valuation before the first payment, or else its recorded amount.
    """
    events = Event.objects.in_force().filter(type__in=(*PAYMENTS, EventType.RECOVERY), date__lte=day)
    market = cache(Market)
    by_liability: dict[Liability, list[tuple[Event, Decimal]]] = defaultdict(list)
    for event in events.exclude(liability=None).filter(amount__gt=0).select_related("liability"):
        assert event.liability
        by_liability[event.liability].append(
            (event, event.amount * market(event.date).quote(event.currency, currency).rate)
        )
    for liability, moved in by_liability.items():
        payments = [(event, amount) for event, amount in moved if event.type != EventType.RECOVERY]
        if not payments:
            continue
        first, paid = payments[0][0].date, sum((amount for _event, amount in payments), ZERO)
        before = (
            _valuations(first - timedelta(days=1), currency).filter(liability=liability).exclude(maximum_exposure=None)
        )
        if row := before.order_by("-run__as_of", "-run_id").first():
            exposure = row.maximum_exposure
        else:
            covered = (liability.amount or ZERO) * liability.guaranteed_percent / 100
            exposure = covered * market(first).quote(liability.currency, currency).rate
        recovered = sum((amount for _event, amount in moved), ZERO) - paid
        yield {
            "reference": liability.reference,
            "exposure": to_money(max(exposure, paid)),
            "loss": to_money(max(paid - recovered, ZERO)),
        }
