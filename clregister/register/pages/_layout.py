"""A liability's form, with the usual fields first and the rest folded away."""

from django import forms
from django.utils.translation import gettext as _

from clregister.common.forms import SchemaForm, Section
from clregister.register.descriptions import TEXTS
from clregister.register.kinds.base import Kind

_OF_A_LOAN = (
    *("principal", "outstanding", "balance_date", "maturity_date", "repayment", "payments_per_year"),
    *("first_repayment_date", "interest_percent", "fee_percent"),
)
_SELDOM = {
    *("draft", "guarantor", "portfolio", "facility", *TEXTS),
    *("ministry_share_percent", "recourse_interest_percent", "days_to_honour"),
    *("likelihood_source", "amount_source", "pd_date", "worst_lgd_percent", "default_action"),
}


def _has_value(field: forms.BoundField) -> bool:
    """Whether it holds something other than its default."""
    value = field.value()
    value = value.strip() if isinstance(value, str) else value
    return value not in (None, "", [], False) and str(value) != str(field.field.initial)


class UsualFirst(SchemaForm):
    kind: Kind

    def _is_usual(self, name: str) -> bool:
        if self.kind.has_balance and "." in self.paths[name]:
            return name in _OF_A_LOAN
        # What the government chooses to give is explicit.
        return name not in _SELDOM and not (name == "basis" and self.kind.is_issued)

    def sections(self) -> list[Section]:
        first: list[Section] = []
        folded: list[Section] = []
        last: list[Section] = []
        loan = Section(heading=_("The whole loan"), fields=[], folded=False, at_fault=False)
        for section in super().sections():
            usual = [field for field in section["fields"] if self._is_usual(field.name)]
            rest = [field for field in section["fields"] if not self._is_usual(field.name)]
            if rest:
                heading = _("%(heading)s: more") % section if usual else section["heading"]
                opened = any(field.errors or _has_value(field) for field in rest)
                folded.append(Section(heading=heading, fields=rest, folded=True, at_fault=opened))
            if usual and self.kind.has_balance and usual[0].name in _OF_A_LOAN:
                first += [] if loan["fields"] else [loan]
                loan["fields"] += usual
            elif usual:
                # Whether it is an amendment bears on every change, so it is asked last.
                (last if usual[0].name == "effective_date" else first).append(section | {"fields": usual})
        return [*first, *folded, *last]
