"""What the forms and the queries of collection hold."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values


class DayQuery(Schema):
    as_of = fields.Date(_("As of"), _("Today, if left out."))


class SearchQuery(DayQuery):
    search = fields.Text(_("Search"), _("Words from a name or a reference."))


class RatesQuery(DayQuery):
    by = fields.Choice(
        _("By"), choices=[("beneficiary", _("Beneficiary")), ("sector", _("Sector"))], default="beneficiary"
    )


class PartyQuery(DayQuery):
    party = fields.Integer(_("Beneficiary"), _("Its id."), required=True, least=1)


class LoanQuery(DayQuery):
    liability = fields.Integer(_("Loan"), _("Its id."), required=True, least=1)


class MinistryQuery(DayQuery):
    ministry = fields.Text(_("Line ministry"), required=True)


class _DebtSchema(Schema):
    headings = {"reference": _("Whose debt it is")}

    date = fields.Date(_("Date"), required=True)
    amount = fields.Money(_("Amount"), _("All that is owed, or a part of it."), required=True, above=True)
    reference = fields.Text(_("Liability"), _("Its reference."), limit=100)
    beneficiary = fields.Text(_("Beneficiary"), _("For calls that name no liability."), suggest="parties")
    currency = fields.Currency(_("Currency"), _("The liability's, if left blank."))

    def check(self, values: Values) -> Iterator[Fault]:
        if not (values["reference"] or values["beneficiary"]):
            yield Fault("reference", str(_("Give the liability's reference, or the beneficiary.")))


class RecoverySchema(_DebtSchema):
    note = fields.Text(_("Note"), _("Such as the bank's reference."), limit=500)


class WriteOffSchema(_DebtSchema):
    headings = _DebtSchema.headings | {"reason": _("Why it cannot be collected")}

    reason = fields.Paragraph(
        _("Reason"), _("The approver and the line ministry can read it."), required=True, limit=500
    )


class RepaymentSchema(Schema):
    headings = {"reference": _("What it was for")}

    date = fields.Date(_("Received on"), required=True)
    amount = fields.Money(_("Principal"), required=True)
    interest = fields.Money(_("Interest, with late interest"), required=True)
    reference = fields.Text(_("Loan"), _("Its reference."), required=True, limit=100)
    due_date = fields.Date(_("Due date"), _("Of the instalment."), required=True)


class MinistryPaymentSchema(RecordSchema):
    reference = fields.Text(_("Liability"), _("Its reference."), required=True, limit=100)
    date = fields.Date(_("Date"), required=True)
    amount = fields.Money(_("Amount"), required=True, above=True)
    currency = fields.Currency(_("Currency"), _("That of the bill. The liability's, if left blank."))
    refund = fields.Flag(
        _("It is a refund to the ministry"), _("For its share of a recovery that was received after it paid.")
    )
    voucher = fields.Text(_("Voucher"), _("The transfer's number."), limit=100)
