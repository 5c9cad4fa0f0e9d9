"""Turning the fees in liabilities' terms into bills, and late bills into penalties."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Max, Min

from clregister.common.database import lock
from clregister.common.money import ZERO
from clregister.common.schema import Values
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.models import Liability
from provisioning.fees._accrual import Accrual, unbilled
from provisioning.fees._upfront import books_start, first_day_billed, upfront_fees
from provisioning.fees.account import accounts
from provisioning.fees.models import FeeEntry
from provisioning.fees.policy import fee_policy_on
from provisioning.ledger.models import JournalEntry, Period
from provisioning.ledger.services import LEDGER
from provisioning.planning.projection import with_history
from provisioning.planning.timeline import DAY, FiscalCalendar

_FEE_TERMS = ("fee_percent", "annual_charge")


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
    """The last day billed in arrears. A bill in advance does not show that the other fees are billed as far."""
    last: date | None = FeeEntry.objects.in_force().filter(timing="").aggregate(last=Max("last_day"))["last"]
    return last


def _terms_begun(since: date, until: date) -> list[Term]:
    """The billing periods that have begun by `until`, from `since` on. The policy at a year's start divides it."""
    calendar, terms, day = FiscalCalendar(), [], since
    while day <= until:
        year = calendar.year_of(day)
        for part in calendar.parts(year, 12 // fee_policy_on(year.after + DAY)["bills_per_year"]):
            if since <= part.end and part.after < until:
                days = (year.end - year.after).days
                terms.append(Term(max(part.after, since - DAY), part.end, days, fee_policy_on(part.end)))
        day = year.end + DAY
    return terms


def terms_between(since: date, until: date) -> list[Term]:
    """The billing periods that have ended by `until`, from `since` on."""
    return [term for term in _terms_begun(since, until) if term.end <= until]


def _first_day_behind(calendar: FiscalCalendar) -> date | None:
    """Where billing stopped. If it has not begun, the first day of the fees that the books have accrued."""
    if last := billed_until():
        return last + DAY
    if first := FeeEntry.objects.in_force().aggregate(first=Min("first_day"))["first"]:
        return calendar.year_of(first).after + DAY
    if JournalEntry.objects.filter(debit_role="fees_accrued", reverses=None, reversal=None).exists():
        return first_day_billed() or books_start()
    return None


def usual_start(until: date) -> date:
    """The start of the fiscal year of the last period that has ended, or earlier if billing has fallen behind."""
    calendar = FiscalCalendar()
    latest = terms_between(calendar.year_of(until).after, until)[-1]
    return min(calendar.year_of(latest.end).after + DAY, _first_day_behind(calendar) or date.max)


def has_fee(liability: Liability) -> bool:
    """Whether it has, or once had, a running fee."""
    earlier = (event.replaced for event in dated.amendments(liability.events_in_force))
    return any(map(liability.terms.get, _FEE_TERMS)) or any(
        replaced.get(f"terms.{name}") for replaced in earlier for name in _FEE_TERMS
    )


def _upfront_bills(since: date, until: date, opens: date) -> Iterator[FeeEntry]:
    """What is not yet billed of the up-front fee of each liability that has started."""
    fees = {pk: fee for pk, fee in upfront_fees().items() if fee.is_agreed and fee.start <= until}
    billed = {row.liability: row.upfront_billed for row in accounts(until, booked_by=date.max)} if fees else {}
    for pk, fee in fees.items():
        if (fee.is_collected or fee.start >= since - DAY) and (amount := fee.amount - billed.get(pk, ZERO)) > 0:
            policy = fee_policy_on(fee.start)
            yield FeeEntry(
                liability=fee.liability,
                type=FeeEntry.Type.FEE,
                timing=FeeEntry.Timing.UPFRONT,
                date=max(fee.start, opens),
                amount=amount,
                currency=fee.liability.currency,
                due_date=fee.start + timedelta(policy["payment_days"]),
                penalty_percent=policy["penalty_percent"],
            )


def _running_bills(
    accrual: Accrual, term: Term, billed: Sequence[tuple[date, date]], until: date, opens: date
) -> Iterator[FeeEntry]:
    """One liability's bills for one billing period. The terms on a bill's first day say when it is raised."""
    for after, end in unbilled(max(term.after, accrual.after), min(term.end, accrual.until), billed):
        in_advance = accrual.in_advance(after + DAY)
        billed_on = after + DAY if in_advance else term.end
        if billed_on > until:
            continue
        amount, balance = accrual.between(after, end, term.year_days)
        if amount:
            policy = fee_policy_on(billed_on) if in_advance else term.policy
            yield FeeEntry(
                liability=accrual.liability,
                type=FeeEntry.Type.FEE,
                timing=FeeEntry.Timing.ADVANCE if in_advance else "",
                date=max(billed_on, opens),
                amount=amount,
                currency=accrual.liability.currency,
                due_date=billed_on + timedelta(policy["payment_days"]),
                first_day=after + DAY,
                last_day=end,
                average_balance=balance,
                penalty_percent=policy["penalty_percent"],
            )


def fees_to_bill(since: date, until: date) -> Iterator[FeeEntry]:
    """Unsaved bills for what no bill covers. One for a closed period's days is booked on the first open day."""
    terms, opens, market = _terms_begun(since, until), first_open_day(), Market(until)
    yield from _upfront_bills(since, until, opens)
    if not terms:
        return
    billed: dict[int, list[tuple[date, date]]] = defaultdict(list)
    earlier = FeeEntry.objects.in_force().filter(last_day__gte=since).order_by("first_day")
    for pk, first, last in earlier.values_list("liability_id", "first_day", "last_day"):
        if first and last:
            billed[pk].append((first, last))
    for liability in filter(has_fee, with_history(Liability.objects.filter(draft=False).with_parties())):
        accrual = Accrual(liability, terms[0].after, terms[-1].end, market)
        for term in terms:
            yield from _running_bills(accrual, term, billed[liability.pk], until, opens)


def penalties_to_bill(until: date) -> Iterator[FeeEntry]:
    """Unsaved bills for the penalties that have accrued by a date and are not billed. A penalty bears none itself."""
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
