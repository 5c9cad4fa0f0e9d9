"""What the pages and the API both read of applications."""

from typing import Any

import django_filters
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import AuditEntry
from clregister.common.filters import Exact, Filters, Id, Search
from clregister.common.schema import Values
from clregister.register.kinds import KIND_CHOICES
from provisioning.committee.appraisal.schemas import TERMS
from provisioning.committee.models import Application, Decision, State, Vote, Waiver


class ApplicationFilters(Filters):
    shown = ("search", "status", "kind")

    search = Search("title", "beneficiary", "ministry", "summary")
    status = django_filters.ChoiceFilter("state", label=_("Status"), choices=State.choices)
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=KIND_CHOICES)
    ministry = Exact(label=_("Line ministry"))
    liability = Id("liability_id")


def outcome_of(application: Application) -> Values | None:
    """All that an applicant may know of the latest decision."""
    decision: Decision | None = next(iter(application.decisions.all()), None)
    if decision is None:
        return None
    granted = ("kind", "currency", "guaranteed_percent", *TERMS)
    return {
        **{name: getattr(decision, name) for name in ("outcome", "date", "signed_by", "notice", "lapses_on")},
        "label": decision.get_outcome_display(),
        "terms": {name: decision.figures[name] for name in granted} if decision.approves else None,
    }


def history_of(application: Application) -> Any:
    """The audit entries of an application and of all that hangs on it. They are for the treasury alone."""
    own: list[Any] = [application.appraisals, application.comments, application.declarations, application.items]
    related: list[Any] = [rows.all() for rows in (*own, application.decisions, application.tasks)]
    related += [
        Vote.objects.filter(item__application=application),
        Waiver.objects.filter(decision__application=application),
    ]
    found = Q(table=Application._meta.db_table, record_id=application.pk)
    for rows in related:
        found |= Q(table=rows.model._meta.db_table, record_id__in=list(rows.values_list("pk", flat=True)))
    return AuditEntry.objects.filter(found)
