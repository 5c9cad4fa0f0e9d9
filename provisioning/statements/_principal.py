"""What moved one loan's guaranteed principal, day by day and in its own currency."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.endings import left_by
from clregister.register.kinds import KINDS
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import CALLED, NO_SPLIT, Movement, split_of
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Event, EventType, Liability

# The column of the statement, the day, and the signed amount.
Step = tuple[str, date, Decimal]
_DAY = timedelta(days=1)


def _recent(loan: Loan, movements: list[Movement], since: date) -> list[Movement]:
    """Leaves out each stated balance that a later one had replaced by a date, since they are slow to work through.

    Arrears reach past a balance, so a loan that may have had any keeps them all.
    """
    if loan.overdue_principal or any(
        step.earlier or step.type in ("repayment", *CALLED) or split_of(step) != NO_SPLIT for step in movements
    ):
        return movements
    last = max((step.date for step in movements if step.type == "balance" and step.date <= since), default=date.min)
    return [step for step in movements if step.type != "balance" or step.date >= last]


class Principal:
    """A loan's guaranteed principal on `since` and the days after it."""

    def __init__(self, liability: Liability, since: date, market: Market) -> None:
        self.liability, self.since, self.market = liability, since, market
        self._amended = {event.date for event in dated.amendments(liability.events_in_force)}
        self._versions: dict[int, Loan] = {}

    def loan_on(self, day: date) -> Loan:
        version = sum(amended <= day for amended in self._amended)
        if version not in self._versions:
            self._versions[version] = Loan.of(dated.values_on(self.liability, day))
        return self._versions[version]

    def _share(self, day: date) -> Decimal:
        return self.loan_on(day).guaranteed_percent / 100

    def _standing(self, day: date, whole: bool = False) -> Standing:
        loan = self.loan_on(day)
        moved = _recent(loan, dated.movements(self.liability, day), self.since)
        return compute_loan_standing(loan, moved, day, self.market.index_or_nil, whole=whole)

    def on(self, day: date) -> Decimal | None:
        """The amount at the end of a day. None if the loan has not begun, or no amount is known yet."""
        if (self.liability.start_date or day) > day or (state := self._standing(day)).balance is None:
            return None
        return state.guaranteed_balance(self.loan_on(day).guaranteed_percent)

    def _shortfall(self, day: date) -> Decimal:
        """By how much the guaranteed part of the overdue principal is less than its usual share, as after a call."""
        state = self._standing(day)
        return state.overdue.principal * self._share(day) - state.guaranteed_overdue.principal

    def _repaid(self, day: date, paid: Decimal, called: Decimal) -> Decimal:
        """The guaranteed part of what the borrower paid, which is nil where it paid only what a call had left."""
        share = self._share(day)
        change = self._shortfall(day) - self._shortfall(day - _DAY) - called * (1 - share)
        return min(max(paid * share + change, ZERO), paid)

    def _payments(self, state: Standing) -> Iterator[Step]:
        called: dict[date, Decimal] = defaultdict(Decimal)
        for call in state.calls:
            called[call.day] += call.principal
        # Until a call or an amendment, all that is overdue has the usual share.
        uneven_from = min([*called, *self._amended], default=date.max)
        events = self.liability.events_in_force
        recorded = {event.date for event in events if event.type in (EventType.REPAYMENT, EventType.PREPAYMENT)}
        written_off: dict[date, Decimal] = defaultdict(Decimal)
        for event in (event for event in events if event.type == EventType.WRITE_OFF):
            written_off[event.date] += event.principal or ZERO
        for flow in (flow for flow in state.past if flow.date > self.since):
            day, share = flow.date, self._share(flow.date)
            # A write-off names the government's share, and takes the whole of that part of the loan.
            lost = min(to_money(written_off[day] / share), flow.principal - called[day]) if share else ZERO
            paid = flow.principal - called[day] - lost
            uneven = paid and day >= uneven_from and day in recorded and day not in self._amended
            yield "issued", day, flow.disbursement * share
            yield "repaid", day, -(self._repaid(day, paid, called[day]) if uneven else paid * share)
            # A call pays only guaranteed principal, so it counts in full.
            yield "called", day, -called[day]
            yield "written_off", day, -lost * share

    def _amendments(self, payments: list[Step], until: date) -> Iterator[Step]:
        """What new terms added or took off on their day, such as overdue interest that a rescheduling capitalised."""
        for day in sorted(day for day in self._amended if self.since < day <= until):
            before, after = self.on(day - _DAY), self.on(day)
            if before is not None and after is not None:
                change = after - before - sum(amount for _step, moved, amount in payments if moved == day)
                # A cent is the rounding of a guaranteed share.
                if abs(change) > Decimal("0.01"):
                    yield "other", day, change

    def _ending(self, ending: Event, left: Decimal, until: date) -> Iterator[Step]:
        """What became of the principal that was left. Part of a full call may be debt that was then assumed."""
        if KINDS[self.liability.kind].is_asset:
            step, unpaid = "written_off", left_by(ending)
        else:
            events = (event for event in self.liability.events_in_force if event.date <= until)
            step, unpaid = "assumed", sum((e.amount or ZERO for e in events if e.type == EventType.DEBT_ASSUMED), ZERO)
        unpaid = min(unpaid, left)
        yield step, ending.date, -unpaid
        yield "called" if ending.type == EventType.FULL_CALL else "other", ending.date, unpaid - left

    def steps(self, until: date, ending: Event | None) -> list[Step]:
        """The movements up to a day, or up to the event that ended the guarantee, which takes all that is left."""
        last = ending.date if ending else until
        state = self._standing(last, whole=True)
        steps = list(self._payments(state))
        steps += list(self._amendments(steps, last))
        if ending and last > self.since:
            left = state.guaranteed_balance(self.loan_on(last).guaranteed_percent)
            steps += self._ending(ending, left, until)
        return [(step, day, to_money(amount)) for step, day, amount in steps if amount]
