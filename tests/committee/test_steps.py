"""The state machine: every step from every state, by the right role and the wrong ones."""

from datetime import date

import pytest
from django.db import IntegrityError, connection, transaction

from clregister.accounts.models import AuditEntry
from provisioning.committee.clock import on_day
from provisioning.committee.monitoring import chores
from tests.committee.office import ANSWERS, MEMBERS, days, request
from tests.support import Caller, loan, messages

OPEN = {"draft", "submitted", "appraised", "tabled", "recommended", "approved"}
# Each step, and the states from which it may be taken.
ALLOWED = {
    "edit": {"draft"},
    "submit": {"draft"},
    "withdraw": OPEN,
    "return": {"submitted", "appraised"},
    "appraise": {"submitted", "appraised"},
    "advise": {"submitted"},
    "comment": {"submitted", "appraised", "tabled", "recommended"},
    "declare": {"submitted", "appraised", "tabled"},
    "table": {"appraised"},
    "vote": {"tabled"},
    "recommend": {"tabled"},
    "decide": {"recommended"},
    "issue": {"approved"},
}


class Walk:
    """One application, on which every step is tried at each state and then undone."""

    def __init__(self, office):
        self.office, self.pk = office, office.agency.post("applications/", request())["id"]
        self.spare = office.approver.post("meetings/", {"date": days(30)})["id"]
        self.late = office.seat("committee-4")
        self.appraisal = self.item = None

    def steps(self):
        office, at, reason = self.office, f"applications/{self.pk}", {"reason": "Because."}
        advice = {"outcome": "reject", "reasons": "No."}
        yield "edit", office.agency, lambda by: by.send("PATCH", f"{at}/", {"summary": "Other words."})
        for name, owner, route, data in (
            ("submit", office.agency, f"{at}/submit/", None),
            ("withdraw", office.agency, f"{at}/withdraw/", reason),
            ("return", office.analyst, f"{at}/return/", reason),
            ("appraise", office.analyst, f"{at}/appraise/", {}),
            ("advise", office.analyst, self.appraisal and f"appraisals/{self.appraisal['id']}/advise/", advice),
            ("comment", self.late, f"{at}/comments/", {"text": "A thought."}),
            ("declare", self.late, f"{at}/conflicts/", reason),
            ("table", office.approver, f"meetings/{self.spare}/agenda/", {"application": self.pk}),
            ("vote", self.late, self.item and f"agenda-items/{self.item}/vote/", {"choice": "accept"}),
            ("recommend", office.approver, self.item and f"agenda-items/{self.item}/recommend/", {}),
            ("issue", office.analyst, f"{at}/issue/", {}),
        ):  # fmt: skip
            if route:
                yield name, owner, lambda by, route=route, data=data: by.send("POST", route, data)
        yield "decide", office.approver, lambda by: office.send_decision(self.pk, by)

    def try_all(self, state):
        assert self.office.state(self.pk) == state
        for name, owner, take in self.steps():
            written = AuditEntry.objects.count()
            with transaction.atomic():
                answer = take(owner)
                if state in ALLOWED[name]:
                    assert answer.status_code in (200, 201, 202), (state, name, answer.content)
                else:
                    assert answer.status_code == 409, (state, name, answer.content)
                    assert f"The status of A-{self.pk} is" in answer.json()["detail"]
                    assert AuditEntry.objects.count() == written
                transaction.set_rollback(True)

    def to_the_minister(self, check=lambda state: None):
        office = self.office
        check("draft")
        office.agency.post(f"applications/{self.pk}/submit/", expect=200)
        self.appraisal = office.appraise(self.pk, grade=5)
        check("submitted")
        office.advise(self.appraisal)
        check("appraised")
        _, (self.item,) = office.meeting(self.pk, present=[*MEMBERS, "committee-4"])
        office.vote(self.item, "accept", "accept", "accept")
        check("tabled")
        office.approver.post(f"agenda-items/{self.item}/recommend/", {}, 200)
        check("recommended")


