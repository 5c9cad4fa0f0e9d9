"""How much of an umbrella facility is in use."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.common.money import ZERO, to_money
from clregister.common.roles import Actor, Permission
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.models import Facility, Liability


class Use(NamedTuple):
    """A loan's guaranteed share of what is owed or undrawn, in the facility's currency."""

    liability: Liability
    amount: Decimal


def commitment(liability: Liability, as_of: date) -> Decimal:
    """The guaranteed share of what a loan owes or may still draw, in its own currency."""
    ending = dated.ending_of(liability.events_in_force)
    if liability.draft or (liability.start_date or as_of) > as_of or (ending and ending.date <= as_of):
        return ZERO
    state, share = dated.standing_on(liability, as_of), dated.values_on(liability, as_of)["guaranteed_percent"]
    return to_money(state.guaranteed_balance(share) + state.undrawn * share / 100)


def uses(facility: Facility, as_of: date) -> list[Use]:
    market, found = Market(as_of), []
    for liability in Liability.objects.filter(facility=facility, draft=False).with_parties().with_events():
        amount = commitment(liability, as_of)
        found.append(
            Use(liability, amount and to_money(amount * market.quote(liability.currency, facility.currency).rate))
        )
    return found


def require_headroom(actor: Actor, facility: Facility, since: date, field: str) -> None:
    """Refuse if the limit is passed on that day, or on the start of any loan after it.

    Call it only when a commitment has grown: exchange rates alone may take a facility over its limit.
    """
    starts = facility.loans.filter(start_date__gt=since).values_list("start_date", flat=True)
    for day in sorted({since, *filter(None, starts)}):
        try:
            used = sum((use.amount for use in uses(facility, day)), ZERO)
        except MissingData as missing:
            raise Invalid.at(
                field, _("The facility's limit cannot be checked. %(cause)s") % {"cause": missing}
            ) from None
        if used > facility.limit:
            if not actor.may(Permission.READ_ALL):
                raise Invalid.at(field, _("This would take the umbrella facility over its limit."))
            message = _("On %(date)s the loans under %(facility)s would use %(used)s of its limit of %(limit)s.")
            figures = {"used": f"{used:,}", "limit": f"{facility.limit:,} {facility.currency}"}
            raise Invalid.at(field, message % {"date": day, "facility": facility, **figures})
