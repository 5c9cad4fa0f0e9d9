"""What the pages and the API both read of applications."""

import django_filters
from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import AuditEntry
from clregister.common.filters import Exact, Filters, Id, Search
from clregister.register.kinds import KIND_CHOICES
from provisioning.committee.models import Application, Decision, State, Vote, Waiver
from provisioning.committee.values import ApplicantOutcome, GrantedTerms, OptionFigures


class ApplicationFilters(Filters):
    shown = ("search", "status", "kind")

    search = Search("title", "beneficiary", "ministry", "summary")
    status = django_filters.ChoiceFilter("state", label=_("Status"), choices=State.choices)
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=KIND_CHOICES)
    ministry = Exact(label=_("Line ministry"))
    liability = Id("liability_id")


def _granted(option: OptionFigures) -> GrantedTerms:
    """Only the option's terms, since its other figures are the treasury's."""
    return {
        "kind": option["kind"],
        "currency": option["currency"],
        "guaranteed_percent": option["guaranteed_percent"],
        "collateral_value": option["collateral_value"],
        "insured_percent": option["insured_percent"],
        "fee_percent": option["fee_percent"],
        "annual_charge": option["annual_charge"],
        "upfront_fee": option.get("upfront_fee"),
        "fee_timing": option.get("fee_timing"),
    }


def outcome_of(application: Application) -> ApplicantOutcome | None:
    """All that an applicant may know of the latest decision."""
    decision: Decision | None = next(iter(application.decisions.all()), None)
    if decision is None:
        return None
    return {
        "outcome": decision.outcome,
        "date": decision.date,
        "signed_by": decision.signed_by,
        "notice": decision.notice,
        "lapses_on": decision.lapses_on,
        "label": decision.get_outcome_display(),
        "terms": _granted(decision.figures) if decision.approves else None,
    }


def history_of(application: Application) -> QuerySet[AuditEntry]:
    """The audit entries of an application and of all that hangs on it. They are for the treasury alone."""
    own = application.appraisals, application.comments, application.declarations, application.items
    related: list[QuerySet[Model]] = [rows.all() for rows in (*own, application.decisions, application.tasks)]
    related += [
        application.attachments.all(),
        Vote.objects.filter(item__application=application),
        Waiver.objects.filter(decision__application=application),
    ]
    found = Q(table=Application._meta.db_table, record_id=application.pk)
    for rows in related:
        found |= Q(table=rows.model._meta.db_table, record_id__in=list(rows.values_list("pk", flat=True)))
    return AuditEntry.objects.filter(found)
