"""The provisioning policy: what is booked, and the assumptions that a valuation starts from."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.schema import Values
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.models import Policy

FRAMEWORKS = {1: _("Full"), 2: _("Scenario"), 3: _("Simulated"), 4: _("Value at risk")}


def framework_field(**options: object) -> fields.Choice:
    choices = [(number, f"{number}. {name}") for number, name in FRAMEWORKS.items()]
    return fields.Choice(_("Framework to book"), choices=choices, **options)  # type: ignore[arg-type]


class PolicySchema(RecordSchema):
    effective_date = fields.Date(_("In force from"), required=True)
    framework = framework_field(default=2)
    include_implicit = fields.Flag(
        _("Book implicit liabilities too"), _("Otherwise they are valued and shown as a memorandum.")
    )
    note = fields.Paragraph(_("Reason for this policy"))
    assumptions = AssumptionsSchema(required=False)


def starting_policy() -> Policy:
    """What holds until a policy is recorded."""
    stress: Values = {
        "pd_multiplier": 2,
        "lgd_add_percent": 10,
        "fx_rise_percent": 30,
        "revenue_cut_percent": 20,
    }
    assumptions = AssumptionsSchema.dump(AssumptionsSchema.clean({"stress": stress}))
    return Policy(framework=2, include_implicit=False, assumptions=assumptions)


def policy_on(day: date) -> Policy:
    return Policy.objects.filter(effective_date__lte=day).first() or starting_policy()


def fraction(percent: Decimal | str) -> float:
    return float(Decimal(percent) / 100)
