"""The pages of economic series and market models."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordForm, RecordsPage
from clregister.common import charts, tables
from clregister.common.errors import Refusal
from clregister.common.forms import SchemaForm
from clregister.common.pages import Button, CalculatorPage
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input, JsonObject
from clregister.economy import estimation, matrix, schemas, services
from clregister.economy.api import ObservationFilters
from clregister.economy.in_force import model_on
from clregister.economy.models import MarketModel, Observation
from clregister.register.models import fold


def _variables_table(variables: Sequence[Values]) -> tables.Table:
    specs = schemas.Variable.inputs()
    figures = ("volatility_percent", "reversion_percent", "cycle_correlation")
    return tables.table(
        variables,
        name=tables.Text(specs["name"].label),
        kind=tables.Text(specs["kind"].label, schemas.KINDS.get),
        **{name: tables.Figure(specs[name].label) for name in figures},
        harm=tables.Text(specs["harm"].label, specs["harm"].choices.get),
    )


def _correlation_chart(variables: Sequence[Values], pairs: Sequence[Values]) -> charts.Chart:
    names, figures = matrix.names_of(variables), matrix.matrix_of(variables, pairs)
    first, second = max(combinations(range(len(names)), 2), key=lambda pair: abs(figures[pair]))
    labels = [charts.label(name) for name in names]
    trace = {
        **{"type": "heatmap", "x": labels, "y": labels, "z": figures.round(4).tolist(), "zmin": -1, "zmax": 1},
        **{"colorscale": [[0, charts.RISE], [0.5, "#ffffff"], [1, charts.ACCENT]], "showscale": False},
        **{"texttemplate": "%{z:.2f}", "hovertemplate": "%{x}, %{y}: %{z:.2f}<extra></extra>", "xgap": 2, "ygap": 2},
    }
    axis: JsonObject = {"type": "category", "showgrid": False, "automargin": True}
    return charts.Chart(
        _("The strongest correlation is between %(first)s and %(second)s")
        % {"first": names[first], "second": names[second]},
        _("Correlations of the yearly shocks. The credit cycle and the sectors are high in good times."),
        [trace],
        {"xaxis": axis | {"side": "top"}, "yaxis": axis | {"autorange": "reversed"}, "height": 110 + 36 * len(names)},
        tables.table(
            [
                {"name": name, **{f"c{n}": r for n, r in enumerate(row)}}
                for name, row in zip(names, figures.tolist(), strict=True)
            ],
            name=tables.Text(_("Variable")),
            **{f"c{n}": tables.Amount(name, 2) for n, name in enumerate(names)},
        ),
    )


def _shown(variables: Sequence[Values], pairs: Sequence[Values]) -> Context:
    return {"variables": _variables_table(variables), "correlations": _correlation_chart(variables, pairs)}


class ModelPage(RecordsPage[MarketModel]):
    records = services.market_models
    template_name = "economy/models.html"
    place = "market-models"
    title = _("Market model")
    lead = _("How GDP, exchange rates, interest rates, commodity prices and sectors move together in a simulation.")

    def context(self) -> Context:
        model = model_on(timezone.localdate())
        return super().context() | {"since": model.since} | (_shown(*model[:2]) if model.since else {})

    def table(self, rows: QuerySet[MarketModel]) -> tables.Table:
        return tables.table(
            rows,
            _(
                "There is no market model yet, so simulations keep market variables constant. Add one, or "
                "estimate it from series."
            ),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            note=tables.Text(_("Source and reasons")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Series"), reverse("observations"))
        yield Button(_("Estimate from series"), reverse("market-estimate"))
        yield from super().buttons()


class EstimatePage(CalculatorPage):
    template_name = "economy/estimate.html"
    place = "market-models"
    title = _("Estimate a market model")
    lead = _(
        "From each calendar year's last observation. The series “Credit cycle”, and that of a sector, is a yearly "
        "default rate in percent."
    )
    submit = _("Estimate")

    def schema(self) -> type[Schema]:
        return schemas.EstimateSchema

    def initial(self) -> Mapping[str, Input]:
        rows = [{"name": row["name"], "kind": row["kind"]} for row in model_on(timezone.localdate()).variables]
        known = [fold(name) for name in matrix.names_of(rows)]
        others = Observation.objects.exclude(folded__in=known).distinct("folded").values_list("series", flat=True)
        return {"variables": [*rows, *({"name": name} for name in others[: schemas.MOST_VARIABLES - len(rows)])]}

    def answer(self, values: Values) -> Context:
        found = estimation.estimate(values)
        adopt = f"{reverse('market-model-estimated')}?{self.request.GET.urlencode()}"
        button = Button(_("Review and record this model"), adopt, services.market_models.propose, primary=True)
        return _shown(found["variables"], found["correlations"]) | {
            "notes": found["notes"],
            "problem": found["problem"],
            "adopt": button if self.actor.may(button.permission) else None,
        }


class EstimatedForm(RecordForm):
    """A new model that starts from the estimate in the address."""

    records = services.market_models
    permission = services.market_models.propose
    place = list_name = "market-models"

    def initial(self) -> Mapping[str, Input]:
        asked = SchemaForm(schemas.EstimateSchema, self.request.GET)
        request = asked.values() if "calculate" in self.request.GET and asked.is_valid() else EstimatePage().initial()
        with suppress(Refusal):
            found = estimation.estimate(request)
            note = " ".join([str(_("Estimated from series.")), *found["notes"]])
            return found | {"effective_date": timezone.localdate().isoformat(), "note": note}
        return super().initial()


class ObservationPage(RecordsPage[Observation]):
    records = services.observations
    import_kind = "series"
    filters = ObservationFilters
    place = "market-models"
    title = _("Economic series")
    lead = _("The history from which a market model is estimated.")

    def table(self, rows: QuerySet[Observation]) -> tables.Table:
        return tables.table(
            rows,
            _("No series yet. Import a file with the columns series, date and value."),
            series=tables.Text(_("Series")),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            value=tables.Figure(_("Value")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Estimate from series"), reverse("market-estimate"))
        yield from super().buttons()
