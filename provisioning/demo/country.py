"""The liabilities of Meridia, a fictional country. Its currency is XTS, the code reserved for tests.

Years count from the demo's first closed year, which is year 0. Amounts are written in millions.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clregister.common.types import Input

NAME = "Republic of Meridia (fictional)"
CURRENCY = "XTS"
ENERGY, TRANSPORT = "Ministry of Energy", "Ministry of Transport"
POWER, AIRLINE, RAIL = "Meridia Power", "Meridia Airways", "National Railways"
WATER, PORT, BANK = "Capital Water Board", "Ports Authority", "Meridia Development Bank"
METRO, MILL = "Capital Metro Company", "State Sugar Mills"


def millions(amount: float) -> Decimal:
    return Decimal(f"{amount:.3f}") * 10**6


def by_year(amounts: Iterable[float]) -> list[Decimal]:
    return [millions(amount) for amount in amounts]


@dataclass(frozen=True)
class Calendar:
    first_year: int

    def __call__(self, year: int, month: int = 12, day: int = 31) -> date:
        return date(self.first_year + year, month, day)


def opening_spreadsheet(on: Calendar) -> str:
    """The loans as the treasury kept them before it had the register."""
    rows = [
        ("G-101", "Northern hydro scheme", POWER, "Energy", "Regional Development Bank", ENERGY,
         "USD", 420, -5, 15, 3.8, 100, 5),
        ("G-102", "Transmission backbone", POWER, "Energy", "Export Credit Agency", ENERGY,
         "EUR", 180, -3, 12, 2.9, 100, 5),
        ("G-103", "Working capital bond", POWER, "Energy", "Domestic bondholders", ENERGY,
         CURRENCY, 2400, -2, 8, 9.5, 100, 5),
        ("G-110", "Fleet renewal", AIRLINE, "Transport", "Export Credit Agency", TRANSPORT,
         "USD", 160, -4, 8, 4.6, 85, 6),
        ("G-120", "Locomotives", RAIL, "Transport", "Bilateral Cooperation Agency", TRANSPORT,
         "JPY", 14000, -6, 19, 1.2, 100, 5),
        ("G-130", "Container terminal", PORT, "Transport", "Commercial bank syndicate", TRANSPORT,
         "USD", 120, -6, 4, 5.1, 80, 4),
        ("G-140", "Lines of credit for exporters", BANK, "Finance", "Regional Development Bank", "",
         "EUR", 150, -2, 10, 2.2, 100, 4),
        ("G-150", "Mill refurbishment", MILL, "Agriculture", "Commercial bank syndicate", "",
         CURRENCY, 480, -3, 7, 11, 100, 7),
    ]  # fmt: skip
    lines = [
        "Ref,Title,Borrower,Sector,Lender,Ministry,Currency,Principal,Start,Maturity,Interest rate,"
        "Percent guaranteed,Rating,Frequency,LGD,Portfolio,fee_percent,rating_date"
    ]
    for *names, amount, start, end, rate, share, grade in rows:
        figures = (
            millions(amount),
            on(start, 6, 30),
            on(end, 6, 30),
            rate,
            share,
            grade,
            2,
            60,
            "SOE",
            0.5,
            on(0, 6, 30),
        )
        lines.append(",".join(map(str, (*names, *figures))))
    return "\n".join(lines)


def _record(
    reference: str,
    kind: str,
    title: str,
    beneficiary: str,
    start: date,
    risk: Mapping[str, Input] | None = None,
    **more: Input,
) -> dict[str, Input]:
    return {
        "reference": reference,
        "kind": kind,
        "title": title,
        "beneficiary": beneficiary,
        "start_date": start,
        "currency": CURRENCY,
        **more,
        "risk": {"likelihood_source": "model", "amount_source": "user_defined", **(risk or {})},
    }


def _rows(names: str, *rows: tuple[Input, ...]) -> list[dict[str, Input]]:
    return [dict(zip(names.split(), row, strict=False)) for row in rows]


def partnerships(on: Calendar) -> list[dict[str, Input]]:
    road: dict[str, Input] = {
        "floor": by_year([260] * 15),
        "forecast": by_year(330 * 1.04**year for year in range(15)),
        "volatility_percent": 14,
        "annual_cap": millions(120),
        "ministry_share_percent": 25,
    }
    wind: dict[str, Input] = {
        "payments": by_year([14] * 15),
        "termination_payment": by_year(110 - 7 * year for year in range(15)),
        "asset_value": by_year(70 - 4.5 * year for year in range(15)),
    }
    bridge: dict[str, Input] = {
        "foreign_currency": "USD",
        "strike": 17,
        "worst_case_rate": 40,
        "notional": by_year([6] * 10),
    }
    return [
        _record("P-201", "revenue_guarantee", "Coastal toll road", "Coastal Highway Concession", on(-1), terms=road,
                portfolio="PPP", ministry=TRANSPORT),
        _record("P-202", "payment_guarantee", "Wind farm power purchase", POWER, on(-1), terms=wind, currency="USD",
                creditor="Highland Wind", portfolio="PPP", ministry=ENERGY,
                risk={"lgd_percent": 40, "termination_pd_percent": [0.4]}),
        _record("P-203", "exchange_rate_guarantee", "Estuary bridge debt service", "Estuary Bridge Concession", on(-1),
                terms=bridge, portfolio="PPP", ministry=TRANSPORT, risk={"volatility_percent": 12, "drift_percent": 3}),
    ]  # fmt: skip


def others(on: Calendar) -> list[dict[str, Input]]:
    water: dict[str, Input] = {
        "principal": millions(90),
        "interest_percent": 1.5,
        "grace_months": 60,
        "maturity_date": on(20),
    }
    vaccines = _rows(
        "name catastrophe frequency claim_free_years severity variation_percent",
        ("Injury claims", False, 6, None, millions(0.8), 120),
        ("Defective batch", True, None, 150, millions(220), 60),
    )
    segments = _rows(
        "name balance run_off_years pd_percent lgd_percent",
        ("Micro firms", millions(700), 7, 5.5, 70),
        ("Small firms", millions(1500), 9, 3, 55),
    )
    return [
        _record(
            "L-301",
            "on_lending",
            "Water treatment works",
            WATER,
            on(-3),
            currency="EUR",
            terms={**water, "market_percent": 5},
            creditor="Government",
            portfolio="On-lending",
            risk={"exposure_basis": "debt_service", "lgd_percent": 50},
        ),
        _record(
            "I-401",
            "indemnity",
            "Vaccine suppliers' indemnity",
            "Vaccine suppliers",
            on(0, 3, 1),
            terms={
                "end_date": on(8),
                "worst_case_low": millions(600),
                "worst_case": millions(900),
                "excess": millions(0.1),
            },
            risk={"categories": vaccines, "inflation_percent": 5, "lag_years": 1, "likelihood_source": "historical"},
        ),
        _record(
            "S-501",
            "scheme",
            "Small business loan guarantees",
            "Participating banks",
            on(0, 1, 1),
            guaranteed_percent=70,
            terms={"balance_date": on(0), "cap": millions(600), "annual_charge": millions(9)},
            risk={"segments": segments},
        ),
    ]


def implicit(on: Calendar) -> list[dict[str, Input]]:
    modes = _rows(
        "mode cause effect controls adequacy likelihood_percent severity_low severity_high",
        ("A systemic bank fails", "Foreign-currency loans to unhedged borrowers", "Recapitalisation",
         "Capital surcharge; yearly stress test", "partial", 0.8, millions(4000), millions(9000)),
        ("A mid-sized bank fails", "Lending to related parties", "Deposits paid beyond the insured limit",
         "Large-exposure limits", "inadequate", 4, millions(500), millions(1800)),
        ("A run on the savings cooperatives", "Rumour after a fraud", "Emergency liquidity",
         "Central liquidity fund", "adequate", 7, millions(60), millions(240)),
    )  # fmt: skip
    analysis: dict[str, Input] = {
        "scope": "Licensed banks and savings cooperatives. Insurers are left out.",
        "team": "The debt office's risk unit, with the central bank's supervision department.",
        "failure_modes": modes,
        "likelihood_source": "user_defined",
    }
    cyclones: dict[str, Input] = {
        "return_periods": _rows(
            "years loss", (2, 0), *((n, millions(x)) for n, x in ((10, 900), (50, 4200), (250, 9500)))
        ),
        "annual_expected_loss": millions(360),
    }
    return [
        _record("X-701", "other", "Support to failing banks", "Banking system", on(-1), basis="implicit",
                terms={"worst_case": millions(11000), "horizon_years": 5}, risk=analysis),
        _record("X-702", "disaster", "Cyclone relief and rebuilding", "Coastal provinces", on(-1), basis="implicit",
                guaranteed_percent=45, terms={"worst_case": millions(6000), "horizon_years": 3}, risk=cyclones),
        _record("X-703", "other", "Municipal pension deficits", "Municipalities", on(3, 6, 30), basis="implicit",
                terms={"description": "No actuarial valuation exists yet."}),
    ]  # fmt: skip


def arbitration(on: Calendar) -> dict[str, Input]:
    outcomes = _rows(
        "description probability_percent amount",
        ("The claim is dismissed", 60, 0),
        ("Sunk costs are awarded", 32, millions(18)),
        ("Lost profits are awarded", 8, millions(75)),
    )
    terms: dict[str, Input] = {
        "claimed_amount": millions(75),
        "expected_date": on(6, 9, 30),
        "forum": "International arbitration",
    }
    return _record("C-601", "legal_claim", "Cancelled mining licence", "Upland Minerals", on(2, 4, 12), currency="USD",
                   terms=terms, risk={"outcomes": outcomes, "likelihood_source": "user_defined"})  # fmt: skip


def metro_loans(on: Calendar) -> list[dict[str, Input]]:
    plan = _rows("date amount", (on(6, 6, 30), millions(120)), (on(7, 6, 30), millions(80)))
    shared = {"currency": "USD", "facility": "F-METRO", "ministry": TRANSPORT, "portfolio": "SOE"}
    works: dict[str, Input] = {
        **{"principal": millions(650), "undrawn": millions(200), "disbursements": plan, "fee_percent": 0.75},
        **{"rate_index": "SOFR", "spread_percent": 1.6, "day_count": "ACT/360", "payments_per_year": 2},
        **{"grace_months": 60, "maturity_date": on(24, 3, 31)},
    }
    trains: dict[str, Input] = {
        **{
            "principal": millions(140),
            "interest_percent": 4.2,
            "repayment": "annuity",
            "maturity_date": on(16, 9, 30),
        },
        **{"collateral_value": millions(70), "collateral_haircut_percent": 40},
    }
    risk: dict[str, Input] = {
        "lgd_percent": 55,
        "worst_lgd_percent": 85,
        "default_action": "Step into the operating contract.",
    }
    return [
        _record("G-160", "loan_guarantee", "Metro line 1: civil works", METRO, on(4, 3, 31), terms=works, risk=risk,
                creditor="Regional Development Bank", **shared),
        _record("G-161", "loan_guarantee", "Metro line 1: trains", METRO, on(4, 9, 30), terms=trains, risk=risk,
                creditor="Export Credit Agency", **shared),
    ]  # fmt: skip
