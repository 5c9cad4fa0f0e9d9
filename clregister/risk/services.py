"""Recording grades, grade tables and risk factors."""

from typing import TypeVar

from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.accounts.records import Records
from clregister.common.doubts import FACT_YEARS, date_doubts, raise_doubts
from clregister.common.errors import Invalid
from clregister.common.money import plain
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.reference.stress import no_such_scenario, scenario_named
from clregister.register.models import Liability, Party, fold
from clregister.register.parties import party_named
from clregister.risk import schemas
from clregister.risk.grade_table import table_on
from clregister.risk.grading import Escalating, guarded, refuse_after_committee
from clregister.risk.models import AdoptedCurve, Assessment, GradeTable, Rating, RiskFactor

_Record = TypeVar("_Record", bound=Model)


def _named(model: type[_Record], values: Values, field: str) -> _Record:
    record = model._default_manager.filter(folded=fold(values[field])).first()
    if record is None:
        message = _("There is no %(what)s “%(name)s”.")
        raise Invalid.at(field, message % {"what": model._meta.verbose_name, "name": values[field]})
    return record


def with_beneficiary(values: Values, record: Model | None = None) -> Values:
    """The values with the party in place of its name."""
    return values | {"beneficiary": party_named(values["beneficiary"]) or _named(Party, values, "beneficiary")}


def _curve_columns(values: Values, record: AdoptedCurve) -> Values:
    scenario = scenario_named(values["scenario"]) if values["scenario"] else None
    if values["scenario"] and scenario is None:
        raise Invalid.at("scenario", no_such_scenario(values["scenario"]))
    return with_beneficiary(values) | {
        "scenario": scenario,
        "marginal_percent": list(map(plain, values["marginal_percent"])),
    }


adopted_curves = Records(
    "adopted-curve",
    AdoptedCurve,
    schemas.AdoptedCurveSchema,
    ["effective_date", "beneficiary", "scenario"],
    prepare=_curve_columns,
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
_GRADE = (Rating, schemas.RatingSchema, ["effective_date", "beneficiary"])
_any_grade = Records("any-rating", *_GRADE, prepare=with_beneficiary, fact_date="effective_date")
ratings = Records(
    "rating",
    *_GRADE,
    prepare=lambda values, rating: guarded(with_beneficiary(values), rating),
    before_delete=refuse_after_committee,
    fact_date="effective_date",
)
ratings.save = Escalating(ratings.save, _any_grade.save.work)
ratings.delete = Escalating(ratings.delete, _any_grade.delete.work)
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


def _assess(actor: Actor, data: Input) -> Assessment:
    values = schemas.AssessmentSchema.clean(data)
    values |= {
        "liability": _named(Liability, values, "liability"),
        "factor": _named(RiskFactor, values, "factor"),
    }
    raise_doubts(date_doubts("date", values["date"], FACT_YEARS))
    return Assessment.objects.create(**values, recorded_by=actor.username)


factor_assess = Service("risk-factor.assess", _assess)
