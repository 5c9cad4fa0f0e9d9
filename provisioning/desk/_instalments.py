"""One liability's instalments: what falls due on each date, and what has become of it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from clregister.common.dates import MAX_YEARS, add_years
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.arrears import Amounts, Overdue
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import CALLED, LEEWAY, instalment_of, split_of
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Liability
from clregister.register.values import LiabilityValues
from clregister.risk.defaults import contract_due_date
from provisioning.desk.models import COMMITTED, Demand

_DAY = timedelta(days=1)
EARLIEST = date(1900, 1, 1)
TRACKED = "confirmed"


class Status(TextChoices):
    DUE = "due", _("Due")
    PAID = "paid", _("Paid")
    PART_PAID = "part_paid", _("Part paid")
    MISSED = "missed", _("Missed")
    UNCONFIRMED = "unconfirmed", _("Unconfirmed")


@dataclass(frozen=True)
class Instalment:
    """In the liability's currency, and before late interest. `guaranteed` is before any cap."""

    liability: Liability
    date: date
    principal: Decimal
    interest: Decimal
    guaranteed: Decimal
    status: Status
    overdue: Decimal = ZERO
    guaranteed_overdue: Decimal = ZERO
    # Whether it has fallen due and nothing on record says what was paid.
    confirmable: bool = False
    # Whether the government has paid any of it.
    called: bool = False
    # Whether its floating index has no curve, and is taken as nil.
    lacks_index: bool = False


def _owed(amounts: Amounts) -> Decimal:
    return amounts.principal + amounts.interest


class Schedule:
    """A liability's instalments as they stand at the end of the market's day, each under the terms of its own date."""

    def __init__(self, liability: Liability, market: Market) -> None:
        self.liability, self.market, self.today = liability, market, market.as_of
        self.kind, self.moved = KINDS[liability.kind], dated.movements(liability)
        self.changes = sorted({event.date for event in dated.amendments(liability.events_in_force)})
        ending = dated.ending_of(liability.events_in_force)
        self.ended_on = ending.date if ending else date.max
        self._versions: dict[int, LiabilityValues] = {}

    def values_on(self, day: date) -> LiabilityValues:
        place = bisect_right(self.changes, day)
        if place not in self._versions:
            self._versions[place] = dated.values_on(self.liability, day)
        return self._versions[place]

    def _dates_under_terms_of(self, first: date) -> Iterable[date]:
        return self.kind.due_dates(self.values_on(first))

    def dates(self, first: date, last: date) -> list[date]:
        """The dates that the terms fix, whether or not the liability has been ended."""
        starts = [first, *(day for day in self.changes if first < day <= last)]
        spans = zip(starts, [*(day - _DAY for day in starts[1:]), last], strict=True)
        return [day for start, end in spans for day in self._dates_under_terms_of(start) if start <= day <= end]

    def overdue_dates(self) -> set[date]:
        raise NotImplementedError

    def on(self, day: date) -> Instalment | None:
        """None if nothing fell due on that date."""
        raise NotImplementedError

    def unconfirmed(self, last: date) -> list[Instalment]:
        return []

    def between(self, first: date, last: date) -> list[Instalment]:
        last = min(last, self.ended_on)
        overdue = self.overdue_dates() if first <= self.today else ()
        days = {*self.dates(first, last), *(day for day in overdue if first <= day <= last)}
        return list(filter(None, map(self.on, sorted(days))))

    def still_open(self) -> list[Instalment]:
        overdue = self.overdue_dates() if self.ended_on > self.today else ()
        return [*filter(None, map(self.on, overdue)), *self.unconfirmed(self.today)]


