"""A demand, from its receipt to its payment or its refusal."""

from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, connection, transaction
from django.urls import reverse
from pypdf import PdfReader

from clregister.accounts.models import AuditEntry
from clregister.common.errors import Conflict
from clregister.register.models import Event
from provisioning.desk.demands import demand_pay
from provisioning.desk.models import Demand
from tests.desk.tools import DUE, PAID_ON, confirm, guarantee, receive, split, step, verified, worked_example
from tests.support import Caller, form_data, messages, of_kind

MISSED = {"status": "missed"}


def order_of(user, demand):
    pages = PdfReader(BytesIO(user.download(f"/payments/demands/{demand['id']}/order/"))).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_the_worked_example_comes_out_of_a_demand(analyst, approver, agency, admin):
    pk = analyst.add(worked_example(terms={"days_to_honour": 20}))
    confirm(analyst, {"status": "part_paid", "principal": 200_000, "interest": 300_000})
    admin.patch("settings/", {"four_eyes": True})
    demand = receive(analyst, 800_000, due_date="2023-07-02", creditor_reference="#strong[L-7]")
    assert (demand["due_date"], demand["deadline"], demand["overdue"]) == (DUE, "2023-07-23", True)
    for user, name in ((analyst, "verify"), (approver, "approve"), (analyst, "pay")):
        assert "next step is “Notify the borrower”" in step(user, demand, name, expect=409)["detail"]
    step(analyst, demand, "notify", "2023-07-02", 400)
    step(analyst, demand, "notify", "2200-01-01", 400)
    step(analyst, demand, "notify")
    # Ten days at 8% on 640,000.
    assert split(step(analyst, demand, "verify", pay_to="Account 4711")) == ("640000.00", "0.00", "1422.22")
    step(analyst, demand, "pay", expect=409)
    analyst.page(f"/payments/demands/{demand['id']}/order/", 404)
    step(approver, demand, "approve")
    paid = step(analyst, demand, "pay", PAID_ON)
    call = analyst.get(f"events/{paid['event']}/")
    assert (call["type"], call["date"], call["due_date"], call["amount"]) == ("call", PAID_ON, DUE, "642844.44")
    assert split(call) == split(paid) == ("640000.00", "0.00", "2844.44")
    signed = AuditEntry.objects.get(table="register_event", record_id=call["id"])
    assert (signed.actor, signed.approver) == ("analyst", "approver")
    (row,) = analyst.rows("payments-due/open/")
    assert (row["overdue"], row["guaranteed_overdue"]) == ("160000.00", "0.00")
    text = order_of(analyst, demand)
    assert all(words in text for words in ("USD 642,844.44", "2,844.44", "Account 4711", "#strong[L-7]", "approver"))

    assert "already paid" in step(analyst, demand, "pay", PAID_ON, 409)["detail"]
    step(approver, demand, "reject", PAID_ON, 409, reason="Too late")
    with pytest.raises(IntegrityError), transaction.atomic():
        Demand.objects.update(amount=1)
    again = receive(analyst, 160_000, received_on=PAID_ON)
    step(analyst, again, "notify", PAID_ON)
    assert "not guaranteed" in step(analyst, again, "verify", PAID_ON, 409)["detail"]

    seen = [agency.page(f"/payments/demands/{demand['id']}/"), agency.page(reverse("liability", args=[pk]))]
    seen += [str(agency.get(route)) for route in ("demands/", f"liabilities/{pk}/history/")]
    assert ["642,844.44" in text for text in seen[:2]] == [True, True]
    assert not any("Account 4711" in text for text in seen)
    held = analyst.post(f"events/{call['id']}/reverse/", {"reason": "The bank returned it"}, 202)
    approver.post(f"changes/{held['change']}/approve/", expect=200)
    assert "reversed: do not pay" in order_of(analyst, demand).lower()


