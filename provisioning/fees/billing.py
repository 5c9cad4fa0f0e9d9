"""Turning the fees in liabilities' terms into bills, and late bills into penalties."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Max

from clregister.common.database import lock
from clregister.common.money import ZERO, to_money
from clregister.common.schema import Values
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing, compute_loan_standing
from clregister.register.models import Liability
from clregister.register.values import LoanValues
from provisioning.fees.account import accounts
from provisioning.fees.balances import balance_days, steps_of
from provisioning.fees.models import FeeEntry
from provisioning.fees.policy import fee_policy_on
from provisioning.ledger.models import Period
from provisioning.ledger.services import LEDGER
from provisioning.planning.projection import with_history
from provisioning.planning.timeline import DAY, FiscalCalendar

_FEE_TERMS = ("fee_percent", "annual_charge")
_RESTATING = ("balance", "terms")


class Term(NamedTuple):
    """A billing period: the days in (after, end], the length of their fiscal year, and the policy at their end."""

    after: date
    end: date
    year_days: int
    policy: Values


def first_open_day() -> date:
    """For a writer: no period can close from now until its transaction ends."""
    lock(LEDGER)
    last = Period.objects.closed().aggregate(last=Max("end_date"))["last"]
    return last + DAY if last else date.min


def billed_until() -> date | None:
    last: date | None = FeeEntry.objects.in_force().aggregate(last=Max("last_day"))["last"]
    return last


def terms_between(since: date, until: date) -> list[Term]:
    """The billing periods that have ended by `until`, from `since` on. The policy at a year's start divides it."""
    calendar, terms, day = FiscalCalendar(), [], since
    while day <= until:
        year = calendar.year_of(day)
        for part in calendar.parts(year, 12 // fee_policy_on(year.after + DAY)["bills_per_year"]):
            if since <= part.end <= until:
                days = (year.end - year.after).days
                terms.append(Term(max(part.after, since - DAY), part.end, days, fee_policy_on(part.end)))
        day = year.end + DAY
    return terms


def usual_start(until: date) -> date:
    """The start of the fiscal year of the last period that has ended, or earlier if billing has fallen behind."""
    calendar, last = FiscalCalendar(), billed_until()
    latest = terms_between(calendar.year_of(until).after, until)[-1]
    return min(calendar.year_of(latest.end).after, last or date.max) + DAY


class _Accrual:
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

    def _standing(self, day: date, *, whole: bool = False) -> Standing:
        moved = dated.movements(self.liability, day)
        return compute_loan_standing(Loan.of(self._values(day)), moved, day, self.market.index_or_nil, whole=whole)

    @cached_property
    def _positions(self) -> list[tuple[date, Standing]]:
        """From the end of each day on.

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
        """The fee, and a loan's mean guaranteed balance."""
        fee, guaranteed = ZERO, ZERO
        for start, end in pairwise([after, *(day for day in self.changes if after < day < until), until]):
            values = self._values(end)
            if "fee_percent" in values["terms"]:
                percent = values["guaranteed_percent"]
                steps = [(day, state.guaranteed_balance(percent)) for day, state in self._positions]
                owed = balance_days(steps, start, end)
                fee, guaranteed = fee + owed * (values["terms"]["fee_percent"] or 0) / 100, guaranteed + owed
            else:
                fee += (values["terms"].get("annual_charge") or 0) * (end - start).days
        return to_money(fee / year_days), to_money(guaranteed / (until - after).days) if guaranteed else None


def _unbilled(after: date, until: date, billed: Sequence[tuple[date, date]]) -> Iterator[tuple[date, date]]:
    """The stretches of (after, until] that no bill covers. `billed` has first and last days, in order."""
    for first, last in billed:
        if after < min(first - DAY, until):
            yield after, min(first - DAY, until)
        after = max(after, last)
    if after < until:
        yield after, until


def has_fee(liability: Liability) -> bool:
    earlier = (event.replaced for event in dated.amendments(liability.events_in_force))
    return any(map(liability.terms.get, _FEE_TERMS)) or any(
        replaced.get(f"terms.{name}") for replaced in earlier for name in _FEE_TERMS
    )


def fees_to_bill(since: date, until: date) -> Iterator[FeeEntry]:
    """Unsaved, for the days that no bill covers. One for a closed period's days is booked on the first open day."""
    terms, opens, market = terms_between(since, until), first_open_day(), Market(until)
    if not terms:
        return
    billed: dict[int, list[tuple[date, date]]] = defaultdict(list)
    earlier = FeeEntry.objects.in_force().filter(last_day__gte=since).order_by("first_day")
    for pk, first, last in earlier.values_list("liability_id", "first_day", "last_day"):
        if first and last:
            billed[pk].append((first, last))
    for liability in filter(has_fee, with_history(Liability.objects.filter(draft=False).with_parties())):
        accrual = _Accrual(liability, terms[0].after, terms[-1].end, market)
        for term in terms:
            covered = max(term.after, accrual.after), min(term.end, accrual.until)
            for after, end in _unbilled(*covered, billed[liability.pk]):
                amount, balance = accrual.between(after, end, term.year_days)
                if amount:
                    yield FeeEntry(
                        liability=liability,
                        type=FeeEntry.Type.FEE,
                        date=max(term.end, opens),
                        amount=amount,
                        currency=liability.currency,
                        due_date=term.end + timedelta(term.policy["payment_days"]),
                        first_day=after + DAY,
                        last_day=end,
                        average_balance=balance,
                        penalty_percent=term.policy["penalty_percent"],
                    )


def penalties_to_bill(until: date) -> Iterator[FeeEntry]:
    """Unsaved: what has run up by a date, less what is billed. A penalty bears no penalty."""
    day, due = max(until, first_open_day()), until + timedelta(fee_policy_on(until)["payment_days"])
    found = [account for account in accounts(until, booked_by=date.max) if account.penalty_accrued]
    booked = FeeEntry.objects.in_bulk([bill for account in found for bill in account.unbilled_penalties()])
    for account in found:
        for bill, amount in account.unbilled_penalties().items():
            yield FeeEntry(
                liability_id=account.liability,
                type=FeeEntry.Type.PENALTY,
                date=max(day, booked[bill].date),
                amount=amount,
                currency=account.currency,
                due_date=due,
                bill_id=bill,
            )
