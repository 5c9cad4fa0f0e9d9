"""The shapes of the API's answers. Each both writes its answer and describes it for OpenAPI."""

from typing import Unpack

from drf_spectacular.utils import inline_serializer
from rest_framework import serializers as rest

from clregister.common.money import to_money
from clregister.common.protocol import SerializerFields, SerializerOptions
from clregister.common.types import Numeric
from simulations.engine.fund.outcomes import FAN, PERCENTILES
from simulations.studies.disasters.examples import COLUMNS
from simulations.studies.disasters.results import FLOWS
from simulations.studies.disasters.terms import TermsSchema


class Amount(rest.DecimalField):
    def __init__(self, **options: Unpack[SerializerOptions]) -> None:
        super().__init__(None, 2, **options)

    def to_representation(self, value: Numeric) -> str:
        return str(to_money(value if not isinstance(value, float) else float(value)))


def shape(
    title: str, amounts: str = "", reals: str = "", texts: str = "", **others: rest.Field
) -> type[rest.Serializer]:
    """A serializer, from the names of its fields of money, numbers and text. `?` marks one that may be null."""
    found: SerializerFields = {}
    for names, kind in ((texts, rest.CharField), (reals, rest.FloatField), (amounts, Amount)):
        found |= {field.rstrip("?"): kind(allow_null=field.endswith("?")) for field in names.split()}
    return type(inline_serializer(f"Disaster{title}", found | others))


def sentences() -> rest.ListField:
    return rest.ListField(child=rest.CharField())


def _amounts(help_text: str) -> rest.ListField:
    return rest.ListField(child=Amount(), help_text=help_text)


def _reals(help_text: str) -> rest.ListField:
    return rest.ListField(child=rest.FloatField(), help_text=help_text)


def _histogram() -> SerializerFields:
    return {
        "percentiles": _amounts("From the 1st to the 99th."),
        "edges": _amounts("Of the histogram's bins."),
        "shares": _reals("The share of scenarios in each bin."),
    }


_SPREAD = "p1 p10 p50 p90 p99 mean standard_error"
_CHANCES = "crunch_probability crunch_standard_error drawdown_probability"
_SEARCHED = "contingent_credit initial_reserves cost"

Result = shape(
    "Result",
    "cost attachment premium parametric_premium",
    _CHANCES,
    "name",
    net_reserves=shape("NetReserves", _SPREAD)(),
    benefit=shape("Gain", _SPREAD, "better worse")(allow_null=True, help_text="Over the first strategy."),
    parametric=shape("Parametric", "expected_payout", "payout_chance missed")(allow_null=True),
    terms=TermsSchema(),
)
Recommendation = shape(
    "Recommendation",
    texts="strategy headline",
    meets_target=rest.BooleanField(),
    steps=sentences(),
    reasons=sentences(),
)
Point = shape("Point", "loss", "years")
Tried = shape("Tried", _SEARCHED, _CHANCES, "buffer_percent")
Confirmation = shape("Confirmation", _SEARCHED, _CHANCES, "buffer_percent", confirmed=rest.BooleanField())
Figures = shape(
    "Figures",
    loss=shape(
        "Distribution",
        "expected deviation exhaustion",
        return_periods=Point(many=True),
        perils=shape("PerilCurve", "expected", texts="title source", return_periods=Point(many=True))(many=True),
        reinsurance=shape("LayerPrice", "attachment premium expected_loss")(many=True),
    )(),
    strategies=shape(
        "StrategyFigures",
        texts="name",
        years=shape(
            "YearFigures",
            "mean_net_reserves mean_debt mean_allocation mean_premium debt_p99",
            "crunch_probability drawdown_probability",
            year=rest.IntegerField(),
            net_reserves=shape("Fan", " ".join(f"p{percent}" for percent in FAN))(),
        )(many=True),
        net_reserves=shape("FinalReserves", _SPREAD, "", "", **_histogram())(),
        layers=shape("Layers", "loss reserves credit parametric reinsurance unfunded", "years")(many=True),
        histories=shape("Histories", "", "", "", **{f"p{percent}": rest.IntegerField() for percent in PERCENTILES})(
            help_text="The number of a scenario that ends at each percentile."
        ),
    )(many=True),
    search=shape(
        "SearchFigures", tried=Tried(many=True), frontier=Tried(many=True), confirmations=Confirmation(many=True)
    )(allow_null=True),
)
Ledger = shape(
    "Ledger",
    texts="strategy",
    years=shape(
        "LedgerYear",
        f"attachment opening {' '.join(FLOWS)} rounding reserves debt net_reserves",
        year=rest.IntegerField(),
        crunch=rest.BooleanField(),
    )(many=True),
)
Benefit = shape("Benefit", _SPREAD, "better worse", "strategy over", histories=rest.IntegerField(), **_histogram())
TableSummary = shape(
    "TableSummary",
    "mean deviation",
    "chance_of_no_loss",
    "currency",
    unit=rest.IntegerField(help_text="Each amount here stands for this many of the currency."),
    rows=rest.IntegerField(),
    perils=sentences(),
    years=shape("YearLoss", "loss", year=rest.IntegerField())(many=True),
    observed=Point(many=True),
    fits=shape("Fit", "", "shape log_likelihood distance", "law", return_periods=Point(many=True))(many=True),
    warnings=sentences(),
)
Sensitivity = shape("Sensitivity", reals="interest loss_on_line", multiples=_reals("At each of `discounts`."))
Multiples = shape(
    "Multiples",
    reals="reinsurance? direct_credit contingent_credit",
    discounts=_reals("Discount rates."),
    by_interest=Sensitivity(many=True),
    by_loss_on_line=Sensitivity(many=True),
)
ExposureLimit = shape(
    "ExposureCosts",
    reals="break_even_multiple",
    texts="cheapest",
    strategies=shape("ExposureStrategy", "without_loss with_loss expected", texts="name")(many=True),
    credit_within_limit_preferred=rest.BooleanField(),
    warnings=sentences(),
)
Optimum = shape(
    "BestPlan",
    "contingent_credit deductible? premium",
    boundaries=_amounts("x1 to x4."),
    layers=shape("BestLayer", "start end?", "probability", "name")(many=True),
    plan=shape("PlanPoint", "loss savings drawn indemnity first_consumption second_consumption")(many=True),
)
Example = shape(
    "Example",
    reals="published_premium_percent? premium_percent",
    texts="code name",
    request=rest.DictField(help_text="A body for `POST disaster-studies/`."),
    net_reserves_percent=shape("ExampleRow", reals=f"credit_percent {' '.join(COLUMNS)}?", texts="source")(many=True),
    explanation=sentences(),
)
TableRow = shape(
    "TableRow",
    amounts="",
    reals="",
    texts="loss",
    **{name: rest.IntegerField(required=False) for name in ("year", "period", "sample_id")},
    **{name: rest.CharField(required=False, allow_null=True) for name in ("date", "peril", "event", "period_weight")},
)