def test_an_instalment_that_counts_as_paid_is_recorded_as_missed_in_one_step(analyst):
    analyst.add(guarantee(terms={"covers": "principal", "late_interest_percent": 8}))
    demand = receive(analyst)
    step(analyst, demand, "notify")
    assert "Record it as missed" in step(analyst, demand, "verify", expect=409)["detail"]
    address = f"/payments/demands/{demand['id']}/"
    assert f'action="{address}missed/"' in analyst.page(address)
    analyst.pages.post(f"{address}missed/")
    analyst.post(f"demands/{demand['id']}/missed/", expect=400)
    assert split(step(analyst, demand, "verify")) == ("800000.00", "0.00", "0.00")
    found = analyst.get(f"demands/{demand['id']}/assessment/")
    assert (found["overdue"]["interest"], found["payable"]["total"]) == ("300000.00", "800000.00")


def test_demands_share_an_instalment_and_the_cap(analyst, approver):
    analyst.add(guarantee(terms={"cap": 1_500_000}))
    confirm(analyst, MISSED, MISSED | {"date": "2024-06-30"}, MISSED | {"date": "2025-06-30"})
    first = verified(analyst, 400_000)
    assert "already open" in receive(analyst, expect=400)["detail"]
    second = verified(analyst, creditor="Other bank")
    assert [split(one) for one in (first, second)] == [
        ("160000.00", "240000.00", "0.00"),
        ("640000.00", "0.00", "0.00"),
    ]
    step(approver, first, "approve")
    step(analyst, first, "pay")

    def later(day, expect):
        demand = receive(analyst, due_date=day, received_on=day)
        step(analyst, demand, "notify", day)
        return step(analyst, demand, "verify", day, expect)

    # 1,500,000 less 400,000 paid and 640,000 verified.
    assert split(later("2024-06-30", 200)) == ("260000.00", "200000.00", "0.00")
    assert "cap is used up" in later("2025-06-30", 409)["detail"]
    step(approver, second, "approve")
    assert step(analyst, second, "pay")["payable"] == "640000.00"


def test_paying_checks_again(analyst, approver):
    pk = analyst.add(worked_example())
    confirm(analyst, MISSED)
    demand = verified(analyst)
    step(approver, demand, "approve")
    analyst.patch(f"liabilities/{pk}/", {"terms": {"late_interest_percent": 80}})
    assert "Verify the demand again" in step(analyst, demand, "pay", expect=409)["detail"]
    analyst.patch(f"liabilities/{pk}/", {"terms": {"late_interest_percent": 8}})
    analyst.event("repayment", "2023-07-15", 500_000, due_date=DUE)
    # A payment cannot be dated back past what the borrower has paid since.
    step(analyst, demand, "pay", "2023-07-12", 409)
    assert not Event.objects.filter(type="call").exists()
    redone = step(analyst, demand, "verify", "2023-07-15")
    assert (redone["status"], redone["approved_by"], redone["principal"]) == ("verified", "", "400000.00")
    assert "Record the borrower's payment" in step(analyst, demand, "cure", PAID_ON, 409, reason="Paid")["detail"]
    analyst.event("repayment", PAID_ON, 500_000, due_date=DUE)
    step(approver, demand, "approve", PAID_ON, 409)
    cured = step(analyst, demand, "cure", PAID_ON, reason="The borrower paid")
    assert (cured["status"], cured["payable"], analyst.rows("demands/?open=true")) == ("cured", None, [])


def test_what_is_refused_on_receipt_and_what_is_not_in_force(analyst, approver):
    both = Caller("both", "analyst", "approver")
    analyst.add(guarantee())
    analyst.add(guarantee("L1", kind="on_lending"))
    analyst.add(guarantee("G2", creditor=""))
    for wrong in (
        {"reference": "L1"},
        {"due_date": "2023-05-01"},
        {"due_date": "2024-06-30"},
        {"received_on": "2200-01-01"},
        {"amount": 0},
    ):
        assert messages(receive(analyst, expect=400, **wrong)).keys() == wrong.keys()
    assert "creditor" in messages(receive(analyst, expect=400, reference="G2"))
    confirm(analyst, MISSED)
    demand = verified(both)
    assert "someone else must approve" in step(both, demand, "approve", expect=403)["detail"]
    analyst.event("cancellation", "2023-07-05")
    stale = {"headers": {"If-Match": '"v1"'}}
    approver.post(f"demands/{demand['id']}/approve/", {}, 412, **stale)
    assert step(approver, demand, "approve")["status"] == "approved"
    late = receive(analyst, received_on="2023-07-06", creditor="Other bank")
    step(analyst, late, "notify")
    assert "no longer in force" in step(analyst, late, "verify", expect=409)["detail"]
    step(approver, late, "reject", expect=400)
    assert step(approver, late, "reject", reason="It came after the cancellation")["status"] == "rejected"