def test_each_step_is_taken_from_its_own_states_and_refused_with_the_reason_from_every_other(office):
    walk = Walk(office)
    walk.to_the_minister(walk.try_all)
    with transaction.atomic():
        office.decide(walk.pk, outcome="reject", reasons="Too dear.")
        walk.try_all("rejected")
        transaction.set_rollback(True)
    office.decide(walk.pk)
    walk.try_all("approved")
    with on_day(date(2022, 6, 16)):
        walk.try_all("lapsed")
    with transaction.atomic():
        office.agency.post(f"applications/{walk.pk}/withdraw/", {"reason": "Not needed."}, 200)
        walk.try_all("withdrawn")
        transaction.set_rollback(True)
    office.issue(walk.pk)
    walk.try_all("issued")


def test_a_step_by_the_wrong_role_names_the_right_one_and_changes_nothing(office):
    walk, auditor = Walk(office), Caller("auditor", "auditor")
    walk.to_the_minister()
    written = AuditEntry.objects.count()
    for name, _owner, take in walk.steps():
        answer = take(auditor)
        assert (answer.status_code, "needs one of these roles" in answer.json()["detail"]) == (403, True), name
    assert AuditEntry.objects.count() == written


def test_a_proposal_counts_nowhere_until_it_is_issued_and_is_then_in_the_register_as_decided(office):
    office.analyst.add(loan(beneficiary="Railways", risk={"pd_percent": [1]}))
    alternatives = [{"name": "Half", "guaranteed_percent": 50, "fee_percent": "1.25"}]
    advice = {"outcome": "reduce_or_hedge", "option": 1}
    pk = office.approved(None, advice, alternatives=alternatives, sector="Energy", risk={"lgd_percent": 40})
    assert list(office.value()["rows"]) == ["G1"]
    assert [party["name"] for party in office.analyst.rows("parties/")] == ["Government", "Railways"]
    assert messages(office.issue(pk, 400, reference="g1")) == {"reference": "Another liability has this reference."}

    liability = office.analyst.get(f"liabilities/{office.issue(pk, reference='G2')['liability']}/")
    assert (liability["guaranteed_percent"], liability["terms"]["fee_percent"]) == ("50", "1.25")
    assert (liability["ministry"], liability["risk"]["lgd_percent"]) == ("Energy", "40")
    assert office.analyst.rows("parties/?name=Power Company")[0]["sector"] == "Energy"
    (decision,) = office.analyst.rows("decisions/")
    # 500, 375, 250 and 125 at grade 5's 1.11, 2.111, 1.954 and 2.294%, of which 40% is lost.
    assert office.value()["rows"]["G2"]["expected_loss"] == decision["figures"]["expected_loss"] == "8.49"


def test_the_checklist_must_be_answered_and_keeps_the_questions_that_were_asked(office):
    pk = office.agency.post("applications/", request() | {"answers": {"purpose": "Light."}})["id"]
    assert set(messages(office.agency.post(f"applications/{pk}/submit/", expect=400))) == {
        f"answers.{code}" for code in ANSWERS if code != "purpose"
    }
    assert "answers.nonsense" in messages(
        office.agency.patch(f"applications/{pk}/", {"answers": {"nonsense": "x"}}, 400)
    )
    questions = [
        {"code": "purpose", "topic": "rationale", "text": "Why now?"},
        {"code": "fields", "topic": "mitigation", "text": "Anything else?", "optional": True},
    ]
    charter = office.approver.post("charters/", {"questions": questions})
    assert [row["text"] for row in office.agency.rows("checklist/")] == ["Why now?", "Anything else?"]
    office.agency.post(f"applications/{pk}/submit/", expect=200)
    office.approver.patch(f"charters/{charter['id']}/", {"questions": [questions[0] | {"text": "Why ever?"}]})
    assert "Why now?" in office.agency.page(f"/committee/applications/{pk}/")


