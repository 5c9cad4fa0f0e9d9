"""Asking for the exchange rates and floating indexes that a valuation lacks, on the page that starts it."""

from collections.abc import Iterable

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.errors import AwaitingApproval, Invalid
from clregister.common.roles import Actor
from clregister.common.widgets import TypedField
from clregister.reference.schemas import Rate
from clregister.reference.services import exchange_rates, index_curves
from simulations.runs.values import Lack


class RatesForm(forms.Form):
    """An input for each pair of currencies, whichever way round it is needed, and for each index."""

    use_required_attribute = False

    def __init__(self, lacks: Iterable[Lack], data: QueryDict) -> None:
        super().__init__(data)
        pairs: dict[frozenset[str], dict[str, str]] = {}
        wanted = [lack["needed"] for lack in lacks]
        for needed in (one for one in wanted if "currency" in one):
            pairs.setdefault(frozenset((needed["currency"], needed["base"])), needed)
        self.needed = {"rate-{currency}-{base}-{date}".format(**needed): needed for needed in pairs.values()}
        for name, needed in self.needed.items():
            self.fields[name] = TypedField(Rate(_("%(base)s for one %(currency)s on %(date)s") % needed, required=True))
        hint = _("The rate is taken to stay at this level. To give a rate for each year, add a curve instead.")
        for needed in (one for one in wanted if "index" in one):
            name, label = "index-{index}-{date}".format(**needed), _("%(index)s on %(date)s, %%") % needed
            self.needed[name] = needed
            self.fields[name] = TypedField(fields.Percent(label, hint, least=-20, most=1000, required=True))

    def is_filled(self) -> bool:
        return self.is_valid() and all(self.cleaned_data.get(name) not in (None, "") for name in self.needed)

    def record(self, actor: Actor) -> bool:
        """Store the rates, or propose them. Says whether they wait for an approver."""
        waiting = False
        for name, needed in self.needed.items():
            try:
                if "index" in needed:
                    index_curves.save(actor, data=needed | {"rate_percent": [self.cleaned_data[name]]})
                else:
                    exchange_rates.save(actor, data=needed | {"rate": self.cleaned_data[name]})
            except AwaitingApproval:
                waiting = True
            except Invalid as invalid:
                raise Invalid.at("", f"{self.fields[name].label}: {invalid.faults[0].message}") from None
        return waiting
