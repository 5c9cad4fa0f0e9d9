from decimal import Decimal

from tests.support import of_kind

BULLET = {"repayment": "bullet", "maturity_date": "2030-12-31"}


def moved(amounts):
    """The amounts that are not nil, as decimals."""
    return {name: Decimal(amount) for name, amount in amounts.items() if Decimal(amount)}


def drivers(reader, period, since=None):
    query = f"?since={since['id']}" if since else ""
    return moved(reader.get(f"periods/{period['id']}/movements/{query}")["drivers"])


def lines(reader, period):
    """Its lines by reference."""
    return {line["reference"]: line for line in reader.rows(f"periods/{period['id']}/liabilities/")}


def balances(reader):
    """Debits less credits in the whole journal, by the role of the account."""
    totals = {}
    for entry in reader.rows("journal-entries/?page_size=1000"):
        for line in entry["lines"]:
            totals[line["role"]] = totals.get(line["role"], 0) + Decimal(line["debit"]) - Decimal(line["credit"])
    return moved(totals)


def claim(amount, percent=100, due="2025-12-31", **common):
    outcomes = [{"probability_percent": percent, "amount": amount}, {"probability_percent": 100 - percent, "amount": 0}]
    risk = {"outcomes": outcomes if percent < 100 else outcomes[:1]}
    return of_kind("legal_claim", terms={"expected_date": due}, risk=risk, **{"reference": "C1", **common})


def rate(user, day, dollars):
    return user.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": dollars})


def curve(user, day, percent, currency="USD"):
    return user.post("discount-curves/", {"date": day, "currency": currency, "spot_percent": [percent]})


def grade(user, day, number, beneficiary="Power Company"):
    return user.post("ratings/", {"beneficiary": beneficiary, "grade": number, "effective_date": day})


def override(user, liability, day="2020-12-31", expect=201, **departures):
    data = {"liability": liability, "effective_date": day, "reason": "Counsel's advice", **departures}
    return user.post("overrides/", data, expect)
