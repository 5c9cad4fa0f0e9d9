"""Where a loan stands on a date, given its terms and what has been recorded since.

A recorded balance is taken as it is. From there, instalments are assumed paid as they fall due. A recorded
repayment replaces the instalment due nearest to it; a prepayment or a disbursement comes on top. After each,
and after a change of terms, what is owed is spread afresh over the dates that remain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from clregister.common.money import ZERO
from clregister.register.loans.contract import Loan
from clregister.register.loans.schedule import Drawing, Flow, IndexRate, Recorded, amortise

MOVEMENTS = ("disbursement", "repayment", "prepayment", "balance")
_DAY, _YEAR = timedelta(days=1), timedelta(days=370)


class Movement(NamedTuple):
    date: date
    type: str
    amount: Decimal = ZERO
    # For a change of terms: the loan as it was until then.
    earlier: Loan | None = None


class Excess(NamedTuple):
    """A repayment of more than was owed, or a disbursement of more than the principal left room for."""

    movement: Movement
    room: Decimal


@dataclass
class Standing:
    """`balance` is None when no amount is known yet, and `future` is None when there is no schedule."""

    balance: Decimal | None
    undrawn: Decimal = ZERO
    future: list[Flow] | None = None
    past: list[Flow] = field(default_factory=list)
    in_arrears: bool = False


class _Walk:
    """Follows the balance through the movements. Payments up to `through` are settled."""

    def __init__(self, loan: Loan, index_rate: IndexRate, replaced: set[date]) -> None:
        self.loan, self.index_rate = loan, index_rate
        self.recorded = Recorded(replaced, [])
        self.balance = ZERO
        self.through: date | None = None
        self.last_moved = date.min
        self.past: list[Flow] = []
        # The first one since the last recorded balance, which overrides any before it.
        self.excess: Excess | None = None

    @property
    def scheduled(self) -> bool:
        return self.loan.maturity is not None and self.through is not None

    def plan(self, drawings: Sequence[Drawing] = ()) -> list[Flow]:
        if self.loan.maturity is None or self.through is None or not (self.balance or drawings):
            return []
        return amortise(self.loan, self.balance, self.through, self.index_rate, drawings, self.recorded)

    def settle(self, until: date) -> None:
        due = [flow for flow in self.plan() if flow.date <= until]
        self.past += due
        self.balance -= sum(flow.principal for flow in due)
        if self.through is not None:
            self.through = max(self.through, until)

    def change_terms(self, day: date, loan: Loan) -> None:
        self.settle(day - _DAY)
        before = self.loan
        self.recorded.spans.append((day, self.balance, before))
        if loan.outstanding is None and loan.principal and before.principal and loan.undrawn == before.undrawn:
            # Nothing else says what a change of the principal is, so it is a change of what is owed.
            self.balance = max(self.balance + loan.principal - before.principal, ZERO)
        self.loan, self.through = loan, self.through or loan.origin

    def take(self, movement: Movement) -> None:
        day, kind, amount, _earlier = movement
        self.last_moved = day
        if kind == "opening":
            self.balance, self.through = amount, self.loan.origin
            return
        self.settle(day)
        if kind == "balance":
            if amount != self.balance:
                # Nothing says since when it has differed, so it is taken to have held all period.
                self.recorded.spans.clear()
            self.balance, self.through, self.excess = amount, day, None
            return
        drawn, principal = kind == "disbursement", self.loan.principal
        room = self.balance if not drawn else amount if principal is None else max(principal - self.balance, ZERO)
        if amount > room:
            self.excess = self.excess or Excess(movement, room)
        change = amount if drawn else -min(amount, room)
        self.recorded.spans.append((day, self.balance, self.loan))
        self.balance += change
        same_day = self.past.pop() if self.past and self.past[-1].date == day else Flow(day, ZERO)
        repaid, disbursed = same_day.principal + max(-change, ZERO), same_day.disbursement + max(change, ZERO)
        self.past.append(Flow(day, repaid, same_day.interest, disbursed, self.balance))


def _instalment_replaced(loan: Loan, day: date, as_of: date) -> date | None:
    """The due date for which a repayment on this day stands, if one is within half a period of it."""
    maturity = loan.maturity
    if maturity is None or day >= maturity - 7 * _DAY:
        # What a last payment leaves unpaid stays due until maturity, and is in arrears after it.
        return maturity if maturity and maturity <= as_of else None
    due = min(filter(loan.repays_on, loan.payment_dates(day - _YEAR)[1]), key=lambda due: abs(due - day))
    # A part paid well ahead of maturity is no last payment.
    return due if due < maturity and abs(due - day) <= 31 * loan.step * _DAY / 2 else None


def _walk(loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate, whole: bool) -> _Walk | None:
    def in_force(start: int) -> Loan:
        return next((step.earlier for step in steps[start:] if step.earlier), loan)

    steps = list(movements)
    if loan.outstanding is not None and loan.balance_date:
        steps.insert(0, Movement(loan.balance_date, "balance", loan.outstanding))
    # New terms hold from the start of their day, and a balance is at the end of its day.
    steps = [step for step in steps if step.date <= as_of]
    steps.sort(key=lambda step: (step.date, step.earlier is None, step.type == "balance"))
    original = in_force(0)
    # A principal that has no date says nothing of the time before a recorded balance.
    if original.principal is not None and (original.origin or original.outstanding is None):
        steps.insert(0, Movement(date.min, "opening", max(original.principal - (original.undrawn or ZERO), ZERO)))
    anchors = [number for number, step in enumerate(steps) if step.type in ("opening", "balance")]
    if not anchors:
        return None
    repayments = ((in_force(number), step.date) for number, step in enumerate(steps) if step.type == "repayment")
    replaced = {due for repayment in repayments if (due := _instalment_replaced(*repayment, as_of))}
    # The last balance is start enough, unless something in the year before it bears on the next interest.
    last = steps[anchors[-1]].date
    recent = (n for n, step in enumerate(steps) if n not in anchors and timedelta(0) <= last - step.date <= _YEAR)
    reach = min(next(recent, anchors[-1]), anchors[-1])
    first = anchors[0] if whole else max((number for number in anchors if number <= reach), default=anchors[0])
    walk = _Walk(in_force(first), index_rate, replaced)
    for number, step in enumerate(steps[first:], first):
        if step.earlier:
            walk.change_terms(step.date, in_force(number + 1))
        else:
            walk.take(step)
    return walk


def _undrawn(loan: Loan, movements: Sequence[Movement], as_of: date) -> Decimal:
    if not loan.undrawn or any(end and end <= as_of for end in (loan.disbursement_end_date, loan.maturity)):
        return ZERO
    left = loan.undrawn
    for step in sorted(movements, key=lambda step: (step.date, step.type == "balance")):
        if (loan.balance_date or date.min) < step.date <= as_of:
            if step.type == "disbursement":
                left -= step.amount
            elif step.type == "balance" and loan.principal is not None:
                left = min(left, loan.principal - step.amount)
    return max(left, ZERO)


def _drawings(loan: Loan, undrawn: Decimal, as_of: date) -> list[Drawing]:
    """The plan for what is undrawn. To be prudent, whatever has no future date is drawn the next day."""
    drawings = []
    for row in loan.disbursements or ():
        if row["date"] > as_of and (amount := min(row["amount"], undrawn)):
            drawings.append((row["date"], amount))
            undrawn -= amount
    return [(as_of + _DAY, undrawn), *drawings] if undrawn else drawings


def standing(
    loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate, *, whole: bool = False
) -> Standing:
    """The loan at the end of `as_of`. With `whole`, `past` goes back to the first amount known."""
    walk = _walk(loan, movements, as_of, index_rate, whole)
    if walk is None:
        return Standing(None)
    undrawn, maturity = _undrawn(loan, movements, as_of), loan.maturity
    if not walk.scheduled:
        repaid = maturity is not None and walk.last_moved < maturity <= as_of
        return Standing(ZERO if repaid else walk.balance, undrawn, None, walk.past)
    flows = walk.plan(_drawings(loan, undrawn, as_of))
    due = [flow for flow in flows if flow.date <= as_of]
    balance, future = walk.balance - sum(flow.principal for flow in due), flows[len(due) :]
    return Standing(balance, undrawn, future, walk.past + due, in_arrears=bool(balance and not future))


def last_day(loan: Loan, movements: Sequence[Movement], index_rate: IndexRate) -> date | None:
    """The day on which the loan is, or will be, repaid; None if nothing says."""
    walk = _walk(loan, movements, date.max, index_rate, whole=False)
    if walk is None:
        return None
    maturity = loan.maturity
    if not walk.balance:
        if _undrawn(loan, movements, walk.last_moved):
            return min(filter(None, (loan.disbursement_end_date, maturity)), default=None)
        cleared = walk.past[-1].date if walk.past and not walk.past[-1].balance else walk.last_moved
        return max(cleared, loan.start_date or date(1900, 1, 1))
    if maturity is None or maturity in walk.recorded.replaced:
        return None
    return maturity if maturity > max(walk.through or date.min, walk.last_moved) else None


def first_excess(loan: Loan, movements: Sequence[Movement], index_rate: IndexRate) -> Excess | None:
    walk = _walk(loan, movements, date.max, index_rate, whole=False) if movements else None
    return walk.excess if walk else None
