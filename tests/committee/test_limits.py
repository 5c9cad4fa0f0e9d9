"""Limits, headroom, waivers, and the race for the last of it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.db import connection

from provisioning.committee.decisions import services
from tests.committee.office import Office, days, request
from tests.support import Caller, loan, messages, of_kind


def left(office, query=""):
    return {label: row["left"] for label, row in office.headroom(query).items()}


def sector(office, name, sector):
    office.analyst.patch(f"parties/{office.analyst.rows(f'parties/?name={name}')[0]['id']}/", {"sector": sector})


@pytest.fixture
def book(office):
    """Explicit exposure of 800 + 1,000 + 300, on-lending of 1,000, and things that count for nothing."""
    add = office.analyst.add
    office.analyst.post("exchange-rates/", {"date": "2020-12-31", "currency": "EUR", "rate": 2})
    for series, amount in (("gdp", 100_000), ("direct_debt", 50_000), ("revenue", 20_000)):
        office.analyst.post("national-figures/", {"date": "2020-12-31", "series": series, "amount": amount})
    add(loan("G1", guaranteed_percent=80))
    add(
        loan(
            "G2",
            beneficiary="Railways",
            currency="EUR",
            start_date="2021-03-01",
            terms={"principal": "500", "undrawn": "200"},
        )
    )
    add(loan("L1", kind="on_lending", beneficiary="Railways"))
    add(of_kind("payment_guarantee", reference="P1", terms={"payments": [100, 100, 100]}))
    add(loan("DRAFT", draft=True))
    add(loan("IMPLICIT", basis="implicit"))
    add(loan("ENDED"))
    office.analyst.event("cancellation", "2021-02-01", reference="ENDED")
    sector(office, "Power Company", "Energy")
    sector(office, "Railways", "Transport")


def test_each_measure_against_hand_working(office, book):
    office.limit("stock", share_percent=3, share_of="gdp")
    office.limit("issuance", share_percent=10, share_of="revenue")
    office.limit("debt_and_guarantees", share_percent=60, share_of="gdp")
    office.limit("beneficiary", 1500)
    office.limit("beneficiary", 1250, subject="railways", currency="EUR")
    office.limit("sector", 1000, subject="energy")
    office.limit("currency", 1200)
    assert left(office) == {
        "Total stock": "900.00",
        "New issuance in the year": "1000.00",
        "Debt plus guarantees": "7900.00",
        "Beneficiary: Power Company": "400.00",
        "Beneficiary: Railways": "500.00",
        "Sector: energy": "-100.00",
        "Currency: EUR": "200.00",
    }
    # G2 had not begun, and ENDED had not ended.
    assert left(office, "?as_of=2021-01-31")["Total stock"] == "900.00"
    assert left(office, "?as_of=2021-02-15")["Total stock"] == "1900.00"
    assert "Utilisation" in office.members[0].page("/committee/limits/")


def test_a_loan_counts_within_its_cap_and_before_its_first_recorded_balance(office):
    office.analyst.add(loan("G1", terms={"cap": "300"}))
    office.analyst.add(loan("G2", terms={"principal": None, "outstanding": "50", "balance_date": "2021-12-31"}))
    office.limit("stock", 1000)
    assert left(office) == {"Total stock": "650.00"}


def test_a_later_limit_replaces_an_earlier_one_and_an_ended_one_is_gone(office):
    office.limit("stock", 100)
    office.limit("stock", 200, effective_date="2021-01-01", end_date="2021-12-31")
    found = [left(office, f"?as_of={day}") for day in ("2020-12-31", "2021-12-31", "2022-01-01")]
    assert found == [{"Total stock": "100.00"}, {"Total stock": "200.00"}, {}]


def test_a_limit_follows_its_beneficiary_through_a_change_of_name(office, book):
    office.limit("beneficiary", 2500, subject="Railways")
    office.analyst.patch(f"parties/{office.analyst.rows('parties/?name=Railways')[0]['id']}/", {"name": "Rail Ltd"})
    assert left(office) == {"Beneficiary: Rail Ltd": "500.00"}


@pytest.mark.parametrize(
    ("limit", "field"),
    [
        ({"measure": "stock"}, "amount"),
        ({"measure": "stock", "amount": 1, "share_percent": 1, "share_of": "gdp"}, "amount"),
        ({"measure": "stock", "share_percent": 1}, "share_of"),
        ({"measure": "stock", "amount": 1, "subject": "Energy"}, "subject"),
        ({"measure": "beneficiary", "amount": 1, "subject": "Nobody"}, "subject"),
        ({"measure": "currency", "amount": 1, "subject": "shells"}, "subject"),
        ({"measure": "stock", "amount": 1, "end_date": "1999-01-01"}, "end_date"),
    ],
)
def test_a_faulty_limit_is_refused(approver, limit, field):
    assert list(messages(approver.post("limits/", {"effective_date": "2000-01-01", **limit}, 400))) == [field]


def test_an_analysts_limit_waits_for_an_approver(office):
    held = office.analyst.post("limits/", {"measure": "stock", "amount": 5, "effective_date": "2000-01-01"}, 202)
    assert left(office) == {}
    office.approver.post(f"changes/{held['change']}/approve/", expect=200)
    assert left(office) == {"Total stock": "5.00"}


def test_an_approval_uses_headroom_once_whether_or_not_it_is_issued(office):
    office.limit("stock", 1000)
    office.limit("issuance", 1000)
    later = request(start_date=days(300))
    first, second = office.appraised(later), office.appraised(request("0.01"))
    office.recommend(first, second)
    assert set(left(office).values()) == {"1000.00"}
    office.decide(first)
    assert set(left(office).values()) == {"0.00"}
    assert "would be exceeded by USD 0.01" in office.decide(second, 409)["detail"]
    office.issue(first)
    assert [(row["used"], row["reserved"]) for row in office.headroom().values()] == [("1000.00", "0.00")] * 2
    office.decide(second, 409)
    # A year on, one instalment is repaid. It started in that year, but was issued in this one.
    assert left(office, "?as_of=2022-06-30") == {"Total stock": "250.00", "New issuance in the year": "1000.00"}


def test_going_over_needs_a_waiver_that_names_each_limit(office):
    stock, each = office.limit("stock", 900), office.limit("beneficiary", 400)
    office.limit("issuance", 5000)
    pk = office.appraised()
    office.recommend(pk)
    assert [row["limit"] for row in office.approver.rows(f"applications/{pk}/headroom/") if row["needs_waiver"]] == [
        stock,
        each,
    ]
    assert "waiver_reason" in messages(office.decide(pk, 400, waives=[stock, each]))
    refusal = office.decide(pk, 409, waives=[stock], waiver_reason="Cabinet.")["detail"]
    assert ("Power Company" in refusal, "Total stock" in refusal) == (True, False)
    assert (office.state(pk), office.approver.rows("waivers/")) == ("recommended", [])

    decision = office.decide(pk, waives=[stock, each], waiver_reason="Cabinet.")
    assert {row["limit"]: row["excess"] for row in office.approver.rows("waivers/")} == {
        stock: "100.00",
        each: "600.00",
    }
    office.approver.patch(f"limits/{stock}/", {"amount": 9000})
    assert office.approver.get(f"decisions/{decision['id']}/")["headroom"][0]["left"] == "-100.00"
    office.approver.delete(f"limits/{stock}/", 409)


def test_a_limit_that_cannot_be_measured_is_not_taken_as_met(office):
    office.limit("stock", share_percent=50, share_of="gdp")
    office.limit("var", 10**6)
    pk = office.appraised()
    office.recommend(pk)
    refusal = office.decide(pk, 409)["detail"]
    assert "No figure for GDP" in refusal
    assert "not quantified" in refusal


def test_a_change_that_adds_nothing_needs_no_waiver_over_a_full_limit(office):
    office.analyst.add(loan(ministry="Energy"))
    office.limit("stock", 10)
    office.approved(request() | {"target": "G1", "proposal": {"guaranteed_percent": 50}})
    assert left(office) == {"Total stock": "-990.00"}


def test_value_at_risk_counts_approvals_until_a_valuation_holds_them(office):
    """Each loan defaults for certain in its first year, so its whole amount is at risk."""
    office.analyst.add(loan(risk={"pd_percent": [100]}, start_date=days(0), terms={"maturity_date": days(900)}))
    office.value()
    office.limit("var", 5000)
    pk = office.approved(request(700, beneficiary="Railways"), grade=9)

    def figures():
        return [Decimal(office.headroom()["Value at risk"][name]) for name in ("used", "reserved")]

    assert figures() == [1000, 700]
    office.issue(pk)
    assert figures() == [1700, 0]
    office.value()
    assert figures() == [1700, 0]


@pytest.mark.django_db(transaction=True)
def test_two_approvals_at_once_cannot_both_take_the_last_headroom(monkeypatch):
    office = Office()
    office.limit("stock", 1500)
    applications = [office.appraised(request(beneficiary=name)) for name in ("Power Company", "Railways")]
    office.recommend(*applications)
    approvers, measured, measure = (
        [office.approver, Caller("approver-2", "approver")],
        threading.Barrier(2),
        services._waived,
    )

    def linger(*arguments):
        """Having measured the headroom, wait for the other to measure it too. The lock must keep it out."""
        with pytest.raises(threading.BrokenBarrierError):
            measured.wait(timeout=2)
        return measure(*arguments)

    def decide(pk, approver):
        try:
            return office.send_decision(pk, approver).status_code
        finally:
            connection.close()

    monkeypatch.setattr(services, "_waived", linger)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(decide, applications, approvers)) == [201, 409]
    assert sorted(map(office.state, applications)) == ["approved", "recommended"]
    assert left(office) == {"Total stock": "500.00"}


def test_a_change_before_a_liabilitys_start_is_issuance_once(office):
    office.analyst.add(loan(ministry="Energy", guaranteed_percent=50, start_date=days(30)))
    office.limit("issuance", 1000)
    office.issue(office.approved(request() | {"target": "G1", "proposal": {"guaranteed_percent": 80}}))
    assert left(office) == {"New issuance in the year": "200.00"}


def test_the_watchlist_tells_a_limit_passed_directly_from_one_that_was_waived(office):
    each = office.limit("beneficiary", 400)
    office.analyst.add(loan(beneficiary="Railways"))
    pk = office.appraised()
    office.recommend(pk)
    office.decide(pk, waives=[each], waiver_reason="Cabinet.")
    said = {row["name"]: row["warnings"][0]["text"] for row in office.approver.rows("watchlist/")}
    assert "is exceeded with no waiver." in said["Railways"]
    assert said["Power Company"].endswith("has been waived. Its utilisation is 250%.")


def test_a_limit_reads_as_nearly_used_only_until_it_is_reached(office):
    office.analyst.add(loan(start_date=days(-1), terms={"repayment": "bullet", "maturity_date": days(700)}))
    for measure, subject, ceiling in (("stock", "", 800), ("currency", "USD", 1000), ("beneficiary", "", 1100)):
        office.limit(measure, ceiling, subject=subject)
    labels = {
        warning["text"].rpartition(" is ")[2]: warning["label"]
        for row in office.approver.rows("watchlist/")
        for warning in row["warnings"]
    }
    assert labels == {"125%.": "Limit exceeded", "100% used.": "Limit fully used", "91% used.": "Limit nearly used"}
    assert office.approver.page("/committee/watchlist/").count("nearly used") == 1


def test_a_loan_that_was_measured_is_measured_again_once_anything_about_it_moves(office):
    pk = office.analyst.add(loan())
    office.limit("stock", 1000)
    seen = [left(office)]
    office.analyst.event("prepayment", days(-1), 100, reference="G1")
    seen.append(left(office))
    for change in ({"guaranteed_percent": 50}, {"terms": {"cap": "200"}}, {"basis": "implicit"}):
        office.analyst.patch(f"liabilities/{pk}/", change)
        seen.append(left(office))
    assert [row["Total stock"] for row in seen] == ["0.00", "100.00", "550.00", "800.00", "1000.00"]


def test_a_floating_annuitys_exposure_follows_a_new_curve(office):
    """Of 1,000 over four years, the first instalment repays 250 at 0%, and 1,000 / 15 at 100%."""
    office.analyst.add(loan(terms={"rate_index": "SOFR", "repayment": "annuity"}))
    office.limit("stock", 1000)
    before = office.headroom("?as_of=2022-01-31")["Total stock"]["used"]
    office.analyst.post("index-curves/", {"date": "2020-12-31", "index": "SOFR", "rate_percent": [100]})
    assert (before, office.headroom("?as_of=2022-01-31")["Total stock"]["used"]) == ("750.00", "933.33")
