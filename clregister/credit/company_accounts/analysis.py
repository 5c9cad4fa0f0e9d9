"""Companies' ratios through the years, and side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.credit.company_accounts.ratios import RATIOS, figures_of
from clregister.credit.models import Scorecard, Statement
from clregister.credit.scorecards.services import card_for, cards_in_use, limits_of

TRENDS = {"better": _("Better"), "steady": _("Steady"), "worse": _("Worse")}
TREND_YEARS = 3


@dataclass(frozen=True)
class Scored:
    """One ratio of one year. `value` is in the ratio's unit."""

    ratio: str
    value: Decimal | None
    score: int | None
    note: str


def scored(statement: Statement, card: Scorecard | None) -> dict[str, Scored]:
    """On the card's ranges, and on the general ones for ratios that it does not have."""
    figures, own = figures_of(statement), {row["ratio"]: limits_of(row) for row in (card.ratios if card else ())}
    found = {}
    for code, ratio in RATIOS.items():
        reading = ratio.read(figures)
        found[code] = Scored(code, reading.value, ratio.score(reading, own.get(code, ratio.limits)), reading.note)
    return found


def trend(years: Sequence[Mapping[str, Scored]], code: str) -> str | None:
    """How the score has moved over the last three of these years."""
    scores = [score for year in years[-TREND_YEARS:] if (score := year[code].score)]
    if len(scores) < 2 or years[-1][code].score is None:
        return None
    return "steady" if scores[-1] == scores[0] else "better" if scores[-1] < scores[0] else "worse"


def latest_accounts(statements: QuerySet[Statement]) -> list[tuple[Statement, dict[str, Scored]]]:
    """Each company's latest accounts among these, scored."""
    actual = statements.filter(basis=Statement.Basis.ACTUAL).select_related("beneficiary")
    cards = cards_in_use()
    latest = actual.order_by("beneficiary_id", "-year_end").distinct("beneficiary_id")
    found = [(statement, scored(statement, card_for(statement.beneficiary, cards))) for statement in latest]
    return sorted(found, key=lambda pair: pair[0].beneficiary.folded)
