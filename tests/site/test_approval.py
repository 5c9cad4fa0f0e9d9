"""Second-person approval, and what a line ministry can see."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from clregister.register.models import Liability, Party
from tests.support import Caller, loan

FILE = "reference,beneficiary,currency,principal\nG1,Power Company,USD,700\nG2,Railways,USD,5"


def approve(approver, held, expect=200):
    return approver.post(f"changes/{held['change']}/approve/", expect=expect)


def test_a_change_waits_for_an_approver_who_sees_the_difference(analyst, approver, admin):
    route = f"liabilities/{analyst.add(loan())}/"
    admin.patch("settings/", {"four_eyes": True})
    held = analyst.patch(route, {"terms": {"principal": 900}}, 202)
    assert analyst.get(route)["terms"]["principal"] == "1000.00"
    change = approver.get(f"changes/{held['change']}/")
    assert change["summary"] == "Change liability G1"
    assert change["effects"][0]["differences"] == [{"field": "terms.principal", "before": "1000.00", "after": "900.00"}]
    approve(approver, held)
    assert analyst.get(route)["terms"]["principal"] == "900.00"
    entry = analyst.rows(f"{route}history/")[0]
    assert (entry["actor"], entry["approver"]) == ("analyst", "approver")
    approve(approver, held, 409)


def test_nobody_approves_their_own_not_even_an_administrator(four_eyes):
    everything = Caller("everything", "admin", "analyst", "approver")
    held = everything.post("liabilities/", loan(), 202)
    approve(everything, held, 403)
    everything.patch("settings/", {"four_eyes": False})
    approve(everything, held, 403)
    assert not Party.objects.exists()


def test_bad_input_is_refused_at_once_and_no_change_needs_no_approval(analyst, admin):
    route = f"liabilities/{analyst.add(loan())}/"
    admin.patch("settings/", {"four_eyes": True})
    analyst.patch(route, {"guaranteed_percent": 200}, 400)
    analyst.patch(route, {"guaranteed_percent": 100})
    assert analyst.rows("changes/") == []


def test_a_proposal_cannot_be_approved_once_its_record_has_moved(analyst, approver, admin):
    route = f"liabilities/{analyst.add(loan())}/"
    admin.patch("settings/", {"four_eyes": True})
    first, second = (analyst.patch(route, change, 202) for change in ({"title": "A"}, {"guaranteed_percent": 5}))
    approve(approver, first)
    assert "have changed since" in approve(approver, second, 409)["detail"]
    assert analyst.get(route)["guaranteed_percent"] == "100"


def test_two_proposals_that_name_the_same_new_party_can_both_be_approved(four_eyes, analyst, approver):
    for held in [analyst.post("liabilities/", loan(reference), 202) for reference in ("G1", "G2")]:
        approve(approver, held)
    assert Liability.objects.count() == 2


def test_a_rejection_needs_a_reason_and_only_the_proposer_withdraws(four_eyes, analyst, approver):
    first, second = (analyst.post("liabilities/", loan(reference), 202)["change"] for reference in ("G1", "G2"))
    approver.post(f"changes/{first}/reject/", {}, 400)
    assert approver.post(f"changes/{first}/reject/", {"reason": "No contract"}, 200)["status"] == "rejected"
    approver.post(f"changes/{second}/withdraw/", expect=403)
    assert analyst.post(f"changes/{second}/withdraw/", expect=200)["status"] == "withdrawn"
    assert not Liability.objects.exists()


def test_an_import_waits_too(analyst, approver, admin):
    analyst.add(loan())
    admin.patch("settings/", {"four_eyes": True})
    held = analyst.upload(FILE, 202)
    assert (held["created"], held["updated"], Liability.objects.count()) == (1, 1, 1)
    assert "700.00" in approver.page(f"/approvals/{held['change']}/")
    approve(approver, held)
    assert [row["amount"] for row in analyst.rows("liabilities/")] == ["700.00", "5.00"]


@pytest.mark.parametrize(
    ("route", "data"),
    [
        ("events/", {"reference": "G1", "type": "fee", "date": "2021-01-01", "amount": 5}),
        ("ratings/", {"beneficiary": "Power Company", "grade": 6, "effective_date": "2021-01-01"}),
        ("exchange-rates/", {"date": "2021-01-01", "currency": "EUR", "rate": 1.1}),
        ("discount-curves/", {"date": "2021-01-01", "currency": "EUR", "spot_percent": [1.5]}),
        ("facilities/", {"reference": "F1", "currency": "USD", "limit": 1}),
        ("policies/", {"effective_date": "2021-01-01", "framework": 3}),
    ],
)
def test_everything_that_moves_a_figure_waits(analyst, approver, admin, route, data):
    analyst.add(loan())
    admin.patch("settings/", {"four_eyes": True})
    held = analyst.post(route, data, 202)
    assert analyst.rows(route) == []
    approve(approver, held)
    assert len(analyst.rows(route)) == 1


def test_an_analysts_policy_waits_even_without_four_eyes(analyst):
    analyst.post("policies/", {"effective_date": "2021-01-01"}, 202)


def test_a_ministry_proposes_only_its_own_liabilities_and_never_their_risk(analyst, approver, agency):
    own = analyst.add(loan("G1", ministry="energy", risk={"pd_percent": ["7.77"]}))
    other = analyst.add(loan("G2", ministry="Transport"))
    agency.patch(f"liabilities/{other}/", {"title": "Mine"}, 404)
    agency.patch(f"liabilities/{own}/", {"ministry": "Transport"}, 403)
    agency.patch(f"liabilities/{own}/", {"risk": {"pd_percent": [0]}}, 403)
    agency.event("fee", "2021-01-01", 1, 400, reference="G2")
    approve(approver, agency.patch(f"liabilities/{own}/", {"title": "Dam", "risk": None}, 202))
    assert analyst.get(f"liabilities/{own}/")["risk"]["pd_percent"] == ["7.77"]
    approve(approver, agency.post("liabilities/", loan("G3"), 202))
    assert [row["reference"] for row in agency.rows("liabilities/")] == ["G1", "G3"]


def test_a_ministry_finds_no_rating_or_probability_and_no_other_ministrys_record(analyst, agency):
    secret = {"pd_percent": ["7.77"], "lgd_percent": "61.61", "default_action": "Seize the dam"}
    pk = analyst.add(loan(ministry="Energy", risk=secret))
    other = analyst.add(loan("OTHER-9", ministry="Transport", beneficiary="Railways"))
    analyst.patch(f"liabilities/{pk}/", {"risk": {"pd_percent": ["8.88"], "pd_date": "2022-01-01"}, "reason": "Seize"})
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 7, "effective_date": "2020-01-01"})
    analyst.post("risk-factors/", {"name": "Fraud", "category": "legal"})
    analyst.post(
        "risk-factor-log/",
        {"liability": "G1", "factor": "Fraud", "level": "high", "date": "2021-01-01", "reason": "Seize"},
    )
    analyst.post("notes/", {"liability": pk, "text": "Seize the dam"})
    analyst.event("call", "2021-06-30", 5, reference="OTHER-9")
    analyst.value("2021-12-31")
    change = agency.patch(f"liabilities/{pk}/", {"title": "Dam"}, 202)["change"]
    party = Party.objects.get(name="Power Company").pk
    pages = ["/register/", "/register/?sort=grade", f"/register/{pk}/", f"/register/{pk}/edit/", "/register/parties/"]
    pages += [f"/register/parties/{party}/", "/register/events/", f"/approvals/{change}/"]
    routes = ["liabilities/", f"liabilities/{pk}/history/", "parties/", "events/", "notes/", "changes/"]
    files = [
        "/register/?export=table.csv",
        "/register/parties/?export=table.csv",
        f"/register/{pk}/?export=history.csv",
    ]
    seen = [
        *map(agency.page, pages),
        *(str(agency.get(route)) for route in routes),
        *(agency.download(f).decode() for f in files),
    ]
    for text in (
        "7.77",
        "8.88",
        "61.61",
        "Seize",
        "Caa2",
        "Fraud",
        "pd_percent",
        "rating",
        "Grade",
        "Expected loss",
        "OTHER-9",
        "Railways",
    ):
        assert not [page for page in seen if text in page], text
    assert "Caa2" in analyst.page("/register/")
    agency.get("liabilities/?gap=no_probability", 403)
    for address in (f"/register/{other}/", f"/register/{other}/edit/", f"/register/{other}/note/"):
        agency.page(address, 404)


def test_a_ministry_user_with_no_ministry_sees_nothing(analyst):
    analyst.add(loan())
    assert Caller("nowhere", "agency").rows("liabilities/") == []


def test_documents_are_downloads_behind_their_records_permissions(analyst, agency):
    own, other = analyst.add(loan(ministry="Energy")), analyst.add(loan("G2"))

    def attach(pk, internal):
        file = SimpleUploadedFile("contract <1>.html", b"<script>1</script>", "text/html")
        return analyst.api.post("/api/v1/notes/", {"liability": pk, "file": file, "internal": internal}).json()["id"]

    shared, internal, foreign = attach(own, False), attach(own, True), attach(other, False)
    response = agency.pages.get(f"/register/documents/{shared}/")
    assert b"".join(response.streaming_content) == b"<script>1</script>"
    assert (response["Content-Type"], response["Content-Disposition"][:10]) == (
        "application/octet-stream",
        "attachment",
    )
    for pk in (internal, foreign):
        agency.page(f"/register/documents/{pk}/", 404)
        agency.get(f"notes/{pk}/document/", 404)
    assert agency.post("notes/", {"liability": own, "text": "Signed"})["internal"] is False
    agency.post("notes/", {"liability": other, "text": "Signed"}, 404)


def test_a_ministry_learns_no_figure_from_a_refusal_and_no_reason_about_risk(analyst, agency):
    analyst.post("facilities/", {"reference": "F1", "currency": "USD", "limit": 7777})
    pk = analyst.add(loan(ministry="Energy", facility="F1"))
    agency.post("liabilities/", loan("G2", facility="F1"), 403)
    assert "7,777" not in agency.patch(f"liabilities/{pk}/", {"terms": {"principal": 9000}}, 400)["detail"]
    both = {"terms": {"interest_percent": 1}, "risk": {"lgd_percent": 5}}
    analyst.patch(f"liabilities/{pk}/", both | {"effective_date": "2022-01-01", "reason": "Downgraded"})
    assert "Downgraded" not in agency.page(f"/register/{pk}/") + str(agency.rows("events/"))


def test_only_the_uploader_can_send_a_file_for_approval(four_eyes, analyst):
    both = Caller("both", "analyst", "approver")
    file = SimpleUploadedFile("file.csv", FILE.encode())
    address = both.pages.post("/imports/new/", {"kind": "liabilities", "file": file})["Location"]
    assert "Only both" in analyst.pages.post(f"{address}commit/", follow=True).content.decode()
    assert analyst.rows("changes/") == []


def test_an_approver_sees_every_change_to_an_existing_record_however_many_are_new(analyst, admin, monkeypatch):
    monkeypatch.setattr("clregister.accounts.approval.NEW_RECORDS_SHOWN", 1)
    analyst.add(loan("G2", beneficiary="Railways"))
    admin.patch("settings/", {"four_eyes": True})
    held = analyst.upload(FILE, 202)
    change = analyst.get(f"changes/{held['change']}/")
    assert ([effect["action"] for effect in change["effects"]], change["effect_count"]) == (["update", "insert"], 3)
    assert analyst.download(f"/api/v1/imports/{held['id']}/file/").decode() == FILE
