"""Filters of the register. Those of liabilities also set the scope of a valuation."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
from django import forms
from django.db.models import DecimalField, Q, QuerySet, TextField
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast
from django.utils.translation import gettext_lazy as _

from clregister.common.filters import Day, Exact, Filters, Id, Search
from clregister.common.roles import Permission
from clregister.common.types import Label
from clregister.register.descriptions import TEXTS
from clregister.register.gaps import GAPS
from clregister.register.kinds import KIND_CHOICES
from clregister.register.models import CUSTOM_PREFIX, Basis, CustomField, EventType, Liability, Life, fold

_SEARCHED = ("reference", "title", "beneficiary__name", "creditor__name", "portfolio", "ministry")


class Folded(django_filters.CharFilter):
    """The whole of a name or a reference, in any case and spacing."""

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        filtered: QuerySet[Any] = super().filter(qs, fold(value or ""))
        return filtered


class LiabilityFilters(Filters):
    # The page shows these, and takes the others from a link.
    shown = ("search", "kind", "status", "basis", "currency", "portfolio")

    search = Search(*_SEARCHED)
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


class _OwnValue(django_filters.Filter):
    """Compares the value of one of the office's own fields. Dates are stored in a form that sorts as text."""

    field_class: type[forms.Field]

    def __init__(self, field: CustomField, lookup: str, label: Label) -> None:
        options: dict[str, Any] = {}
        if field.type == CustomField.Type.CHOICE:
            self.field_class, options = forms.ChoiceField, {"choices": [("", "—"), *((c, c) for c in field.choices)]}
        elif field.type == CustomField.Type.DATE:
            self.field_class, options = forms.DateField, {"widget": forms.DateInput({"type": "date"})}
        elif field.type == CustomField.Type.NUMBER:
            self.field_class, options = forms.DecimalField, {"max_digits": 40}
        else:
            self.field_class = forms.CharField
        super().__init__(field.column, lookup, label=label, **options)
        self.defined = field

    def filter(self, qs: QuerySet[Liability], value: str | date | Decimal | None) -> QuerySet[Liability]:
        if value is None or value == "":
            return qs
        compared = {f"{self.field_name}__{self.lookup_expr}": value.isoformat() if isinstance(value, date) else value}
        return qs.alias(**{self.defined.column: own_value(self.defined)}).filter(**compared)


def own_value(field: CustomField) -> Cast:
    """A liability's value in one of the office's fields, for a query to compare or sort."""
    is_number = field.type == CustomField.Type.NUMBER
    return Cast(
        KeyTextTransform(field.code, "custom"),
        DecimalField(max_digits=32, decimal_places=12) if is_number else TextField(),
    )


def _own_filters(field: CustomField) -> dict[str, _OwnValue]:
    found = {
        field.column: _OwnValue(field, "icontains" if field.type == CustomField.Type.TEXT else "exact", field.label)
    }
    if field.type in (CustomField.Type.NUMBER, CustomField.Type.DATE):
        for lookup, label in (("gte", _("%(label)s, from")), ("lte", _("%(label)s, to"))):
            found[f"{field.column}__{lookup}"] = _OwnValue(field, lookup, label % {"label": field.label})
    return found


class RegisterFilters(LiabilityFilters):
    """With what only describes a liability. That can set no valuation's scope, so it can move no figure."""

    search = Search(*_SEARCHED, *TEXTS)
    shown = ("search", "kind", "status", "currency", "portfolio")

    creditor = Folded("creditor__folded", label=_("Creditor"))
    approval_reference = django_filters.CharFilter(label=_("Approval reference"), lookup_expr="icontains")
    legal_authority = django_filters.CharFilter(label=_("Legal authority"), lookup_expr="icontains")
    remarks = django_filters.CharFilter(label=_("Remarks"), lookup_expr="icontains")

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.folded, self.own = (
            ["basis", "beneficiary", "sector", "creditor", "ministry", *TEXTS],
            list(CustomField.objects.all()),
        )
        for field in self.own:
            own = _own_filters(field)
            self.filters.update(own)
            # A page offers a range in place of one number or date.
            self.folded += [] if field.retired else list(own)[1:] or list(own)
        for name in self.data:
            if name.startswith(CUSTOM_PREFIX) and name not in self.filters:
                # Passing over it would give the whole register as if it matched.
                self.filters[name] = django_filters.CharFilter(label=name, validators=[_refuse_unknown])

    def is_plain(self) -> bool:
        """Whether the rows are chosen only by what liabilities, parties and facilities hold."""
        return not self.data.get("gap")


def _refuse_unknown(value: str) -> None:
    raise forms.ValidationError(_("The office has no such field."))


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
