"""What is owed back on calls, debt that is assumed, and on-lending that is written off."""

import pytest

from tests.support import Caller, loan, messages, of_kind

BULLET = {"repayment": "bullet", "maturity_date": "2040-12-31", "principal": 10**7}


def owed(user, as_of):
    return {row["beneficiary"]: row["receivable"] for row in user.rows(f"receivables/?as_of={as_of}")}


def test_a_receivable_bears_simple_interest_and_a_recovery_pays_interest_first(analyst):
    analyst.add(loan(terms=BULLET | {"recourse_interest_percent": 10}))
    analyst.event("call", "2026-07-20", "642844.44")
    analyst.event("recovery", "2026-10-18", 300_000)
    assert owed(analyst, "2026-07-19") == {}
    assert owed(analyst, "2026-12-31") == {"Power Company": "365967.58"}
    # 358,695.40 of the call is left on 18 October, and bears 982.73 in ten days.
    refusal = analyst.event("recovery", "2026-10-28", "359678.14", expect=400)
    assert "(0.01 USD)" in messages(refusal)["amount"]
    analyst.event("recovery", "2026-10-28", "359678.13")
    assert owed(analyst, "2030-01-01") == {"Power Company": "0.00"}
    assert "as_of" in messages(analyst.get("receivables/?as_of=soon", 400))


def test_an_amended_rate_holds_from_its_date(analyst):
    pk = analyst.add(loan(terms=BULLET | {"recourse_interest_percent": 10}))
    analyst.event("call", "2021-01-01", 36_500)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"recourse_interest_percent": 20}, "effective_date": "2021-01-11"})
    # Ten days at 10 a day, and five at 20.
    assert owed(analyst, "2021-01-16") == {"Power Company": "36700.00"}


def test_a_recovery_goes_to_its_own_liability_and_one_that_names_none_to_the_oldest_call(analyst):
    analyst.add(loan("G1", terms=BULLET | {"recourse_interest_percent": "36.5"}))
    analyst.add(loan("G2", terms=BULLET))
    analyst.event("call", "2021-01-01", 1000), analyst.event("call", "2021-01-01", 500, reference="G2")
    analyst.event("recovery", "2021-01-11", 100, reference="G2")
    assert owed(analyst, "2021-01-21") == {"Power Company": "1420.00"}
    analyst.event("recovery", "2021-01-21", 1020, reference="", beneficiary="Power Company", currency="USD")
    assert owed(analyst, "2022-01-01") == {"Power Company": "400.00"}


def test_damages_are_nobodys_debt_though_a_recovery_on_them_is_accepted(analyst):
    pk = analyst.add(of_kind("legal_claim", terms={"claimed_amount": 500}))
    analyst.event("call", "2021-03-01", 500, reference="K1")
    analyst.event("recovery", "2021-04-01", 100, reference="K1")
    assert owed(analyst, "2021-12-31") == {}
    assert "Owed to the government" not in analyst.page(f"/register/{pk}/")


def test_a_full_call_that_leaves_a_balance_warns_and_the_rest_can_be_assumed_once(analyst):
    pk = analyst.add(loan(terms=BULLET | {"principal": 900_000}))
    (warning,) = analyst.event("full_call", "2021-03-01", 200_000)["warnings"]
    assert "USD 700,000.00" in warning["message"]
    assert "debt_assumed" in warning["message"]
    assert "type" in messages(analyst.event("debt_assumed", "2021-02-01", expect=400))
    assumed = analyst.event("debt_assumed", "2021-03-15")
    assert (assumed["amount"], assumed["warnings"]) == ("700000.00", [])
    assert "already ended" in messages(analyst.event("debt_assumed", "2021-03-16", expect=400))["type"]
    assert analyst.get(f"liabilities/{pk}/")["status"] == "called"
    assert owed(analyst, "2021-12-31") == {"Power Company": "200000.00"}


