"""The forms and buttons of a meeting."""

from collections.abc import Mapping

from django.http import QueryDict
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Conflict
from clregister.common.forms import SchemaForm
from clregister.common.pages import Action, FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from provisioning.committee.applications.forms import ApplicationStep
from provisioning.committee.applications.states import Step, visible
from provisioning.committee.appraisal.forms import side_by_side
from provisioning.committee.meetings import services
from provisioning.committee.meetings.voting import Count
from provisioning.committee.models import APPROVING, Application, Item, Meeting, Outcome
from provisioning.committee.steps import StepForm, with_fields
from provisioning.committee.verdicts import option_choice, terms_of


class MeetingForm(FormPage):
    permission = Permission.CONVENE
    place = "meetings"

    @cached_property
    def record(self) -> Meeting | None:
        return get_object_or_404(Meeting, pk=self.kwargs["pk"]) if self.kwargs else None

    def context(self) -> Context:
        return {"title": _("Edit the meeting") if self.record else _("Plan a meeting")}

    def schema(self) -> type[Schema]:
        return services.MeetingSchema

    def initial(self) -> Mapping[str, Input]:
        return services.MeetingSchema.dump(self.record) if self.record else {}

    def leave_out(self) -> list[str]:
        return ["title", "other_business"] if self.record and self.record.status != Meeting.State.PLANNED else []

    def save(self, values: Values) -> str:
        return services.meeting_save(self.actor, values, self.kwargs.get("pk"), self.version()).get_absolute_url()


class _MeetingAction(Action):
    permission = Permission.CONVENE

    def back(self) -> str:
        kept = Meeting.objects.filter(pk=self.kwargs["pk"]).first()
        return kept.get_absolute_url() if kept else reverse("meetings")


class MeetingDelete(_MeetingAction):
    def act(self) -> str:
        services.meeting_delete(self.actor, self.kwargs["pk"])
        return str(_("Deleted. Its applications wait for another agenda."))


class MeetingCirculate(_MeetingAction):
    def act(self) -> str:
        services.meeting_circulate(self.actor, self.kwargs["pk"])
        return str(_("The pack is frozen, and the members have been told."))


class ItemAdd(_MeetingAction):
    def act(self) -> str:
        item = services.item_add(self.actor, self.kwargs["pk"], {"application": self.request.POST.get("application")})
        return _("%(name)s is on the agenda.") % {"name": item}


class ItemRemove(Action):
    permission = Permission.CONVENE

    def act(self) -> str:
        self.address = get_object_or_404(Item, pk=self.kwargs["pk"]).meeting.get_absolute_url()
        services.item_remove(self.actor, self.kwargs["pk"])
        return str(_("It is off the agenda."))

    def back(self) -> str:
        return self.address


class TableForm(ApplicationStep):
    step, permission = Step.TABLE, Step.TABLE.permission
    title, submit, done = _("Put it on an agenda"), _("Put on the agenda"), _("It is on the agenda.")

    def schema(self) -> type[Schema]:
        planned = Meeting.objects.filter(status=Meeting.State.PLANNED).order_by("date")
        if not planned:
            raise Conflict(_("No meeting has an open agenda. Plan one under Meetings."))
        meeting = fields.Choice(_("Meeting"), choices=[(m.pk, str(m)) for m in planned], default=planned[0].pk)
        return type("Tabling", (Schema,), {"meeting": meeting})

    def save(self, values: Values) -> str:
        pk = self.schema().clean(values)["meeting"]
        return services.item_add(self.actor, pk, {"application": self.subject.pk}).meeting.get_absolute_url()


class _MeetingStep(StepForm[Meeting]):
    permission = Permission.CONVENE
    place = "meetings"

    def find(self) -> Meeting:
        return get_object_or_404(Meeting, pk=self.kwargs["pk"])

    def ready(self) -> None:
        services.require_state(self.subject, Meeting.State.CIRCULATED)


class AttendanceForm(_MeetingStep):
    service = staticmethod(services.attendance_record)
    title, done = _("Record attendance"), _("Attendance is recorded. Those present can vote.")

    def schema(self) -> type[Schema]:
        seats = [(seat.member, f"{seat.member} ({seat.division})") for seat in self.subject.seats.all()]
        return with_fields(services.AttendanceSchema, present=fields.Choices(_("Present"), choices=seats))

    def initial(self) -> Mapping[str, Input]:
        return {"present": list(self.subject.seats.filter(present=True).values_list("member", flat=True))}


class ClosingForm(_MeetingStep):
    asks, service = services.ClosingSchema, staticmethod(services.meeting_close)
    title, submit, done = _("Close the meeting"), _("Close and freeze the minutes"), _("The meeting is closed.")
    lead = _("The minutes cannot change afterwards. An application with no recommendation waits for another agenda.")


class VoteAction(Action):
    permission = Permission.VOTE

    def act(self) -> str:
        data = {name: self.request.POST.get(name) for name in services.VoteSchema.inputs()}
        vote = services.vote_cast(self.actor, self.kwargs["pk"], data)
        return _("Your vote is recorded: %s.") % vote.get_choice_display().lower()

    def back(self) -> str:
        return get_object_or_404(Item, pk=self.kwargs["pk"]).application.get_absolute_url()


class RecommendForm(ApplicationStep):
    step, permission = Step.RECOMMEND, Step.RECOMMEND.permission
    template_name = "committee/verdict.html"
    place = "meetings"
    submit, done = _("Record the recommendation"), _("The recommendation is recorded, and goes to the minister.")

    @cached_property
    def item(self) -> Item:
        return get_object_or_404(Item, pk=self.kwargs["pk"])

    @cached_property
    def outcome(self) -> str:
        return services.counted_outcome(Count.of(self.item))

    def find(self) -> Application:
        return visible(self.actor, self.item.application_id)

    def back(self) -> str:
        return self.item.meeting.get_absolute_url()

    def schema(self) -> type[Schema]:
        return with_fields(services.RecommendationSchema, option=option_choice(self.item.appraisal))

    def leave_out(self) -> list[str]:
        terms = [] if self.outcome in APPROVING and self.outcome != Outcome.ACCEPT else ["option", "conditions"]
        return terms if Count.of(self.item).awaited else [*terms, "without_waiting"]

    def initial(self) -> Mapping[str, Input]:
        return {"outcome": self.outcome, **terms_of(self.item.appraisal)}

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        form.fields["outcome"].help_text = _(
            "This follows from the votes so far. If a late vote changes it, you will be told."
        )
        return form

    def context(self) -> Context:
        title = _("The committee recommends: %s") % Outcome(self.outcome).label.lower()
        lead = _("The votes are: %s. Recording this ends the vote.") % Count.of(self.item).summary
        return super().context() | side_by_side(self.item.appraisal) | {"title": title, "lead": lead}

    def save(self, values: Values) -> str:
        services.item_recommend(self.actor, self.item.pk, values)
        return self.back()
