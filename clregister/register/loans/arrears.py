"""What a loan has left unpaid, instalment by instalment, and the order in which payments clear it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from clregister.common.money import ZERO, to_money
from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION

Part = Literal["late_interest", "interest", "principal"]
# The order in which a call pays an instalment.
PARTS: tuple[Part, ...] = ("late_interest", "interest", "principal")
# An amount that is less than this share of the arrears, such as a few cents left over, does not set their age.
NEGLIGIBLE = Decimal("0.01")


class Amounts(NamedTuple):
    principal: Decimal = ZERO
    interest: Decimal = ZERO
    late_interest: Decimal = ZERO

    @property
    def total(self) -> Decimal:
        return self.principal + self.interest + self.late_interest


def sum_of(amounts: Iterable[Amounts]) -> Amounts:
    return Amounts(*(sum(column, ZERO) for column in zip(*amounts, strict=True)))


class Overdue(NamedTuple):
    """What is unpaid of one instalment: in all, and the part of that which the government may be called to pay."""

    due_date: date
    whole: Amounts
    guaranteed: Amounts


def aged_from(arrears: Sequence[Overdue]) -> date | None:
    """The oldest due date by which more than a negligible part of the unpaid principal and interest was due."""
    left = NEGLIGIBLE * sum((item.whole.principal + item.whole.interest for item in arrears), ZERO)
    for item in arrears:
        left -= item.whole.principal + item.whole.interest
        if left < 0:
            return item.due_date
    return None


@dataclass
class Unpaid:
    """One instalment's arrears. Late interest is kept unrounded until it is paid or told."""

    due_date: date
    guaranteed: dict[Part, Decimal]
    unguaranteed: dict[Part, Decimal]
    had_principal: bool
    accrued_to: date
    # Whether it was stated beside a balance, and so may hold many instalments.
    stated: bool = False
    called: bool = False

    def owed(self, part: Part) -> Decimal:
        return to_money(self.guaranteed[part]) + to_money(self.unguaranteed[part])

    def accrue(self, loan: Loan, day: date) -> None:
        if loan.late_interest_percent and day > self.accrued_to:
            # Both ends are counted from the due date, since a 30/360 count does not add up over its pieces.
            fraction = YEAR_FRACTION[loan.day_count]
            years = fraction(self.due_date, day) - fraction(self.due_date, self.accrued_to)
            rate = loan.late_interest_percent / 100 * years
            covered = self.guaranteed if loan.covers_interest else self.unguaranteed
            for side, bearer in ((self.guaranteed, covered), (self.unguaranteed, self.unguaranteed)):
                bearer["late_interest"] += (side["principal"] + side["interest"]) * rate
        self.accrued_to = max(self.accrued_to, day)

    def pay(self, part: Part, amount: Decimal | None = None) -> Decimal:
        """The borrower's payment, or with None all of it, falls on both sides in proportion. Gives what was used."""
        owed = self.owed(part)
        paid = owed if amount is None else min(amount, owed)
        if paid:
            guaranteed = to_money(self.guaranteed[part])
            self.guaranteed[part] = guaranteed - to_money(paid * guaranteed / owed)
            self.unguaranteed[part] = owed - paid - self.guaranteed[part]
        return paid

    def pay_interest_with(self, principal: Decimal) -> Decimal:
        """Pay the interest that goes with a repayment: all of an instalment's, or stated arrears' in proportion."""
        owed = self.owed("principal")
        part = principal / owed if self.stated and principal < owed else Decimal(1)
        return sum((self.pay(name, to_money(self.owed(name) * part)) for name in PARTS[:2]), ZERO)

    def call(self, part: Part, amount: Decimal) -> Decimal:
        """The government pays only the guaranteed side. Gives what was used."""
        owed = to_money(self.guaranteed[part])
        if paid := min(amount, owed):
            self.guaranteed[part], self.called = owed - paid, True
        return paid


def _amounts(values: Iterator[tuple[Part, Decimal]]) -> Amounts:
    return Amounts(**dict(values))


