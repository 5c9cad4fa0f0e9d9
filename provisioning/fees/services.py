"""Setting the fee policy, billing and waiving fees, and keeping the reserve account."""

from datetime import date, timedelta
from decimal import Decimal
from typing import TypedDict, TypeVar

from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import ReasonSchema, Service
from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.register.models import Liability, fold
from provisioning.fees import billing, schemas
from provisioning.fees.account import accounts
from provisioning.fees.models import FeeEntry, FeePolicy, ReserveEntry, ReserveRule
from provisioning.fees.policy import GRIDS, FeePolicySchema, fee_policy_on
from provisioning.fees.reserve import reserve_days, rule_on

_Record = TypeVar("_Record", bound=ReserveEntry | ReserveRule)


class _Permissions(TypedDict):
    propose: Permission
    direct: Permission


_BY_APPROVER: _Permissions = {"propose": Permission.PROPOSE_POLICY, "direct": Permission.APPROVE}


def _require_open(day: date, field: str) -> None:
    if day < (opens := billing.first_open_day()):
        message = _("%(date)s is in a closed period, whose figures cannot change. The first open day is %(opens)s.")
        raise Invalid.at(field, message % {"date": day, "opens": opens})


def _booking_day(given: date | None, earliest: date = date.min) -> date:
    if given is None:
        return max(timezone.localdate(), billing.first_open_day(), earliest)
    _require_open(given, "date")
    if given < earliest:
        raise Invalid.at("date", _("This is before the bill, which is dated %(date)s.") % {"date": earliest})
    return given


def _policy_columns(values: Values, record: FeePolicy) -> Values:
    stored = FeePolicySchema.dump(values)
    return values | {name: stored[name] for name in GRIDS}


fee_policies = Records(
    "fee-policy",
    FeePolicy,
    FeePolicySchema,
    ["effective_date"],
    prepare=_policy_columns,
    start=lambda: FeePolicySchema.dump(fee_policy_on(timezone.localdate())) | {"effective_date": None, "note": ""},
    **_BY_APPROVER,
)


def _store(actor: Actor, entries: list[FeeEntry]) -> int:
    for entry in entries:
        entry.recorded_by = actor.username
    return len(FeeEntry.objects.bulk_create(entries, batch_size=2000))


def _fees_bill(actor: Actor, data: Input) -> dict[str, int]:
    values = schemas.BillingSchema.clean(data)
    until = values["until"]
    fees = _store(actor, list(billing.fees_to_bill(values["since"] or billing.usual_start(until), until)))
    return {"fees": fees, "penalties": _store(actor, list(billing.penalties_to_bill(until)))}


def _fee_charge(actor: Actor, data: Input) -> FeeEntry:
    values = schemas.ChargeSchema.clean(data)
    liability = Liability.objects.filter(folded=fold(values["reference"]), draft=False).first()
    if liability is None:
        raise Invalid.at("reference", _("There is no liability “%(reference)s”, or it is a draft.") % values)
    day = _booking_day(values["date"])
    policy = fee_policy_on(day)
    entry: FeeEntry = FeeEntry.objects.create(
        liability=liability,
        type=FeeEntry.Type.FEE,
        date=day,
        amount=values["amount"],
        currency=liability.currency,
        due_date=values["due_date"] or day + timedelta(policy["payment_days"]),
        penalty_percent=policy["penalty_percent"],
        note=values["note"],
        recorded_by=actor.username,
    )
    return entry


def _in_force(pk: int) -> FeeEntry:
    entry: FeeEntry = get_object_or_404(FeeEntry, pk=pk)
    if entry.reverses_id or hasattr(entry, "reversal"):
        raise Conflict(_("This entry is already reversed, or is itself a reversal."))
    return entry


def _fee_waive(actor: Actor, pk: int, data: Input) -> FeeEntry:
    bill, values = _in_force(pk), schemas.WaiverSchema.clean(data)
    (account,) = accounts(timezone.localdate(), bill.liability_id, booked_by=date.max)
    if not (unpaid := account.unpaid(pk)):
        raise Conflict(_("Only a bill that is unpaid can be waived."))
    if (values["amount"] or unpaid) > unpaid:
        raise Invalid.at("amount", _("Only %(unpaid)s of this bill is unpaid.") % {"unpaid": f"{unpaid:,}"})
    waiver: FeeEntry = FeeEntry.objects.create(
        liability_id=bill.liability_id,
        type=FeeEntry.Type.WAIVER,
        date=_booking_day(values["date"], bill.date),
        amount=values["amount"] or unpaid,
        currency=account.currency,
        bill=bill,
        note=values["reason"],
        recorded_by=actor.username,
    )
    return waiver


