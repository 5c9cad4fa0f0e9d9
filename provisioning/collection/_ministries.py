"""Line ministries' shares of losses: what each is billed, credited and has paid, liability by liability."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from clregister.common.money import ZERO, to_money
from clregister.register import dated
from clregister.register.models import PAYMENTS, Event, EventType, Liability
from clregister.register.receivables import Receivable, against_calls, calls_on
from provisioning.collection.models import MinistryPayment

_SHARE = "ministry_share_percent"


@dataclass(frozen=True)
class MinistryCharge:
    """The share of one loss, which is the event `event`. `credited` is the same share of what has been recovered."""

    event: int
    date: date
    type: str
    loss: Decimal
    share_percent: Decimal
    billed: Decimal
    credited: Decimal


@dataclass
class MinistryAccount:
    """One liability in one currency. `paid` is net of refunds, and `left` is negative if a refund is due."""

    ministry: str
    liability: int
    reference: str
    beneficiary: str
    currency: str
    billed: Decimal = ZERO
    credited: Decimal = ZERO
    paid: Decimal = ZERO
    left: Decimal = ZERO
    charges: list[MinistryCharge] = field(default_factory=list)


def _loss(event: Event) -> Decimal:
    """Writing off a call is no further loss, since the call was billed. Writing off an on-lent loan is one."""
    if event.type == EventType.WRITE_OFF:
        return (event.amount or ZERO) - against_calls(event)
    return event.amount or ZERO if event.type in (*PAYMENTS, EventType.DEBT_ASSUMED) else ZERO


def _charges(liability: Liability, as_of: date, calls: dict[int, Receivable]) -> Iterator[tuple[str, MinistryCharge]]:
    for event in liability.events_in_force:
        loss = _loss(event) if event.date <= as_of else ZERO
        if loss and (percent := dated.values_on(liability, event.date)["terms"][_SHARE]):
            recovered = min(calls[event.pk].recovered, loss) if event.pk in calls else ZERO
            billed, credited = (to_money(amount * percent / 100) for amount in (loss, recovered))
            yield event.currency, MinistryCharge(event.pk, event.date, event.type, loss, percent, billed, credited)


def ministry_accounts(liabilities: QuerySet[Liability], as_of: date) -> list[MinistryAccount]:
    """Of those among these liabilities on which a ministry has been billed or has paid."""
    payments = MinistryPayment.objects.filter(liability__in=liabilities, date__lte=as_of)
    amended = Event.objects.filter(type=EventType.AMENDMENT, replaced__has_key=f"terms.{_SHARE}")
    shared = liabilities.filter(
        Q(terms__has_key=_SHARE) | Q(pk__in=amended.values("liability")) | Q(pk__in=payments.values("liability"))
    )
    # A recovery that names another liability of the same beneficiary, or none, can also reach these calls.
    parties = shared.values("beneficiary")
    events = Event.objects.in_force().filter(
        Q(liability__beneficiary__in=parties) | Q(liability=None, party__in=parties)
    )
    calls = {one.call.pk: one for one in calls_on(as_of, events=events)}
    owners = Liability.objects.filter(pk__in=shared.values("pk")).with_parties().with_events().in_bulk()
    accounts: dict[tuple[int, str], MinistryAccount] = {}

    def account_of(owner: Liability, currency: str) -> MinistryAccount:
        new = MinistryAccount(owner.ministry, owner.pk, owner.reference, owner.beneficiary.name, currency)
        return accounts.setdefault((owner.pk, currency), new)

    for owner in owners.values():
        for currency, charge in _charges(owner, as_of, calls):
            account = account_of(owner, currency)
            account.charges.append(charge)
            account.billed += charge.billed
            account.credited += charge.credited
    for payment in payments:
        account_of(owners[payment.liability_id], payment.currency).paid += payment.to_treasury
    for account in accounts.values():
        account.left = account.billed - account.credited - account.paid
    return sorted(accounts.values(), key=lambda account: (account.ministry, account.reference, account.currency))
