"""The pages of the watch: home, the watchlist, and conditions and actions."""

from collections.abc import Collection, Iterable, Mapping

from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import user_of
from clregister.common import tables
from clregister.common.forms import SchemaForm
from clregister.common.pages import Action, Button, FormPage, Guarded, ListPage, Page, stored_download
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input
from provisioning.committee import uploads
from provisioning.committee.clock import today
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.models import Evidence, Notice, Task
from provisioning.committee.monitoring import follow_up, notices
from provisioning.committee.monitoring.display import TaskFilters, task_table
from provisioning.committee.monitoring.waiting import waiting_for
from provisioning.committee.monitoring.warnings import Alert, watchlist
from provisioning.committee.steps import StepForm


class HomePage(Page):
    permission = Permission.SIGN_IN
    template_name = "committee/home.html"
    place = "home"
    title = _("Waiting for you")
    per_page = 20

    def context(self) -> Context:
        own = Notice.objects.visible_to(self.actor)
        table = tables.table(
            own,
            _("You have had no notice yet."),
            date=tables.Day(_("Date")),
            text=tables.Text(_("Notice"), linkify=lambda record: record.address),
            read=tables.Tag(_("Status"), [(False, _("New")), (True, _("Read"))]),
        )
        return {"jobs": waiting_for(user_of(self.request)), "notices": table, "unread": own.filter(read=False).count()}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New application"), reverse("application-kinds"), Permission.PROPOSE)


class NoticesRead(Action):
    permission = Permission.SIGN_IN

    def act(self) -> str:
        notices.notices_read(self.actor)
        return ""

    def back(self) -> str:
        return reverse("home")


class _Warnings(tables.Text):
    def format(self, value: list[Alert]) -> str:
        line = '<p class="warning"><span class="state sign-{}">{}</span> <a href="{}">{}</a></p>'
        return format_html_join("", line, ((a.sign, a.label, a.address, a.text) for a in value))

    def value(self, value: list[Alert]) -> list[str]:
        return [f"{alert.label}: {alert.text}" for alert in value]


class WatchlistPage(Page):
    template_name = "committee/list.html"
    place = "watchlist"
    title = _("Watchlist")

    def context(self) -> Context:
        limits = Limits(today())
        table = tables.table(
            watchlist(limits),
            _("There is no early warning today."),
            name=tables.Text(_("Name"), linkify=lambda record: record.address),
            exposure=tables.Amount(_("Exposure"), 0),
            warnings=_Warnings(_("Early warnings"), orderable=False),
        )
        lead = _("On %(date)s, in %(currency)s. A name leaves the list when its last warning ends.")
        return {"table": table, "lead": lead % {"date": day(limits.day), "currency": limits.currency}}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add an action"), reverse("task-new"), follow_up.WATCH)


class TaskList(ListPage[Task]):
    permission = Permission.READ_REGISTER
    template_name = "committee/list.html"
    place = "tasks"
    title = _("Conditions and actions")
    lead = _("Each has an owner and a date, and is settled on evidence.")
    filters = TaskFilters

    def rows(self) -> QuerySet[Task]:
        unsettled = Case(When(settled_on=None, then=0), default=1)
        return Task.objects.visible_to(self.actor).order_by(unsettled, "due_date", "pk")

    def table(self, rows: QuerySet[Task]) -> tables.Table:
        return task_table(
            rows, whole=True, empty=_("There are none. Conditions are set by a decision, and actions by a meeting.")
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add an action"), reverse("task-new"), follow_up.WATCH, primary=True)


class TaskPage(Page):
    permission = Permission.SIGN_IN
    template_name = "committee/task.html"
    place = "tasks"

    @cached_property
    def task(self) -> Task:
        task: Task = get_object_or_404(Task.objects.visible_to(self.actor), pk=self.kwargs["pk"])
        return task

    def context(self) -> Context:
        task = self.task
        state = ("arrears", _("Overdue")) if task.overdue else (task.status, task.get_status_display())
        meeting = task.meeting if self.actor.may(Permission.READ_ALL) else None
        return {
            "title": task.text,
            "kind": task.get_kind_display(),
            "state": state,
            "task": task,
            "meeting": meeting,
            "given": Evidence.objects.visible_to(self.actor).filter(task=task),
        }

    def buttons(self) -> Iterable[Button]:
        task, args = self.task, [self.task.pk]
        if task.settled:
            return
        reported = task.status == Task.State.REPORTED
        yield Button(_("Reassign"), reverse("task-assign", args=args), follow_up.WATCH)
        if follow_up.may_report(self.actor, task):
            yield Button(_("Give evidence"), reverse("task-evidence", args=args), primary=not reported)
        who = follow_up.WATCH if reported else Permission.CONVENE
        yield Button(_("Settle"), reverse("task-settle", args=args), who, primary=reported)


class ActionForm(FormPage):
    permission = follow_up.WATCH
    place = "tasks"
    title = _("Add an action")

    def schema(self) -> type[Schema]:
        return follow_up.ActionSchema

    def leave_out(self) -> Collection[str]:
        return ["meeting"]

    def save(self, values: Values) -> str:
        task = follow_up.action_add(self.actor, values | {"meeting": self.request.GET.get("meeting")})
        return (task.meeting or task).get_absolute_url()


class _TaskStep(StepForm[Task]):
    permission = follow_up.WATCH
    place = "tasks"

    def find(self) -> Task:
        task: Task = get_object_or_404(Task.objects.visible_to(self.actor), pk=self.kwargs["pk"])
        return task

    def context(self) -> Context:
        return {"lead": str(self.subject)}


class AssignForm(_TaskStep):
    asks = follow_up.AssignmentSchema
    title = _("Change the owner or the date")
    record = property(lambda self: self.subject)

    def initial(self) -> Mapping[str, Input]:
        return follow_up.AssignmentSchema.dump(self.subject)

    def save(self, values: Values) -> str:
        return follow_up.task_assign(self.actor, self.subject.pk, values, self.version()).get_absolute_url()


class SettleForm(_TaskStep):
    asks, service = follow_up.SettlementSchema, staticmethod(follow_up.task_settle)
    title = _("Settle")


class EvidenceForm(_TaskStep):
    permission = Permission.SIGN_IN
    asks = follow_up.EvidenceSchema
    title, done = _("Give evidence"), _("The evidence is with the treasury.")

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        return uploads.with_file(super().form(data), self.request.FILES, _("Document"))

    def save(self, values: Values) -> str:
        follow_up.evidence_add(self.actor, self.subject.pk, values, self.request.FILES.get("file"))
        return self.back()


class EvidenceDocument(Guarded):
    permission = Permission.SIGN_IN

    def get(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return stored_download(self.actor, get_object_or_404(Evidence.objects.visible_to(self.actor), pk=pk))
