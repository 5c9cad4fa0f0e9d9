"""The grades that hold on a date, and the probabilities that they stand for."""

from datetime import date

from clregister.risk.models import GradeTable, Rating

_SOUTH_AFRICA = {
    "grade_1": "0.003 0.006 0.012 0.023 0.039 0.057 0.076 0.093 0.103 0.107",
    "grade_2": "0.022 0.047 0.073 0.108 0.136 0.15 0.15 0.141 0.129 0.12",
    "grade_3": "0.062 0.151 0.183 0.255 0.314 0.351 0.365 0.36 0.347 0.334",
    "grade_4": "0.174 0.352 0.35 0.444 0.511 0.549 0.563 0.563 0.563 0.573",
    "grade_5": "1.11 2.111 1.954 2.294 2.418 2.342 2.136 1.89 1.676 1.543",
    "grade_6": "3.904 5.729 4.471 4.884 4.874 4.509 3.93 3.289 2.705 2.253",
    "grade_7": "15.894 11.76 7.339 7.021 6.3 5.349 4.341 3.411 2.643 2.07",
    "grade_8": "54.147 10.977 5.315 4.427 3.569 2.793 2.133 1.603 1.202 0.918",
    "grade_9": "100",
}


def starting_table() -> GradeTable:
    """The grade table that applies until one is recorded."""
    return GradeTable(
        source="South Africa's National Treasury (Bachmair, Aslan and Maseko, 2019)",
        marginal_percent={grade: row.split() for grade, row in _SOUTH_AFRICA.items()},
    )


def table_on(day: date) -> GradeTable:
    return GradeTable.objects.filter(effective_date__lte=day).first() or starting_table()


def ratings_on(day: date) -> dict[int, Rating]:
    """Each graded party's rating, by the party's id."""
    latest = Rating.objects.filter(effective_date__lte=day).order_by("beneficiary_id", "-effective_date")
    return {rating.beneficiary_id: rating for rating in latest.distinct("beneficiary_id")}
