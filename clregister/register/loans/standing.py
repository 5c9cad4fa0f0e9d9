"""Where a loan stands on a date, given its terms and what has been recorded since.

A recorded balance is taken as it is. From there, an instalment with no record is assumed paid as it falls due. One
that a repayment or a call belongs to is owed until it is paid, and what is not paid stays overdue. After a
prepayment, a disbursement or a change of terms, what is not yet due is spread afresh over the dates that remain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import pairwise

from clregister.common.money import ZERO
from clregister.register.loans._records import Records
from clregister.register.loans._walk import Call, Debt, Walk
from clregister.register.loans.arrears import Amounts, Overdue, sum_of
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import (
    CALLED,
    MOVEMENTS,
    NO_SPLIT,
    Excess,
    Movement,
    Split,
    SplitMovement,
    instalment_of,
    split_of,
)
from clregister.register.loans.schedule import Drawing, Flow, IndexRate, accrued_interest

__all__ = [
    "MOVEMENTS",
    "Call",
    "Debt",
    "Excess",
    "Movement",
    "Outcome",
    "Standing",
    "compute_loan_standing",
    "first_excess",
    "last_day",
    "outcome_of",
    "plain_start",
]

_DAY, _YEAR = timedelta(days=1), timedelta(days=370)


@dataclass
class Standing:
    """`balance` includes overdue principal. It is None when no amount is known yet, and `future` is None when there
    is no schedule. `past` has what was paid and drawn. `debts` are kept only for a `whole` standing.
    """

    balance: Decimal | None
    undrawn: Decimal = ZERO
    future: list[Flow] | None = None
    past: list[Flow] = field(default_factory=list)
    in_arrears: bool = False
    arrears: list[Overdue] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    debts: list[Debt] = field(default_factory=list)
    # Gives the interest that has run since the last payment date. Few callers need it.
    accrued_interest: Callable[[], Decimal] = field(default=lambda: ZERO, repr=False, compare=False)

    @property
    def overdue(self) -> Amounts:
        return sum_of([item.whole for item in self.arrears])

    @property
    def guaranteed_overdue(self) -> Amounts:
        return sum_of([item.guaranteed for item in self.arrears])

    @property
    def overdue_since(self) -> date | None:
        return next((item.due_date for item in self.arrears if item.whole.principal or item.whole.interest), None)

    @property
    def not_due(self) -> Decimal:
        """The principal that is still to fall due."""
        return (self.balance or ZERO) - self.overdue.principal

    def guaranteed_balance(self, guaranteed_percent: Decimal) -> Decimal:
        """The guaranteed principal, unrounded. What a call leaves on the unguaranteed side is no part of it."""
        return self.not_due * guaranteed_percent / 100 + self.guaranteed_overdue.principal


def _steps(loan: Loan, movements: Sequence[Movement], as_of: date) -> list[Movement]:
    """In the order in which they take effect, with the balance that the terms state."""
    steps = list(movements)
    if loan.outstanding is not None and loan.balance_date:
        overdue = Split(loan.overdue_since, loan.overdue_principal, loan.overdue_interest)
        steps.insert(0, SplitMovement.of(loan.balance_date, "balance", loan.outstanding, overdue))
    for place, step in enumerate(steps):
        if step.type in CALLED and (due := instalment_of(loan, step)) and step.date < due <= as_of:
            # Once its instalment has fallen due, a call that was paid ahead counts on that day.
            steps[place] = SplitMovement.of(due, step.type, step.amount, split_of(step))
    # New terms hold from the start of their day, the borrower pays before the government, and a balance is at the end.
    steps.sort(key=lambda step: (step.date, step.earlier is None, step.type == "balance", step.type in CALLED))
    return steps


def _may_leave_arrears(step: Movement, loan: Loan) -> bool:
    if step.type == "balance":
        return split_of(step) != NO_SPLIT or bool(step.amount and loan.maturity and loan.maturity <= step.date)
    return step.type == "repayment" or step.type in CALLED


class _Course:
    """A loan's steps up to a date, and the later payments that tell of instalments due by then."""

    def __init__(self, loan: Loan, movements: Sequence[Movement], as_of: date) -> None:
        every = _steps(loan, movements, as_of)
        self.loan, self.steps = loan, [step for step in every if step.date <= as_of]
        self.later = [
            step
            for step in every[len(self.steps) :]
            if step.type in CALLED or (step.type == "repayment" and split_of(step).due_date)
        ]
        balances = (step.amount for step in every[len(self.steps) :] if step.type == "balance")
        self.left_at_maturity = next(balances, ZERO) if loan.maturity and loan.maturity <= as_of else ZERO
        original = self.in_force(0)
        # A principal that has no date says nothing of the time before a recorded balance.
        if original.principal is not None and (original.origin or original.outstanding is None):
            drawn = max(original.principal - (original.undrawn or ZERO), ZERO)
            self.steps.insert(0, Movement(date.min, "opening", drawn))
        self.anchors = [number for number, step in enumerate(self.steps) if step.type in ("opening", "balance")]
        self.troubled = bool(self.later or self.left_at_maturity) or any(
            _may_leave_arrears(step, self.in_force(number)) for number, step in enumerate(self.steps)
        )

    def in_force(self, start: int) -> Loan:
        return next((step.earlier for step in self.steps[start:] if step.earlier), self.loan)

    def first(self, balances_back: int = 0) -> int:
        """The last balance is start enough, unless arrears, or something in the year before it, reach past it."""
        steps, anchors = self.steps, self.anchors
        if self.troubled:
            return anchors[0]
        latest = anchors[max(len(anchors) - 1 - balances_back, 0)]
        last = steps[latest].date
        recent = (n for n, step in enumerate(steps) if n not in anchors and timedelta(0) <= last - step.date <= _YEAR)
        reach = min(next(recent, latest), latest)
        return max((number for number in anchors if number <= reach), default=anchors[0])

    def _records(self) -> Records:
        records = Records(left_at_maturity=self.left_at_maturity)
        for number, step in enumerate([*self.steps, *self.later] if self.troubled else ()):
            if step.type == "repayment" or step.type in CALLED:
                loan = self.in_force(number)
                if due := instalment_of(loan, step):
                    records.due_dates.add(due)
                    records.called_on |= {due: step.date} if step.type in CALLED else {}
                elif step.type in CALLED:
                    records.calls.append(step)
                elif loan.maturity and step.date > loan.maturity:
                    records.paid_long_after = (records.paid_long_after or ZERO) + step.amount
        return records

    def walk(self, index_rate: IndexRate, first: int, logged: bool = False) -> Walk:
        walk = Walk(self.in_force(first), index_rate, self._records(), logged)
        for number, step in enumerate(self.steps[first:], first):
            if step.earlier:
                walk.change_terms(step.date, self.in_force(number + 1))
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


