"""Indemnities."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import add_years
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, in_order
from clregister.register.kinds import base
from clregister.register.loans.standing import Movement
from clregister.register.values import CategoryValues, IndemnityRiskValues, IndemnityTermsValues, IndemnityValues

MAX_FREQUENCY = 500


class Category(Schema[CategoryValues]):
    name = fields.Text(_("Category"), required=True)
    catastrophe = fields.Flag(_("Catastrophe"))
    frequency = fields.Number(_("Claims a year"), most=MAX_FREQUENCY)
    frequency_high = fields.Number(_("up to"), most=MAX_FREQUENCY)
    claim_free_years = fields.Integer(_("or years with no claim"), least=10, most=1000)
    severity = fields.Money(_("Average claim"), required=True)
    severity_high = fields.Money(_("up to"))
    variation_percent = fields.Percent(_("Spread of claims, %"), most=500)

    def check(self, values: CategoryValues) -> Iterator[Fault]:
        stated = values["frequency"] is not None
        if stated == (values["claim_free_years"] is not None) or (values["frequency_high"] and not stated):
            yield Fault("frequency", str(_("Give the claims a year, or the years with no claim.")))
        yield from in_order(values, "frequency", "frequency_high")
        yield from in_order(values, "severity", "severity_high")


class IndemnityTerms(base.Terms[IndemnityTermsValues]):
    headings = {"end_date": _("Period of cover"), "claim_cap": _("Limits"), "excess": _("Who else pays")}

    end_date = base.end_date()
    horizon_years = base.horizon()
    claim_cap = base.cap(_("Limit for one claim"))
    reinstated = fields.Flag(
        _("That limit is reinstated after a claim"), _("If not, it is also the lifetime limit."), default=True
    )
    annual_cap = base.cap(_("Yearly cap"))
    lifetime_cap = base.cap(_("Lifetime cap"))
    worst_case_low = fields.Money(_("Probable worst case, lower end"), _("If it is a range."))
    worst_case = base.worst_case()
    excess = fields.Money(_("Excess"), _("The first part of each claim, which others bear."))
    supplier_share_percent = fields.Percent(_("The supplier's share of the rest, %"))
    annual_charge = base.annual_charge()

    def check(self, values: IndemnityTermsValues) -> Iterator[Fault]:
        yield from in_order(values, "worst_case_low", "worst_case")
        if values["worst_case_low"] is not None and values["worst_case"] is None:
            yield Fault("worst_case", str(_("A range needs its upper end.")))


class IndemnityRisk(base.Risk[IndemnityRiskValues]):
    headings = {"categories": _("Risk")}

    categories = Rows(
        _("Claims"),
        _(
            "Put catastrophes in rows of their own. After n years with no claim, the frequency is assumed to lie "
            "between 0 and 3/n. The spread is a claim's standard deviation over its average."
        ),
        row=Category,
        limit=20,
    )
    estimate = fields.Choice(
        _("Value a range at"),
        choices=[("upper", _("Its upper end")), ("midpoint", _("Its midpoint"))],
        default="upper",
    )
    inflation_percent = fields.Percent(_("Claims inflation, % a year"), default=0, least=-20, most=50)
    lag_years = fields.Integer(_("Years from incident to payment"), default=0, most=30)
    premium = fields.Money(_("An insurer's yearly premium"), _("In place of the claims above."))
    premium_margin_percent = fields.Percent(_("The insurer's margin in it, %"))

    def check(self, values: IndemnityRiskValues) -> Iterator[Fault]:
        if values["categories"] and values["premium"] is not None:
            yield Fault("premium", str(_("Give the claims or a premium, not both.")))


def lifetime_limit(terms: IndemnityTermsValues) -> Decimal | None:
    """The lesser of the lifetime cap and a limit that is not reinstated, if there is either."""
    limits = (terms["lifetime_cap"], None if terms["reinstated"] else terms["claim_cap"])
    return min(filter(None, limits), default=None)


class Indemnity(base.Kind[IndemnityTermsValues, IndemnityRiskValues]):
    code = "indemnity"
    label = _("Indemnity")
    description = _("The government meets the cost of certain events, as an insurer would.")
    class_name = _("Indemnities")
    nature = _("The government meets claims that are made against another party.")
    gfsm_line = base.GfsmLine.INDEMNITIES
    is_issued = True
    gives_recourse = False
    terms = IndemnityTerms
    risk = IndemnityRisk
    amount_fields = ("terms.lifetime_cap", "terms.worst_case", "terms.annual_cap", "terms.claim_cap")
    model_fields = ("risk.categories", "risk.premium")

    def check(self, values: IndemnityValues) -> Iterator[Fault]:
        terms, risk = values["terms"], values["risk"]
        yield from base.within_life(values, "terms.end_date")
        if risk["categories"] or risk["premium"] is not None or terms["annual_cap"]:
            yield from base.needs_an_end(values)
        modelled = risk["categories"] or risk["premium"] is not None
        if modelled and not (lifetime_limit(terms) or terms["annual_cap"]):
            reason = _("Nothing limits the total of claims, so state a probable worst case.")
            yield from base.needed(values, reason, "terms.worst_case")

    def last_day(self, values: IndemnityValues, movements: Sequence[Movement]) -> date | None:
        end = values["terms"]["end_date"]
        return end and add_years(end, values["risk"]["lag_years"])
