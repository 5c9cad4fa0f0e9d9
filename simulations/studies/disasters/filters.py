"""Filters of the list of studies."""

from typing import Any

import django_filters
from django.utils.translation import gettext_lazy as _

from clregister.common import filters
from clregister.common.models import Status


class StudyFilters(filters.Filters):
    search = filters.Search("name", "requested_by")
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Status.choices)
    liability = filters.Id("liabilities", label=_("Liability"), method="tied_to")

    def tied_to(self, studies: Any, name: str, liability: int) -> Any:
        return studies.filter(liabilities__contains=[liability])