@pytest.mark.parametrize(
    ("proposal", "field"),
    [
        ({"title": ""}, "proposal.title"),
        ({"start_date": None}, "proposal.start_date"),
        ({"currency": "dollars?"}, "proposal.currency"),
        ({"terms": {"principal": "-1"}}, "proposal.terms.principal"),
        ({"terms": {"outstanding": "5", "balance_date": "2022-01-01"}}, "proposal.terms.balance_date"),
        ({"risk": {"lgd_percent": 1}}, "proposal.risk"),
        ({"reference": "G9"}, "proposal.reference"),
    ],
)
def test_a_faulty_proposal_is_refused_by_field(office, proposal, field):
    data = request()
    data["proposal"] |= proposal
    assert field in messages(office.agency.post("applications/", data, 400))
    assert office.agency.rows("applications/") == []


def test_what_a_get_gave_can_be_sent_back_and_a_stale_edit_is_refused(office):
    read = office.agency.post("applications/", request())
    assert office.agency.patch(f"applications/{read['id']}/", read) == read | {"warnings": []}
    edited = office.agency.patch(f"applications/{read['id']}/", {"proposal": {"terms": {"principal": "1500"}}})
    assert (edited["amount"], edited["proposal"]["terms"]["maturity_date"]) == ("1500.00", "2025-06-15")
    office.agency.patch(f"applications/{read['id']}/", read, 412)


def test_one_that_is_sent_back_or_deferred_needs_a_fresh_appraisal(office):
    pk = office.submitted()
    first = office.appraise(pk, grade=5)
    office.analyst.post(f"applications/{pk}/return/", {"reason": "Halve it."}, 200)
    assert office.agency.get(f"applications/{pk}/")["remark"] == "Halve it."
    office.agency.post(f"applications/{pk}/submit/", expect=200)
    stale = office.analyst.post(f"appraisals/{first['id']}/advise/", {"outcome": "accept", "reasons": "Fine."}, 409)
    assert "out of date" in stale["detail"]

    office.advise(office.appraise(pk))
    office.recommend(pk, outcome="defer")
    office.decide(pk, outcome="defer")
    assert office.state(pk) == "submitted"
    office.advise(office.appraise(pk))
    office.recommend(pk)
    office.decide(pk)
    assert [row["outcome"] for row in office.analyst.rows("decisions/")] == ["accept", "defer"]


def test_a_decision_needs_its_document_and_its_reasons_where_it_differs_from_the_advice(office):
    pk = office.appraised()
    office.recommend(pk, outcome="reject")
    assert "reasons" in messages(office.decide(pk, 400))
    assert "file" in messages(office.decide(pk, 400, reasons="National interest.", signed=None))
    assert "file" in messages(office.decide(pk, 400, reasons="National interest.", signed=b""))
    assert "date" in messages(office.decide(pk, 400, reasons="National interest.", date=days(-1)))
    assert "option" in messages(office.decide(pk, 400, outcome="reduce_or_hedge", reasons="Less."))
    decision = office.decide(pk, reasons="National interest.")
    assert (decision["departs"], decision["recommended"], decision["lapses_on"]) == (True, "reject", "2022-06-15")
    assert b"".join(office.analyst.send("GET", f"decisions/{decision['id']}/document/").streaming_content) == b"Signed."
    assert "differs from the committee" in office.members[0].page(f"/committee/applications/{pk}/")


def test_with_four_eyes_whoever_appraised_cannot_record_the_decision(office, admin):
    both = Caller("both", "analyst", "approver")
    pk = office.appraised(by=both)
    office.recommend(pk)
    admin.patch("settings/", {"four_eyes": True})
    assert "someone else" in office.decide(pk, 403, by=both)["detail"]
    office.decide(pk)
    assert office.issue(pk)["status"] == "issued"


