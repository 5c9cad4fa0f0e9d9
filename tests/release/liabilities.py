"""The fictional liabilities in the released version's backup. Each reference says what its case is."""

# The grade from 2020, and the sector.
BORROWERS = {
    "Power Company": (5, "Energy"),
    "Airline": (6, "Transport"),
    "Port Authority": (4, "Transport"),
    "Water Board": (6, "Water"),
    "Sugar Mills": (7, "Agriculture"),
}


def record(reference, kind, beneficiary, start, terms, risk=None, **common):
    named = {"reference": reference, "kind": kind, "beneficiary": beneficiary, "start_date": start}
    return {**named, "currency": "USD", **common, "terms": terms, "risk": risk or {}}


def loan(reference, beneficiary, start, end, principal, terms, risk=None, kind="loan_guarantee", **common):
    terms = {"principal": principal, "maturity_date": end, **terms}
    return record(reference, kind, beneficiary, start, terms, risk, **common)


def rows(names, *values):
    return [dict(zip(names.split(), row, strict=True)) for row in values]


LIABILITIES = [
    loan("GRADED", "Power Company", "2021-03-15", "2030-03-15", 9_000_000,
         {"interest_percent": 4.5, "payments_per_year": 2, "fee_percent": 0.5}, {"lgd_percent": 60}, ministry="Energy"),
    loan("OWN-PD", "Toll Bridge", "2022-12-31", "2027-12-31", 5_000_000,
         {"interest_percent": 1, "interest_on": "original"},
         {"pd_percent": [2, 1.5, 1, 0.5, 0.25], "lgd_percent": 65}, guaranteed_percent=80),
    loan("MONTHLY", "Water Board", "2022-05-10", "2028-05-10", 2_400_000,
         {"interest_percent": 6, "payments_per_year": 12, "repayment": "annuity"},
         {"exposure_basis": "debt_service", "lgd_percent": 50}),
    loan("DISTRESS-PD", "Railway", "2022-09-30", "2029-09-30", 3_500_000, {"interest_percent": 3},
         {"exposure_basis": "debt_service", "pd_percent": [8, 10, 12], "lgd_percent": 70}),
    loan("FLOATING", "Port Authority", "2022-02-20", "2030-08-20", 6_000_000,
         {"rate_index": "SOFR", "spread_percent": 1.6, "day_count": "ACT/360", "payments_per_year": 2,
          "grace_months": 24}, {"lgd_percent": 55}),
    loan("EURO-CAPPED", "Power Company", "2021-11-05", "2029-11-05", 4_000_000,
         {"interest_percent": 2.9, "repayment": "bullet", "cap": 3_000_000, "collateral_value": 1_000_000,
          "collateral_haircut_percent": 40, "insured_percent": 10},
         {"lgd_percent": 60, "worst_lgd_percent": 90}, currency="EUR", ministry="Energy"),
    loan("MISSED", "Airline", "2021-09-15", "2028-09-15", 4_200_000,
         {"interest_percent": 5, "payments_per_year": 2}, {"lgd_percent": 75}),
    loan("CALLED", "Airline", "2022-04-30", "2029-04-30", 2_800_000, {"interest_percent": 4}, {"lgd_percent": 80}),
    loan("GRADE-9", "Sugar Mills", "2021-07-01", "2028-07-01", 1_400_000, {"interest_percent": 9}, {"lgd_percent": 85}),
    loan("PAST-MATURITY", "Water Board", "2020-01-31", "2023-01-31", 1_000_000, {"interest_percent": 2},
         kind="on_lending"),
    loan("ON-LENT", "Power Company", "2022-06-30", "2030-06-30", 3_200_000, {"interest_percent": 1.5},
         {"lgd_percent": 45}, kind="on_lending", currency="EUR"),
    record("REVENUE", "revenue_guarantee", "Toll Road", "2022-06-30",
           {"floor": [1_000_000] * 7, "forecast": [1_050_000 + 40_000 * year for year in range(7)],
            "volatility_percent": 15, "annual_cap": 400_000}),
    record("PAYMENTS", "payment_guarantee", "Power Company", "2022-09-30",
           {"payments": [700_000] * 7, "termination_payment": [5_000_000 - 600_000 * year for year in range(7)],
            "asset_value": [3_000_000 - 400_000 * year for year in range(7)]},
           {"lgd_percent": 40, "termination_pd_percent": [0.8]}),
    record("EXCHANGE", "exchange_rate_guarantee", "Toll Bridge", "2022-12-31",
           {"foreign_currency": "EUR", "strike": 1.15, "worst_case_rate": 2, "notional": [800_000] * 6},
           {"volatility_percent": 12, "drift_percent": 1}),
    record("INDEMNITY", "indemnity", "Vaccine suppliers", "2023-03-01",
           {"end_date": "2028-02-29", "claim_cap": 1_500_000, "lifetime_cap": 4_000_000, "excess": 5_000},
           {"categories": rows("name catastrophe frequency claim_free_years severity variation_percent",
                               ("Injuries", False, 3, None, 40_000, 100),
                               ("A bad batch", True, None, 100, 1_200_000, 50)),
            "inflation_percent": 3, "lag_years": 1}),
    record("CLAIM", "legal_claim", "Mining Company", "2023-04-12",
           {"claimed_amount": 2_000_000, "expected_date": "2026-09-30"},
           {"outcomes": rows("probability_percent amount", (35, 0), (50, 500_000), (15, 2_000_000))}),
    record("SCHEME", "scheme", "Participating banks", "2023-01-01", {"balance_date": "2023-06-30", "cap": 2_000_000},
           {"segments": rows("name balance run_off_years pd_percent grade lgd_percent",
                             ("Micro firms", 3_000_000, 5, 5.5, None, 70), ("Small firms", 5_000_000, 6, None, 5, 55))},
           guaranteed_percent=70),
    record("DISASTER", "disaster", "Coastal provinces", "2022-12-31", {"worst_case": 12_000_000, "horizon_years": 3},
           {"return_periods": rows("years loss", (2, 0), (10, 900_000), (50, 4_200_000), (250, 9_500_000)),
            "annual_expected_loss": 360_000}, basis="implicit", guaranteed_percent=45),
    record("FAILURES", "other", "Banking system", "2022-12-31", {"worst_case": 11_000_000, "horizon_years": 4},
           {"failure_modes": rows("mode likelihood_percent severity_low severity_high",
                                  ("A large bank fails", 0.8, 4_000_000, 9_000_000),
                                  ("A small bank fails", 4, 500_000, 1_800_000))}),
]  # fmt: skip
