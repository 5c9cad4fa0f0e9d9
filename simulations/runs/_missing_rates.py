"""Asking for the exchange rates that a valuation lacks, on the page that starts it."""

from collections.abc import Iterable

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

from clregister.common.errors import AwaitingApproval, Invalid
from clregister.common.roles import Actor
from clregister.common.widgets import TypedField
from clregister.reference.schemas import Rate
from clregister.reference.services import exchange_rates
from simulations.runs.values import Lack


class RatesForm(forms.Form):
    """An input for each pair of currencies, whichever way round it is needed."""

    use_required_attribute = False

    def __init__(self, lacks: Iterable[Lack], data: QueryDict) -> None:
        super().__init__(data)
        pairs: dict[frozenset[str], dict[str, str]] = {}
        for needed in (lack["needed"] for lack in lacks if "currency" in lack["needed"]):
            pairs.setdefault(frozenset((needed["currency"], needed["base"])), needed)
        self.needed = {"rate-{currency}-{base}-{date}".format(**needed): needed for needed in pairs.values()}
        for name, needed in self.needed.items():
            self.fields[name] = TypedField(Rate(_("%(base)s for one %(currency)s on %(date)s") % needed, required=True))

    def is_filled(self) -> bool:
        return self.is_valid() and all(self.cleaned_data.get(name) not in (None, "") for name in self.needed)

    def record(self, actor: Actor) -> bool:
        """Store the rates, or propose them. Says whether they wait for an approver."""
        waiting = False
        for name, needed in self.needed.items():
            try:
                exchange_rates.save(actor, data=needed | {"rate": self.cleaned_data[name]})
            except AwaitingApproval:
                waiting = True
            except Invalid as invalid:
                raise Invalid.at("", f"{self.fields[name].label}: {invalid.faults[0].message}") from None
        return waiting
