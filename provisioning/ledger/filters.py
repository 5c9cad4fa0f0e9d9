"""The filters of periods, lines, overrides and journal entries."""

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common.filters import Day, Exact, Filters, Id, Search
from clregister.reference.policy import STANDARDS
from clregister.register.kinds import KIND_CHOICES
from provisioning.ledger.models import Line, Period, PeriodQuerySet


class PeriodFilters(Filters):
    shown = ("status", "period_type")

    status = django_filters.ChoiceFilter(label=_("Status"), choices=Period.State.choices)
    period_type = django_filters.ChoiceFilter(label=_("Length"), choices=Period.Length.choices)
    in_force = django_filters.BooleanFilter(label=_("Closed, and not restated or withdrawn"), method="_in_force")

    def _in_force(self, periods: PeriodQuerySet, name: str, wanted: bool) -> QuerySet[Period]:
        return periods.closed() if wanted else periods.exclude(pk__in=Period.objects.closed())


class LineFilters(Filters):
    search = Search("reference", "title", "beneficiary")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=KIND_CHOICES)
    standard = django_filters.ChoiceFilter(label=_("Standard"), choices=list(STANDARDS.items()))
    recognition = django_filters.ChoiceFilter(label=_("Recognition"), choices=Line.Recognition.choices)
    stage = django_filters.ChoiceFilter(label=_("Stage"), choices=[(stage, stage) for stage in (1, 2, 3)])


class OverrideFilters(Filters):
    search = Search("liability__reference", "reason")
    liability = Id("liability", label=_("Liability"))


class EntryFilters(Filters):
    search = Search("description", "reference", "debit_code", "credit_code", "debit_name", "credit_name")
    since = Day("date", "gte", label=_("From"))
    until = Day("date", "lte", label=_("To"))
    source = Exact(label=_("Source"))
    period = Id("period", label=_("Period"))
    # A reader who has no entry yet asks with 0.
    after = Id("pk", lookup_expr="gt", min_value=0, label=_("Posted after the entry of this id"))
