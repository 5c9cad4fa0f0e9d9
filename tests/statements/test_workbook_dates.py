"""The auditor's workbook on payment dates, in arrears and in default, as LibreOffice calculates it."""

import random
from datetime import date, datetime, timedelta
from io import BytesIO

import openpyxl
import pytest
from pytest import approx

from provisioning.statements.audit import grid
from tests.runs.test_dated import AS_OF, DEBT_SERVICE, HALF_YEARLY, bullet
from tests.statements.test_workbook import claims, contracts
from tests.statements.tools import grade
from tests.statements.workbooks import SHOCKS, assert_agrees, booked, reconciliation, sheet
from tests.support import MILLION as M
from tests.support import loan, of_kind

BASES = ("acceleration", "debt_service")


def markets(analyst):
    analyst.post("exchange-rates/", {"date": "2020-12-31", "currency": "EUR", "rate": "1.2"})
    analyst.post("discount-curves/", {"date": "2020-12-31", "currency": "USD", "spot_percent": [2, 3, "3.5", 6]})
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [3, 4]})


def dated_loans(count):
    chance = random.Random(11)
    for number in range(count):
        basis, maturity = BASES[number % 2], date(2022, 7, 1) + timedelta(days=chance.randrange(2500))
        terms = {
            "principal": 90_000 * M,
            "payments_per_year": chance.choice([1, 2, 4, 12]),
            "maturity_date": maturity,
            "repayment": chance.choice(["bullet", "equal_principal"]),
            **chance.choice([{"interest_percent": 4}, {"rate_index": "SOFR", "spread_percent": 1}, {}]),
        }
        limits = chance.choice([{}, {}, {"cap": 10**6 * M}, {"cap": 900 * M}, {"collateral_value": 2000 * M}])
        own = [[0, 9, 0, 4], [30, 70], [1, 4, 9]] if basis == "acceleration" else [[0, 2, 60, 35, 100, 9], [35, 60]]
        risk = {"exposure_basis": basis, "lgd_percent": 60, "pd_percent": chance.choice([None, None, *own])}
        stored = basis == "debt_service" and limits not in ({}, {"cap": 10**6 * M})
        common = {"beneficiary": f"Grade {chance.choice([1, 6, 8])}", "currency": chance.choice(["USD", "EUR"])}
        yield loan(f"{'~' * stored}G{number}", terms=terms | limits, risk=risk, guaranteed_percent=80, **common)


def add_dated_loans(analyst, count):
    for record in dated_loans(count):
        analyst.add(record)
    for number in (1, 6, 8):
        analyst.add(loan(f"PLAIN{number}", beneficiary=f"Grade {number}"))
        grade(analyst, f"Grade {number}", number)


def add_troubled_loans(analyst):
    """At 30 June 2022 one borrower is 30 days late, and the others are in default."""
    terms = {"principal": 80 * M, "interest_percent": 7, "late_interest_percent": 9, "payments_per_year": 4}
    terms["maturity_date"] = "2025-08-31"
    for name, number, missed in (("Late", 5, "2022-05-31"), ("Failed", 5, "2021-08-31"), ("Unrated", 0, "2021-08-31")):
        for basis in BASES:
            for mark, limits in (("", {}), ("~" * (basis == "debt_service") + "LIMITED-", {"cap": 30 * M})):
                reference, risk = f"{mark}{name}-{basis}", {"exposure_basis": basis, "lgd_percent": 70}
                more = limits and limits | {"collateral_value": 9 * M}
                analyst.add(loan(reference, beneficiary=name, terms=terms | more, risk=risk))
                analyst.event("repayment", missed, 0, reference=reference)
        if number:
            grade(analyst, name, number)
    analyst.add(loan("OWN-FAILED", beneficiary="Failed", terms=terms, risk=DEBT_SERVICE | {"pd_percent": [9, 30]}))
    analyst.add(loan("PAST", beneficiary="Failed", currency="EUR", terms={"maturity_date": "2021-06-30"}))
    analyst.event("repayment", "2021-06-30", 0, reference="PAST")
    analyst.add(of_kind("payment_guarantee", reference="BUYER", beneficiary="Failed", terms={"payments": [M] * 4}))


def add_other_kinds(analyst):
    for record in (*contracts(), *claims()):
        analyst.add(record)
    grade(analyst, "Power Company", 6)
    analyst.event("call", "2021-08-01", 1_500_000, reference="CASE")
    ended = {"floor": [9 * M], "forecast": [9 * M], "actual_revenue": [5 * M], "volatility_percent": 20}
    analyst.add(of_kind("revenue_guarantee", reference="ENDED", terms=ended))
    longer = ended | {"floor": [9 * M] * 3, "forecast": [9 * M] * 3}
    analyst.add(of_kind("revenue_guarantee", reference="RUNNING", terms=longer))
    once = {"mode": "Default", "likelihood_percent": 30, "severity_low": 40 * M, "is_default": True}
    again = {"mode": "Flood", "likelihood_percent": 9, "severity_low": 5 * M, "severity_high": 8 * M}
    terms = {"worst_case": 9000 * M, "end_date": "2025-09-30"}
    for reference, name, modes in (
        ("ONCE", "Late", [once]),
        ("TWO", "Late", [once, once | {"mode": "Rescue", "likelihood_percent": 70}]),
        ("MIXED", "Late", [once, again]),
        ("CERTAIN", "Failed", [once]),
    ):
        analyst.add(of_kind("other", reference=reference, beneficiary=name, terms=terms, risk={"failure_modes": modes}))


