"""Up-front fees: which liabilities have one, which receipts pay it, and how much of it is still to be earned."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Min, Q

from clregister.common.money import ZERO
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from provisioning.fees.models import FeeEntry
from provisioning.ledger.models import Override, Period
from provisioning.planning.projection import with_history
from provisioning.planning.timeline import DAY
from provisioning.standards.ipsas41 import unamortised

# How long after the start a receipt can be an up-front fee that the register does not collect.
_PAID_WITHIN = timedelta(days=90)


@dataclass
class UpfrontFee:
    """In the liability's currency.

    One that `is_agreed` is the term `upfront_fee`. Otherwise `amount` is an override's initial value, which nobody
    owes, and which is a fee only so far as it was paid. An agreed fee `is_collected` if it fell due after billing or
    the books began. An older one is taken to have been paid then.
    """

    liability: Liability
    amount: Decimal
    start: date
    is_agreed: bool
    is_collected: bool = False

    def is_paid_by(self, day: date, amount: Decimal, first_bill: date) -> bool:
        """Whether a receipt goes to the part of it that has no bill."""
        if self.is_collected:
            return True
        return day <= self.start + _PAID_WITHIN and (day < first_bill or amount == self.amount)

    def unearned(self, amount: Decimal, day: date) -> Decimal:
        """What is left of an amount that is earned by days up to maturity. An early end earns the rest."""
        ends_on = self.liability.ends_on
        if not amount or (ends_on and ends_on <= day):
            return ZERO
        due_dates = KINDS[self.liability.kind].due_dates(dated.values_on(self.liability, day))
        end = max(due_dates, default=ends_on)
        return amount if end is None else unamortised(amount, self.start, end, day)


def books_start() -> date | None:
    """The first day of the first closed period, or of the first that is booked if none is closed."""
    first = Period.objects.closed().last() or Period.objects.current().last()
    return first.start_date if first else None


def first_day_billed() -> date | None:
    """The first day for which any running fee was ever billed."""
    first: date | None = FeeEntry.objects.aggregate(first=Min("first_day"))["first"]
    return first


def upfront_fees(liability: int | None = None) -> dict[int, UpfrontFee]:
    """The up-front fees of all liabilities, or of one, by the liability's id."""
    valued = Override.objects.filter(initial_value__gt=0).order_by("effective_date")
    rows = Liability.objects.filter(Q(terms__has_key="upfront_fee") | Q(pk__in=valued.values("liability_id")))
    rows = rows.filter(Q() if liability is None else Q(pk=liability), draft=False)
    loans = list(with_history(rows.with_parties()))
    if not loans:
        return {}
    overrides = {override.liability_id: override for override in valued.filter(liability__in=rows)}
    first_day = min(filter(None, (books_start(), first_day_billed())), default=date.max)
    fees = {}
    for loan in loans:
        if (agreed := Decimal(loan.terms.get("upfront_fee") or 0)) and loan.start_date:
            fees[loan.pk] = UpfrontFee(loan, agreed, loan.start_date, True, loan.start_date >= first_day - DAY)
        elif (override := overrides.get(loan.pk)) and override.initial_value:
            fees[loan.pk] = UpfrontFee(loan, override.initial_value, loan.start_date or override.effective_date, False)
    return fees
