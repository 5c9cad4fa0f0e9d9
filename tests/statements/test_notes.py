"""The notes on receivables, stages and concessions, and the statutory edition, against hand working."""

import json
import re

from provisioning.statements import issuing
from tests.ledger.tools import BULLET, balances, override
from tests.statements.test_figures import numbers, rate
from tests.statements.test_public import claim, everything, figures_in
from tests.statements.tools import close, fetch, grade, read, table, withhold
from tests.support import loan, of_kind

START, END = "31 Dec 2020", "31 Dec 2021"


def figures(document, title):
    """A table without its nil cells and rows."""
    return {name: found for name, row in table(document, title).items() if (found := numbers(row))}


def test_only_calls_with_recourse_are_owed_and_their_movement_is_the_journals(analyst, approver):
    large = BULLET | {"principal": 10**6}
    analyst.add(loan(terms=large | {"recourse_interest_percent": "36.5"}, risk={"lgd_percent": 60}))
    analyst.add(loan("OLD", beneficiary="Old", start_date="2015-01-01", terms=large))
    analyst.add(loan("LATE", beneficiary="Late", guaranteed_percent=80, terms={"payments_per_year": 2}))
    analyst.add(of_kind("revenue_guarantee", beneficiary="Toll Road", terms={"floor": [900, 900]}))
    analyst.add(claim())
    analyst.event("call", "2018-05-01", 700, reference="OLD")
    close(analyst, approver, "2020-12-31")
    analyst.event("call", "2021-03-01", 500, reference="CASE"), analyst.event("call", "2021-03-01", 70, reference="K1")
    for day in ("2021-06-30", "2021-12-31"):
        analyst.event("repayment", day, 0, reference="LATE")
    analyst.event("call", "2021-09-21", 1000)
    close(analyst, approver, "2021-09-30")
    # Interest is 1 a day: 10 until the recovery, and then 45.50 on the 500 that is left.
    analyst.event("recovery", "2021-10-01", 510), analyst.event("write_off", "2021-12-31", "145.50")
    pk = close(analyst, approver, "2021-12-31")

    notes, owed = read(analyst, pk, "notes"), "Still owed to the government"
    assert figures(notes, "Calls and recoveries") == {
        "Litigant": {"Paid on calls": 500},
        "Old": {owed: 700},
        "Power Company": {"Paid on calls": 1000, "Recovered": 510, "Written off": 145.5, owed: 400},
        "Toll Road": {"Paid on calls": 70},
        "Total": {"Paid on calls": 1570, "Recovered": 510, "Written off": 145.5, owed: 1100},
    }
    assert "USD\u00a0700.00 is not on the books" in json.dumps(notes, ensure_ascii=False)
    moved = {name: [*map(float, row.values())] for name, row in table(notes, "Receivables from calls").items()}
    assert moved == {
        START: [0, 0, 0],
        "Calls that are owed back": [1000, -600, 400],
        "Interest": [55.5, 0, 55.5],
        "Recovered": [-510, 0, -510],
        "Written off": [-145.5, 145.5, 0],
        "Allowance remeasured": [0, 214.5, 214.5],
        END: [400, -240, 160],
    }
    journal = balances(analyst)
    assert (journal["call_receivables"], journal["receivable_allowance"]) == (400, -240)
    assert figures(notes, "Ageing of receivables")["91 days to a year"] == {"Owed": 400, "Allowance": 240}
    # 80% of two instalments of 125.
    assert {name: row["Total"] for name, row in figures(notes, "Ageing of arrears").items()} == {
        "Up to 30 days": 100,
        "91 days to a year": 100,
        "Total": 200,
    }
    statutory, public = (read(analyst, pk, "notes", edition) for edition in ("statutory", "public"))
    assert table(statutory, "Receivables from calls") == table(notes, "Receivables from calls")
    assert figures(statutory, "Ageing of arrears")["Total"] == {"Guaranteed debt and on-lending": 200}
    assert table(public, "Receivables from calls")[END] == {"Owed": "400.00"}
    assert figures(public, "Calls and recoveries")["Legal claims"] == {"Paid on calls": 500}
    assert not re.search("Power Company|Late|Not published|Withheld", str(statutory))


