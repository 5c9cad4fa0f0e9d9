"""Which bills a payer's receipts have settled, and the penalty on what came late."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

PENALTY_YEAR = 365


@dataclass(slots=True)
class Bill:
    """`amount` is net of any waiver. `settle` fills in the rest."""

    id: int
    due: date
    amount: Decimal
    penalty_percent: Decimal = Decimal(0)
    paid: Decimal = Decimal(0)
    # Simple interest for each day after the due date, not rounded.
    penalty: Decimal = Decimal(0)

    @property
    def unpaid(self) -> Decimal:
        return self.amount - self.paid

    def _accrue(self, amount: Decimal, until: date) -> None:
        if until > self.due:
            self.penalty += amount * self.penalty_percent * (until - self.due).days / (100 * PENALTY_YEAR)


def settle(bills: Iterable[Bill], receipts: Iterable[tuple[date, Decimal]], as_of: date) -> None:
    """Apply each receipt to the bill that fell due first. What is left over waits for the next bill."""
    waiting = deque(sorted(bills, key=lambda bill: (bill.due, bill.id)))
    for day, amount in sorted(receipts):
        while amount and waiting:
            bill = waiting[0]
            part = min(amount, bill.unpaid)
            bill.paid, amount = bill.paid + part, amount - part
            bill._accrue(part, day)
            if not bill.unpaid:
                waiting.popleft()
    for bill in waiting:
        bill._accrue(bill.unpaid, as_of)
