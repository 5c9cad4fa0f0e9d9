"""What ratings, grade tables and risk factors hold."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values
from clregister.register.grades import GRADES, grade_field
from clregister.register.kinds.base import at_most_100
from clregister.register.schemas import BENEFICIARY_SYNONYMS
from clregister.risk.models import Assessment, RiskFactor


class Name(fields.Text):
    """Another record, given and shown by its name."""

    def to_representation(self, value: Any) -> str:
        return str(value)


class RatingSchema(RecordSchema):
    beneficiary = Name(_("Beneficiary"), required=True, suggest="parties", synonyms=BENEFICIARY_SYNONYMS)
    grade = grade_field(
        _("Grade"),
        _("Its own strength, without the government's support. 1 is best."),
        required=True,
        synonyms=["rating"],
    )
    effective_date = fields.Date(_("In force from"), required=True, synonyms=["date", "rating date"])
    note = fields.Paragraph(_("Reason"))


class MarginalSchema(Schema):
    headings = {"grade_1": _("Chance of first distress in each year, %")}

    def get_fields(self) -> dict[str, Any]:
        return {
            f"grade_{grade}": fields.ByYear(label, required=True, item=fields.Percent("")) for grade, label in GRADES
        }

    def check(self, values: Values) -> Iterator[Fault]:
        for name, percents in values.items():
            yield from at_most_100(percents, name)


class GradeTableSchema(RecordSchema):
    effective_date = fields.Date(_("In force from"), required=True)
    source: Any = fields.Text(_("Source"), _("Where the figures come from."), required=True, limit=500)
    marginal_percent = MarginalSchema(required=False)


class RiskFactorSchema(RecordSchema):
    name = fields.Text(_("Name"), required=True)
    category = fields.Choice(_("Category"), required=True, choices=RiskFactor.Category.choices)
    driver = fields.Text(
        _("Follows"), _("The market factor through which it enters the simulation, if any."), suggest="drivers"
    )
    description = fields.Paragraph(_("Description"))


class AssessmentSchema(Schema):
    id = serializers.IntegerField(read_only=True)
    liability = Name(_("Liability"), _("Its reference."), required=True)
    factor = Name(_("Risk factor"), _("From the catalogue."), required=True, suggest="factors")
    level = fields.Choice(_("How much it matters"), required=True, choices=Assessment.Level.choices)
    date = fields.Date(_("From"), required=True)
    reason = fields.Paragraph(_("What changed, and why"), required=True)
    recorded_by = serializers.CharField(read_only=True)
