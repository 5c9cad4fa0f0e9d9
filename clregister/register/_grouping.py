"""The ways in which the register's totals can be grouped."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from django.db.models import Expression, F
from django.utils.translation import gettext_lazy as _

from clregister.common.types import Label
from clregister.register.filters import own_value
from clregister.register.kinds import KIND_CHOICES
from clregister.register.models import Basis, CustomField, Life


@dataclass(frozen=True)
class Grouping:
    label: Label
    value: Expression | F
    # The words for each value, where those are codes.
    names: Mapping[str, Label] = field(default_factory=dict)


def groupings(own: Iterable[CustomField]) -> dict[str, Grouping]:
    """Each is named as the filter that picks out one of its groups."""
    wordy = (CustomField.Type.CHOICE, CustomField.Type.TEXT)
    return {
        "beneficiary": Grouping(_("Beneficiary"), F("beneficiary__name")),
        "sector": Grouping(_("Sector"), F("beneficiary__sector")),
        "creditor": Grouping(_("Creditor"), F("creditor__name")),
        "currency": Grouping(_("Currency"), F("currency")),
        "kind": Grouping(_("Kind"), F("kind"), dict(KIND_CHOICES)),
        "basis": Grouping(_("Basis"), F("basis"), dict(Basis.choices)),
        "status": Grouping(_("Status"), F("status"), dict(Life.choices)),
        "ministry": Grouping(_("Line ministry"), F("ministry")),
        "portfolio": Grouping(_("Portfolio"), F("portfolio")),
        **{one.column: Grouping(one.label, own_value(one)) for one in own if one.type in wordy and not one.retired},
    }
