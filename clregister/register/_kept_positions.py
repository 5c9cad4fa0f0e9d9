"""Each liability's position on a date, kept so that the database can add up and sort a large register.

A kept position counts only while its liability's version, and any rates that it drew on, are as they were. So no
writer has to clear one, and one that is out of date is simply missing.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from django.db import transaction
from django.db.models import Count, FilteredRelation, Max, Q, QuerySet, Sum
from django.utils import timezone

from clregister.common import jobs
from clregister.common.batches import batches
from clregister.common.models import Versioned
from clregister.reference.market import Market, MissingData
from clregister.reference.models import ExchangeRate, IndexCurve
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import KeptPosition, Liability, PositionDay
from clregister.register.positions import position_on

_BATCH = 1000
_KEPT_FOR = timedelta(days=2)
# No more days than this wait for a worker, however many are asked for.
_MOST_WAITING = 4
# A register of up to this many is worked out so quickly that nothing is done ahead.
_SMALL = 200
_FIGURES = [field.name for field in KeptPosition._meta.concrete_fields if not field.primary_key]


def state_of(model: type[Versioned]) -> str:
    """A text that changes whenever a row of the table is added, changed or removed."""
    return "-".join(map(str, model._default_manager.aggregate(Count("pk"), Max("pk"), Sum("version")).values()))


class _WithNilIndex(Market):
    def index_percent(self, index: str, reset: date) -> Decimal:
        return super().index_percent(index, reset) if index in self._indexes else Decimal(0)


class KeptPositions:
    """The positions at the end of one day. Make a new one for each request."""

    def __init__(self, as_of: date) -> None:
        self.as_of, self.market = as_of, Market(as_of)
        # Read before any rate is, so that a position is never marked as newer than what it drew on.
        self._curves = state_of(IndexCurve)
        self.stamp = f"{self._curves} {state_of(ExchangeRate)}"

    def join(self, rows: QuerySet[Liability]) -> QuerySet[Liability]:
        """The rows, each with its position as `kept` if that is up to date."""
        fresh = Q(kept_positions__as_of=self.as_of, kept_positions__drawn_on__in=("", self._curves, self.stamp))
        return rows.annotate(kept=FilteredRelation("kept_positions", condition=fresh))

    def missing(self, joined: QuerySet[Liability]) -> list[int]:
        return list(joined.filter(kept__as_of=None).order_by("pk").values_list("pk", flat=True))

    def work_out(self, ids: Iterable[int]) -> None:
        """In the order of their ids, so that two who do the same cannot deadlock."""
        for batch in batches(sorted(ids), _BATCH):
            liabilities = Liability.objects.filter(pk__in=batch).with_parties().with_events().order_by("pk")
            KeptPosition.objects.bulk_create(
                map(self._position, liabilities),
                update_conflicts=True,
                unique_fields=["as_of", "liability_pk"],
                update_fields=_FIGURES,
            )

    @cached_property
    def _nil_market(self) -> Market:
        return _WithNilIndex(self.as_of)

    def _drawn_on(self, liability: Liability) -> str:
        events = liability.events_in_force
        if any(event.currency != liability.currency for event in events):
            return self.stamp
        floats = liability.terms.get("rate_index") or any(event.replaced.get("terms.rate_index") for event in events)
        return self._curves if floats else ""

    def _position(self, liability: Liability) -> KeptPosition:
        kept = KeptPosition(
            liability_pk=liability.pk, version=liability.version, as_of=self.as_of, drawn_on=self._drawn_on(liability)
        )
        if liability.draft:
            return kept
        is_loan = KINDS[liability.kind].has_balance
        try:
            position = position_on(liability, self.as_of, self.market)
        except MissingData:
            position, kept.lacks_curve = position_on(liability, self.as_of, self._nil_market), True
            # Only in an annuity does the principal depend on the rate.
            if dated.values_on(liability, self.as_of)["terms"].get("repayment") == "annuity":
                kept.lacks_balance = True
                return kept
        kept.outstanding, kept.guaranteed = position.outstanding, position.guaranteed_outstanding
        kept.lacks_balance = is_loan and position.outstanding is None
        kept.arrears = position.overdue or None
        if is_loan and (payment := position.next_payment):
            kept.next_date = payment.date
            kept.next_amount = None if kept.lacks_curve else payment.principal + payment.interest
        return kept


def is_waiting(as_of: date) -> bool:
    return PositionDay.objects.filter(as_of=as_of, pending=True).exists()


def ask_worker(as_of: date) -> None:
    """Have every position that is missing for a day worked out in the background."""
    with transaction.atomic():
        if PositionDay.objects.filter(pending=True).count() < _MOST_WAITING:
            day = PositionDay.objects.get_or_create(as_of=as_of)[0]
            idle = PositionDay.objects.filter(pk=day.pk, pending=False)
            jobs.send([day] if idle.update(pending=True, attempts=0, sent_at=timezone.now()) else [])


def work_out_day(day: PositionDay) -> None:
    positions = KeptPositions(day.as_of)
    positions.work_out(positions.missing(positions.join(Liability.objects.all())))
    leave_day(day, "")


def leave_day(day: PositionDay, cause: str) -> None:
    """Whatever is still missing is asked for again by the next page that needs it."""
    PositionDay.objects.filter(pk=day.pk).update(pending=False)


def keep_today_ready() -> None:
    """Work out today and tomorrow ahead of need, and forget the other days once they are old."""
    days = [timezone.localdate() + timedelta(days=ahead) for ahead in (0, 1)]
    KeptPosition.objects.exclude(as_of__in=days).filter(worked_at__lt=timezone.now() - _KEPT_FOR).delete()
    PositionDay.objects.filter(pending=False).exclude(as_of__in=days).delete()
    for day in days if Liability.objects.count() > _SMALL else ():
        ask_worker(day)