@pytest.mark.parametrize(
    "assumptions",
    [
        {},
        pytest.param(
            {"unexpected_loss": True, "alpha": "0.7", "stress": SHOCKS, "persistence": 0}, marks=pytest.mark.slow
        ),
    ],
    ids=["policy", "other"],
)
def test_every_kind_recalculates_off_its_anniversary(analyst, recalculate, assumptions):
    markets(analyst)
    add_dated_loans(analyst, 40)
    add_troubled_loans(analyst)
    add_other_kinds(analyst)
    run, _period, content = booked(analyst, as_of="2022-06-30", settlement_days=200, **assumptions)
    rows = run["rows"]
    assert [(rows[name]["in_arrears"], rows[name]["in_default"]) for name in ("Late-debt_service", "PAST")] == [
        (True, False),
        (True, True),
    ]
    book = recalculate(content)
    assert_agrees(book, rows)
    assert reconciliation(book)["ENDED"]["Expected loss: recalculated"] == 4 * M


def add_known_answers(analyst):
    analyst.add(bullet("2026-06-30", reference="BULLET", beneficiary="Weak"))
    analyst.add(loan("SERVICE", terms=HALF_YEARLY, risk=DEBT_SERVICE))
    analyst.add(loan("WHOLE", terms=HALF_YEARLY))
    analyst.add(loan("FAILED", beneficiary="Failed", terms=HALF_YEARLY, risk=DEBT_SERVICE))
    analyst.event("debt_service_paid", "2024-10-15", 50_000, reference="FAILED")
    for name, number in (("Weak", 7), ("Power Company", 6), ("Failed", 6)):
        grade(analyst, name, number)
    return booked(analyst, as_of=AS_OF, discount_percent=5)[2]


def expected_losses(book):
    return {name: row["Expected loss: recalculated"] for name, row in reconciliation(book).items()}


def test_the_formulas_give_the_known_answers_from_the_contracts_dates(analyst, recalculate):
    book = recalculate(add_known_answers(analyst))
    known = {"BULLET": 207_845.89, "SERVICE": 56_883.99, "WHOLE": 66_248.62, "FAILED": 574_014.76}
    assert expected_losses(book) == known
    # The bullet's second period spans the first anniversary.
    assert [(row["Year"], row["Payment date"]) for row in sheet(book, "Periods")[1:4]] == [
        (1, datetime(2025, 6, 30)),
        (1, datetime(2026, 6, 30)),
        (2, datetime(2026, 6, 30)),
    ]


def test_a_changed_payment_or_spot_rate_reaches_the_figures(analyst, recalculate):
    book = openpyxl.load_workbook(BytesIO(add_known_answers(analyst)))
    book["Spot rates"]["C6"] = 0
    assert book["Periods"]["F4"].value == "Guaranteed amount at risk"
    book["Periods"]["F6"] = 0
    book.save(changed := BytesIO())
    # Undiscounted, and without the 181 days to its first date. Grade 7 has 15.894% and then 11.76%.
    alive, part = 1 - 0.15894, 181 / 365
    by_hand = M * (alive**part - alive * (1 - 0.1176 / alive) ** part)
    assert expected_losses(recalculate(changed.getvalue()))["BULLET"] == approx(by_hand, abs=0.0051)


def test_with_more_dates_than_a_sheet_has_rows_the_years_are_stored(analyst, recalculate, monkeypatch):
    markets(analyst)
    for number, basis in enumerate(BASES * 2):
        terms = {"principal": 70 * M, "interest_percent": 4, "payments_per_year": 12, "maturity_date": "2027-02-11"}
        common = {"currency": "EUR" if number < 2 else "USD", "risk": {"exposure_basis": basis, "lgd_percent": 60}}
        analyst.add(loan(f"G{number}", terms=terms | {"cap": 30 * M if number < 2 else None}, **common))
    analyst.add(of_kind("legal_claim", terms={"claimed_amount": M}, risk={"likelihood": "low"}))
    grade(analyst, "Power Company", 6)
    monkeypatch.setattr(grid, "_LAST_ROW", 60)
    run, _period, content = booked(analyst, as_of="2022-06-30", stress=SHOCKS)
    book = recalculate(content)
    assert_agrees(book, run["rows"], stored=lambda reference: reference != "K1")
    assert not {"Periods", "Instalments"} & set(book.sheetnames)
    for name in ("Acceleration by year", "Debt service by year"):
        column = [cell.value for cell in book[name][4]].index("Loss if there is a payment")
        assert book[name][6][column].fill.fgColor.rgb == "FFFBF0CF"
