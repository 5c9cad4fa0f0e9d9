"""Filters of the list of studies."""

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common import filters
from clregister.common.models import Status
from simulations.studies.disasters.models import Study


class StudyFilters(filters.Filters):
    search = filters.Search("name", "requested_by")
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Status.choices)
    liability = filters.Id("liabilities", label=_("Liability"), method="tied_to")

    def tied_to(self, studies: QuerySet[Study], name: str, liability: int) -> QuerySet[Study]:
        return studies.filter(liabilities__contains=[liability])
