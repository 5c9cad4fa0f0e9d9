"""What a line ministry can reach, and the forms that the browser test does not."""

import json
import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from provisioning.committee.monitoring import chores
from tests.committee.office import ANSWERS, days, request
from tests.support import Caller, form_data, loan

MARKUP = '<img src=x onerror="alert(1)">'
# The grade, the loss given default, the expected loss that follows, and words that only the treasury wrote.
SECRETS = (
    "Caa2",
    "37.25",
    "112.27",
    "Secret",
    "committee-2",
    "Hidden half",
    "ppraised",
    "On an agenda",
    "With the minister",
)


def all_that_is_seen(caller, pk):
    """Every page, export and route about an application that the caller is allowed."""
    pages = ["/home/", "/committee/applications/", f"/committee/applications/{pk}/", "/committee/tasks/", "/approvals/"]
    routes = ["applications/", f"applications/{pk}/", "tasks/", "waiting/", "notices/", "liabilities/", "events/"]
    for liability in caller.rows("liabilities/"):
        pages += [f"/register/{liability['id']}/", f"/committee/applications/change/{liability['id']}/"]
        routes.append(f"liabilities/{liability['id']}/history/")
    seen = [re.sub(r"<select name=\"status\".*?</select>", "", caller.page(page), flags=re.DOTALL) for page in pages]
    seen += [caller.download("/committee/applications/?export=table.csv").decode()]
    seen += [json.dumps(caller.get(route)) for route in routes]
    seen += [caller.send("POST", f"applications/{pk}/submit/").content.decode()]
    return " ".join(seen)


def test_a_line_ministry_learns_the_outcome_and_the_fee_and_nothing_of_the_appraisal(office):
    def leaks():
        chores.remind()
        seen = all_that_is_seen(office.agency, pk)
        return [secret for secret in SECRETS if secret in seen]

    alternatives = [{"name": "Hidden half", "guaranteed_percent": 50, "fee_percent": "2.75"}]
    advice = {"outcome": "reduce_or_hedge", "option": 1, "conditions": [{"text": "Report", "due_date": days(9)}]}
    pk = office.appraised(None, advice, grade=7, risk={"lgd_percent": "37.25"}, alternatives=alternatives)
    office.members[1].post(f"applications/{pk}/comments/", {"text": "Secret doubts."})
    office.approver.post("tasks/", {"text": "Secret action", "owner": "analyst", "due_date": days(3)})
    assert leaks() == []
    office.recommend(pk, outcome="reduce_or_hedge")
    assert leaks() == []
    assert (office.agency.rows("tasks/"), office.agency.get(f"applications/{pk}/")["decision"]) == ([], None)
    assert [len(office.agency.rows(f"applications/?status={state}")) for state in ("recommended", "submitted")] == [
        0,
        1,
    ]
    office.decide(pk, outcome="reduce_or_hedge", reasons="Secret grounds.", notice="Half is covered.")
    office.issue(pk)
    assert leaks() == []
    decision = office.agency.get(f"applications/{pk}/")["decision"]
    assert (decision["outcome"], decision["terms"]["fee_percent"]) == ("reduce_or_hedge", "2.75")
    page = office.agency.page(f"/committee/applications/{pk}/")
    assert all(words in page for words in ("2.75% a year", "Half is covered.", "Report"))
    for table in ("sheet1", "roll", "record", "history"):
        assert "html" in office.agency.pages.get(f"/committee/applications/{pk}/?export={table}.csv")["Content-Type"]
    # The same search finds them where they may be seen.
    treasury = office.members[0].page(f"/committee/applications/{pk}/")
    assert [secret for secret in SECRETS if secret not in treasury] == []


def test_the_order_of_a_list_tells_a_line_ministry_nothing(office):
    first, second, third = office.submitted(), office.appraised(), office.submitted()
    for order in ("state", "-state", "status"):
        listed = re.findall(
            r"A-(\d+)", office.agency.download(f"/committee/applications/?sort={order}&export=table.csv").decode()
        )
        assert listed == [str(pk) for pk in ((first, second, third) if order == "state" else (third, second, first))]


