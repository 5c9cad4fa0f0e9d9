"""What beneficiaries owe the government for the calls that it paid, call by call, with interest.

A receivable bears simple interest, ACT/365. A recovery or a write-off clears interest first, and then the oldest call.
One that names a liability starts with that liability's calls, and one that names none with the calls that name none.
One that was recorded before two parties were merged starts with the calls of its own party.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO, to_money
from clregister.common.types import Label
from clregister.register import dated
from clregister.register._merged_debts import WAS_MOVED, read_pasts, were_apart
from clregister.register.kinds import KINDS
from clregister.register.models import RECEIVABLE, SETTLEMENTS, Event, EventType, Liability, Party

# Each band of age, and the most days that fall in it.
AGE_BANDS: dict[str, tuple[Label, float]] = {
    "up_to_30_days": (_("Up to 30 days"), 30),
    "up_to_90_days": (_("31 to 90 days"), 90),
    "up_to_a_year": (_("91 days to a year"), 365),
    "over_a_year": (_("Over a year"), float("inf")),
}
_RATE = "recourse_interest_percent"


def age_band(days: int) -> str:
    return next(band for band, (_label, most) in AGE_BANDS.items() if days <= most)


class Settled(NamedTuple):
    """The part of a recovery or a write-off that went against one call."""

    event: Event
    interest: Decimal
    principal: Decimal

    @property
    def amount(self) -> Decimal:
        return self.interest + self.principal


@dataclass
class Receivable:
    """One call at the end of `as_of`, in the call's currency. `interest` is all that has accrued, paid or not."""

    call: Event
    as_of: date
    # The yearly rate in percent from each of these days.
    rates: Sequence[tuple[date, Decimal]] = ()
    interest: Decimal = ZERO
    settlements: list[Settled] = field(default_factory=list)
    principal_owed: Decimal = field(init=False)
    interest_owed: Decimal = ZERO

    def __post_init__(self) -> None:
        self.principal_owed = self.paid

    @property
    def paid(self) -> Decimal:
        return self.call.amount or ZERO

    @property
    def owed(self) -> Decimal:
        return self.principal_owed + self.interest_owed

    @property
    def recovered(self) -> Decimal:
        return sum((part.amount for part in self.settlements if part.event.type == EventType.RECOVERY), ZERO)

    @property
    def written_off(self) -> Decimal:
        return sum((part.amount for part in self.settlements if part.event.type == EventType.WRITE_OFF), ZERO)

    @property
    def age_days(self) -> int:
        return (self.as_of - self.call.date).days

    @property
    def has_recourse(self) -> bool:
        return self.call.liability is None or KINDS[self.call.liability.kind].gives_recourse

    def _accrue(self, day: date) -> None:
        ends = [*(start for start, _rate in self.rates[1:]), day]
        spans = zip(self.rates, ends, strict=False)
        percent_days = sum(rate * max((min(end, day) - max(start, self.as_of)).days, 0) for (start, rate), end in spans)
        if percent_days:
            accrued = to_money(self.principal_owed * percent_days / 36500)
            self.interest, self.interest_owed = self.interest + accrued, self.interest_owed + accrued
        self.as_of = day


def _rates_of(liability: Liability | None) -> list[tuple[date, Decimal]]:
    if liability is None or not KINDS[liability.kind].gives_recourse:
        return []
    events = liability.events_in_force
    days = sorted({event.date for event in dated.amendments(events) if f"terms.{_RATE}" in event.replaced})
    if not (days or _RATE in liability.terms):
        return []
    stored = {"terms": liability.terms}
    versions = [dated.undo(stored, events, day - timedelta(days=1)) for day in days] + [stored]
    rates = (Decimal(version["terms"].get(_RATE) or 0) for version in versions)
    return list(zip([date.min, *days], rates, strict=True))


def against_calls(settlement: Event) -> Decimal:
    """A write-off of on-lending names the principal and interest of the loan itself. The rest is for its calls."""
    of_loan = (settlement.principal or ZERO) + (settlement.interest or ZERO)
    return (settlement.amount or ZERO) - (of_loan if settlement.type == EventType.WRITE_OFF else ZERO)


def _in_turn(event: Event, calls: Sequence[Receivable]) -> Iterator[list[Receivable]]:
    """The groups of calls that a recovery or a write-off clears, one after another."""
    for apart in (False, True):
        side = [one for one in calls if were_apart(event, one.call) == apart]
        others = [one for one in side if one.call.liability_id != event.liability_id]
        yield [one for one in side if one.call.liability_id == event.liability_id]
        yield [one for one in others if one.has_recourse]
        yield [one for one in others if not one.has_recourse]


