"""Every curve that could stand for one beneficiary on a date."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from clregister.common.dates import years_between
from clregister.common.errors import Conflict
from clregister.common.templatetags.figures import percent
from clregister.common.types import Label
from clregister.credit.chances import Chances
from clregister.credit.models import Estimate, Source
from clregister.credit.sources import curves, history, market, published, reference
from clregister.credit.sources.merton import floored
from clregister.reference.policy import fraction
from clregister.register.models import Party
from clregister.risk.scales import grade_of

_REFERENCE_DATE = date(2021, 12, 31)


@dataclass(frozen=True)
class Candidate:
    """`marginal` runs as far as the source does. It is empty if the source is unsound, and `fault` says why."""

    code: str
    label: Label
    date: date
    origin: str
    marginal: list[float]
    in_use: bool = False
    fault: str = ""

    def cumulative(self, years: int) -> list[float]:
        return curves.continued(self.marginal, years) if self.marginal else []


def _own(party: Party, chances: Chances) -> Iterator[Candidate]:
    adopted = chances.adopted.get(party.pk)
    if rating := chances.ratings.get(party.pk):
        label = _("Our grade, %(grade)s") % {"grade": rating.get_grade_display()}
        marginal = list(chances.of_grade(rating.grade))
        yield Candidate("grade", label, rating.effective_date, chances.table.source, marginal, in_use=not adopted)
    if adopted:
        elapsed = years_between(adopted.effective_date, chances.as_of)
        marginal = curves.aged(list(map(fraction, adopted.marginal_percent)), elapsed)
        yield Candidate("adopted", _("Adopted curve"), adopted.effective_date, adopted.origin, marginal, in_use=True)


def _for_grade(grade: int, day: date) -> Iterator[Candidate]:
    for source in Source.objects.filter(date__lte=day).order_by("name", "-date").distinct("name"):
        if row := published.by_grade(source).get(grade):
            label = f"{source.name}, {row[0]}"
            yield Candidate(f"source-{source.pk}", label, source.date, source.origin, curves.marginal_of(row[1]))
    rating = reference.RATINGS[min(grade, len(reference.RATINGS)) - 1]
    label = _("World average of 2006 to 2021, %(rating)s") % {"rating": rating}
    rate = fraction(reference.AVERAGE_RATES[rating])
    yield Candidate("reference", label, _REFERENCE_DATE, str(reference.RATES_ORIGIN), [rate])


def _from_history(grade: int | None, day: date) -> Iterator[Candidate]:
    for cohort in (cohort for cohort in history.cohorts(day) if cohort.grade in (grade, None)):
        label = _("Our loss history, grade %d") % cohort.grade if cohort.grade else _("Our loss history, all")
        origin = _("Defaults: %(failures)d in %(years)d beneficiary-years. The yearly rate could be up to %(most)s.")
        origin %= {"failures": cohort.failures, "years": cohort.years, "most": percent(cohort.at_most, 1)}
        yield Candidate("history-grade" if cohort.grade else "history", label, day, origin, [cohort.rate])


def _from_spreads(party: Party, day: date) -> Iterator[Candidate]:
    if points := market.latest_spreads(party, day):
        about = ("spreads", _("Market spreads"), points[0].date, points[0].origin)
        try:
            yield Candidate(*about, curves.marginal_of(market.spread_curve(points)))
        except Conflict as unsound:
            yield Candidate(*about, [], fault=str(unsound))


def candidates(party: Party, day: date) -> list[Candidate]:
    """Each source's curve for the party. A table by rating is read at its grade, or else at an agency's rating."""
    chances, agencies = Chances(day), market.latest_agency_ratings(party, day)
    found, grades = list(_own(party, chances)), [rating.grade for rating in [chances.ratings.get(party.pk)] if rating]
    for rated in agencies:
        grades.append(grade_of(rated.rating) or 9)
        label = (
            _("%(agency)s %(rating)s, stand-alone") if rated.stand_alone else _("%(agency)s %(rating)s, with support")
        )
        label %= {"agency": rated.get_agency_display(), "rating": rated.rating}
        origin = _("Grade %(grade)d in the table of %(table)s") % {"grade": grades[-1], "table": chances.table.source}
        found.append(Candidate(f"agency-{rated.pk}", label, rated.date, origin, list(chances.of_grade(grades[-1]))))
    found += _for_grade(grades[0], day) if grades else ()
    found += [*_from_spreads(party, day), *_from_history(grades[0] if grades else None, day)]
    for estimate in (
        Estimate.objects.filter(beneficiary=party, date__lte=day).order_by("model", "-date").distinct("model")
    ):
        origin = _("Assets with a volatility of %s") % percent(estimate.result["volatility"], 1)
        marginal = curves.marginal_of(floored(estimate.result["cumulative"]))
        found.append(Candidate(estimate.model, estimate.get_model_display(), estimate.date, origin, marginal))
    return found
