"""Filters of the register. Those of liabilities also set the scope of a valuation."""

from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common.filters import Day, Exact, Filters, Id, Search
from clregister.common.roles import Permission
from clregister.register.gaps import GAPS
from clregister.register.kinds import KIND_CHOICES
from clregister.register.models import Basis, EventType, Liability, Life, fold


class Folded(django_filters.CharFilter):
    """The whole of a name or a reference, in any case and spacing."""

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        filtered: QuerySet[Any] = super().filter(qs, fold(value or ""))
        return filtered


class LiabilityFilters(Filters):
    # The page shows these, and takes the others from a link.
    shown = ("search", "kind", "status", "basis", "currency", "portfolio")

    search = Search("reference", "title", "beneficiary__name", "creditor__name", "portfolio", "ministry")
    reference = Folded("folded", label=_("Reference"))
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=KIND_CHOICES)
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Life.choices)
    basis = django_filters.ChoiceFilter(label=_("Basis"), choices=Basis.choices)
    currency = Exact(label=_("Currency"))
    portfolio = Exact(label=_("Portfolio"))
    beneficiary = Folded("beneficiary__folded", label=_("Beneficiary"))
    sector = Exact("beneficiary__sector", label=_("Sector"))
    ministry = Exact(label=_("Line ministry"))
    facility = Folded("facility__folded", label=_("Umbrella facility"))
    gap = django_filters.ChoiceFilter(
        label=_("Gap"), choices=lambda: [(code, gap.label) for code, gap in GAPS.items()], method="with_gap"
    )

    def with_gap(self, liabilities: QuerySet[Liability], name: str, value: str) -> QuerySet[Liability]:
        if self.request is not None:
            # Which liabilities lack a grade or a probability is itself confidential.
            self.request.user.require(Permission.READ_ALL)
        return liabilities.filter(GAPS[value].condition() & Q(status=Life.ACTIVE))


class PartyFilters(Filters):
    search = Search("name", "sector")
    name = Folded("folded", label=_("Name"))
    sector = Exact(label=_("Sector"))
    shown = ("search", "sector")


class FacilityFilters(Filters):
    search = Search("reference", "title")


class EventFilters(Filters):
    search = Search("reference", "party__name", "note")
    type = django_filters.ChoiceFilter(label=_("Event"), choices=EventType.choices)
    since = Day("date", "gte", label=_("From"))
    until = Day("date", "lte", label=_("To"))
    liability = Id("liability_id")
    party = Id("party_id")


class NoteFilters(Filters):
    liability = Id("liability_id")
    party = Id("party_id")
