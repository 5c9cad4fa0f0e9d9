"""Planning a meeting, circulating its pack, voting, recommending, and closing it."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ValidationError

from clregister.accounts.models import User
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import StoredFile
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.templatetags.figures import day
from clregister.common.types import Input, JsonObject
from provisioning.committee.applications.states import COMMITTEE, Step, taking
from provisioning.committee.appraisal.services import current
from provisioning.committee.clock import today
from provisioning.committee.meetings.minutes import minutes_of
from provisioning.committee.meetings.pack import pack_of
from provisioning.committee.meetings.voting import Count
from provisioning.committee.models import Application, Item, Meeting, Member, Outcome, Paper, Seat, State, Vote
from provisioning.committee.models.meetings import BALLOT
from provisioning.committee.monitoring import notices
from provisioning.committee.rules import charter_on
from provisioning.committee.verdicts import VerdictSchema, options_of, terms_of, verdict
from provisioning.documents import pdf
from provisioning.documents.model import Document

PLANNED, CIRCULATED = Meeting.State.PLANNED, Meeting.State.CIRCULATED


class MeetingSchema(RecordSchema):
    title = fields.Text(_("Title"), default="Fiscal Liabilities Committee")
    date = fields.Date(_("Date"), required=True)
    venue = fields.Text(_("Time and place"))
    other_business = fields.Paragraph(_("Other business"), _("One item to a line."))


class AgendaSchema(Schema):
    application = fields.Integer(_("Application"), required=True, least=1)


class Names(fields.Value):
    def to_internal_value(self, data: Input) -> list[str]:
        if not isinstance(data, list):
            raise ValidationError(gettext("This must be a list."))
        return [fields.Text("").to_internal_value(name) for name in data]

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": {"type": "string"}}


class AttendanceSchema(Schema):
    present = Names(_("Present"), _("The user names of all who are present."))


class VoteSchema(Schema):
    choice = fields.Choice(_("Your vote"), required=True, choices=BALLOT)
    reason = fields.Text(_("Reason, for the minutes"), limit=500)


class _Counted(Schema):
    outcome = fields.Choice(
        _("Recommendation"), _("If given, it must agree with the result of the vote."), choices=Outcome.choices
    )


class RecommendationSchema(_Counted, VerdictSchema):
    without_waiting = fields.Flag(
        _("Count without the missing votes"), _("Needed if members who are present could still change the outcome.")
    )


class ClosingSchema(Schema):
    discussion = fields.Paragraph(
        _("Other matters discussed"), _("The rest of the minutes is drafted from the record."), limit=20_000
    )


def require_state(meeting: Meeting, state: str) -> None:
    if meeting.status == state:
        return
    messages: dict[str, str] = {
        PLANNED: gettext("The pack of this meeting has not been circulated."),
        CIRCULATED: gettext("The pack of this meeting is circulated, so it and the agenda cannot change."),
    }
    raise Conflict(messages.get(meeting.status, gettext("This meeting is closed, and cannot change.")))


@contextmanager
def _running(actor: Actor, pk: int, state: str) -> Iterator[Meeting]:
    with writing(actor, Permission.CONVENE, COMMITTEE):
        meeting = get_object_or_404(Meeting, pk=pk)
        require_state(meeting, state)
        yield meeting


def _require_begun(meeting: Meeting) -> None:
    if meeting.date > today():
        raise Conflict(gettext("The meeting is not until %s.") % day(meeting.date))


def _move(meeting: Meeting, values: Values) -> None:
    """After circulation only the day and the place can change, and only until attendance is recorded."""
    if any(values[name] != getattr(meeting, name) for name in ("title", "other_business")):
        require_state(meeting, PLANNED)
    if meeting.seats.filter(present=True).exists():
        raise Conflict(gettext("The meeting has begun, so it cannot be moved."))
    circulated = meeting.papers.get(kind=Paper.Kind.PACK).date
    if values["date"] < min(circulated, meeting.date):
        raise Invalid.at("date", gettext("The pack was circulated only on %s.") % day(circulated))
    if meeting.write(values):
        users = User.objects.filter(username__in=meeting.seats.values("member"))
        text = gettext("The meeting has moved to %s.") % ", ".join(filter(None, (day(meeting.date), meeting.venue)))
        notices.tell(users, f"moved:{meeting.pk}:{meeting.version}", text, meeting.get_absolute_url())


def meeting_save(actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> Meeting:
    with writing(actor, Permission.CONVENE, COMMITTEE):
        meeting = get_object_or_404(Meeting, pk=pk) if pk else Meeting()
        meeting.expect(version)
        values = MeetingSchema.clean(overlay(MeetingSchema.dump(meeting) if pk else {}, data))
        if meeting.status == CIRCULATED:
            _move(meeting, values)
        else:
            require_state(meeting, PLANNED)
            meeting.write(values)
        return meeting


def _carry_over(items: QuerySet[Item]) -> None:
    """Applications that were not heard wait for another agenda."""
    for item in items.filter(outcome="", application__status=State.TABLED).select_related("application"):
        item.application.move_inside(State.APPRAISED)


def meeting_delete(actor: Actor, pk: int) -> None:
    with _running(actor, pk, PLANNED) as meeting:
        if meeting.tasks.exists():
            raise Conflict(gettext("Actions are recorded under this meeting, so it cannot be deleted."))
        _carry_over(meeting.items.all())
        meeting.items.all().delete()
        meeting.delete()


def item_add(actor: Actor, pk: int, data: Input) -> Item:
    with _running(actor, pk, PLANNED) as meeting:
        chosen = AgendaSchema.clean(data)["application"]
        if not Application.objects.filter(pk=chosen).exists():
            raise Invalid.at("application", gettext("There is no application %(id)d.") % {"id": chosen})
        with taking(Step.TABLE, actor, chosen) as application:
            application.move_inside(State.TABLED)
            appraisal = current(application)
            assert appraisal is not None
            return Item.objects.create(meeting=meeting, application=application, appraisal=appraisal)


@contextmanager
def _on_item(step: Step, actor: Actor, pk: int) -> Iterator[Item]:
    actor.require(step.permission)
    with taking(step, actor, get_object_or_404(Item, pk=pk).application_id) as application:
        # Read again, now that the lock is held.
        item = get_object_or_404(Item.objects.select_related("meeting"), pk=pk)
        item.application = application
        yield item


def item_remove(actor: Actor, pk: int) -> None:
    with _on_item(Step.UNTABLE, actor, pk) as item:
        require_state(item.meeting, PLANNED)
        item.application.move_inside(State.APPRAISED)
        item.delete()


def _freeze(actor: Actor, meeting: Meeting, kind: str, document: Document) -> None:
    Paper.objects.create(
        meeting=meeting,
        kind=kind,
        document=document.to_json(),
        file=StoredFile.keep(pdf.render(document)),
        filename=f"committee-{kind}-{meeting.date}.pdf",
        date=today(),
        frozen_by=actor.username,
    )


def meeting_circulate(actor: Actor, pk: int) -> Meeting:
    """Call the members in office, fix the quorum, and freeze the pack."""
    with _running(actor, pk, PLANNED) as meeting:
        members, quorum = list(Member.objects.sitting(meeting.date)), charter_on(meeting.date).quorum
        if len(members) < quorum:
            message = gettext("The quorum is %(quorum)d, but only %(count)d members are in office on %(date)s.")
            raise Conflict(message % {"quorum": quorum, "count": len(members), "date": day(meeting.date)})
        Seat.objects.bulk_create(
            Seat(meeting=meeting, member=member.user.username, division=member.division, chair=member.chair)
            for member in members
        )
        meeting.write({"status": CIRCULATED, "quorum": quorum})
        _freeze(actor, meeting, Paper.Kind.PACK, pack_of(meeting))
        text = gettext("The pack for the meeting of %s is ready to read.") % day(meeting.date)
        notices.tell([member.user for member in members], f"pack:{pk}", text, meeting.get_absolute_url())
        return meeting


def attendance_record(actor: Actor, pk: int, data: Input) -> Meeting:
    with _running(actor, pk, CIRCULATED) as meeting:
        _require_begun(meeting)
        present = set(AttendanceSchema.clean(data)["present"] or ())
        if strangers := sorted(present - set(meeting.seats.values_list("member", flat=True))):
            message = gettext("%(name)s is not a member called to this meeting.")
            raise Invalid.at("present", message % {"name": fields.quoted(strangers[0])})
        if gone := Vote.objects.filter(item__meeting=meeting).exclude(member__in=present).first():
            raise Invalid.at("present", gettext("%(member)s has voted, and so was present.") % vars(gone))
        meeting.seats.filter(member__in=present).update(present=True)
        meeting.seats.exclude(member__in=present).update(present=False)
        meeting.write({"version": meeting.version + 1})
        return meeting


def vote_cast(actor: Actor, pk: int, data: Input) -> Vote:
    with _on_item(Step.VOTE, actor, pk) as item:
        count = Count.of(item)
        if reason := count.why_not(actor.username):
            barred = count.part_of(actor.username) in ("appraised", "applied", "conflict")
            raise PermissionDenied(reason) if barred else Conflict(reason)
        values = VoteSchema.clean(data)
        if values["choice"] == Outcome.REDUCE_OR_HEDGE and len(options_of(item.appraisal)) < 2:
            raise Invalid.at("choice", gettext("No alternative was appraised. Vote to defer, so that one can be."))
        return Vote.objects.create(item=item, member=actor.username, **values)


def counted_outcome(count: Count) -> str:
    require_state(count.item.meeting, CIRCULATED)
    if count.item.outcome:
        raise Conflict(gettext("The votes on this item have been counted."))
    if count.outcome is None:
        message = gettext("There is no quorum: %(cast)d of the %(quorum)d votes needed have been cast.")
        raise Conflict(message % {"cast": len(count.ballots), "quorum": count.quorum})
    return count.outcome


def item_recommend(actor: Actor, pk: int, data: Input) -> Item:
    """Count the votes. They settle the outcome; the terms and conditions start from the analyst's advice."""
    with _on_item(Step.RECOMMEND, actor, pk) as item:
        count = Count.of(item)
        outcome = counted_outcome(count)
        start = {} if outcome == Outcome.ACCEPT else terms_of(item.appraisal)
        values = RecommendationSchema.clean(overlay(start, data))
        if values["outcome"] not in (None, outcome):
            message = gettext("The result of the vote is “%(outcome)s”: %(votes)s.")
            raise Conflict(message % {"outcome": Outcome(outcome).label, "votes": count.summary})
        if count.awaited and not values["without_waiting"]:
            message = gettext("Votes from %s could still change the outcome. Wait, or count without them.")
            raise Conflict(message % ", ".join(count.awaited))
        columns = verdict(outcome, values, item.appraisal)
        Item.objects.filter(pk=pk).update(**columns, roll=count.roll, recorded_by=actor.username)
        item.application.move_inside(State.RECOMMENDED)
        item.refresh_from_db()
        return item


def meeting_close(actor: Actor, pk: int, data: Input) -> Meeting:
    """Freeze the minutes. A meeting that is called off is closed too, with nothing heard."""
    with _running(actor, pk, CIRCULATED) as meeting:
        for item in meeting.items.filter(outcome="", application__status=State.TABLED):
            if Count.of(item).outcome:
                raise Conflict(gettext("The votes on %(name)s have not been counted.") % {"name": item})
        meeting.write({**ClosingSchema.clean(data), "status": Meeting.State.CLOSED})
        _carry_over(meeting.items.all())
        _freeze(actor, meeting, Paper.Kind.MINUTES, minutes_of(meeting))
        return meeting
