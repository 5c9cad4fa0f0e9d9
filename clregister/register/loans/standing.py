"""Where a loan stands on a date, given its terms and what has been recorded since.

A recorded balance is taken as it is. From there, instalments are assumed paid as they fall due. A recorded
repayment replaces the instalment due nearest to it; a prepayment or a disbursement comes on top. After each,
what is owed is spread afresh over the dates that remain.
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
    amount: Decimal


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

    def __init__(self, loan: Loan, index_rate: IndexRate, strict: bool) -> None:
        self.loan, self.index_rate, self.strict = loan, index_rate, strict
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

    def take(self, movement: Movement) -> None:
        day, kind, amount = movement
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
        day, kind, amount = movement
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


def _walk(
    loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate, whole: bool, strict: bool
) -> _Walk | None:
    steps = list(movements)
    if loan.outstanding is not None and loan.balance_date:
        steps.insert(0, Movement(loan.balance_date, "balance", loan.outstanding))
    if loan.principal is not None:
        steps.insert(0, Movement(date.min, "opening", max(loan.principal - (loan.undrawn or ZERO), ZERO)))
    # Balances are end-of-day, so they follow that day's other movements.
    steps = sorted(
        (step for step in steps if step.date <= as_of), key=lambda s: (s.date, s.type == "balance")
    )
    anchors = [number for number, step in enumerate(steps) if step.type in ("opening", "balance")]
    if not anchors:
        return None
    walk = _Walk(loan, index_rate, strict)
    for number in range(anchors[0 if whole else -1], len(steps)):
        # A movement that a later balance overrides cannot be wrong in a way that matters.
        walk.strict = strict and number >= anchors[-1]
        walk.take(steps[number])
    return walk


def _undrawn(loan: Loan, movements: Sequence[Movement], as_of: date) -> Decimal:
    if any(end and end <= as_of for end in (loan.disbursement_end_date, loan.maturity)):
        return ZERO
    stated = loan.balance_date or date.min
    drawn = sum(
        step.amount for step in movements if step.type == "disbursement" and stated < step.date <= as_of
    )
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
