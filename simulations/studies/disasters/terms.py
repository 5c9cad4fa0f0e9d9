"""The terms of a strategy. A study gives them once, and each strategy may depart from any of them."""

from collections.abc import Iterator
from typing import Any, Unpack

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.fields import FieldOptions
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, Values
from clregister.common.types import Label
from simulations.engine.fund.losses import Losses
from simulations.engine.fund.strategy import Strategy

MOST_YEARS = 50


def of_expected_loss(label: Label, help_text: Label = "", **options: Unpack[FieldOptions]) -> fields.Percent:
    """A percentage of the annual expected loss, which may be far above 100."""
    return fields.Percent(label, help_text, most=10**7, **options)


def return_period(label: Label, help_text: Label = "", **options: Unpack[FieldOptions]) -> fields.Number:
    return fields.Number(label, help_text, least=1, above=True, most=100_000, **options)


class TermsSchema(Schema):
    headings = {
        "initial_reserves": _("The fund"),
        "contingent_credit": _("Terms of the credit line"),
        "buffer_percent": _("Reinsurance"),
        "within_year_return_percent": _("Interest on the fund"),
        "response_percent": _("An allocation that responds to the balance"),
        "parametric_limit": _("Parametric cover"),
    }

    initial_reserves = fields.Money(_("Initial reserves"), _("The cash that the fund starts with."))
    annual_allocation = fields.Money(_("Annual allocation"), _("Paid in from the budget as each year starts."))

    contingent_credit = fields.Money(
        _("Credit line"), _("Drawn only once cash is gone. It does not revolve."), default=0
    )
    front_fee_percent = fields.Percent(_("Front-end fee, %"), _("Of the line, in year 1."), default="0.5")
    renewal_fee_percent = fields.Percent(_("Renewal fee, %"), _("Of the undrawn part."), default="0.25")
    renewal_years = fields.Integer(_("Years between renewals"), default=3, least=1, most=100)
    drawdown_years = fields.Integer(
        _("Years that the line is open"), _("Blank for all. A Cat DDO lasts 15 at most."), least=1, most=100
    )
    credit_interest_percent = fields.Percent(_("Interest on drawings, %"), default="4.4")
    grace_years = fields.Integer(_("Grace period, years"), default=5, most=99)
    maturity_years = fields.Integer(_("Maturity, years"), _("From each drawing."), default=30, least=1, most=100)

    buffer_percent = of_expected_loss(
        _("Buffer, % of expected loss"),
        _("Reinsurance attaches at reserves plus undrawn credit, less this."),
        default=80,
    )
    minimum_attachment_percent = of_expected_loss(_("Lowest attachment, % of expected loss"), default=80)
    exhaustion_years = return_period(
        _("Exhaustion, return period"), _("Cover ends at the loss that comes once in so many years."), default=500
    )
    reinsured_percent = fields.Percent(_("Part of the layer reinsured, %"), _("0 for no reinsurance."), default=100)
    price_percent = fields.Percent(
        _("Price, % of the multiples"), _("Above 100 for a harder market."), default=100, most=1000
    )

    within_year_return_percent = fields.Percent(_("Return within a year, %"), default=0)
    return_percent = fields.Percent(_("Return between years, %"), default=3)
    crunch_interest_percent = fields.Percent(
        _("Interest in a funding shortfall, %"), _("On emergency borrowing, once cash and credit are gone."), default=8
    )

    response_percent = fields.Percent(
        _("Response, %"),
        _(
            "The allocation rises by this share of the gap when net reserves are below the target, and falls when "
            "they are above it."
        ),
        default=0,
    )
    target_reserves = fields.Money(_("Target for net reserves"), _("Blank for the initial reserves."))
    minimum_allocation = fields.Money(_("Minimum allocation"), default=0)
    maximum_allocation = fields.Money(_("Maximum allocation"))

    parametric_limit = fields.Money(
        _("Parametric limit"),
        _("The cover pays the amount by which a loss index exceeds the trigger, up to this limit."),
        default=0,
    )
    parametric_trigger_years = return_period(_("Trigger, return period"), default=20)
    parametric_multiple = fields.Number(
        _("Parametric multiple"), _("Premium over expected payout."), default=2, most=100
    )
    basis_risk_percent = fields.Percent(
        _("Basis risk, %"), _("The standard deviation of the index, as a part of the true loss."), default=30, most=300
    )


TERMS = TermsSchema.inputs()


class StrategySchema(Schema):
    """A term that is left out is the study's."""

    def get_fields(self) -> SerializerFields:
        terms = TermsSchema().get_fields()
        for term in terms.values():
            if isinstance(term, fields.Value):
                term.absent = None
        return {"name": fields.Text(_("Name"), required=True, limit=80), **terms}


def terms_of(study: Values, strategy: Values) -> Values:
    return {name: study[name] if strategy.get(name) is None else strategy[name] for name in TERMS}


def faults_in(terms: Values) -> Iterator[Fault]:
    for name in ("initial_reserves", "annual_allocation"):
        if terms[name] is None:
            yield Fault(name, str(_("This is required.")))
    if terms["grace_years"] >= terms["maturity_years"]:
        message = _("A grace period of %(grace_years)d years leaves no time to repay in %(maturity_years)d.")
        yield Fault("grace_years", message % terms)
    usual, least, most = (terms[f"{name}_allocation"] for name in ("annual", "minimum", "maximum"))
    if most is not None and most < least:
        yield Fault("maximum_allocation", _("This is below the minimum allocation, %(minimum_allocation)s.") % terms)
    elif usual is not None and usual < least:
        yield Fault("minimum_allocation", _("This is above the annual allocation, %(annual_allocation)s.") % terms)
    elif usual is not None and most is not None and usual > most:
        yield Fault("maximum_allocation", _("This is below the annual allocation, %(annual_allocation)s.") % terms)


def strategy_of(terms: Values, losses: Losses) -> Strategy:
    """A strategy's terms in the engine's units: money and fractions."""

    def part(name: str) -> float:
        return float(terms[f"{name}_percent"] / 100)

    def amount(name: str) -> Any:
        return None if terms[name] is None else float(terms[name])

    return Strategy(
        reserves=amount("initial_reserves"),
        allocation=amount("annual_allocation"),
        buffer=part("buffer") * losses.mean,
        minimum_attachment=part("minimum_attachment") * losses.mean,
        exhaustion=losses.loss_at(amount("exhaustion_years")),
        credit=amount("contingent_credit"),
        credit_rate=part("credit_interest"),
        carry_return=part("return"),
        crunch_rate=part("crunch_interest"),
        parametric_trigger=losses.loss_at(amount("parametric_trigger_years")),
        **{name: terms[name] for name in ("renewal_years", "drawdown_years", "grace_years", "maturity_years")},
        **{name: part(name) for name in _PARTS},  # type: ignore[arg-type]
        **{name: amount(name) for name in _AMOUNTS},
    )


_PARTS = ("front_fee", "renewal_fee", "reinsured", "price", "within_year_return", "response", "basis_risk")
_AMOUNTS = ("target_reserves", "minimum_allocation", "maximum_allocation", "parametric_limit", "parametric_multiple")