def _accrued(walk: Walk, as_of: date) -> Decimal:
    if (paid := walk.interest_paid_ahead()) is None:
        return ZERO
    return max(accrued_interest(walk.loan, walk.not_due, as_of, walk.index_rate, walk.recorded) - paid, ZERO)


def compute_loan_standing(
    loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate, *, whole: bool = False
) -> Standing:
    """The loan at the end of `as_of`. With `whole`, `past` goes back to the first amount known."""
    course = _Course(loan, movements, as_of)
    if not course.anchors:
        return Standing(None)
    walk = course.walk(index_rate, course.anchors[0] if whole else course.first(), logged=whole)
    undrawn, maturity = _undrawn(loan, movements, as_of), loan.maturity
    if not walk.scheduled:
        walk.advance(as_of)
    if not walk.scheduled and maturity and walk.last_moved < maturity <= as_of:
        return Standing(ZERO, undrawn, None, walk.past)
    walk.plan(_drawings(loan, undrawn, as_of))
    walk.advance(as_of)
    walk.leave_unpaid()
    state = Standing(walk.balance, undrawn, None, walk.past, bool(walk.arrears.since), walk.arrears.listed())
    state.calls, state.debts = walk.calls, walk.debts
    if walk.scheduled:
        overdue = walk.arrears.total("principal")
        future = [flow for flow in walk.plan() if flow.principal or flow.interest or flow.disbursement]
        state.future = (
            [flow._replace(balance=(flow.balance or ZERO) + overdue) for flow in future] if overdue else future
        )
        state.accrued_interest = partial(_accrued, walk, as_of)
    return state