def test_debt_assumed_ends_a_guarantee_at_its_share_within_its_cap(analyst):
    pk = analyst.add(loan(guaranteed_percent=80))
    analyst.add(loan("G2", terms={"cap": 100})), analyst.add(loan("L1", kind="on_lending"))
    assert analyst.event("debt_assumed", "2022-03-01")["amount"] == "600.00"
    assert analyst.get(f"liabilities/{pk}/")["status"] == "assumed"
    assert "USD 100.00" in analyst.event("debt_assumed", "2022-03-01", 750, reference="G2")["warnings"][0]["message"]
    assert (
        "guaranteed loan" in messages(analyst.event("debt_assumed", "2022-03-01", expect=400, reference="L1"))["type"]
    )


def test_on_lending_is_written_off_in_part_and_in_whole(analyst):
    pk = analyst.add(loan(kind="on_lending", terms={"interest_percent": 10}))
    analyst.event("repayment", "2021-12-31", 0)

    def position(day):
        found = analyst.get(f"liabilities/{pk}/position/?as_of={day}")
        return [found[name] for name in ("outstanding", "overdue_principal", "overdue_interest")]

    assert analyst.event("write_off", "2022-02-01", 400)["principal"] == "400.00"
    assert position("2022-02-01") == ["600.00", "0.00", "100.00"]
    assert "more than is owed" in messages(analyst.event("write_off", "2022-03-01", "700.01", expect=400))["amount"]
    last = analyst.event("write_off", "2022-03-01", 700)
    assert (last["principal"], last["interest"], position("2022-03-01")) == ("600.00", "100.00", ["0.00"] * 3)
    assert analyst.get(f"liabilities/{pk}/")["status"] == "written_off"
    assert owed(analyst, "2022-12-31") == {}
    analyst.post(f"events/{last['id']}/reverse/", {"reason": "Not approved"})
    assert position("2022-03-01") == ["600.00", "0.00", "100.00"]


@pytest.mark.parametrize("ending", ["cancellation", "expiry"])
def test_ending_an_unpaid_on_lent_loan_warns_of_the_loss(analyst, ending):
    analyst.add(loan(kind="on_lending")), analyst.add(loan("G2"))
    assert "USD 750.00 is still owed" in analyst.event(ending, "2022-03-01")["warnings"][0]["message"]
    assert analyst.event(ending, "2022-03-01", reference="G2")["warnings"] == []


def test_a_line_ministry_sees_only_what_is_owed_on_its_own_liabilities(analyst):
    own = analyst.add(loan(ministry="Energy", terms=BULLET))
    analyst.add(loan("G2", terms=BULLET))
    analyst.event("call", "2021-01-01", 1234), analyst.event("call", "2021-01-01", 7000, reference="G2")
    agency = Caller("energy", "agency", ministry="Energy")
    for address in (f"/register/{own}/", f"/register/parties/{analyst.rows('parties/?name=Power Company')[0]['id']}/"):
        assert ("1,234.00" in agency.page(address), "8,234.00" in agency.page(address)) == (True, False)


def test_a_loan_is_neither_written_off_nor_assumed_twice(analyst):
    analyst.add(loan("L1", kind="on_lending", terms=BULLET | {"principal": 1000}))
    analyst.event("write_off", "2021-06-01", 1000, reference="L1")
    for event in ("write_off", "prepayment"):
        assert "more than the 0.00 then owed" in messages(analyst.event(event, "2021-03-01", 1000, 400, "L1"))["amount"]
    analyst.add(loan(terms=BULLET | {"principal": 900_000}))
    analyst.event("full_call", "2021-03-01", 200_000), analyst.event("call", "2021-04-01", 300_000)
    assert analyst.event("debt_assumed", "2021-05-01")["amount"] == "400000.00"
    assert "twice" in analyst.event("debt_service_paid", "2021-06-01", 50_000)["warnings"][0]["message"]
