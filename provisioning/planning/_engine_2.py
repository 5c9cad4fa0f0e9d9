"""A loan's balance and instalments as runs of engine 2 valued them, so that the reports on those runs do not change.

That engine knew no arrears. A call repaid nothing, and what a repayment left unpaid was spread over the later dates.
A first or last period stood by itself, however short.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from clregister.common.money import ZERO
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import LEEWAY, MOVEMENTS, Movement, half_period, nearest_payment_date
from clregister.register.loans.schedule import Drawing, Flow, IndexRate, Recorded, amortise
from clregister.register.loans.standing import Standing, compute_loan_standing

_DAY, _YEAR = timedelta(days=1), timedelta(days=370)


class _Walk:
    """Payments up to `through` are settled."""

    def __init__(self, loan: Loan, index_rate: IndexRate, replaced: set[date]) -> None:
        self.loan, self.index_rate, self.recorded = loan, index_rate, Recorded(replaced, [])
        self.balance = ZERO
        self.through: date | None = None

    def plan(self, drawings: Sequence[Drawing] = ()) -> list[Flow]:
        if self.loan.maturity is None or self.through is None or not (self.balance or drawings):
            return []
        return amortise(self.loan, self.balance, self.through, self.index_rate, drawings, self.recorded)

    def _settle(self, until: date) -> None:
        self.balance -= sum(flow.principal for flow in self.plan() if flow.date <= until)
        self.through = self.through and max(self.through, until)

    def _change_balance(self, day: date, change: Decimal) -> None:
        self.recorded.spans.append((day, self.balance, self.loan))
        self.balance = max(self.balance + change, ZERO)

    def change_terms(self, day: date, loan: Loan) -> None:
        self._settle(day - _DAY)
        before, change = self.loan, ZERO
        if loan.outstanding is None and loan.principal and before.principal and loan.undrawn == before.undrawn:
            change = loan.principal - before.principal
        self._change_balance(day, change)
        self.loan, self.through = loan, self.through or loan.origin

    def take(self, movement: Movement) -> None:
        day, kind, amount, _earlier = movement
        if kind == "opening":
            self.balance, self.through = amount, self.loan.origin
            return
        self._settle(day)
        if kind == "balance":
            if amount != self.balance:
                self.recorded.spans.clear()
            self.balance, self.through = amount, day
        else:
            self._change_balance(day, amount if kind == "disbursement" else -amount)


def _instalment_replaced(loan: Loan, day: date, as_of: date) -> date | None:
    """The due date for which a repayment on this day stands."""
    maturity = loan.maturity
    if maturity is None or day >= maturity - LEEWAY:
        return maturity if maturity and maturity <= as_of else None
    due = nearest_payment_date(loan, day, of_principal=True)
    return due if due and due < maturity and abs(due - day) <= half_period(loan) else None


def _walk(loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate) -> _Walk | None:
    def in_force(start: int) -> Loan:
        return next((step.earlier for step in steps[start:] if step.earlier), loan)

    steps = list(movements)
    if loan.outstanding is not None and loan.balance_date and loan.balance_date <= as_of:
        steps.insert(0, Movement(loan.balance_date, "balance", loan.outstanding))
    steps.sort(key=lambda step: (step.date, step.earlier is None, step.type == "balance"))
    original = in_force(0)
    if original.principal is not None and (original.origin or original.outstanding is None):
        steps.insert(0, Movement(date.min, "opening", max(original.principal - (original.undrawn or ZERO), ZERO)))
    anchors = [number for number, step in enumerate(steps) if step.type in ("opening", "balance")]
    if not anchors:
        return None
    repayments = ((in_force(number), step.date) for number, step in enumerate(steps) if step.type == "repayment")
    replaced = {due for repayment in repayments if (due := _instalment_replaced(*repayment, as_of))}
    walk = _Walk(in_force(anchors[0]), index_rate, replaced)
    for number, step in enumerate(steps[anchors[0] :], anchors[0]):
        if step.earlier:
            walk.change_terms(step.date, in_force(number + 1))
        else:
            walk.take(step)
    return walk


def standing_without_arrears(loan: Loan, movements: Sequence[Movement], as_of: date, index_rate: IndexRate) -> Standing:
    """It has the balance, what is undrawn, and the future flows."""
    moved = [step for step in movements if step.date <= as_of and (step.type in MOVEMENTS or step.earlier)]
    loan = replace(loan, stub_days=0)
    moved = [step._replace(earlier=replace(step.earlier, stub_days=0)) if step.earlier else step for step in moved]
    today, walk = compute_loan_standing(loan, moved, as_of, index_rate), _walk(loan, moved, as_of, index_rate)
    if walk is None or today.future is None:
        return Standing(today.balance, today.undrawn)
    flows = walk.plan([(flow.date, flow.disbursement) for flow in today.future if flow.disbursement])
    due = [flow for flow in flows if flow.date <= as_of]
    return Standing(walk.balance - sum(flow.principal for flow in due), today.undrawn, flows[len(due) :])
