"""A loan's terms, and the dates on which it pays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from typing import Self

from clregister.common.dates import add_months, is_month_end
from clregister.register.values import DisbursementValues, InstalmentValues, LiabilityValues

# The terms that say when principal is repaid.
_SCHEDULE = ("repayment", "payments_per_year", "first_repayment_date", "grace_months", "maturity", "schedule")


@dataclass(frozen=True)
class Loan:
    """The whole loan, not the guaranteed share."""

    start_date: date | None = None
    principal: Decimal | None = None
    outstanding: Decimal | None = None
    balance_date: date | None = None
    undrawn: Decimal | None = None
    disbursement_end_date: date | None = None
    disbursements: Sequence[DisbursementValues] | None = None
    interest_percent: Decimal = Decimal(0)
    rate_index: str = ""
    spread_percent: Decimal | None = None
    interest_on: str = "balance"
    day_count: str = "30/360"
    repayment: str = "equal_principal"
    payments_per_year: int = 1
    first_repayment_date: date | None = None
    grace_months: int | None = None
    maturity_date: date | None = None
    schedule: Sequence[InstalmentValues] | None = None
    late_interest_percent: Decimal | None = None
    overdue_principal: Decimal | None = None
    overdue_interest: Decimal | None = None
    overdue_since: date | None = None
    # What the guarantee covers, by which arrears are divided.
    covers: str = "principal_and_interest"
    guaranteed_percent: Decimal = Decimal(100)
    # A first or last period of no more days than this is joined to its neighbour.
    stub_days: int = 14

    @classmethod
    def of(cls, values: LiabilityValues) -> Self:
        """Build the loan from a liability's clean values."""
        terms = values["terms"]
        given = {name: terms[name] for name in TERMS if name in terms}
        return cls(values["start_date"], **given, guaranteed_percent=values.get("guaranteed_percent", Decimal(100)))

    @property
    def covers_interest(self) -> bool:
        return self.covers == "principal_and_interest"

    @property
    def fixed_percent(self) -> Decimal:
        """The fixed rate that the borrower pays. At a negative rate it owes no interest."""
        return max(self.interest_percent, Decimal(0))

    @property
    def step(self) -> int:
        """Months between payments."""
        return 12 // self.payments_per_year

    @property
    def maturity(self) -> date | None:
        if self.repayment == "custom":
            return self.schedule[-1]["date"] if self.schedule else None
        return self.maturity_date

    @property
    def origin(self) -> date | None:
        """When interest starts to run on the original principal, as far as the terms tell."""
        first = self.schedule[0]["date"] if self.schedule else self.first_repayment_date
        return self.start_date or (first and add_months(first, -self.step, self.roll_day(first)))

    def is_rescheduled_from(self, earlier: "Loan") -> bool:
        return any(getattr(self, name) != getattr(earlier, name) for name in _SCHEDULE)

    def roll_day(self, anchor: date) -> int:
        """Payments from a month's end stay on month ends, unless another date of the loan shows its day."""
        if not is_month_end(anchor):
            return anchor.day
        others = (self.maturity_date, self.start_date) if self.first_repayment_date is None else (self.maturity,)
        days = [day.day for day in others if day and not is_month_end(day) and day.day >= anchor.day]
        return days[0] if days else 31

    def payment_dates(self, after: date) -> tuple[date, list[date]]:
        """The day from which the next payment's interest runs, and the payment dates later than `after`."""
        maturity = self.maturity
        assert maturity is not None
        if self.schedule:
            dates = [self.origin or after, *(row["date"] for row in self.schedule)]
        else:
            anchor = self.first_repayment_date or maturity
            roll, dates = self.roll_day(anchor), [anchor]
            while dates[-1] > after:
                dates.append(add_months(anchor, -len(dates) * self.step, roll))
            dates.reverse()
            if start := self.start_date:
                dates = [start if day < anchor and 0 < (day - start).days <= self.stub_days else day for day in dates]
            count = 0
            while dates[-1] < maturity:
                count += 1
                day = add_months(anchor, count * self.step, roll)
                dates.append(maturity if (maturity - day).days <= self.stub_days else day)
        floor = max(after, self.start_date or after)
        previous = max((day for day in dates if day <= floor), default=floor)
        return max(previous, self.start_date or previous), [day for day in dates if day > floor]

    def repays_on(self, day: date) -> bool:
        """Whether principal falls due on this payment date, or only interest."""
        if day == self.maturity or self.schedule:
            return True
        if self.repayment == "bullet":
            return False
        if self.first_repayment_date:
            return day >= self.first_repayment_date
        return not (self.grace_months and self.start_date) or day > add_months(
            self.start_date, self.grace_months, self.roll_day(self.start_date)
        )


# The fields that stand among a liability's terms.
TERMS = tuple(
    field.name for field in fields(Loan) if field.name not in ("start_date", "guaranteed_percent", "stub_days")
)
