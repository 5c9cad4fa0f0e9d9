"""Recording grades, grade tables and risk factors."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.accounts.records import Records
from clregister.common.errors import Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.register.models import Liability, Party, fold
from clregister.risk import schemas
from clregister.risk.grade_table import table_on
from clregister.risk.models import Assessment, GradeTable, Rating, RiskFactor


def _named(model: Any, values: Values, field: str) -> Any:
    record = model.objects.filter(folded=fold(values[field])).first()
    if record is None:
        message = _("There is no %(what)s “%(name)s”.")
        raise Invalid.at(field, message % {"what": model._meta.verbose_name, "name": values[field]})
    return record


ratings = Records(
    "rating",
    Rating,
    schemas.RatingSchema,
    ["effective_date", "beneficiary"],
    prepare=lambda values, rating: values | {"beneficiary": _named(Party, values, "beneficiary")},
)
grade_tables = Records(
    "grade-table",
    GradeTable,
    schemas.GradeTableSchema,
    ["effective_date"],
    prepare=lambda values, table: (
        values | {"marginal_percent": schemas.MarginalSchema.dump(values["marginal_percent"])}
    ),
    start=lambda: {"marginal_percent": table_on(timezone.localdate()).marginal_percent},
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
risk_factors = Records(
    "risk-factor",
    RiskFactor,
    schemas.RiskFactorSchema,
    ["folded"],
    prepare=lambda values, factor: values | {"folded": fold(values["name"])},
)


def _assess(actor: Actor, data: Any) -> Assessment:
    values = schemas.AssessmentSchema.clean(data)
    values |= {
        "liability": _named(Liability, values, "liability"),
        "factor": _named(RiskFactor, values, "factor"),
    }
    return Assessment.objects.create(**values, recorded_by=actor.username)


factor_assess = Service("risk-factor.assess", _assess)