class Arrears:
    """The unpaid instalments, oldest first."""

    def __init__(self) -> None:
        self.items: list[Unpaid] = []

    def __bool__(self) -> bool:
        return bool(self.items)

    def total(self, *parts: Part) -> Decimal:
        return sum((item.owed(part) for item in self.items for part in parts or PARTS), ZERO)

    @property
    def guaranteed(self) -> Decimal:
        return sum((to_money(amount) for item in self.items for amount in item.guaranteed.values()), ZERO)

    @property
    def since(self) -> date | None:
        """The oldest due date with principal or interest unpaid."""
        return next((item.due_date for item in self.items if item.owed("principal") or item.owed("interest")), None)

    def of(self, due_date: date | None) -> Unpaid | None:
        return next((item for item in self.items if item.due_date == due_date), None)

    def starting_with(self, first: Unpaid | None) -> list[Unpaid]:
        return sorted(self.items, key=lambda item: item is not first)

    def add(self, loan: Loan, due_date: date, principal: Decimal, interest: Decimal = ZERO) -> None:
        if not (principal or interest):
            return
        item = self.of(due_date)
        if item is None:
            item = Unpaid(due_date, dict.fromkeys(PARTS, ZERO), dict.fromkeys(PARTS, ZERO), False, due_date)
            self.items = sorted([*self.items, item], key=lambda item: item.due_date)
        share = loan.guaranteed_percent / 100
        covered = to_money(principal * share), to_money(interest * share * loan.covers_interest)
        for part, amount, guaranteed in zip(PARTS[::-1], (principal, interest), covered, strict=False):
            item.guaranteed[part] += guaranteed
            item.unguaranteed[part] += amount - guaranteed
        item.had_principal |= bool(principal)

    def accrue(self, loan: Loan, day: date) -> None:
        for item in self.items:
            item.accrue(loan, day)

    def pay(self, amount: Decimal, *parts: Part, first: Unpaid | None = None) -> Decimal:
        """The borrower pays one instalment and then the oldest. Gives what was used."""
        left = amount
        for item in self.starting_with(first):
            for part in parts:
                left -= item.pay(part, left)
        return amount - left

    def restate(self, loan: Loan, part: Part, amount: Decimal, due_date: date) -> None:
        """Bring a part to a stated amount. A fall clears the oldest, and a rise is due on `due_date`."""
        rise = amount - self.total(part)
        if rise < 0:
            self.pay(-rise, part)
        else:
            self.add(loan, due_date, *((rise, ZERO) if part == "principal" else (ZERO, rise)))
            if rise and (item := self.of(due_date)):
                item.stated = True

    def reschedule(self, loan: Loan, stays: Callable[[date], bool]) -> tuple[Decimal, Decimal]:
        """Clear the instalments whose dates do not stay, and give the principal and interest to add to the loan.

        What a call has left on the unguaranteed side is not added, since the guarantee would then cover it.
        """
        cleared = [item for item in self.items if not stays(item.due_date)]
        self.items = [item for item in self.items if stays(item.due_date)]
        share = loan.guaranteed_percent / 100

        def added(item: Unpaid, part: Part) -> Decimal:
            is_covered = share and (part == "principal" or loan.covers_interest)
            return to_money(item.guaranteed[part] / share) if item.called and is_covered else item.owed(part)

        late, interest, principal = (sum((added(item, part) for item in cleared), ZERO) for part in PARTS)
        return principal, interest + late

    def date_from(self, since: date) -> None:
        """Make this the oldest due date."""
        for place, item in enumerate(self.items):
            if place == 0 or item.due_date < since:
                item.accrued_to = max(item.accrued_to, since) if item.owed("late_interest") else since
                item.due_date = since
        self.items.sort(key=lambda item: item.due_date)

    def drop_paid(self) -> None:
        self.items = [item for item in self.items if any(map(item.owed, PARTS))]

    def listed(self) -> list[Overdue]:
        return [
            Overdue(
                item.due_date,
                _amounts((part, item.owed(part)) for part in PARTS),
                _amounts((part, to_money(item.guaranteed[part])) for part in PARTS),
            )
            for item in self.items
        ]