class LoanSchedule(Schedule):
    def __init__(self, liability: Liability, market: Market) -> None:
        super().__init__(liability, market)
        self.lacks_index = False
        self._loans: dict[int, Loan] = {}
        self._plans: dict[tuple[int, bool, date | None], dict[date, Flow]] = {}

    def loan_on(self, day: date) -> Loan:
        place = bisect_right(self.changes, day)
        if place not in self._loans:
            self._loans[place] = Loan.of(self.values_on(day))
        return self._loans[place]

    def _index(self, index: str, reset: date) -> Decimal:
        try:
            return self.market.index_percent(index, reset)
        except MissingData:
            self.lacks_index = True
            return ZERO

    def standing_on(self, day: date) -> Standing:
        return compute_loan_standing(self.loan_on(day), dated.movements(self.liability, day), day, self._index)

    def _dates_under_terms_of(self, first: date) -> Iterable[date]:
        loan = self.loan_on(first)
        if loan.maturity is None:
            return ()
        return loan.payment_dates(max(first - _DAY, loan.start_date or add_years(loan.maturity, -MAX_YEARS)))[1]

    @cached_property
    def _state(self) -> Standing:
        troubled = self.liability.had_arrears or any(step.type in CALLED for step in self.moved)
        return self.standing_on(min(self.today, self.ended_on)) if troubled else Standing(None)

    @cached_property
    def _recorded(self) -> dict[date, date]:
        """The due dates to which payments on record belong, and the day of the first of those payments."""
        payments = sorted((step for step in self.moved if step.type in ("repayment", *CALLED)), key=lambda s: s.date)
        return {due: step.date for step in payments[::-1] if (due := instalment_of(self.loan_on(step.date), step))}

    @cached_property
    def _known_days(self) -> list[date]:
        """The days on which something was recorded that can change what falls due afterwards."""
        stated = self.loan_on(date.max).balance_date
        return sorted({*(step.date for step in self.moved), *self.changes, stated or EARLIEST})

    @cached_property
    def _rescheduled(self) -> set[date]:
        """The due dates whose arrears a rescheduling has moved to later ones."""
        changes = (step for step in self.moved if step.earlier and step.date <= self.today)
        days = [s.date for s in changes if s.earlier and self.loan_on(s.date).is_rescheduled_from(s.earlier)]
        return {item.due_date for day in days for item in self.standing_on(day - _DAY).arrears}

    @cached_property
    def _last_balance(self) -> date:
        stated = self.loan_on(self.today).balance_date or EARLIEST
        return max([stated, *(step.date for step in self.moved if step.type == "balance")])

    def _scheduled(self, day: date) -> Flow | None:
        """What falls due, before any payment of it. Dates with nothing recorded between them share one plan."""
        known, past = bisect_left(self._known_days, day), day <= self.today
        paid_early = self._recorded.get(day, day) < day
        key = known, past, day if paid_early else None
        if key not in self._plans:
            as_of = day - _DAY if past else max([self.today, *self._known_days[:known]])
            loan, moved = self.loan_on(as_of), dated.movements(self.liability, as_of)
            if paid_early:
                moved = [step for step in moved if step.date >= day or instalment_of(loan, step) != day]
            if past:
                # What was still undrawn is in the plan for the future, but nothing fell due on it.
                loan = replace(loan, disbursement_end_date=date.min)
            flows = compute_loan_standing(loan, moved, as_of, self._index).future or ()
            self._plans[key] = {flow.date: flow for flow in flows if flow.principal or flow.interest}
        return self._plans[key].get(day)

    def _is_tracked(self, day: date) -> bool:
        """A balance that was stated later vouches for the instalments before it."""
        both = (self.liability.terms, self.values_on(day)["terms"])
        return all(terms.get("tracking") == TRACKED for terms in both) and day > self._last_balance

    def _unpaid(self, day: date) -> Overdue | None:
        if day > self.today and day not in self._recorded:
            return None
        arrears = (self.standing_on(day) if day > self.today else self._state).arrears
        return next((item for item in arrears if item.due_date == day and _owed(item.whole)), None)

    def overdue_dates(self) -> set[date]:
        return {item.due_date for item in self._state.arrears if _owed(item.whole)}

    def on(self, day: date) -> Instalment | None:
        unpaid, loan, past = self._unpaid(day), self.loan_on(day), day <= self.today
        flow = self._scheduled(day) or Flow(day, ZERO)
        left = unpaid.whole if unpaid else Amounts()
        # Arrears that a creditor states may stand on a date of their own, or be more than its instalment.
        principal, interest = max(flow.principal, left.principal), max(flow.interest, left.interest)
        if not (principal or interest) or (past and not unpaid and day in self._rescheduled):
            return None
        called = past and any(call.due_date == day for call in self._state.calls)
        on_record = bool(unpaid) or called or day in self._recorded
        if unpaid:
            status = Status.PART_PAID if _owed(left) < principal + interest else Status.MISSED if past else Status.DUE
        elif on_record:
            status = Status.PAID
        else:
            status = Status.DUE if day >= self.today else Status.UNCONFIRMED if self._is_tracked(day) else Status.PAID
        share = loan.guaranteed_percent / 100
        return Instalment(
            self.liability,
            day,
            principal,
            interest,
            to_money(principal * share) + to_money(interest * share * loan.covers_interest),
            status,
            *((_owed(unpaid.whole), _owed(unpaid.guaranteed)) if unpaid and past else (ZERO, ZERO)),
            confirmable=past and not on_record,
            called=called,
            lacks_index=self.lacks_index,
        )

    def unconfirmed(self, last: date) -> list[Instalment]:
        if self.liability.terms.get("tracking") != TRACKED:
            return []
        days = self.dates(self._last_balance, min(last, self.ended_on, self.today))
        found = (self.on(day) for day in days if day not in self._recorded and self._is_tracked(day))
        return [one for one in found if one and one.status == Status.UNCONFIRMED]