def test_the_stages_and_the_concessions_reconcile_to_the_accounts(analyst, approver):
    """A bullet of 1,000 loses half with a probability of 10% in each of two years: 50 in stage 1, 100 in stage 2."""

    def add(name, **more):
        risk = {"pd_percent": [10, 10, 0], "lgd_percent": 50, "pd_date": more.get("start_date", "2020-12-31")}
        return analyst.add(loan(name, beneficiary=f"{name} Ltd", terms=BULLET, risk=risk, **more))

    rate(analyst, "2020-12-31", 1), rate(analyst, "2021-12-31", 2)
    keys = [add("STAYS"), add("MOVES"), add("EURO", currency="EUR"), add("LENT", kind="on_lending")]
    add("ENDS"), add("CALLED")
    soft = {"repayment": "bullet", "maturity_date": "2022-12-31", "market_percent": 25}
    analyst.add(loan("SOFT", beneficiary="Soft", kind="on_lending", terms=soft))
    analyst.add(loan("LOST", beneficiary="Lost", kind="on_lending", terms=BULLET))
    analyst.add(claim(amount=1000))
    first = close(analyst, approver, "2020-12-31", opening=True)
    for key in keys:
        analyst.patch(f"liabilities/{key}/", {"risk": {"pd_date": "2021-12-31"}, "effective_date": "2021-12-31"})
    add("NEW", start_date="2021-12-31")
    override(approver, "MOVES", "2021-12-31", stage=2)
    analyst.event("cancellation", "2021-06-30", reference="ENDS")
    analyst.event("cancellation", "2021-06-30", reference="LOST")
    analyst.event("full_call", "2021-06-30", 1000, reference="CALLED")
    analyst.event("write_off", "2021-06-30", 400, reference="LENT")
    override(approver, "LENT", "2021-12-31", stage=1)
    approver.post(
        "policies/", {"effective_date": "2021-01-01", "accounting": {"single_obligation": "likeliest_outcome"}}
    )
    pk = close(analyst, approver, "2021-12-31")

    notes, one, two = read(analyst, pk, "notes"), "Stage 1", "Stage 2"
    assert figures(notes, "Financial guarantees: reconciliation") == {
        START: {one: 250, "Total": 250},
        "Transferred to stage 2": {one: -50, two: 50},
        "New": {one: 50, "Total": 50},
        "Ended": {one: -50, "Total": -50},
        "Remeasured": {two: 50, "Total": 50},
        "Used or written off": {one: -50, "Total": -50},
        "Exchange differences": {one: 50, "Total": 50},
        END: {one: 200, two: 100, "Total": 300},
    }
    lent = {name: row["Total"] for name, row in figures(notes, "Loss allowance on on-lending").items()}
    assert lent == {START: 50, "Remeasured": 30, "Used or written off": -50, END: 30}
    # The claim is at its likeliest outcome.
    assert analyst.get(f"periods/{pk}/")["accounted"] == "1330.00"
    assert figures(notes, "Financial guarantees: exposure")["No grade used"] == {one: 4000, two: 1000, "Total": 5000}
    # 1,000 in two years is worth 640 at 25%, and 800 a year later.
    concessions = {name: float(*row.values()) for name, row in table(notes, "Concessions").items()}
    assert concessions == {START: 360, "Unwound": -160, END: 200}
    assert balances(analyst)["concessions"] == -200
    loans = figures(read(analyst, pk, "guarantees"), "Loans on-lent")
    assert loans["LENT Ltd"] == {"Limit": 1000, "Opening": 1000, "Written off": -400, "Closing": 600}
    assert loans["Lost"] == {"Limit": None, "Opening": 1000, "Written off": -1000}
    public = table(read(analyst, pk, "guarantees", "public"), "Loans on-lent")
    assert public["LENT Ltd"]["Repaid, called or written off"] == "-400.00"
    for words, expected in (("opening period", [True, False]), ("most likely of the outcomes", [False, True])):
        assert [words in str(read(analyst, period, "notes")) for period in (first, pk)] == expected

    # On-lending has too few borrowers to stand apart, and the one borrower in stage 2 would be known by its debt.
    statutory = read(analyst, pk, "notes", "statutory")
    assert figures(statutory, "Financial guarantees and on-lending: rec")[END] == {one: 230, two: 100, "Total": 330}
    assert figures(statutory, "Financial guarantees and on-lending: exp") == {
        "All grades": {"Stages 1 and 2": 6600, "Total": 6600}
    }
    assert "Ltd" not in str(statutory)


