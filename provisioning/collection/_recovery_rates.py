"""What has come back on calls, beside the loss given default that was assumed for them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.receivables import Receivable, debtor_of, receivables_on


@dataclass(frozen=True)
class Experience:
    """A group of calls. A closed call is one on which nothing more is owed. Rates are fractions of what was paid.

    The final loss will be between `least_loss`, if all that is owed comes in, and `most_loss`, if none does.
    """

    name: str
    calls: int
    open_calls: int
    paid: Decimal
    recovered: Decimal
    owed: Decimal
    recovery_rate: float | None
    closed_paid: Decimal
    closed_recovery_rate: float | None
    closed_loss: float | None
    least_loss: float | None
    most_loss: float | None
    assumed_lgd: float | None


@dataclass(frozen=True)
class RecoveryRates:
    """At the exchange rates of `as_of`. Calls in the currencies of `left_out` are not counted, for want of a rate."""

    as_of: date
    currency: str
    by: str
    total: Experience
    groups: list[Experience]
    left_out: list[str]


class _Outcome(NamedTuple):
    """One call in the reporting currency. `recovered` with `collectable` is never more than `paid`."""

    paid: Decimal
    recovered: Decimal
    collectable: Decimal
    owed: Decimal
    is_open: bool
    lgd: Decimal | None


def _outcome(one: Receivable, rate: Decimal) -> _Outcome:
    liability, recovered = one.call.liability, min(one.recovered, one.paid)
    percent = dated.values_on(liability, one.call.date)["risk"].get("lgd_percent") if liability else None
    collectable = min(one.owed, one.paid - recovered)
    lgd = None if percent is None else percent / 100
    return _Outcome(one.paid * rate, recovered * rate, collectable * rate, one.owed * rate, bool(one.owed), lgd)


def _share(part: Decimal, whole: Decimal) -> float | None:
    return float(part / whole) if whole else None


def _experience(name: str, calls: Sequence[_Outcome]) -> Experience:
    closed = [one for one in calls if not one.is_open]
    paid, closed_paid = (sum((one.paid for one in group), ZERO) for group in (calls, closed))
    recovered, closed_recovered = (sum((one.recovered for one in group), ZERO) for group in (calls, closed))
    assumed = [(one.paid * one.lgd, one.paid) for one in calls if one.lgd is not None]
    return Experience(
        name=name,
        calls=len(calls),
        open_calls=len(calls) - len(closed),
        paid=to_money(paid),
        recovered=to_money(recovered),
        owed=to_money(sum(one.owed for one in calls)),
        recovery_rate=_share(recovered, paid),
        closed_paid=to_money(closed_paid),
        closed_recovery_rate=_share(closed_recovered, closed_paid),
        closed_loss=_share(closed_paid - closed_recovered, closed_paid),
        least_loss=_share(paid - recovered - sum(one.collectable for one in calls), paid),
        most_loss=_share(paid - recovered, paid),
        assumed_lgd=_share(
            sum((loss for loss, _paid in assumed), ZERO), sum((whole for _loss, whole in assumed), ZERO)
        ),
    )


def recovery_rates(as_of: date | None = None, by: str = "beneficiary") -> RecoveryRates:
    day, currency = as_of or timezone.localdate(), Installation.current().reporting_currency
    market, groups, left_out = Market(day), defaultdict(list), set()
    for one in receivables_on(day):
        party = debtor_of(one.call)
        try:
            rate = market.quote(one.call.currency, currency).rate
        except MissingData:
            left_out.add(one.call.currency)
        else:
            groups[party.name if by == "beneficiary" else party.sector or _("No sector")].append(_outcome(one, rate))
    total = _experience(_("Total"), [one for group in groups.values() for one in group])
    rows = sorted((_experience(name, group) for name, group in groups.items()), key=lambda row: -row.paid)
    return RecoveryRates(day, currency, by, total, rows, sorted(left_out))
