"""Drafting, submitting, sending back and withdrawing an application, commenting on it, and attaching to it."""

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.approval import ReasonSchema
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay, require_object
from clregister.common.types import Input
from clregister.register.models import Liability, fold
from provisioning.committee import uploads
from provisioning.committee.applications import checklist, proposal
from provisioning.committee.applications.states import COMMITTEE, Step, taking, visible
from provisioning.committee.clock import today
from provisioning.committee.models import Application, Attachment, Comment, Declaration, Meeting, State
from provisioning.committee.monitoring import follow_up, notices


class RequestSchema(Schema):
    headings = {"summary": gettext_lazy("The request")}

    summary = fields.Paragraph(
        gettext_lazy("What is asked, and why"),
        gettext_lazy("Two or three sentences. The committee reads them first, and the line ministry sees them."),
        required=True,
        limit=1000,
    )


class _Named(RequestSchema):
    target = fields.Text(gettext_lazy("Liability to change"), limit=100)


class CommentSchema(Schema):
    text = fields.Paragraph(gettext_lazy("Comment"), gettext_lazy("The applicant does not see it."), required=True)


def _target(actor: Actor, reference: str) -> Liability | None:
    if not reference:
        return None
    target: Liability | None = proposal.changeable(actor).with_parties().filter(folded=fold(reference)).first()
    if target is None:
        raise Invalid.at("target", _("There is no active liability %(name)s.") % {"name": fields.quoted(reference)})
    return target


def _columns(actor: Actor, application: Application, data: Input) -> Values:
    data = dict(require_object(data))
    asked, answers = data.pop("proposal", {}), data.pop("answers", None)
    stored = {"summary": application.summary, "target": str(application.target or "")}
    values = _Named.clean(stored | data)
    target = _target(actor, values["target"])
    if application.pk and target != application.target:
        raise Invalid.at("target", _("This cannot change. Withdraw the application, and make another."))
    if application.pk and isinstance(asked, dict):
        asked = overlay(application.proposal, asked)
    return proposal.columns(actor, target, asked) | {
        "summary": values["summary"],
        "answers": checklist.clean_answers(application.answers, {} if answers is None else answers),
    }


def application_draft(actor: Actor, data: Input) -> Application:
    with writing(actor, Permission.PROPOSE, COMMITTEE):
        application = Application(applicant=actor.username)
        application.write(_columns(actor, application, data))
        return application


def application_edit(actor: Actor, pk: int, data: Input, version: int | None = None) -> Application:
    with taking(Step.EDIT, actor, pk, version) as application:
        application.write(_columns(actor, application, data))
        return application


def application_submit(actor: Actor, pk: int, version: int | None = None) -> Application:
    with taking(Step.SUBMIT, actor, pk, version) as application:
        if missing := checklist.unanswered(application):
            raise Invalid(
                Fault(f"answers.{question['code']}", _("Answer this first: %(text)s") % question)
                for question in missing
            )
        step = {
            "status": State.SUBMITTED,
            "round": application.round + 1,
            "submitted_on": today(),
            "questions": checklist.questions_of(application),
            "remark": "",
        }
        # The register may have moved since the draft was saved.
        application.write(_columns(actor, application, {}) | step)
        return application


def application_return(actor: Actor, pk: int, data: Input) -> Application:
    with taking(Step.RETURN, actor, pk) as application:
        application.write({"status": State.DRAFT, "remark": ReasonSchema.clean(data)["reason"]})
        notices.tell_applicant(application, _("%(name)s was sent back to you for changes.") % {"name": application})
        return application


def application_withdraw(actor: Actor, pk: int, data: Input) -> Application:
    """A circulated agenda keeps its item, which is then not heard."""
    with taking(Step.WITHDRAW, actor, pk) as application:
        application.write({"status": State.WITHDRAWN, "remark": ReasonSchema.clean(data)["reason"]})
        application.items.filter(meeting__status=Meeting.State.PLANNED).delete()
        follow_up.drop_conditions(actor, application, _("The application was withdrawn."))
        if actor.username != application.applicant:
            notices.tell_applicant(application, _("%(name)s was withdrawn.") % {"name": application})
        return application


def comment_add(actor: Actor, pk: int, data: Input) -> Comment:
    with taking(Step.COMMENT, actor, pk) as application:
        values = CommentSchema.clean(data)
        return Comment.objects.create(application=application, author=actor.username, date=today(), **values)


def conflict_declare(actor: Actor, pk: int, data: Input) -> Declaration:
    """The member takes no further part, and a vote that they have cast is not counted."""
    with taking(Step.DECLARE, actor, pk) as application:
        if application.declarations.filter(member=actor.username).exists():
            raise Conflict(_("You have already declared a conflict of interest in this application."))
        values = ReasonSchema.clean(data)
        return Declaration.objects.create(application=application, member=actor.username, date=today(), **values)


class AttachmentSchema(Schema):
    description = fields.Text(
        gettext_lazy("What it is"), gettext_lazy("Such as the draft loan agreement, or last year's accounts.")
    )
    internal = fields.Flag(gettext_lazy("Hide it from the line ministry"), default=True)


def is_treasury(actor: Actor) -> bool:
    return actor.may(Permission.RECORD) or actor.may(Permission.APPROVE)


def may_attach(actor: Actor, application: Application) -> bool:
    is_own = bool(actor.ministry) and fold(actor.ministry) == fold(application.ministry)
    return actor.may(Permission.ANNOTATE) and (is_treasury(actor) or is_own)


def attachment_add(actor: Actor, pk: int, data: Input, upload: UploadedFile | None) -> Attachment:
    """A document changes no figure, so it is taken at any stage and needs no second person."""
    with writing(actor, Permission.ANNOTATE, COMMITTEE):
        application = visible(actor, pk)
        if not may_attach(actor, application):
            raise PermissionDenied(_("You may act only on your own ministry's applications."))
        values = AttachmentSchema.clean(data)
        if upload is None:
            raise Invalid.at("file", _("Choose a document."))
        return Attachment.objects.create(
            application=application,
            description=values["description"],
            internal=values["internal"] and is_treasury(actor),
            author=actor.username,
            date=today(),
            **uploads.kept(upload),
        )
