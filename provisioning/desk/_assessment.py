"""How much of a demand the government must pay."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.money import ZERO, to_money
from clregister.common.templatetags import figures
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.arrears import Amounts, Overdue, sum_of
from clregister.register.loans.movements import CALLED, split_of
from clregister.register.models import Basis, EventType, Liability
from provisioning.desk._instalments import LoanSchedule, PaymentSchedule, Schedule, schedule_of
from provisioning.desk.models import COMMITTED, Demand


class AssumedPaid(Conflict):
    """The register has no record of the instalment, and so counts it as paid."""


@dataclass(frozen=True)
class Assessment:
    """At the end of `day`, in the guarantee's currency."""

    day: date
    # What is unpaid of the instalment, the part of that which is guaranteed, and what other demands have of that.
    overdue: Amounts
    guaranteed: Amounts
    reserved: Amounts
    # The cap, less calls paid and other demands. None if there is no cap.
    cap_left: Decimal | None
    late_interest_percent: Decimal
    demanded: Decimal
    claims_late_interest: bool

    @property
    def available(self) -> Amounts:
        return Amounts(*(max(own - taken, ZERO) for own, taken in zip(self.guaranteed, self.reserved, strict=True)))

    def late_interest_on(self, amount: Decimal) -> Decimal:
        """A demand for part of the arrears has that part of their late interest."""
        owed = self.guaranteed.principal + self.guaranteed.interest
        late = self.guaranteed.late_interest
        share = to_money(late * amount / owed) if owed else min(late, self.demanded)
        return min(share, self.available.late_interest) if self.claims_late_interest else ZERO

    @property
    def payable(self) -> Amounts:
        """As with any call, a limited amount goes to late interest, then to interest, and then to principal."""
        interest = min(self.available.interest, self.demanded)
        principal = min(self.available.principal, self.demanded - interest)
        late = self.late_interest_on(principal + interest)
        if self.cap_left is not None:
            late = min(late, self.cap_left)
            interest = min(interest, self.cap_left - late)
            principal = min(principal, self.cap_left - late - interest)
        return Amounts(principal, interest, late)


def _require_in_force(demand: Demand, liability: Liability, schedule: Schedule) -> None:
    ending = dated.ending_of(liability.events_in_force)
    guarantee = KINDS[liability.kind].is_called_on_default and not liability.draft
    if not guarantee or schedule.values_on(demand.due_date)["basis"] != Basis.EXPLICIT:
        raise Conflict(_("%s is not an explicit guarantee that is in force.") % liability)
    if liability.start_date and demand.due_date < liability.start_date:
        raise Conflict(_("The guarantee was not in force until %s.") % figures.day(liability.start_date))
    # A demand that came in time outlives an expiry or a cancellation. The other endings have settled the debt.
    if ending and (ending.date < demand.received_on or ending.type in (EventType.FULL_CALL, EventType.DEBT_ASSUMED)):
        raise Conflict(_("The guarantee is no longer in force (%s).") % ending)
    if liability.currency != demand.currency:
        raise Conflict(_("The guarantee is now in %s. Reject this demand, and record it again.") % liability.currency)


def _loan_arrears(schedule: LoanSchedule, due: date, day: date) -> Overdue:
    found = [item for item in schedule.standing_on(day).arrears if item.due_date == due]
    if schedule.lacks_index:
        raise MissingData(_("The loan's floating index has no curve, so its interest is not known. Add the curve."))
    if not found and any(one.confirmable for one in schedule.between(due, due)):
        message = _("The register counts the instalment of %s as paid. Record it as missed or part paid first.")
        raise AssumedPaid(message % figures.day(due))
    return Overdue(due, sum_of(item.whole for item in found), sum_of(item.guaranteed for item in found))


def _buyers_arrears(schedule: PaymentSchedule, due: date) -> Overdue:
    called = schedule.called_for(due)
    whole, guaranteed = (Amounts(max(amount - called, ZERO)) for amount in schedule.amounts_on(due))
    return Overdue(due, whole, guaranteed)


def _fresh_schedule(demand: Demand) -> Schedule:
    return schedule_of(Liability.objects.with_parties().get(pk=demand.liability_id), Market(timezone.localdate()))


def unpaid_on_loan(demand: Demand) -> Amounts:
    """What the register has as overdue today on the demand's instalment. It keeps no arrears of a buyer."""
    schedule = _fresh_schedule(demand)
    arrears = schedule.standing_on(schedule.today).arrears if isinstance(schedule, LoanSchedule) else []
    return sum_of(item.whole for item in arrears if item.due_date == demand.due_date and item.guaranteed.total)


def assess(demand: Demand, day: date) -> Assessment:
    """Refuses if the guarantee is not in force, or if the register cannot say what is overdue."""
    schedule = _fresh_schedule(demand)
    _require_in_force(demand, schedule.liability, schedule)
    if isinstance(schedule, LoanSchedule):
        arrears = _loan_arrears(schedule, demand.due_date, day)
    else:
        assert isinstance(schedule, PaymentSchedule)
        arrears = _buyers_arrears(schedule, demand.due_date)
    others = list(Demand.objects.filter(liability=demand.liability_id, status__in=COMMITTED).exclude(pk=demand.pk))
    terms, calls = schedule.values_on(day)["terms"], [step for step in schedule.moved if step.type in CALLED]
    if (cap := terms["cap"]) is not None:
        if unrated := [step.date for step in calls if split_of(step).unconverted]:
            message = _("The call of %s has no exchange rate, so what is left of the cap is not known. Add the rate.")
            raise MissingData(message % figures.day(unrated[0]))
        cap = max(cap - sum(step.amount for step in calls) - sum(other.split.total for other in others), ZERO)
    return Assessment(
        day,
        arrears.whole,
        arrears.guaranteed,
        sum_of(other.split for other in others if other.due_date == demand.due_date),
        cap,
        terms.get("late_interest_percent") or ZERO,
        demand.amount,
        demand.claims_late_interest,
    )


def require_payable(found: Assessment) -> Amounts:
    if found.payable.total:
        return found.payable
    if not found.overdue.total:
        raise Conflict(_("Nothing is overdue on this instalment. Close the demand as cured, or reject it."))
    if found.cap_left == 0:
        raise Conflict(_("The cap is used up by calls paid and by other demands, so nothing can be paid."))
    if found.reserved.total:
        raise Conflict(_("Other demands that are verified already cover the whole guaranteed part of this instalment."))
    raise Conflict(_("What is overdue on this instalment is not guaranteed, or is not claimed."))


def still_payable(demand: Demand, day: date) -> Amounts:
    """What was verified, with late interest to this day, if the register still bears it out then and today."""
    principal, interest, _late = demand.split
    for found in [assess(demand, on) for on in sorted({timezone.localdate(), day}, reverse=True)]:
        room = found.cap_left
        if (
            principal > found.available.principal
            or interest > found.available.interest
            or (room is not None and principal + interest > room)
            or (found.day == day and found.late_interest_percent != demand.late_interest_percent)
            or not found.payable.total
        ):
            raise Conflict(_("What is overdue, or the guarantee's terms, have changed. Verify the demand again."))
    late = found.late_interest_on(principal + interest)
    return Amounts(principal, interest, late if room is None else min(late, room - principal - interest))
