"""Meetings: who votes, what the votes come to, and the papers."""

import io
from datetime import date

import pytest
from django.urls import reverse
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from provisioning.committee.clock import on_day
from provisioning.committee.meetings.voting import outcome_of
from tests.committee.office import MEMBERS, days, request
from tests.support import Caller, loan, messages

ORDER = ["accept", "accept_with_conditions", "reduce_or_hedge", "defer", "reject"]


@pytest.mark.parametrize(
    ("votes", "outcome"),
    [
        ("accept accept reject", "accept"),
        ("accept accept_with_conditions reduce_or_hedge reject reject", "reduce_or_hedge"),
        ("accept accept reject reject", "reject"),
        ("accept abstain abstain", "accept"),
        ("abstain abstain abstain", "defer"),
    ],
)
def test_what_the_votes_come_to(votes, outcome):
    assert outcome_of(votes.split()) == outcome


@given(st.lists(st.sampled_from(ORDER), min_size=1))
def test_a_majority_goes_as_far_as_the_outcome_and_none_goes_further(votes):
    place, places = ORDER.index(outcome_of(votes)), [ORDER.index(vote) for vote in votes]
    assert 2 * sum(other <= place for other in places) > len(votes) >= 2 * sum(other < place for other in places)


def cast(member, item, expect=201, choice="accept"):
    return member.post(f"agenda-items/{item}/vote/", {"choice": choice}, expect).get("detail", "")


def test_who_may_not_vote_is_told_why(office):
    both, away = office.seat("both", "analyst"), office.seat("away")
    conflicted, stranger = office.seat("conflicted"), Caller("stranger", "committee")
    pk = office.appraised(by=both)
    _, (item,) = office.meeting(pk, present=[*MEMBERS, "both", "conflicted"])
    conflicted.post(f"applications/{pk}/conflicts/", {"reason": "I am on its board."})
    conflicted.post(f"applications/{pk}/conflicts/", {"reason": "Again."}, 409)
    assert "You appraised" in cast(both, item, 403)
    assert "declared a conflict" in cast(conflicted, item, 403)
    assert "not recorded as present" in cast(away, item, 409)
    assert "not among the members" in cast(stranger, item, 409)
    cast(office.members[0], item)
    assert "already voted" in cast(office.members[0], item, 409, "reject")
    count = office.approver.get(f"agenda-items/{item}/")["count"]
    assert (count["able"], count["outcome"]) == (3, None)
    assert {line["member"]: line["part"] for line in count["roll"]}["committee"] == "accept"


def test_nobody_votes_before_the_meeting_and_a_circulated_one_can_only_be_moved(office):
    pk, other = office.appraised(), office.appraised()
    meeting, (item,) = office.meeting(pk, date=days(7), present=())
    assert "Voting opens" in cast(office.members[0], item, 409)
    office.approver.post(f"meetings/{meeting}/attendance/", {"present": list(MEMBERS)}, 409)
    office.approver.post(f"meetings/{meeting}/agenda/", {"application": other}, 409)
    office.approver.post(f"meetings/{meeting}/circulate/", expect=409)
    office.approver.patch(f"meetings/{meeting}/", {"other_business": "More"}, 409)
    office.approver.delete(f"agenda-items/{item}/", 409)
    office.approver.delete(f"meetings/{meeting}/", 409)
    office.approver.patch(f"meetings/{meeting}/", {"date": days(0)})
    assert "has moved to 15 Jun 2021" in office.members[0].rows("notices/")[0]["text"]
    assert "present" in messages(office.approver.post(f"meetings/{meeting}/attendance/", {"present": ["analyst"]}, 400))
    office.approver.post(f"meetings/{meeting}/attendance/", {"present": list(MEMBERS)}, 200)
    cast(office.members[0], item)
    assert "has voted" in office.approver.post(f"meetings/{meeting}/attendance/", {"present": []}, 400)["detail"]
    office.approver.patch(f"meetings/{meeting}/", {"date": days(1)}, 409)


