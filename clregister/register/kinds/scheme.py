"""Standardised schemes: many small guarantees on the same terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS, add_years, years_between
from clregister.common.errors import Fault
from clregister.common.money import ZERO, to_money
from clregister.common.schema import Rows, Schema
from clregister.reference.market import Market
from clregister.register.grades import grade_field
from clregister.register.kinds import base
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Movement
from clregister.register.values import SchemeRiskValues, SchemeTermsValues, SchemeValues, SegmentValues


class Segment(Schema[SegmentValues]):
    name = fields.Text(_("Client type"), required=True)
    balance = fields.Money(_("Balance"), required=True)
    run_off_years = fields.Integer(_("Run-off, years"), least=1, most=MAX_YEARS)
    grade = grade_field(_("Grade"))
    pd_percent = fields.Percent(_("Defaults a year, %"))
    lifetime_default_percent = fields.Percent(_("or over life, %"))
    average_maturity_years = fields.Number(_("Average maturity"), least="0.1", most=MAX_YEARS)
    lgd_percent = fields.Percent(_("Loss given default, %"), default=100)

    def check(self, values: SegmentValues) -> Iterator[Fault]:
        lifetime = values["lifetime_default_percent"] is not None
        if lifetime and values["pd_percent"] is not None:
            yield Fault("pd_percent", str(_("Give a yearly or a lifetime default rate, not both.")))
        if not lifetime and values["pd_percent"] is None and not values["grade"]:
            yield Fault("pd_percent", str(_("Give a default rate or a grade.")))
        if lifetime and not (values["average_maturity_years"] or values["run_off_years"]):
            yield Fault("average_maturity_years", str(_("A lifetime rate needs this, or the run-off.")))


class SchemeTerms(base.Terms[SchemeTermsValues]):
    headings = {"balance_date": _("The scheme")}

    balance_date = fields.Date(_("Balance date"), _("Of the total, and of the segments."), required=True)
    outstanding = fields.Money(_("Total balance"), _("Needed only if there are no segments."))
    horizon_years = fields.Integer(
        _("Horizon, years"), _("For segments that do not run off, such as deposits."), least=1, most=MAX_YEARS
    )
    cap = base.cap(_("Cap"))
    annual_charge = base.annual_charge()


class SchemeRisk(base.Risk[SchemeRiskValues]):
    headings = {"segments": _("Risk")}

    segments = Rows(
        _("Segments"),
        _("A balance runs off in a straight line. If a default rate is given, it is used in place of the grade's."),
        row=Segment,
        limit=50,
    )
    default_correlation = fields.Number(
        _("Correlation between borrowers"), _("As a fraction."), default="0.1", most="0.99"
    )


def balance_after(segment: SegmentValues, years: float) -> float:
    """What is left of a segment some years after the balance date."""
    run_off = segment["run_off_years"]
    return float(segment["balance"]) * (max(1 - years / run_off, 0) if run_off else 1)


class Scheme(base.Kind[SchemeTermsValues, SchemeRiskValues]):
    code = "scheme"
    label = _("Standardised scheme")
    description = _("Many small guarantees on the same terms: small firms, mortgages, students, deposits.")
    class_name = _("Guarantee schemes")
    nature = _("The government covers losses on many small loans or deposits, on standard terms.")
    gfsm_line = base.GfsmLine.STANDARDISED
    is_issued = True
    gives_recourse = False
    terms = SchemeTerms
    risk = SchemeRisk
    flow_label = _("Run-off")
    amount_fields = ("terms.outstanding", "risk.segments")
    model_fields = ("risk.segments",)

    def amount(self, values: SchemeValues) -> Decimal | None:
        segments = values["risk"]["segments"]
        return sum((row["balance"] for row in segments), ZERO) if segments else values["terms"]["outstanding"]

    def pool_balance(self, values: SchemeValues, day: date) -> Decimal | None:
        stated, segments = values["terms"]["balance_date"], values["risk"]["segments"]
        if stated > day:
            return None
        if not segments:
            return values["terms"]["outstanding"]
        return Decimal(repr(sum(balance_after(row, years_between(stated, day)) for row in segments)))

    def check(self, values: SchemeValues) -> Iterator[Fault]:
        if values["terms"]["outstanding"] not in (None, self.amount(values)):
            yield Fault("terms.outstanding", _("The segments add up to %(total)s.") % {"total": self.amount(values)})
        if any(not row["run_off_years"] for row in values["risk"]["segments"] or ()):
            yield from base.needed(values, _("A segment with no run-off needs this."), "terms.horizon_years")

    def last_day(self, values: SchemeValues, movements: Sequence[Movement]) -> date | None:
        years = [row["run_off_years"] or 0 for row in values["risk"]["segments"] or ()]
        return add_years(values["terms"]["balance_date"], max(years)) if years and all(years) else None

    def cash_flows(self, values: SchemeValues, movements: Sequence[Movement], market: Market) -> list[Flow]:
        segments = values["risk"]["segments"] or []
        years = max((row["run_off_years"] or 0 for row in segments), default=0)
        left = [to_money(float(sum(balance_after(row, year) for row in segments))) for year in range(years + 1)]
        return [
            Flow(
                add_years(values["terms"]["balance_date"], year),
                left[year - 1] - left[year],
                balance=left[year],
            )
            for year in range(1, years + 1)
        ]
