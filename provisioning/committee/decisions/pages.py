"""The forms of the decision and the issue."""

from collections.abc import Collection, Mapping

from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Conflict
from clregister.common.forms import SchemaForm
from clregister.common.pages import Guarded, stored_download
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from provisioning.committee import uploads
from provisioning.committee.applications.forms import ApplicationStep
from provisioning.committee.applications.states import Step
from provisioning.committee.appraisal.brief import terms_in_words
from provisioning.committee.appraisal.forms import side_by_side
from provisioning.committee.clock import today
from provisioning.committee.decisions import services
from provisioning.committee.limits.display import headroom_table, unit_of
from provisioning.committee.limits.headroom import Headroom, Limits
from provisioning.committee.models import Decision, Item
from provisioning.committee.steps import with_fields
from provisioning.committee.verdicts import in_words, option_choice, options_of, terms_of


class DecisionForm(ApplicationStep):
    step, permission = Step.DECIDE, Step.DECIDE.permission
    template_name = "committee/verdict.html"
    title, submit, done = _("Record the minister's decision"), _("Record the decision"), _("The decision is recorded.")

    @cached_property
    def item(self) -> Item:
        self.ready()
        return services.awaiting(self.subject)

    @cached_property
    def headroom(self) -> list[list[Headroom]]:
        """Today's, with each option. None has any if the register has moved so that none can be approved."""
        limits, options = Limits(today()), options_of(self.item.appraisal)
        try:
            return [services.effect_of(self.subject, option, limits)[1] for option in options]
        except Conflict:
            return [[] for _option in options]

    @cached_property
    def passed(self) -> dict[str, str]:
        return {str(row.limit): row.label for rows in self.headroom for row in rows if row.needs_waiver}

    def schema(self) -> type[Schema]:
        hint = _("Tick a limit only if the signed decision allows the terms to exceed it.")
        waives = fields.Choices(_("Limits waived"), hint, choices=list(self.passed.items()))
        return with_fields(services.DecisionSchema, option=option_choice(self.item.appraisal), waives=waives)

    def leave_out(self) -> Collection[str]:
        return [] if self.passed else ["waives", "waiver_reason"]

    def initial(self) -> Mapping[str, Input]:
        return {"outcome": self.item.outcome, "date": today(), **terms_of(self.item)}

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = uploads.with_file(super().form(data), self.request.FILES, _("The signed decision"))
        form.order_fields(["outcome", "option", "date", "signed_by", "file"])
        form.fields["reasons"].help_text = _(
            "Needed where it differs from the recommendation. The applicant does not see them."
        )
        return form

    def context(self) -> Context:
        item, name = self.item, options_of(self.item.appraisal)[self.item.option]["name"]
        lead = _("The committee recommends: %s. A decision cannot be changed afterwards.")
        return (
            super().context()
            | side_by_side(item.appraisal)
            | {
                "lead": lead % in_words(item, item.appraisal),
                "headroom": headroom_table(self.headroom[item.option], asked=True),
                "unit": unit_of(self.headroom[item.option]),
                "headroom_title": _("Headroom today: %s") % name,
            }
        )

    def save(self, values: Values) -> str:
        try:
            services.decision_record(self.actor, self.subject.pk, values, self.request.FILES.get("file"))
        finally:
            # A refusal shows the headroom as it is now, which another approval may just have taken.
            self.__dict__.pop("headroom", None)
        return self.back()


class IssueForm(ApplicationStep):
    step, permission = Step.ISSUE, Step.ISSUE.permission
    asks, service = services.IssueSchema, staticmethod(services.application_issue)
    template_name = "committee/verdict.html"
    title, submit, done = _("Issue"), _("Issue"), _("Issued. It is in the register, and counts in the next valuation.")
    lead = _("The approved terms go into the register as they were decided.")

    def leave_out(self) -> Collection[str]:
        return ["reference"] if self.subject.target_id else []

    def context(self) -> Context:
        self.ready()
        return super().context() | {"granted": terms_in_words(services.approval_of(self.subject).figures)}


class DecisionDocument(Guarded):
    def get(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return stored_download(self.actor, get_object_or_404(Decision, pk=pk))