def _settle(event: Event, calls: Sequence[Receivable]) -> Decimal:
    """Set a recovery or a write-off against these calls, and give what is left of it."""
    left = against_calls(event)
    for group in _in_turn(event, calls):
        interest = []
        for one in group if left else ():
            one._accrue(event.date)
            interest.append(min(left, one.interest_owed))
            left -= interest[-1]
        for one, paid in zip(group, interest, strict=False):
            principal = min(left, one.principal_owed)
            left -= principal
            if paid or principal:
                one.settlements.append(Settled(event, paid, principal))
                one.interest_owed, one.principal_owed = one.interest_owed - paid, one.principal_owed - principal
    return left


def _debtors(event: Event) -> set[int]:
    """A liability's debt goes with it if its beneficiary is corrected, but what the first one paid still counts."""
    return {event.party_id or 0, (event.liability.beneficiary_id if event.liability else event.party_id) or 0}


def follow(events: Iterable[Event], as_of: date, unapplied: list[Event] | None = None) -> list[Receivable]:
    """Every call among these events, oldest first, whether or not its kind gives recourse.

    The recoveries and write-offs that are more than was owed are added to `unapplied`.
    """
    accounts: dict[tuple[int, str], list[Receivable]] = defaultdict(list)
    rates: dict[int | None, list[tuple[date, Decimal]]] = {}
    found = []
    # A day's calls come before its recoveries.
    for event in sorted(events, key=lambda event: (event.date, event.type in SETTLEMENTS, event.pk or 2**63)):
        own = [accounts[party, event.currency] for party in sorted(_debtors(event))]
        if event.date > as_of:
            break
        if event.type in RECEIVABLE:
            if event.liability_id not in rates:
                rates[event.liability_id] = _rates_of(event.liability)
            found.append(Receivable(event, event.date, rates[event.liability_id]))
            for account in own:
                account.append(found[-1])
        elif event.type in SETTLEMENTS:
            for account in own:
                account[:] = [one for one in account if one.owed]
            calls = sorted({id(one): one for account in own for one in account}.values(), key=lambda one: one.call.date)
            if _settle(event, calls) and unapplied is not None:
                unapplied.append(event)
    for one in found:
        one._accrue(as_of)
    return found


def debtor_of(call: Event) -> Party:
    return call.liability.beneficiary if call.liability else call.party


def _with_owners(events: QuerySet[Event]) -> Iterator[Event]:
    """The events of one liability share one instance of it, so that its amendments are read once."""
    rows = list(events.filter(type__in=(*RECEIVABLE, *SETTLEMENTS)).select_related("party").annotate(moved=WAS_MOVED))
    if any(event.moved for event in rows):
        read_pasts(rows)
    wanted = {event.liability_id for event in rows} - {None}
    liabilities = Liability.objects.with_parties().with_events().in_bulk(wanted)
    for event in rows:
        event.liability = liabilities.get(event.liability_id)
        yield event


def events_of(party_id: int, events: QuerySet[Event] | None = None) -> Iterator[Event]:
    """The calls, recoveries and write-offs that bear on a beneficiary's debt, also under a name that was corrected."""
    events = Event.objects.in_force() if events is None else events
    own = events.filter(Q(liability__beneficiary=party_id) | Q(party=party_id), type__in=RECEIVABLE)
    names = {party_id, *(name for pair in own.values_list("party", "liability__beneficiary") for name in pair if name)}
    return _with_owners(events.filter(Q(liability__beneficiary__in=names) | Q(party__in=names)))


def calls_on(as_of: date, party: Party | None = None, events: QuerySet[Event] | None = None) -> list[Receivable]:
    """Every call paid by a date. `events` stands in for all those in force."""
    events = (Event.objects.in_force() if events is None else events).filter(date__lte=as_of)
    if party is None:
        return follow(_with_owners(events), as_of)
    return [one for one in follow(events_of(party.pk, events), as_of) if debtor_of(one.call) == party]


def receivables_on(as_of: date, party: Party | None = None, events: QuerySet[Event] | None = None) -> list[Receivable]:
    """The calls that give recourse, with those that have been settled."""
    return [one for one in calls_on(as_of, party, events) if one.has_recourse]


@dataclass
class Owing:
    """The sums of one beneficiary's receivables in one currency."""

    party: Party
    currency: str
    paid: Decimal = ZERO
    interest: Decimal = ZERO
    recovered: Decimal = ZERO
    written_off: Decimal = ZERO
    receivable: Decimal = ZERO


def by_debtor(receivables: Iterable[Receivable]) -> list[Owing]:
    sums: dict[tuple[int, str], Owing] = {}
    for one in receivables:
        party, currency = debtor_of(one.call), one.call.currency
        row = sums.setdefault((party.pk, currency), Owing(party, currency))
        row.paid += one.paid
        row.interest += one.interest
        row.recovered += one.recovered
        row.written_off += one.written_off
        row.receivable += one.owed
    return sorted(sums.values(), key=lambda row: (row.party.name, row.currency))
