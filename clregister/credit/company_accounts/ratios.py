"""Financial ratios, and their scores from 1 (best) to 9."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext_lazy as _

from clregister.common.templatetags.figures import NONE, money
from clregister.common.types import Label, Numeric
from clregister.credit.company_accounts.schemas import LINES

BEST, WORST = 1, 9
GROUPS = {
    "profitability": _("Profitability"),
    "liquidity": _("Liquidity"),
    "solvency": _("Solvency"),
    "debt_capacity": _("Debt capacity"),
}
_SCALES = {"percent": 100, "times": 1, "days": 365}
# Sums of lines. A minus sign subtracts.
_EBITDA, _DEBT = "revenue -operating_costs", "short_term_debt long_term_debt"
_VITAL = {_EBITDA: _("EBITDA"), "equity": _("Equity")}


@dataclass(frozen=True)
class Reading:
    """A ratio in its unit. Where `forced` is set, that is its score on any card, and `note` says why."""

    value: Decimal | None = None
    forced: int | None = None
    note: str = ""

    @property
    def missing(self) -> bool:
        return self.value is None and self.forced is None


def _sum(formula: str, figures: Mapping[str, Any]) -> Decimal:
    return sum((-figures[name[1:]] if name[0] == "-" else figures[name] for name in formula.split()), Decimal(0))


@dataclass(frozen=True)
class Ratio:
    """`top / bottom`. `general` has the last value that still earns each of the scores 1 to 8."""

    group: str
    label: Label
    top: str
    bottom: str
    unit: str
    general: str
    # Whether a nil bottom means that there is nothing to cover.
    is_cover: bool = False

    @property
    def limits(self) -> list[Decimal]:
        return list(map(Decimal, self.general.split()))

    @property
    def higher_is_better(self) -> bool:
        return self.limits[0] > self.limits[-1]

    def read(self, figures: Mapping[str, Decimal | None]) -> Reading:
        names = dict.fromkeys(name.lstrip("-") for name in f"{self.top} {self.bottom}".split())
        if lacking := [str(LINES[name].label).lower() for name in names if figures[name] is None]:
            return Reading(note=_("Missing: %(lines)s.") % {"lines": ", ".join(lacking)})
        top, bottom = _sum(self.top, figures), _sum(self.bottom, figures)
        value = top / bottom * _SCALES[self.unit] if bottom > 0 else None
        for formula, name in _VITAL.items():
            if (formula == self.top and top < 0) or (formula == self.bottom and bottom <= 0):
                return Reading(
                    value, WORST, _("%(name)s is zero or negative, so it gets the worst score.") % {"name": name}
                )
        if value is not None:
            return Reading(value)
        if self.is_cover:
            return Reading(None, BEST if top >= 0 else WORST, str(_("There is no payment to cover.")))
        return Reading(None, WORST, str(_("The denominator is zero or negative, so it gets the worst score.")))

    def score(self, reading: Reading, limits: Sequence[Decimal]) -> int | None:
        if reading.forced or reading.value is None:
            return reading.forced
        value = reading.value
        return BEST + sum(value < limit if self.higher_is_better else value > limit for limit in limits)

    def show(self, value: Numeric | None) -> str:
        if value is None:
            return NONE
        if self.unit == "days":
            return _("%(number)s days") % {"number": money(value, 0)}
        return f"{money(value, 1)}%" if self.unit == "percent" else f"{money(value, 2)}×"


def _group(group: str, **ratios: tuple[Any, ...]) -> dict[str, Ratio]:
    return {code: Ratio(group, *parts) for code, parts in ratios.items()}


# The general ranges are this product's own starting judgement.
RATIOS = {
    **_group(
        "profitability",
        ebitda_margin=(_("EBITDA margin"), _EBITDA, "revenue", "percent", "45 35 28 22 15 9 4 0"),
        net_margin=(_("Net margin"), "net_profit", "revenue", "percent", "20 14 9 5 1 -4 -12 -25"),
        return_on_assets=(_("Return on assets"), "net_profit", "total_assets", "percent", "10 7 5 3 1 -1 -4 -10"),
        cost_recovery=(
            _("Cost recovery"),
            "revenue",
            "operating_costs depreciation interest_expense",
            "percent",
            "130 120 112 105 100 92 82 70",
        ),
        cost_to_income=(
            _("Cost to income"),
            "operating_costs",
            "revenue -interest_expense",
            "percent",
            "55 63 70 77 85 93 100 115",
        ),
    ),
    **_group(
        "liquidity",
        current_ratio=(
            _("Current ratio"),
            "current_assets",
            "current_liabilities",
            "times",
            "3 2.3 1.8 1.4 1.1 0.85 0.6 0.35",
            True,
        ),
        quick_ratio=(
            _("Quick ratio"),
            "current_assets -inventories",
            "current_liabilities",
            "times",
            "2.4 1.8 1.4 1.1 0.85 0.6 0.4 0.2",
            True,
        ),
        cash_to_short_debt=(
            _("Cash to debt due within a year"),
            "cash",
            "short_term_debt",
            "times",
            "4 3 2 1.4 1 0.7 0.4 0.2",
            True,
        ),
        cash_days=(_("Days of cash"), "cash", "operating_costs", "days", "270 180 120 75 45 25 12 5", True),
        debtor_days=(_("Debtor days"), "receivables", "revenue", "days", "20 30 45 60 85 120 170 250"),
    ),
    **_group(
        "solvency",
        debt_to_equity=(_("Debt to equity"), _DEBT, "equity", "times", "0.2 0.4 0.7 1.1 1.7 2.8 4.5 8"),
        equity_to_assets=(_("Equity to assets"), "equity", "total_assets", "percent", "75 65 55 43 32 22 12 4"),
        impaired_share=(
            _("Share of loans impaired"),
            "impaired_loans",
            "loans",
            "percent",
            "1 2 3.5 6 9 14 22 35",
            True,
        ),
    ),
    **_group(
        "debt_capacity",
        debt_to_ebitda=(_("Debt to EBITDA"), _DEBT, _EBITDA, "times", "0.5 1.2 2 3 4.5 6.5 9 13"),
        interest_cover=(_("Interest cover"), _EBITDA, "interest_expense", "times", "15 10 6.5 4 2.5 1.5 1 0.5", True),
        debt_service_cover=(
            _("Debt service cover"),
            "operating_cash_flow",
            "debt_service",
            "times",
            "4 3 2.2 1.6 1.25 1 0.7 0.4",
            True,
        ),
        cash_flow_to_debt=(
            _("Cash from operations to debt"),
            "operating_cash_flow",
            _DEBT,
            "percent",
            "70 50 35 22 14 8 4 0",
            True,
        ),
    ),
}
# The two of each group that the heat map shows.
HEADLINE = (
    *("ebitda_margin", "return_on_assets", "current_ratio", "cash_days"),
    *("debt_to_equity", "equity_to_assets", "debt_to_ebitda", "debt_service_cover"),
)


def figures_of(statement: Model) -> dict[str, Decimal | None]:
    return {name: getattr(statement, name) for name in LINES}
