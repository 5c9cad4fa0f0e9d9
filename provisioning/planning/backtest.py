"""The calls that each closed year expected for the next, against those that came."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import reduce
from math import fsum
from typing import NamedTuple

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.register.models import PAYMENTS, Event, Liability
from provisioning.ledger.models import Period
from provisioning.planning._forecasts import forecasts_of
from provisioning.planning.projection import EXPLICIT, group_of
from provisioning.planning.rates import DayRates
from provisioning.planning.timeline import DAY, FiscalCalendar, Span
from provisioning.standards.default_counts import count_distribution, usual_range
from simulations.engine.basics import Floats
from simulations.runs.payments import has_own_dates


@dataclass(frozen=True)
class Window:
    """One fiscal year. `actual` is calls on the liabilities that were modelled, and `unforeseen` those on others.

    The counts are of borrowers and buyers. 95% of years should fall from `low_count` to `high_count`. `already_owed`
    was paid for what was overdue or in default as the year began, and is no part of the test.
    """

    name: str
    period: int
    run: int
    start: date
    end: date
    complete: bool
    expected: Decimal
    actual: Decimal
    unforeseen: Decimal
    expected_count: float
    actual_count: int
    low_count: int
    high_count: int
    already_owed: Decimal = ZERO


@dataclass(frozen=True)
class Call:
    """What was paid on one liability in a year. `chance` and `expected` are null if it had no forecast.

    `actual` leaves out `already_owed`.
    """

    year: str
    liability: int | None
    reference: str
    beneficiary: str
    grade: int | None
    chance: float | None
    expected: Decimal | None
    actual: Decimal
    already_owed: Decimal = ZERO


@dataclass(frozen=True)
class GradeRecord:
    """Over the complete years. `chance` is the mean that was expected, and `frequency` what came."""

    grade: int | None
    borrower_years: int
    expected_count: float
    actual_count: int
    chance: float
    frequency: float


@dataclass(frozen=True)
class BackTest:
    """Totals and the verdict are over complete years. `outcome` is none, consistent, too_many or too_few."""

    currency: str
    rows: list[Window]
    expected: Decimal
    actual: Decimal
    unforeseen: Decimal
    ratio: float | None
    expected_count: float
    actual_count: int
    low_count: int
    high_count: int
    outcome: str
    verdict: str
    grades: list[GradeRecord]
    calls: list[Call]
    already_owed: Decimal = ZERO


class _Borrower(NamedTuple):
    grade: int | None
    chance: float
    failed: bool


class _Year:
    def __init__(self, period: Period, span: Span, until: date, rates: DayRates, following: "_Year | None") -> None:
        self.span, self.found = span, forecasts_of(period.run, span.end)
        self.forecasts = self.found.made
        self.calls = self._calls(until, rates)
        called = {call.liability for call in self.calls if call.actual or not call.already_owed}
        if following and following.span.after == span.end and has_own_dates(period.run):
            # A borrower that fails late in a year is called on in the next, whose count leaves it out.
            called |= {call.liability for call in following.calls} & following.found.failing
        self.borrowers = self._borrowers(called)
        assumptions = period.run.assumptions
        correlation = assumptions["rho"] if assumptions.get("correlation") is None else assumptions["correlation"]
        self.counts = count_distribution([borrower.chance for borrower in self.borrowers], float(correlation))
        self.window = Window(
            span.year_name,
            period.pk,
            period.run_id,
            span.after + DAY,
            span.end,
            span.end <= until,
            sum((forecast.amount for forecast in self.forecasts.values()), ZERO),
            sum((call.actual for call in self.calls if call.expected is not None), ZERO),
            sum((call.actual for call in self.calls if call.expected is None), ZERO),
            *_counted(self.borrowers, self.counts),
            sum((call.already_owed for call in self.calls), ZERO),
        )

    def _payments(self, until: date) -> Iterator[Event]:
        events = Event.objects.in_force().filter(type__in=PAYMENTS, date__gt=self.span.after)
        for event in events.filter(date__lte=min(self.span.end, until)).select_related("party", "liability"):
            owner, apart = event.liability, self.found.never_called
            if owner is None or owner.pk in self.forecasts or (owner.pk not in apart and _is_called(owner)):
                yield event

    def _share_owed(self, payment: Event, left: dict[int, Decimal]) -> Decimal:
        """The share of a payment that was owed as the year began. It comes off what is `left` of that."""
        owner = payment.liability
        if owner is None or not payment.amount:
            return ZERO
        if owner.pk in self.found.in_default:
            return Decimal(1)
        if not left.get(owner.pk) or (payment.due_date or self.span.after) > self.span.after:
            return ZERO
        amount = DayRates(owner.currency)(payment.amount, payment.currency, payment.date)
        used = min(amount, left[owner.pk])
        left[owner.pk] -= used
        return used and used / amount

    def _calls(self, until: date, rates: DayRates) -> list[Call]:
        paid: dict[tuple[int | None, str, str], Decimal] = defaultdict(lambda: ZERO)
        owed, left = paid.copy(), dict(self.found.owed)
        for event in self._payments(until):
            key = event.liability_id, (event.liability or event).reference, event.party.name
            amount = rates(event.amount, event.currency, event.date)
            paid[key] += amount
            owed[key] += to_money(amount * self._share_owed(event, left))
        calls = []
        for key, amount in paid.items():
            known = self.forecasts.get(key[0] or 0)
            grade, chance, expected = (known.grade, known.chance, known.amount) if known else (None, None, None)
            calls.append(Call(self.span.year_name, *key, grade, chance, expected, amount - owed[key], owed[key]))
        return calls

    def _borrowers(self, called: set[int | None]) -> list[_Borrower]:
        """A borrower's guarantees fail together, so it counts once, with the highest of their chances."""
        failing = {forecast.beneficiary for pk, forecast in self.forecasts.items() if pk in self.found.failing}
        each = defaultdict(list)
        for pk, forecast in self.forecasts.items():
            if forecast.credit and forecast.beneficiary not in failing:
                each[forecast.beneficiary].append(_Borrower(forecast.grade, forecast.chance, pk in called))
        return [
            max(own, key=lambda one: one.chance)._replace(failed=any(one.failed for one in own))
            for own in each.values()
        ]


