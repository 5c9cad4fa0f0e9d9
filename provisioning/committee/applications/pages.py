"""The list of applications, and an application's page as its applicant sees it."""

from collections.abc import Iterable, Iterator
from typing import Unpack

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import describe, tables
from clregister.common.pages import Button, ButtonOptions, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import flatten
from clregister.common.types import Context, Json, Label
from clregister.register.kinds import KINDS
from clregister.register.schemas import schema_for
from provisioning.collection.debts import debts_in_words
from provisioning.committee.applications import _documents, checklist, selectors, services
from provisioning.committee.applications.states import Step, visible
from provisioning.committee.appraisal.brief import terms_in_words
from provisioning.committee.clock import today
from provisioning.committee.models import Application, State, Task
from provisioning.committee.monitoring.display import task_table


def application_table(rows: QuerySet[Application], empty: Label) -> tables.Table:
    def by(field: str) -> tuple[str, str]:
        # Ties would otherwise fall in the order of the last writes, which would show the treasury's progress.
        return field, "pk"

    return tables.table(
        rows,
        empty,
        reference=tables.Code(_("Application"), linkify=True, order_by="pk"),
        title=tables.Text(_("Title"), linkify=True, order_by=by("title")),
        beneficiary=tables.Text(_("Beneficiary"), order_by=by("beneficiary")),
        kind=tables.Text(_("Kind"), lambda kind: KINDS[kind].label, order_by=by("kind")),
        target=tables.Code(_("Changes"), str, order_by=by("target__folded")),
        currency=tables.Code(_("Currency"), order_by=by("currency")),
        amount=tables.Amount(_("Nominal amount"), 0, order_by=by("amount")),
        state=tables.Tag(_("Status"), State.choices, order_by=by("state")),
        submitted_on=tables.Day(_("Submitted"), order_by=by("submitted_on")),
    )


class ApplicationList(ListPage[Application]):
    permission = Permission.READ_REGISTER
    template_name = "committee/list.html"
    place = "applications"
    title = _("Applications")
    lead = _("Requests for a new liability or a change to one. None counts in any total until it is issued.")
    filters = selectors.ApplicationFilters

    def rows(self) -> QuerySet[Application]:
        return Application.objects.visible_to(self.actor).select_related("target")

    def table(self, rows: QuerySet[Application]) -> tables.Table:
        return application_table(rows, _("There is no application yet. A line ministry or an analyst makes one."))

    def buttons(self) -> Iterable[Button]:
        yield Button(_("New application"), reverse("application-kinds"), Permission.PROPOSE, primary=True)


def _terms(application: Application) -> Context:
    """A new liability's fields, or for a change each field before and after."""
    schema = schema_for(application.kind)
    if application.target_id is None:
        facts = describe.facts(schema, application.proposal)
        grids = [fact for fact in facts if fact.columns]
        return {"facts": facts, "grids": grids}
    specs, asked = dict(schema.leaves()), flatten(application.proposal)

    def words(path: str, value: Json) -> str:
        rows = [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []
        if rows:
            return "; ".join(" ".join(filter(None, map(str, row.values()))) for row in rows)
        return describe.in_words(specs[path], value)

    replaced = application.replaces.items()
    return {"changes": [(specs[path].label, words(path, old), words(path, asked[path])) for path, old in replaced]}


class ApplicantPage(Page):
    """Nothing here comes from an appraisal or a meeting."""

    permission = Permission.READ_REGISTER
    template_name = "committee/application.html"
    place = "applications"

    @cached_property
    def application(self) -> Application:
        return visible(self.actor, self.kwargs["pk"])

    def context(self) -> Context:
        application, outcome = self.application, selectors.outcome_of(self.application)
        conditions = Task.objects.visible_to(self.actor).filter(application=application)
        attach = Button(_("Attach a document"), reverse("application-attach", args=[application.pk]))
        return {
            "title": application.title,
            "kind": _("Application %(reference)s") % {"reference": application.reference},
            "state": (application.state, State(application.state).label),
            "version": application.version,
            "application": application,
            "debts": debts_in_words(application.beneficiary, today(), self.actor),
            "outcome": outcome,
            "granted": terms_in_words(outcome["terms"]) if outcome and outcome["terms"] else [],
            "conditions": task_table(conditions, whole=False) if conditions.exists() else None,
            "answers": checklist.answered(application),
            "unanswered": len(checklist.unanswered(application)) if application.state == State.DRAFT else 0,
            "attachments": _documents.attachments_of(self.actor, application),
            "attach": attach if services.may_attach(self.actor, application) else None,
            **_terms(application),
        }

    def step_button(self, step: Step, label: Label, name: str, **options: Unpack[ButtonOptions]) -> Iterator[Button]:
        if step.is_open_to(self.actor, self.application):
            yield Button(label, reverse(f"application-{name}", args=[self.application.pk]), **options)

    def buttons(self) -> Iterable[Button]:
        yield from self.step_button(Step.WITHDRAW, _("Withdraw"), "withdraw")
        yield from self.step_button(Step.EDIT, _("Edit the terms"), "edit")
        yield from self.step_button(Step.EDIT, _("Edit the checklist"), "checklist")
        question = _("Submit it to the treasury? You cannot change it afterwards.")
        yield from self.step_button(Step.SUBMIT, _("Submit"), "submit", primary=True, post=True, confirm=question)