def test_a_conflict_can_break_the_quorum_and_the_application_then_waits_for_another_meeting(office):
    pk = office.appraised()
    meeting, (item,) = office.meeting(pk)
    office.vote(item, "accept", "accept", "accept")
    assert "have not been counted" in office.approver.post(f"meetings/{meeting}/close/", {}, 409)["detail"]
    office.members[0].post(f"applications/{pk}/conflicts/", {"reason": "A relative bid for it."})
    assert "2 of the 3 votes" in office.approver.post(f"agenda-items/{item}/recommend/", {}, 409)["detail"]
    office.approver.post(f"meetings/{meeting}/close/", {}, 200)
    assert office.state(pk) == "appraised"
    _, (again,) = office.meeting(pk)
    assert "no quorum: 2 present" in cast(office.members[1], again, 409)
    assert "is over" in cast(office.members[1], item, 409)


def test_the_recommendation_is_what_the_votes_come_to(office):
    pk = office.appraised(alternatives=[{"name": "Half", "guaranteed_percent": 50}])
    _, (item,) = office.meeting(pk)
    office.vote(item, "accept", "reduce_or_hedge", "reject")
    route = f"agenda-items/{item}/recommend/"
    assert "Reduce or hedge" in office.approver.post(route, {"outcome": "accept"}, 409)["detail"]
    assert "option" in messages(office.approver.post(route, {}, 400))
    assert "option" in messages(office.approver.post(route, {"option": 2}, 400))
    assert office.approver.post(route, {"option": 1}, 200)["outcome"] == "reduce_or_hedge"
    assert office.decide(pk, outcome="reduce_or_hedge")["figures"]["guaranteed_percent"] == "50"


def test_a_planned_meeting_gives_its_applications_back_and_needs_enough_members(office):
    first, second = office.appraised(), office.appraised()
    meeting = office.approver.post("meetings/", {"date": days(1)})["id"]
    for pk in (first, second):
        office.approver.post(f"meetings/{meeting}/agenda/", {"application": pk})
    office.approver.patch(f"members/{office.approver.rows('members/')[0]['id']}/", {"until": days(0)})
    assert "only 2 members" in office.approver.post(f"meetings/{meeting}/circulate/", expect=409)["detail"]
    office.agency.post(f"applications/{first}/withdraw/", {"reason": "No need."}, 200)
    assert len(office.approver.get(f"meetings/{meeting}/")["items"]) == 1
    office.approver.delete(f"meetings/{meeting}/")
    assert (office.state(first), office.state(second)) == ("withdrawn", "appraised")


def blocks(document, kind):
    return [block for block in document["blocks"] if block["type"] == kind]


def test_the_pack_has_every_part_and_is_frozen_when_circulated(office):
    office.analyst.add(loan("G1", terms={"principal": "3000"}))
    office.analyst.add(loan("G2", beneficiary="Railways"))
    for name, grade in (("Power Company", 5), ("Railways", 7)):
        office.analyst.post("ratings/", {"beneficiary": name, "grade": grade, "effective_date": "2020-01-01"})
    period = office.analyst.post("periods/", {"run": office.value("2020-12-31")["id"]})["id"]
    office.approver.post(f"periods/{period}/close/", expect=200)
    limit = office.limit("stock", 4200)
    office.approver.post("tasks/", {"text": "Visit the dam", "owner": "analyst", "due_date": days(3)})
    meeting, _ = office.meeting(office.appraised())
    reader, route = office.members[0], f"meetings/{meeting}/pack/"
    pack, pdf = reader.get(route), reader.download(f"/committee/meetings/{meeting}/pack/?download=pdf")

    chapters = [block["text"] for block in blocks(pack["document"], "heading") if block["level"] == 1]
    assert chapters[:6] == ["Agenda", "Portfolio", "Movements", "Limits", "Watchlist", "Open conditions and actions"]
    # (3,000 x 1.11% + 1,000 x 15.894%) / 4,000
    assert ["Probability of a credit event", "4.81%"] in blocks(pack["document"], "facts")[0]["items"]
    matrix = blocks(pack["document"], "table")[1]
    assert [column["label"] for column in matrix["columns"]] == ["Beneficiary", "5 (Ba2)", "7 (Caa2)", "Total"]
    assert matrix["rows"] == [["Power Company", "3000.00", None, "3000.00"], ["Railways", None, "1000.00", "1000.00"]]
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    assert all(words in text for words in ("New turbines", "Visit the dam", "95%", "The answer on budget."))

    office.approver.patch(f"limits/{limit}/", {"amount": 99_000})
    with on_day(date(2021, 9, 1)):
        assert reader.get(route) == pack
        assert reader.download(f"/committee/meetings/{meeting}/pack/?download=pdf") == pdf
        assert "4,200" in reader.page(f"/committee/meetings/{meeting}/pack/")


