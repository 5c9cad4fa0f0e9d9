"""Receivables, write-offs, recovery rates, on-lending and ministries' shares, against figures worked by hand."""

import re
from html import unescape

from pytest import approx

from provisioning.committee.clock import today
from provisioning.committee.meetings.pack import _application
from provisioning.committee.models import Item
from tests.committee.office import Office
from tests.support import Caller, form_data, loan, messages, of_kind


def picked(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def press(caller, page, label, **changes):
    """Follow a row's button, and send its form."""
    address = unescape(re.search(rf'href="([^"]*)">{label}<', caller.page(page))[1])
    return caller.pages.post(address, form_data(caller.page(address)) | changes)


def party_of(caller, name="Power Company"):
    return next(row["id"] for row in caller.rows("parties/") if row["name"] == name)


def test_calls_are_aged_and_secured_and_the_statement_runs_to_what_is_owed(analyst, agency, called, lent, pdf_text):
    analyst.event("call", "2023-12-11", 70, reference="", beneficiary="Power Company", currency="EUR")
    # The recovery paid 250 of interest and 200 of the first call. Collateral is worth 900 after its haircut.
    assert picked(
        analyst.rows("collection/calls/?as_of=2023-12-31"), "interest owed age collateral insured unsecured"
    ) == [
        ("280.00", "880.00", "over_a_year", "880.00", "0.00", "0.00"),
        ("100.00", "550.00", "over_a_year", "20.00", "132.50", "397.50"),
        ("0.00", "70.00", "up_to_30_days", "0.00", "0.00", "70.00"),
    ]
    assert picked(agency.rows("collection/calls/?as_of=2021-03-01"), "days age") == [(60, "up_to_90_days")]
    assert [row["currency"] for row in agency.rows("collection/calls/")] == ["USD", "USD"]
    assert analyst.rows("collection/calls/?search=nobody") == []
    page = analyst.page("/payments/receivables/?as_of=2023-12-31")
    assert all(text in page for text in ("1,430.00", "no exchange rate from EUR to USD"))
    assert "Record a recovery" not in page
    assert "EUR" not in agency.page("/payments/receivables/")
    assert "is not a date" in messages(analyst.get("collection/calls/?as_of=soon", 400))["as_of"]
    analyst.page("/payments/receivables/?as_of=soon", 400)

    query = f"?party={party_of(analyst)}&as_of=2023-12-31"
    assert picked(analyst.get(f"collection/statement/{query}")["lines"], "currency date type amount balance") == [
        ("EUR", "2023-12-11", "call", "70.00", "70.00"),
        ("USD", "2020-12-31", "call", "1000.00", "1000.00"),
        ("USD", "2021-12-31", "call", "500.00", "1500.00"),
        ("USD", "2022-12-31", "interest", "250.00", "1750.00"),
        ("USD", "2022-12-31", "recovery", "-450.00", "1300.00"),
        ("USD", "2023-12-31", "interest", "130.00", "1430.00"),
    ]
    text = pdf_text(analyst.download(f"/payments/receivables/statement/{query}"))
    assert all(words in text for words in ("USD 1,430.00", "1,880.00 450.00 1,430.00", "USD 2,705.00", "L1"))
    assert analyst.send("GET", "collection/statement/pdf/?party=999999").status_code == 404
    assert "of overdue on-lending" in analyst.page(f"/register/parties/{party_of(analyst)}/")


def test_a_recovery_is_one_click_and_a_write_off_needs_a_reason_and_a_second_person(analyst, approver, called):
    both = Caller("both", "analyst", "approver")
    asked = {"reference": "G1", "date": "2022-12-31", "amount": 300, "reason": "The liquidator has no assets"}
    analyst.event("call", "2022-01-01", 9000, reference="", beneficiary="Power Company", currency="USD")
    for wrong, field, words in (
        ({"reason": " "}, "reason", "required"),
        ({"amount": "1300.01"}, "amount", "USD 1,300.00 is owed"),
        ({"reference": "G9"}, "reference", "no liability"),
        ({"reference": "", "beneficiary": "Power Company", "currency": "USD", "amount": 9001}, "amount", "9,000.00"),
        ({"date": "2199-01-01"}, "date", "future"),
    ):
        assert words in messages(both.post("collection/write-offs/", asked | wrong, 400))[field]
    first = both.post("collection/write-offs/", asked, 202)["change"]
    second = both.post("collection/write-offs/", asked | {"amount": 1300}, 202)["change"]
    assert analyst.rows("events/?type=write_off") == []
    assert "Write off USD 300.00: G1" in approver.page("/payments/receivables/")
    both.post(f"changes/{first}/approve/", expect=403)
    approver.post(f"changes/{first}/approve/", expect=200)
    assert "USD 1,000.00 is owed" in approver.post(f"changes/{second}/approve/", expect=409)["detail"]
    assert picked(analyst.rows("events/?type=write_off"), "amount note") == [("300.00", asked["reason"])]
    assert ("both", "approver") in picked(analyst.rows(f"liabilities/{called}/history/"), "actor approver")

    # The calls that name no liability stand first, and then those of G1.
    assert press(analyst, "/payments/receivables/", "Write off").status_code == 400
    assert "/approvals/" in press(analyst, "/payments/receivables/", "Write off", reason="Too old")["Location"]
    for _debt in range(2):
        assert press(analyst, "/payments/receivables/", "Record a recovery").status_code == 302
    assert [row["owed"] for row in analyst.rows("collection/calls/")] == ["0.00"] * 3


def test_the_recovery_rate_keeps_open_calls_apart(analyst, called):
    analyst.add(loan("G2", beneficiary="Mill", currency="EUR", risk={"lgd_percent": 20}))
    for kind, amount in (("call", 250), ("recovery", 100), ("write_off", 150)):
        analyst.event(kind, "2021-06-30", amount, reference="G2")
    analyst.add(of_kind("indemnity", terms={"horizon_years": 3}))
    analyst.event("call", "2021-06-30", 999, reference="K1")
    address = "collection/recovery-rates/?as_of=2022-12-31"
    found = analyst.get(address)
    assert (found["left_out"], found["total"]["closed_loss"]) == (["EUR"], None)
    analyst.post("exchange-rates/", {"date": "2022-01-01", "currency": "EUR", "rate": 2})
    found = analyst.get(address)
    assert picked([found["total"]], "calls open_calls paid recovered owed") == [(3, 2, "2000.00", "650.00", "1300.00")]
    rates = "recovery_rate closed_loss least_loss most_loss assumed_lgd"
    assert picked([found["total"]], rates)[0] == approx((0.325, 0.6, 0.15, 0.675, 0.5))
    assert picked(found["groups"], "name recovery_rate") == [("Power Company", approx(0.3)), ("Mill", approx(0.4))]
    assert picked(analyst.get(f"{address}&by=sector")["groups"], "name calls") == [("No sector", 3)]
    assert "between 15.0%" in analyst.page("/payments/receivables/recovery-rates/?as_of=2022-12-31")


def test_on_lending_is_aged_billed_and_collected(analyst, approver, agency, lent, called, pdf_text):
    rows = analyst.rows("collection/on-lending/?as_of=2023-06-30")
    assert picked(rows, "due_date principal interest late_interest days age") == [
        ("2021-12-31", "1000.00", "200.00", "180.00", 546, "over_a_year"),
        ("2022-12-31", "1000.00", "150.00", "57.50", 181, "up_to_a_year"),
        ("2023-12-31", "1000.00", "100.00", "0.00", None, None),
    ]
    bill = f"on-lending/bill/?liability={lent}&as_of=2023-06-30"
    text = pdf_text(b"".join(analyst.send("GET", f"collection/{bill}").streaming_content))
    assert all(words in text for words in ("Bill for loan L1", "2,587.50", "Due on 31 Dec 2023", "1,100.00"))
    assert agency.rows("collection/on-lending/") == []
    agency.page(f"/payments/{bill}", 404)
    analyst.page(f"/payments/on-lending/bill/?liability={called}", 404)
    analyst.get(f"collection/on-lending/bill/?liability={lent}&as_of=2019-01-01", 409)

    assert press(analyst, "/payments/on-lending/", "Record a payment").status_code == 302
    (left,) = analyst.rows("collection/on-lending/")
    assert (left["due_date"], left["principal"], left["interest"]) == ("2022-12-31", "1000.00", "150.00")
    asked = {"reference": "L1", "date": today(), "amount": left["owed"], "reason": "Forgiven by law"}
    approver.post(f"changes/{analyst.post('collection/write-offs/', asked, 202)['change']}/approve/", expect=200)
    assert analyst.rows("collection/on-lending/") == []


def test_a_ministry_is_billed_its_share_and_sees_only_its_own(analyst, agency, called, pdf_text):
    # The share falls to 10% between the two calls. They had 400 and 50 of the recovery.
    amended = {"terms": {"ministry_share_percent": 10}, "effective_date": "2021-06-30"}
    analyst.patch(f"liabilities/{called}/", amended)
    analyst.add(of_kind("legal_claim", ministry="Mines", beneficiary="Miner", terms={"ministry_share_percent": 50}))
    analyst.event("settlement", "2021-06-30", 80, reference="K1")
    analyst.add(
        loan("L2", kind="on_lending", ministry="Mines", beneficiary="Miner", terms={"ministry_share_percent": 50})
    )
    analyst.event("write_off", "2021-06-30", 600, reference="L2")
    analyst.event("write_off", "2023-01-01", 100)
    payment = {"reference": "G1", "date": "2022-01-31", "amount": 250, "voucher": "V-1"}
    for wrong, field, words in (
        ({"amount": "250.01"}, "amount", "USD 250.00 left"),
        ({"date": "2021-01-31"}, "amount", "USD 200.00 left"),
        ({"currency": "EUR"}, "amount", "EUR 0.00 left"),
        ({"refund": True}, "amount", "USD 0.00 is due back"),
        ({"reference": "G9"}, "reference", "no liability"),
        ({"date": "2199-01-01"}, "date", "future"),
    ):
        assert words in messages(analyst.post("ministry-payments/", payment | wrong, 400))[field]
    paid = analyst.post("ministry-payments/", payment)["id"]
    analyst.post("ministry-payments/", payment | {"date": "2021-01-31", "amount": 1}, 400)
    other = analyst.post("ministry-payments/", {"reference": "K1", "date": "2021-07-01", "amount": 15})["id"]
    assert picked(analyst.rows("collection/ministry-shares/"), "ministry reference billed credited paid left") == [
        ("Energy", "G1", "250.00", "85.00", "250.00", "-85.00"),
        ("Mines", "K1", "40.00", "0.00", "15.00", "25.00"),
        ("Mines", "L2", "300.00", "0.00", "0.00", "300.00"),
    ]
    (own,) = agency.rows("collection/ministry-shares/?as_of=2021-12-31")
    assert (picked(own["charges"], "loss billed"), own["left"]) == (
        [("1000.00", "200.00"), ("500.00", "50.00")],
        "250.00",
    )
    assert [row["id"] for row in agency.rows("ministry-payments/")] == [paid]
    agency.get(f"ministry-payments/{other}/", 404)
    agency.page("/payments/ministries/bill/?ministry=Mines", 404)
    assert "K1" not in agency.page("/payments/ministries/") + agency.page("/payments/ministries/paid/")
    text = pdf_text(agency.download("/payments/ministries/bill/?ministry=energy"))
    assert all(words in text for words in ("Due back to the ministry", "USD 85.00", "V-1"))

    assert press(analyst, "/payments/ministries/", "Record a refund").status_code == 302
    assert agency.rows("collection/ministry-shares/")[0]["left"] == "0.00"
    analyst.delete(f"ministry-payments/{paid}/", 409)
    analyst.patch(f"ministry-payments/{paid}/", {"voucher": "V-2"})
    assert "Ministry's payment" in [row["what"] for row in analyst.rows(f"liabilities/{called}/history/")]


def test_an_application_says_what_its_beneficiary_owes(db):
    office = Office()
    analyst, pk = office.analyst, office.appraised()
    address = f"/committee/applications/{pk}/"
    assert "owes the government" not in analyst.page(address)
    analyst.add(loan(ministry="Energy"))
    analyst.event("call", "2021-01-31", 300)
    analyst.add(loan("L1", kind="on_lending", ministry="Water"))
    analyst.event("repayment", "2021-12-31", 0, reference="L1")
    analyst.post("fee-entries/", {"reference": "L1", "amount": 7, "date": "2021-01-01", "note": "Handling"})
    own, rest = "USD 300.00 on calls that were paid for it", "USD 250.00 of overdue on-lending; USD 7.00 of late fees"
    assert f"{own}; {rest}." in analyst.page(address)
    assert f"{own}." in office.agency.page(address)
    office.meeting(pk)
    assert any(f"{own}; {rest}." in str(getattr(block, "text", "")) for block in _application(Item.objects.get()))
