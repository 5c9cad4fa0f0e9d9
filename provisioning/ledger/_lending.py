"""An on-lent loan as the government's asset: its effective rate, what it is owed, and any concession in its terms."""

from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from math import fsum

import scipy

from clregister.common.dates import years_between
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.reference.policy import fraction
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Standing
from clregister.register.models import Liability
from clregister.register.values import LoanValues
from provisioning.ledger.asset_movements import concessional_lines
from provisioning.ledger.models import Period

# The yearly rates between which an effective rate is looked for.
_RATES = (-0.5, 100.0)


def _shortfall(state: Standing, day: date, rate: float) -> float:
    """How far the present value of the schedule, less what is still to be lent, falls short of what is owed on it."""
    flows = ((flow.principal + flow.interest - flow.disbursement, flow.date) for flow in state.future or ())
    value = fsum(float(amount) * (1 + rate) ** -years_between(day, due) for amount, due in flows)
    return float(state.not_due + state.accrued_interest()) - value


class LentLoan:
    """Amounts are the government's share, in the loan's own currency."""

    def __init__(self, liability: Liability, market: Market) -> None:
        self.liability, self.market, self.as_of = liability, market, market.as_of
        self.values: LoanValues = dated.values_on(liability, self.as_of)
        self.share = self.values["guaranteed_percent"] / 100

    @cached_property
    def _state(self) -> Standing:
        return dated.standing_on(self.liability, self.as_of)

    @cached_property
    def _contract_rate(self) -> float:
        loan = Loan.of(self.values)
        if loan.interest_on == "original" or any(row["interest"] is not None for row in loan.schedule or ()):
            # The stated rate is not what the balance earns.
            low, high = (_shortfall(self._state, self.as_of, rate) for rate in _RATES)
            if self._state.future and low < 0 < high:
                return float(scipy.optimize.brentq(partial(_shortfall, self._state, self.as_of), *_RATES, xtol=1e-14))
        percent = loan.interest_percent
        if loan.rate_index:
            percent = self.market.index_or_nil(loan.rate_index, self.as_of) + (loan.spread_percent or ZERO)
        return max((1 + fraction(percent) / loan.payments_per_year) ** loan.payments_per_year - 1, _RATES[0])

    @property
    def effective_rate(self) -> float:
        """Compounded yearly. A loan that was measured at the market's rate when it was lent earns that rate."""
        market = self.values["terms"]["market_percent"]
        return self._contract_rate if market is None else max(fraction(market), self._contract_rate)

    @property
    def owed(self) -> Decimal:
        """With its interest so far, and what the government is bound to lend still."""
        state = self._state
        ahead = state.not_due + state.accrued_interest() + state.undrawn
        return to_money(ahead * self.share) + state.guaranteed_overdue.total

    def concession(self, day: date) -> Decimal:
        """What has not yet unwound on a day, or if the loan is not known by then, on the first day on which it is."""
        terms = self.values["terms"]
        if terms["market_percent"] is None or self.effective_rate <= self._contract_rate:
            return ZERO
        day = max(day, self.values["start_date"] or day)
        state = dated.standing_on(self.liability, day)
        if state.balance is None and terms["balance_date"]:
            day = min(terms["balance_date"], self.as_of)
            state = dated.standing_on(self.liability, day)
        gap = _shortfall(state, day, self.effective_rate) if state.future else 0.0
        return to_money(max(gap, 0.0) * float(self.share))


def renew_opening_concessions(period: Period, previous: Period) -> None:
    """For an open period, when another has closed before it since it was booked."""
    market = Market(period.end_date)
    for line in concessional_lines(period).values():
        concession = LentLoan(line.liability, market).concession(previous.end_date)
        line.opening_concession = to_money(concession * market.quote(line.liability.currency, period.currency).rate)
        line.save(update_fields=["opening_concession"])