def test_minutes_are_drafted_from_the_record_and_frozen_at_the_close(office):
    heard, dropped = office.appraised(), office.appraised(request(title="Dropped"))
    meeting, (item, _) = office.meeting(heard, dropped)
    office.agency.post(f"applications/{dropped}/withdraw/", {"reason": "No need."}, 200)
    office.members[1].post(f"applications/{heard}/comments/", {"text": "Is the dam safe?"})
    office.vote(item, "accept", "accept", "abstain")
    office.approver.post(f"agenda-items/{item}/recommend/", {"reasons": "It is cheap."}, 200)
    action = {"text": "Visit the dam", "owner": "analyst", "due_date": days(3), "meeting": meeting}
    office.approver.post("tasks/", action)
    assert office.approver.get(f"meetings/{meeting}/minutes/")["frozen_on"] is None
    office.approver.post(f"meetings/{meeting}/close/", {"discussion": "Fees were discussed."}, 200)
    office.approver.post(f"meetings/{meeting}/close/", {}, 409)
    office.approver.post("tasks/", action, 400)
    page = office.members[0].page(f"/committee/meetings/{meeting}/minutes/")
    expected = ["3 of 3 members", "Accept 2, Abstain 1", "It is cheap.", "Is the dam safe?", "It was withdrawn."]
    assert [
        words for words in (*expected, "Fees were discussed.", "Visit the dam", "Frozen on") if words not in page
    ] == []


def test_votes_are_not_counted_unawares_while_those_present_could_change_the_outcome(office):
    office.seat("fourth")
    close, clear = office.appraised(), office.appraised()
    _, items = office.meeting(close, clear, present=[*MEMBERS, "fourth"])
    office.vote(items[0], "accept", "accept", "reject")
    office.vote(items[1], "accept", "accept", "accept")
    forms = [office.approver.page(reverse("item-recommend", args=[item])) for item in items]
    assert ["without_waiting" in form for form in forms] == [True, False]
    first, second = (f"agenda-items/{item}/recommend/" for item in items)
    assert "from fourth could still change" in office.approver.post(first, {}, 409)["detail"]
    assert office.approver.post(first, {"without_waiting": True}, 200)["outcome"] == "accept"
    assert office.approver.post(second, {}, 200)["outcome"] == "accept"


def test_nobody_votes_to_reduce_when_no_alternative_was_appraised(office):
    _, (item,) = office.meeting(office.appraised())
    refused = office.members[0].post(f"agenda-items/{item}/vote/", {"choice": "reduce_or_hedge"}, 400)
    assert "No alternative" in refused["detail"]


def test_attendance_is_not_overwritten_from_a_stale_read(office):
    pk, _ = office.meeting(office.appraised(), present=())
    read = {"If-Match": office.approver.send("GET", f"meetings/{pk}/")["ETag"]}
    for status in (200, 412):
        office.approver.post(
            f"meetings/{pk}/attendance/", {"present": [office.members[0].user.username]}, status, headers=read
        )


def test_a_decision_that_spells_out_the_recommendation_keeps_its_conditions(office):
    conditions = [{"text": "Send accounts", "due_date": days(30)}]
    pk = office.appraised(advice={"outcome": "accept_with_conditions", "conditions": conditions})
    office.recommend(pk, outcome="accept_with_conditions")
    assert office.decide(pk, outcome="Accept with conditions")["departs"] is False
