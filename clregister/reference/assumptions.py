"""The assumptions of a valuation."""

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS
from clregister.common.schema import Schema
from clregister.reference.stress import StressSchema

MAX_SCENARIOS = 5_000_000


class AssumptionsSchema(Schema):
    headings = {
        "discount_percent": _("Discounting and exposure"),
        "materiality_percent": _("Default and amounts due"),
        "pd_multiplier": _("Stress for the stress-based method (2)"),
        "unexpected_loss": _("Risk margins in the stress-based (2) and mean plus risk margin (3) methods"),
        "confidence": _("Simulation"),
        "rho": _("How losses move together"),
        "minor_impact_amount": _("Legal claims that have only an impact, in the reporting currency"),
    }

    discount_percent = fields.Percent(
        _("One discount rate for everything, %"), _("Leave it blank to use the curves."), least=-20, most=1000
    )
    no_curve_percent = fields.Percent(_("Rate for a currency with no curve, %"), default=5, least=-20, most=1000)
    persistence = fields.Real(
        _("Persistence of distress"),
        _("The probability that distress lasts another year."),
        default="0.625",
        most=1,
    )
    include_undrawn = fields.Flag(_("Include undrawn commitments in the full exposure"))
    materiality_percent = fields.Percent(
        _("Arrears are material above, %"),
        _("As a share of all that the beneficiary owes. Smaller arrears cause no default and change no stage."),
        default=1,
    )
    cure_months = fields.Integer(
        _("Months until a default is cured"),
        _("From the last material arrears, or the last payment by the government."),
        default=12,
        most=120,
    )
    settlement_days = fields.Integer(
        _("Days to settle a contract year"),
        _("An estimated shortfall of a year that has ended is kept this long, unless it is paid sooner."),
        default=90,
        most=3650,
    )
    stress = StressSchema(required=False)
    unexpected_loss = fields.Flag(_("Add unexpected loss in the stress-based method"))
    alpha = fields.Real(
        _("Risk margin (alpha)"), _("The number of standard deviations that is added to the mean."), default=1, most=100
    )
    reverse_test = fields.Flag(
        _("Reverse the test for adding the risk margin"),
        _("Add the risk margin when a large loss is likely, not when it is unlikely."),
    )
    test_by_year = fields.Flag(_("Apply the risk margin year by year"), _("Test each year's cost, and add them up."))
    confidence = fields.Real(
        _("Confidence"),
        _("The confidence level of value at risk, as a fraction."),
        default="0.9995",
        least="0.5",
        most="0.999999",
    )
    horizon_years = fields.Integer(
        _("Horizon of value at risk, years"),
        _("Only events that begin within it count. Leave it blank for each liability's whole life."),
        least=1,
        most=MAX_YEARS,
    )
    scenarios = fields.Integer(_("Scenarios"), default=100_000, least=100, most=MAX_SCENARIOS)
    precision_percent = fields.Percent(
        _("Or a target precision, %"),
        _("Scenarios are added until the standard error of value at risk is within this share of it."),
        least="0.01",
        most=50,
    )
    seed = fields.Integer(_("Seed"), _("The same seed gives the same scenarios."), default=1, most=2**53)
    rho = fields.Real(
        _("Correlation within a sector"), _("The asset correlation of two beneficiaries."), default="0.2", most=1
    )
    sector_correlation = fields.Real(_("Correlation between sector factors"), default="0.5", most=1)
    correlation = fields.Real(
        _("One correlation for all beneficiaries"),
        _("If given, a single factor replaces the two figures above, the market model and the risk factors."),
        most=1,
    )
    dependence = fields.Choice(
        _("Dependence between defaults"),
        _("Under Student-t, more beneficiaries default at once."),
        choices=[("gaussian", _("Gaussian")), ("student_t", _("Student-t"))],
        default="gaussian",
    )
    degrees_of_freedom = fields.Real(
        _("Student-t's degrees of freedom"),
        _("A lower number makes joint defaults more likely."),
        default=8,
        least=3,
        most=200,
    )
    lgd_spread = fields.Real(
        _("Variability of loss given default"),
        _("0 keeps it fixed. Otherwise it is beta-distributed, with this share of the greatest possible deviation."),
        default=0,
        most="0.9",
    )
    lgd_correlation = fields.Real(
        _("Dependence of loss given default on the credit cycle"),
        _("The share of its variance that the cycle explains."),
        default="0.2",
        most=1,
    )
    market_links = fields.Flag(
        _("Market variables affect the payments"),
        _("Through exchange rates, floating rates and loss given default."),
        default=True,
    )
    loading_high = fields.Real(
        _("Loading of a high risk factor"),
        _("The weight of the factor in the latent variable."),
        default="0.4",
        most="0.9",
    )
    loading_medium = fields.Real(_("Loading of a medium risk factor"), default="0.25", most="0.9")
    loading_low = fields.Real(_("Loading of a low risk factor"), default="0.1", most="0.9")
    minor_impact_amount = fields.Money(_("Minor"))
    significant_impact_amount = fields.Money(_("Significant"))
    unassessed_impact_amount = fields.Money(_("Unable to assess"))
