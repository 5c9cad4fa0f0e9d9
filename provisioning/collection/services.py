"""Proposing a write-off, and recording what a line ministry has paid."""

from datetime import date
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.accounts.records import Records
from clregister.common.errors import Conflict, Invalid
from clregister.common.money import ZERO
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.register.kinds import KINDS
from clregister.register.models import Event, EventType, Liability, fold
from clregister.register.parties import party_named
from clregister.register.receivables import receivables_on
from clregister.register.services import event_record
from provisioning.collection._ministries import ministry_accounts
from provisioning.collection._schemas import MinistryPaymentSchema, WriteOffSchema
from provisioning.collection.models import MinistryPayment

WRITE_OFF = "collection.write_off"


def _liability(reference: str) -> Liability:
    liability: Liability | None = Liability.objects.filter(folded=fold(reference)).first()
    if liability is None:
        raise Invalid.at("reference", _("There is no liability “%(reference)s”.") % {"reference": reference})
    return liability


def _require_owed(values: Values) -> None:
    """An approved write-off must not spill over to calls that the approver was not shown."""
    liability = _liability(values["reference"]) if values["reference"] else None
    party = liability.beneficiary if liability else party_named(values["beneficiary"])
    currency = values["currency"] or (liability.currency if liability else "")
    if not (party and currency) or (liability and KINDS[liability.kind].is_asset and currency == liability.currency):
        # The register refuses the first two, and holds a write-off of on-lending to what is owed on the loan.
        return
    calls = (one for one in receivables_on(values["date"], party) if one.call.liability == liability)
    owed = sum((one.owed for one in calls if one.call.currency == currency), ZERO)
    if values["amount"] > owed:
        message = _("On %(date)s, %(owed)s is owed on these calls. No more can be written off.")
        raise Invalid.at("amount", message % {"date": values["date"], "owed": f"{currency} {owed:,}"})


def _write_off(actor: Actor, data: Input) -> Event:
    values = WriteOffSchema.clean(data)
    _require_owed(values)
    reason = values.pop("reason")
    return event_record.work(actor, data=values | {"type": EventType.WRITE_OFF, "note": reason})


def _summarise(data: Input) -> str:
    values = WriteOffSchema.clean(data)
    debt = _liability(values["reference"]) if values["reference"] else None
    amount = f"{values['currency'] or (debt and debt.currency)} {values['amount']:,}"
    return _("Write off %(amount)s: %(debt)s") % {"amount": amount, "debt": debt or values["beneficiary"]}


write_off_propose = Service(WRITE_OFF, _write_off, summarise=_summarise, always_wait=True)


def _require_unrefunded(payment: MinistryPayment) -> None:
    refunds = MinistryPayment.objects.filter(liability=payment.liability, currency=payment.currency, refund=True)
    if not payment.refund and refunds.filter(date__gte=payment.date).exists():
        raise Conflict(_("A refund to the ministry depends on this payment. Delete the refund first."))


def _room(liability: Liability, values: Values, record: MinistryPayment) -> Decimal:
    """The most that can be paid or refunded on a day, beside all the other transfers."""
    same, refund = Liability.objects.filter(pk=liability.pk), values["refund"]
    others = MinistryPayment.objects.filter(liability=liability, currency=values["currency"]).exclude(pk=record.pk)

    def figures(day: date) -> tuple[Decimal, Decimal, Decimal]:
        found = [account for account in ministry_accounts(same, day) if account.currency == values["currency"]]
        billed, credited = (found[0].billed, found[0].credited) if found else (ZERO, ZERO)
        return billed, credited, sum((other.to_treasury for other in others if other.date <= day), ZERO)

    (billed, credited, paid), (all_billed, _credited, all_paid) = figures(values["date"]), figures(timezone.localdate())
    left = billed - credited - paid
    return max(min(-left, all_paid) if refund else min(left, all_billed - all_paid), ZERO)


def _payment_columns(values: Values, record: MinistryPayment) -> Values:
    liability = _liability(values.pop("reference"))
    values["currency"] = values["currency"] or liability.currency
    if values["date"] > timezone.localdate():
        raise Invalid.at("date", _("A payment's date cannot be in the future."))
    values["liability"] = liability
    if record.pk and all(getattr(record, name) == value for name, value in values.items() if name != "voucher"):
        return values
    if record.pk:
        _require_unrefunded(record)
    if values["amount"] > (room := _room(liability, values, record)):
        if values["refund"]:
            message = _("On %(date)s, %(room)s is due back to the ministry on this liability.")
        else:
            message = _("On %(date)s, the ministry has %(room)s left to pay on this liability.")
        raise Invalid.at("amount", message % {"date": values["date"], "room": f"{values['currency']} {room:,}"})
    return values


ministry_payments = Records(
    "ministry-payment",
    MinistryPayment,
    MinistryPaymentSchema,
    ["voucher", "liability", "date", "amount", "currency", "refund"],
    prepare=_payment_columns,
    before_delete=_require_unrefunded,
)
