"""What a liability's running fee comes to, day by day."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Liability
from clregister.register.values import LoanValues
from provisioning.fees.balances import balance_days, steps_of
from provisioning.fees.models import FeeEntry
from provisioning.planning.timeline import DAY, FiscalCalendar

_RESTATING = ("balance", "terms")


class Accrual:
    """What one liability's terms charge for any days between two dates."""

    def __init__(self, liability: Liability, after: date, until: date, market: Market) -> None:
        self.liability, self.market = liability, market
        self.after, self.until = max(after, liability.start_date or after), min(until, liability.ends_on or until)
        self.changes = sorted({event.date - DAY for event in dated.amendments(liability.events_in_force)})
        self._versions: dict[int, LoanValues] = {}

    def _values(self, day: date) -> LoanValues:
        version = sum(change < day for change in self.changes)
        if version not in self._versions:
            self._versions[version] = dated.values_on(self.liability, day)
        return self._versions[version]

    def in_advance(self, day: date) -> bool:
        """Whether the fee for a day is billed at the start of its billing period."""
        return self._values(day)["terms"].get("fee_timing") == FeeEntry.Timing.ADVANCE

    def _standing(self, day: date, *, whole: bool = False) -> Standing:
        moved = dated.movements(self.liability, day)
        return compute_loan_standing(Loan.of(self._values(day)), moved, day, self.market.index_or_nil, whole=whole)

    @cached_property
    def _positions(self) -> list[tuple[date, Standing]]:
        """Where the loan stands from the end of each day on.

        A flow tells only the whole balance. So the loan is asked where it stands on the days of a restated balance,
        which is no flow, and on every day of a flow if arrears or calls can have changed the guaranteed part.
        """
        stated = {step.date for step in dated.movements(self.liability, self.until) if step.type in _RESTATING}
        stated |= {self.after, self._values(self.until)["terms"]["balance_date"] or self.after}
        whole = self._standing(self.until, whole=True)
        found = {day: Standing(balance) for day, balance in steps_of(whole.past)}
        if whole.calls or any(debt.overdue for debt in whole.debts):
            stated |= found.keys()
        found |= {day: self._standing(day) for day in stated if self.after <= day <= self.until}
        return sorted(found.items())

    def between(self, after: date, until: date, year_days: int) -> tuple[Decimal, Decimal | None]:
        """The fee for the days in (after, until] of one fiscal year, and a loan's mean guaranteed balance."""
        fee, guaranteed = ZERO, ZERO
        for start, end in pairwise([after, *(day for day in self.changes if after < day < until), until]):
            values = self._values(end)
            rate, fixed = values["terms"].get("fee_percent"), values["terms"].get("annual_charge")
            if rate or ("fee_percent" in values["terms"] and not fixed):
                percent = values["guaranteed_percent"]
                steps = [(day, state.guaranteed_balance(percent)) for day, state in self._positions]
                owed = balance_days(steps, start, end)
                fee, guaranteed = fee + owed * (rate or 0) / 100, guaranteed + owed
            fee += (fixed or 0) * (end - start).days
        return to_money(fee / year_days), to_money(guaranteed / (until - after).days) if guaranteed else None

    def earned(self, after: date, until: date, calendar: FiscalCalendar) -> Decimal:
        """The fee for those days in (after, until] on which the liability is in force, over any fiscal years."""
        fee, after, until = ZERO, max(after, self.after), min(until, self.until)
        while after < until:
            year = calendar.year_of(after + DAY)
            fee += self.between(after, min(year.end, until), (year.end - year.after).days)[0]
            after = year.end
        return fee


def unbilled(after: date, until: date, billed: Sequence[tuple[date, date]]) -> Iterator[tuple[date, date]]:
    """The stretches of (after, until] that no bill covers. `billed` has first and last days, in order."""
    for first, last in billed:
        if after < min(first - DAY, until):
            yield after, min(first - DAY, until)
        after = max(after, last)
    if after < until:
        yield after, until
