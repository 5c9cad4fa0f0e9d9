"""The applicant's forms, and the short ones of an application's other steps."""

from collections.abc import Collection, Mapping
from functools import cache

from django.http import Http404, QueryDict
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.approval import ReasonSchema
from clregister.accounts.models import Installation
from clregister.common.errors import Fault, Invalid
from clregister.common.forms import SchemaForm
from clregister.common.pages import Action, FormPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.types import Context, Input
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from clregister.register.schemas import LiabilitySchema, schema_for
from provisioning.committee.applications import checklist, services
from provisioning.committee.applications.proposal import OFFERED, SETTLED_LATER, changeable
from provisioning.committee.applications.states import Step, visible
from provisioning.committee.models import Application
from provisioning.committee.steps import StepForm


class KindChoice(Page):
    permission = Permission.PROPOSE
    template_name = "committee/kinds.html"
    place = "applications"
    title = _("What are you applying for?")
    lead = _("To change a liability that is in force, open it in the register and choose “Apply for a change”.")

    def context(self) -> Context:
        return {
            "kinds": [
                {"code": kind.code, "label": kind.label, "description": kind.description} for kind in OFFERED.values()
            ]
        }


@cache
def _applying(kind: str) -> type[Schema]:
    schema = schema_for(kind)
    headings = services.RequestSchema.headings | {"title": _("The liability"), "guarantor": _("Who is involved")}
    return type("Applying", (services.RequestSchema, schema), {"headings": headings})


class _Terms(FormPage):
    """The register's own form for the kind, less what the treasury settles."""

    permission = Permission.PROPOSE
    place = "applications"
    submit = _("Save and go on")
    done = _("Saved as a draft.")

    @cached_property
    def kind(self) -> str:
        return ""

    @cached_property
    def target(self) -> Liability | None:
        return None

    def schema(self) -> type[Schema]:
        return _applying(self.kind)

    def leave_out(self) -> Collection[str]:
        if self.target:
            return ["risk", *(name for name in LiabilitySchema.inputs() if not dated.is_dated(name)), "basis"]
        hidden = [*SETTLED_LATER, "kind", *([] if KINDS[self.kind].has_balance else ["facility"])]
        return hidden if self.actor.may(Permission.RECORD) else [*hidden, "ministry", "facility"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        if self.target:
            form.headings["guaranteed_percent"] = _("The new terms")
        else:
            form.fields["title"].required = form.fields["start_date"].required = True
            form.fields["start_date"].help_text = _("When it is expected to begin.")
        return form

    def present(self) -> Values:
        """What a change starts from. The risk is not the applicant's to see."""
        if self.target and Liability.objects.visible_to(self.actor).filter(pk=self.target.pk).exists():
            return {**dated.stored_values(self.target), "risk": {}}
        return {}

    def request_from(self, values: Values) -> Values:
        summary = values.pop("summary")
        return {"summary": summary, "proposal": values | {"kind": self.kind}, "target": str(self.target or "")}


class ApplicationNew(_Terms):
    @cached_property
    def target(self) -> Liability | None:
        if "pk" not in self.kwargs:
            return None
        target: Liability = get_object_or_404(changeable(self.actor), pk=self.kwargs["pk"])
        return target

    @cached_property
    def kind(self) -> str:
        if self.target is None and self.kwargs["kind"] not in OFFERED:
            raise Http404
        return str(self.target.kind if self.target else self.kwargs["kind"])

    def context(self) -> Context:
        title = _("Apply to change %(name)s") % {"name": self.target} if self.target else KINDS[self.kind].label
        return {"kind": _("Step 1 of 2: the terms"), "title": title, "lead": KINDS[self.kind].description}

    def initial(self) -> Mapping[str, Input]:
        return self.present() or {"currency": Installation.current().reporting_currency}

    def save(self, values: Values) -> str:
        application = services.application_draft(self.actor, self.request_from(values))
        return reverse("application-checklist", args=[application.pk])


class ApplicationStep(StepForm[Application]):
    place = "applications"
    step = Step.EDIT

    def find(self) -> Application:
        return visible(self.actor, self.kwargs["pk"])

    def ready(self) -> None:
        self.step.require(self.actor, self.subject)


class ApplicationEdit(_Terms, ApplicationStep):
    title = _("Edit the terms")
    submit = _("Save")
    record = property(lambda self: self.subject)

    @cached_property
    def kind(self) -> str:
        return self.subject.kind

    @cached_property
    def target(self) -> Liability | None:
        return self.subject.target

    def initial(self) -> Mapping[str, Input]:
        return overlay(self.present(), self.subject.proposal) | {"summary": self.subject.summary}

    def save(self, values: Values) -> str:
        services.application_edit(self.actor, self.subject.pk, self.request_from(values), self.version())
        return self.back()


class ChecklistForm(ApplicationStep):
    permission = Permission.PROPOSE
    title = _("The checklist")
    lead = _("You can save it unfinished. The treasury's models answer how likely a call is and what it would cost.")
    done = _("Saved as a draft.")
    record = property(lambda self: self.subject)

    def schema(self) -> type[Schema]:
        return checklist.schema_of(checklist.questions_of(self.subject))

    def initial(self) -> Mapping[str, Input]:
        return {checklist.PREFIX + code: text for code, text in self.subject.answers.items()}

    def save(self, values: Values) -> str:
        answers = {name.removeprefix(checklist.PREFIX): text or "" for name, text in values.items()}
        try:
            services.application_edit(self.actor, self.subject.pk, {"answers": answers}, self.version())
        except Invalid as invalid:
            raise Invalid(
                Fault(f.field.replace("answers.", checklist.PREFIX), f.message) for f in invalid.faults
            ) from None
        return self.back()


class ApplicationSubmit(Action):
    permission = Permission.PROPOSE

    def act(self) -> str:
        services.application_submit(self.actor, self.kwargs["pk"], self.version())
        return str(_("Submitted to the treasury."))

    def back(self) -> str:
        return reverse("application", args=[self.kwargs["pk"]])


class WithdrawForm(ApplicationStep):
    step, permission = Step.WITHDRAW, Step.WITHDRAW.permission
    asks, service = ReasonSchema, staticmethod(services.application_withdraw)
    title, submit, done = _("Withdraw the application"), _("Withdraw"), _("Withdrawn.")
    lead = _("This is final, and gives up any approval. The line ministry sees the reason.")


class ReturnForm(ApplicationStep):
    step, permission = Step.RETURN, Step.RETURN.permission
    asks, service = ReasonSchema, staticmethod(services.application_return)
    title, submit, done = _("Send it back to the applicant"), _("Send back"), _("Sent back as a draft.")
    lead = _("The applicant reads the reason, so say nothing of grades or probabilities.")


class CommentForm(ApplicationStep):
    step, permission = Step.COMMENT, Step.COMMENT.permission
    asks, service = services.CommentSchema, staticmethod(services.comment_add)
    title, submit, done = _("Comment"), _("Add comment"), _("Your comment is added.")


class ConflictForm(ApplicationStep):
    step, permission = Step.DECLARE, Step.DECLARE.permission
    asks, service = ReasonSchema, staticmethod(services.conflict_declare)
    title, submit, done = _("Declare a conflict of interest"), _("Declare"), _("Your conflict is on the record.")
    lead = _("You will take no part in the vote on this application, at this meeting or a later one.")
