"""Recording rates, curves, national figures and policy."""

from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.common.doubts import STANDING
from clregister.common.pages import SUGGESTIONS
from clregister.common.roles import Permission
from clregister.common.schema import Values
from clregister.reference import schemas
from clregister.reference._rate_doubts import doubts_of_rates, standing_rates
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.models import DiscountCurve, ExchangeRate, IndexCurve, NationalFigure, Policy
from clregister.reference.policy import AccountingSchema, FrameworksSchema, PolicySchema, policy_on


def _policy_start() -> Values:
    return PolicySchema.dump(policy_on(timezone.localdate())) | {"effective_date": None, "note": ""}


def _policy_columns(values: Values, record: Policy) -> Values:
    groups = {"frameworks": FrameworksSchema, "accounting": AccountingSchema, "assumptions": AssumptionsSchema}
    return values | {name: schema.dump(values[name]) for name, schema in groups.items()}


exchange_rates = Records(
    "rate",
    ExchangeRate,
    schemas.ExchangeRateSchema,
    ["date", "currency", "base"],
    start=lambda: {"base": Installation.current().reporting_currency},
    question=doubts_of_rates,
    fact_date="date",
)
discount_curves = Records("curve", DiscountCurve, schemas.DiscountCurveSchema, ["date", "currency"], fact_date="date")
index_curves = Records("index", IndexCurve, schemas.IndexCurveSchema, ["date", "index"], fact_date="date")
national_figures = Records(
    "national-figure",
    NationalFigure,
    schemas.NationalFigureSchema,
    ["date", "series"],
    start=lambda: {"currency": Installation.current().reporting_currency},
    plan_date="date",
)
policies = Records(
    "policy",
    Policy,
    PolicySchema,
    ["effective_date"],
    prepare=_policy_columns,
    start=_policy_start,
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)

STANDING["rates"] = standing_rates
SUGGESTIONS["indexes"] = lambda actor: IndexCurve.objects.order_by("index").values_list("index", flat=True).distinct()
