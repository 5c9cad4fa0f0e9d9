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
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Movement, Standing, compute_loan_standing
from clregister.register.models import Basis, EventType, Liability
from provisioning.planning.projection import with_history
from provisioning.statements.items import Item

# Converts an amount in a currency on a day.
Convert = Callable[[Decimal, str, date], Decimal]
STEPS = ("issued", "repaid", "called", "other", "exchange_differences")
_PAID_FOR_IT = (EventType.CALL, EventType.DEBT_SERVICE_PAID)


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


def _own(item: Item | None) -> Decimal:
    return item.outstanding / Decimal(item.rate) if item and item.outstanding else ZERO


def _recent(movements: list[Movement], since: date) -> list[Movement]:
    """Without the stated balances that a later one had already replaced by a date, which are slow to walk through."""
    last = max((step.date for step in movements if step.type == "balance" and step.date <= since), default=date.min)
    return [step for step in movements if step.type != "balance" or step.date >= last]


class Span:
    """The days after `since` up to `until`. Without a period before it, opening amounts come from the register."""

    def __init__(self, since: date, until: date, currency: str, convert: Convert, has_earlier: bool) -> None:
        self.since, self.until, self.currency, self.has_earlier = since, until, currency, has_earlier
        self.convert, self.market = convert, Market(until)

    def balances(self, kind: str, before: Iterable[Item], after: Iterable[Item]) -> list[Balance]:
        then, now = ({i.liability_id: i for i in side if i.kind == kind and i.explicit} for side in (before, after))
        # Those that neither valuation saw, because they began and ended between them.
        brief = Q(kind=kind, basis=Basis.EXPLICIT, draft=False, ends_on__gt=self.since, ends_on__lte=self.until)
        brief &= Q(start_date__gt=self.since) if self.has_earlier else Q()
        found = with_history(Liability.objects.filter(Q(pk__in=[*then, *now]) | brief).with_parties())
        return [self._balance(one, then.get(one.pk), now.get(one.pk)) for one in found]

    def _standing(self, liability: Liability, day: date, loan: Loan, whole: bool) -> Standing:
        moved = _recent(dated.movements(liability, day), self.since)
        return compute_loan_standing(loan, moved, day, self.market.index_or_nil, whole=whole)

    def _first_opening(self, liability: Liability) -> Decimal:
        if liability.start_date and liability.start_date > self.since:
            return ZERO
        values = dated.values_on(liability, self.since)
        owed = self._standing(liability, self.since, Loan.of(values), whole=False).balance or ZERO
        return to_money(owed * values["guaranteed_percent"] / 100)

    def _balance(self, liability: Liability, then: Item | None, now: Item | None) -> Balance:
        named = now or then
        names = (named.reference, named.beneficiary) if named else (liability.reference, liability.beneficiary.name)
        row = Balance(liability.pk, *names, (named or liability).currency)
        row.opening, row.closing = ((item.outstanding or ZERO) if item else ZERO for item in (then, now))
        # A correction of the kind or of the currency leaves nothing to follow.
        if not KINDS[liability.kind].has_balance or any(i and i.currency != liability.currency for i in (then, now)):
            row.other = row.closing - row.opening
            return row
        opening = _own(then) if self.has_earlier else self._first_opening(liability)
        if not self.has_earlier:
            row.opening = self.convert(opening, row.currency, self.since)
        flows = self._flows(liability, row, now)
        rest = _own(now) - opening - sum(amount for _step, _day, amount in flows)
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
        self._take_out_calls(liability, row)
        return row

    def _flows(self, liability: Liability, row: Balance, now: Item | None) -> list[tuple[str, date, Decimal]]:
        """Each step with its day and its amount, in the loan's currency."""
        values = dated.values_on(liability, self.until)
        loan, share = Loan.of(values), values["guaranteed_percent"] / 100
        ending = None if now else dated.ending_of(e for e in liability.events_in_force if e.date <= self.until)
        state = self._standing(liability, ending.date if ending else self.until, loan, whole=True)
        flows = [
            step
            for flow in state.past
            for step in (("issued", flow.date, flow.disbursement), ("repaid", flow.date, -flow.principal))
        ]
        if ending:
            step = "called" if ending.type == EventType.FULL_CALL else "other"
            flows.append((step, ending.date, -(state.balance or ZERO)))
        if now:
            row.undrawn, row.maturity = now.undrawn, loan.maturity
            signed = to_money((loan.principal or ZERO) * share * Decimal(str(now.rate)))
            row.limit = max(signed, row.closing + (now.undrawn or ZERO))
        return [(step, day, to_money(amount * share)) for step, day, amount in flows if amount and day > self.since]

    def _take_out_calls(self, liability: Liability, row: Balance) -> None:
        """An instalment that the government paid was called, and not repaid. A payment goes to principal first."""
        calls = (e for e in liability.events_in_force if e.type in _PAID_FOR_IT and self.since < e.date <= self.until)
        paid = sum((self.convert(call.amount or ZERO, call.currency, call.date) for call in calls), ZERO)
        principal = max(min(paid, -row.repaid), ZERO)
        row.repaid += principal
        row.called -= principal
