"""What a billing run, a single charge, a waiver and the reserve's records take."""

from collections.abc import Iterator

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values, in_order
from provisioning.fees.models import ReserveEntry


def _not_ahead(values: Values, name: str) -> Iterator[Fault]:
    if values[name] and values[name] > timezone.localdate():
        yield Fault(name, str(_("This cannot be in the future.")))


class BillingSchema(Schema):
    since = fields.Date(
        _("From"),
        _("If blank: the start of the fiscal year being billed, or where billing stopped if that is earlier."),
    )
    until = fields.Date(
        _("Up to"),
        _("Fees in arrears for the periods that have ended by this day, other fees that have begun, and penalties."),
        required=True,
    )

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "since", "until")
        yield from _not_ahead(values, "until")


class ChargeSchema(Schema):
    reference = fields.Text(_("Liability"), _("Its reference."), required=True, limit=100)
    amount = fields.Money(_("Amount"), _("In the liability's currency."), required=True, above=True)
    date = fields.Date(_("Date"), _("Today, if left blank."))
    due_date = fields.Date(_("Due"), _("If blank, after the policy's days to pay."))
    note = fields.Text(_("What it is for"), _("Such as an arrangement fee."), required=True, limit=500)

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "date", "due_date")
        yield from _not_ahead(values, "date")


class WaiverSchema(Schema):
    amount = fields.Money(_("Amount"), _("All that is unpaid, if left blank."), above=True)
    date = fields.Date(_("Date"), _("Today, if left blank."))
    reason = fields.Paragraph(_("Reason"), _("The line ministry does not see it."), required=True)

    def check(self, values: Values) -> Iterator[Fault]:
        return _not_ahead(values, "date")


class ReserveRuleSchema(RecordSchema):
    effective_date = fields.Date(_("In force from"), _("The first rule opens the account."), required=True)
    funded = fields.Flag(
        _("Funded"),
        _(
            "Cash is set aside in an account of its own. Otherwise the account is notional: a record with no cash "
            "behind it."
        ),
    )
    fee_share_percent = fields.Percent(_("Share of fees received that it gets, %"), default=100)
    yearly_appropriation = fields.Money(
        _("Planned appropriation a year"), _("For the outlook only. Enter each one when it is made."), default=0
    )
    currency = fields.Currency(_("Currency of that plan"), required=True)
    note = fields.Paragraph(_("Reason or legal basis"))


class ReserveEntrySchema(RecordSchema):
    type = fields.Choice(
        _("Entry"),
        _("Fees, calls and recoveries come from the register's events automatically."),
        required=True,
        choices=ReserveEntry.Type.choices,
    )
    date = fields.Date(_("Date"), required=True)
    amount = fields.Money(_("Amount"), required=True, above=True)
    currency = fields.Currency(_("Currency"), required=True)
    note = fields.Text(_("Note"), limit=500)

    def check(self, values: Values) -> Iterator[Fault]:
        return _not_ahead(values, "date")
