"""The committee: two past meetings, and one that sits today with two applications before it."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from clregister.accounts.models import CommandLine, User
from clregister.accounts.services import user_save
from clregister.common.dates import add_years
from clregister.common.errors import Conflict
from clregister.common.types import Input
from provisioning.committee import services as rules
from provisioning.committee.applications import services as applying
from provisioning.committee.appraisal.services import appraisal_advise, appraisal_start
from provisioning.committee.clock import on_day
from provisioning.committee.decisions.services import application_issue, decision_record
from provisioning.committee.meetings import services as meeting
from provisioning.committee.models import Limit, Meeting, Notice, Task
from provisioning.committee.monitoring import follow_up
from provisioning.demo import requests
from provisioning.demo.country import AIRLINE, millions

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_DIVISIONS = {
    "committee": "Asset and Liability Management",
    "committee-2": "Budget",
    "committee-3": "Public Finance",
    "committee-4": "Legal Services",
    "committee-5": "Economic Policy",
}
_LAW = "Public Finance Act, limits on guarantees"
_POLICY = "The minister's guarantee policy"
_LIMITS: list[dict[str, Input]] = [
    {"measure": "stock", "share_percent": 10, "share_of": "gdp", "authority": _LAW},
    {"measure": "issuance", "share_percent": 20, "share_of": "revenue", "authority": "Budget Act"},
    {"measure": "debt_and_guarantees", "share_percent": 75, "share_of": "gdp", "authority": _LAW},
    {"measure": "beneficiary", "share_percent": 3, "share_of": "gdp", "authority": _POLICY},
    {"measure": "beneficiary", "subject": AIRLINE, "amount": millions(1800), "authority": _POLICY},
    {"measure": "sector", "subject": "Transport", "share_percent": 5.5, "share_of": "gdp", "authority": _POLICY},
    {"measure": "currency", "subject": "USD", "share_percent": 6.5, "share_of": "gdp", "authority": _POLICY},
    {"measure": "var", "share_percent": 5, "share_of": "gdp", "authority": _POLICY},
]


def _ago(days: int) -> date:
    return timezone.localdate() - timedelta(days=days)


def _constitute(story: "Story") -> None:
    approver, since = story.users["approver"], story.on(3, 1, 1)
    for name, division in _DIVISIONS.items():
        if name not in story.users:
            user_save(CommandLine(), {"username": name, "roles": ["committee"]})
        rules.members.save(
            approver, data={"user": name, "division": division, "chair": name == "committee", "since": since}
        )
    # One password for all five, so that a visitor can make a quorum.
    User.objects.filter(username__in=_DIVISIONS).update(password=story.users["committee"].password)
    for limit in _LIMITS:
        rules.limits.save(approver, data=limit | {"effective_date": since})


def _appraised(story: "Story", case: requests.Request, applied: int, appraised: int) -> int:
    """An application that was made and appraised so many days ago."""
    applicant = story.users[case.applicant]
    with on_day(_ago(applied)):
        pk = applying.application_draft(applicant, case.application).pk
        applying.application_submit(applicant, pk)
    with on_day(_ago(appraised)):
        appraisal = appraisal_start(story.analyst, pk, case.inputs, here=True)
        if appraisal.error:
            raise Conflict(appraisal.error)
        appraisal_advise(story.analyst, appraisal.pk, case.advice)
    return pk


def _circulated(story: "Story", day: date, circulated: date, business: str, *applications: int) -> Meeting:
    approver = story.users["approver"]
    with on_day(circulated):
        planned = meeting.meeting_save(
            approver, {"date": day, "venue": "10:00, Treasury boardroom", "other_business": business}
        )
        for pk in applications:
            meeting.item_add(approver, planned.pk, {"application": pk})
        return meeting.meeting_circulate(approver, planned.pk)


def _held(
    story: "Story", held: Meeting, votes: dict[str, tuple[str, str]], reasons: str, action: dict[str, Input]
) -> None:
    approver, item = story.users["approver"], held.items.get()
    with on_day(held.date):
        present = [*votes, *item.application.declarations.values_list("member", flat=True)]
        meeting.attendance_record(approver, held.pk, {"present": present})
        for name, (choice, reason) in votes.items():
            meeting.vote_cast(User.objects.get(username=name), item.pk, {"choice": choice, "reason": reason})
        meeting.item_recommend(approver, item.pk, {"reasons": reasons})
        follow_up.action_add(approver, action | {"meeting": held.pk})
        meeting.meeting_close(approver, held.pk, {"discussion": "The committee noted the portfolio and the watchlist."})


def _decided(story: "Story", pk: int, days_ago: int, **decision: Input) -> None:
    letter = SimpleUploadedFile("signed-decision.txt", b"This stands in for the minister's signed decision.\n")
    with on_day(_ago(days_ago)):
        decision_record(story.users["approver"], pk, decision, letter)


def _met(story: "Story", task: Task, days_ago: int, evidence: str) -> None:
    with on_day(_ago(days_ago)):
        follow_up.evidence_add(story.users[task.owner], task.pk, {"text": evidence})
        follow_up.task_settle(story.users["approver"], task.pk, {"status": "met"})


def _rural_lines(story: "Story") -> None:
    """Approved with less cover and issued. One of its conditions has since been missed."""
    start = max(_ago(180), add_years(story.on(4, 1, 1), 1))
    pk = _appraised(story, requests.rural_lines(start, _ago(185), _ago(20)), 240, 225)
    held = _circulated(story, _ago(210), _ago(217), "The guarantee fee policy", pk)
    votes = dict.fromkeys(("committee", "committee-2", "committee-4"), ("reduce_or_hedge", ""))
    votes["committee-3"] = ("accept_with_conditions", "The lines pay for themselves within the loan's life.")
    action: dict[str, Input] = {
        "text": "Compare guarantee fees with what the market would charge",
        "owner": "analyst",
        "due_date": _ago(110),
    }
    _held(story, held, votes, "The lender should keep a share of the risk.", action)
    _decided(story, pk, 203, outcome="reduce_or_hedge", notice="Approved for 75% of the loan.")
    _met(story, Task.objects.get(application=pk, before_issue=True), 188, "The agreement is signed and registered.")
    with on_day(_ago(180)):
        application_issue(story.analyst, pk, {"reference": "G-170"})
    _met(story, held.tasks.get(), 115, "The comparison is with the minister.")


def _aircraft(story: "Story") -> None:
    """The minister approves against the committee's advice, and waives a limit. It is not issued yet."""
    pk = _appraised(story, requests.aircraft(_ago(-60)), 130, 115)
    held = _circulated(story, _ago(100), _ago(107), "Recovery from Meridia Airways", pk)
    with on_day(_ago(104)):
        applying.conflict_declare(
            User.objects.get(username="committee-3"), pk, {"reason": "I sit on the airline's board."}
        )
    votes = dict.fromkeys(("committee", "committee-2", "committee-4"), ("reject", ""))
    votes["committee-5"] = ("reduce_or_hedge", "The islands have no other link.")
    action: dict[str, Input] = {
        "text": "Agree a repayment plan with Meridia Airways",
        "owner": "analyst",
        "due_date": _ago(-10),
    }
    _held(story, held, votes, "The airline has not repaid the last call.", action)
    _decided(
        story,
        pk,
        90,
        outcome="reduce_or_hedge",
        option=1,
        reasons="The island routes are a public service, and the aircraft can be sold.",
        notice="Approved against a first charge on the aircraft.",
        conditions=[{"text": "Register the charge on both aircraft", "due_date": _ago(-45), "before_issue": True}],
        waives=list(Limit.objects.filter(subject=AIRLINE).values_list("pk", flat=True)),
        waiver_reason="Cabinet allowed the airline's limit to be exceeded for these two aircraft alone.",
    )


