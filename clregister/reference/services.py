"""Recording rates, curves, national figures and policy."""

from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.common.pages import SUGGESTIONS
from clregister.common.roles import Permission
from clregister.common.schema import Values
from clregister.reference import schemas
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
)
discount_curves = Records("curve", DiscountCurve, schemas.DiscountCurveSchema, ["date", "currency"])
index_curves = Records("index", IndexCurve, schemas.IndexCurveSchema, ["date", "index"])
national_figures = Records(
    "national-figure",
    NationalFigure,
    schemas.NationalFigureSchema,
    ["date", "series"],
    start=lambda: {"currency": Installation.current().reporting_currency},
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

SUGGESTIONS["indexes"] = lambda actor: IndexCurve.objects.order_by("index").values_list("index", flat=True).distinct()
