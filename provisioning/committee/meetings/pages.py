"""The list of meetings, a meeting's page, and its papers."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

import django_filters
from django.db.models import Count as Number
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.filters import Day, Filters
from clregister.common.pages import Button, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Label, Shown
from provisioning.committee.appraisal import brief
from provisioning.committee.clock import today
from provisioning.committee.meetings.minutes import paper_file, paper_of
from provisioning.committee.meetings.voting import Count
from provisioning.committee.models import Application, Item, Meeting, Member, Paper, State
from provisioning.committee.monitoring.display import task_table
from provisioning.committee.monitoring.follow_up import WATCH
from provisioning.committee.verdicts import in_words
from provisioning.documents import page

CONVENE = Permission.CONVENE


class MeetingFilters(Filters):
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Meeting.State.choices)
    since = Day("date", "gte", label=_("From"))
    until = Day("date", "lte", label=_("To"))


class MeetingList(ListPage[Meeting]):
    template_name = "committee/list.html"
    place = "meetings"
    title = _("Meetings")
    lead = _("The committee hears applications, watches the portfolio, and advises the minister.")
    filters = MeetingFilters

    def rows(self) -> QuerySet[Meeting]:
        return Meeting.objects.annotate(applications=Number("items")).order_by("-date", "-pk")

    def table(self, rows: QuerySet[Meeting]) -> tables.Table:
        return tables.table(
            rows,
            _("No meeting is planned. An approver names the members, and then plans one."),
            date=tables.Day(_("Date"), linkify=True),
            title=tables.Text(_("Title"), linkify=True),
            venue=tables.Text(_("Time and place")),
            applications=tables.Figure(_("Applications")),
            status=tables.Tag(_("Status"), Meeting.State.choices),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Plan a meeting"), reverse("meeting-new"), CONVENE, primary=True)


class OfMeeting(Page):
    place = "meetings"

    @cached_property
    def meeting(self) -> Meeting:
        return get_object_or_404(Meeting, pk=self.kwargs["pk"])


def _progress(item: Item, count: Count) -> str:
    if item.outcome:
        return in_words(item, item.appraisal)
    if item.application.status == State.WITHDRAWN:
        return str(_("Withdrawn"))
    if item.meeting.status != Meeting.State.CIRCULATED:
        return str(_("Not heard")) if item.meeting.status == Meeting.State.CLOSED else ""
    return _("%(cast)d of the %(quorum)d votes needed") % {"cast": len(count.ballots), "quorum": count.quorum}


class _AgendaRow(TypedDict):
    item: Item
    application: str
    beneficiary: str
    asked: str
    cost: str | None
    advice: str
    votes: str
    finding: Label
    countable: bool


def _control(row: _AgendaRow) -> Button | None:
    item = row["item"]
    if item.meeting.status == Meeting.State.PLANNED:
        return Button(_("Take off"), reverse("item-remove", args=[item.pk]), CONVENE, post=True)
    if row["countable"]:
        return Button(_("Count the votes"), reverse("item-recommend", args=[item.pk]), CONVENE, primary=True)
    return None


class MeetingPage(OfMeeting):
    template_name = "committee/meeting.html"

    def _agenda(self) -> Iterator[_AgendaRow]:
        for item in self.meeting.items.select_related("application", "appraisal__application"):
            count, (asked, cost, _portfolio) = Count.of(item), brief.panels(item.appraisal)
            is_open = not item.outcome and item.application.status == State.TABLED
            yield {
                "item": item,
                "application": str(item.application),
                "beneficiary": item.application.beneficiary,
                "asked": asked.headline,
                "cost": cost.headline if cost.facts else None,
                "advice": in_words(item.appraisal, item.appraisal),
                "votes": count.summary,
                "finding": _progress(item, count),
                "countable": is_open and bool(count.outcome),
            }

    def _seats(self) -> tables.Table:
        if self.meeting.status == Meeting.State.PLANNED:
            members = Member.objects.sitting(self.meeting.date)
            rows: Iterable[Shown] = [
                {"member": m.user.username, "division": m.division, "chair": m.chair} for m in members
            ]
        else:
            rows = self.meeting.seats.all()
        begun = self.meeting.status != Meeting.State.PLANNED and self.meeting.date <= today()
        return tables.table(
            rows,
            _("No member is in office on that day. Name them under Members."),
            member=tables.Code(_("Member")),
            division=tables.Text(_("Division")),
            chair=tables.Flag(_("Chair")),
            **{"present": tables.Flag(_("Present"))} if begun else {},
        )

    def context(self) -> Context:
        meeting, planned = self.meeting, self.meeting.status == Meeting.State.PLANNED
        controls = self.actor.may(CONVENE) and meeting.status != Meeting.State.CLOSED
        agenda = tables.table(
            list(self._agenda()),
            _("No application is on the agenda."),
            application=tables.Text(
                _("Application"), linkify=lambda record: record["item"].application.get_absolute_url()
            ),
            beneficiary=tables.Text(_("Beneficiary")),
            asked=tables.Code(_("Asked"), orderable=False),
            cost=tables.Code(_("Expected loss"), orderable=False),
            advice=tables.Text(_("Analyst's advice")),
            **{} if planned else {"votes": tables.Text(_("Votes")), "finding": tables.Text(_("Recommendation"))},
            **{"control": tables.Control(_control)} if controls else {},
        )
        return {
            "title": _("Meeting of %s") % day(meeting.date),
            "kind": meeting.title,
            "state": (meeting.status, meeting.get_status_display()),
            "lead": meeting.venue,
            "meeting": meeting,
            "agenda": agenda,
            "ready": Application.objects.filter(status=State.APPRAISED).order_by("pk") if planned and controls else (),
            "seats": self._seats(),
            "actions": task_table(meeting.tasks.all(), whole=False, empty=_("The meeting has asked for no action.")),
        }

    def buttons(self) -> Iterable[Button]:
        status = self.meeting.status

        def at(name: str) -> str:
            return reverse(f"meeting-{name}", args=[self.meeting.pk])

        if status == Meeting.State.PLANNED:
            yield Button(_("Delete"), at("delete"), CONVENE, post=True, confirm=_("Delete this meeting?"))
            yield Button(_("Edit"), at("edit"), CONVENE)
            yield Button(_("Preview the pack"), at("pack"))
            question = _("Circulate the pack? It and the agenda cannot change afterwards.")
            yield Button(_("Circulate"), at("circulate"), CONVENE, primary=True, post=True, confirm=question)
            return
        yield Button(_("Pack"), at("pack"), primary=status == Meeting.State.CIRCULATED and not self.actor.may(CONVENE))
        yield Button(_("Minutes") if status == Meeting.State.CLOSED else _("Draft minutes"), at("minutes"))
        if status == Meeting.State.CIRCULATED:
            if not self.meeting.seats.filter(present=True).exists():
                yield Button(_("Move"), at("edit"), CONVENE)
            yield Button(_("Add an action"), f"{reverse('task-new')}?meeting={self.meeting.pk}", WATCH)
            yield Button(_("Close the meeting"), at("close"), CONVENE)
            if self.meeting.date <= today():
                yield Button(_("Record attendance"), at("attendance"), CONVENE, primary=True)


class PaperPage(OfMeeting):
    template_name = "committee/paper.html"
    kind: str = Paper.Kind.PACK

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        if file_format := request.GET.get("download"):
            return paper_file(self.actor, self.meeting, self.kind, file_format)
        return super().get(request, **kwargs)

    def context(self) -> Context:
        document, frozen = paper_of(self.meeting, self.kind)
        state = ("closed", _("Frozen on %s") % day(frozen.date)) if frozen else ("draft", _("Draft"))
        return page.context(document) | {"title": document.title, "lead": document.subtitle, "state": state}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("The meeting"), self.meeting.get_absolute_url())
        yield Button(_("Workbook"), f"{self.request.path}?download=xlsx")
        yield Button(_("PDF"), f"{self.request.path}?download=pdf", primary=True)
