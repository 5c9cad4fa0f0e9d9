"""Fees due, received, waived and late, and their journal entries."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from hypothesis import given
from hypothesis import strategies as st

from provisioning.fees.models import FeeEntry
from provisioning.ledger.models import JournalEntry
from provisioning.standards.fee_arrears import Bill, settle
from tests.planning.tools import close, column, rate, risky, valued
from tests.support import form_data, messages, of_kind


def charged(reference="G1", terms=None, **common):
    """A fee of 3,650, 2,737.50, 1,825 and 912.50 in its four years."""
    return risky(reference, terms={"principal": 365_000, "fee_percent": 1, **(terms or {})}, **common)


def bill(analyst, until, since="2021-01-01", expect=200):
    return analyst.post("fee-entries/bill/", {"since": since, "until": until}, expect)


def entries(analyst, kind="fee"):
    return analyst.rows(f"fee-entries/?type={kind}")[::-1]


def account(analyst, as_of, *names):
    (found,) = analyst.get(f"fees/?as_of={as_of}")["accounts"]
    return [float(found[name]) for name in names]


@pytest.fixture
def penalties(approver):
    approver.post("fee-policies/", {"effective_date": "2020-01-01", "penalty_percent": 10})


def test_fees_follow_the_balance_and_no_day_is_billed_twice(analyst):
    analyst.add(charged())
    assert bill(analyst, "2021-12-30")["fees"] == 0
    assert bill(analyst, "2022-12-31", since="2022-07-01")["fees"] == 1
    assert bill(analyst, "2026-01-01", since="2019-01-01")["fees"] == 4
    assert bill(analyst, "2026-01-01")["fees"] == 0
    billed = sorted(entries(analyst), key=lambda entry: entry["first_day"])
    assert column(billed, "amount") == [3650, 7.5 * 181, 7.5 * 184, 1825, 912.5]
    assert (billed[0]["due_date"], billed[0]["average_balance"]) == ("2022-01-30", "365000.00")


def test_with_no_first_day_billing_goes_on_from_where_it_stopped(analyst):
    analyst.add(charged())
    bill(analyst, "2023-02-01", since=None)
    bill(analyst, "2024-12-31", since=None)
    assert [entry["first_day"] for entry in entries(analyst)] == ["2022-01-01", "2023-01-01", "2024-01-01"]


def test_prepayments_restatements_amendments_and_a_call_all_count_from_their_day(analyst):
    pk = analyst.add(charged(guaranteed_percent=50))
    analyst.event("prepayment", "2021-01-10", 73_000)
    analyst.event("balance", "2021-01-20", 146_000)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"fee_percent": 2}, "effective_date": "2021-01-26"})
    analyst.event("full_call", "2021-01-31", 73_000)
    bill(analyst, "2023-12-31")
    # A day costs 5, then 4, then 2, and at the new rate 4.
    assert column(entries(analyst), "amount") == [10 * 5 + 10 * 4 + 5 * 2 + 6 * 4]


def test_a_yearly_charge_is_billed_by_fiscal_quarters_while_it_runs(admin, analyst, approver):
    admin.patch("settings/", {"fiscal_year_end": "06-30"})
    approver.post("fee-policies/", {"effective_date": "2020-01-01", "bills_per_year": 4})
    analyst.add(of_kind("payment_guarantee", start_date="2021-01-31", terms={"payments": [9], "annual_charge": 365}))
    analyst.add(charged("D", draft=True))
    bill(analyst, "2023-12-31")
    assert column(entries(analyst), "amount") == [59, 91, 92, 92, 31]


def test_a_late_fee_runs_up_a_penalty_until_it_is_paid(analyst, penalties):
    analyst.add(charged())
    bill(analyst, "2021-12-31")
    assert account(analyst, "2022-01-30", "owed", "late") == [3650, 0]
    analyst.event("fee", "2022-02-09", 1825)
    # 1 a day for ten days, and 0.50 for twenty more.
    assert account(analyst, "2022-03-01", "late", "days_late", "penalty_accrued") == [1825, 30, 20]
    assert [bill(analyst, "2022-03-01")["penalties"] for _ in range(2)] == [1, 0]
    assert account(analyst, "2022-03-01", "owed", "penalties", "penalty_accrued") == [1845, 20, 0]
    analyst.event("fee", "2022-03-11", 1825)
    assert account(analyst, "2022-12-01", "owed", "late", "penalty_accrued") == [20, 20, 5]


def test_receipts_from_before_billing_began_hide_no_arrears(analyst):
    rate(analyst, "2021-01-01", 2)
    analyst.add(charged())
    analyst.event("fee", "2021-12-31", 3650)
    analyst.event("fee", "2022-06-30", 100, currency="EUR")
    bill(analyst, "2022-12-31", since="2022-01-01")
    assert account(analyst, "2023-06-30", "received", "before_billing", "late") == [3850, 3650, 2537.5]


def test_a_waiver_needs_an_approver_and_lifts_the_penalty(analyst, approver, penalties):
    analyst.add(charged())
    bill(analyst, "2021-12-31")
    route, waiver = f"fee-entries/{entries(analyst)[0]['id']}/", {"reason": "Tariff freeze", "date": "2022-02-15"}
    assert "Only 3,650.00" in messages(approver.post(f"{route}waive/", waiver | {"amount": 3651}, 400))["amount"]
    change = analyst.post(f"{route}waive/", waiver | {"amount": 1825}, 202)["change"]
    assert account(analyst, "2022-03-01", "waived") == [0]
    approver.post(f"changes/{change}/approve/", expect=200)
    assert account(analyst, "2022-03-01", "waived", "late", "penalty_accrued") == [1825, 1825, 15]
    assert approver.post(f"{route}waive/", waiver)["amount"] == "1825.00"
    approver.post(f"{route}waive/", waiver, 409)
    assert "Reverse that first" in approver.post(f"{route}reverse/", {"reason": "Wrong"}, 409)["detail"]


def test_a_wrong_bill_is_reversed_and_raised_afresh_outside_the_closed_period(analyst, approver):
    pk = analyst.add(charged())
    bill(analyst, "2021-12-31")
    close(analyst, approver, "2021-12-31")
    with pytest.raises(IntegrityError), transaction.atomic():
        FeeEntry.objects.update(amount=1)
    route = f"fee-entries/{entries(analyst)[0]['id']}/reverse/"
    approver.post(route, {"reason": "The rate is 2%"})
    approver.post(route, {"reason": "Again"}, 409)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"fee_percent": 2}})
    bill(analyst, "2021-12-31")
    statement = analyst.get("fees/")
    assert (column(statement["years"], "billed"), statement["owed"]) == ([3650, 7300, -3650], "7300.00")
    charge = {"reference": "G1", "amount": 5, "note": "Arrangement", "date": "2021-06-01"}
    assert "closed period" in messages(analyst.post("fee-entries/", charge, 400))["date"]


def test_billing_on_the_page_waits_for_a_second_person(admin, analyst, approver):
    analyst.add(charged())
    admin.patch("settings/", {"four_eyes": True})
    form = form_data(analyst.page("/accounts/fees/bill/")) | {"since": "2021-01-01"}
    change = analyst.pages.post("/accounts/fees/bill/", form)["Location"].split("/")[-2]
    assert entries(analyst) == []
    approver.post(f"changes/{change}/approve/", expect=200)
    assert len(entries(analyst)) == 4
    assert "future" in messages(bill(analyst, "2199-01-01", expect=400))["until"]


def test_a_line_ministry_sees_its_own_bills_and_no_reason_or_price(analyst, approver, agency):
    pk = analyst.add(charged(ministry="Energy", beneficiary="<img src=x>"))
    analyst.add(charged("G2"))
    bill(analyst, "2021-12-31")
    own, other = entries(analyst)
    approver.post(f"fee-entries/{own['id']}/waive/", {"reason": "<img>Downgraded", "amount": 1})
    assert [(row["reference"], row["note"]) for row in agency.rows("fee-entries/")] == [("G1", "")] * 2
    agency.get(f"fee-entries/{other['id']}/", 404)
    page = agency.page(f"/register/{pk}/")
    assert "3,649.00 is owed" in page
    assert "Downgraded" not in page + str(agency.get(f"liabilities/{pk}/history/"))
    assert "/accounts/fees/" not in page
    for address in (f"/register/{pk}/", "/accounts/fees/", "/accounts/fees/entries/"):
        assert "<img" not in (page := analyst.page(address))
        assert "&lt;img" in page


def posted():
    """Debits less credits, by account."""
    balances = Counter()
    for entry in JournalEntry.objects.filter(source__in=("fees", "reserve")):
        balances[entry.debit_role] += entry.amount
        balances[entry.credit_role] -= entry.amount
    return {role: float(amount) for role, amount in balances.items() if amount}


@pytest.mark.parametrize(
    ("basis", "balances"),
    [
        ("cash", {"cash": 3000, "fee_revenue": -3000}),
        # 2,000 euros are left at 4. The rate rose by 1 on 3,650, and by 1 more on 2,000. The second year's 2,737.50
        # accrues at 4.
        (
            "accrual",
            {"cash": 3000, "fee_revenue": -7300 - 10_950, "fees_waived": 1950, "fees_receivable": 8000}
            | {"fees_accrued": 10_950, "exchange_differences": -5650},
        ),
    ],
)
def test_the_journal(analyst, approver, basis, balances):
    approver.post("policies/", {"effective_date": "2020-01-01", "accounting": {"basis": basis}})
    for day, dollars in (("2020-12-31", 2), ("2022-01-01", 3), ("2022-12-31", 4)):
        rate(analyst, day, dollars)
    analyst.add(charged(currency="EUR"))
    bill(analyst, "2021-12-31")
    close(analyst, approver, "2021-12-31")
    analyst.event("fee", "2022-02-01", 1000)
    waiver = {"reason": "Policy", "amount": 650, "date": "2022-03-01"}
    approver.post(f"fee-entries/{entries(analyst)[0]['id']}/waive/", waiver)
    close(analyst, approver, "2022-12-31")
    assert posted() == balances


@pytest.mark.parametrize(("basis", "revenue"), [("cash", 1000), ("accrual", 3650)])
def test_a_receipt_that_is_recorded_late_is_posted_once(analyst, approver, basis, revenue):
    approver.post("policies/", {"effective_date": "2020-01-01", "accounting": {"basis": basis}})
    analyst.add(charged(terms={"maturity_date": "2021-12-31"}))
    analyst.add(risky("G2"))
    bill(analyst, "2021-12-31")
    first = close(analyst, approver, "2021-12-31")
    analyst.event("fee", "2021-12-01", 1000)
    close(analyst, approver, "2022-03-31")
    balances = {"cash": 1000, "fee_revenue": -revenue} | ({"fees_receivable": 2650} if basis == "accrual" else {})
    assert posted() == balances
    again = {"run": valued(analyst, "2021-12-31"), "restates": first, "reason": "A receipt was missed"}
    approver.post(f"periods/{analyst.post('periods/', again)['id']}/close/", expect=200)
    close(analyst, approver, "2022-06-30")
    assert posted() == balances


def test_a_receipt_from_before_the_first_rate_is_an_error_that_names_its_day(analyst):
    analyst.add(charged(currency="EUR"))
    analyst.event("fee", "2021-02-01", 10)
    rate(analyst, "2021-12-31", 3)
    assert "from EUR to USD on or before 2021-02-01" in analyst.get("fees/", 409)["detail"]
    rate(analyst, "2021-02-01", 2)
    assert analyst.get("fees/")["years"][0]["received"] == "20.00"
    assert form_data(analyst.page("/register/events/new/?type=fee&reference=G1"))["type"] == ["fee"]


DATED = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 500)), max_size=6)


@given(DATED, DATED)
def test_the_penalty_is_interest_on_each_days_arrears(billed, received):
    start = date(2021, 1, 1)
    bills = [Bill(n, start + timedelta(day), Decimal(size), Decimal("36.5")) for n, (day, size) in enumerate(billed)]
    settle(bills, [(start + timedelta(day), Decimal(size)) for day, size in received], start + timedelta(100))

    def before(amounts, day):
        return sum(size for when, size in amounts if when < day)

    arrears = [max(before(billed, day) - before(received, day), 0) for day in range(101)]
    assert sum(bill.penalty for bill in bills) == Decimal(sum(arrears)) / 1000
    assert sum(bill.unpaid for bill in bills) == arrears[-1]


def test_overdue_principal_bears_the_fee_until_it_is_called_and_the_unguaranteed_rest_never(analyst):
    analyst.add(charged(guaranteed_percent=80))
    analyst.event("repayment", "2021-12-31", 0)
    analyst.event("call", "2022-01-20", 73_000)
    bill(analyst, "2023-12-31")
    # A day costs 8 until the call, then 6, and 4 after the second instalment.
    assert column(entries(analyst), "amount") == [365 * 8, 20 * 8 + 345 * 6, 365 * 4]
