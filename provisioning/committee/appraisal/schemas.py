"""What the analyst puts into an appraisal."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.money import plain
from clregister.common.schema import Rows, Schema, Values
from clregister.register.grades import grade_field
from clregister.register.kinds import KINDS
from provisioning.committee.verdicts import MOST_ALTERNATIVES, VerdictSchema, outcome_field

# What an alternative may change among a liability's terms.
TERMS = ("collateral_value", "insured_percent", "fee_percent", "annual_charge")


class Alternative(Schema):
    """What is left blank stays as asked."""

    name = fields.Text(_("Name"), required=True, limit=60)
    guaranteed_percent = fields.Percent(_("Cover, %"), above=True)
    collateral_value = fields.Money(_("Collateral"))
    insured_percent = fields.Percent(_("Insured, %"))
    fee_percent = fields.Percent(_("Fee, % a year"))
    annual_charge = fields.Money(_("Yearly charge"))
    risk_based_fee = fields.Flag(_("Risk-based fee"))
    direct_loan = fields.Flag(_("Direct loan"))

    def check(self, values: Values) -> Iterator[Fault]:
        if values["risk_based_fee"] and (values["fee_percent"] is not None or values["annual_charge"] is not None):
            yield Fault("risk_based_fee", gettext("Give a fee, or ask for the risk-based one."))
        if values["direct_loan"] and values["guaranteed_percent"] is not None:
            yield Fault("guaranteed_percent", gettext("On a direct loan the government bears the whole loss."))
        if all(value is None or value is False for name, value in values.items() if name != "name"):
            yield Fault("name", gettext("This changes nothing."))


def _alternatives(row: type[Schema]) -> Rows:
    return Rows(
        _("Alternatives"),
        _("Each is valued beside the request, and only these can be approved. What is blank stays as asked."),
        row=row,
        limit=MOST_ALTERNATIVES,
    )


class AppraisalSchema(Schema):
    headings = {"grade": _("The beneficiary"), "alternatives": _("Side by side")}

    grade = grade_field(_("Grade"), _("For a beneficiary that has none yet. It is recorded on issue."))
    sector = fields.Text(_("Sector"), _("For a beneficiary that has none yet."), suggest="sectors")
    unguaranteed_spread_percent = fields.Percent(
        _("Extra interest without the guarantee, points"), _("If a lender has quoted it.")
    )
    alternatives = _alternatives(Alternative)


def _applies(kind: str, name: str) -> bool:
    terms = KINDS[kind].terms.inputs()
    if name == "risk_based_fee":
        return "fee_percent" in terms or "annual_charge" in terms
    if name == "direct_loan":
        return KINDS[kind].as_direct_loan is not None
    return name not in TERMS or name in terms


@cache
def schema_for(kind: str) -> type[Schema]:
    """With the kind's `risk`, and only the columns of an alternative that the kind has."""
    absent = {name: None for name in Alternative.inputs() if not _applies(kind, name)}

    def check(self: Schema, values: Values) -> Iterator[Fault]:
        return Alternative.shared().check(absent | values)

    row = type("KindAlternative", (Alternative,), {**absent, "check": check})
    inputs = {"alternatives": _alternatives(row), "risk": KINDS[kind].risk(required=False)}
    return type("KindAppraisal", (AppraisalSchema,), inputs)


def usual_alternatives(kind: str, asked: Values, amount: Decimal | None, is_new: bool) -> list[Values]:
    """Three quarters of the cover, collateral of a quarter of the amount, the risk-based fee, and a direct loan."""
    share = Decimal(asked["guaranteed_percent"])
    held = Decimal(asked["terms"].get("collateral_value") or 0)
    usual: list[tuple[str, str, object]] = [
        (gettext("Less cover"), "guaranteed_percent", share and plain(share * 3 / 4)),
        (gettext("Collateral"), "collateral_value", amount and f"{held + amount / 4:.2f}"),
        (gettext("Risk-based fee"), "risk_based_fee", True),
        (gettext("Direct loan"), "direct_loan", is_new),
    ]
    return [{"name": name, field: value} for name, field, value in usual if value and _applies(kind, field)]


class _Advised(Schema):
    outcome = outcome_field(_("Advice"))


class AdviceSchema(_Advised, VerdictSchema):
    def check(self, values: Values) -> Iterator[Fault]:
        if not values["reasons"]:
            yield Fault("reasons", gettext("This is required."))
