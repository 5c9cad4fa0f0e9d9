"""What looks wrong in a liability, an event or a party's name."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.checked import unchecked
from clregister.common.dates import add_years
from clregister.common.doubts import FACT_YEARS, PLAN_YEARS, Doubt, date_doubts
from clregister.common.money import ZERO
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.endings import ending_warnings, left_by
from clregister.register.kinds import KINDS
from clregister.register.loans.movements import CALL_WINDOW
from clregister.register.models import PAYMENTS, Event, EventType, Liability, Party
from clregister.register.similar import similar_names

# The longest that a loan is likely to have left to run, and that anything is likely to follow its maturity.
LONGEST_YEARS, LATEST_YEARS = 60, 10
# An amount is far above a contract's size if it is more than so many times that. Interest can add as much again.
FAR_ABOVE = 2
# The same, where a loan's principal is unknown and it may once have been much larger than its known balances.
_FAR_ABOVE_A_BALANCE = 10
SIZED = (*PAYMENTS, EventType.FEE, EventType.BALANCE)

# The apps above add their doubts about events that have just been stored.
MORE_EVENT_DOUBTS: list[Callable[[Collection[Event]], Iterable[Doubt]]] = []


def _day(group: Mapping[str, str], name: str) -> date | None:
    return date.fromisoformat(group[name]) if group.get(name) else None


def _unfallen(field: str, day: date, balance: Decimal | None, record: Liability | Event) -> Doubt:
    message = _(
        "The balance of %(date)s has not fallen, although instalments fell due. If they were missed, give the "
        "overdue principal and interest beside the balance. If the loan was rescheduled, amend its schedule."
    )
    return Doubt("unfallen", field, message % {"date": day}, record, basis=(day, balance))


def _far_from_contract(field: str, day: date, liability: Liability, *, may_follow: bool = False) -> Iterator[Doubt]:
    start, maturity = liability.start_date, _day(liability.terms, "maturity_date")
    if start and day < add_years(start, -1):
        message = _("%(date)s is more than a year before the start date, %(start)s. Check both years.")
        yield Doubt("before_start", field, message % {"date": day, "start": start}, basis=(day, start))
    elif maturity and not may_follow and day > add_years(maturity, LATEST_YEARS):
        message = _("%(date)s is more than %(years)d years after the maturity, %(maturity)s. Check both years.")
        facts = {"date": day, "years": LATEST_YEARS, "maturity": maturity}
        yield Doubt("after_maturity", field, message % facts, basis=(day, maturity))


def doubts_of_liability(liability: Liability) -> Iterator[Doubt]:
    """From its own columns, with no query. `_standing.py` must select whatever can be found here."""
    terms, start, path = liability.terms, liability.start_date, "terms.balance_date"
    balance_date, curve_start = _day(terms, "balance_date"), _day(liability.risk, "pd_date")
    outstanding, principal = (Decimal(terms.get(name) or 0) for name in ("outstanding", "principal"))
    yield from date_doubts("start_date", start, PLAN_YEARS)
    if balance_date and balance_date != start:
        explained = not outstanding or any(terms.get(name) for name in ("overdue_principal", "overdue_since"))
        distant = _far_from_contract(path, balance_date, liability, may_follow=explained)
        yield from list(date_doubts(path, balance_date, FACT_YEARS)) or distant
    if curve_start not in (start, balance_date):
        yield from date_doubts("risk.pd_date", curve_start, PLAN_YEARS, internal=True)
    if not (start and start.year > timezone.localdate().year + PLAN_YEARS):
        yield from date_doubts("terms.maturity_date", _day(terms, "maturity_date"), LONGEST_YEARS)
    if principal and outstanding > FAR_ABOVE * principal:
        message = _("The balance of %(balance)s is far above the principal of %(principal)s. Check the unit of each.")
        figures = {"balance": f"{outstanding:,}", "principal": f"{principal:,}"}
        yield Doubt("balance_size", "terms.outstanding", message % figures, basis=(outstanding, principal))
    if liability.unfallen_on:
        yield _unfallen("terms.outstanding", liability.unfallen_on, outstanding, liability)


def doubts_of_amendment(amendment: Event, liability: Liability) -> Iterator[Doubt]:
    """One that a balance dated is questioned as that balance."""
    if amendment.date != _day(liability.terms, "balance_date"):
        found = list(date_doubts("effective_date", amendment.date, FACT_YEARS))
        for doubt in found or _far_from_contract("effective_date", amendment.date, liability):
            yield replace(doubt, record=amendment, internal=amendment.internal)


def _loan_size(liability: Liability, event: Event) -> tuple[Decimal, int]:
    """The most that the loan is known ever to have been, and how many times that is far above it."""
    others = [other for other in liability.events_in_force if other.pk != event.pk]
    versions = [{f"terms.{name}": value for name, value in liability.terms.items()}]
    versions += [other.replaced for other in dated.amendments(others)]

    def most(path: str) -> Decimal:
        return max(Decimal(version.get(path) or 0) for version in versions)

    restated = [other.amount or ZERO for other in others if other.type == EventType.BALANCE]
    drawn = sum((other.amount or ZERO for other in others if other.type == EventType.DISBURSEMENT), ZERO)
    size = max(most("terms.principal"), most("terms.outstanding") + most("terms.undrawn") + drawn, *restated)
    if event.type != EventType.BALANCE:
        size *= max(liability.guaranteed_percent, most("guaranteed_percent")) / 100
    known = most("terms.principal") or (_day(liability.terms, "balance_date") or date.min) <= event.date
    return size, FAR_ABOVE if known else _FAR_ABOVE_A_BALANCE


def _after_the_end(event: Event, liability: Liability) -> Iterator[Doubt]:
    """The last instalment, or the last year's claim, is paid a little after a contract has run its course."""
    ending, kind = dated.ending_of(liability.events_in_force), KINDS[liability.kind]
    end = ending.date if ending else liability.ends_on
    # A payment after debt was assumed has a warning of its own.
    assumed = (one for one in liability.events_in_force if one.type == EventType.DEBT_ASSUMED)
    if end is None or event.date <= end or any(one.date < event.date for one in assumed):
        return
    ran_out = ending is None or (
        ending.type == EventType.EXPIRY
        and end >= (_day(liability.terms, "maturity_date") or _day(liability.terms, "end_date") or date.min)
    )
    if ran_out and event.date <= (end + CALL_WINDOW if kind.has_balance else add_years(end, 1)):
        return
    if event.due_date and event.due_date <= end and not (ending and ending.type == EventType.CANCELLATION):
        return
    message = _("The liability ended on %(end)s, before this payment of %(date)s. Check the date and the reference.")
    yield Doubt("ended", "date", message % {"end": end, "date": event.date}, basis=(end,))


