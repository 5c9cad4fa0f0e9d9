"""What fees put on the balance sheet on a date: receivable, accrued, received in advance, and not yet earned."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from clregister.reference.market import Market
from clregister.register.models import Liability
from provisioning.fees._accrual import Accrual, unbilled
from provisioning.fees._upfront import UpfrontFee, books_start, first_day_billed, upfront_fees
from provisioning.fees.account import PAID_EARLY, Account, accounts
from provisioning.fees.billing import has_fee
from provisioning.fees.models import FeeEntry
from provisioning.planning.projection import with_history
from provisioning.planning.rates import DayRates
from provisioning.planning.timeline import DAY, FiscalCalendar

_BALANCES = ("receivable", "accrued", "received_in_advance", "billed_in_advance", "unearned_upfront")


@dataclass(frozen=True)
class FeePosition:
    """In the liability's currency. No amount is negative.

    `accrued` is earned and neither billed nor paid. `received_in_advance` is paid and neither billed nor earned.
    `billed_in_advance` and `unearned_upfront` are for the days still to come.
    """

    liability: int
    reference: str
    beneficiary: str
    currency: str
    receivable: Decimal
    accrued: Decimal
    received_in_advance: Decimal
    billed_in_advance: Decimal
    unearned_upfront: Decimal
    # What is earned with no bill, less the receipts for it that settle no bill. It may be negative.
    _unbilled: Decimal
    _upfront_unpaid: Decimal


@dataclass(frozen=True)
class Accruals:
    """The totals are at the exchange rates of `as_of`. Running fees accrue from `accrued_from`."""

    as_of: date
    currency: str
    accrued_from: date
    receivable: Decimal
    accrued: Decimal
    received_in_advance: Decimal
    billed_in_advance: Decimal
    unearned_upfront: Decimal
    rows: list[FeePosition]


def unearned_upfront(fee: UpfrontFee, account: Account | None, day: date) -> Decimal:
    """What is still to be earned of an up-front fee that has fallen due."""
    charged = account.upfront_billed + account._upfront_unbilled if account else ZERO
    return fee.unearned(fee.amount if fee.is_agreed else min(charged, fee.amount), day) if fee.start <= day else ZERO


def _upfront_unbilled(fee: UpfrontFee, account: Account, day: date) -> Decimal:
    """What is due of an up-front fee with no bill, less what was received for it."""
    if day < fee.start:
        return -account._upfront_unbilled
    if not fee.is_collected:
        return ZERO
    return max(fee.amount - account.upfront_billed, ZERO) - account._upfront_unbilled


class FeeBook:
    """The fee positions of the whole register, or of some liabilities, on any day up to `until`."""

    def __init__(self, until: date, only: Iterable[int] | None = None) -> None:
        self._calendar, self._upfront = FiscalCalendar(), upfront_fees()
        # Whoever chose the first day to bill said that the earlier days are settled outside the register.
        self.since = first_day_billed() or books_start() or self._calendar.year_of(until).after + DAY
        rows, market = Liability.objects.filter(draft=False), Market(until)
        charged = filter(has_fee, with_history((rows if only is None else rows.filter(pk__in=only)).with_parties()))
        self._accruals = {row.pk: Accrual(row, self.since - DAY, until, market) for row in charged}

    def positions(self, day: date, found: Iterable[Account]) -> list[FeePosition]:
        """`found` are the accounts on that day."""
        by_id = {account.liability: account for account in found}
        running = (accrual.liability for accrual in self._accruals.values())
        for row in (*running, *(fee.liability for fee in self._upfront.values())):
            by_id.setdefault(row.pk, Account(row.pk, row.reference, row.beneficiary.name, row.currency))
        return [self._position(account, day) for account in by_id.values()]

    def _running_unbilled(self, accrual: Accrual, account: Account, day: date) -> Decimal:
        """The running fee that no bill covers, less the receipts from before billing that pay for it."""
        billed = sorted((row.first_day, row.last_day) for row in account._entries if row.first_day and row.last_day)
        stretches = list(unbilled(self.since - DAY, day, billed))
        earned = sum((accrual.earned(after, end, self._calendar) for after, end in stretches), ZERO)
        since = self.since - PAID_EARLY if accrual.in_advance(self.since) else self.since
        paid = sum((amount for received_on, amount in account._earlier if received_on >= since), ZERO)
        if not account._entries and day < (accrual.liability.ends_on or date.max):
            return earned - paid
        # Once billing has begun or the liability has ended, what they paid beyond the earlier days is revenue.
        earlier = (accrual.earned(after, min(end, account._start - DAY), self._calendar) for after, end in stretches)
        return earned - (paid and min(paid, sum(earlier, ZERO)))

    def _billed_in_advance(self, accrual: Accrual, account: Account, day: date) -> Decimal:
        if (accrual.liability.ends_on or date.max) <= day:
            return ZERO
        deferred = ZERO
        for row in account._entries:
            if row.first_day and row.last_day and day < row.last_day:
                deferred += max(row.amount - accrual.earned(row.first_day - DAY, day, self._calendar), ZERO)
        return deferred

    def _position(self, account: Account, day: date) -> FeePosition:
        accrual, fee = self._accruals.get(account.liability), self._upfront.get(account.liability)
        upfront = _upfront_unbilled(fee, account, day) if fee else ZERO
        running = self._running_unbilled(accrual, account, day) if accrual else ZERO
        # What is paid beyond the bills goes first against what has accrued. A prepaid fee settles no other kind.
        net = running + max(upfront, ZERO) + min(account.owed, ZERO)
        upfront_bills = (row.id for row in account._entries if row.timing == FeeEntry.Timing.UPFRONT)
        return FeePosition(
            account.liability,
            account.reference,
            account.beneficiary,
            account.currency,
            receivable=max(account.owed, ZERO),
            accrued=max(net, ZERO),
            received_in_advance=max(-net, ZERO) + max(-upfront, ZERO),
            billed_in_advance=self._billed_in_advance(accrual, account, day) if accrual else ZERO,
            unearned_upfront=unearned_upfront(fee, account, day) if fee else ZERO,
            _unbilled=running + upfront,
            _upfront_unpaid=max(upfront, ZERO) + sum(account.unpaid(bill) or ZERO for bill in upfront_bills),
        )


def total(positions: Iterable[FeePosition], name: str, rates: DayRates, day: date) -> Decimal:
    """The sum of one of their amounts, at a day's exchange rates."""
    return sum((rates(getattr(position, name), position.currency, day) for position in positions), ZERO)


def billed_in_advance(day: date, currency: str) -> Decimal:
    """The running fees that are billed already for the days after a date."""
    ahead = set(FeeEntry.objects.filter(date__lte=day, last_day__gt=day).values_list("liability_id", flat=True))
    if not ahead:
        return ZERO
    return total(FeeBook(day, ahead).positions(day, accounts(day)), "billed_in_advance", DayRates(currency), day)


def fee_accruals(as_of: date | None = None) -> Accruals:
    day, currency = as_of or timezone.localdate(), Installation.current().reporting_currency
    book, rates = FeeBook(day), DayRates(currency)
    rows = [row for row in book.positions(day, accounts(day)) if any(getattr(row, name) for name in _BALANCES)]
    totals = {name: total(rows, name, rates, day) for name in _BALANCES}
    return Accruals(day, currency, book.since, **totals, rows=sorted(rows, key=lambda row: row.reference))