def test_an_unused_approval_lapses_after_its_last_day_and_frees_its_headroom(office):
    office.limit("stock", 5000)
    condition = {"text": "Report", "due_date": days(400)}
    pk = office.approved(None, {"outcome": "accept_with_conditions", "conditions": [condition]})
    with on_day(date(2022, 6, 15)):
        assert (office.state(pk), office.headroom()["Total stock"]["left"]) == ("approved", "4000.00")
    with on_day(date(2022, 6, 16)):
        assert (office.state(pk), office.headroom()["Total stock"]["left"]) == ("lapsed", "5000.00")
        chores.lapse()
        chores.lapse()
        assert office.agency.rows("tasks/")[0]["status"] == "dropped"
        assert sum("has lapsed" in notice["text"] for notice in office.agency.rows("notices/")) == 1
    assert office.analyst.rows(f"applications/{pk}/history/")[1]["actor"] == "(scheduler)"


def test_a_change_is_issued_as_a_dated_amendment(office):
    target = office.analyst.add(loan(ministry="Energy", guaranteed_percent=50, risk={"lgd_percent": 70}))
    office.limit("stock", 5000)
    change = {"summary": "More cover.", "target": "G1", "proposal": {"guaranteed_percent": 80}, "answers": ANSWERS}
    assert "no change to apply for" in office.agency.post("applications/", change | {"proposal": {}}, 400)["detail"]
    assert "proposal.title" in messages(office.agency.post("applications/", change | {"proposal": {"title": "X"}}, 400))
    pk = office.approved(change)
    assert [office.headroom()["Total stock"][name] for name in ("used", "reserved")] == ["500.00", "300.00"]
    assert office.issue(pk)["liability"] == target
    assert [office.headroom()["Total stock"][name] for name in ("used", "reserved")] == ["800.00", "0.00"]
    assert office.analyst.get(f"liabilities/{target}/")["risk"]["lgd_percent"] == "70"
    assert [office.value(day)["rows"]["G1"]["outstanding"] for day in (days(-1), days(0))] == ["500.00", "800.00"]


@pytest.mark.parametrize(
    ("meanwhile", "reason"),
    [
        ({"guaranteed_percent": 60}, "has changed since"),
        ({"terms": {"principal": "2000"}}, "300.00 was approved"),
        ({"terms": {"fee_percent": "0.5"}}, "fee_percent of G1 has changed since the appraisal"),
        ({"beneficiary": "Railways"}, "party of G1 has changed since the appraisal"),
    ],
)
def test_a_change_is_not_issued_on_a_liability_that_has_moved(office, meanwhile, reason):
    target = office.analyst.add(loan(ministry="Energy", guaranteed_percent=50))
    pk = office.approved(
        {"summary": "More.", "target": "G1", "proposal": {"guaranteed_percent": 80}, "answers": ANSWERS}
    )
    office.analyst.patch(f"liabilities/{target}/", meanwhile)
    assert reason in office.issue(pk, 409)["detail"]


def test_the_database_refuses_to_change_what_is_settled(office):
    office.limit("stock", 1)
    pk = office.appraised()
    meeting = office.recommend(pk)
    office.decide(pk, waives=[office.approver.rows("limits/")[0]["id"]], waiver_reason="Cabinet.")
    office.approver.post(f"meetings/{meeting}/close/", {}, 200)
    office.issue(pk)
    changes = {
        "decision": "outcome = 'accept_with_conditions'",
        "waiver": "reason = ''",
        "paper": "document = '{}'",
        "vote": "choice = 'reject'",
        "item": "outcome = ''",
        "appraisal": "figures = '{}'",
        "application": "summary = ''",
        "meeting": "title = ''",
        "seat": "present = false",
    }
    statements = [f"UPDATE committee_{table} SET {change}" for table, change in changes.items()]
    statements += [f"DELETE FROM committee_{table}" for table in changes]
    statements.append(
        "INSERT INTO committee_vote (item_id, member, choice, reason) SELECT id, 'x', 'reject', '' FROM committee_item"
    )
    for statement in statements:
        with pytest.raises(IntegrityError, match="cannot change"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
