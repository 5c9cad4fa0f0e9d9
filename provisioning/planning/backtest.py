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
from django.db.models import F, Func, JSONField, Value
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.register.models import RECEIVABLE, Event, Liability
from provisioning.ledger.models import Period
from provisioning.planning.projection import EXPLICIT, group_of
from provisioning.planning.rates import DayRates
from provisioning.planning.timeline import DAY, FiscalCalendar, Span
from provisioning.standards.default_counts import count_distribution, usual_range
from simulations.engine.basics import Floats

# The kinds that are called when a borrower or a buyer fails, and then for the whole exposure.
_CREDIT = ("loan_guarantee", "payment_guarantee")


@dataclass(frozen=True)
class Window:
    """One fiscal year. `actual` is calls on the liabilities that were modelled, and `unforeseen` those on others.

    The counts are of borrowers and buyers. 95% of years should fall from `low_count` to `high_count`.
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


@dataclass(frozen=True)
class Call:
    """What was paid on one liability in a year. `chance` and `expected` are null if it was not modelled."""

    year: str
    liability: int | None
    reference: str
    beneficiary: str
    grade: int | None
    chance: float | None
    expected: Decimal | None
    actual: Decimal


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


class _Forecast(NamedTuple):
    beneficiary: str
    grade: int | None
    credit: bool
    chance: float
    amount: Decimal


class _Borrower(NamedTuple):
    grade: int | None
    chance: float
    failed: bool


def _first_year(column: str) -> Func:
    path = Value(f"$.parts[*].years.{column}[0]")
    return Func(F("working"), path, function="jsonb_path_query_array", output_field=JSONField())


def _forecasts(period: Period) -> Iterator[tuple[int, _Forecast | None]]:
    """From the working stored at the time. None for a liability that is never called: on-lending, or implicit."""
    rows = period.run.rows.order_by().values_list(
        *("liability_id", "kind", "basis", "beneficiary", "grade", "working__rate"),
        *map(_first_year, ("probability", "exposure", "loss")),
    )
    for pk, kind, basis, beneficiary, grade, rate, chances, exposures, losses in rows:
        if group_of(kind, basis) != EXPLICIT:
            yield pk, None
        elif chances:
            paid = exposures if kind in _CREDIT else losses
            amount = to_money(fsum(chance * size for chance, size in zip(chances, paid, strict=True)) * rate)
            chance = max(chance * bool(size) for chance, size in zip(chances, paid, strict=True))
            yield pk, _Forecast(beneficiary, grade, kind in _CREDIT, chance, amount)


class _Year:
    def __init__(self, period: Period, span: Span, until: date, rates: DayRates) -> None:
        found = dict(_forecasts(period))
        self.forecasts = {pk: forecast for pk, forecast in found.items() if forecast}
        self.calls = self._calls(span, until, rates, found.keys() - self.forecasts.keys())
        self.borrowers = self._borrowers()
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
        )

    def _calls(self, span: Span, until: date, rates: DayRates, apart: set[int]) -> list[Call]:
        events = Event.objects.in_force().filter(type__in=RECEIVABLE, date__gt=span.after)
        paid: dict[tuple[int | None, str, str], Decimal] = defaultdict(lambda: ZERO)
        for event in events.filter(date__lte=min(span.end, until)).select_related("party", "liability"):
            owner = event.liability
            if owner is None or owner.pk in self.forecasts or (owner.pk not in apart and _is_called(owner)):
                key = event.liability_id, owner.reference if owner else event.reference, event.party.name
                paid[key] += rates(event.amount, event.currency, event.date)
        calls = []
        for (pk, reference, party), amount in paid.items():
            known = self.forecasts.get(pk or 0)
            grade, chance, expected = (known.grade, known.chance, known.amount) if known else (None, None, None)
            calls.append(Call(span.year_name, pk, reference, party, grade, chance, expected, amount))
        return calls

    def _borrowers(self) -> list[_Borrower]:
        """A borrower's guarantees fail together, so it counts once, with the highest of their chances."""
        called = {call.liability for call in self.calls}
        each = defaultdict(list)
        for pk, forecast in self.forecasts.items():
            if forecast.credit:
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
    found = _("Borrowers called on: %(failed)d, where the probabilities allow %(low)d to %(high)d.") % facts
    if failed > high:
        return "too_many", f"{found} {_('The probabilities look too low.')}"
    if failed < low:
        return "too_few", f"{found} {_('The probabilities look too high, or calls have not been recorded.')}"
    return "consistent", f"{found} {_('The record does not contradict them.')}"


def back_test(until: date | None = None) -> BackTest:
    """Only the fiscal years' ends are tested, since the years after quarters overlap and would count a call again."""
    until, calendar = min(until or date.max, timezone.localdate()), FiscalCalendar()
    periods = list(Period.objects.closed().filter(end_date__lt=until).select_related("run").order_by("end_date"))
    rates = DayRates(periods[0].currency if periods else Installation.current().reporting_currency)
    years = [
        _Year(period, span, until, rates)
        for period in periods
        if (span := calendar.year_of(period.end_date + DAY)).after == period.end_date
    ]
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
    )
