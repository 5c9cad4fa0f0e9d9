"""What a reader may ask of a movement, in a page's address or the API's."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common.errors import Fault, Invalid
from clregister.common.types import Label
from clregister.register.kinds import KIND_CHOICES
from provisioning.ledger.models import Driver, Period
from provisioning.ledger.movements import GROUPS, Move, Movement, movement_between, movement_of, period_before


class Query(forms.Form):
    """It stands in for a set of filters on a page. A value that is left out, or is at fault, takes its `initial`."""

    def __init__(self, data: QueryDict) -> None:
        given = {name: str(data.get(name) or field.initial or "") for name, field in self.base_fields.items()}
        super().__init__(given)

    @property
    def form(self) -> forms.Form:
        return self

    def offered(self) -> list[forms.BoundField]:
        return list(self)

    def get(self, name: str) -> Any:
        self.is_valid()
        return self.cleaned_data.get(name, self.fields[name].initial)

    def require_sound(self) -> None:
        if not self.is_valid():
            raise Invalid(Fault(name, " ".join(map(str, errors))) for name, errors in self.errors.items())


def choice(label: Label, choices: Any, initial: str | None = None) -> forms.ChoiceField:
    blank = [] if initial else [("", gettext_lazy("All"))]
    return forms.ChoiceField(label=label, choices=[*blank, *choices], initial=initial, required=False)


class MovementQuery(Query):
    since = forms.ChoiceField(label=gettext_lazy("Since"), required=False)
    by = choice(gettext_lazy("Group by"), GROUPS.items(), "kind")
    driver = choice(gettext_lazy("Moved by"), Driver.choices)
    kind = choice(GROUPS["kind"], KIND_CHOICES)
    sector = forms.CharField(label=GROUPS["sector"], required=False)
    beneficiary = forms.CharField(label=GROUPS["beneficiary"], required=False)
    currency = forms.CharField(label=GROUPS["currency"], required=False)

    def __init__(self, data: QueryDict, period: Period) -> None:
        super().__init__(data)
        self.period, usual = period, period_before(period)
        in_force = () if period.withdrawn else Period.objects.closed().filter(end_date__lt=period.end_date)
        earlier = [*in_force, period.previous, period.restates]
        self.earlier = {str(other.pk): other for other in earlier if other}
        names = {key: other.name for key, other in self.earlier.items() if other != usual}
        for other in filter(None, (period.previous, period.restates)):
            if other != usual:
                names[str(other.pk)] = _("%(name)s as first closed") % vars(other)
        if usual and self.data["since"] == str(usual.pk):
            self.data = {**self.data, "since": ""}
        since: Any = self.fields["since"]
        since.choices = [("", usual.name if usual else _("The start of the books")), *names.items()]
        since.error_messages["invalid_choice"] = _("There is no such closed period before this one.")

    def offered(self) -> list[forms.BoundField]:
        """The filters by name appear once a link has set them."""
        return [field for field in self if field.name not in GROUPS or field.value()]

    def movement(self) -> Movement:
        since = self.get("since")
        return movement_between(self.earlier[since], self.period) if since else movement_of(self.period)

    def chosen(self, movement: Movement) -> list[Move]:
        """The liabilities that pass the filters. With a driver, those that it moved, the furthest first."""
        wanted = {name: self.get(name).casefold() for name in GROUPS if self.get(name)}
        moves = [m for m in movement.moves if all(m.figures[name].casefold() == wanted[name] for name in wanted)]
        if driver := self.get("driver"):
            return sorted((m for m in moves if m.figures[driver]), key=lambda move: -abs(move.figures[driver]))
        return moves
