"""The review screen: an application as the treasury and the committee see it."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.control_pages import history_table
from clregister.common import tables
from clregister.common.pages import Button, Page
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Label
from clregister.register.grades import GRADES
from provisioning.committee.applications.pages import ApplicantPage
from provisioning.committee.applications.selectors import history_of
from provisioning.committee.applications.states import LIVE, Step, visible
from provisioning.committee.appraisal import blocks, brief
from provisioning.committee.appraisal.options import grade_since
from provisioning.committee.appraisal.services import current
from provisioning.committee.clock import today
from provisioning.committee.meetings.voting import PARTS, Count
from provisioning.committee.models import Appraisal, Decision, Item, Meeting, State, Waiver
from provisioning.committee.models.meetings import BALLOT
from provisioning.committee.verdicts import Verdict, in_words
from provisioning.documents import page
from provisioning.documents.model import Block, Document, Heading

_STAGES = (State.SUBMITTED, State.APPRAISED, State.TABLED, State.RECOMMENDED, State.APPROVED, State.ISSUED)
_ANCHORS = ("options", "limits", "losses")


def _detail(appraisal: Appraisal) -> Context:
    parts: list[Block] = [
        *(Heading(_("Side by side")), blocks.side_by_side(appraisal)),
        *(Heading(_("Limits")), blocks.headroom_table(appraisal)),
        *(Heading(_("Losses, as asked")), *blocks.losses(appraisal)),
    ]
    context = page.context(Document("", parts))
    for chapter, anchor in zip(context["chapters"], _ANCHORS, strict=True):
        chapter["id"] = anchor
    return context


def _standing_verdict(
    appraisal: Appraisal, item: Item | None, decision: Decision | None
) -> tuple[Verdict, brief.Panel]:
    """The latest of the advice, the recommendation and the decision, with its panel."""
    if decision:
        by = _("%(who)s, %(date)s") % {"who": decision.signed_by, "date": day(decision.date)}
        return decision, brief.verdict_panel(str(_("What was decided")), by, decision, appraisal)
    if item and item.outcome:
        by = _("By the committee, on %(date)s") % {"date": day(item.meeting.date)}
        return item, brief.verdict_panel(str(_("What is recommended")), by, item, appraisal)
    return appraisal, brief.advice_panel(appraisal)


def appraisal_context(appraisal: Appraisal | None, item: Item | None = None) -> Context:
    if appraisal is None or not appraisal.figures:
        return {"appraisal": appraisal, "job": appraisal}
    decision = Decision.objects.filter(item=item).first() if item else None
    source, panel = _standing_verdict(appraisal, item, decision)
    return {
        "appraisal": appraisal,
        "panels": [*brief.panels(appraisal), panel],
        "proposed": [] if decision else source.conditions,
        "decision": decision,
        **_detail(appraisal),
    }


class ApplicationPage(ApplicantPage):
    """Those who read everything get the review screen. Anyone else gets the applicant's page, untouched."""

    @cached_property
    def appraisal(self) -> Appraisal | None:
        return current(self.application)

    @cached_property
    def item(self) -> Item | None:
        """Where the present appraisal was heard, or is to be."""
        items = self.application.items.filter(appraisal=self.appraisal).select_related("meeting")
        item: Item | None = items.exclude(outcome="", meeting__status=Meeting.State.CLOSED).last()
        return item

    def context(self) -> Context:
        context = super().context()
        if not self.actor.may(Permission.READ_ALL):
            return context
        self.template_name, application = "committee/review.html", self.application
        reached = _STAGES.index(application.state) if application.state in _STAGES else None
        return (
            context
            | appraisal_context(self.appraisal, self.item)
            | self._voting()
            | {
                "stages": []
                if reached is None
                else [(s.label, n <= reached, n == reached) for n, s in enumerate(_STAGES)],
                "item": self.item,
                "regraded": self._regraded(),
                "comments": application.comments.all(),
                "waivers": Waiver.objects.filter(decision__application=application),
                "may_comment": Step.COMMENT.is_open_to(self.actor, application),
                "record": self._record(),
                "history": history_table(self.actor, history_of(application)[:200]),
            }
        )

    def _regraded(self) -> Label | None:
        if self.appraisal is None or self.application.state not in LIVE:
            return None
        return dict(GRADES).get(grade_since(self.appraisal, today()) or 0)

    def _voting(self) -> Context:
        if self.item is None or self.item.meeting.status == Meeting.State.PLANNED:
            return {}
        count = Count.of(self.item)
        roll = tables.table(
            count.roll,
            member=tables.Code(_("Member")),
            division=tables.Text(_("Division")),
            part=tables.Tag(_("Vote"), PARTS.items()),
            reason=tables.Text(_("Reason")),
        )
        is_asked = Step.VOTE.is_open_to(self.actor, self.application)
        why_not = count.why_not(self.actor.username) if is_asked else ""
        return {
            "count": count,
            "roll": roll if self.item.meeting.date <= today() else None,
            "ballot": BALLOT if is_asked and not why_not else None,
            "why_not": why_not,
        }

    def _record(self) -> tables.Table | None:
        """Each piece of advice, recommendation and decision, the latest first."""
        rows = []
        for appraisal in self.application.appraisals.exclude(outcome="").order_by("pk"):
            steps: list[tuple[Verdict, date, Label, str]] = [
                (
                    appraisal,
                    appraisal.as_of,
                    _("Advised by %(advised_by)s") % vars(appraisal),
                    appraisal.get_absolute_url(),
                )
            ]
            for item in appraisal.items.exclude(outcome="").select_related("meeting"):
                steps.append(
                    (item, item.meeting.date, _("Committee's recommendation"), item.meeting.get_absolute_url())
                )
                for decision in Decision.objects.filter(item=item):
                    signed = _("Signed decision: %(signed_by)s") % vars(decision)
                    steps.append((decision, decision.date, signed, reverse("decision-document", args=[decision.pk])))
            rows += [
                {
                    "date": given_on,
                    "step": str(step),
                    "address": address,
                    "outcome": in_words(source, appraisal),
                    "reasons": source.reasons,
                }
                for source, given_on, step, address in steps
            ]
        if not rows:
            return None
        return tables.table(
            rows[::-1],
            date=tables.Day(_("Date")),
            step=tables.Text(_("Step"), linkify=lambda record: record["address"]),
            outcome=tables.Text(_("Outcome")),
            reasons=tables.Text(_("Reasons")),
        )

    def _analysts_buttons(self) -> Iterator[Button]:
        appraisal = self.appraisal
        advisable = appraisal and appraisal.figures and Step.ADVISE.is_open_to(self.actor, self.application)
        if appraisal and appraisal.pending:
            address = reverse("appraisal-cancel", args=[appraisal.pk])
            yield Button(_("Cancel the calculation"), address, Step.APPRAISE.permission, post=True)
            return
        yield from self.step_button(Step.RETURN, _("Send back"), "return")
        label = _("Appraise again") if appraisal else _("Appraise")
        yield from self.step_button(Step.APPRAISE, label, "appraise", primary=not (appraisal and appraisal.figures))
        if appraisal and advisable:
            yield Button(_("Give advice"), reverse("appraisal-advise", args=[appraisal.pk]), primary=True)
        yield from self.step_button(Step.ISSUE, _("Issue"), "issue", primary=True)

    def buttons(self) -> Iterable[Button]:
        yield from super().buttons()
        if not self.actor.may(Permission.READ_ALL):
            return
        yield from self._analysts_buttons()
        if not self.application.declarations.filter(member=self.actor.username).exists():
            yield from self.step_button(Step.DECLARE, _("Declare a conflict"), "conflict")
        yield from self.step_button(Step.TABLE, _("Put on an agenda"), "table", primary=True)
        if self.item and Step.RECOMMEND.is_open_to(self.actor, self.application) and Count.of(self.item).outcome:
            yield Button(_("Count the votes"), reverse("item-recommend", args=[self.item.pk]), primary=True)
        yield from self.step_button(Step.DECIDE, _("Record the decision"), "decide", primary=True)


class AppraisalPage(Page):
    """One appraisal as it was made, whatever came after."""

    template_name = "committee/appraisal.html"
    place = "applications"

    def context(self) -> Context:
        appraisal = get_object_or_404(Appraisal, pk=self.kwargs["pk"])
        application = visible(self.actor, appraisal.application_id)
        title = _("Appraisal of %(date)s") % {"date": day(appraisal.as_of)}
        return {"title": title, "kind": str(application), "application": application, **appraisal_context(appraisal)}
