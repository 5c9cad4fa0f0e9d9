"""What is owed and overdue on one contract on a date, and what looks wrong in its record."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.money import ZERO, to_money
from clregister.common.schema import Schema
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.endings import ending_warnings
from clregister.register.kinds import KINDS
from clregister.register.loans.arrears import Overdue
from clregister.register.loans.contract import Loan
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import compute_loan_standing
from clregister.register.models import Event, EventType, Liability


class AsOfSchema(Schema):
    as_of = fields.Date(gettext_lazy("As of"))


@dataclass(frozen=True)
class ContractPosition:
    """The whole contract at the end of a day, in its own currency. `outstanding` is None if no balance is known."""

    as_of: date
    currency: str
    outstanding: Decimal | None
    overdue_principal: Decimal = ZERO
    overdue_interest: Decimal = ZERO
    late_interest: Decimal = ZERO
    accrued_interest: Decimal = ZERO
    guaranteed_overdue: Decimal = ZERO
    days_past_due: int = 0
    next_payment: Flow | None = None
    arrears: list[Overdue] = field(default_factory=list)
    # The government's share of `outstanding`, unrounded.
    guaranteed_outstanding: Decimal | None = None

    @property
    def overdue(self) -> Decimal:
        return self.overdue_principal + self.overdue_interest + self.late_interest


def position_on(liability: Liability, as_of: date, market: Market | None = None) -> ContractPosition:
    """Before its start, and once it has been ended by an event, nothing is owed under it."""
    kind, values, market = KINDS[liability.kind], dated.values_on(liability, as_of), market or Market(as_of)
    moved = dated.movements(liability, as_of)
    if (liability.start_date or as_of) > as_of or dated.has_ended(liability, as_of):
        nothing = ZERO if kind.has_balance else None
        return ContractPosition(as_of, liability.currency, nothing, guaranteed_outstanding=nothing)
    if not kind.has_balance:
        coming = (flow for flow in kind.cash_flows(values, moved, market) if flow.date > as_of)
        pool = kind.pool_balance(values, as_of)
        return ContractPosition(
            as_of,
            liability.currency,
            None if pool is None else to_money(pool),
            next_payment=next(coming, None),
            guaranteed_outstanding=None if pool is None else pool * values["guaranteed_percent"] / 100,
        )
    ended = liability.ends_on is not None and liability.ends_on <= as_of
    state = compute_loan_standing(Loan.of(values), moved, as_of, market.index_or_nil if ended else market.index_percent)
    return ContractPosition(
        as_of,
        liability.currency,
        state.balance,
        *state.overdue,
        accrued_interest=state.accrued_interest(),
        guaranteed_overdue=state.guaranteed_overdue.total,
        days_past_due=(as_of - (state.overdue_since or as_of)).days,
        next_payment=next((flow for flow in state.future or () if flow.principal or flow.interest), None),
        arrears=state.arrears,
        guaranteed_outstanding=None
        if state.balance is None
        else state.guaranteed_balance(values["guaranteed_percent"]),
    )


def _unfallen(day: date) -> str:
    message = _(
        "The balance of %(date)s has not fallen, although instalments fell due. If they were missed, give the "
        "overdue principal and interest beside the balance. If the loan was rescheduled, amend its schedule."
    )
    return message % {"date": day}


def warnings_of(liability: Liability) -> list[Fault]:
    return [Fault("terms.outstanding", _unfallen(liability.unfallen_on))] if liability.unfallen_on else []


def warnings_of_event(event: Event) -> list[Fault]:
    if event.type == EventType.BALANCE and event.liability and event.liability.unfallen_on == event.date:
        return [Fault("amount", _unfallen(event.date))]
    return ending_warnings(event)
