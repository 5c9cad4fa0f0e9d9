"""What a fee policy holds, and the one in force on a date."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.dates import MAX_YEARS
from clregister.common.errors import Fault
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Rows, Schema, Values
from clregister.register.grades import GRADES
from provisioning.fees.models import FeePolicy
from provisioning.standards.fee_pricing import grid_cell

GRIDS = ("grid", "spreads")
BILLING = [(1, _("Yearly")), (2, _("Half-yearly")), (4, _("Quarterly"))]


class FeeBand(Schema):
    def get_fields(self) -> SerializerFields:
        limit = fields.Integer(_("Up to, years"), least=1, most=MAX_YEARS)
        return {"up_to_years": limit} | {f"grade_{grade}_percent": fields.Percent(label) for grade, label in GRADES}


class FeePolicySchema(RecordSchema):
    headings = {
        "flat_percent": _("Pricing"),
        "spreads": _("The borrower's interest saving"),
        "bills_per_year": _("Billing"),
    }

    effective_date = fields.Date(_("In force from"), required=True)
    method = fields.Choice(_("Price guarantees"), choices=FeePolicy.Method.choices, default="risk_based")
    note = fields.Paragraph(_("Reason for this policy"))
    flat_percent = fields.Percent(_("Flat fee, % a year"))
    capital_charge_percent = fields.Percent(
        _("Charge on unexpected loss, %"), _("The share of it that a risk-based fee recovers."), default=0
    )
    administration_percent = fields.Percent(
        _("Administration fee, % a year"), _("A part of the risk-based fee."), default=0
    )
    grid = Rows(
        _("Fee by years left and grade, % a year"),
        _("Shortest first. Leave the last row's years blank to cover all longer ones."),
        row=FeeBand,
        limit=20,
    )
    spreads = Rows(
        _("Extra interest without a guarantee, % a year"),
        _("By years left and grade. Where it is blank, the spread that just covers the expected loss is used."),
        row=FeeBand,
        limit=20,
    )
    bills_per_year = fields.Choice(
        _("Bill"), _("By the fiscal year, in arrears unless a loan's terms say in advance."), choices=BILLING, default=1
    )
    payment_days = fields.Integer(
        _("Days to pay"), _("From the last day billed, or from the first for a fee in advance."), default=30, most=366
    )
    penalty_percent = fields.Percent(_("Penalty on late fees, % a year"), default=0)

    def check(self, values: Values) -> Iterator[Fault]:
        for method, name in ((FeePolicy.Method.FLAT, "flat_percent"), (FeePolicy.Method.GRID, "grid")):
            if values["method"] == method and values[name] is None:
                yield Fault(name, str(_("The method that you chose needs this.")))
        for name in GRIDS:
            limits = [row["up_to_years"] or MAX_YEARS + 1 for row in values[name] or ()]
            for number, (shorter, longer) in enumerate(pairwise(limits), 2):
                if longer <= shorter:
                    yield Fault(name, _("Row %(row)d must have more years than the row before it.") % {"row": number})


def fee_policy_on(day: date) -> Values:
    """Typed values. Until a policy is recorded, the price is the expected loss alone, and there is no penalty."""
    policy = FeePolicy.objects.filter(effective_date__lte=day).first()
    return FeePolicySchema.load(FeePolicySchema.dump(policy) if policy else {"effective_date": day})


def cell_of(rows: list[Values] | None, grade: int | None, years: int) -> Decimal | None:
    """One of a grid's percents, or None."""
    bands = [(row["up_to_years"], {n: row[f"grade_{n}_percent"] for n, _label in GRADES}) for row in rows or ()]
    return grid_cell(bands, grade, years)
