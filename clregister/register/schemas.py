"""What parties, facilities, liabilities, events and notes hold."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values
from clregister.register.kinds import KIND_CHOICES, KINDS
from clregister.register.models import RECEIVABLE, SPLIT, Basis, EventType, Life
from clregister.register.values import LiabilityValues

GOVERNMENT = "Government"
REFERENCE_SYNONYMS = [
    "ref",
    "loan ref",
    "loan reference",
    "loan number",
    "loan id",
    "guarantee id",
    "contract",
]
BENEFICIARY_SYNONYMS = ["borrower", "borrower name", "obligor", "debtor", "beneficiary name"]
CURRENCY_SYNONYMS = ["ccy", "curr", "currency code"]


class WarningSerializer(serializers.Serializer[Fault]):
    """Something that was accepted, but looks wrong."""

    field = serializers.CharField()
    message = serializers.CharField()


class PartySchema(RecordSchema):
    name = fields.Text(_("Name"), required=True)
    sector = fields.Text(
        _("Sector"),
        _("Beneficiaries in one sector tend to default together."),
        suggest="sectors",
        synonyms=["industry"],
    )


class FacilitySchema(RecordSchema):
    reference = fields.Text(_("Reference"), required=True, limit=100)
    title = fields.Text(_("Title"), limit=300)
    currency = fields.Currency(_("Currency"), required=True)
    limit = fields.Money(
        _("Authorised limit"),
        _("On the guaranteed share of what is owed or undrawn."),
        required=True,
        above=True,
    )
    end_date = fields.Date(_("Last day for new loans"))


def _kind_field(default: str) -> fields.Choice:
    return fields.Choice(_("Kind"), choices=KIND_CHOICES, default=default, aliases={"guarantee": "loan_guarantee"})


class LiabilitySchema(RecordSchema[LiabilityValues]):
    """The fields that every kind has."""

    headings = {"reference": _("The liability"), "guarantor": _("Who is involved")}

    reference = fields.Text(_("Reference"), required=True, limit=100, synonyms=REFERENCE_SYNONYMS)
    title = fields.Text(_("Title"), limit=300, synonyms=["loan title", "project", "project name"])
    kind = _kind_field("loan_guarantee")
    basis = fields.Choice(
        _("Basis"),
        _("Explicit: owed by law or contract. Implicit: expected of the government, but not owed."),
        choices=Basis.choices,
        default="explicit",
    )
    currency = fields.Currency(_("Currency"), required=True, synonyms=CURRENCY_SYNONYMS)
    guaranteed_percent = fields.Percent(
        _("Government's share, %"),
        _("The percent guaranteed."),
        default=100,
        synonyms=["percent guaranteed", "guaranteed share", "guarantee percent", "coverage"],
    )
    start_date = fields.Date(
        _("Start date"),
        _("Earlier valuations leave it out."),
        synonyms=["start", "agreement date", "signing date", "issue date", "agreement signing date"],
    )
    draft = fields.Flag(_("Draft"), _("A draft counts in no valuation."))
    guarantor = fields.Text(_("Guarantor"), default=GOVERNMENT, suggest="parties")
    beneficiary = fields.Text(
        _("Beneficiary"),
        _("The borrower, project or claimant. A new name makes a new party."),
        required=True,
        suggest="parties",
        synonyms=BENEFICIARY_SYNONYMS,
    )
    creditor = fields.Text(_("Creditor"), suggest="parties", synonyms=["lender", "creditor name"])
    ministry = fields.Text(_("Line ministry"), _("Its users can see this liability."), suggest="ministries")
    portfolio = fields.Text(_("Portfolio"), suggest="portfolios")
    facility = fields.Text(_("Umbrella facility"), _("Its reference."), limit=100, suggest="facilities")
    status = serializers.ChoiceField(Life.choices, read_only=True)
    amount = fields.Money(_("Recorded amount"), read_only=True)
    ends_on = fields.Date(_("Ends"), read_only=True)
    warnings = WarningSerializer(many=True, read_only=True)

    def check(self, values: LiabilityValues) -> Iterator[Fault]:
        kind = KINDS[values["kind"]]
        if values["facility"] and not kind.has_balance:
            yield Fault("facility", str(_("Only loans are drawn against a facility.")))
        if "terms" in values:
            yield from kind.check(values)


@cache
def schema_for(kind: str) -> type[LiabilitySchema]:
    """The common fields, with a kind's `terms` and `risk`."""
    groups = {"terms": KINDS[kind].terms(required=False), "risk": KINDS[kind].risk(required=False)}
    fixed = {"kind": _kind_field(kind)}
    return type(f"{type(KINDS[kind]).__name__}Schema", (LiabilitySchema,), {**fixed, **groups})


class AmendmentSchema(Schema):
    """What makes a change of a liability a dated amendment and not a correction."""

    headings = {"effective_date": _("Amendment or correction")}

    effective_date = fields.Date(
        _("The change takes effect on"),
        _(
            "Earlier valuations keep the old terms. Leave it blank to correct a mistake. "
            "A later balance date always dates the change."
        ),
        write_only=True,
    )
    reason = fields.Text(_("Reason"), _("Kept with a dated change."), limit=500, write_only=True)


