"""Filters of valuations and of their rows."""

import django_filters
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common.filters import Day, Exact, Filters, Search
from clregister.common.models import Status
from clregister.register.kinds import KIND_CHOICES
from clregister.register.models import Basis
from simulations.runs.models import RunLiability

FLAGS = {
    "fallback": (_("Provided in full"), Q(expected_loss=None, framework_1__isnull=False)),
    "unquantified": (_("Not quantified"), Q(framework_1=None)),
    "arrears": (_("In arrears"), Q(in_arrears=True)),
    "default": (_("In default"), Q(in_default=True)),
    "no_buffer": (_("No risk margin"), Q(loses_buffer=True)),
    "above_exposure": (_("Stress above exposure"), Q(framework_2__gt=F("framework_1"))),
}
FLAG_CHOICES = [(code, label) for code, (label, _condition) in FLAGS.items()]


class RunFilters(Filters):
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Status.choices)
    as_of = Day("as_of", "exact", label=_("As of"))


class RowFilters(Filters):
    search = Search("reference", "title", "beneficiary", "sector")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=KIND_CHOICES)
    basis = django_filters.ChoiceFilter(label=_("Basis"), choices=Basis.choices)
    flag = django_filters.ChoiceFilter(label=_("Flag"), choices=FLAG_CHOICES, method="with_flag")
    reference = Exact(label=_("Reference"))
    shown = ("search", "kind", "basis", "flag")

    def with_flag(self, rows: QuerySet[RunLiability], name: str, code: str) -> QuerySet[RunLiability]:
        return rows.filter(FLAGS[code][1])
