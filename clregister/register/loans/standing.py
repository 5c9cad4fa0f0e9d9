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
from clregister.register.loans.schedule import Drawing, Flow, IndexRate, amortise

MOVEMENTS = ("disbursement", "repayment", "prepayment", "balance")
_DAY = timedelta(days=1)


class Movement(NamedTuple):
    date: date
    type: str
    amount: Decimal = ZERO
    # For a change of terms: the loan as it was until then.
    earlier: Loan | None = None


class Overpaid(ValueError):
    """A recorded repayment is more than was owed."""

    def __init__(self, movement: Movement, owed: Decimal) -> None:
        self.movement, self.owed = movement, owed


@dataclass
class Standing:
    """`balance` is None when no amount is known yet, and `future` is None when there is no schedule."""

    balance: Decimal | None
    undrawn: Decimal = ZERO
    future: list[Flow] | None = None
    past: list[Flow] = field(default_factory=list)
    in_arrears: bool = False


class _Walk:
    """Follows the balance through the movements. Instalments up to `through` are settled."""

    def __init__(self, loan: Loan, index_rate: IndexRate) -> None:
        self.loan, self.index_rate = loan, index_rate
        # Whether repaying more than is owed is an error, or is cut to what is owed.
        self.strict = False
        self.balance = ZERO
        self.through: date | None = None
        self.last_moved = date.min
        self.past: list[Flow] = []

    @property
    def scheduled(self) -> bool:
        return self.loan.maturity is not None and self.through is not None

    def plan(self, drawings: Sequence[Drawing] = ()) -> list[Flow]:
        if not self.scheduled or not (self.balance or drawings):
            return []
        assert self.through is not None
        return amortise(self.loan, self.balance, self.through, self.index_rate, drawings)

    def settle(self, until: date) -> None:
        due = [flow for flow in self.plan() if flow.date <= until]
        self.past += due
        self.balance -= sum(flow.principal for flow in due)
        if self.through is not None:
            self.through = max(self.through, until)

    def change_terms(self, day: date, loan: Loan) -> None:
        self.settle(day - _DAY)
        if loan.outstanding is None and self.loan.principal is not None:
            # With no recorded balance, a change of the principal is a change of what is owed.
            self.balance = max(self.balance + _drawn_at_start(loan) - _drawn_at_start(self.loan), ZERO)
        self.loan, self.through = loan, self.through or loan.origin

    def take(self, movement: Movement) -> None:
        day, kind, amount, _earlier = movement
        self.last_moved = day
        if kind == "opening":
            self.balance, self.through = amount, self.loan.origin
        elif kind == "balance":
            self.settle(day)
            self.balance, self.through = amount, day
        elif kind == "disbursement":
            self.settle(day)
            self.balance += amount
            self.past.append(Flow(day, ZERO, ZERO, amount, self.balance))
        else:
            self._repay(movement)

    def _repay(self, movement: Movement) -> None:
        day, kind, amount, _earlier = movement
        interest = ZERO
        if kind == "repayment" and self.scheduled:
            # The calendar is asked from well before, since a late payment may belong to a settled date.
            dates = self.loan.payment_dates(min(day, self.loan.maturity or day) - 370 * _DAY)[1] or [day]
            nearest = min(filter(self.loan.repays_on, dates), key=lambda due: abs(due - day), default=day)
            if abs(nearest - day) > 31 * self.loan.step * _DAY / 2:
                nearest = day
            interest = next((flow.interest for flow in self.plan() if flow.date == nearest), ZERO)
            self.settle(nearest - _DAY)
            self.through = max(self.through or nearest, nearest)
        else:
            self.settle(day)
        if amount > self.balance and self.strict:
            raise Overpaid(movement, self.balance)
        amount = min(amount, self.balance)
        self.balance -= amount
        self.past.append(Flow(day, amount, interest, ZERO, self.balance))


def _drawn_at_start(loan: Loan) -> Decimal:
    return max((loan.principal or ZERO) - (loan.undrawn or ZERO), ZERO)


def _walk(
    loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate, whole: bool, strict: bool
) -> _Walk | None:
    def in_force(start: int) -> Loan:
        return next((step.earlier for step in steps[start:] if step.earlier), loan)

    steps = list(movements)
    if loan.outstanding is not None and loan.balance_date:
        steps.insert(0, Movement(loan.balance_date, "balance", loan.outstanding))
    # New terms hold from the start of their day, and a balance is at the end of its day.
    steps = [step for step in steps if step.date <= as_of]
    steps.sort(key=lambda step: (step.date, step.earlier is None, step.type == "balance"))
    if in_force(0).principal is not None:
        steps.insert(0, Movement(date.min, "opening", _drawn_at_start(in_force(0))))
    anchors = [number for number, step in enumerate(steps) if step.type in ("opening", "balance")]
    if not anchors:
        return None
    first = anchors[0 if whole else -1]
    walk = _Walk(in_force(first), index_rate)
    for number, step in enumerate(steps[first:], first):
        # A movement that a later balance overrides cannot be wrong in a way that matters.
        walk.strict = strict and number >= anchors[-1]
        if step.earlier:
            walk.change_terms(step.date, in_force(number + 1))
        else:
            walk.take(step)
    return walk


def _undrawn(loan: Loan, movements: Sequence[Movement], as_of: date) -> Decimal:
    if any(end and end <= as_of for end in (loan.disbursement_end_date, loan.maturity)):
        return ZERO
    stated = loan.balance_date or date.min
    drawn = sum(step.amount for step in movements if step.type == "disbursement" and stated < step.date <= as_of)
    return max((loan.undrawn or ZERO) - drawn, ZERO)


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
    walk = _walk(loan, movements, as_of, index_rate, whole, strict=False)
    if walk is None:
        return Standing(None)
    undrawn, maturity = _undrawn(loan, movements, as_of), loan.maturity
    if not walk.scheduled:
        repaid = maturity is not None and walk.last_moved < maturity <= as_of
        return Standing(ZERO if repaid else walk.balance, undrawn, None, walk.past)
    flows = walk.plan(_drawings(loan, undrawn, as_of))
    due = [flow for flow in flows if flow.date <= as_of]
    balance = walk.balance - sum(flow.principal for flow in due)
    if balance and not flows:
        return Standing(balance, ZERO, [], walk.past, in_arrears=True)
    return Standing(balance, undrawn, flows[len(due) :], walk.past + due)


def last_day(loan: Loan, movements: Sequence[Movement]) -> date | None:
    """The day on which the loan is, or will be, repaid; None if nothing says. Raises `Overpaid`."""
    # The index moves only an annuity's split between principal and interest, so it is left out here.
    walk = _walk(loan, movements, date.max, lambda index, day: ZERO, whole=False, strict=True)
    if walk is None:
        return None
    if not walk.balance and not _undrawn(loan, movements, walk.last_moved):
        return max(walk.last_moved, loan.start_date or date(1900, 1, 1))
    maturity = loan.maturity
    return maturity if maturity and maturity > max(walk.through or date.min, walk.last_moved) else None
