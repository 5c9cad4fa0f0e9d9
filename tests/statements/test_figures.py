"""The statements' figures, against hand working."""

from decimal import Decimal

from provisioning.committee.limits.schemas import limits
from tests.statements.tools import close, read, table, withhold
from tests.support import loan, of_kind

OWN = {"pd_percent": [10]}


def numbers(row):
    return {name: value and float(value) for name, value in row.items() if value is None or Decimal(value)}


def rate(analyst, day, value):
    analyst.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": value})


def test_guarantees_roll_forward_through_a_year_of_quarters(analyst, approver):
    """Each loan is 1,000, repaid 250 at each year's end."""
    for day, value in (("2020-12-31", 2), ("2021-07-01", 3), ("2021-12-31", 4)):
        rate(analyst, day, value)
    for reference in ("CALLED", "PART", "CANCELLED", "RESTATED"):
        analyst.add(loan(reference, beneficiary=reference, risk=OWN))
    analyst.add(loan("EURO", beneficiary="EURO", currency="EUR", guaranteed_percent=50, risk=OWN))
    analyst.add(loan("LENT", beneficiary="LENT", kind="on_lending", risk=OWN))
    close(analyst, approver, "2020-12-31")
    analyst.event("full_call", "2021-03-01", 1040, reference="CALLED")
    analyst.event("recovery", "2021-09-01", 40, reference="CALLED")
    close(analyst, approver, "2021-06-30")
    analyst.event("call", "2021-12-31", 100, reference="PART")
    analyst.event("cancellation", "2021-08-01", reference="CANCELLED")
    analyst.event("balance", "2021-12-31", 800, reference="RESTATED")
    analyst.event("fee", "2021-08-01", 5, reference="EURO")
    terms = {"principal": 600, "undrawn": 200, "maturity_date": "2030-07-01", "repayment": "bullet"}
    analyst.add(loan("NEW", beneficiary="NEW", currency="EUR", start_date="2021-07-01", terms=terms, risk=OWN))
    analyst.event("disbursement", "2021-12-31", 50, reference="NEW")
    brief = {"maturity_date": "2021-11-01", "repayment": "bullet"}
    analyst.add(loan("BRIEF", beneficiary="BRIEF", start_date="2021-08-01", terms=brief, risk=OWN))
    year = close(analyst, approver, "2021-12-31")

    document = read(analyst, year, "guarantees")
    assert document["subtitle"] == "For the period from 1 Jan 2021 to 31 Dec 2021"
    rows = {name: numbers(row) for name, row in table(document, "Guaranteed debt, by beneficiary").items()}
    total = rows.pop("Total")
    issued, exchange, fees = "Issued and drawn", "Exchange differences", "Fees received"
    assert rows == {
        "BRIEF": {"Limit": None, issued: 1000, "Repaid": -1000},
        "CALLED": {"Limit": None, "Opening": 1000, "Called": -1000},
        "CANCELLED": {"Limit": None, "Opening": 1000, "Other changes": -1000},
        # EUR 500 went from 2 to 4 before 125 of it was repaid.
        "EURO": {"Limit": 2000, "Opening": 1000, "Repaid": -500, exchange: 1000, "Closing": 1500, fees: 15},
        # EUR 400 at 3 and 50 at 4.
        "NEW": {"Limit": 2400, issued: 1400, exchange: 400, "Closing": 1800},
        # The call shows that the instalment was missed, and leaves 150 of it overdue.
        "PART": {"Limit": 1000, "Opening": 1000, "Called": -100, "Closing": 900},
        "RESTATED": {"Limit": 1000, "Opening": 1000, "Repaid": -250, "Other changes": 50, "Closing": 800},
    }
    assert (total["Opening"], total["Closing"]) == (5000, 5000)
    public = table(read(analyst, year, "guarantees", "public"), "Guaranteed debt, by beneficiary")
    assert (public["EURO"][fees], public["Total"][fees]) == ("", "Not published")
    assert numbers(table(document, "Loans on-lent")["LENT"])["Closing"] == 750
    called = numbers(table(read(analyst, year, "notes"), "Calls and recoveries")["CALLED"])
    assert called == {"Paid on calls": 1040, "Recovered": 40, "Still owed to the government": 1000}


def test_a_first_statement_opens_with_the_registers_balances(analyst, approver):
    analyst.add(loan(risk=OWN, guaranteed_percent="33.333"))
    row = table(read(analyst, close(analyst, approver, "2022-12-31"), "guarantees"), "Guaranteed debt, by guarantee")
    assert numbers(row["G1"]) == {"Limit": 333.33, "Opening": 250, "Repaid": -83.33, "Closing": 166.67}


