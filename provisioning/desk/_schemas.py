"""What the desk is asked for, and what it is told."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.approval import ReasonSchema
from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Rows, Schema, Values
from provisioning.desk._instalments import Status

USUAL_DAYS = 30
MOST_AT_ONCE = 1000
OUTCOMES = [(status.value, status.label) for status in (Status.PAID, Status.PART_PAID, Status.MISSED)]


class WindowSchema(Schema):
    to = fields.Date(_("To"))
    reference = fields.Text(_("Liability"), limit=100)
    status = fields.Choice(_("Status"), choices=Status.choices)

    def get_fields(self) -> SerializerFields:
        return {"from": fields.Date(_("From")), **super().get_fields()}


def window_of(values: Values, days: int = USUAL_DAYS) -> tuple[date, date]:
    first = values["from"] or timezone.localdate()
    last = values["to"] or first + timedelta(days=days)
    if last < first:
        raise Invalid.at("to", _("The last day cannot be before the first, %(date)s.") % {"date": first})
    return first, last


class OutcomeSchema(Schema):
    reference = fields.Text(_("Liability"), required=True, limit=100)
    date = fields.Date(_("Due date"), required=True)
    status = fields.Choice(_("The instalment was"), choices=OUTCOMES, default=Status.PAID.value)
    principal = fields.Money(_("Principal paid"), _("Only if it was part paid. For the whole loan."))
    interest = fields.Money(_("Interest paid"), _("Only if it was part paid. For the whole loan."))

    def check(self, values: Values) -> Iterator[Fault]:
        given = values["principal"] or values["interest"]
        if values["status"] == Status.PART_PAID and not given:
            yield Fault("principal", str(_("Say how much principal or interest was paid.")))
        elif values["status"] != Status.PART_PAID and given:
            yield Fault("status", str(_("Amounts are given only for an instalment that was part paid.")))


class InstalmentsPaidSchema(Schema):
    instalments = Rows(_("Instalments"), row=OutcomeSchema, limit=MOST_AT_ONCE, required=True)
    note = fields.Text(_("Note"), limit=500)


class ReceiptSchema(Schema):
    reference = fields.Text(_("Guarantee"), _("Its reference in the register."), required=True, limit=100)
    due_date = fields.Date(_("Due date"), _("Of the instalment that was not paid."), required=True)
    amount = fields.Money(
        _("Amount demanded"),
        _("Principal and interest, in the guarantee's currency. Verification limits it to what is guaranteed."),
        required=True,
        above=True,
    )
    claims_late_interest = fields.Flag(_("The creditor also claims late interest until it is paid"), default=True)
    received_on = fields.Date(_("Received on"), _("The deadline is counted from this day. If blank, today."))
    creditor = fields.Text(_("Creditor"), _("If blank, the one in the register."), suggest="parties")
    creditor_reference = fields.Text(_("The creditor's reference"), _("Of its letter or message."), limit=100)


class DemandStepSchema(Schema):
    date = fields.Date(_("Date"), _("If blank, today."))


class NotificationSchema(DemandStepSchema):
    how = fields.Text(_("How it was notified"), _("Such as the number of the letter."), limit=300)


class DemandVerificationSchema(DemandStepSchema):
    pay_to = fields.Paragraph(_("Account to be paid"), _("It will be printed on the payment order."), limit=500)


class DemandPaymentSchema(DemandStepSchema):
    payment_reference = fields.Text(_("Payment reference"), _("The treasury's own, if it has one."), limit=100)


class DemandClosingSchema(ReasonSchema, DemandStepSchema):
    pass
