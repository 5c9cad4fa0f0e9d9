"""The provisioning policy: what is booked, and the assumptions that a valuation starts from."""

from datetime import date
from decimal import Decimal
from typing import Unpack

from django.db.models import Model
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.fields import FieldOptions
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, Values
from clregister.common.types import Label
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.models import Policy

# Haughton's four, each of which has a column in a valuation.
FRAMEWORKS = {1: _("Full exposure"), 2: _("Stress-based"), 3: _("Mean plus risk margin"), 4: _("Value at risk")}
# What a policy can choose, by the number that is stored as its `framework`. Since 0 is one, "not chosen" is None.
METHODS = {0: _("Expected loss"), **FRAMEWORKS}
# The labels by which release 0.1 also took them.
_EARLIER_LABELS = {"1. Full": 1, "2. Scenario": 2, "3. Simulated": 3, "4. Value at risk": 4}

CASH, ACCRUAL = "cash", "accrual"
BASES = {ACCRUAL: _("Accrual"), CASH: _("Cash")}
STANDARDS = {"ipsas_19": _("IPSAS 19"), "ipsas_41": _("IPSAS 41")}
# The label of each kind of liability. The register lies above this app, so the ledger fills this in.
KIND_LABELS: dict[str, Label] = {}


def method_name(number: int) -> Label:
    """Such as "Stress-based (2)"."""
    return format_lazy("{} ({})", METHODS[number], number)


def first_chosen(*frameworks: int | None) -> int:
    return next(number for number in frameworks if number is not None)


def framework_field(
    label: Label | None = None, help_text: Label = "", **options: Unpack[FieldOptions]
) -> fields.Choice:
    choices = [(number, method_name(number)) for number in METHODS]
    return fields.Choice(
        label or _("Method for the prudential provision"),
        help_text,
        choices=choices,
        aliases=_EARLIER_LABELS,
        **options,
    )


class _Group(Schema):
    """Part of a policy. One that was stored before a field existed shows that field's default."""

    def get_attribute(self, instance: Model) -> Values:
        return self.load(super().get_attribute(instance) or {})


class FrameworksSchema(_Group):
    """A kind that is left blank takes the policy's general framework."""

    headings = {"loan_guarantee": _("Another method for a kind of liability")}

    def get_fields(self) -> SerializerFields:
        return {kind: framework_field(label) for kind, label in KIND_LABELS.items()}


class AccountingSchema(_Group):
    headings = {"basis": _("Recognised in the financial statements")}

    basis = fields.Choice(
        _("Basis of accounting"),
        _("On the cash basis nothing is recognised, and liabilities are only disclosed."),
        choices=list(BASES.items()),
        default=ACCRUAL,
    )
    remote_percent = fields.Percent(
        _("An outflow is remote below, %"),
        _("The probability of an outflow over the liability's life."),
        default=5,
        most=50,
    )
    single_obligation = fields.Choice(
        _("A provision for a single obligation is"),
        _("Such as a legal claim. The most likely outcome is chosen among those in which something is paid."),
        choices=[("expected_value", _("Its expected value")), ("likeliest_outcome", _("Its most likely outcome"))],
        aliases={"Its likeliest outcome": "likeliest_outcome"},  # its label in release 0.1
        default="expected_value",
    )
    guarantee_standard = fields.Choice(
        _("Standard for loan guarantees"),
        _("On-lending is always under IPSAS 41, and every other kind under IPSAS 19."),
        choices=list(STANDARDS.items()),
        default="ipsas_41",
    )
    stage_2_grades = fields.Integer(
        _("Downgrade that moves a loan to stage 2, in grades"),
        _("Counted from the grade at origination."),
        default=1,
        least=1,
        most=8,
    )
    stage_2_multiple = fields.Number(
        _("Rise in a loan's own probability that moves it to stage 2"),
        _("As a multiple of what was expected for the year at origination."),
        default=2,
        least=1,
        most=100,
    )
    low_risk_grade = fields.Integer(
        _("Worst grade that is low credit risk"), _("It stays in stage 1. Give 0 for none."), default=4, most=8
    )


class PolicySchema(RecordSchema):
    effective_date = fields.Date(_("In force from"), required=True)
    framework = framework_field(default=2)
    include_implicit = fields.Flag(
        _("Include implicit liabilities in the prudential provision"),
        _("Otherwise they are valued and shown as a memorandum."),
    )
    note = fields.Paragraph(_("Reason for this policy"))
    frameworks = FrameworksSchema(required=False)
    accounting = AccountingSchema(required=False)
    assumptions = AssumptionsSchema(required=False)


def starting_policy() -> Policy:
    """The policy that applies until one is recorded."""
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
