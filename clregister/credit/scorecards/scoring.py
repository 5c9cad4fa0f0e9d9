"""A company's score on a card, each factor's part in it, and what would move the grade."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NotRequired, TypedDict

from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.credit.company_accounts.ratios import BEST, RATIOS, WORST
from clregister.credit.models import Scorecard
from clregister.credit.scorecards.services import limits_of


class FactorScore(TypedDict):
    """An analyst's score of one business factor."""

    factor: str
    score: int
    comment: str


class _Scored(TypedDict):
    """A business factor, which has no `ratio` or `value`, or a ratio, which has no `score` if it is missing."""

    name: str
    ratio: str | None
    value: float | None
    score: int | None
    comment: str


class Line(_Scored):
    """A line while the score is worked out. `weight` is `card_weight` with its share of the missing ratios'."""

    weight: Fraction
    card_weight: Fraction
    limits: NotRequired[list[Decimal]]


class GradeMove(TypedDict):
    score: int
    value: float | None


class ScoreLine(_Scored):
    weight: float
    contribution: float | None
    to_upgrade: GradeMove | None
    to_downgrade: GradeMove | None


class ScoreResult(TypedDict):
    """A company's score, as a review stores it."""

    score: float
    grade: int
    missing: list[str]
    missing_weight: float
    lines: list[ScoreLine]
    figures: dict[str, str | None]
    currency: NotRequired[str]


def grade_of(score: Fraction) -> int:
    """The nearest grade. A score halfway between two grades takes the worse one."""
    return floor(score + Fraction(1, 2))


def _ratio_lines(card: Scorecard, figures: Mapping[str, Decimal | None]) -> list[Line]:
    """The weight of a missing ratio is shared among the other ratios, so that the accounts keep their part."""
    lines: list[Line] = []
    for row in card.ratios:
        ratio = RATIOS[row["ratio"]]
        reading, weight = ratio.read(figures), Fraction(row["weight_percent"]) / 100
        lines.append(
            {
                "name": str(ratio.label),
                "ratio": row["ratio"],
                "value": None if reading.value is None else float(reading.value),
                "score": ratio.score(reading, limits_of(row)),
                "comment": reading.note,
                "weight": weight,
                "card_weight": weight,
                "limits": limits_of(row),
            }
        )
    whole, scored = sum(line["weight"] for line in lines), sum(line["weight"] for line in lines if line["score"])
    if lines and not scored:
        raise Invalid.at("year_end", _("These accounts have the figures for none of the scorecard's ratios."))
    return [line | {"weight": line["weight"] * whole / scored if line["score"] else Fraction(0)} for line in lines]


def _move(line: Line, total: Fraction, better: bool) -> GradeMove | None:
    """The least change of this line alone that changes the grade, with the ratio's value at which it happens."""
    now = line["score"]
    if now is None:
        return None
    for score in range(now - 1, BEST - 1, -1) if better else range(now + 1, WORST + 1):
        if grade_of(total + (score - now) * line["weight"]) != grade_of(total):
            limit = line["limits"][score - BEST - (not better)] if "limits" in line else None
            return {"score": score, "value": None if limit is None else float(limit)}
    return None


def score(card: Scorecard, figures: Mapping[str, Decimal | None], scores: Mapping[str, FactorScore]) -> ScoreResult:
    """Score a company on a card. `scores` has the analyst's score of each business factor, by its name."""
    lines: list[Line] = []
    for row in card.factors:
        given, weight = scores[row["name"]], Fraction(row["weight_percent"]) / 100
        lines.append(
            {
                "name": row["name"],
                "ratio": None,
                "value": None,
                "score": given["score"],
                "comment": given["comment"],
                "weight": weight,
                "card_weight": weight,
            }
        )
    lines += _ratio_lines(card, figures)
    total = sum((line["weight"] * line["score"] for line in lines if line["score"]), Fraction(0))
    return {
        "score": float(total),
        "grade": grade_of(total),
        "missing": [line["name"] for line in lines if not line["score"]],
        "missing_weight": float(sum(line["card_weight"] for line in lines if not line["score"])),
        "lines": [
            {
                "name": line["name"],
                "ratio": line["ratio"],
                "value": line["value"],
                "score": line["score"],
                "comment": line["comment"],
                "weight": float(line["weight"]),
                "contribution": line["score"] and float(line["weight"] * line["score"]),
                "to_upgrade": _move(line, total, better=True),
                "to_downgrade": _move(line, total, better=False),
            }
            for line in lines
        ],
        "figures": {name: None if amount is None else str(amount) for name, amount in figures.items()},
    }
