"""What a booking, an override and an account hold."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, Values
from clregister.reference.policy import framework_field
from clregister.risk.schemas import Name
from provisioning.ledger import journal
from provisioning.ledger.models import Line, Period


class BookingSchema(Schema):
    run = fields.Integer(_("Valuation"), required=True, least=1)
    framework = framework_field(help_text=_("The policy's exceptions by kind, and any overrides, still apply."))
    period_type = fields.Choice(
        _("Book it as a"),
        _("If blank: a year at the fiscal year's end, and otherwise a quarter."),
        choices=Period.Length.choices,
    )
    opening = fields.Flag(
        _("It is the opening balance sheet"),
        _("For a first adoption. Its figures go against accumulated surplus, and not the year's expense."),
        default=None,
    )
    restates = fields.Integer(_("Restates"), _("The closed period of the same date that this corrects."), least=1)
    reason = fields.Paragraph(_("Reason for the restatement"), _("What was wrong, and how it was found."))

    def check(self, values: Values) -> Iterator[Fault]:
        if values["restates"] and not values["reason"]:
            yield Fault("reason", str(_("A restatement needs its reason.")))
        if values["reason"] and not values["restates"]:
            yield Fault("restates", str(_("A reason is for a restatement. Name the period that this corrects.")))


class OverrideSchema(RecordSchema):
    headings = {
        "not_in_default": _("The valuation"),
        "framework": _("The prudential provision"),
        "recognition": _("Recognised in the financial statements"),
    }

    liability = Name(_("Liability"), _("Its reference."), required=True)
    effective_date = fields.Date(
        _("In force from"),
        _("It replaces any earlier override completely, so enter again anything that should still apply."),
        required=True,
    )
    reason = fields.Paragraph(_("Reason"), _("For the approver and the auditor. It is not published."), required=True)
    not_in_default = fields.Flag(
        _("It is not in default"),
        _(
            "Tick this if the liability is not in default although its beneficiary is. The reason must show why. "
            "It takes effect in the next valuation."
        ),
    )
    framework = framework_field()
    recognition = fields.Choice(
        _("Under IPSAS 19"),
        _("If blank, the probability of an outflow decides."),
        choices=[choice for choice in Line.Recognition.choices if choice[0] != Line.Recognition.NONE],
    )
    stage = fields.Choice(
        _("Stage under IPSAS 41"), _("If blank, grades and arrears decide."), choices=[(n, str(n)) for n in (1, 2, 3)]
    )
    initial_value = fields.Money(
        _("Fair value when issued"), _("Of a loan guarantee, in its own currency. It is earned evenly over its life.")
    )
    withheld_reason = fields.Paragraph(
        _("Withhold its detail, because"),
        _("Only where disclosure would seriously prejudice a dispute. These words stay internal."),
    )


class ConfirmedReceivableSchema(RecordSchema):
    beneficiary = Name(_("Beneficiary"), required=True, suggest="parties")
    currency = fields.Currency(_("Currency"), required=True)
    effective_date = fields.Date(
        _("Balance date"), _("It goes on the books at the first close from then."), required=True
    )
    balance = fields.Money(_("Balance"), _("With interest. It must agree with the register."), required=True)
    allowance_percent = fields.Percent(
        _("Allowance, %"), _("The part that is not expected to be recovered."), default=100
    )
    reason = fields.Paragraph(_("Evidence"), _("Such as the beneficiary's letter that agrees the debt."), required=True)


class AccountSchema(RecordSchema):
    code = fields.Text(_("Code"), _("As it appears in the general ledger."), required=True, limit=60)
    name = fields.Text(_("Name"), required=True)

    def get_fields(self) -> SerializerFields:
        roles = [(role.role, role.name) for role in journal.ROLES.values()]
        return {"role": fields.Choice(_("Used for"), required=True, choices=roles), **super().get_fields()}
