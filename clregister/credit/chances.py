"""The default probabilities that hold for each beneficiary on a date."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from clregister.common.dates import MAX_YEARS, years_between
from clregister.credit.sources.curves import aged, continued, marginal_of
from clregister.reference.policy import fraction
from clregister.risk.grade_table import ratings_on, table_on
from clregister.risk.models import AdoptedCurve, Rating


@dataclass(frozen=True)
class Curve:
    """Marginal probabilities by year from the valuation's date, and where they came from."""

    marginal: tuple[float, ...]
    note: str
    grade: int | None = None
    # It already reflects the stress, so the probability multiplier must leave it alone.
    fully_stressed: bool = False
    # A curve that ages: the date on which it started, and its marginal probabilities from then.
    since: date | None = None
    as_adopted: tuple[float, ...] = ()


def _latest(as_of: date, **conditions: str | None) -> dict[int, AdoptedCurve]:
    rows = AdoptedCurve.objects.filter(effective_date__lte=as_of, **conditions).order_by(
        "beneficiary_id", "-effective_date"
    )
    return {curve.beneficiary_id: curve for curve in rows.distinct("beneficiary_id")}


def _not_ended(curves: dict[int, AdoptedCurve], views: Mapping[int, Rating | AdoptedCurve]) -> dict[int, AdoptedCurve]:
    """The curves that no later grade or curve of the same beneficiary has superseded."""
    return {
        party: curve
        for party, curve in curves.items()
        if party not in views or views[party].effective_date <= curve.effective_date
    }


def _of_adopted(adopted: AdoptedCurve, grade: int | None, as_of: date) -> Curve:
    note = _("Probabilities: the curve adopted from %(date)s. %(origin)s")
    note %= {"date": adopted.effective_date, "origin": adopted.origin}
    given, since = tuple(map(fraction, adopted.marginal_percent)), adopted.effective_date
    return Curve(
        tuple(aged(given, years_between(since, as_of))), note, grade, adopted.scenario_id is not None, since, given
    )


class Chances:
    """Under normal conditions, or with `grades_down` and a named macro `scenario` under stress."""

    def __init__(self, as_of: date, grades_down: int = 0, scenario: str = "") -> None:
        self.as_of = as_of
        self.ratings, self.table, self.grades_down = ratings_on(as_of), table_on(as_of), grades_down
        self._by_grade = {name: tuple(map(fraction, row)) for name, row in self.table.marginal_percent.items()}
        self.adopted = _not_ended(_latest(as_of, scenario=None), self.ratings)
        stressed = _latest(as_of, scenario__name=scenario) if scenario else {}
        self._stressed = _not_ended(_not_ended(stressed, self.ratings), self.adopted)

    def of_grade(self, grade: int) -> tuple[float, ...]:
        return self._by_grade[f"grade_{min(grade + self.grades_down, 9)}"]

    def of(self, beneficiary_id: int) -> Curve | None:
        rating = self.ratings.get(beneficiary_id)
        grade = rating.grade if rating else None
        if stressed := self._stressed.get(beneficiary_id):
            return _of_adopted(stressed, grade, self.as_of)
        if adopted := self.adopted.get(beneficiary_id):
            return self._at_least_its_grade(_of_adopted(adopted, grade, self.as_of))
        if rating is None:
            return None
        facts = {"grade": rating.get_grade_display(), "date": rating.effective_date, "table": self.table.source}
        note = _("Probabilities: grade %(grade)s from %(date)s, in the table of %(table)s.") % facts
        if self.grades_down:
            note = _("Probabilities: grade %d.") % min(rating.grade + self.grades_down, 9)
        return Curve(self.of_grade(rating.grade), note, grade)

    def _at_least_its_grade(self, curve: Curve) -> Curve:
        """When grades go down, an adopted curve is nowhere better than the lowered grade's."""
        if not self.grades_down or curve.grade is None:
            return curve
        worse = map(max, continued(curve.marginal, MAX_YEARS), continued(self.of_grade(curve.grade), MAX_YEARS))
        note = _("Probabilities: the worse of its adopted curve and grade %d.") % min(curve.grade + self.grades_down, 9)
        return Curve(tuple(marginal_of(list(worse))), note, curve.grade)
