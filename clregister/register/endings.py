"""What a loan still owes when an event ends it or writes it off, so that no balance leaves the accounts unseen."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.errors import Fault, Invalid
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import compute_loan_standing
from clregister.register.models import ENDINGS, RECEIVABLE, Event, EventType, Liability
from clregister.register.receivables import events_of, follow


def left_by(ending: Event) -> Decimal:
    """The government's share of the principal, and of the overdue interest, that an ending leaves unpaid.

    The ending need not be in force, so a reversal gives the amount of the event that it reverses.
    """
    liability, day = ending.liability, ending.date
    if liability is None or not KINDS[liability.kind].has_balance:
        return ZERO
    moved = [step for step in dated.movements(liability, day) if step.type != EventType.FULL_CALL]
    call = dated.movement_of(ending, liability.currency) if ending.type == EventType.FULL_CALL else None
    loan = Loan.of(dated.values_on(liability, day))
    state = compute_loan_standing(loan, [*moved, *filter(None, [call])], day, Market(day).index_or_nil)
    overdue = state.guaranteed_overdue
    left = to_money(state.guaranteed_balance(loan.guaranteed_percent)) + overdue.interest + overdue.late_interest
    if call:
        # What the call did not spend on arrears is for the principal that it made due.
        left -= call.amount - (state.calls[-1].spent if state.calls else ZERO)
    return max(left, ZERO)


def debt_to_assume(liability: Liability, assumption: Event) -> Decimal:
    """What is left on the day, or if the guarantee has been called in full, what that call and later ones left."""
    ending = dated.ending_of(liability.events_in_force)
    ending = ending if ending and ending.type == EventType.FULL_CALL else assumption
    until = assumption.date if assumption.type == EventType.DEBT_ASSUMED else date.max
    calls = [step for step in dated.movements(liability) if step.type in RECEIVABLE and step.date <= until]
    left = max(left_by(ending) - sum((call.amount for call in calls if call.date > ending.date), ZERO), ZERO)
    cap, paid = liability.terms.get("cap"), sum((call.amount for call in calls), ZERO)
    return left if cap is None else min(left, max(Decimal(cap) - paid, ZERO))


def split_write_off(event: Event, liability: Liability) -> None:
    """A write-off of on-lending clears its calls first. The rest is the loan's principal, and then overdue interest."""
    if not KINDS[liability.kind].is_asset or event.currency != liability.currency:
        event.principal = event.interest = None
        return
    if event.principal is None and event.interest is None:
        # The liability's own events may not all be stored yet.
        others = (other for other in events_of(liability.beneficiary_id) if other.liability_id != liability.pk)
        calls = [
            one for one in follow([*others, *liability.events_in_force], event.date) if one.call.liability == liability
        ]
        rest = (event.amount or ZERO) - sum((one.owed for one in calls if one.call.currency == event.currency), ZERO)
    else:
        rest = (event.principal or ZERO) + (event.interest or ZERO)
    if rest <= 0:
        return
    ending, state = dated.ending_of(liability.events_in_force), dated.standing_on(liability, event.date)
    if ending and ending.date <= event.date:
        raise Invalid.at("amount", _("The loan has ended (%s), so only its calls can be written off.") % ending)
    principal = to_money(state.guaranteed_balance(dated.values_on(liability, event.date)["guaranteed_percent"]))
    interest = state.guaranteed_overdue.total - state.guaranteed_overdue.principal
    if event.principal is None and event.interest is None:
        event.principal, event.interest = min(rest, principal), max(rest - principal, ZERO) or None
    if (event.principal or 0) > principal or (event.interest or 0) > interest:
        message = _("That is more than is owed: %(principal)s of principal and %(interest)s of overdue interest.")
        raise Invalid.at("amount", message % {"principal": f"{principal:,}", "interest": f"{interest:,}"})


def ending_warnings(event: Event) -> list[Fault]:
    liability = event.liability
    if liability is None or event.type not in (*ENDINGS, *RECEIVABLE) or event not in liability.events_in_force:
        return []
    kind = KINDS[liability.kind]
    assumed = next((other for other in liability.events_in_force if other.type == EventType.DEBT_ASSUMED), None)
    if event.type not in ENDINGS:
        twice = _(
            "The debt was assumed on %s, so this payment would be an expense twice. Record it in the debt system."
        )
        return [Fault("type", twice % assumed.date)] if assumed and assumed.date < event.date else []
    if event.type == EventType.DEBT_ASSUMED:
        left = debt_to_assume(liability, event)
        message = _("The register has %(amount)s left to assume, which is not this amount.")
        unexplained = left != event.amount
    elif kind.is_asset:
        left = left_by(event)
        message = _(
            "%(amount)s is still owed, and the accounts treat it as a loss. If it was repaid or never lent, record a "
            "balance of 0 on that day."
        )
        unexplained = bool(left)
    elif event.type == EventType.FULL_CALL and kind.is_guaranteed_debt and not assumed:
        left = debt_to_assume(liability, event)
        message = _(
            "This call ends the guarantee and leaves %(amount)s of the guaranteed debt unpaid. If the government "
            "took that over, record it as debt assumed (debt_assumed)."
        )
        unexplained = bool(left)
    else:
        return []
    return [Fault("amount", message % {"amount": f"{liability.currency} {left:,}"})] if unexplained else []