def test_another_ministrys_applications_do_not_exist_for_a_line_ministry(office):
    office.analyst.add(loan(ministry="Energy"))
    pk = office.approved(
        None, {"outcome": "accept_with_conditions", "conditions": [{"text": "Report", "due_date": days(9)}]}
    )
    task = office.agency.rows("tasks/")[0]["id"]
    for other in (Caller("health", "agency", ministry="Health"), Caller("none", "agency")):
        assert other.rows("applications/") == other.rows("tasks/") == []
        other.get(f"applications/{pk}/", 404)
        other.post(f"applications/{pk}/withdraw/", {"reason": "Mine."}, 404)
        other.post(f"tasks/{task}/evidence/", {"text": "Done."}, 404)
        other.page(f"/committee/applications/{pk}/", 404)
        other.post("applications/", request(), 403)
        other.post("applications/", request() | {"target": "G1", "proposal": {"guaranteed_percent": 5}}, 400)
    reader = Caller("reader", "agency", "committee", ministry="Health")
    reader.post(f"applications/{pk}/withdraw/", {"reason": "Mine."}, 403)


def test_notices_do_not_follow_a_user_out_of_the_treasury(office, admin):
    office.submitted(request(title="Energy's own"))
    chores.remind()
    assert len(office.analyst.rows("notices/")) == 1
    admin.patch(f"users/{office.analyst.user.pk}/", {"roles": ["agency"], "ministry": "Health"})
    assert office.analyst.rows("notices/") == []


def submit(caller, address, expect=302, **changes):
    response = caller.pages.post(address, form_data(caller.page(address)) | changes)
    assert response.status_code == expect, re.findall(
        r'class="(?:fault|notice)[^>]*>(.*?)</div>', response.content.decode(), re.DOTALL
    )
    return response


def test_a_change_is_applied_for_from_the_liabilitys_page(office):
    target = office.analyst.add(loan(ministry="Energy", guaranteed_percent=50, risk={"lgd_percent": "37.25"}))
    address = f"/committee/applications/change/{target}/"
    assert address in office.agency.page(f"/register/{target}/")
    assert "no change to apply for" in submit(office.agency, address, 400, summary="Longer.").content.decode()
    checklist = submit(office.agency, address, summary="Longer.", maturity_date="31 Dec 2026")["Location"]
    page = submit(office.agency, checklist, **{f"answer_{code}": text for code, text in ANSWERS.items()})["Location"]
    before = office.agency.rows("applications/")
    submit(office.agency, f"{page}edit/")
    assert office.agency.rows("applications/") == before
    assert (before[0]["proposal"], before[0]["answers"]) == ({"terms": {"maturity_date": "2026-12-31"}}, ANSWERS)
    office.agency.post(f"applications/{before[0]['id']}/submit/", expect=200)
    assert "Only a draft" in office.agency.pages.get(f"{page}edit/", follow=True).content.decode()
    submit(office.analyst, f"{page}appraise/", grade="5")


def test_the_decision_form_offers_a_waiver_for_a_limit_that_is_passed(office):
    pk = office.appraised()
    office.recommend(pk)
    address = f"/committee/applications/{pk}/decide/"
    assert "Limits waived" not in office.approver.page(address)
    limit = office.limit("stock", 900)
    refused = submit(office.approver, address, 400, file=SimpleUploadedFile("d.pdf", b"Signed.")).content.decode()
    assert "would be exceeded by USD 100.00" in refused
    submit(
        office.approver, address, file=SimpleUploadedFile("d.pdf", b"Signed."), waives=limit, waiver_reason="Cabinet."
    )
    assert "Cabinet." in office.members[0].page("/committee/limits/")
    assert "decides once" in office.approver.pages.post(address, follow=True).content.decode()


def test_the_forms_of_the_rules_and_of_actions(office):
    submit(office.approver, "/committee/charter/new/", quorum="2")
    assert (office.approver.rows("charters/")[0]["quorum"], len(office.agency.rows("checklist/"))) == (2, 6)
    member = office.approver.rows("members/")[0]
    submit(office.approver, f"/committee/members/{member['id']}/edit/", division="Budget")
    assert office.approver.get(f"members/{member['id']}/")["division"] == "Budget"
    submit(office.approver, "/committee/members/new/", 400, user="analyst", division="Risk")
    submit(office.approver, "/committee/limits/new/", measure="stock", effective_date=days(0), amount="1,000")
    assert office.headroom()["Total stock"]["left"] == "1000.00"
    task = submit(office.approver, "/committee/tasks/new/", text="Visit", owner="analyst", due_date=days(3))["Location"]
    submit(office.approver, f"{task}assign/", owner="agency")
    submit(office.agency, f"{task}evidence/", text="Done.", file=SimpleUploadedFile("photo.png", b"A photo."))
    submit(office.analyst, f"{task}settle/", status="met")
    assert office.agency.download(re.search(r"/committee/evidence/\d+/", office.agency.page(task))[0]) == b"A photo."


