"""The auditor's workbook, as LibreOffice calculates it."""

import random
from io import BytesIO

import openpyxl
import pytest
from pytest import approx

from clregister.register.kinds import KINDS
from provisioning.ledger.services import overrides
from tests.statements.tools import grade
from tests.statements.workbooks import SHOCKS, assert_agrees, booked, reconciliation, summary
from tests.support import MILLION as M
from tests.support import PLAIN, UKGI, loan, of_kind


def loans():
    chance = random.Random(7)
    for number in range(24):
        terms = {"principal": 900 * M, "interest_percent": 4, "maturity_date": f"{chance.randint(2021, 2030)}-12-31"}
        extras = {
            "cap": chance.randint(50, 900) * M,
            "collateral_value": chance.randint(10, 400) * M,
            "insured_percent": 15,
        }
        terms |= {name: value for name, value in extras.items() if chance.random() < 0.6}
        basis = "debt_service" if number % 3 else "acceleration"
        # Own probabilities that fall to nil, and some too high for one spell of distress.
        choices = [0, 2, 9, 35, 35, 60] if number % 3 else [1, 4, 9]
        risk = {"exposure_basis": basis, "lgd_percent": 60, "worst_lgd_percent": chance.choice([None, 95])}
        risk["pd_percent"] = chance.choices(choices, k=6) if number % 4 else None
        # 720 million of principal is guaranteed, so each cap can be reached.
        limited = basis == "debt_service" and ("collateral_value" in terms or "cap" in terms)
        terms |= {"cap": min(terms["cap"], 700 * M)} if "cap" in terms else {}
        common = {"currency": chance.choice(["USD", "EUR"]), "guaranteed_percent": 80}
        yield loan(f"{'~' * limited}G{number}", terms=terms, risk=risk, **common)
    yield loan("ON", kind="on_lending", terms={"principal": 70 * M})
    for basis in ("acceleration", "debt_service"):
        terms = {"principal": 50 * M, "rate_index": "SOFR", "spread_percent": 1}
        yield loan(f"FLOAT-{basis}", terms=terms, risk={"exposure_basis": basis})
    yield loan("UNDRAWN", terms={"principal": 70 * M, "undrawn": 20 * M})
    yield loan("FALLBACK", beneficiary="Unrated", currency="EUR", terms={"principal": 5 * M})


def contracts():
    revenue = {"floor": [90 * M] * 4, "forecast": [100 * M, 95 * M, 110 * M, 80 * M], "volatility_percent": 20}
    yield of_kind("revenue_guarantee", reference="REV", terms=revenue)
    yield of_kind("revenue_guarantee", reference="REV-SURE", terms=revenue | {"volatility_percent": 0})
    yield of_kind("revenue_guarantee", reference="REV-YEAR", terms=revenue | {"annual_cap": 9 * M}, currency="EUR")
    yield of_kind("revenue_guarantee", reference="~REV", terms=revenue | {"lifetime_cap": 30 * M}, currency="EUR")
    terms = {"payments": [10 * M, 20 * M], "termination_payment": [100 * M, 80 * M], "asset_value": [40 * M, 90 * M]}
    yield of_kind("payment_guarantee", reference="PPA", terms=terms, risk={"termination_pd_percent": [2, 1]})
    terms = {"foreign_currency": "EUR", "strike": "1.3", "worst_case_rate": 2, "notional": [0, 9 * M, 5 * M]}
    yield of_kind("exchange_rate_guarantee", reference="FX", terms=terms, risk={"volatility_percent": 15})


def claims():
    categories = [
        {"name": "Small", "frequency": 3, "severity": M, "variation_percent": 120},
        {"name": "Fixed", "frequency": "0.1", "severity": 3 * M},
        {"name": "Below the excess", "frequency": 1, "severity": 1000},
    ]
    for reference, terms in {
        "IND": {},
        "IND-LAYER": {"excess": 400_000, "claim_cap": 2 * M, "supplier_share_percent": 25},
        "~IND-YEAR": {"annual_cap": 4 * M},
        "~IND-LIFE": {"lifetime_cap": 9 * M},
    }.items():
        terms |= {"end_date": "2023-06-30", "worst_case": 500 * M}
        risk = {"categories": categories, "inflation_percent": 5, "lag_years": 1}
        yield of_kind("indemnity", reference=reference, terms=terms, risk=risk)
    terms = {"horizon_years": 4, "lifetime_cap": 5 * M, "annual_cap": 1_500_000}
    yield of_kind("indemnity", reference="PREMIUM", terms=terms, risk={"premium": M})
    outcomes = [{"probability_percent": p, "amount": a * M} for p, a in ((40, 0), (50, 1), (10, 4))]
    yield of_kind("legal_claim", reference="CASE", terms={"expected_date": "2023-06-30"}, risk={"outcomes": outcomes})
    segments = [
        {"name": "Firms", "balance": 300 * M, "run_off_years": 3, "pd_percent": 4, "lgd_percent": 50},
        {"name": "Farms", "balance": 90 * M, "run_off_years": 5, "grade": 6},
    ]
    for reference, cap in (("SME", None), ("~SME", 40 * M)):
        terms = {"balance_date": "2020-12-31", "cap": cap}
        yield of_kind("scheme", reference=reference, terms=terms, risk={"segments": segments})
    points = [{"years": years, "loss": loss * M} for years, loss in ((2, 0), (10, 900), (50, 4200))]
    terms, risk = {"worst_case": 9000 * M, "horizon_years": 3}, {"return_periods": points}
    yield of_kind("disaster", reference="STORM", terms=terms, risk=risk | {"annual_expected_loss": 360 * M})
    modes = [
        {"mode": "Large", "likelihood_percent": 2, "severity_low": 400 * M, "severity_high": 800 * M},
        {"mode": "Small", "likelihood_percent": 60, "severity_low": 5 * M},
    ]
    yield of_kind("other", reference="BANKS", basis="implicit", terms=terms, risk={"failure_modes": modes})
    yield of_kind("other", reference="UNKNOWN")