class PaymentSchedule(Schedule):
    """A buyer's payments. Nothing in the register says that one was missed, until a demand for it is verified."""

    def amounts_on(self, day: date) -> tuple[Decimal, Decimal]:
        """The buyer's payment, and its guaranteed share."""
        values = self.values_on(day)
        flows = self.kind.cash_flows(values, self.moved, self.market)
        whole = sum((flow.principal for flow in flows if flow.date == day), ZERO)
        return whole, to_money(whole * values["guaranteed_percent"] / 100)

    def called_for(self, day: date) -> Decimal:
        days = self.kind.due_dates(self.values_on(day))
        calls: Iterator[tuple[date, Decimal]] = (
            (contract_due_date(days, step.date, split_of(step).due_date), step.amount)
            for step in self.moved
            if step.type in CALLED
        )
        return sum((amount for due, amount in calls if abs(due - day) <= LEEWAY), ZERO)

    @cached_property
    def _demanded(self) -> dict[date, Decimal]:
        sums: dict[date, Decimal] = defaultdict(Decimal)
        for demand in Demand.objects.filter(liability=self.liability, status__in=COMMITTED):
            sums[demand.due_date] += demand.split.total
        return dict(sums)

    def overdue_dates(self) -> set[date]:
        return set(self._demanded)

    def on(self, day: date) -> Instalment | None:
        whole, guaranteed = self.amounts_on(day)
        if not whole:
            return None
        demanded = min(self._demanded.get(day, ZERO), guaranteed) if day <= self.today else ZERO
        called = bool(self.called_for(day))
        if demanded:
            status = Status.MISSED if demanded == guaranteed else Status.PART_PAID
        else:
            status = Status.DUE if day >= self.today and not called else Status.PAID
        overdue = to_money(whole * demanded / guaranteed) if demanded else ZERO
        return Instalment(self.liability, day, whole, ZERO, guaranteed, status, overdue, demanded, called=called)


def schedule_of(liability: Liability, market: Market) -> Schedule:
    return (LoanSchedule if KINDS[liability.kind].has_balance else PaymentSchedule)(liability, market)
