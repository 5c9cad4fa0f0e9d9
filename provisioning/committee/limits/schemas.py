"""What a limit holds, and recording one."""

from collections.abc import Iterator

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Permission
from clregister.common.schema import Values, in_order
from clregister.common.spelling import SpellingError, parse_currency
from clregister.register.models import fold
from clregister.register.parties import party_named
from provisioning.committee.models import Limit, Measure

# The measures that are taken for one name at a time.
BY_SUBJECT = (Measure.BENEFICIARY, Measure.SECTOR, Measure.CURRENCY)


class LimitSchema(RecordSchema):
    headings = {"measure": _("What is limited"), "amount": _("The ceiling: an amount, or a share")}

    measure = fields.Choice(_("Limit on"), required=True, choices=Measure.choices)
    subject = fields.Text(
        _("Beneficiary, sector or currency"),
        _("If blank, the limit applies to every beneficiary, sector or foreign currency that has no limit of its own."),
    )
    effective_date = fields.Date(_("In force from"), _("It replaces an earlier limit of the same kind."), required=True)
    end_date = fields.Date(_("Last day"))
    authority = fields.Text(_("Authority"), _("The law or decision that sets it."), limit=500)
    amount = fields.Money(_("Amount"))
    currency = fields.Currency(_("Currency of the amount"), _("The reporting currency, if blank."))
    share_percent = fields.Percent(_("Share, %"), most=10_000)
    share_of = fields.Choice(_("Share of"), choices=Limit.Base.choices, default="")

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "effective_date", "end_date")
        if (values["amount"] is None) == (values["share_percent"] is None):
            yield Fault("amount", gettext("Give an amount or a share, and not both."))
        if values["share_percent"] is not None and not values["share_of"]:
            yield Fault("share_of", gettext("Say whether it is a share of GDP or of revenue."))
        if values["subject"] and values["measure"] not in BY_SUBJECT:
            yield Fault("subject", gettext("Only a limit on a beneficiary, a sector or a currency names one."))


def _columns(values: Values, limit: Limit) -> Values:
    subject, party = values["subject"], None
    if subject and values["measure"] == Measure.CURRENCY:
        try:
            subject = parse_currency(subject)
        except SpellingError as error:
            raise Invalid.at("subject", str(error)) from None
    if subject and values["measure"] == Measure.BENEFICIARY:
        kept = limit.party if subject == limit.subject else None
        party = kept or party_named(subject)
        if party is None:
            raise Invalid.at("subject", gettext("There is no party %(name)s.") % {"name": fields.quoted(subject)})
        subject = party.name
    return values | {
        "subject": subject,
        "folded": fold(subject),
        "party": party,
        "currency": values["currency"] or Installation.current().reporting_currency,
        "share_of": "" if values["share_percent"] is None else values["share_of"],
    }


limits = Records(
    "limit",
    Limit,
    LimitSchema,
    ["effective_date", "measure", "folded"],
    prepare=_columns,
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
