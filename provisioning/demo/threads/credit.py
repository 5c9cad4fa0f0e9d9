"""The credit analysts' years: companies' accounts, the utility's downgrade and recovery, and its cash-flow study."""

from datetime import date
from typing import TYPE_CHECKING, NotRequired, TypedDict

from django.utils import timezone

from clregister.accounts.models import CommandLine, User
from clregister.accounts.services import user_save
from clregister.common.roles import Role
from clregister.common.types import Input
from clregister.credit import services as credit
from clregister.credit.reviews import services as reviews
from clregister.credit.scorecards.services import card_for, cards_in_use
from clregister.register.models import Party
from provisioning.demo import accounts_of_companies as books
from provisioning.demo.country import CURRENCY, POWER, WATER
from simulations.studies.alpha.services import calibrate
from simulations.studies.companies.schemas import STARTING_SENSITIVITIES
from simulations.studies.companies.services import study_start

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_COLLEAGUE = "analyst-2"
_BASELINE, _DROUGHT, _CURRENCY_FALL = "Budget baseline", "Drought and frozen tariffs", "The currency falls again"


class _Scenario(TypedDict):
    description: str
    shocks: NotRequired[dict[str, int]]
    drivers: dict[str, list[float]]


_SCENARIOS: dict[str, _Scenario] = {
    _BASELINE: {
        "description": "The forecast on which the budget is built.",
        "drivers": {
            "gdp": [3.2, 3.5],
            "cpi": [7, 6],
            "ppi": [7, 6],
            "oil": [3],
            "exchange_rate": [5, 4],
            "tariff": [8, 6],
            "policy_rate": [9.5, 8.5],
            "collection": [93],
        },
    },
    _DROUGHT: {
        "description": "Two dry years cut hydro output, and the regulator holds tariffs down.",
        "shocks": {"grades_down": 1, "lgd_add_percent": 5, "revenue_cut_percent": 3},
        "drivers": {"gdp": [1.5, 2.5, 3.5], "tariff": [4, 5, 8, 8, 6], "collection": [91, 91, 93]},
    },
    _CURRENCY_FALL: {
        "description": "A repeat of the currency crisis, with higher interest rates and prices.",
        "shocks": {"grades_down": 1, "lgd_add_percent": 10, "fx_rise_percent": 35, "interest_rise_percent": 3},
        "drivers": {"gdp": [0.5, 2.5, 3.5], "cpi": [14, 8, 6], "tariff": [12, 12, 7, 6]},
    },
}
_TABLE = {
    "name": "Regional default study (fictional)",
    "origin": "Invented for this demonstration",
    "kind": "cumulative",
    "columns": "1;2;3;5;10",
    "rows": [
        {"rating": rating, "percent": figures.split()}
        for rating, figures in {
            "A": "0.1 0.2 0.4 0.9 2.2",
            "BBB": "0.3 0.7 1.2 2.4 5.5",
            "BB": "1.2 3.1 5.2 9 16",
            "B": "4.5 10 14.5 21 31",
            "CCC/C": "24 35 41 47 53",
        }.items()
    ],
}


def _score(story: "Story", name: str, scores: list[tuple[int, str]]) -> int:
    card = card_for(Party.objects.get(name=name), cards_in_use())
    assert card is not None
    rows = [
        {"factor": factor["name"], "score": score, "comment": why}
        for factor, (score, why) in zip(card.factors, scores, strict=True)
    ]
    return reviews.review_start(story.analyst, {"beneficiary": name, "scores": rows}).pk


def _propose(story: "Story", review: int, grade: int, day: date, rationale: str, view: str) -> None:
    reviews.review_propose(story.analyst, review, {"grade": grade, "effective_date": day, "rationale": rationale})
    reviews.opinion_give(User.objects.get(username=_COLLEAGUE), review, {"grade": grade, "comment": view})


