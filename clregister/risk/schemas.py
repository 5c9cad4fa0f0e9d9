"""What ratings, grade tables and risk factors hold."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, Values, in_order
from clregister.register.grades import GRADES, grade_field
from clregister.register.kinds.base import at_most_100
from clregister.register.schemas import BENEFICIARY_SYNONYMS
from clregister.risk.models import Assessment, RiskFactor


class Name(fields.Text):
    """Another record, given and shown by its name."""

    def to_representation(self, value: Model | str) -> str:
        return str(value)


def beneficiary_field() -> Name:
    return Name(_("Beneficiary"), required=True, suggest="parties", synonyms=[*BENEFICIARY_SYNONYMS, "company"])


class BeneficiarySchema(Schema):
    beneficiary = beneficiary_field()


class RatingSchema(RecordSchema):
    beneficiary = beneficiary_field()
    grade = grade_field(
        _("Grade"),
        _("Its own strength, without the government's support. 1 is best."),
        required=True,
        synonyms=["rating"],
    )
    effective_date = fields.Date(_("In force from"), required=True, synonyms=["date", "rating date"])
    review_date = fields.Date(_("To be reviewed by"), _("If blank, a year later."))
    note = fields.Paragraph(_("Reason"))
    confirmed_by = serializers.CharField(read_only=True)

    def check(self, values: Values) -> Iterator[Fault]:
        return in_order(values, "effective_date", "review_date")


class AdoptedCurveSchema(RecordSchema):
    beneficiary = beneficiary_field()
    effective_date = fields.Date(_("In force from"), required=True)
    scenario = Name(
        _("Only under the macro scenario"),
        _("If named, the stress-based method uses these as its stressed probabilities under that scenario."),
        suggest="scenarios",
    )
    origin = fields.Text(_("Where it comes from"), required=True, limit=800)
    marginal_percent = fields.ByYear(
        _("Probability of first distress in each year, %"),
        _("Counted from each valuation's date. After the last year, the last conditional probability continues."),
        required=True,
        item=fields.Percent(""),
    )
    reason = fields.Paragraph(_("Why it is better than the grade's"), required=True)

    def check(self, values: Values) -> Iterator[Fault]:
        return at_most_100(values["marginal_percent"], "marginal_percent")


class MarginalSchema(Schema):
    headings = {"grade_1": _("Probability of first distress in each year, %")}

    def get_fields(self) -> SerializerFields:
        return {
            f"grade_{grade}": fields.ByYear(label, required=True, item=fields.Percent("")) for grade, label in GRADES
        }

    def check(self, values: Values) -> Iterator[Fault]:
        for name, percents in values.items():
            yield from at_most_100(percents, name)
        if 0 < max(map(sum, values.values())) <= 1:
            yield Fault(
                "grade_9", str(_("No probability is above 1%, so these look like fractions. Give them in percent."))
            )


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
