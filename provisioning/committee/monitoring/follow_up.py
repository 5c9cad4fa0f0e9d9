"""Conditions and actions: setting them, giving evidence, and settling them."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation, User
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.templatetags.figures import day
from clregister.common.types import Input
from provisioning.committee import uploads
from provisioning.committee.applications.states import COMMITTEE
from provisioning.committee.clock import today
from provisioning.committee.models import Application, Evidence, Meeting, Task
from provisioning.committee.monitoring import notices
from provisioning.committee.rules import user_named
from provisioning.committee.verdicts import owner_for

# Analysts and approvers keep the watch.
WATCH = Permission.PROPOSE_POLICY


class AssignmentSchema(Schema):
    owner = fields.Text(_("Owner"), _("A user name."), required=True, limit=150, suggest="users")
    due_date = fields.Date(_("Due"), required=True)


class _Worded(Schema):
    text = fields.Text(_("Action"), _("Its owner reads this, whatever their role."), required=True, limit=500)


class ActionSchema(_Worded, AssignmentSchema):
    meeting = fields.Integer(_("Meeting"), _("The id of the meeting that asked for it, if one did."), least=1)


class EvidenceSchema(Schema):
    text = fields.Paragraph(_("What was done"))


class SettlementSchema(Schema):
    status = fields.Choice(
        _("Finding"),
        required=True,
        choices=[("met", _("Met")), ("open", _("Not met yet: send it back")), ("waived", _("Waived"))],
    )
    remark = fields.Paragraph(_("Remark"), _("Its owner reads this."))

    def check(self, values: Values) -> Iterator[Fault]:
        if values["status"] != Task.State.MET and not values["remark"]:
            yield Fault("remark", gettext("Give the reason."))


@contextmanager
def _unsettled(actor: Actor, permission: Permission, pk: int) -> Iterator[Task]:
    with writing(actor, permission, COMMITTEE):
        task: Task = get_object_or_404(Task.objects.visible_to(actor), pk=pk)
        if task.settled:
            raise Conflict(gettext("This is already %(status)s.") % {"status": task.get_status_display().lower()})
        yield task


def _tell_owner(task: Task, text: str) -> None:
    owners = User.objects.filter(username=task.owner, is_active=True)
    able = [user for user in owners if Task.objects.visible_to(user).filter(pk=task.pk).exists()]
    facts = {"text": task.text, "due_date": day(task.due_date)}
    notices.tell(able, f"task:{task.pk}:{task.version}", text % facts, task.get_absolute_url())


def action_add(actor: Actor, data: Input) -> Task:
    with writing(actor, WATCH, COMMITTEE):
        values = ActionSchema.clean(data)
        meeting = Meeting.objects.filter(pk=values["meeting"]).first()
        if values["meeting"] and (meeting is None or meeting.status == Meeting.State.CLOSED):
            raise Invalid.at("meeting", gettext("There is no meeting %(meeting)d that is still open.") % values)
        values |= {"meeting": meeting, "owner": user_named(values["owner"], "owner").username}
        task: Task = Task.objects.create(kind=Task.Kind.ACTION, **values)
        _tell_owner(task, gettext("A new action for you, due on %(due_date)s: %(text)s"))
        return task


def task_assign(actor: Actor, pk: int, data: Input, version: int | None = None) -> Task:
    """Give it another owner or date. A condition's date is the minister's, so only an approver moves it."""
    with _unsettled(actor, WATCH, pk) as task:
        task.expect(version)
        values = AssignmentSchema.clean(overlay(AssignmentSchema.dump(task), data))
        if task.application:
            values["owner"] = owner_for(task.application, values["owner"], "owner")
            if values["due_date"] != task.due_date:
                actor.require(Permission.CONVENE)
        else:
            values["owner"] = user_named(values["owner"], "owner").username
        if task.write(values):
            _tell_owner(task, gettext("You are responsible for this, and it is due on %(due_date)s: %(text)s"))
        return task


def may_report(actor: Actor, task: Task) -> bool:
    """Its owner, the treasury's watch, and for a condition anyone at the applicant's ministry."""
    if actor.username == task.owner or actor.may(WATCH):
        return True
    ministry = task.application.ministry if task.application else ""
    return actor.may(Permission.PROPOSE) and bool(ministry) and ministry.casefold() == actor.ministry.casefold()


def evidence_add(actor: Actor, pk: int, data: Input, upload: UploadedFile | None = None) -> Evidence:
    with _unsettled(actor, Permission.SIGN_IN, pk) as task:
        if not may_report(actor, task):
            raise PermissionDenied(gettext("Only %(owner)s can report on this.") % vars(task))
        values = EvidenceSchema.clean(data)
        if upload is None and not values["text"]:
            raise Invalid.at("text", gettext("Say what was done, or choose a document."))
        task.write({"status": Task.State.REPORTED})
        document = {} if upload is None else uploads.kept(upload)
        source = {"author": actor.username, "date": today(), "internal": actor.may(Permission.READ_ALL)}
        evidence: Evidence = Evidence.objects.create(task=task, **source, **values, **document)
        return evidence


def task_settle(actor: Actor, pk: int, data: Input) -> Task:
    with _unsettled(actor, WATCH, pk) as task:
        values = SettlementSchema.clean(data)
        if values["status"] == Task.State.WAIVED:
            actor.require(Permission.CONVENE)
        elif task.status != Task.State.REPORTED:
            raise Conflict(gettext("There is no new evidence to review."))
        involved = {task.owner, *task.evidence.values_list("author", flat=True)}
        if values["status"] != Task.State.OPEN and Installation.current().four_eyes and actor.username in involved:
            raise PermissionDenied(
                gettext("You are responsible for this or gave its evidence, so someone else must settle it.")
            )
        if values["status"] == Task.State.OPEN:
            task.write(values)
            _tell_owner(task, gettext("More evidence is needed: %(text)s"))
        else:
            task.write(values | {"settled_by": actor.username, "settled_on": today()})
        return task


def drop_conditions(actor: Actor, application: Application, why: str) -> None:
    for task in Task.objects.filter(application=application).unsettled():
        task.write({"status": Task.State.DROPPED, "remark": why, "settled_by": actor.username, "settled_on": today()})
