"""The instalments of the whole register. The database first rules out the liabilities that cannot have one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import CharField, Q, QuerySet, TextField, Value
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce, Substr
from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.common.roles import Actor
from clregister.reference.market import Market, MissingData
from clregister.register.kinds import codes_of
from clregister.register.kinds.loan import FREQUENCIES
from clregister.register.loans.movements import LEEWAY
from clregister.register.models import Event, EventType, Liability
from provisioning.desk._instalments import TRACKED, Instalment, Schedule, schedule_of
from provisioning.desk.models import COMMITTED, Demand

_SHORTEST_MONTH = 28


def with_instalments(actor: Actor | None = None) -> QuerySet[Liability]:
    """Guaranteed loans, on-lending and payment guarantees: all of them, or those that a user may see."""
    rows: QuerySet[Liability] = Liability.objects.visible_to(actor) if actor else Liability.objects.all()
    return rows.filter(draft=False, kind__in=codes_of(lambda kind: kind.gives_recourse))


def _anchors(days: Iterable[date], step: int) -> list[str]:
    """Each month and day from which payments every `step` months can fall on one of these days."""
    found = set()
    for day in days:
        # A payment near a month's end may have rolled from any day near another's.
        numbers = range(_SHORTEST_MONTH, 32) if day.day >= _SHORTEST_MONTH else [day.day]
        found |= {f"{month:02}-{n:02}" for month in range((day.month - 1) % step + 1, 13, step) for n in numbers}
    return sorted(found)


def may_fall_due(rows: QuerySet[Liability], first: date, last: date) -> QuerySet[Liability]:
    # A last instalment that was paid early has ended its loan before its date.
    rows = rows.exclude(start_date__gt=last).exclude(ends_on__lt=first - LEEWAY)
    if (last - first).days >= 365:
        return rows
    days = [first + timedelta(days=number) for number in range((last - first).days + 1)]
    dates = KT("terms__first_repayment_date"), KT("terms__maturity_date"), Cast("start_date", TextField())
    rows = rows.alias(
        anchor=Substr(Coalesce(*dates, output_field=TextField()), 6, 5, output_field=CharField()),
        per_year=Coalesce(KT("terms__payments_per_year"), Value("1"), output_field=TextField()),
        matures=Cast(KT("terms__maturity_date"), TextField()),
        listed=Cast(KT("terms__schedule"), TextField()),
    )
    possible = [
        *(Q(per_year=str(count), anchor__in=_anchors(days, 12 // count)) for count, _label in FREQUENCIES),
        Q(matures__range=(first.isoformat(), last.isoformat())),
        Q(listed__regex="|".join(day.isoformat() for day in days)),
        # Earlier terms and stated arrears have dates of their own.
        Q(pk__in=Event.objects.filter(type=EventType.AMENDMENT).values("liability")),
        Q(arrears_since__lte=last),
    ]
    return rows.filter(Q(*possible, _connector=Q.OR))


def _schedules(rows: QuerySet[Liability]) -> Iterator[Schedule]:
    market, chosen = Market(timezone.localdate()), Liability.objects.filter(pk__in=rows.values("pk"))
    return (schedule_of(one, market) for one in chosen.with_parties().with_events().order_by().iterator(2000))


def _in_order(found: Iterable[Instalment]) -> list[Instalment]:
    return sorted(found, key=lambda one: (one.date, one.liability.folded))


def due_between(rows: QuerySet[Liability], first: date, last: date) -> list[Instalment]:
    """Both days are included."""
    schedules = _schedules(may_fall_due(rows, first, last))
    return _in_order(one for schedule in schedules for one in schedule.between(first, last))


def still_open(rows: QuerySet[Liability]) -> list[Instalment]:
    """What is past, and is missed, part paid or unconfirmed."""
    demanded = Demand.objects.filter(status__in=COMMITTED).values("liability")
    rows = rows.filter(Q(arrears_since__isnull=False) | Q(terms__tracking=TRACKED) | Q(pk__in=demanded))
    return _in_order(one for schedule in _schedules(rows) for one in schedule.still_open())


def unconfirmed_by(rows: QuerySet[Liability], last: date) -> list[Instalment]:
    schedules = _schedules(rows.filter(terms__tracking=TRACKED))
    return _in_order(one for schedule in schedules for one in schedule.unconfirmed(last))


@dataclass(frozen=True)
class Reported(Instalment):
    """With its guaranteed share in the reporting currency, at today's rate. That is None if there is no rate."""

    reporting_currency: str = ""
    rate: Decimal | None = None

    @property
    def guaranteed_reporting(self) -> Decimal | None:
        return None if self.rate is None else to_money(self.guaranteed * self.rate)


def reported(found: list[Instalment]) -> list[Reported]:
    market, currency = Market(timezone.localdate()), Installation.current().reporting_currency
    rates: dict[str, Decimal | None] = {}
    for own in {one.liability.currency for one in found}:
        try:
            rates[own] = market.quote(own, currency).rate
        except MissingData:
            rates[own] = None
    return [Reported(**vars(one), reporting_currency=currency, rate=rates[one.liability.currency]) for one in found]


def total_overdue(found: Iterable[Reported]) -> Decimal:
    """The guaranteed part in the reporting currency, without what has no rate."""
    return sum((to_money(one.guaranteed_overdue * one.rate) for one in found if one.rate), ZERO)
