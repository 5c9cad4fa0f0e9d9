"""What can be recorded of a loan, and the instalment to which a payment belongs."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple, Self

from clregister.common.money import ZERO
from clregister.register.loans.contract import Loan

MOVEMENTS = ("disbursement", "repayment", "prepayment", "balance")
# What the government pays in the borrower's place.
CALLED = ("call", "full_call", "debt_service_paid")
# A call that names no due date stands for an instalment that fell due at most this long before it.
CALL_WINDOW = timedelta(days=90)
# A due date may have been moved this far, as for a holiday, and a last payment may be this early.
LEEWAY = timedelta(days=7)
_YEAR = timedelta(days=370)


class Movement(NamedTuple):
    date: date
    type: str
    amount: Decimal = ZERO
    # For a change of terms: the loan as it was until then.
    earlier: Loan | None = None


@dataclass(frozen=True)
class Split:
    """What a payment was for. Beside a balance, what is overdue and since when. None is not stated."""

    due_date: date | None = None
    principal: Decimal | None = None
    interest: Decimal | None = None
    late_interest: Decimal | None = None
    # A call in another currency, with no exchange rate for its day. It is taken to pay one instalment.
    unconverted: bool = False


NO_SPLIT = Split()


class SplitMovement(Movement):
    """A movement with its split. Programs unpack a movement into four values, so the split is not a fifth."""

    split: Split

    @classmethod
    def of(cls, day: date, kind: str, amount: Decimal, split: Split) -> Self:
        movement = cls(day, kind, amount)
        movement.split = split
        return movement


def split_of(movement: Movement) -> Split:
    return movement.split if isinstance(movement, SplitMovement) else NO_SPLIT


class Excess(NamedTuple):
    """A repayment of more than was owed, or a disbursement of more than the principal left room for."""

    movement: Movement
    room: Decimal


def nearest_payment_date(loan: Loan, day: date, *, of_principal: bool = False) -> date | None:
    """The payment date that is nearest to a day, or None if the loan has no schedule."""
    if loan.maturity is None:
        return None
    dates = loan.payment_dates(day - _YEAR)[1] or [loan.maturity]
    return min(filter(loan.repays_on, dates) if of_principal else dates, key=lambda due: abs(due - day))


def half_period(loan: Loan) -> timedelta:
    return timedelta(days=31 * loan.step / 2)


def instalment_of(loan: Loan, payment: Movement) -> date | None:
    """The due date that a payment names or, for a repayment, the one within half a period of it."""
    day, split, maturity = payment.date, split_of(payment), loan.maturity
    if split.due_date:
        nearest = nearest_payment_date(loan, split.due_date)
        return nearest if nearest and abs(nearest - split.due_date) <= LEEWAY else split.due_date
    if payment.type != "repayment" or maturity is None:
        return None
    if day >= maturity - LEEWAY:
        return maturity if day - maturity <= half_period(loan) else None
    # Only a record that speaks of interest, or of nothing paid, can belong to a date on which no principal is due.
    due = nearest_payment_date(loan, day, of_principal=bool(payment.amount) and split.interest is None)
    # A part paid well ahead of maturity is no last payment.
    return due if due and due < maturity and abs(due - day) <= half_period(loan) else None
