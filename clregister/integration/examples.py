"""Example requests for the OpenAPI schema. Sent in this order to a new installation, each one succeeds."""

from typing import Any

from clregister.common.types import Json, JsonObject

_LOAN: JsonObject = {
    "reference": "R-7",
    "title": "Locomotives",
    "beneficiary": "Railways",
    "currency": "USD",
    "guaranteed_percent": "80",
    "start_date": "2023-12-31",
    "terms": {"principal": "500000000", "interest_percent": "4", "maturity_date": "2028-12-31"},
    "risk": {"lgd_percent": "65"},
}
_TOLL_ROAD: JsonObject = {
    "reference": "P-1",
    "kind": "revenue_guarantee",
    "beneficiary": "Toll Road Company",
    "currency": "USD",
    "start_date": "2024-12-31",
    "terms": {
        "floor": ["90000000"] * 3,
        "forecast": ["100000000", "103000000", "106000000"],
        "volatility_percent": "20",
    },
}
_ACCOUNTS = {"beneficiary": "Railways", "currency": "USD", "year_end": "2024-12-31", "revenue": "900000000"}
_BALANCE_SHEET = {"total_assets": "3000000000", "total_liabilities": "1800000000", "equity": "1200000000"}
_STUDY: JsonObject = {
    "name": "Cyclone fund",
    "years": 10,
    "scenarios": 100_000,
    "loss": {"expected": "100", "return_periods": {"2": "86", "10": "172", "500": "464"}},
    "initial_reserves": "100",
    "annual_allocation": "130",
    "strategies": [{"name": "No credit", "contingent_credit": "0"}, {"name": "Credit", "contingent_credit": "25"}],
}
# The method, the route, what the example shows, and the body.
REQUESTS: list[tuple[str, str, str, Json]] = [
    ("patch", "settings/", "Name the country", {"country": "Republic of Meridia (fictional)"}),
    ("post", "users/", "A system's user", {"username": "debt-system", "roles": ["analyst"]}),
    ("post", "tokens/", "Its token", {"user": "debt-system", "purpose": "Quarterly balances"}),
    ("post", "parties/", "A beneficiary", {"name": "Railways", "sector": "Transport"}),
    ("post", "liabilities/", "A guaranteed loan", _LOAN),
    ("post", "liabilities/", "A minimum revenue guarantee", _TOLL_ROAD),
    (
        "patch",
        "liabilities/{id}/",
        "A dated amendment",
        {"guaranteed_percent": "70", "effective_date": "2025-06-30", "reason": "Cover reduced"},
    ),
    (
        "post",
        "liabilities/bulk/",
        "Balances at a year's end",
        {"liabilities": [{"reference": "R-7", "terms": {"outstanding": "400000000", "balance_date": "2024-12-31"}}]},
    ),
    ("post", "events/", "A call", {"reference": "R-7", "type": "call", "date": "2024-11-30", "amount": "1000000"}),
    ("post", "events/{id}/reverse/", "Take a mistake back", {"reason": "The borrower paid after all"}),
    ("post", "facilities/", "An umbrella facility", {"reference": "F-1", "currency": "USD", "limit": "900000000"}),
    ("post", "exchange-rates/", "Dollars for a euro", {"date": "2024-12-31", "currency": "EUR", "rate": "1.0389"}),
    (
        "post",
        "discount-curves/",
        "Spot rates",
        {"date": "2024-12-31", "currency": "USD", "spot_percent": ["4.2", "4.3"]},
    ),
    ("post", "national-figures/", "GDP", {"date": "2024-12-31", "series": "gdp", "amount": "65000000000"}),
    ("post", "ratings/", "A grade", {"beneficiary": "Railways", "grade": 5, "effective_date": "2024-06-30"}),
    ("post", "financial-statements/", "A year's accounts", _ACCOUNTS | _BALANCE_SHEET),
    (
        "post",
        "spreads/",
        "A bond's spread",
        {"beneficiary": "Railways", "date": "2024-12-31", "maturity_years": "5", "spread_bp": "240"},
    ),
    (
        "post",
        "macro-scenarios/",
        "A downside",
        {"name": "Slump", "shocks": {"grades_down": 1, "fx_rise_percent": "30"}},
    ),
    ("post", "policies/", "Book a valuation under method 3", {"effective_date": "2025-01-01", "framework": 3}),
    ("post", "disaster-studies/", "With and without a credit line", _STUDY),
    (
        "post",
        "runs/",
        "Part of the register, under a named stress",
        {"as_of": "2024-12-31", "scope": {"kind": "loan_guarantee"}, "assumptions": {"stress": {"scenario": "Slump"}}},
    ),
    ("post", "runs/", "The whole register, on the policy's assumptions", {"as_of": "2024-12-31"}),
    ("post", "periods/", "Book a finished run", {"run": 1, "framework": 2}),
]
_ERROR = {
    "detail": "terms.maturity_date: This is required.",
    "errors": [{"field": "terms.maturity_date", "message": "This is required."}],
}


def add_examples(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    """drf-spectacular calls this with the finished schema."""
    for method, route, summary, body in REQUESTS:
        content = result["paths"][f"/api/v1/{route}"][method]["requestBody"]["content"]["application/json"]
        examples = content.setdefault("examples", {})
        examples[f"example-{len(examples) + 1}"] = {"summary": summary, "value": body}
    result["components"]["schemas"]["Error"]["example"] = _ERROR
    return result
