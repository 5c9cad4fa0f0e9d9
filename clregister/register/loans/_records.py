"""What the payments on record say of a loan's instalments, which are otherwise assumed paid."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from clregister.common.money import ZERO
from clregister.register.loans.arrears import Arrears
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import CALL_WINDOW, Movement
from clregister.register.loans.schedule import Flow


@dataclass
class Records:
    # The due dates to which a repayment or a call belongs, and the day of the last call that names each.
    due_dates: set[date] = field(default_factory=set)
    called_on: dict[date, date] = field(default_factory=dict)
    # Calls that name no due date, oldest first.
    calls: list[Movement] = field(default_factory=list)
    # The repayments that came so long after maturity that they belong to no instalment, added up.
    paid_long_after: Decimal | None = None
    # A balance that is recorded for a later day, past maturity. At least that much was not paid at maturity.
    left_at_maturity: Decimal = ZERO

    def stand_for(self, loan: Loan, instalment: Flow, following: date, arrears: Arrears) -> bool:
        """Whether a payment on record stands for this instalment, which is then owed until that payment is met."""
        due, late = instalment.date, self.paid_long_after
        if due in self.due_dates:
            return True
        if late is not None and following == date.max and (not arrears or late > arrears.total("principal")):
            return True
        calls = [call for call in self.calls if due <= call.date < following and call.date - due <= CALL_WINDOW]
        if not calls:
            return False
        arrears.accrue(loan, due)
        older = arrears.guaranteed
        # Calls pay the older arrears first. A little more than those may be only the creditor's charges.
        beyond = sum((call.amount for call in calls), ZERO) - older
        covered = (instalment.principal + instalment.interest * loan.covers_interest) * loan.guaranteed_percent / 100
        return sum((call.amount for call in calls[:-1]), ZERO) >= older or beyond >= min(older, covered / 2)

    def will_call(self, due: date, since: date) -> bool:
        """Whether a call on or after a day pays the instalment of this date."""
        unnamed = any(since <= call.date <= due + CALL_WINDOW for call in self.calls)
        return unnamed or self.called_on.get(due, date.min) >= since
