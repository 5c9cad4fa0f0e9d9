"""What each step of a rating review is given."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Label
from clregister.credit.company_accounts.ratios import BEST, WORST
from clregister.register.grades import grade_field
from clregister.risk.schemas import BeneficiarySchema


def score_field(label: Label, help_text: Label = "") -> fields.Choice:
    return fields.Choice(label, help_text, required=True, choices=[(n, str(n)) for n in range(BEST, WORST + 1)])


class FactorScoreSchema(Schema):
    factor = fields.Text(_("Factor"), required=True)
    score = score_field(_("Score"))
    comment = fields.Text(_("Why"), limit=1000)


class ChoiceSchema(BeneficiarySchema):
    scorecard = fields.Text(
        _("Scorecard"), _("Its name. If blank, the scorecard for its sector."), suggest="scorecards"
    )
    year_end = fields.Date(_("Accounts for the year to"), _("If blank, the latest."))


class ScoringSchema(ChoiceSchema):
    scores = Rows(_("Business factors"), row=FactorScoreSchema, limit=30)


class _Dated(Schema):
    def check(self, values: Values) -> Iterator[Fault]:
        start, due = values["effective_date"], values["review_date"]
        if start and due and due <= start:
            yield Fault("review_date", str(_("The review must come after the grade takes effect.")))


class ProposalSchema(_Dated):
    grade = grade_field(_("Stand-alone grade"), _("If blank, the scorecard's."))
    effective_date = fields.Date(_("In force from"), required=True)
    review_date = fields.Date(_("To be reviewed by"), _("If blank, a year later."))
    rationale = fields.Paragraph(_("Rationale"), _("Required if the grade is not the scorecard's."))


class OpinionSchema(Schema):
    grade = grade_field(_("The grade that you would give"), required=True)
    comment = fields.Paragraph(_("Comment"), _("Required if you differ from the proposal."))


class ConfirmationSchema(_Dated):
    grade = grade_field(_("Grade"), _("If blank, as proposed."))
    effective_date = fields.Date(_("In force from"), _("If blank, as proposed."))
    review_date = fields.Date(_("To be reviewed by"), _("If blank, as proposed."))
    reason = fields.Paragraph(_("Reason"), _("Required if you override the proposed grade."))
