"""Default rates from the ministry's own record of credit events."""

from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

from django.db.models import DateField, F
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce
from scipy.special import betaincinv

from clregister.common.dates import add_years
from clregister.register.kinds import codes_of
from clregister.register.models import CREDIT_EVENTS, Event, Liability
from clregister.risk.models import Rating

YEARS_BACK = 10


@dataclass(frozen=True)
class Cohort:
    """Years in which a beneficiary of this grade could have failed, and those in which one did. No grade is all."""

    grade: int | None
    years: int
    failures: int

    @property
    def rate(self) -> float:
        return self.failures / self.years

    @property
    def at_most(self) -> float:
        """The one-sided 95% upper bound of Clopper and Pearson."""
        if self.failures == self.years:
            return 1.0
        return float(betaincinv(self.failures + 1, self.years - self.failures, 0.95))


def _spans() -> dict[int, set[tuple[date, date | None]]]:
    """When each beneficiary had a liability that rests on its credit."""
    kinds = codes_of(lambda kind: kind.uses_grade)
    since = Coalesce(F("start_date"), Cast(KT("terms__balance_date"), DateField()))
    rows = Liability.objects.filter(kind__in=kinds, draft=False).annotate(since=since).exclude(since=None)
    spans = defaultdict(set)
    for party, start, end in rows.order_by().values_list("beneficiary_id", "since", "ends_on").distinct():
        spans[party].add((start, end))
    return spans


def cohorts(as_of: date, years_back: int = YEARS_BACK) -> list[Cohort]:
    """Whole years counted back from `as_of`, by grade at their start, and last for all beneficiaries together.

    A beneficiary that failed in the year before is left out, since the curves are of first distress.
    """
    events: dict[int, list[date]] = defaultdict(list)
    grades: dict[int, list[tuple[date, int]]] = defaultdict(list)
    for party, day in Event.objects.in_force().filter(type__in=CREDIT_EVENTS).values_list("party_id", "date"):
        events[party].append(day)
    for party, since, grade in Rating.objects.order_by("effective_date").values_list(
        "beneficiary_id", "effective_date", "grade"
    ):
        grades[party].append((since, grade))
    years: Counter[int | None] = Counter()
    failures: Counter[int | None] = Counter()
    for party, spans in _spans().items():
        for back in range(1, years_back + 1):
            before, start, end = (add_years(as_of, shift - back) for shift in (-1, 0, 1))
            exposed = any(since <= start and (until is None or start < until) for since, until in spans)
            if exposed and not any(before < day <= start for day in events[party]):
                known = grades[party][: bisect_right(grades[party], (start, 9))]
                for cohort in (None, known[-1][1]) if known else (None,):
                    years[cohort] += 1
                    failures[cohort] += any(start < day <= end for day in events[party])
    return [Cohort(grade, years[grade], failures[grade]) for grade in sorted(years, key=lambda grade: grade or 10)]
