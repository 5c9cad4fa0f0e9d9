"""A company with accounts, and a card small enough to score by hand."""

from tests.support import loan

COMPANY = "Power Company"
# EBITDA 200, current ratio 1.2, debt 1,000.
ACCOUNTS = {
    "beneficiary": COMPANY,
    "currency": "USD",
    "year_end": "2020-12-31",
    **{"revenue": "1000", "operating_costs": "800", "depreciation": "70", "interest_expense": "80", "net_profit": "40"},
    **{"cash": "100", "receivables": "150", "inventories": "50", "current_assets": "300", "total_assets": "2000"},
    **{"short_term_debt": "100", "current_liabilities": "250", "long_term_debt": "900", "total_liabilities": "1200"},
    **{"equity": "800", "operating_cash_flow": "190", "debt_service": "152"},
}


def ratio(code, weight, limits):
    return {"ratio": code, "weight_percent": weight, **{f"limit_{n}": x for n, x in enumerate(limits.split(), 1)}}


CARD = {
    "name": "Small",
    "sectors": "Utilities",
    "factors": [{"name": "Management", "weight_percent": "40", "guidance": "Good is low."}],
    "ratios": [
        ratio("current_ratio", "30", "3 2.3 1.8 1.4 1.1 0.85 0.6 0.35"),
        ratio("debt_to_ebitda", "30", "0.5 1.2 2 3 4.5 6.5 9 13"),
    ],
}


def company(analyst, **accounts):
    """Records the company, with a loan and accounts, and gives its id."""
    analyst.add(loan())
    analyst.post("financial-statements/", ACCOUNTS | accounts)
    return next(row["id"] for row in analyst.rows("parties/") if row["name"] == COMPANY)


def score(analyst, management=4, expect=201):
    if not analyst.rows("scorecards/?name=Small"):
        analyst.post("scorecards/", CARD)
    scores = [{"factor": "management", "score": management}]
    return analyst.post("rating-reviews/", {"beneficiary": COMPANY, "scorecard": "small", "scores": scores}, expect)


def grade(analyst, number, day="2020-01-01", name=COMPANY, **more):
    return analyst.post("ratings/", {"beneficiary": name, "grade": number, "effective_date": day, **more})
