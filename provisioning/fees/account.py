"""Each liability's fee account on a date: what is billed, waived, received, owed and late."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.db.models import Q

from clregister.common.money import ZERO, to_money
from clregister.register.models import Liability
from provisioning.fees.models import FeeEntry
from provisioning.fees.totals import receipts
from provisioning.planning.rates import DayRates
from provisioning.standards.fee_arrears import Bill, settle


class _Row(NamedTuple):
    """The columns of a fee entry that an account reads."""

    id: int
    liability_id: int
    type: str
    due_date: date
    first_day: date | None
    date: date
    amount: Decimal
    currency: str
    penalty_percent: Decimal
    bill_id: int
    reverses_id: int | None


# A receipt's day, amount and currency.
_Receipt = tuple[date, Decimal, str]


@dataclass
class Account:
    """In the liability's currency. `owed` is negative when more has come than is billed.

    `before_billing` is the part of `received` that came before the first day billed, and so settles no bill.
    `penalty_accrued` has run up and is not yet billed.
    """

    liability: int
    reference: str
    beneficiary: str
    currency: str
    billed: Decimal = ZERO
    penalties: Decimal = ZERO
    waived: Decimal = ZERO
    received: Decimal = ZERO
    before_billing: Decimal = ZERO
    owed: Decimal = ZERO
    late: Decimal = ZERO
    days_late: int = 0
    penalty_accrued: Decimal = ZERO
    # By the bill's id: the bill, and the penalty on it that is not yet billed.
    _bills: dict[int, Bill] = field(default_factory=dict)
    _accrued: dict[int, Decimal] = field(default_factory=dict)
    _applied: list[tuple[date, Decimal, str]] = field(default_factory=list)

    def unpaid(self, bill: int) -> Decimal | None:
        return self._bills[bill].unpaid if bill in self._bills else None

    def unbilled_penalties(self) -> dict[int, Decimal]:
        return self._accrued

    def applied_receipts(self, rates: DayRates) -> Decimal:
        """The receipts since billing began, at the rates of the days on which they came."""
        return sum((rates(amount, currency, day) for day, amount, currency in self._applied), ZERO)

    def post(self, entries: Sequence[_Row], received: Sequence[_Receipt], as_of: date, rates: DayRates) -> None:
        """Work the account out from its entries, in the order of their ids, and its receipts."""
        penalised = self._enter(entries, rates)
        start = min((entry.first_day or entry.date for entry in entries), default=date.max)
        self._applied = [receipt for receipt in received if receipt[0] >= start]
        applied = [(day, rates(amount, currency, day)) for day, amount, currency in self._applied]
        self.before_billing = sum((rates(amount, own, day) for day, amount, own in received if day < start), ZERO)
        self.received = self.before_billing + sum(amount for _day, amount in applied)
        self.owed = self.billed + self.penalties - self.waived - self.received + self.before_billing
        settle(self._bills.values(), applied, as_of)
        for bill in self._bills.values():
            if bill.unpaid and bill.due < as_of:
                self.late, self.days_late = self.late + bill.unpaid, max(self.days_late, (as_of - bill.due).days)
            if bill.penalty and (more := to_money(bill.penalty) - penalised[bill.id]) > 0:
                self._accrued[bill.id] = more
        self.penalty_accrued = sum(self._accrued.values(), ZERO)

    def _enter(self, entries: Sequence[_Row], rates: DayRates) -> dict[int, Decimal]:
        """Gives the penalties billed on each bill."""
        penalised: dict[int, Decimal] = defaultdict(Decimal)
        for entry in entries:
            amount = rates(entry.amount, entry.currency, entry.date)
            if entry.type == "waiver":
                self.waived += amount
                self._bills[entry.bill_id].amount = max(self._bills[entry.bill_id].amount - amount, ZERO)
                continue
            self._bills[entry.id] = Bill(entry.id, entry.due_date, amount, entry.penalty_percent)
            if entry.type == "fee":
                self.billed += amount
            else:
                self.penalties += amount
                penalised[entry.bill_id] += amount
        return penalised


def accounts(as_of: date, liability: int | None = None, *, booked_by: date | None = None) -> list[Account]:
    """Of every liability with a bill or a receipt, or of one. Entries count up to `booked_by`, or else `as_of`."""
    mine, last = Q() if liability is None else Q(liability_id=liability), booked_by or as_of
    booked = FeeEntry.objects.filter(mine, date__lte=last).order_by("pk")
    rows = list(map(_Row._make, booked.values_list(*_Row._fields)))
    undone = {row.reverses_id for row in rows}
    entries, received = defaultdict(list), defaultdict(list)
    for row in rows:
        if not row.reverses_id and row.id not in undone:
            entries[row.liability_id].append(row)
    for pk, day, amount, currency in (
        receipts(as_of).filter(mine).values_list("liability_id", "date", "amount", "currency")
    ):
        received[pk].append((day, amount, currency))
    owners = Liability.objects.filter(pk__in={*entries, *received} - {None})
    found = [Account(*names) for names in owners.values_list("pk", "reference", "beneficiary__name", "currency")]
    rates_for = cache(DayRates)
    for account in found:
        account.post(entries[account.liability], received[account.liability], as_of, rates_for(account.currency))
    return found


def late_fees(day: date) -> list[Account]:
    """The longest overdue first."""
    return sorted((account for account in accounts(day) if account.late), key=lambda account: -account.days_late)