def _is_called(liability: Liability) -> bool:
    return group_of(liability.kind, liability.basis) == EXPLICIT


def _counted(borrowers: Sequence[_Borrower], counts: Floats) -> tuple[float, int, int, int]:
    return fsum(one.chance for one in borrowers), sum(one.failed for one in borrowers), *usual_range(counts)


def _by_grade(borrowers: Sequence[_Borrower]) -> Iterator[GradeRecord]:
    for grade in sorted({one.grade for one in borrowers}, key=lambda grade: grade or 10):
        own = [one for one in borrowers if one.grade == grade]
        expected, failed = fsum(one.chance for one in own), sum(one.failed for one in own)
        yield GradeRecord(grade, len(own), expected, failed, expected / len(own), failed / len(own))


def _verdict(borrowers: int, failed: int, low: int, high: int) -> tuple[str, str]:
    if not borrowers:
        return "none", _("No full year has yet followed a closed year that had a guaranteed borrower.")
    facts = {"failed": failed, "low": low, "high": high}
    found = _("Borrowers with a call: %(failed)d, against an expected range of %(low)d to %(high)d.") % facts
    if failed > high:
        return "too_many", f"{found} {_('The probabilities look too low.')}"
    if failed < low:
        return "too_few", f"{found} {_('The probabilities look too high, or calls have not been recorded.')}"
    return "consistent", f"{found} {_('The actual calls are consistent with the probabilities.')}"


def back_test(until: date | None = None) -> BackTest:
    """Only the fiscal years' ends are tested, since the years after quarters overlap and would count a call again."""
    until, calendar = min(until or date.max, timezone.localdate()), FiscalCalendar()
    periods = list(Period.objects.closed().filter(end_date__lt=until).select_related("run").order_by("end_date"))
    rates = DayRates(periods[0].currency if periods else Installation.current().reporting_currency)
    years: list[_Year] = []
    for period in reversed(periods):
        if (span := calendar.year_of(period.end_date + DAY)).after == period.end_date:
            years.insert(0, _Year(period, span, until, rates, years[0] if years else None))
    done = [year for year in years if year.window.complete]
    borrowers = [borrower for year in done for borrower in year.borrowers]
    counted = _counted(borrowers, reduce(np.convolve, (year.counts for year in done), np.ones(1)))
    expected, actual, unforeseen = (
        sum((getattr(year.window, name) for year in done), ZERO) for name in ("expected", "actual", "unforeseen")
    )
    return BackTest(
        rates.currency,
        [year.window for year in years],
        expected,
        actual,
        unforeseen,
        float(actual / expected) if expected else None,
        *counted,
        *_verdict(len(borrowers), *counted[1:]),
        list(_by_grade(borrowers)),
        [call for year in reversed(years) for call in year.calls],
        sum((year.window.already_owed for year in done), ZERO),
    )