def test_a_withheld_item_is_outside_the_public_edition_and_pooled_in_the_statutory_one(analyst, approver):
    for number in range(7):
        terms = BULLET | {"principal": 1000 + 37 * number}
        analyst.add(loan(f"G{number}", beneficiary=f"Company {number}", terms=terms))
        grade(analyst, f"Company {number}", 4 if number < 3 else 5 if number < 6 else 6)
    for number in range(2):
        analyst.add(of_kind("indemnity", reference=f"I{number}", beneficiary=f"Lab {number}", terms={"claim_cap": 300}))
    analyst.add(claim(amount=700))
    withhold(approver, "CASE"), withhold(approver, "G6")
    close(analyst, approver, "2020-12-31")
    analyst.event("call", "2021-05-01", 123, reference="CASE")
    pk = close(analyst, approver, "2021-12-31")

    public, statutory = (everything(analyst, pk, edition) for edition in ("public", "statutory"))
    assert "Nothing was paid" not in public
    assert "on the items that are not withheld, the government paid nothing" in public
    assert '["Paid on calls (not counting withheld items)", "Nil"]' in public
    assert not re.search(r'"Paid on calls", "Nil"|obligations total [^(]*\. This is', public)
    assert 123 not in figures_in(public)

    assert not re.search("Litigant|CASE|Company 6", statutory)
    assert not {577, 700, 1222} & figures_in(statutory)
    notes = read(analyst, pk, "notes", "statutory")
    assert not re.search("Not published|Withheld|Company", str(notes))
    at_risk = {name: row[END] for name, row in figures(notes, "Guarantees, indemnities").items()}
    assert at_risk == {"Loan guarantees": 7777, "Other classes": 1177, "Total": 8954}
    moved = table(notes, "Movement in the amounts")
    assert {name: (row["Used"], row[END]) for name, row in moved.items()} == {
        "All classes": ("-123.00", analyst.get(f"periods/{pk}/")["accounted"])
    }
    assert figures(notes, "Calls and recoveries") == {"All classes": {"Paid on calls": 123}}
    exposure = figures(notes, "Financial guarantees: exposure")
    assert {name: row["Total"] for name, row in exposure.items()} == {
        "Grade 4": 3111,
        "Grades 5 to 6": 4666,
        "Total": 7777,
    }
    debts = table(read(analyst, pk, "guarantees", "statutory"), "Guaranteed debt, by beneficiary")
    assert (debts["Loans not listed by name"]["Closing"], debts["Total"]["Closing"]) == ("3259.00", "7777.00")
    assert table(read(analyst, pk, "gfsm", "statutory"), "Explicit contingent")["6M6"][END] == "8954.00"

    withhold(approver, "G5")
    assert "since been withheld" in analyst.get(f"reports/periods/{pk}/guarantees/statutory/pdf/", 409)["detail"]


def test_an_issue_from_before_the_statutory_edition_says_how_to_get_one(analyst, approver, monkeypatch):
    analyst.add(of_kind("legal_claim"))
    with monkeypatch.context() as patch:
        patch.setattr(issuing, "EDITIONS", ("internal", "public"))
        pk = close(analyst, approver, "2020-12-31")
    address = f"reports/periods/{pk}/notes/statutory/"
    assert "before there was a statutory edition" in analyst.get(address, 409)["detail"]
    assert "issue the statements again" in analyst.page(f"/{address}pdf/", 409)
    for page in ("/reports/", f"/reports/periods/{pk}/notes/public/"):
        assert "/statutory/" not in analyst.page(page)
    assert "Not in this issue" in analyst.page("/reports/")
    # What cannot be quantified is not nil.
    assert ["At risk", "Not quantified"] in read(analyst, pk, "fiscal-risk")["blocks"][1]["items"]
    approver.post(f"reports/periods/{pk}/issues/", {"reason": "For the auditor"})
    assert analyst.get(address)["document"]["marking"] == "Statutory edition"
    assert fetch(analyst, f"{address}pdf/").startswith(b"%PDF")
    analyst.get(f"{address}?issue=1", 409)