def plain_start(loan: Loan, movements: Sequence[Movement], as_of: date) -> tuple[date, Decimal] | None:
    """A day and the balance at its end, if from there the loan simply follows its schedule."""
    course = _Course(loan, movements, as_of)
    if course.troubled or not course.anchors or course.first() < len(course.steps) - 1:
        return None
    last = course.steps[-1]
    day = loan.origin if last.type == "opening" else last.date
    return (day, last.amount) if day and loan.maturity and not _undrawn(loan, movements, as_of) else None


@dataclass(frozen=True)
class Outcome:
    """What follows from all that is recorded, whatever the date."""

    # The day on which the loan is, or will be, repaid; None if nothing says. `called` is that a call repaid it.
    last_day: date | None = None
    called: bool = False
    excess: Excess | None = None
    # The oldest due date of the arrears that no payment on record clears, and whether it ever had any.
    arrears_since: date | None = None
    had_arrears: bool = False
    # The date of its latest balance, if that had not fallen although instalments had fallen due.
    unfallen_on: date | None = None
    written_off: bool = False


def _last_day(walk: Walk, movements: Sequence[Movement]) -> date | None:
    loan, maturity = walk.loan, walk.loan.maturity
    if walk.arrears:
        return None
    if walk.not_due:
        return maturity if maturity and maturity > max(walk.through or date.min, walk.last_moved) else None
    if _undrawn(loan, movements, walk.last_moved):
        return min(filter(None, (loan.disbursement_end_date, maturity)), default=None)
    cleared = walk.past[-1].date if walk.past and not walk.past[-1].balance else walk.last_moved
    # Arrears may have been cleared by a balance, which is no flow.
    owing = [later.day for debt, later in pairwise(walk.debts) if debt.overdue]
    return max(cleared, loan.start_date or date(1900, 1, 1), *owing)


def outcome_of(loan: Loan, movements: Sequence[Movement], index_rate: IndexRate) -> Outcome:
    course = _Course(loan, movements, date.max)
    if not course.anchors:
        return Outcome()
    amounts = [course.steps[number].amount for number in course.anchors[-2:]]
    # Only a balance that is no lower than the one before needs the instalments between the two.
    suspect = len(amounts) == 2 and amounts[1] >= amounts[0] and loan.repayment != "bullet"
    walk = course.walk(index_rate, course.first(balances_back=suspect), logged=course.troubled)
    if course.troubled and loan.maturity:
        walk.advance(max(loan.maturity, walk.through or date.min))
    last, had_arrears = _last_day(walk, movements), any(debt.overdue for debt in walk.debts)
    called = any(call.day == last and call.principal for call in walk.calls)
    arrears = walk.arrears.since, had_arrears or bool(walk.arrears)
    return Outcome(last, called, walk.excess, *arrears, walk.unfallen, last is not None and last == walk.written_off_on)


def last_day(loan: Loan, movements: Sequence[Movement], index_rate: IndexRate) -> date | None:
    """The day on which the loan is, or will be, repaid; None if nothing says."""
    return outcome_of(loan, movements, index_rate).last_day


def first_excess(loan: Loan, movements: Sequence[Movement], index_rate: IndexRate) -> Excess | None:
    return outcome_of(loan, movements, index_rate).excess if movements else None
