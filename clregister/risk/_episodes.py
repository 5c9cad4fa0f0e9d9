"""From a beneficiary's debts and the payments made for it, day by day, to whether it is in default."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from clregister.common.dates import add_months
from clregister.common.money import ZERO
from clregister.register.loans.arrears import NEGLIGIBLE
from clregister.register.loans.standing import Debt

DEFAULT_DAYS = 90


class Account(NamedTuple):
    """One contract's debts in date order. Amounts in the same `currency` can be added."""

    currency: str
    debts: Sequence[Debt]


class Payment(NamedTuple):
    """A payment by the government, for something that fell due on `due_date`."""

    currency: str
    day: date
    due_date: date
    amount: Decimal


@dataclass
class Episode:
    """Where a beneficiary stands on the last day looked at."""

    # The first day of the default that it is in, and whether a payment by the government began it.
    since: date | None = None
    called: bool = False
    # The day on which that default ends, if no material arrears stand.
    cured_on: date | None = None
    # Whether it has arrears that, with the recent payments, are material, and their oldest due date.
    material: bool = False
    overdue_since: date | None = None


class _Totals:
    """Its accounts as they stand on one day after another."""

    def __init__(self, accounts: Sequence[Account]) -> None:
        self.owed: dict[str, Decimal] = defaultdict(Decimal)
        self.overdue: dict[str, Decimal] = defaultdict(Decimal)
        self.due_dates: dict[int, date] = {}
        self._accounts = accounts
        self._latest: dict[int, Debt] = {}

    def take(self, number: int, debt: Debt) -> None:
        currency, before = self._accounts[number].currency, self._latest.get(number, Debt(date.min, ZERO, ZERO, None))
        self.owed[currency] += debt.owed - before.owed
        self.overdue[currency] += debt.overdue - before.overdue
        self._latest[number] = debt
        self.due_dates.pop(number, None)
        if debt.since:
            self.due_dates[number] = debt.since

    def counts(self, currency: str, amount: Decimal) -> bool:
        """Whether an amount is more than small change beside the arrears, and so can turn those into a default."""
        return amount >= NEGLIGIBLE * self.overdue[currency]

    def oldest(self) -> date | None:
        debts = ((self._accounts[number].currency, self._latest[number]) for number in self.due_dates)
        return min((d.since for currency, d in debts if d.since and self.counts(currency, d.overdue)), default=None)

    def is_material(self, share: Decimal, payments: Iterable[Payment], *, with_payments: bool) -> bool:
        paid: dict[str, Decimal] = defaultdict(Decimal)
        for payment in payments:
            paid[payment.currency] += payment.amount
        return any(
            self.overdue[currency] + paid[currency] * with_payments > share * (self.owed[currency] + paid[currency])
            for currency in {*self.owed, *paid}
        )


def episode_on(
    as_of: date, accounts: Sequence[Account], payments: Sequence[Payment], share: Decimal, cure_months: int
) -> Episode:
    """Arrears and payments are material above `share` of all that it owes. Later payments count from their due date."""
    changes = defaultdict(list)
    for number, account in enumerate(accounts):
        for debt in account.debts:
            changes[debt.day].append((number, debt))
    late = {debt.since + timedelta(days=DEFAULT_DAYS + 1) for a in accounts for debt in a.debts if debt.since}
    days = {as_of, *changes, *late, *(day for payment in payments for day in (payment.day, payment.due_date))}
    totals, episode, standing = _Totals(accounts), Episode(), False
    for day in sorted(day for day in days if day <= as_of):
        if standing:
            # Material arrears stood until today at least.
            episode.cured_on = add_months(day, cure_months)
        for number, debt in changes.get(day, ()):
            totals.take(number, debt)
        recent = [p for p in payments if p.day == day or p.day <= day < add_months(p.day, cure_months)]
        awaited = [payment for payment in payments if payment.due_date <= day < payment.day]
        called = any(totals.counts(payment.currency, payment.amount) for payment in (*awaited, *recent))
        material, oldest = totals.is_material(share, recent, with_payments=True), totals.oldest()
        long_overdue = oldest is not None and (day - oldest).days > DEFAULT_DAYS
        triggered = material and (long_overdue or called)
        alone = totals.is_material(share, recent, with_payments=False)
        lasting = (standing and alone) or (episode.cured_on is not None and day < episode.cured_on)
        if not lasting:
            episode = Episode()
        if triggered and episode.since is None:
            episode.since, episode.called = day, not long_overdue
        if triggered and recent:
            episode.cured_on = max(episode.cured_on or day, add_months(max(p.day for p in recent), cure_months))
        standing = episode.since is not None and alone
        episode.material, episode.overdue_since = material and any(totals.overdue.values()), oldest
    if standing:
        episode.cured_on = None
    return episode
