"""The cards that a new installation starts with. Their weights and ranges are this product's own judgement."""

from typing import Any

from django.apps.registry import Apps
from django.db import transaction

from clregister.common.database import set_audit_actor
from clregister.credit.company_accounts.ratios import RATIOS
from clregister.credit.scorecards.schemas import LIMITS
from clregister.register.models import fold

_AUTHOR = "clregister"
_NOTE = (
    "A starting card. Its weights and ranges are clregister's own judgement, fitted to no default data. "
    "Review them before you rely on them."
)
_GUIDANCE = {
    "Operating environment": "Growth, inflation, the currency and input prices. 1–3: stable, and shocks can be "
    "passed on. 4–6: one of them is volatile and only partly hedged. 7–9: several work against it at once.",
    "Regulation and tariffs": "1–3: an independent regulator sets prices that cover costs, on time. 4–6: prices "
    "lag costs or are often overruled. 7–9: prices are frozen below cost, with no funded subsidy.",
    "Assets and supply": "1–3: varied sources, well maintained, with low losses. 4–6: one source dominates, or "
    "maintenance is behind. 7–9: frequent outages, or a large project that is late and over budget.",
    "Customers and collection": "1–3: many customers, and nearly all that is billed is collected. 4–6: a few large "
    "ones, or arrears that grow. 7–9: a fifth or more is never paid, and supply cannot be cut off.",
    "Governance and management": "1–3: a full board, timely clean audits, and plans that are met. 4–6: vacancies, "
    "late or qualified accounts. 7–9: no reliable accounts, or decisions made outside the board.",
    "Market position": "1–3: a lasting lead, or an essential service with no rival. 4–6: competes on level terms. "
    "7–9: is losing share to rivals with lower costs.",
    "Demand": "1–3: steady traffic from many routes and users. 4–6: follows the cycle, or rests on a few routes. "
    "7–9: unproven, or well below the forecast.",
    "Fleet and infrastructure": "1–3: modern, safe, and renewed from its own cash. 4–6: ageing, with renewal partly "
    "funded. 7–9: unreliable, or facing a renewal that nobody has funded.",
    "Diversification": "1–3: several products and regions that do not move together. 4–6: one earns most of the "
    "margin. 7–9: depends on one product or one customer.",
    "Mandate and independence": "1–3: a clear mandate, with policy lending paid for by the budget. 4–6: some "
    "lending is directed. 7–9: loans are often granted or forgiven on instruction.",
    "Risk management": "1–3: independent credit decisions, and limits that bind. 4–6: limits are often waived, or "
    "a few borrowers dominate. 7–9: bad loans are rolled over, not recognised.",
    "Funding": "1–3: long, varied, and matched to its loans in currency and term. 4–6: few sources, or some "
    "mismatch. 7–9: short-term funds that only a guarantee can renew.",
}
# By name: the sectors, each factor's weight, and each ratio's weight with any ranges of its own.
_CARDS: dict[str, tuple[str, dict[str, int], dict[str, str]]] = {
    "Energy": (
        "Energy; Electricity; Power; Gas",
        {
            "Regulation and tariffs": 15,
            "Assets and supply": 8,
            "Customers and collection": 7,
            "Operating environment": 5,
            "Governance and management": 10,
        },
        {
            "ebitda_margin": "5",
            "cost_recovery": "5",
            "current_ratio": "7: 2.4 1.9 1.5 1.2 0.95 0.75 0.55 0.3",
            "cash_days": "8",
            "debt_to_equity": "5: 0.3 0.6 1 1.5 2.2 3.5 5.5 9",
            "debt_to_ebitda": "10: 1 2 3 4.2 5.8 8 11 15",
            "debt_service_cover": "15",
        },
    ),
    "Transport": (
        "Transport; Aviation; Rail; Ports; Roads",
        {
            "Demand": 12,
            "Market position": 8,
            "Fleet and infrastructure": 8,
            "Operating environment": 7,
            "Governance and management": 10,
        },
        {
            "ebitda_margin": "8",
            "return_on_assets": "4",
            "current_ratio": "6",
            "cash_days": "8",
            "debt_to_equity": "6",
            "debt_to_ebitda": "10: 0.8 1.6 2.5 3.6 5 7 10 14",
            "debt_service_cover": "13",
        },
    ),
    "General corporate": (
        "",
        {"Market position": 12, "Diversification": 8, "Operating environment": 10, "Governance and management": 10},
        {
            "ebitda_margin": "8: 35 27 21 16 11 7 3 0",
            "return_on_assets": "6",
            "current_ratio": "7",
            "quick_ratio": "5",
            "debt_to_equity": "8",
            "debt_to_ebitda": "10",
            "interest_cover": "8",
            "debt_service_cover": "8",
        },
    ),
    "Development finance institution": (
        "Finance; Development finance; Banking",
        {"Mandate and independence": 10, "Risk management": 14, "Funding": 11, "Governance and management": 10},
        {
            "return_on_assets": "7: 3 2.2 1.5 1 0.4 -0.3 -1.5 -4",
            "cost_to_income": "5: 25 33 42 52 62 75 90 110",
            "cash_to_short_debt": "12",
            "equity_to_assets": "16: 40 30 22 16 12 8 5 2",
            "impaired_share": "15",
        },
    ),
}


def _ratio_row(code: str, given: str) -> dict[str, str]:
    weight, _colon, limits = given.partition(":")
    ranges = dict(zip(LIMITS, (limits or RATIOS[code].general).split(), strict=True))
    return {"ratio": code, "weight_percent": weight, **ranges}


def install(apps: Apps | None = None, **signal: Any) -> None:
    """After migrating, add the starting scorecards to an installation that has none."""
    from django.apps import apps as current

    try:
        cards = (apps or current).get_model("credit", "Scorecard").objects
    except LookupError:
        return
    with transaction.atomic():
        if cards.exists():
            return
        set_audit_actor(actor=_AUTHOR)
        for name, (sectors, factors, ratios) in _CARDS.items():
            cards.create(
                family=fold(name),
                version=1,
                name=name,
                sectors=sectors,
                note=_NOTE,
                factors=[
                    {"name": factor, "weight_percent": str(weight), "guidance": _GUIDANCE[factor]}
                    for factor, weight in factors.items()
                ],
                ratios=[_ratio_row(*row) for row in ratios.items()],
                created_by=_AUTHOR,
            )
