"""Filters for the audit trail and for proposals."""

import django_filters
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from clregister.accounts.audit import audited_models
from clregister.accounts.models import AuditEntry, Change
from clregister.common.filters import Day, Exact, Filters, Id, Search
from clregister.common.types import Label


def _tables() -> list[tuple[str, Label | None]]:
    choices = [(table, capfirst(model._meta.verbose_name)) for table, model in audited_models().items()]
    return sorted(choices, key=lambda choice: str(choice[1]))


class AuditFilters(Filters):
    search = Search("actor", "approver", "before", "after")
    actor = Exact(label=_("Who"))
    action = django_filters.ChoiceFilter(label=_("Action"), choices=AuditEntry.Action.choices)
    table = django_filters.ChoiceFilter(label=_("Record"), choices=_tables)
    since = Day("at", "date__gte", label=_("From"))
    until = Day("at", "date__lte", label=_("To"))
    record_id = Id("record_id")
    liability = Id("liability_id")


class ChangeFilters(Filters):
    search = Search("summary", "proposed_by", "decided_by")
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Change.State.choices)


class UserFilters(Filters):
    search = Search("username", "name", "ministry")
