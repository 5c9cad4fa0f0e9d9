"""The analyst's forms."""

from collections.abc import Mapping

from django.shortcuts import get_object_or_404
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common.pages import Action
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from provisioning.committee.applications.forms import ApplicationStep
from provisioning.committee.applications.states import Step, visible
from provisioning.committee.appraisal import blocks, services
from provisioning.committee.appraisal.schemas import AdviceSchema, schema_for
from provisioning.committee.models import Application, Appraisal
from provisioning.committee.steps import with_fields
from provisioning.committee.verdicts import option_choice
from provisioning.documents import page
from provisioning.documents.model import Document


def side_by_side(appraisal: Appraisal) -> Context:
    """For a form whose user chooses among the options."""
    return page.context(Document("", [blocks.side_by_side(appraisal)])) if appraisal.figures else {}


class AppraiseForm(ApplicationStep):
    step, permission = Step.APPRAISE, Step.APPRAISE.permission
    service = staticmethod(services.appraisal_start)
    title, submit, done = _("Appraise"), _("Calculate"), ""
    lead = _("The request and each alternative are valued today, against the latest valuation of the register.")

    def schema(self) -> type[Schema]:
        return schema_for(self.subject.kind)

    def initial(self) -> Mapping[str, Input]:
        return services.starting_inputs(self.subject)


class AdviceForm(ApplicationStep):
    step, permission = Step.ADVISE, Step.ADVISE.permission
    template_name = "committee/verdict.html"
    title, submit = _("Give advice"), _("Finish the appraisal")
    lead = _("The appraisal cannot change afterwards, and you cannot vote on this application.")
    done = _("The appraisal is finished, and waits for an agenda.")

    @cached_property
    def appraisal(self) -> Appraisal:
        return get_object_or_404(Appraisal, pk=self.kwargs["pk"])

    def find(self) -> Application:
        return visible(self.actor, self.appraisal.application_id)

    def schema(self) -> type[Schema]:
        return with_fields(AdviceSchema, option=option_choice(self.appraisal))

    def context(self) -> Context:
        return super().context() | side_by_side(self.appraisal)

    def save(self, values: Values) -> str:
        services.appraisal_advise(self.actor, self.appraisal.pk, values)
        return self.back()


class AppraisalCancel(Action):
    permission = Step.APPRAISE.permission

    def act(self) -> str:
        services.appraisal_cancel(self.actor, self.kwargs["pk"])
        return str(_("The calculation is cancelled."))

    def back(self) -> str:
        return get_object_or_404(Appraisal, pk=self.kwargs["pk"]).application.get_absolute_url()
