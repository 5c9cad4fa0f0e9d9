"""The default probabilities that hold for each beneficiary on a date."""

from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from clregister.reference.policy import fraction
from clregister.risk.grade_table import ratings_on, table_on


@dataclass(frozen=True)
class Curve:
    """Marginal probabilities by year from the valuation's date, and where they came from."""

    marginal: tuple[float, ...]
    note: str
    grade: int | None = None
    # It already reflects the stress, so the probability multiplier must leave it alone.
    fully_stressed: bool = False


class Chances:
    """Under normal conditions, or with `grades_down` and a named macro `scenario` under stress."""

    def __init__(self, as_of: date, grades_down: int = 0, scenario: str = "") -> None:
        self.ratings, self.table, self.grades_down = ratings_on(as_of), table_on(as_of), grades_down
        self._by_grade = {name: tuple(map(fraction, row)) for name, row in self.table.marginal_percent.items()}

    def of_grade(self, grade: int) -> tuple[float, ...]:
        return self._by_grade[f"grade_{min(grade + self.grades_down, 9)}"]

    def of(self, beneficiary_id: int) -> Curve | None:
        rating = self.ratings.get(beneficiary_id)
        if rating is None:
            return None
        facts = {"grade": rating.get_grade_display(), "date": rating.effective_date, "table": self.table.source}
        note = _("Probabilities: grade %(grade)s from %(date)s, in the table of %(table)s.") % facts
        return Curve(self.of_grade(rating.grade), note, rating.grade)
