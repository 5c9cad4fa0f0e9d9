"""The contingency reserve account, worked out from its rules, its entries and the register's events."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.register.kinds import codes_of
from clregister.register.models import PAYMENTS, Basis, Event, EventType
from provisioning.fees.models import ReserveEntry, ReserveRule
from provisioning.planning.rates import DayRates

_INFLOWS = ("appropriations", "fees", "recoveries", "interest")
FLOWS = (*_INFLOWS, "calls", "releases", "from_budget")
_COLUMN: dict[str, str] = {
    ReserveEntry.Type.APPROPRIATION: "appropriations",
    ReserveEntry.Type.INTEREST: "interest",
    ReserveEntry.Type.RELEASE: "releases",
    EventType.FEE: "fees",
    EventType.RECOVERY: "recoveries",
    # Debt that is assumed or written off takes no cash, so it is not among these.
    **dict.fromkeys(PAYMENTS, "calls"),
}


@dataclass(frozen=True)
class Movement:
    """A day or a year. The account cannot be overdrawn: `from_budget` is the part of calls that it could not pay."""

    name: str
    date: date
    opening: Decimal
    appropriations: Decimal
    fees: Decimal
    recoveries: Decimal
    interest: Decimal
    calls: Decimal
    releases: Decimal
    from_budget: Decimal
    closing: Decimal


def rule_on(day: date) -> ReserveRule | None:
    return ReserveRule.objects.filter(effective_date__lte=day).first()


def _amounts(rules: Sequence[ReserveRule], until: date, currency: str) -> Iterator[tuple[date, str, Decimal]]:
    rates, starts = DayRates(currency), [rule.effective_date for rule in rules]
    columns, within = ("date", "type", "amount", "currency"), Q(date__range=(starts[0], until))
    # A default on on-lending takes no cash, and the account is not there for implicit liabilities.
    assets = codes_of(lambda kind: kind.is_asset)
    apart = (Q(liability__kind__in=assets) | Q(liability__basis=Basis.IMPLICIT)) & ~Q(type=EventType.FEE)
    events = Event.objects.in_force().filter(within, type__in=list(_COLUMN)).exclude(apart).order_by()
    for rows in (events, ReserveEntry.objects.filter(within)):
        for day, kind, amount, own in rows.values_list(*columns):
            if kind == EventType.FEE:
                share = rules[bisect_right(starts, day) - 1].fee_share_percent
                yield day, "fees", to_money(rates(amount, own, day) * share / 100)
            else:
                yield day, _COLUMN[kind], rates(amount, own, day)


def reserve_days(until: date, currency: str) -> list[Movement]:
    """Each day on which the account moved. A day's inflows come before its outflows."""
    rules = list(ReserveRule.objects.filter(effective_date__lte=until).order_by("effective_date"))
    days: dict[date, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(FLOWS, ZERO))
    for day, column, amount in _amounts(rules, until, currency) if rules else ():
        days[day][column] += amount
    movements, balance = [], ZERO
    for day, flows in sorted(days.items()):
        left = balance + sum(flows[name] for name in _INFLOWS) - flows["calls"] - flows["releases"]
        flows["from_budget"] = max(-left, ZERO)
        movements.append(Movement(day.isoformat(), day, balance, **flows, closing=max(left, ZERO)))
        balance = movements[-1].closing
    return movements


def reserve_balance(day: date, currency: str | None = None) -> Decimal | None:
    """At the end of a day, in the reporting currency unless another is named. None if the account is not open."""
    if rule_on(day) is None:
        return None
    days = reserve_days(day, currency or Installation.current().reporting_currency)
    return days[-1].closing if days else ZERO


def funded_balance(day: date, currency: str) -> Decimal:
    """The cash in the account. A notional one holds none."""
    rule = rule_on(day)
    return (reserve_balance(day, currency) or ZERO) if rule and rule.funded else ZERO
