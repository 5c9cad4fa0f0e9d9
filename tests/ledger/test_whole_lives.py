"""Over a life that ends with everything settled, the accounts show the cash and nothing else."""

import random
from decimal import Decimal

import pytest

from clregister.register.kinds import KINDS
from provisioning.ledger.journal import is_of_the_year
from tests.ledger.tools import balances, claim, grade, rate
from tests.support import loan, of_kind

CLOSES = ("2020-12-31", "2021-06-30", "2021-12-31", "2022-12-31", "2023-12-31")
OPEN_ENDED = {"worst_case": 9000, "end_date": "2024-12-31"}
LOSSES = {"return_periods": [{"years": 10, "loss": 1720}, {"years": 100, "loss": 3400}], "annual_expected_loss": 1000}


def one_of_each(chance):
    def credit(**terms):
        terms |= {"principal": 10_000, "interest_percent": chance.randint(0, 9), "payments_per_year": 2}
        basis = chance.choice(["acceleration", "debt_service"])
        risk = {"lgd_percent": chance.randint(10, 100), "exposure_basis": basis}
        return {"terms": terms | {"recourse_interest_percent": chance.randint(0, 15)}, "risk": risk}

    def other(kind, terms, risk=None):
        return of_kind(kind, reference=kind, beneficiary=kind, terms=terms, risk=risk)

    rates = {"foreign_currency": "EUR", "strike": 1, "worst_case_rate": 3, "notional": [3000] * 4}
    segment = {"name": "Farms", "balance": 9000, "run_off_years": 5, "pd_percent": 8}
    mode = {"mode": "It fails", "likelihood_percent": 30, "severity_low": 4000}
    return [
        loan("loan_guarantee", guaranteed_percent=80, **credit()),
        loan("assumed", beneficiary="assumed", **credit()),
        loan("on_lending", beneficiary="on_lending", kind="on_lending", **credit(market_percent=12)),
        other("payment_guarantee", {"payments": [3000] * 4, "recourse_interest_percent": 7}, {"pd_percent": [20]}),
        other("revenue_guarantee", {"floor": [3000] * 4, "forecast": [2800] * 4, "volatility_percent": 20}),
        other("exchange_rate_guarantee", rates, {"volatility_percent": 20}),
        other("indemnity", OPEN_ENDED, {"categories": [{"name": "Injury", "frequency": 1, "severity": 500}]}),
        claim(9000, chance.randint(30, 90), reference="legal_claim", beneficiary="legal_claim"),
        other("scheme", {"balance_date": CLOSES[0]}, {"segments": [segment]}),
        other("disaster", OPEN_ENDED, LOSSES),
        other("other", OPEN_ENDED, {"failure_modes": [mode]}),
    ]


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_expenses_less_revenues_are_cash_paid_less_received_and_every_balance_is_nil(analyst, close, restate, seed):
    chance, cash = random.Random(seed), Decimal(0)
    rate(analyst, CLOSES[0], 1)
    register = one_of_each(chance)
    assert {record.get("kind", "loan_guarantee") for record in register} == set(KINDS)
    for record in register:
        analyst.add(record)
        grade(analyst, CLOSES[0], chance.randint(4, 8), record["beneficiary"])
    names = [record["reference"] for record in register]

    def record(name, event, day, amount=None):
        """The cash that left. What a borrower does not repay of on-lending had left when it was lent."""
        recorded = analyst.event(event, day, amount, reference=name)
        sign = {"call": name != "on_lending", "recovery": -1}.get(event, 0)
        return recorded, sign * Decimal(recorded["amount"] or 0)

    periods = [close(CLOSES[0], chance.randint(1, 4), assuming={"discount_percent": 4})]
    for day, end in zip(("2021-05-10", "2021-11-20", "2022-07-05"), CLOSES[1:], strict=False):
        for name in chance.sample(names, 7):
            call, paid = record(name, "call", day, Decimal(chance.randint(20_000, 90_000)) / 100)
            cash += paid
            if chance.random() < 0.2:
                analyst.post(f"events/{call['id']}/reverse/", {"reason": "A slip"})
                cash -= paid
            elif chance.random() < 0.6:
                # Sometimes dated in a period that is closed already.
                cash += record(name, "recovery", chance.choice([day, end]), chance.randint(1, 199))[1]
        if chance.random() < 0.5:
            periods[-1] = restate(periods[-1], assuming={"discount_percent": 4})
        periods.append(close(end, chance.randint(1, 4), assuming={"discount_percent": chance.randint(0, 9)}))
    assert {"call_receivables", "receivable_allowance", "concessions"} <= balances(analyst).keys()
    last = "2023-03-01"
    record("on_lending", "write_off", last, 3000)
    for name in names:
        record(name, "debt_assumed" if name == "assumed" else "cancellation", last)
    for row in analyst.rows(f"receivables/?as_of={last}"):
        if Decimal(row["receivable"]):
            name = row["beneficiary"].replace("Power Company", "loan_guarantee")
            cash += record(name, chance.choice(["recovery", "write_off"]), last, row["receivable"])[1]
    close(CLOSES[-1])
    held = balances(analyst)
    assert -held.pop("cash") == cash
    # The government's own loans and debts are settled outside these books.
    elsewhere = held.pop("on_lent_loans") + held.pop("assumed_debt")
    assert all(map(is_of_the_year, held))
    assert sum(held.values()) == cash - elsewhere