def doubts_of_ending(event: Event) -> Iterator[Doubt]:
    for field, message in ending_warnings(event):
        yield Doubt("ending", field, message, event, until=event.date, basis=(left_by(event),))


class EventJudge:
    """Finds what looks wrong in stored events. One serves for many, and reads the rates at most once."""

    @cached_property
    def _market(self) -> Market:
        return Market(timezone.localdate())

    def doubts_of(self, event: Event) -> Iterator[Doubt]:
        liability = event.liability
        if liability and event.type == EventType.AMENDMENT:
            yield from doubts_of_amendment(event, liability)
            return
        yield from date_doubts("date", event.date, FACT_YEARS, event)
        if liability is None:
            return
        if event.type == EventType.BALANCE and liability.unfallen_on == event.date:
            yield _unfallen("amount", event.date, event.amount, event)
        found = [*self._too_large(event, liability)] if event.type in SIZED else []
        found += _after_the_end(event, liability) if event.type in PAYMENTS else ()
        found += doubts_of_ending(event)
        yield from (replace(doubt, record=event) for doubt in found)

    def _too_large(self, event: Event, liability: Liability) -> Iterator[Doubt]:
        if KINDS[liability.kind].has_balance:
            size, times = _loan_size(liability, event)
        else:
            size, times = liability.amount or ZERO, FAR_ABOVE
        currency = liability.terms.get("foreign_currency", liability.currency)
        try:
            amount = (event.amount or ZERO) * self._market.quote(event.currency, currency).rate
        except MissingData:
            return
        if size and amount > times * size:
            message = _("%(amount)s is far above the %(size)s that %(name)s covers. Check the amount and its currency.")
            figures = {"amount": f"{event.currency} {event.amount:,.2f}", "size": f"{currency} {size:,.2f}"}
            yield Doubt("size", "amount", message % (figures | {"name": liability.reference}), basis=(figures["size"],))


def doubts_of_record(liability: Liability) -> Iterator[Doubt]:
    """All that looks wrong in a liability and its events and is not marked as checked, for its page."""
    return unchecked(_all_doubts(liability))


def _all_doubts(liability: Liability) -> Iterator[Doubt]:
    yield from (replace(doubt, record=liability) for doubt in doubts_of_liability(liability))
    judge = EventJudge()
    for event in liability.events_in_force:
        event.liability = liability
        found = (doubt for doubt in judge.doubts_of(event) if doubt.code != "unfallen")
        yield from (replace(doubt, subject=str(event), internal=event.internal) for doubt in found)


def as_standing(doubt: Doubt, event: Event) -> Doubt:
    """The doubt as it stands, with the event's name and the way to reverse it."""
    mend = Button(_("Reverse it"), reverse("event-reverse", args=[event.pk]), Permission.RECORD)
    subject = event.liability.reference if event.liability else event.reference or event.party.name
    return replace(doubt, subject=subject, mend=mend)


def doubts_of_events(written: Collection[Event]) -> Iterator[Doubt]:
    judge = EventJudge()
    for event in written:
        yield from judge.doubts_of(event)
    for more in MORE_EVENT_DOUBTS:
        yield from more(written)


def doubts_of_names(
    new: Mapping[str, tuple[str, int | None]], actor: Actor | None = None, former: str = ""
) -> Iterator[Doubt]:
    """The names that resemble another party's. `new` gives each with its field and row, and replaces any `former`."""
    if not new:
        return
    known = (name for name in Party.objects.values_list("name", flat=True) if name not in new and name != former)
    for name, other in similar_names(new, known):
        (field, place), hidden = new[name], False
        if actor and not actor.may(Permission.READ_ALL) and other not in new:
            hidden = not Party.objects.visible_to(actor).filter(name=other).exists()
        message = _(
            "The new party “%(name)s” looks like “%(other)s”. If they are the same party, use the same spelling."
        )
        yield Doubt(
            "party", field, message % {"name": name, "other": other}, internal=hidden, place=place, alike=(name, other)
        )
