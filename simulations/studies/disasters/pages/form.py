"""The form of a new study."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from django.db.models import Model
from django.http import Http404, QueryDict
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.forms import SchemaForm
from clregister.common.pages import FormPage
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Permission
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input
from clregister.register.models import Liability
from simulations.studies.disasters import services
from simulations.studies.disasters.examples import EXAMPLES
from simulations.studies.disasters.models import LossTable, Study
from simulations.studies.disasters.schemas import DisasterStudySchema
from simulations.studies.disasters.terms import TERMS, StrategySchema

# The terms that have a column in the grid of strategies. Any other is a row in the grid below it.
_COLUMNS = ("name", "contingent_credit", "initial_reserves", "annual_allocation", "buffer_percent")


_Record = TypeVar("_Record", bound=Model)


class _Strategy(StrategySchema):
    def get_fields(self) -> SerializerFields:
        found = super().get_fields()
        return {name: found[name] for name in _COLUMNS}


class _Departure(Schema):
    strategy = fields.Text(_("Strategy"), required=True)
    term = fields.Choice(
        _("Term"), required=True, choices=[(name, spec.label) for name, spec in TERMS.items() if name not in _COLUMNS]
    )
    value = fields.Number(_("Value"), required=True)


class _FormSchema(DisasterStudySchema):
    def strategy_fields(self) -> SerializerFields:
        note = _("A blank cell uses the study's own value. The others are compared with the first.")
        return {
            "strategies": Rows(_("Strategies"), note, row=_Strategy),
            "departures": Rows(_("Other terms in which a strategy differs"), row=_Departure, limit=2000),
        }

    def check(self, values: Values) -> Iterator[Fault]:
        """The service checks the rules, once the two grids are one."""
        return iter(())


def _in_grids(request: Values) -> Values:
    """A request as the form shows it."""
    loss, strategies = request["loss"], request["strategies"]
    points = [{"years": years, "loss": amount} for years, amount in _in_order(loss)]
    perils = [
        peril | {"return_periods": "; ".join(f"{years}: {amount}" for years, amount in _in_order(peril))}
        for peril in loss.get("perils") or ()
    ]
    return request | {
        "loss": loss | {"return_periods": points, "perils": perils},
        "departures": [
            {"strategy": strategy["name"], "term": name, "value": strategy[name]}
            for strategy in strategies
            for name in TERMS
            if name not in _COLUMNS and strategy.get(name) is not None
        ],
    }


def _in_order(peril: Values) -> list[tuple[str, str]]:
    return sorted((peril.get("return_periods") or {}).items(), key=lambda point: float(point[0]))


def _as_request(values: Values) -> Values:
    request = dict(values)
    strategies = {" ".join((row["name"] or "").split()).casefold(): row for row in request["strategies"]}
    for number, row in enumerate(request.pop("departures"), 1):
        strategy = strategies.get(" ".join((row["strategy"] or "").split()).casefold())
        if strategy is None or row["term"] not in TERMS or row["value"] is None or row["term"] in strategy:
            message = _("Row %(row)d needs the name of a strategy above, a term that it has not had yet, and a value.")
            raise Invalid.at("departures", message % {"row": number})
        strategy[row["term"]] = row["value"]
    return request


class StudyForm(FormPage):
    permission = Permission.RUN
    place = "disaster-studies"
    title = _("New disaster study")
    lead = _(
        "Give the losses, the fund and the strategies. The terms in the closed sections start with the values of "
        "Clarke and Mahul (2011)."
    )
    submit = _("Run study")
    done = ""

    def schema(self) -> type[Schema]:
        return _FormSchema

    def _named(self, model: type[_Record], name: str) -> _Record:
        if not fields.is_id(self.request.GET[name]):
            raise Http404
        return get_object_or_404(model, pk=self.request.GET[name])

    def _start(self) -> Values:
        """What the address asks to start from."""
        asked = self.request.GET
        blank = {"loss": {}, "strategies": [{"name": _("No credit"), "contingent_credit": "0"}]}
        if "copy" in asked:
            inputs: Values = self._named(Study, "copy").inputs
            return inputs
        if asked.get("example") in EXAMPLES:
            return EXAMPLES[asked["example"]].request()
        if "liability" in asked:
            liability = self._named(Liability, "liability")
            return blank | {"name": liability.title[:200], "loss": {"liability": liability.reference}}
        if "table" in asked:
            table = self._named(LossTable, "table")
            part = {name: asked.get(name) for name in ("peril", "from_year")}
            return blank | {"name": table.name, "loss": {"table": table.name, **part}}
        return blank

    def initial(self) -> Mapping[str, Input]:
        start = _in_grids(self._start())
        search = start.get("search", {"enabled": False})
        return start | {"search": search | {"enabled": search["enabled"] or "search" in self.request.GET}}

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        used = {name for name in ("table", "liability", "perils") if form[name].value()}
        form.folded = {"credit_from", "years", "table", "perils", *DisasterStudySchema.headings} - used
        form.folded -= {"initial_reserves", "strategies", *(["table"] if "liability" in used else [])}
        return form

    def save(self, values: Values) -> str:
        return services.study_start(self.actor, _as_request(values)).get_absolute_url()
