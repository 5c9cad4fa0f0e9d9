"""Guarantees given to public-private partnerships: of revenue, of payments, and of an exchange rate."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.money import to_money
from clregister.common.schema import in_order
from clregister.reference.schemas import Rate
from clregister.register.kinds import base
from clregister.register.values import (
    ExchangeRiskValues,
    ExchangeTermsValues,
    ExchangeValues,
    PaymentRiskValues,
    PaymentTermsValues,
    PaymentValues,
    RevenueRiskValues,
    RevenueTermsValues,
    RevenueValues,
)


def _volatility(help_text: StrOrPromise) -> fields.Percent:
    return fields.Percent(_("Volatility, % a year"), help_text, most=200, synonyms=["volatility"])


def _as_long_as(values: Mapping[str, Any], name: str, other: str) -> Iterator[Fault]:
    if values[name] and len(values[name]) != len(values[other] or ()):
        message = _("This has %(count)d years, but %(other)s has %(wanted)d.")
        yield Fault(name, message % {"count": len(values[name]), "other": other, "wanted": len(values[other] or ())})


class RevenueTerms(base.Terms[RevenueTermsValues]):
    headings = {"floor": _("Revenue"), "annual_cap": _("Limits and charge")}

    floor = base.amounts_by_year(_("Guaranteed revenue"))
    forecast = base.amounts_by_year(_("Forecast revenue"))
    actual_revenue = base.amounts_by_year(
        _("Actual revenue"), _("For the years that have ended, from the first. It takes the place of their forecast.")
    )
    volatility_percent = _volatility(_("How far revenue may differ from its forecast."))
    annual_cap = base.cap(_("Yearly cap"))
    lifetime_cap = base.cap(_("Lifetime cap"))
    annual_charge = base.annual_charge()

    def check(self, values: RevenueTermsValues) -> Iterator[Fault]:
        yield from _as_long_as(values, "forecast", "floor")
        if len(values["actual_revenue"] or ()) > len(values["floor"] or ()):
            yield from _as_long_as(values, "actual_revenue", "floor")


class RevenueRisk(base.Risk[RevenueRiskValues]):
    headings = {"likelihood_source": _("Risk")}


class RevenueGuarantee(base.Yearly[RevenueTermsValues, RevenueRiskValues]):
    code = "revenue_guarantee"
    label = _("Minimum revenue guarantee")
    description = _("Each year, the government tops up a project's revenue to an agreed floor.")
    class_name = _("Revenue guarantees")
    nature = _("The government tops up a project's revenue in a year when it falls below an agreed floor.")
    gfsm_line = base.GfsmLine.OTHER_GUARANTEES
    is_issued = True
    gives_recourse = False
    terms = RevenueTerms
    risk = RevenueRisk
    yearly_field = "floor"
    flow_label = _("Guaranteed revenue")
    amount_fields = ("terms.floor",)
    model_fields = ("terms.forecast",)

    def check(self, values: RevenueValues) -> Iterator[Fault]:
        yield from super().check(values)
        if values["terms"]["forecast"]:
            yield from base.needed(values, _("A forecast needs its volatility."), "terms.volatility_percent")


class PaymentTerms(base.Terms[PaymentTermsValues]):
    headings = {"payments": _("Payments and termination"), "cap": _("Limit and charge")}

    payments = base.amounts_by_year(_("The buyer's payments"))
    termination_payment = base.amounts_by_year(_("Termination payment"))
    asset_value = base.amounts_by_year(_("Value of the asset taken over on termination"))
    cap = fields.Money(_("Cap"), _("On the buyer's payments that the government makes."), above=True)
    recourse_interest_percent = base.recourse_interest()
    days_to_honour = base.days_to_honour()
    annual_charge = base.annual_charge()

    def check(self, values: PaymentTermsValues) -> Iterator[Fault]:
        return _as_long_as(values, "asset_value", "termination_payment")


class PaymentRisk(base.CreditRisk[PaymentRiskValues]):
    termination_pd_percent = fields.ByYear(
        _("Probability of termination, %"),
        _("The probability that the contract ends in each year from the start date. The last rate continues."),
        item=fields.Percent(""),
    )

    def check(self, values: PaymentRiskValues) -> Iterator[Fault]:
        yield from super().check(values)
        yield from base.at_most_100(values["termination_pd_percent"], "termination_pd_percent")


class PaymentGuarantee(base.Yearly[PaymentTermsValues, PaymentRiskValues]):
    code = "payment_guarantee"
    label = _("Payment guarantee")
    description = _("The government guarantees the payments of a public buyer, as in a power purchase agreement.")
    class_name = _("Payment guarantees")
    nature = _("The government pays a supplier if the public buyer does not, or if the contract is ended early.")
    gfsm_line = base.GfsmLine.OTHER_GUARANTEES
    is_issued = True
    gives_recourse = True
    terms = PaymentTerms
    risk = PaymentRisk
    uses_grade = True
    yearly_field = "payments"
    flow_label = _("The buyer's payments")
    amount_fields = model_fields = ("terms.payments", "terms.termination_payment")

    def yearly_lists(self, values: PaymentValues) -> list[list[Decimal] | None]:
        return [values["terms"]["payments"], values["terms"]["termination_payment"]]

    def amount(self, values: PaymentValues) -> Decimal | None:
        return super().amount(values) or max(values["terms"]["termination_payment"] or (), default=None)

    def check(self, values: PaymentValues) -> Iterator[Fault]:
        yield from super().check(values)
        if values["risk"]["termination_pd_percent"]:
            yield from base.needed(values, _("Its probability is given."), "terms.termination_payment")


class ExchangeTerms(base.Terms[ExchangeTermsValues]):
    headings = {"foreign_currency": _("The guaranteed rate")}

    foreign_currency = fields.Currency(_("Foreign currency"), required=True)
    strike = Rate(
        _("Guaranteed rate"),
        _("Units of the liability's currency for one of the foreign currency."),
        required=True,
    )
    worst_case_rate = Rate(_("Probable worst rate"), _("It sets the maximum exposure."), required=True)
    notional = base.amounts_by_year(_("Foreign currency covered"))
    annual_charge = base.annual_charge()

    def check(self, values: ExchangeTermsValues) -> Iterator[Fault]:
        return in_order(values, "strike", "worst_case_rate")


class ExchangeRisk(base.Risk[ExchangeRiskValues]):
    headings = {"volatility_percent": _("Risk")}

    volatility_percent = _volatility(_("Of the exchange rate."))
    drift_percent = fields.Percent(_("Expected rise of the rate, % a year"), default=0, least=-50)


class ExchangeRateGuarantee(base.Yearly[ExchangeTermsValues, ExchangeRiskValues]):
    code = "exchange_rate_guarantee"
    label = _("Exchange-rate guarantee")
    description = _("The government pays the extra cost of foreign currency above an agreed rate.")
    class_name = _("Exchange-rate guarantees")
    nature = _("The government pays the extra cost of foreign currency above an agreed rate.")
    gfsm_line = base.GfsmLine.DERIVATIVE
    is_issued = True
    gives_recourse = False
    terms = ExchangeTerms
    risk = ExchangeRisk
    yearly_field = "notional"
    flow_label = _("Foreign currency covered")
    amount_fields = ("terms.notional",)
    model_fields = ("risk.volatility_percent",)

    def amount(self, values: ExchangeValues) -> Decimal | None:
        notional, terms = super().amount(values), values["terms"]
        return notional and to_money(notional * (terms["worst_case_rate"] - terms["strike"]))

    def check(self, values: ExchangeValues) -> Iterator[Fault]:
        yield from super().check(values)
        if values["terms"]["foreign_currency"] == values["currency"]:
            yield Fault("terms.foreign_currency", str(_("This must differ from the liability's currency.")))
        if (self.amount(values) or 0) > fields.MAX_AMOUNT:
            yield Fault("terms.worst_case_rate", str(_("At this rate the exposure is too large to record.")))
