"""Recording observations and market models."""

from django.utils import timezone

from clregister.accounts.records import Records
from clregister.common.pages import SUGGESTIONS
from clregister.common.roles import Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.economy import matrix, schemas
from clregister.economy.in_force import model_on
from clregister.economy.models import MarketModel, Observation
from clregister.register.models import fold


def _columns(values: Values, record: MarketModel) -> Values:
    return {name: values[name] for name in ("effective_date", "note")} | schemas.Parameters.dump(values)


def nearest_valid(data: Input) -> Values:
    """Parameters with the nearest valid matrix, and the `problem` with those given, if there was one."""
    values = schemas.Parameters.clean(data)
    given = matrix.matrix_of(values["variables"], values["correlations"])
    if matrix.is_valid(given):
        return schemas.Parameters.dump(values) | {"problem": None, "notes": []}
    problem = schemas.not_valid(matrix.names_of(values["variables"]), given)
    mended = matrix.rows_of(values["variables"], matrix.nearest(given))
    return schemas.Parameters.dump(mended) | {"problem": problem, "notes": []}


observations = Records(
    "observation",
    Observation,
    schemas.ObservationSchema,
    ["date", "folded"],
    prepare=lambda values, record: values | {"folded": fold(values["series"])},
)
market_models = Records(
    "market-model",
    MarketModel,
    schemas.MarketModelSchema,
    ["effective_date"],
    prepare=_columns,
    start=lambda: schemas.Parameters.dump(model_on(timezone.localdate())._asdict()),
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)

SUGGESTIONS["drivers"] = lambda actor: matrix.names_of(model_on(timezone.localdate()).variables)