def this_year(story: "Story") -> None:
    _constitute(story)
    _rural_lines(story)
    _aircraft(story)
    Notice.objects.update(read=True)


def today(story: "Story") -> None:
    plant = _appraised(story, requests.gas_plant(_ago(-90), _ago(-60), _ago(-365)), 24, 0)
    road = _appraised(story, requests.airport_road(_ago(-120), _ago(-100)), 18, 0)
    for author, name, description in (
        ("agency", "gas-plant-term-sheet.txt", "The lenders' term sheet"),
        ("analyst", "gas-plant-tariff-analysis.txt", "The treasury's analysis of the tariff"),
    ):
        document = SimpleUploadedFile(name, b"This stands in for a supporting document.\n")
        applying.attachment_add(story.users[author], plant, {"description": description}, document)
    sitting = _circulated(story, _ago(0), _ago(0), "Limits for the next budget", plant, road)
    meeting.attendance_record(story.users["approver"], sitting.pk, {"present": list(_DIVISIONS)})
    # With two votes cast on the plant, a visitor's makes the quorum.
    item = sitting.items.get(application=plant)
    for name in ("committee-4", "committee-5"):
        meeting.vote_cast(User.objects.get(username=name), item.pk, {"choice": "reduce_or_hedge"})
    comment = "Has the regulator confirmed that the capacity charge can be passed on in tariffs?"
    applying.comment_add(User.objects.get(username="committee-2"), plant, {"text": comment})
    applying.comment_add(story.analyst, plant, {"text": "Not yet, which is why the advice makes it a condition."})
