"""Conditions and actions as a table."""

import django_filters
from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.filters import Exact, Filters, Id, Search
from clregister.common.types import Label
from provisioning.committee.clock import today
from provisioning.committee.models import Task


class TaskFilters(Filters):
    shown = ("search", "status", "kind", "owner")

    search = Search("text")
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Task.State.choices)
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Task.Kind.choices)
    owner = Exact(label=_("Owner"))
    overdue = django_filters.BooleanFilter(label=_("Overdue"), method="late")
    application = Id("application_id")

    def late(self, tasks: QuerySet[Task], name: str, value: bool) -> QuerySet[Task]:
        return (tasks.filter if value else tasks.exclude)(status=Task.State.OPEN, due_date__lt=today())


class _Status(tables.Tag):
    def render(self, value: str, record: Task) -> str:  # type: ignore[override]
        late = format_html('<span class="state state-arrears">{}</span>', _("Overdue"))
        return late if record.overdue else self.format(value)


def task_table(rows: QuerySet[Task], *, whole: bool, empty: Label = "") -> tables.Table:
    """`whole` adds what a list of all of them needs: the kind, and the application."""
    whose = {
        "kind": tables.Code(_("Kind")),
        "application": tables.Code(
            _("Application"), lambda one: one.reference, linkify=True, order_by="application_id"
        ),
    }
    return tables.table(
        rows.select_related("application"),
        empty,
        text=tables.Text(_("What"), linkify=True),
        **whose if whole else {},
        owner=tables.Code(_("Owner")),
        due_date=tables.Day(_("Due")),
        before_issue=tables.Flag(_("Before issue")),
        status=_Status(_("Status"), Task.State.choices),
    )
