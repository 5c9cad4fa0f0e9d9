"""How each loan's guaranteed principal went from its opening to its closing amount."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import RECEIVABLE, Basis, Event, Liability
from provisioning.planning.projection import with_history
from provisioning.statements._principal import Principal, Step
from provisioning.statements.items import Item

# Converts an amount in a currency on a day.
Convert = Callable[[Decimal, str, date], Decimal]
STEPS = ("issued", "repaid", "called", "assumed", "written_off", "other", "exchange_differences")


@dataclass
class Balance:
    """In the reporting currency. `STEPS` are signed, and lead from `opening` to `closing`."""

    liability_id: int
    reference: str
    beneficiary: str
    currency: str
    opening: Decimal = ZERO
    issued: Decimal = ZERO
    repaid: Decimal = ZERO
    called: Decimal = ZERO
    other: Decimal = ZERO
    exchange_differences: Decimal = ZERO
    closing: Decimal = ZERO
    # The guaranteed share of the loan's principal, and its last day, while it lasts.
    limit: Decimal | None = None
    undrawn: Decimal | None = None
    maturity: date | None = None
    # Guaranteed debt that the government took over as its own, and on-lending that it gave up.
    assumed: Decimal = ZERO
    written_off: Decimal = ZERO


def _in_own_currency(item: Item | None) -> Decimal:
    return item.outstanding / Decimal(item.rate) if item and item.outstanding else ZERO


class Span:
    """The days after `since` up to `until`. Without a period before it, opening amounts come from the register."""

    def __init__(self, since: date, until: date, currency: str, convert: Convert, has_earlier: bool) -> None:
        self.since, self.until, self.currency, self.has_earlier = since, until, currency, has_earlier
        self.convert, self.market = convert, Market(until)

    def balances(self, kind: str, before: Iterable[Item], after: Iterable[Item]) -> list[Balance]:
        then, now = ({i.liability_id: i for i in side if i.kind == kind and i.explicit} for side in (before, after))
        # Those that neither valuation saw: they began and ended between them, or seemed repaid and were then called.
        calls = Event.objects.in_force().filter(type__in=RECEIVABLE, date__gt=self.since, date__lte=self.until)
        short_lived = Q(kind=kind, basis=Basis.EXPLICIT, draft=False, ends_on__gt=self.since, ends_on__lte=self.until)
        short_lived &= (
            Q(start_date__gt=self.since) | Q(pk__in=calls.values("liability_id")) if self.has_earlier else Q()
        )
        found = with_history(Liability.objects.filter(Q(pk__in=[*then, *now]) | short_lived).with_parties())
        return [self._balance(one, then.get(one.pk), now.get(one.pk)) for one in found]

    def _balance(self, liability: Liability, then: Item | None, now: Item | None) -> Balance:
        named = now or then
        names = (named.reference, named.beneficiary) if named else (liability.reference, liability.beneficiary.name)
        row = Balance(liability.pk, *names, (named or liability).currency)
        row.opening, row.closing = ((item.outstanding or ZERO) if item else ZERO for item in (then, now))
        # A correction of the kind or of the currency leaves nothing to follow.
        if not KINDS[liability.kind].has_balance or any(i and i.currency != liability.currency for i in (then, now)):
            row.other = row.closing - row.opening
            return row
        principal = Principal(liability, self.since, self.market)
        opening = _in_own_currency(then) if self.has_earlier else to_money(principal.on(self.since) or ZERO)
        if not self.has_earlier:
            row.opening = self.convert(opening, row.currency, self.since)
        flows = self._flows(principal, row, now)
        rest = _in_own_currency(now) - opening - sum(amount for _step, _day, amount in flows)
        start = liability.start_date
        # Each amount was rounded to the cent, and the two ends in the reporting currency.
        rounding = 0.01 * (len(flows) + max([1, *(1 / item.rate for item in (then, now) if item)]))
        if start and start > self.since and then is None and rest > 0:
            flows.append(("issued", start, to_money(rest)))
        elif abs(rest) > rounding:
            flows.append(("other", self.until, to_money(rest)))
        for step, day, amount in flows:
            setattr(row, step, getattr(row, step) + self.convert(amount, row.currency, day))
        # In the reporting currency, what is left is the rounding of the guaranteed share.
        last = "repaid" if row.currency == self.currency else "exchange_differences"
        left = row.closing - row.opening - sum(getattr(row, step) for step in STEPS)
        setattr(row, last, getattr(row, last) + left)
        return row

    def _flows(self, principal: Principal, row: Balance, now: Item | None) -> list[Step]:
        events = (event for event in principal.liability.events_in_force if event.date <= self.until)
        if now:
            loan = principal.loan_on(self.until)
            row.undrawn, row.maturity = now.undrawn, loan.maturity
            signed = to_money((loan.principal or ZERO) * (loan.guaranteed_percent / 100) * Decimal(str(now.rate)))
            row.limit = max(signed, row.closing + (now.undrawn or ZERO))
        return principal.steps(self.until, None if now else dated.ending_of(events))