def _fee_reverse(actor: Actor, pk: int, data: Input) -> FeeEntry:
    entry, reason = _in_force(pk), ReasonSchema.clean(data)["reason"]
    if other := FeeEntry.objects.in_force().filter(bill=entry).first():
        raise Conflict(_("“%(other)s” belongs to this bill. Reverse that first.") % {"other": other})
    copied = ("liability_id", "type", "amount", "currency", "due_date", "first_day", "last_day", "bill_id", "timing")
    reversal: FeeEntry = FeeEntry.objects.create(
        **{name: getattr(entry, name) for name in copied},
        date=_booking_day(None, entry.date),
        reverses=entry,
        note=reason,
        recorded_by=actor.username,
    )
    return reversal


def _named(pk: int) -> str:
    entry = FeeEntry.objects.get(pk=pk)
    return f"{entry.liability}: {entry}"


fees_bill = Service("fees.bill", _fees_bill, summarise=lambda data: _("Bill fees up to %(until)s") % data)
fee_charge = Service("fee.charge", _fee_charge)
fee_waive = Service("fee.waive", _fee_waive, summarise=lambda pk, data: _("Waive %s") % _named(pk), **_BY_APPROVER)
fee_reverse = Service(
    "fee.reverse", _fee_reverse, summarise=lambda pk, data: _("Reverse %s") % _named(pk), **_BY_APPROVER
)


class _ReserveRecords(Records[_Record]):
    """What a closed period holds stays as it is, no entry comes before the account, and no release overdraws it."""

    @property
    def _dated_by(self) -> str:
        return "date" if self.model is ReserveEntry else "effective_date"

    def _stored(self, pk: int, version: int | None) -> _Record:
        record = super()._stored(pk, version)
        _require_open(getattr(record, self._dated_by), self._dated_by)
        return record

    def _save(self, actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> _Record:
        overdrawn = _overdrawn()
        record = super()._save(actor, data, pk, version)
        _require_open(getattr(record, self._dated_by), self._dated_by)
        self._require_sound(overdrawn)
        return record

    def _delete(self, actor: Actor, pk: int, version: int | None = None) -> None:
        overdrawn = _overdrawn()
        super()._delete(actor, pk, version)
        self._require_sound(overdrawn)

    def _require_sound(self, overdrawn: dict[date, Decimal]) -> None:
        first = ReserveEntry.objects.last()
        if first and rule_on(first.date) is None:
            message = _("The account would not be open on %(date)s, the day of an entry. Its first rule opens it.")
            raise Invalid.at(self._dated_by, message % {"date": first.date})
        for day, excess in _overdrawn().items():
            if excess > overdrawn.get(day, 0):
                message = _("The release of %(date)s would be %(excess)s more than the account holds.")
                raise Invalid.at("amount", message % {"date": day, "excess": f"{excess:,}"})


def _overdrawn() -> dict[date, Decimal]:
    """Days on which releases exceed the balance. A call that is recorded late can cause that, and bars nothing."""
    last = ReserveEntry.objects.filter(type=ReserveEntry.Type.RELEASE).first()
    days = reserve_days(last.date, Installation.current().reporting_currency) if last else ()
    return {day.date: min(day.from_budget, day.releases) for day in days}


def _in_reporting_currency() -> Values:
    return {"currency": Installation.current().reporting_currency}


reserve_rules = _ReserveRecords(
    "reserve-rule",
    ReserveRule,
    schemas.ReserveRuleSchema,
    ["effective_date"],
    start=_in_reporting_currency,
    **_BY_APPROVER,
)
reserve_entries = _ReserveRecords(
    "reserve-entry", ReserveEntry, schemas.ReserveEntrySchema, ["date", "type", "note"], start=_in_reporting_currency
)