def _market(story: "Story", day: date, rating: str, outlook: str, spread: int) -> None:
    for stand_alone, notch in ((True, rating), (False, "BB")):
        data = {"agency": "sp", "rating": notch, "stand_alone": stand_alone, "outlook": outlook}
        credit.agency_ratings.save(story.analyst, data=data | {"beneficiary": POWER, "date": day})
    for years, extra in ((3, -30), (7, 25)):
        data = {"maturity_years": years, "spread_bp": spread + extra, "origin": "Its unguaranteed domestic bonds"}
        credit.spreads.save(story.analyst, data=data | {"beneficiary": POWER, "date": day})


def during_year(story: "Story", year: int) -> None:
    on = story.on
    if year == 0:
        user_save(CommandLine(), {"username": _COLLEAGUE, "roles": [Role.ANALYST]})
    for name in books.COMPANIES:
        data = {"beneficiary": name, "currency": CURRENCY, "year_end": on(year, 6, 30)}
        credit.statements.save(story.analyst, data=data | books.year_of(name, year))
    _market(
        story,
        on(year, 9, 30),
        *[
            ("BB-", "stable", 210),
            ("BB-", "stable", 190),
            ("B", "negative", 430),
            ("B-", "negative", 610),
            ("B+", "positive", 340),
        ][year],
    )
    if year == 2:
        scores = [
            (8, "Tariffs are frozen for two years, below cost."),
            (7, "The reservoirs are at a third of capacity, so it burns diesel."),
            (6, "Municipalities are paying late."),
            (5, "Growth is steady, but fuel is bought in dollars."),
            (4, "Clean audits, on time."),
        ]
        review = _score(story, POWER, scores)
        rationale = "Drought and frozen tariffs have cut debt service cover below one."
        _propose(story, review, 6, on(2, 8, 31), rationale, "Agreed. A second dry year would take it to 7.")
        reviews.review_confirm(story.users[Role.APPROVER], review, {"review_date": on(3, 8, 31)})


def _study(story: "Story") -> None:
    for name, scenario in _SCENARIOS.items():
        drivers = {f"{driver}_percent": path for driver, path in scenario["drivers"].items()}
        credit.scenarios.save(story.users[Role.APPROVER], data={**scenario, "name": name, "drivers": drivers})
    plan = {"beneficiary": POWER, "basis": "plan", "currency": CURRENCY, "first_year_end": story.on(5, 6, 30)}
    credit.years_save(story.analyst, data=plan | books.utility_plan())
    study: Input = {
        "beneficiary": POWER,
        "name": "For the budget",
        "baseline": _BASELINE,
        "plan_assumes": {"gdp_percent": [4], "tariff_percent": [9, 6], "collection_percent": [94]},
        "sensitivities": STARTING_SENSITIVITIES,
        "paths": 20_000,
    }
    study_start(story.analyst, study, here=True)


def this_year(story: "Story") -> None:
    on, today = story.on, timezone.localdate()
    _study(story)
    credit.sources.save(story.analyst, data=_TABLE | {"date": on(4, 4, 30)})
    estimate = {
        "beneficiary": POWER,
        "date": on(4),
        "model": "modified",
        "given": {"rate_percent": 0, "barrier_cover": 1},
    }
    credit.estimates.save(story.analyst, data=estimate)
    calibrate(story.analyst, {"date": on(4), "note": "Too few losses for the first method. Not adopted."})
    if story.last_quarter:
        scores = [
            (4, "Tariffs cover costs again, and are indexed."),
            (4, "The reservoirs are full."),
            (5, "Municipal arrears have stopped growing."),
            (6, "The currency is calmer, but most debt is in dollars."),
            (4, "Clean audits, on time."),
        ]
        review = _score(story, POWER, scores)
        rationale = "Tariffs are cost-reflective again, and the reservoirs are full."
        _propose(story, review, 5, story.last_quarter, rationale, "Agreed, though cash is still thin.")
        reviews.review_confirm(story.users[Role.APPROVER], review, {})
    scores = [
        (5, "It has no rival, but its charges are set by decree."),
        (7, "One product, in one city."),
        (5, "Power is its largest cost."),
        (7, "Its last two audits were qualified."),
    ]
    rationale = "It collects only two thirds of what it bills, and no longer covers its interest."
    _propose(story, _score(story, WATER, scores), 7, today, rationale, "Agreed.")
