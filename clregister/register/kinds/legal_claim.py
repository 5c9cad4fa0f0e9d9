"""Legal claims against the government."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema
from clregister.reference.market import Market
from clregister.register.kinds import base
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Movement
from clregister.register.values import LegalRiskValues, LegalTermsValues, LegalValues, OutcomeValues

UNASSESSED = ("unable_to_assess", _("Unable to assess"))


class Outcome(Schema[OutcomeValues]):
    description = fields.Text(_("Outcome"))
    probability_percent = fields.Percent(_("Probability, %"), required=True)
    amount = fields.Money(_("Amount"), default=0)


class LegalTerms(base.Terms[LegalTermsValues]):
    headings = {"claimed_amount": _("The claim")}

    claimed_amount = fields.Money(_("Amount claimed"), synonyms=["claim amount"])
    expected_date = fields.Date(_("Expected date of payment"), _("If blank, in a year. If past, at once."))
    forum = fields.Text(_("Court or tribunal"))


class LegalRisk(base.Risk[LegalRiskValues]):
    headings = {"outcomes": _("Risk")}

    outcomes = Rows(
        _("Outcomes"),
        _("The probabilities must add up to 100%, so include the outcome in which the government wins."),
        row=Outcome,
    )
    likelihood = fields.Choice(
        _("Or the likelihood of losing"),
        _("Low is under 30%, medium 30% to 70%, and high over 70%. Each band is valued at its highest probability."),
        choices=[("low", _("Low")), ("medium", _("Medium")), ("high", _("High")), UNASSESSED],
    )
    impact = fields.Choice(
        _("Impact"),
        _("With no amount claimed, the policy's amount for this impact is used."),
        choices=[("minor", _("Minor")), ("significant", _("Significant")), UNASSESSED],
    )

    def check(self, values: LegalRiskValues) -> Iterator[Fault]:
        if values["outcomes"]:
            total = sum((row["probability_percent"] for row in values["outcomes"]), Decimal(0))
            # Thirds, written to two decimals, miss by this much.
            if abs(total - 100) * 100 > 1:
                yield Fault("outcomes", _("These add up to %(total)s%%, not 100%%.") % {"total": total})
            if values["likelihood"]:
                yield Fault("likelihood", str(_("Give outcomes or a band, not both.")))


class LegalClaim(base.Kind[LegalTermsValues, LegalRiskValues]):
    code = "legal_claim"
    label = _("Legal claim")
    description = _("A case or an arbitration that the government may lose.")
    class_name = _("Legal claims")
    nature = _("The government pays if a case against it is lost or settled.")
    gfsm_line = base.GfsmLine.LEGAL_CLAIMS
    is_issued = False
    gives_recourse = False
    terms = LegalTerms
    risk = LegalRisk
    flow_label = _("Amount claimed")
    amount_fields = ("terms.claimed_amount", "risk.outcomes", "risk.impact")
    model_fields = ("risk.outcomes", "risk.likelihood")

    def check(self, values: LegalValues) -> Iterator[Fault]:
        return base.within_life(values, "terms.expected_date")

    def last_day(self, values: LegalValues, movements: Sequence[Movement]) -> date | None:
        return min((step.date for step in movements if step.type == "settlement"), default=None)

    def cash_flows(self, values: LegalValues, movements: Sequence[Movement], market: Market) -> list[Flow]:
        day, amount = values["terms"]["expected_date"], values["terms"]["claimed_amount"]
        return [Flow(day, amount)] if day and amount else []
