"""Following a loan through what has been recorded of it, one day after another."""

from collections import deque
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from clregister.common.money import ZERO, to_money
from clregister.register.loans._records import Records
from clregister.register.loans.arrears import PARTS, Arrears, Part, aged_from
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import (
    CALL_WINDOW,
    CALLED,
    Excess,
    Movement,
    Split,
    instalment_of,
    split_of,
)
from clregister.register.loans.schedule import Drawing, Flow, IndexRate, Recorded, amortise

_DAY = timedelta(days=1)


class Debt(NamedTuple):
    """All that a loan owed from the end of a day, the part of it that was overdue, and the oldest due date."""

    day: date
    owed: Decimal
    overdue: Decimal
    since: date | None


class Call(NamedTuple):
    """A payment by the government: when what it paid for fell due, the principal that it repaid, and all that it spent
    on that principal and on arrears.
    """

    day: date
    due_date: date
    principal: Decimal
    spent: Decimal


class _Ahead(NamedTuple):
    """An instalment paid early: the principal still due on its date, and the interest paid, or None for all."""

    principal: Decimal
    interest: Decimal | None


class Walk:
    """Instalments up to `through` have fallen due. With `logged`, it keeps each day's debt."""

    def __init__(self, loan: Loan, index_rate: IndexRate, records: Records, logged: bool) -> None:
        self.loan, self.index_rate, self.records, self.logged = loan, index_rate, records, logged
        self.recorded = Recorded(set(), [])
        self.not_due, self.arrears = ZERO, Arrears()
        self.through: date | None = None
        self.last_moved = date.min
        self.past: list[Flow] = []
        self.debts: list[Debt] = []
        self.calls: list[Call] = []
        # The first one since the last recorded balance, which overrides any before it.
        self.excess: Excess | None = None
        # The date of the last recorded balance, if that had not fallen although instalments had fallen due.
        self.unfallen: date | None = None
        self.written_off_on: date | None = None
        self._plan: deque[Flow] | None = None
        self._pinned: dict[date, Decimal] = {}
        self._ahead: dict[date, _Ahead] = {}
        # Since the last recorded balance: that balance, the principal assumed paid, and the principal called.
        self._stated = self._assumed = self._called = ZERO
        self._began = date.max

    @property
    def balance(self) -> Decimal:
        return self.not_due + self.arrears.total("principal") if self.arrears else self.not_due

    @property
    def scheduled(self) -> bool:
        return self.loan.maturity is not None and self.through is not None

    def plan(self, drawings: Sequence[Drawing] = ()) -> deque[Flow]:
        """The instalments still to come. They stand until a movement or a change of terms spreads them afresh."""
        if drawings:
            self._spread_afresh()
        if self._plan is None:
            flows = []
            if self.loan.maturity and self.through and (self.not_due or drawings):
                pinned = self._pinned | {due: ahead.principal for due, ahead in self._ahead.items()}
                flows = amortise(
                    self.loan, self.not_due, self.through, self.index_rate, drawings, self.recorded, pinned
                )
            self._plan = deque(map(self._less_interest_paid, flows) if self._ahead else flows)
        return self._plan

    def _less_interest_paid(self, flow: Flow) -> Flow:
        paid = self._ahead[flow.date].interest if flow.date in self._ahead else None
        return flow._replace(interest=max(flow.interest - paid, ZERO)) if paid else flow

    def _spread_afresh(self) -> None:
        self._plan, self._pinned = None, {}

    def advance(self, until: date) -> None:
        """Let the instalments fall due, to the end of a day."""
        if self.through is not None:
            flows, maturity = self.plan(), self.loan.maturity
            while flows and flows[0].date <= until:
                flow = flows.popleft()
                self._fall_due(flow, next((one.date for one in flows if one.principal or one.interest), date.max))
            self.through = max(self.through, until)
            if maturity and maturity <= until and self.not_due:
                self.arrears.add(self.loan, maturity, self.not_due)
                self.not_due = ZERO
        elif self.loan.repayment == "bullet" and (maturity := self.loan.maturity) and maturity <= until:
            # With no start its interest is unknown, but a record can still show that its principal was not paid.
            whole = Flow(maturity, self.not_due)
            if self.not_due and self.records.stand_for(self.loan, whole, date.max, self.arrears):
                self.through = until
                self._fall_due(whole, date.max)
        self.arrears.accrue(self.loan, until)

    def leave_unpaid(self) -> None:
        """Keep overdue since maturity what a later balance shows to have been left then."""
        maturity, left = self.loan.maturity, self.records.left_at_maturity - self.balance
        if maturity and self.through and maturity <= self.through and left > 0:
            self.arrears.add(self.loan, maturity, left)
            self.arrears.accrue(self.loan, self.through)
            self._log(max(maturity, self.last_moved))

    def interest_paid_ahead(self) -> Decimal | None:
        """On the next instalment. None is all of it."""
        return self._ahead[min(self._ahead)].interest if self._ahead else ZERO

    def _fall_due(self, flow: Flow, following: date) -> None:
        self.not_due -= flow.principal
        ahead = self._ahead.pop(flow.date, None)
        if self.records.stand_for(self.loan, flow, following, self.arrears):
            interest_paid = flow.interest if ahead and ahead.interest is None else ZERO
            self.arrears.add(self.loan, flow.date, flow.principal, flow.interest - interest_paid)
            self._note(flow.date, interest=interest_paid)
        else:
            self._assumed += flow.principal
            self.past.append(flow._replace(balance=self.balance) if self.arrears else flow)
            self._log(flow.date)

    def _note(self, day: date, principal: Decimal = ZERO, interest: Decimal = ZERO, drawn: Decimal = ZERO) -> None:
        """Add what moved to the day's flow."""
        self.arrears.drop_paid()
        if principal or interest or drawn:
            before = self.past.pop() if self.past and self.past[-1].date == day else Flow(day, ZERO)
            moved = before.principal + principal, before.interest + interest, before.disbursement + drawn
            self.past.append(Flow(day, *moved, self.balance))
        self._log(day)

    def _log(self, day: date) -> None:
        if self.logged:
            self.arrears.accrue(self.loan, day)
            if self.debts and self.debts[-1].day == day:
                self.debts.pop()
            overdue = self.arrears.total()
            self.debts.append(Debt(day, self.not_due + overdue, overdue, aged_from(self.arrears.listed())))

    def _change_balance(self, day: date, change: Decimal) -> None:
        self.recorded.spans.append((day, self.not_due, self.loan))
        self.not_due += change
        self._spread_afresh()

    def change_terms(self, day: date, loan: Loan) -> None:
        self.advance(day - _DAY)
        self.arrears.accrue(self.loan, day)
        before, change = self.loan, ZERO
        if loan.outstanding is None and loan.principal and before.principal and loan.undrawn == before.undrawn:
            # Nothing else says what a change of the principal is, so it is a change of what is owed.
            change = loan.principal - before.principal
        if loan.is_rescheduled_from(before) and loan.maturity and loan.maturity >= day:
            principal, interest = self.arrears.reschedule(before, lambda due: self.records.will_call(due, day))
            # A rise in the principal that comes with it is taken to include that interest.
            change = principal + (max(change, interest) if change > 0 else change + interest)
            self.records.due_dates -= self._ahead.keys()
            self._ahead = {}
        self._change_balance(day, max(change, -self.not_due))
        self.loan, self.through = loan, self.through or loan.origin
        self._log(day)

    def take(self, movement: Movement) -> None:
        day, kind, amount, _earlier = movement
        if kind == "opening":
            self.not_due = self._stated = amount
            self.through = self.loan.origin
            self._began = self.through or date.max
            self._log(day)
            return
        self.advance(day)
        if kind in CALLED:
            due = instalment_of(self.loan, movement)
            self._call_early(movement, due) if due and due > day else self._call(movement)
            return
        self.last_moved = day
        if kind == "balance":
            self._restate(day, amount, split_of(movement))
        elif kind == "write_off":
            self._write_off(movement)
        elif kind == "disbursement":
            principal = self.loan.principal
            self._check_room(movement, amount if principal is None else max(principal - self.not_due, ZERO))
            self._change_balance(day, amount)
            self._note(day, drawn=amount)
        else:
            # An office may have recorded a call's principal again as a payment, to bring the balance down.
            self._check_room(movement, self.balance, self._called)
            self._repay(movement) if kind == "repayment" else self._note(day, self._prepay(day, amount))

    def _check_room(self, movement: Movement, room: Decimal, spare: Decimal = ZERO) -> None:
        if movement.amount > room + spare:
            self.excess = self.excess or Excess(movement, room)

    def _prepay(self, day: date, amount: Decimal) -> Decimal:
        """Principal that is not yet due, and with what is left over any that is overdue. Gives what was used."""
        if early := min(amount, self.not_due):
            self._change_balance(day, -early)
        return early + self.arrears.pay(amount - early, "principal")

    def _write_off(self, movement: Movement) -> None:
        """The government's share is given up, and with it the whole of that part of the loan. Arrears go first."""
        day, lost, share = movement.date, split_of(movement), self.loan.guaranteed_percent / 100
        if (lost.principal or ZERO) > (room := to_money(self.balance * share)):
            self.excess = self.excess or Excess(movement, room)
        principal, interest = (
            to_money(part / share) if part and share else ZERO for part in (lost.principal, lost.interest)
        )
        overdue = self.arrears.pay(principal, "principal")
        self.arrears.pay(interest, "interest", "late_interest")
        self.written_off_on = day
        self._note(day, overdue + self._prepay(day, principal - overdue))

    def _repay(self, repayment: Movement) -> None:
        day, amount, given = repayment.date, repayment.amount, split_of(repayment).interest
        due, principal, interest = instalment_of(self.loan, repayment), ZERO, ZERO
        own = self.arrears.of(due) if due else next(iter(self.arrears.items), None)
        if due and due > day:
            principal, interest = self._pay_ahead(day, due, amount, given)
        elif own and given is None and (amount or not own.had_principal):
            interest = own.pay_interest_with(amount)
        if given:
            interest += self.arrears.pay(given - interest, "interest", "late_interest", first=own)
        principal += self.arrears.pay(amount - principal, "principal", first=own)
        self._note(day, principal + self._prepay(day, amount - principal), interest)

    def _pay_ahead(self, day: date, due: date, amount: Decimal, given: Decimal | None) -> tuple[Decimal, Decimal]:
        """Pay an instalment before its date, and leave the others as they are. Gives the principal and interest."""
        flow = next((flow for flow in self.plan() if flow.date == due), None)
        if flow is None:
            return ZERO, ZERO
        principal, interest = min(amount, flow.principal), min(given or ZERO, flow.interest)
        so_far = self._ahead[due].interest if due in self._ahead else ZERO
        in_full = so_far is None or (given is None and bool(amount or not flow.principal))
        self._ahead[due] = _Ahead(flow.principal - principal, None if in_full else (so_far or ZERO) + interest)
        pinned = {later.date: later.principal for later in self.plan()}
        self._change_balance(day, -principal)
        self._pinned = pinned
        return principal, interest

    def _call(self, call: Movement) -> None:
        day, split, named = call.date, split_of(call), instalment_of(self.loan, call)
        items = [item for item in self.arrears.starting_with(self.arrears.of(named)) if any(item.guaranteed.values())]
        stated = {part: amount for part in PARTS if (amount := getattr(split, part)) is not None}
        left = max(call.amount - sum(stated.values()), ZERO)
        if split.unconverted:
            left = sum(map(to_money, items[0].guaranteed.values()), ZERO) if items else ZERO
        paid: dict[Part, Decimal] = dict.fromkeys(PARTS, ZERO)
        for item in items:
            for part in PARTS:
                used = item.call(part, stated[part] - paid[part] if part in stated else left)
                paid[part] += used
                left -= ZERO if part in stated else used
        due = named or (items[0].due_date if items else self._unknown_instalment(day))
        if (early := stated.get("principal", ZERO) - paid["principal"]) > 0:
            paid["principal"] += self._call_ahead(day, min(due, day), early)
        self._called += paid["principal"]
        self.calls.append(Call(day, min(due, day), paid["principal"], sum(paid.values(), ZERO)))
        self._note(day, paid["principal"], paid["interest"] + paid["late_interest"])

    def _call_early(self, call: Movement, due: date) -> None:
        """Until its instalment falls due, the part of it that a call has paid ahead is no longer at risk."""
        flow, share = next((flow for flow in self.plan() if flow.date == due), None), self.loan.guaranteed_percent / 100
        if flow and share:
            whole, stated = to_money(call.amount / share), split_of(call).principal
            interest = min(whole, flow.interest * self.loan.covers_interest)
            principal = whole - interest if stated is None else to_money(stated / share)
            self._note(call.date, *self._pay_ahead(call.date, due, principal, max(whole - principal, ZERO)))

    def _unknown_instalment(self, day: date) -> date:
        """For a call that finds no arrears: a due date from before the first amount on record, or else its own day."""
        dates = self.loan.payment_dates(day - CALL_WINDOW - _DAY)[1] if self.loan.maturity else ()
        last = max((due for due in dates if due <= day), default=day)
        return last if last <= self._began else day

    def _call_ahead(self, day: date, due: date, amount: Decimal) -> Decimal:
        """So much principal falls due that its guaranteed part is this amount. Gives what was used."""
        share = self.loan.guaranteed_percent / 100
        whole = min(to_money(amount / share), self.not_due) if share else ZERO
        if not whole:
            return ZERO
        self._change_balance(day, -whole)
        self.arrears.add(self.loan, due, whole)
        item = self.arrears.of(due)
        return item.call("principal", amount) if item else ZERO

    def _restate(self, day: date, amount: Decimal, overdue: Split) -> None:
        loan, arrears, expected, not_due = self.loan, self.arrears, self.balance, self.not_due
        explained = overdue.principal is not None or bool(loan.undrawn)
        unfallen = self._assumed and amount > expected and amount >= self._stated and not explained
        if not amount and overdue.interest is None:
            arrears.items.clear()
        if overdue.principal is None:
            arrears.pay(max(expected - amount, ZERO), "principal")
        if overdue.principal is not None or overdue.interest is not None:
            due = (None if arrears else overdue.due_date) or self._last_due_date(day)
            for part in ("principal", "interest"):
                if (stated := getattr(overdue, part)) is not None:
                    arrears.restate(loan, part, stated, due)
            if not arrears.total("principal", "interest"):
                arrears.items.clear()
        self.not_due, self.through = amount - arrears.total("principal"), day
        if self.not_due != not_due:
            # Nothing says since when it has differed, so it is taken to have held all period.
            self.recorded.spans.clear()
        self._spread_afresh()
        if loan.maturity and loan.maturity <= day:
            arrears.add(loan, loan.maturity, self.not_due)
            self.not_due = ZERO
        arrears.drop_paid()
        if overdue.due_date:
            arrears.date_from(overdue.due_date)
        self.excess, self.unfallen, self._began = None, day if unfallen else None, min(self._began, day)
        self._stated, self._assumed, self._called = amount, ZERO, ZERO
        self._log(day)

    def _last_due_date(self, day: date) -> date:
        maturity = self.loan.maturity
        return day if maturity is None else maturity if maturity <= day else self.loan.payment_dates(day)[0]