# The fields that each type of event may give beside its amount.
_DETAILS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(RECEIVABLE, SPLIT),
    EventType.REPAYMENT: ("due_date", "interest"),
    EventType.BALANCE: ("due_date", "principal", "interest"),
    EventType.SETTLEMENT: ("due_date",),
    EventType.WRITE_OFF: ("principal", "interest"),
}
_MAY_BE_NIL = (EventType.BALANCE, EventType.REPAYMENT, EventType.SETTLEMENT)
# Parts that were each rounded, as after a conversion, may miss their total by this much.
_ROUNDING = Decimal("0.02")


def split_faults(values: Values) -> Iterator[Fault]:
    """What is wrong with an event's due date and parts."""
    kind, amount = values["type"], values["amount"]
    for name in SPLIT:
        if values[name] is not None and name not in _DETAILS.get(kind, ()):
            yield Fault(name, _("This does not apply to the event “%(type)s”.") % {"type": EventType(kind).label})
    parts = [values[name] for name in SPLIT[1:] if values[name] is not None]
    if amount is not None and parts and kind in (*RECEIVABLE, EventType.WRITE_OFF):
        gap = sum(parts) - amount
        if gap > _ROUNDING or (len(parts) == 3 and -gap > _ROUNDING):
            message = _("The principal, interest and late interest add up to %(total)s, but the amount is %(amount)s.")
            yield Fault("amount", message % {"total": f"{sum(parts):,}", "amount": f"{amount:,}"})
    if kind == EventType.BALANCE:
        if amount is not None and (values["principal"] or 0) > amount:
            yield Fault("principal", str(_("The balance includes overdue principal, so this cannot be more.")))
        if values["due_date"] and values["due_date"] > values["date"]:
            yield Fault("due_date", str(_("What is overdue cannot have fallen due after the balance's date.")))


class EventSchema(Schema):
    headings = {"due_date": _("What it was for, if known"), "reference": _("Liability or beneficiary")}

    type = fields.Choice(
        _("Event"),
        _(
            "A repayment is what the borrower paid on an instalment: for a missed one, record a repayment of 0. A "
            "prepayment is in addition to the instalments. A call pays the oldest arrears. A final settlement closes "
            "a legal claim, or one year of a revenue or exchange-rate guarantee. A write-off clears what is owed back "
            "on calls, and then an on-lent loan itself. A full call, debt assumed, an expiry or a cancellation ends "
            "the liability."
        ),
        required=True,
        choices=[choice for choice in EventType.choices if choice[0] != EventType.AMENDMENT],
        aliases={"drawdown": "disbursement", "fee": "fee"},
        synonyms=["event type"],
    )
    date = fields.Date(_("Date"), required=True, synonyms=["event date", "payment date"])
    amount = fields.Money(
        _("Amount"),
        _(
            "For a repayment or a balance, the whole loan's principal. Otherwise the government's share. "
            "For debt assumed, leave it blank to take all that is left."
        ),
    )
    currency = fields.Currency(_("Currency"), _("The liability's, if left blank."), synonyms=CURRENCY_SYNONYMS)
    due_date = fields.Date(
        _("Due date"), _("Of the instalment or the contract year. For a balance, the oldest date that is overdue.")
    )
    principal = fields.Money(_("Principal"), _("The principal in a call. For a balance, the principal overdue."))
    interest = fields.Money(
        _("Interest"),
        _(
            "The interest in a call, or paid beside a repayment. If a repayment leaves it blank, the instalment's "
            "interest counts as paid. For a balance, the interest overdue."
        ),
    )
    late_interest = fields.Money(_("Late interest"), _("The late interest in a call."))
    reference = fields.Text(_("Liability"), _("Its reference."), limit=100, synonyms=REFERENCE_SYNONYMS)
    beneficiary = fields.Text(
        _("Beneficiary"),
        _("For an event that belongs to no liability in the register."),
        suggest="parties",
        synonyms=BENEFICIARY_SYNONYMS,
    )
    note = fields.Text(_("Note"), limit=500, synonyms=["comment"])

    def check(self, values: Values) -> Iterator[Fault]:
        if not (values["reference"] or values["beneficiary"]):
            yield Fault("reference", str(_("Give the liability's reference, or the beneficiary.")))
        if values["type"] in (EventType.EXPIRY, EventType.CANCELLATION):
            if values["amount"]:
                yield Fault("amount", str(_("This event has no amount.")))
        elif values["amount"] is None:
            if values["type"] != EventType.DEBT_ASSUMED:
                yield Fault("amount", str(_("This is required.")))
        elif not values["amount"] and values["type"] not in _MAY_BE_NIL:
            yield Fault("amount", str(_("This must be more than 0.")))
        yield from split_faults(values)


class NoteSchema(Schema):
    text = fields.Paragraph(_("Note"))
    internal = fields.Flag(_("Hide it from the line ministry"), default=True)