def test_a_payment_guarantee(analyst, approver):
    terms = {"payments": [1000, 2000], "cap": 1200}
    common = {"reference": "G1", "start_date": "2022-06-30", "guaranteed_percent": 50, "creditor": "Solar park"}
    analyst.add(of_kind("payment_guarantee", terms=terms, **common))
    analyst.event("call", "2023-07-01", 100)
    demand = verified(analyst, 1000)
    assert demand["payable"] == "400.00"
    assert [(row["status"], row["overdue"]) for row in analyst.rows("payments-due/open/")] == [("part_paid", "800.00")]
    step(approver, demand, "approve")
    step(analyst, demand, "pay")
    assert "The buyer's payment 400.00" in order_of(analyst, demand).replace("’", "'")
    assert analyst.rows("payments-due/open/") == []
    following = receive(analyst, 2000, due_date="2024-06-30", received_on="2024-07-01")
    assert analyst.get(f"demands/{following['id']}/assessment/")["payable"]["total"] == "700.00"


def test_who_is_told_and_who_sees_the_documents(analyst, approver, committee, agency):
    analyst.add(guarantee())
    confirm(analyst, MISSED)
    form = form_data(analyst.page("/payments/demands/new/?reference=G1"))
    assert (form["due_date"], form["creditor"]) == ([DUE], ["Bank"])
    form["file"] = SimpleUploadedFile("letter.txt", b"Pay up")
    address = analyst.pages.post("/payments/demands/new/", form)["Location"]
    (demand,) = agency.rows("demands/")
    assert (demand["amount"], demand["claims_late_interest"]) == ("1040000.00", True)
    route = f"demands/{demand['id']}/documents/"
    analyst.post(route, {"text": "Our lawyer's view"})
    agency.pages.post(f"{address}attach/", {"text": "The borrower's answer"})
    assert [note["filename"] or note["text"] for note in agency.rows(route)] == ["The borrower's answer", "letter.txt"]
    assert "lawyer" in analyst.page(address)
    assert "lawyer" not in agency.page(address)
    other = Caller("other", "agency", ministry="Transport")
    other.page(address, 404)
    other.post(route, {"text": "Not ours"}, 404)
    assert other.rows("demands/") == []

    def waiting(user):
        return [row["text"] for row in user.rows("waiting/") if "demand" in row["text"]]

    assert (waiting(analyst), waiting(approver)) == ([f"Notify the borrower of demand {demand['name']} on G1"], [])
    for name in ("notify", "verify"):
        assert analyst.pages.post(f"{address}{name}/", form_data(analyst.page(f"{address}{name}/"))).status_code == 302
    assert (waiting(analyst), waiting(approver)) == ([], [f"Approve demand {demand['name']} on G1"])
    assert analyst.pages.get(f"{address}pay/")["Location"] == address
    assert "Bank demands USD 1.04 million under G1" in str(committee.rows("watchlist/"))
    meeting = approver.post("meetings/", {"date": "2100-01-04", "title": "Next"})
    assert demand["name"] in committee.page(f"/committee/meetings/{meeting['id']}/pack/")
    assert demand["name"] in committee.page("/payments/demands/")


@pytest.mark.django_db(transaction=True)
def test_two_people_who_pay_at_once_make_one_call(analyst, approver):
    analyst.add(guarantee())
    confirm(analyst, MISSED)
    demand = step(approver, verified(analyst), "approve")

    def pay(_attempt):
        try:
            return demand_pay(analyst.user, demand["id"], {}).status
        except Conflict:
            return "refused"
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(pay, range(2))) == ["paid", "refused"]
    assert Event.objects.filter(type="call").count() == 1
