"""How much of an umbrella facility is in use."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.common.money import ZERO, to_money
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import standing
from clregister.register.models import Facility, Liability


class Use(NamedTuple):
    """A loan's guaranteed share of what is owed or undrawn, in the facility's currency."""

    liability: Liability
    amount: Decimal


def uses(facility: Facility, as_of: date) -> list[Use]:
    market, found = Market(as_of), []
    for liability in Liability.objects.filter(facility=facility, draft=False).with_parties().with_events():
        events, values = liability.events_in_force, dated.values_on(liability, as_of)
        ending, amount = dated.ending_of(events), ZERO
        if (liability.start_date or as_of) <= as_of and not (ending and ending.date <= as_of):
            state = standing(Loan.of(values), dated.movements(events), as_of, market.index_percent)
            amount = ((state.balance or ZERO) + state.undrawn) * values["guaranteed_percent"] / 100
        if amount:
            amount *= market.quote(liability.currency, facility.currency).rate
        found.append(Use(liability, to_money(amount)))
    return found


def require_headroom(facility: Facility, since: date, field: str) -> None:
    """Refuse if the limit is passed on that day, or on the start of any loan after it."""
    starts = facility.loans.filter(start_date__gt=since).values_list("start_date", flat=True)
    for day in sorted({since if since > date.min else timezone.localdate(), *filter(None, starts)}):
        try:
            used = sum((use.amount for use in uses(facility, day)), ZERO)
        except MissingData as missing:
            raise Invalid.at(
                field, _("The facility's limit cannot be checked. %(cause)s") % {"cause": missing}
            ) from None
        if used > facility.limit:
            message = _(
                "On %(date)s the loans under %(facility)s would use %(used)s of its limit of %(limit)s."
            )
            figures = {"used": f"{used:,}", "limit": f"{facility.limit:,} {facility.currency}"}
            raise Invalid.at(field, message % {"date": day, "facility": facility, **figures})
