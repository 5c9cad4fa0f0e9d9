"""Each liability's fee account on a date: what is billed, waived, received, owed and late."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.db.models import Q

from clregister.common.money import ZERO, to_money
from clregister.register.models import Liability
from provisioning.fees._upfront import UpfrontFee, upfront_fees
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
    last_day: date | None
    timing: str
    date: date
    amount: Decimal
    currency: str
    penalty_percent: Decimal
    bill_id: int
    reverses_id: int | None


# A receipt's day, amount and currency.
_Receipt = tuple[date, Decimal, str]
# How long before its first day a fee in advance may be paid.
PAID_EARLY = timedelta(days=31)


def _settled_from(entry: _Row) -> date:
    """The first day whose receipts can be meant for an entry."""
    day = entry.first_day or entry.date
    return day - PAID_EARLY if entry.timing == FeeEntry.Timing.ADVANCE else day


@dataclass
class Account:
    """In the liability's currency. `owed` is negative when more has been received than is billed.

    `before_billing` is the part of `received` that came before the first day billed, and so settles no bill.
    `penalty_accrued` is not yet billed. `upfront_billed` is a part of `billed`, and `upfront_received` of `received`.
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
    upfront_billed: Decimal = field(default=ZERO, kw_only=True)
    upfront_received: Decimal = field(default=ZERO, kw_only=True)
    # By the bill's id: the bill, and the penalty on it that is not yet billed.
    _bills: dict[int, Bill] = field(default_factory=dict)
    _accrued: dict[int, Decimal] = field(default_factory=dict)
    _applied: list[_Receipt] = field(default_factory=list)
    _entries: Sequence[_Row] = ()
    _upfront: UpfrontFee | None = None
    # The first day whose receipts settle bills, and the earlier receipts, less their part of an up-front fee.
    _start: date = date.max
    _earlier: list[tuple[date, Decimal]] = field(default_factory=list)
    # What has been received of an up-front fee that has no bill.
    _upfront_unbilled: Decimal = ZERO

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
        self._entries, self._start = entries, min(map(_settled_from, entries), default=date.max)
        fees = [entry for entry in entries if entry.type == FeeEntry.Type.FEE]
        upfront = {entry.id: self._bills[entry.id] for entry in fees if entry.timing == FeeEntry.Timing.UPFRONT}
        self.upfront_billed = sum((rates(e.amount, e.currency, e.date) for e in fees if self._is_upfront(e)), ZERO)
        for_upfront, for_others = self._allocate(received, sum((b.amount for b in upfront.values()), ZERO), rates)
        applied = sum((amount for _day, amount in (*for_upfront, *for_others)), ZERO)
        self.owed = self.billed + self.penalties - self.waived - applied
        settle(upfront.values(), for_upfront, as_of)
        settle((bill for bill in self._bills.values() if bill.id not in upfront), for_others, as_of)
        for bill in self._bills.values():
            if bill.unpaid and bill.due < as_of:
                self.late, self.days_late = self.late + bill.unpaid, max(self.days_late, (as_of - bill.due).days)
            if bill.penalty and (more := to_money(bill.penalty) - penalised[bill.id]) > 0:
                self._accrued[bill.id] = more
        self.penalty_accrued = sum(self._accrued.values(), ZERO)

    def _is_upfront(self, entry: _Row) -> bool:
        """A single charge for exactly the up-front fee is taken to be its bill."""
        if entry.timing == FeeEntry.Timing.UPFRONT:
            return True
        return self._upfront is not None and entry.first_day is None and entry.amount == self._upfront.amount

    def _allocate(
        self, received: Sequence[_Receipt], upfront_due: Decimal, rates: DayRates
    ) -> tuple[list[tuple[date, Decimal]], list[tuple[date, Decimal]]]:
        """Split the receipts between the up-front fee's bills, which come first, and all other bills."""
        fee, for_upfront, for_others = self._upfront, [], []
        unbilled = max(fee.amount - self.upfront_billed, ZERO) if fee else ZERO
        first_bill = min((entry.date for entry in self._entries), default=date.max)
        for day, amount, currency in sorted(received):
            value = rates(amount, currency, day)
            applied = min(value, upfront_due)
            set_aside = min(value - applied, unbilled) if fee and fee.is_paid_by(day, value, first_bill) else ZERO
            upfront_due, unbilled, rest = upfront_due - applied, unbilled - set_aside, value - applied - set_aside
            for_upfront.append((day, applied))
            self.received += value
            self.upfront_received += applied + set_aside
            self._upfront_unbilled += set_aside
            if day >= self._start:
                for_others.append((day, rest))
                applied += rest
            else:
                self._earlier.append((day, rest))
                self.before_billing += rest
            if applied:
                self._applied.append((day, to_money(amount * applied / value), currency))
        return for_upfront, for_others

    def _enter(self, entries: Sequence[_Row], rates: DayRates) -> dict[int, Decimal]:
        """Add up the bills and waivers, and return the penalties that are billed on each bill."""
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
    """The account of each liability that has a bill or a receipt. Entries count up to `booked_by`, or `as_of`."""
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
    rates_for, upfront = cache(DayRates), upfront_fees(liability) if found else {}
    for account in found:
        account._upfront = upfront.get(account.liability)
        account.post(entries[account.liability], received[account.liability], as_of, rates_for(account.currency))
    return found


def late_fees(day: date) -> list[Account]:
    """The accounts with a late bill, the longest overdue first."""
    return sorted((account for account in accounts(day) if account.late), key=lambda account: -account.days_late)
