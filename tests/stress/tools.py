"""A small register that has each case of a stress, at the end of 2024."""

from tests.support import loan, of_kind

AS_OF = "2024-12-31"
UTILITY, AIRLINE = "Power Company", "Airline"
QUESTION = {"depreciation_percent": "30", "downgrades": {UTILITY: 2}, "defaults": [AIRLINE]}


def rate(analyst, name, grade, day="2023-12-31"):
    return analyst.post("ratings/", {"beneficiary": name, "grade": grade, "effective_date": day})


def bullet(reference, beneficiary, principal, maturity="2025-12-31", *, terms=None, **more):
    terms = {"principal": principal, "maturity_date": maturity, "repayment": "bullet", **(terms or {})}
    return loan(reference, beneficiary=beneficiary, terms=terms, **more)


def two_loans(analyst):
    """The utility, of grade 5, owes EUR 1,000,000 at 1.40. The airline, of grade 6, owes USD 500,000 and loses 60%."""
    analyst.post("exchange-rates/", {"date": "2024-12-30", "currency": "EUR", "rate": "1.4"})
    analyst.add(bullet("U1", UTILITY, "1000000", currency="EUR"))
    analyst.add(bullet("A1", AIRLINE, "500000", risk={"lgd_percent": 60}))
    rate(analyst, UTILITY, 5)
    rate(analyst, AIRLINE, 6)


def many_kinds(analyst):
    two_loans(analyst)
    running = {"principal": "900000", "interest_percent": 6, "payments_per_year": 2, "maturity_date": "2031-03-31"}
    paid_for = running | {"fee_percent": 1, "fee_timing": "advance"}
    serviced = {"exposure_basis": "debt_service"}
    failure = {"mode": "Fails", "likelihood_percent": 2, "severity_low": 100000, "is_default": True}
    segment = {"name": "Small firms", "balance": 400000, "grade": 5, "lgd_percent": 50, "run_off_years": 3}
    exchange = {"foreign_currency": "EUR", "strike": "1.5", "worst_case_rate": 3, "notional": [200000] * 7}
    for liability in (
        loan("U2", beneficiary=UTILITY, terms=paid_for, guaranteed_percent=80),
        loan("U3", beneficiary=UTILITY, terms=running, risk={"pd_percent": [3]}),
        of_kind("payment_guarantee", reference="U4", currency="EUR", terms={"payments": [50000] * 8}),
        loan("A2", beneficiary=AIRLINE, currency="EUR", terms=running | {"collateral_value": 100000}),
        loan("A3", beneficiary=AIRLINE, terms=running, risk=serviced),
        loan("A4", beneficiary=AIRLINE, terms=running, kind="on_lending"),
        of_kind(
            "other",
            reference="A5",
            beneficiary=AIRLINE,
            basis="implicit",
            terms={"worst_case": 100000, "horizon_years": 3},
            risk={"failure_modes": [failure]},
        ),
        loan("N1", beneficiary="Ungraded", currency="EUR", terms=running),
        of_kind(
            "exchange_rate_guarantee",
            reference="X1",
            beneficiary="Bridge",
            start_date="2021-06-30",
            terms=exchange,
            risk={"volatility_percent": 10},
        ),
        of_kind(
            "scheme", reference="S1", beneficiary="Banks", terms={"balance_date": AS_OF}, risk={"segments": [segment]}
        ),
    ):
        analyst.add(liability)


def stress(caller, run, question, expect=200):
    return caller.post(f"runs/{run['id']}/stress/", question, expect)