@pytest.mark.parametrize(
    "assumptions",
    [
        pytest.param({}, marks=pytest.mark.slow),
        {"unexpected_loss": True, "alpha": "0.7", "include_undrawn": True, "stress": SHOCKS},
    ],
    ids=["policy", "other"],
)
def test_every_kind_recalculates_to_the_booked_figures(analyst, approver, recalculate, assumptions):
    analyst.post("exchange-rates/", {"date": "2020-12-31", "currency": "EUR", "rate": "1.2"})
    analyst.post("discount-curves/", {"date": "2020-12-31", "currency": "USD", "spot_percent": [2, 3, "3.5"]})
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [3, 4]})
    for record in (*loans(), *contracts(), *claims()):
        analyst.add(record)
    grade(analyst, "Power Company", 6)
    frameworks = {"scheme": 1, "indemnity": 3, "on_lending": 4}
    approver.post("policies/", {"effective_date": "2020-01-01", "frameworks": frameworks})
    for reference, framework in (("G3", 1), ("G6", 4), ("SME", 2)):
        data = {"liability": reference, "effective_date": "2020-12-31", "reason": "Advice", "framework": framework}
        overrides.save(approver.user, data=data)
    run, period, content = booked(analyst, **assumptions)
    book = recalculate(content)
    rows = reconciliation(book)
    assert_agrees(book, run["rows"])
    assert {row["kind"] for row in run["rows"].values()} == set(KINDS)
    assert [rows[name]["Method used"] for name in ("G0", "G3", "G6", "SME", "~SME", "IND")] == [2, 1, 4, 2, 1, 3]
    totals = summary(book)
    for label, name in (("Provision", "provision"), ("Loss allowance", "loss_allowance"), ("Memorandum", "memorandum")):
        assert totals[label][0] == approx(float(period[name]), abs=0.05)


def test_the_formulas_follow_a_changed_assumption_and_then_disagree(analyst, recalculate):
    """UKGI's loan, whose framework 2 is 10.820792 million, and twice that with each probability doubled."""
    analyst.add(UKGI)
    book = openpyxl.load_workbook(BytesIO(booked(analyst, **PLAIN)[2]))
    assert book["Assumptions"]["C4"].value == "pd_multiplier"
    book["Assumptions"]["B4"] = 2
    book.save(changed := BytesIO())
    row = reconciliation(recalculate(changed.getvalue()))["UKGI"]
    assert row["Expected loss: recalculated"] == approx(10_666_500, abs=0.005)
    assert row["Full exposure (1): recalculated"] == 400 * M
    assert row["Booked: as stored"] == approx(10_820_792, abs=1)
    assert row["Booked: recalculated"] == approx(21_641_584, abs=1)
    assert row["Agrees (1) or not (0)"] == 0


def test_a_provision_at_the_expected_loss_is_recalculated(analyst, recalculate):
    analyst.add(UKGI)
    analyst.add(loan("FALLBACK", beneficiary="Unrated"))
    rows = reconciliation(recalculate(booked(analyst, 0, **PLAIN)[2]))
    assert {name: (row["Booked: recalculated"], row["Agrees (1) or not (0)"]) for name, row in rows.items()} == {
        "UKGI": (approx(10_666_500, abs=0.005), 1),
        "FALLBACK": (1000, 1),
    }


def test_names_stay_text_and_a_simulated_framework_is_carried(analyst, recalculate):
    names = ['=1+1&"x"', "<r>&amp;</r>", "{row} [exposure] _x0041_", "+电力 'x'!A1"]
    for name in names:
        analyst.add(UKGI | {"reference": name, "title": name, "beneficiary": name})
    _run, period, content = booked(analyst, framework=3)
    book = recalculate(content)
    rows = reconciliation(book)
    assert {(key, row["Title"], row["Beneficiary"]) for key, row in rows.items()} == {(name,) * 3 for name in names}
    assert summary(book)["Provision"][0] == approx(float(period["provision"]), abs=0.005)


def test_an_empty_register_has_a_workbook(analyst):
    assert openpyxl.load_workbook(BytesIO(booked(analyst)[2])).sheetnames == ["Summary", "Assumptions"]
