"""The contingency reserve account, and the chance that it lasts."""

import numpy as np
import pytest

from provisioning.ledger.models import JournalEntry
from provisioning.standards.liquidity import least_covering, shortfalls
from tests.planning.tools import close, column, rate, risky, valued
from tests.support import loan, messages, of_kind


def rule(approver, day="2020-01-01", expect=201, **values):
    return approver.post("reserve-rules/", {"effective_date": day, "funded": True, **values}, expect)


def entry(analyst, kind, day, amount, expect=201):
    return analyst.post("reserve-entries/", {"type": kind, "date": day, "amount": amount}, expect)


def test_fees_and_appropriations_feed_it_and_calls_draw_it(analyst, approver):
    assert "no reserve account" in analyst.get("reserve/", 409)["detail"]
    rule(approver, "2021-02-01", fee_share_percent=50)
    rule(approver, "2022-01-01")
    rate(analyst, "2020-01-01", 2)
    analyst.add(risky())
    analyst.add(risky("L", kind="on_lending"))
    analyst.event("fee", "2021-01-31", 999)
    entry(analyst, "appropriation", "2021-02-01", 100)
    analyst.event("fee", "2021-03-01", 10, currency="EUR")
    analyst.event("call", "2021-04-01", 30)
    analyst.event("call", "2021-04-01", 500, reference="L")
    analyst.event("debt_service_paid", "2022-01-10", 200)
    analyst.event("recovery", "2022-02-01", 25)
    analyst.event("fee", "2022-03-01", 8)
    analyst.event("call", "2022-04-01", 3, reference="", beneficiary="Power Company", currency="USD")
    reserve = analyst.get("reserve/")
    assert column(reserve["days"], "closing") == [100, 110, 80, 0, 25, 33, 30]
    assert (column(reserve["years"], "from_budget"), column(reserve["years"], "opening")) == ([0, 120], [0, 80])
    assert (reserve["balance"], reserve["outlook"]) == ("30.00", None)
    assert "Value the whole register" in analyst.page("/accounts/reserve/")


def test_it_is_never_overdrawn_by_hand_nor_changed_in_a_closed_period(analyst, approver):
    assert "not be open" in messages(entry(analyst, "appropriation", "2020-06-30", 100, 400))["date"]
    opened = rule(approver)["id"]
    first = entry(analyst, "appropriation", "2020-06-30", 100)["id"]
    assert "1.00 more" in messages(entry(analyst, "release", "2020-07-01", 101, 400))["amount"]
    entry(analyst, "release", "2020-07-01", 60)
    analyst.delete(f"reserve-entries/{first}/", 400)
    approver.delete(f"reserve-rules/{opened}/", 400)
    analyst.add(risky())
    close(analyst, approver, "2020-12-31")
    assert "closed period" in messages(entry(analyst, "interest", "2020-12-31", 1, 400))["date"]
    analyst.patch(f"reserve-entries/{first}/", {"amount": 200}, 400)
    rule(approver, "2020-06-01", 400, funded=False)
    rule(analyst, "2021-01-01", 202)
    assert analyst.get("reserve/")["balance"] == "40.00"


@pytest.mark.parametrize("funded", [True, False])
def test_only_a_funded_account_is_cash(analyst, approver, funded):
    rule(approver, funded=funded)
    entry(analyst, "appropriation", "2020-06-30", 100)
    entry(analyst, "interest", "2020-12-31", 4)
    analyst.add(risky())
    close(analyst, approver, "2020-12-31")
    posted = set(JournalEntry.objects.filter(source="reserve").values_list("debit_role", "credit_role", "amount"))
    assert posted == ({("reserve_cash", "cash", 100), ("reserve_cash", "reserve_interest", 4)} if funded else set())
    assert analyst.get("planning/gap/")["opening"] == ("104.00" if funded else "0.00")


def test_the_chance_that_it_lasts(analyst, approver):
    rule(approver, yearly_appropriation=50)
    entry(analyst, "appropriation", "2020-06-30", 600)
    analyst.add(risky())
    analyst.add(risky("L", kind="on_lending"))
    analyst.add(risky("X", basis="implicit"))
    valued(analyst, scenarios=20_000)
    outlook = analyst.get("reserve/?confidence=0.875")["outlook"]
    # Resources of 650, 700 and 750 fail against calls of 1,000 (10%) and 750 (5%), and meet one of 500.
    assert column(outlook["years"], "resources") == [650, 700, 750]
    assert 0 < outlook["standard_error"] < 0.006
    assert column(outlook["years"], "chance") == pytest.approx([0.9, 0.85, 0.85], abs=4 * outlook["standard_error"])
    assert outlook["top_up"] == "50.00"
    assert analyst.get("reserve/")["outlook"]["top_up"] == "350.00"
    assert analyst.get("reserve/?yearly_appropriation=400")["outlook"]["chance"] == 1
    entry(analyst, "appropriation", "2021-03-01", 80)
    entry(analyst, "release", "2022-03-01", 5)
    assert column(analyst.get("reserve/")["outlook"]["years"], "appropriations") == [80, 45, 50]
    analyst.event("call", "2021-05-01", 70)
    page = analyst.page("/accounts/reserve/")
    assert "The account lasts to 31 Dec 2023" in page
    assert "Calls of 70.00 have been paid since" in page


def test_with_nothing_to_be_called_it_lasts(analyst, approver):
    rule(approver)
    analyst.add(loan())
    valued(analyst)
    outlook = analyst.get("reserve/")["outlook"]
    assert (outlook["chance"], outlook["top_up"], outlook["unmodelled_count"]) == (1, "0.00", 1)
    assert "not in the outlook" in analyst.page("/accounts/reserve/")


def test_an_account_that_once_ran_dry_has_not_lasted():
    assert shortfalls(np.array([[5.0, 0.0], [3.0, 7.0]]), [3, 10]).tolist() == [[2, 2], [0, 0]]
    amounts, weights = np.array([0.0, 10, 20]), np.array([0.9, 0.05, 0.05])
    assert [least_covering(amounts, weights, level) for level in (0.9, 0.91, 0.95, 0.96)] == [0, 10, 10, 20]


def test_a_settlement_draws_it_and_a_default_is_paid_in_the_first_year(analyst, approver):
    rule(approver)
    entry(analyst, "appropriation", "2020-06-30", 900)
    analyst.add(of_kind("legal_claim", start_date="2020-01-01", terms={"claimed_amount": 50}))
    analyst.event("settlement", "2020-09-30", 50, reference="K1")
    analyst.add(risky())
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 9, "effective_date": "2020-01-01"})
    valued(analyst)
    reserve = analyst.get("reserve/")
    outlook = reserve["outlook"]
    assert (reserve["balance"], outlook["top_up"]) == ("850.00", "150.00")
    assert (outlook["chance"], column(outlook["years"], "expected_calls")) == (pytest.approx(0, abs=1e-9), [1000, 0, 0])
