"""Receivables call by call, with their age and the security behind them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clregister.common.money import ZERO, to_money
from clregister.common.roles import Actor, Permission
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.models import Liability, Party
from clregister.register.receivables import Receivable, age_band, debtor_of, receivables_on


@dataclass(frozen=True)
class Call:
    """One call that is owed back, in its own currency. `event` is its id, and `age` counts from its `date`.

    `collateral`, `insured` and `unsecured` add up to `owed`.
    """

    event: int
    party: int
    beneficiary: str
    liability: int | None
    reference: str
    currency: str
    due_date: date | None
    date: date
    paid: Decimal
    interest: Decimal
    recovered: Decimal
    written_off: Decimal
    owed: Decimal
    days: int
    age: str
    collateral: Decimal
    insured: Decimal
    unsecured: Decimal


class _Security:
    """What stands behind one liability. Its calls use the collateral up, the oldest first."""

    def __init__(self, liability: Liability, market: Market) -> None:
        terms = dated.values_on(liability, market.as_of)["terms"]
        self.market, self.currency = market, liability.currency
        value, haircut = (terms.get(name) or ZERO for name in ("collateral_value", "collateral_haircut_percent"))
        self.left, self.insured_percent = value * (100 - haircut) / 100, terms.get("insured_percent") or ZERO

    def cover(self, owed: Decimal, currency: str) -> tuple[Decimal, Decimal]:
        """The collateral and the insurance for one call. Collateral that no rate converts is not counted."""
        collateral = ZERO
        if self.left > 0:
            with suppress(MissingData):
                rate = self.market.quote(self.currency, currency).rate
                collateral = min(owed, to_money(self.left * rate))
                self.left -= collateral / rate
        return collateral, to_money((owed - collateral) * self.insured_percent / 100)


def _secured(receivables: Iterable[Receivable], market: Market) -> Iterator[Call]:
    securities: dict[int, _Security] = {}
    for one in receivables:
        call, party, liability = one.call, debtor_of(one.call), one.call.liability
        collateral = insured = ZERO
        if liability and one.owed:
            if liability.pk not in securities:
                securities[liability.pk] = _Security(liability, market)
            collateral, insured = securities[liability.pk].cover(one.owed, call.currency)
        yield Call(
            event=call.pk,
            party=party.pk,
            beneficiary=party.name,
            liability=call.liability_id,
            reference=liability.reference if liability else call.reference,
            currency=call.currency,
            date=call.date,
            due_date=call.due_date,
            paid=one.paid,
            interest=one.interest,
            recovered=one.recovered,
            written_off=one.written_off,
            owed=one.owed,
            days=one.age_days,
            age=age_band(one.age_days),
            collateral=collateral,
            insured=insured,
            unsecured=one.owed - collateral - insured,
        )


def calls_for(actor: Actor, as_of: date, party: Party | None = None) -> list[Call]:
    """Oldest first, with those that are settled. A line ministry gets the calls on its own liabilities."""
    found = receivables_on(as_of, party)
    if not actor.may(Permission.READ_ALL):
        own = set(Liability.objects.visible_to(actor).values_list("pk", flat=True))
        found = [one for one in found if one.call.liability_id in own]
    return list(_secured(found, Market(as_of)))


def matches(search: str, *texts: str) -> bool:
    """Whether every word searched for stands in one of the texts."""
    joined = " ".join(texts).casefold()
    return all(word in joined for word in search.casefold().split())
