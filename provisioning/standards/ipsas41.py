"""IPSAS 41: the stage of a financial guarantee or a loan, and what a guarantee is carried at."""

from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from clregister.common.money import ZERO, to_money

DEFAULT_GRADE = 9
# Credit risk has risen significantly once a material amount is more than so many days past due.
PAST_DUE_DAYS = 30


class Staging(Enum):
    """Why an instrument is in its stage."""

    UNGRADED = "ungraded", 1
    UNCHANGED = "unchanged", 1
    LOW_RISK = "low_risk", 1
    LOW_PROBABILITY = "low_probability", 1
    AS_EXPECTED = "as_expected", 1
    DOWNGRADED = "downgraded", 2
    WORSENED = "worsened", 2
    UNKNOWN_ORIGIN = "unknown_origin", 2
    PAST_DUE = "past_due", 2
    IN_DEFAULT = "in_default", 3
    IN_ARREARS = "in_arrears", 3

    def __init__(self, code: str, stage: int) -> None:
        self.stage = stage


class Thresholds(NamedTuple):
    """A fall of `grades` since origination is significant, unless the grade is still `low_risk` or better."""

    grades: int = 1
    low_risk: int = 4


def staging(grade: int | None, at_origination: int | None, in_arrears: bool, thresholds: Thresholds) -> Staging:
    """Grades run from 1, the best, to 9."""
    if in_arrears:
        return Staging.IN_ARREARS
    if grade is None or at_origination is None:
        return Staging.UNGRADED
    if grade == DEFAULT_GRADE:
        return Staging.IN_DEFAULT
    if grade - at_origination < thresholds.grades:
        return Staging.UNCHANGED
    return Staging.LOW_RISK if grade <= thresholds.low_risk else Staging.DOWNGRADED


def staging_by_default(
    grade: int | None, at_origination: int | None, in_default: bool, days_past_due: int, thresholds: Thresholds
) -> Staging:
    """`days_past_due` counts only material arrears. A grade of default that has been rebutted is a downgrade."""
    if in_default:
        return Staging.IN_DEFAULT
    if days_past_due > PAST_DUE_DAYS:
        return Staging.PAST_DUE
    if grade is not None and at_origination is None:
        return Staging.LOW_RISK if grade <= thresholds.low_risk else Staging.UNKNOWN_ORIGIN
    by_grade = staging(grade, at_origination, False, thresholds)
    return Staging.DOWNGRADED if by_grade == Staging.IN_DEFAULT else by_grade


def staging_by_probability(now: float, expected: float | None, low: float, multiple: float) -> Staging:
    """For the next year's probability of default, beside what was `expected` for that year at origination."""
    if expected is not None and (now <= expected or round(now, 12) < round(multiple * expected, 12)):
        return Staging.AS_EXPECTED
    if now <= low:
        return Staging.LOW_PROBABILITY
    return Staging.UNKNOWN_ORIGIN if expected is None else Staging.WORSENED


def unamortised(initial: Decimal, start: date, end: date, day: date) -> Decimal:
    """What is left of an initial value that is earned evenly, by days, from `start` to `end`."""
    if day >= end:
        return ZERO
    return to_money(initial * (end - max(day, start)).days / max((end - start).days, 1))


def carried_at(expected_credit_loss: Decimal, unamortised_value: Decimal) -> Decimal:
    """A financial guarantee's carrying amount."""
    return max(expected_credit_loss, unamortised_value)