def test_users_text_stays_text(office):
    data = request(title=MARKUP, beneficiary=MARKUP) | {"summary": MARKUP, "answers": dict.fromkeys(ANSWERS, MARKUP)}
    office.limit("beneficiary", 1050, authority=MARKUP)
    advice = {
        "outcome": "reduce_or_hedge",
        "option": 1,
        "reasons": MARKUP,
        "conditions": [{"text": MARKUP, "due_date": days(9)}],
    }
    pk = office.appraised(data, advice, sector=MARKUP, alternatives=[{"name": MARKUP, "guaranteed_percent": 99}])
    office.analyst.post(f"applications/{pk}/comments/", {"text": MARKUP})
    meeting = office.recommend(pk, outcome="reduce_or_hedge")
    office.decide(pk, outcome="reduce_or_hedge", notice=MARKUP)
    addresses = ["applications", f"applications/{pk}", "limits", "watchlist", "tasks"]
    addresses += [f"meetings/{meeting}{part}" for part in ("", "/pack", "/minutes")]
    pages = [office.analyst.page(f"/committee/{address}/") for address in addresses]
    for page in [*pages, office.agency.page("/home/"), office.agency.page(f"/committee/applications/{pk}/")]:
        assert "<img" not in page
        assert "&lt;img" in page


def test_nothing_that_a_line_ministry_reads_moves_with_the_treasurys_own_steps(office):
    pk = office.submitted()
    submitted = office.agency.get(f"applications/{pk}/")
    office.advise(office.appraise(pk, grade=5))
    office.recommend(pk)
    assert (office.state(pk), office.agency.get(f"applications/{pk}/")) == ("recommended", submitted)


def test_evidence_that_the_treasury_gives_stays_in_the_treasury(office):
    conditions = [{"text": "Review the accounts", "due_date": days(9), "owner": "analyst"}]
    office.approved(None, {"outcome": "accept_with_conditions", "conditions": conditions})
    route = f"tasks/{office.agency.rows('tasks/')[0]['id']}"
    review = {"text": "Secret finding.", "file": SimpleUploadedFile("Secret.pdf", b"Caa2")}
    (given,) = office.analyst.api.post(f"/api/v1/{route}/evidence/", review).json()["evidence"]
    answer = office.agency.post(f"{route}/evidence/", {"text": "The accounts."})
    for task in (answer, office.agency.get(f"{route}/"), *office.agency.rows("tasks/")):
        assert [row["text"] for row in task["evidence"]] == ["The accounts."]
    for caller, status in ((office.agency, 404), (office.members[0], 200)):
        assert ("Secret" in caller.page(f"/committee/{route}/")) == (status == 200)
        assert caller.send("GET", f"{route}/evidence/{given['id']}/document/").status_code == status
        assert caller.pages.get(reverse("evidence-document", args=[given["id"]])).status_code == status


def test_the_review_screen_warns_of_a_new_grade_and_of_a_missing_sector(office):
    office.limit("sector", 10)
    office.analyst.add(loan())
    pk = office.appraised()
    page = office.members[0].page(f"/committee/applications/{pk}/")
    assert ("no limit on a sector is applied" in page, "grade has changed" in page) == (True, False)
    office.analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 7, "effective_date": days(0)})
    assert "grade has changed" in office.members[0].page(f"/committee/applications/{pk}/")
    assert "grade has changed" not in office.agency.page(f"/committee/applications/{pk}/")


def test_a_draft_change_does_not_show_a_liability_that_has_passed_to_another_ministry(office):
    liability = office.analyst.add(
        loan(ministry="Energy", terms={"principal": "987654", "maturity_date": "2090-12-31"})
    )
    change = {"summary": "Less cover.", "target": "G1", "proposal": {"guaranteed_percent": "50"}}
    address = f"/committee/applications/{office.agency.post('applications/', change)['id']}/edit/"
    assert "987654" in office.agency.page(address)
    office.analyst.patch(f"liabilities/{liability}/", {"ministry": "Transport"})
    assert "987654" not in office.agency.page(address)
