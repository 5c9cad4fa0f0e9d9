"""A study's stored figures under the names that pages and the API use."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.money import plain, to_money
from clregister.common.schema import Values
from simulations.engine.fund.outcomes import FAN, PERCENTILES
from simulations.engine.fund.projection import Year
from simulations.engine.fund.search import frontier
from simulations.engine.fund.strategy import Strategy
from simulations.studies.disasters.models import Study
from simulations.studies.disasters.terms import terms_of

# The movements of a year's cash, with their signs.
FLOWS = {
    "allocation": 1,
    "premium": -1,
    "parametric_premium": -1,
    "fee": -1,
    "earned": 1,
    "interest": -1,
    "repayment": -1,
    "loss": -1,
    "recovered": 1,
    "payout": 1,
    "drawn": 1,
    "carried": 1,
}


def searched(study: Study, tried: Values) -> Values:
    """One strategy of a search, under the names of the terms that were varied."""
    buffer = Decimal(f"{100 * tried['buffer'] / study.setting['loss']['expected']:.2f}")
    amounts = {"contingent_credit": to_money(tried["credit"]), "initial_reserves": to_money(tried["reserves"])}
    return tried | {name: str(amount) for name, amount in amounts.items()} | {"buffer_percent": plain(buffer)}


def strategies_of(study: Study) -> list[Values]:
    """Those listed, and then any that the search found. Each has its name and the terms in which it departs."""
    listed: list[Values] = study.inputs["strategies"]
    name = _("Cheapest found")
    while name.casefold() in (strategy["name"].casefold() for strategy in listed):
        name += " +"
    won = [searched(study, check) for check in (study.figures or {}).get("confirmations", ()) if check["confirmed"]]
    varied = ("contingent_credit", "initial_reserves", "buffer_percent")
    return listed + [{"name": name, **{term: found[term] for term in varied}} for found in won]


def names_of(study: Study) -> list[str]:
    return [strategy["name"] for strategy in strategies_of(study)]


def spread(distribution: Values) -> Values:
    return distribution | {f"p{percent}": distribution["percentiles"][percent - 1] for percent in PERCENTILES}


def _years(figures: Values) -> list[Values]:
    means = figures["by_year"]
    return [
        {
            "year": place + 1,
            "crunch_probability": means["crunch"][place],
            "drawdown_probability": means["drawdown"][place],
            **{f"mean_{name}": means[name][place] for name in ("net_reserves", "debt", "allocation", "premium")},
            "debt_p99": debt,
            "net_reserves": {f"p{percent}": line[place + 1] for percent, line in zip(FAN, figures["fan"], strict=True)},
        }
        for place, debt in enumerate(figures["debt_p99"])
    ]


def results_of(study: Study) -> list[Values]:
    """One for each strategy, and none until the study has succeeded."""
    if study.figures is None:
        return []
    return [
        figures
        | {
            "name": strategy["name"],
            "terms": terms_of(study.inputs, strategy),
            "net_reserves": spread(figures["final"]),
            "benefit": figures["benefit"] and spread(figures["benefit"]),
            "years": _years(figures),
            "histories": {f"p{p}": number for p, number in zip(PERCENTILES, figures["histories"], strict=True)},
        }
        for strategy, figures in zip(strategies_of(study), study.figures["results"], strict=True)
    ]


def search_of(study: Study) -> Values | None:
    if study.figures is None or not study.figures["tried"]:
        return None
    tried = [searched(study, one) for one in study.figures["tried"]]
    return {
        "tried": tried,
        "frontier": [tried[place] for place in frontier(tried)],
        "confirmations": [searched(study, check) for check in study.figures["confirmations"]],
    }


def in_cents(strategy: Strategy, lines: Sequence[Year]) -> list[Values]:
    """A ledger that adds up as printed: `rounding` is what rounding each figure leaves over."""
    years, opening = [], to_money(strategy.reserves)
    for year, line in enumerate(lines, 1):
        row: Values = {name: to_money(amount) for name, amount in line._asdict().items()}
        moved = sum(sign * row[name] for name, sign in FLOWS.items())
        row |= {"year": year, "opening": opening, "rounding": row["reserves"] - opening - moved}
        years.append(row | {"net_reserves": row["reserves"] - row["debt"], "crunch": row["cash"] < 0})
        opening = row["reserves"]
    return years