def test_a_limit_shows_its_room_unless_that_would_tell_a_withheld_amount(analyst, approver):
    analyst.add(loan())
    limits.save(
        approver.user, data={"measure": "stock", "amount": 1500, "effective_date": "2020-01-01", "authority": "Act"}
    )
    first = close(analyst, approver, "2020-12-31")
    (row,) = table(read(analyst, first, "guarantees", "public"), "Limits at").values()
    assert (row["Kept"], row["Ceiling"], row["Used"], row["Headroom"]) == (True, "1500.00", "1000.00", "500.00")
    withhold(approver, "G1", "2021-06-30")
    second = close(analyst, approver, "2021-12-31")
    (row,) = table(read(analyst, second, "guarantees", "public"), "Limits at").values()
    assert list(row) == ["Rule", "Kept", "Ceiling"]
    assert table(read(analyst, second, "gfsm", "public"), "Explicit contingent")["6M61"]["31 Dec 2021"] == "Withheld"


def test_each_kind_has_its_place_in_table_4_6(analyst, approver):
    fx = {"foreign_currency": "EUR", "strike": 1, "worst_case_rate": 2, "notional": [64]}
    records = (
        loan(guaranteed_percent=80, terms={"undrawn": 100}),
        loan("LENT", kind="on_lending"),
        of_kind("revenue_guarantee", reference="A", terms={"floor": [1]}),
        of_kind("payment_guarantee", reference="B", terms={"payments": [2]}),
        of_kind("indemnity", reference="C", terms={"claim_cap": 4}),
        of_kind("legal_claim", reference="D", terms={"claimed_amount": 8}),
        of_kind("other", reference="E", terms={"worst_case": 16}),
        of_kind("scheme", reference="F", terms={"balance_date": "2020-12-31", "outstanding": 32}),
        of_kind("exchange_rate_guarantee", reference="G", terms=fx),
        of_kind("disaster", reference="H", basis="implicit", terms={"worst_case": 128}),
        of_kind("legal_claim", reference="UNKNOWN"),
    )
    for record in records:
        analyst.add(record)
    analyst.post("national-figures/", {"date": "2020-12-31", "series": "gdp", "amount": 7510})
    document = read(analyst, close(analyst, approver, "2020-12-31"), "gfsm")
    rows = table(document, "Explicit contingent liabilities")
    assert {code: row["31 Dec 2020"] for code, row in rows.items()} == {
        "6M6": "751.00",
        "6M61": "720.00",
        "6M62": "3.00",
        "6M63": "28.00",
        "of which legal claims": "8.00",
        "of which indemnities": "4.00",
        "of which uncalled capital and others": "16.00",
        "6M7": "Not recorded",
    }
    assert float(rows["6M6"]["Share of GDP"]) == 0.1
    outside = {name: float(row["31 Dec 2020"]) for name, row in table(document, "Memorandum").items()}
    assert list(outside.values()) == [80, 32, 64, 1000, 128]
    assert table(document, "Publicly guaranteed debt")["In one to five years"]["In USD"] == "720.00"
    assert "1 item (legal claims) cannot be quantified" in str(document)


def test_the_notes_move_a_provision_and_set_the_budgets_figure_beside_it(analyst, approver):
    """A claim of 1,000 at 70% is settled for 600, and one at 30% is only disclosed."""
    for reference, band in (("G1", "medium"), ("LOW", "low")):
        terms = {"claimed_amount": 1000, "expected_date": "2023-06-30"}
        analyst.add(of_kind("legal_claim", reference=reference, terms=terms, risk={"likelihood": band}))
    first = read(analyst, close(analyst, approver, "2020-12-31"), "notes")
    assert numbers(table(first, "The measures side by side")["Legal claims"]) == {
        "At risk": 2000,
        "Recognised": 700,
        "Expected loss": 1000,
        "Prudential provision": 1000,
    }
    analyst.event("full_call", "2021-05-01", 600)
    second = read(analyst, close(analyst, approver, "2021-12-31"), "notes")
    moved = numbers(table(second, "Movement in the amounts")["Legal claims"])
    assert moved == {"31 Dec 2020": 700, "Used": -600, "Reversed unused": -100}
    assert numbers(table(second, "The same amounts at risk")["Legal claims"]) == {"Disclosed only": 1000}


def test_the_fiscal_risk_statement_gives_calls_and_debt_against_gdp(analyst, approver):
    analyst.add(loan(risk={"pd_percent": [10, 5, 0], "lgd_percent": 50}))
    for series, amount in (("gdp", 10_000), ("direct_debt", 4000)):
        analyst.post("national-figures/", {"date": "2020-12-31", "series": series, "amount": amount})
    document = read(analyst, close(analyst, approver, "2020-12-31"), "fiscal-risk")
    assert float(table(document, "What public debt would be")["With guaranteed debt"]["Share of GDP"]) == 0.5
    (chart,) = (block for block in document["blocks"] if block.get("kind") == "bars")
    # The creditor is paid in full, whatever is recovered later.
    assert [float(value) for value in chart["series"][0]["values"]] == [100, 37.5, 0, 0, 0]
    assert chart["title"] == "Expected calls are highest in 2021, at USD\u00a0100.00"
