"""Fees up front, in advance and fixed, and what each period earns."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from provisioning.fees import _entries
from provisioning.ledger import journal
from provisioning.ledger.journal import Entry
from provisioning.ledger.models import JournalEntry
from tests.fees.test_billing import account, bill, charged, entries
from tests.planning.tools import close, column, rate, risky, valued
from tests.support import PLAIN, loan, messages

HELD = ("fees_receivable", "fees_accrued", "fees_in_advance", "deferred_fees")
# 3,652 days, with a running fee of 50,000 a year and an expected loss of 6,000 at the end of 2021.
TEN_YEARS = {"principal": 10**7, "repayment": "bullet", "maturity_date": "2030-12-31", "fee_percent": "0.5"}


def ten_years(pd_percent="0.1", **terms):
    return loan(
        terms=TEN_YEARS | terms, risk={"pd_percent": [pd_percent, 0], "pd_date": "2021-12-31", "lgd_percent": 60}
    )


def on_accrual(approver, day="2020-01-01", **rules):
    approver.post("policies/", {"effective_date": day, "accounting": {"basis": "accrual", **rules}})


def books(day=None):
    """Debits less credits by account, in the whole journal or on one day."""
    balances = Counter()
    for entry in JournalEntry.objects.filter(**{"date": day} if day else {}):
        balances[entry.debit_role] += entry.amount
        balances[entry.credit_role] -= entry.amount
    return {role: float(amount) for role, amount in balances.items() if amount}


def restate(analyst, approver, period, day):
    again = analyst.post("periods/", {"run": valued(analyst, day), "restates": period, "reason": "Checked"})["id"]
    approver.post(f"periods/{again}/close/", expect=200)


@pytest.mark.parametrize(
    ("standard", "pd_percent", "held"),
    [
        ("ipsas_41", "0.1", {"financial_guarantees": -270_016.43}),
        # A loss of 600,000 is an expense only so far as it exceeds the unearned fee.
        ("ipsas_41", "10", {"financial_guarantees": -600_000, "provision_expense": 329_983.57}),
        ("ipsas_19", "0.1", {"deferred_fees": -270_016.43}),
    ],
)
def test_an_upfront_fee_is_earned_by_days_and_settles_no_running_fee(analyst, approver, standard, pd_percent, held):
    on_accrual(approver, guarantee_standard=standard)
    analyst.add(ten_years(pd_percent, upfront_fee=300_000))
    analyst.event("fee", "2021-01-15", 300_000)
    assert [bill(analyst, "2021-12-31")["fees"] for _ in range(2)] == [2, 0]
    assert [(row["timing"], row["date"], row["due_date"]) for row in entries(analyst)] == [
        ("upfront", "2020-12-31", "2021-01-30"),
        ("", "2021-12-31", "2022-01-30"),
    ]
    assert account(analyst, "2022-03-01", "upfront_received", "owed", "late") == [300_000, 50_000, 50_000]
    close(analyst, approver, "2021-12-31")
    assert books() == {"cash": 300_000, "fees_receivable": 50_000, "fee_revenue": -79_983.57, **held}


def test_an_upfront_fee_paid_before_the_books_is_brought_forward_and_needs_no_bill(analyst, approver):
    on_accrual(approver)
    analyst.add(ten_years(upfront_fee=300_000, fee_percent=None))
    analyst.event("fee", "2020-12-31", 300_000)
    assert analyst.get("fees/accruals/?as_of=2020-12-31")["unearned_upfront"] == "300000.00"
    close(analyst, approver, "2021-12-31")
    assert books() == {journal.SURPLUS: 300_000, "fee_revenue": -29_983.57, "financial_guarantees": -270_016.43}
    assert bill(analyst, "2022-01-10", since=None)["fees"] == 1
    analyst.event("cancellation", "2022-06-30")
    close(analyst, approver, "2022-12-31")
    assert books() == {journal.SURPLUS: 300_000, "fee_revenue": -300_000}
    undated = ten_years(upfront_fee=1) | {"reference": "G2", "start_date": None}
    assert "up-front fee" in messages(analyst.post("liabilities/", undated, 400))["start_date"]


def test_an_upgrade_corrects_an_upfront_receipt_once(analyst, approver, monkeypatch):
    on_accrual(approver)
    analyst.add(ten_years())
    fair_value = {"liability": "G1", "effective_date": "2020-12-31", "initial_value": 300_000, "reason": "The fee"}
    approver.post("overrides/", fair_value)
    analyst.event("fee", "2021-01-15", 300_000)
    bill(analyst, "2021-12-31")
    as_released = [
        Entry("Fees billed", "fees_receivable", "fee_revenue", Decimal(50_000)),
        Entry("Fees received", "cash", "fees_receivable", Decimal(300_000)),
    ]
    with monkeypatch.context() as release:
        release.setitem(journal.SOURCES, _entries.FEES, lambda period, since: as_released)
        release.delitem(journal.SOURCES, _entries.IN_GUARANTEES)
        close(analyst, approver, "2021-12-31")
    assert (books()["fees_receivable"], books()["provision_expense"]) == (-250_000, 270_016.43)
    second = close(analyst, approver, "2022-12-31")
    # 2,922 of the 3,652 days are left.
    right = {"cash": 300_000, "fees_receivable": 50_000, "fees_accrued": 50_000, "fee_revenue": -159_967.14}
    assert books() == right | {"financial_guarantees": -240_032.86}
    restate(analyst, approver, second, "2022-12-31")
    assert books() == right | {"financial_guarantees": -240_032.86}


def test_an_initial_value_that_nobody_paid_is_no_fee(analyst, approver):
    on_accrual(approver)
    analyst.add(ten_years())
    fair_value = {"liability": "G1", "effective_date": "2020-12-31", "initial_value": 300_000, "reason": "A quote"}
    approver.post("overrides/", fair_value)
    analyst.event("fee", "2021-12-31", 50_000)
    bill(analyst, "2021-12-31")
    close(analyst, approver, "2021-12-31")
    subsidy = {"provision_expense": 270_016.43, "financial_guarantees": -270_016.43}
    assert books() == {"cash": 50_000, "fee_revenue": -50_000, **subsidy}


def test_running_fees_accrue_unbilled_and_a_prepayment_is_a_liability(analyst, approver):
    def fees():
        return {role: amount for role, amount in books().items() if role in (*HELD, "fee_revenue")}

    on_accrual(approver)
    pk = analyst.add(charged())
    close(analyst, approver, "2021-12-31")
    assert fees() == {"fees_accrued": 3650, "fee_revenue": -3650}
    # A day now costs 7.50.
    analyst.event("fee", "2022-02-01", 5000)
    close(analyst, approver, "2022-03-31")
    assert fees() == {"fees_in_advance": -675, "fee_revenue": -4325}
    # The first billing goes back as far as the books have accrued, and earns nothing more.
    assert bill(analyst, "2023-01-05", since=None)["fees"] == 2
    assert analyst.get("fees/accruals/?as_of=2022-06-30")["accrued"] == "7.50"
    assert "1,350.00" in analyst.page("/accounts/fees/?as_of=2022-06-30")
    assert "675.00" in analyst.page("/accounts/fees/accruals/?as_of=2022-03-31")
    assert "1,387.50 is owed" in analyst.page(f"/register/{pk}/")
    close(analyst, approver, "2022-12-31")
    assert fees() == {"fees_receivable": 1387.5, "fee_revenue": -6387.5}
    approver.post("policies/", {"effective_date": "2023-01-01", "accounting": {"basis": "cash"}})
    close(analyst, approver, "2023-03-31")
    assert fees() == {"fee_revenue": -5000}


def test_a_fee_in_advance_is_billed_first_and_deferred_at_the_closing_rate(analyst, approver):
    on_accrual(approver)
    for day, dollars in (("2020-01-01", 2), ("2021-06-30", 3)):
        rate(analyst, day, dollars)
    analyst.add(charged(currency="EUR", terms={"annual_charge": 365, "fee_timing": "advance"}))
    analyst.add(charged("G2"))
    analyst.event("fee", "2020-12-31", 4015)
    assert [bill(analyst, day, since=None)["fees"] for day in ("2020-12-31", "2021-01-01", "2021-03-31")] == [0, 1, 0]
    (first,) = entries(analyst)
    assert (first["amount"], first["date"], first["due_date"]) == ("4015.00", "2021-01-01", "2021-01-31")
    close(analyst, approver, "2020-12-31")
    assert (books()["fees_in_advance"], books().get("fee_revenue")) == (-8030, None)
    close(analyst, approver, "2021-03-31")
    # A day earns 11 euros on one loan, and 10 dollars on the other.
    assert (books()["deferred_fees"], books()["fee_revenue"]) == (-275 * 11 * 2, -90 * (22 + 10))
    close(analyst, approver, "2021-06-30")
    assert (books()["deferred_fees"], books("2021-06-30")["fee_revenue"]) == (-184 * 11 * 3, -91 * (33 + 10))
    # The bill in advance must not make billing pass over the other loan's first year.
    bill(analyst, "2023-01-01", since=None)
    years = [row["first_day"][:4] for row in entries(analyst) if row["reference"] == "G2"]
    assert years == ["2021", "2022"]


def test_expected_fees_the_price_and_the_outlook_follow_the_terms(analyst, approver):
    approver.post("reserve-rules/", {"effective_date": "2020-01-01"})
    risk = {"pd_percent": [10, 10, 10, 10]}
    analyst.add(risky("A", terms={"annual_charge": 100}, risk=risk))
    analyst.add(risky("B", terms={"annual_charge": 100, "fee_percent": 1, "fee_timing": "advance"}, risk=risk))
    analyst.add(risky("C", terms={"upfront_fee": 40}, risk=risk))
    run = analyst.value("2020-12-31", **PLAIN)["id"]
    rows = sorted(analyst.rows(f"runs/{run}/liabilities/"), key=lambda row: row["reference"])
    # The borrower reaches the four years with probabilities of 1, 0.9, 0.8 and 0.7, and survives the last with 0.6.
    assert column(rows, "expected_fees") == [300, 340 + 10 + 6.75 + 4 + 1.75, 0]
    assert analyst.get("fees/quote/?reference=C")["quote"]["charged_value"] == "40.00"
    assert column(analyst.get("reserve/")["outlook"]["years"], "fees") == [90 + 110, 80 + 96.75, 70 + 84]
    valued(analyst, "2021-06-30")
    before = column(analyst.get("reserve/")["outlook"]["years"], "fees")[0]
    bill(analyst, "2021-06-30")
    after = column(analyst.get("reserve/")["outlook"]["years"], "fees")[0]
    assert before - after == pytest.approx(110 * 184 / 365, abs=0.01)


def test_debt_assumed_ends_the_fee_and_takes_nothing_from_the_reserve(analyst, approver):
    approver.post("reserve-rules/", {"effective_date": "2020-01-01"})
    analyst.post("reserve-entries/", {"type": "appropriation", "date": "2021-01-01", "amount": 500})
    analyst.add(charged())
    analyst.event("debt_assumed", "2021-01-10", 365_000)
    bill(analyst, "2022-12-31")
    assert (column(entries(analyst), "amount"), analyst.get("reserve/")["balance"]) == ([100], "500.00")


def _random_loan(draw, reference):
    start = date(2020, 12, 31) + timedelta(draw.randrange(300))
    terms = {
        "principal": draw.randrange(10**5, 10**6),
        "maturity_date": str(start + timedelta(draw.randrange(400, 800))),
        "payments_per_year": draw.choice([1, 4]),
        "upfront_fee": draw.choice([None, draw.randrange(1000, 9000)]),
        "fee_percent": draw.choice([None, "0.75"]),
        "annual_charge": draw.choice([None, 1234]),
        "fee_timing": draw.choice([None, "advance"]),
    }
    kind = draw.choice(["loan_guarantee", "loan_guarantee", "on_lending"])
    return risky(reference, terms=terms, kind=kind, start_date=str(start)), start


@pytest.mark.parametrize(("seed", "standard"), [(1, "ipsas_41"), (2, "ipsas_19")])
def test_over_a_settled_life_revenue_is_the_cash_and_nothing_is_left(analyst, approver, seed, standard):
    draw, cash = random.Random(seed), Decimal(0)
    on_accrual(approver, guarantee_standard=standard)
    approver.post("fee-policies/", {"effective_date": "2020-01-01", "bills_per_year": draw.choice([1, 2, 4])})

    def pay(reference, day, amount):
        nonlocal cash
        analyst.event("fee", str(day), str(amount), reference=reference)
        cash += amount

    for number in range(12):
        data, start = _random_loan(draw, f"G{number}")
        analyst.add(data)
        if draw.random() < 0.5:
            pay(data["reference"], start + timedelta(draw.randrange(1, 60)), data["terms"]["upfront_fee"] or 200)
        if draw.random() < 0.3:
            analyst.event("cancellation", str(start + timedelta(draw.randrange(200, 390))), reference=f"G{number}")
    for end in map(date.fromisoformat, ("2021-12-31", "2022-03-31", "2022-09-30", "2023-12-31", "2024-03-31")):
        is_last = end.year == 2024
        day = end - timedelta(0 if is_last else draw.randrange(80))
        if is_last or draw.random() < 0.6:
            bill(analyst, str(day), since=None)
        for row in analyst.get(f"fees/?as_of={day}")["accounts"]:
            share = 1 if is_last else draw.choice([0, Decimal("0.4"), 1])
            if (amount := round(Decimal(row["owed"]) * share, 2)) > 0:
                # Now and then it is dated in a period that is closed already.
                pay(row["reference"], day - timedelta(0 if is_last else draw.choice([0, 0, 70])), amount)
        period = close(analyst, approver, str(end))
        if end.month == 9:
            restate(analyst, approver, period, str(end))
        held, page = books(), analyst.get(f"fees/accruals/?as_of={end}")
        assert [held.get(role, 0) for role in HELD[:3]] == [
            float(page["receivable"]),
            float(page["accrued"]),
            -float(page["received_in_advance"]),
        ]
        assert held.get("deferred_fees", 0) <= 0 <= held.get("fees_receivable", 0)
    assert cash > 10_000
    left = {role: amount for role, amount in books().items() if "fee" in role or role.startswith("exchange")}
    assert left == {"fee_revenue": -float(cash)}
    assert "provision_expense" not in books()
